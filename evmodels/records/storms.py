"""Notices clusters in a series, and chooses a run to separate them."""

from dataclasses import dataclass

import numpy as np
from scipy import stats

from evmodels.errors import InputError
from evmodels.records.calendars import DAY, spoken
from evmodels.records.clusters import Run, cluster_labels, cluster_peaks
from evmodels.records.extremes import Extremes
from evmodels.records.outages import observed_clock
from evmodels.records.record import Record
from evmodels.tails import kgaps

_FEWEST_EXCEEDANCES = 10
_LAGS = np.array([1, 2, 4, 8, 16, 32])  # the waits, in steps, up to which a surplus is looked for
_SIGNIFICANCE = 0.002  # for each lag, so that about 1% of independent series are declustered
_LEAST_SURPLUS = 0.05  # a smaller share of exceedances in clusters moves no level
_MOST_EXPECTED = 0.3  # a lag within which more waits end by chance is no longer short
_RUNS_BETWEEN_STORMS = 6  # the fewest runs in the mean time between storms, so that few merge by chance
_TIDAL_DAY = 25 / 24  # in days: one storm can pass a threshold at each high water, or each afternoon
_LONGEST_LULL = 7  # in days; longer lulls come from seasons, spring tides or a trend
_LULL_IN_SPELLS = 3  # but a slow river may pause for this many of its long spells above the threshold
_LULL_IN_STEPS = 10  # and a coarse record for this many steps
_PEAKS_A_YEAR, _FEWEST_PEAKS, _MOST_PEAKS = 8, 400, 2000  # wanted, so that the thresholds have a range to span
_STEPS_PER_PEAK = 5  # the fewest, so that a short record is not asked for more peaks than it can hold
_GROWTH = 1.5  # of the number of exceedances, at each step of the search for a threshold
_LONG_SPELL = 0.9  # the quantile of the spells' lengths that counts as long
_DAYS_A_YEAR = 365.25
_ENOUGH = 0.7  # of the peaks wanted
_TAIL_SHARE = 0.15  # of the observed time: the search for a threshold stops once it has passed this


@dataclass(frozen=True)
class Storms:
    """The peaks, or None if the exceedances are taken as independent; and why."""

    peaks: Extremes | None
    reason: str


def level_leaving(values: np.ndarray, count: int) -> float:
    """The level halfway between two distinct values that leaves nearest to `count` above it."""
    cut = np.partition(values, -max(count, 1))[-max(count, 1)]
    above, below = values[values > cut], values[values < cut]
    if not len(above) + len(below):
        raise InputError(f"The values are constant at {abs(cut):g}, so they have no tail to fit. Check the column.")
    if len(above) and (not len(below) or count - len(above) < len(values) - len(below) - count):
        return float(cut + above.min()) / 2
    return float(cut + below.max()) / 2


def _clustered(waits: np.ndarray, rate: float) -> bool:
    """Whether short waits are surely, and sizeably, more common than the geometric law of independence allows."""
    expected = -np.expm1(_LAGS * np.log1p(-rate))
    n_short = (waits[:, None] <= _LAGS).sum(axis=0)
    surplus = (n_short / len(waits) - expected) / (1 - expected + 1e-12)
    significant = stats.binom.sf(n_short - 1, len(waits), expected) < _SIGNIFICANCE
    return bool(np.any(significant & (surplus > _LEAST_SURPLUS) & (expected < _MOST_EXPECTED)))


def _steps_a_day(record: Record, n_steps: int, years: float) -> float:
    """Zero if the rate is unknown."""
    if record.timeline is not None and record.timeline.sampling == "regular":
        return DAY / record.timeline.step
    return n_steps / (_DAYS_A_YEAR * years) if years else 0.0


def _detected_run(record: Record, exceeds: np.ndarray, years: float) -> int | None:
    """The run that leaves as many clusters as the extremal index implies (Ferro and Segers, 2003), within limits.

    Waits count observed steps, as the run does, so gaps neither cut nor lengthen them. Too long
    a run only merges a few storms, so the limits are generous. Too short a one counts a storm twice.
    """
    clock = observed_clock(record)
    n_steps, n_exceedances = clock[-1] + 1, int(exceeds.sum())
    if not _FEWEST_EXCEEDANCES <= n_exceedances < n_steps:
        return None
    waits = np.diff(clock[exceeds])
    if not _clustered(waits, n_exceedances / n_steps):
        return None
    n_clusters = int(np.clip(kgaps.from_moments(waits.astype(float)) * n_exceedances, 1, len(waits)))
    run = min(np.sort(waits)[-n_clusters], n_steps / n_clusters / _RUNS_BETWEEN_STORMS)

    day = _steps_a_day(record, n_steps, years)
    if day:
        spells = np.diff(np.flatnonzero(np.r_[True, waits > 1, True]))
        run = min(run, max(_LONGEST_LULL * day, _LULL_IN_SPELLS * np.quantile(spells, _LONG_SPELL), _LULL_IN_STEPS))
    # A threshold that is passed on most days cannot wait for a quiet one.
    if waits[waits > _TIDAL_DAY * day].sum() > waits.sum() / 2:
        run = max(run, round(_TIDAL_DAY * day))
    return max(int(run), 1)


def _level_for_peaks(record: Record, values: np.ndarray, run: Run, wanted: int) -> float:
    """The highest level that leaves enough peaks; or else the one that leaves most, below which storms merge."""
    most_values = min(_TAIL_SHARE * (observed_clock(record)[-1] + 1), len(record))
    count, peaks_at = wanted, {}
    while True:
        level = level_leaving(values, min(count, len(record)))
        peaks_at[level] = cluster_labels(record, np.flatnonzero(values > level), run)[-1] + 1
        if peaks_at[level] > _ENOUGH * wanted or count >= most_values:
            return max(peaks_at, key=peaks_at.__getitem__)
        count = max(int(_GROWTH * count), count + 1)


def _span(record: Record, run: Run) -> str:
    """A run, in words."""
    if not isinstance(run, int):
        return str(run)
    if record.timeline is not None and record.timeline.sampling == "regular":
        return spoken(run * record.timeline.step)
    return "1 step" if run == 1 else f"{run} steps"


def storms_of(record: Record, sign: float, years: float, threshold: float | None, run: Run | None) -> Storms:
    """`run` is ``"auto"``, a run, or None for no declustering.

    Without a `threshold`, one is found that leaves enough peaks.
    """
    timeline, values = record.timeline, sign * record.values
    if run is None or (not isinstance(run, str) and run == 0):
        return Storms(None, "Exceedances were taken as independent, as asked.")
    automatic = isinstance(run, str) and run == "auto"
    if automatic and timeline is not None and timeline.settled().sampling == "events":
        return Storms(None, "The values are separate events, so they were taken as independent.")
    n_steps = observed_clock(record)[-1] + 1
    wanted = int(
        min(np.clip(_PEAKS_A_YEAR * years, _FEWEST_PEAKS, _MOST_PEAKS), n_steps / _STEPS_PER_PEAK, len(record))
    )
    level = level_leaving(values, wanted) if threshold is None else sign * threshold
    if automatic and (run := _detected_run(record, values > level, years)) is None:
        return Storms(None, "Exceedances show no sign of clusters, so they were taken as independent.")
    if threshold is None:
        level = _level_for_peaks(record, values, run, wanted)
    if threshold is None and automatic:
        # The first level was passed in few storms. This one shows their lulls better.
        run = _detected_run(record, values > level, years) or run
        level = _level_for_peaks(record, values, run, wanted)
    peaks = cluster_peaks(record, sign * level, run=run, minima=sign < 0)
    reason = "As asked, exceedances"
    if automatic:
        theta = len(peaks) / (values > level).sum()
        reason = f"Exceedances come in clusters (extremal index about {theta:.2f}), so those"
    return Storms(
        peaks,
        f"{reason} at most {_span(record, run)} apart count as one event, and the {len(peaks)} peaks were fitted.",
    )
