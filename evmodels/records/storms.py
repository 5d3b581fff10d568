"""Notices clusters in a series, and chooses a run to separate them."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import stats

from evmodels.errors import InputError
from evmodels.records.calendars import spoken
from evmodels.records.clusters import cluster_labels, cluster_peaks
from evmodels.records.extremes import Extremes
from evmodels.records.gaps import waits_of
from evmodels.records.record import Record
from evmodels.tails import kgaps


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


def _detected_run(record: Record, threshold: float, sign: float) -> tuple[int | None, float]:
    """The run that leaves as many clusters as the extremal index implies (Ferro and Segers, 2003), and that index.

    Too long a run only merges a few storms, so the limit on it is generous. Too short a one counts a storm twice.
    """
    if not 10 <= (sign * record.values > sign * threshold).sum() < len(record):
        return None, 1.0
    waits = waits_of(record, threshold, sign)
    times = np.sort(waits.length[~waits.censored])[::-1]
    theta, lags = kgaps.from_moments(times.astype(float)), np.array([1, 2, 4, 8, 16, 32])
    # Under independence the times are geometric. Look for a surplus of short ones that is both sure and sizeable.
    expected, found = -np.expm1(lags * np.log1p(-waits.rate)), (times[:, None] <= lags).sum(axis=0)
    surplus = (found / max(len(times), 1) - expected) / (1 - expected + 1e-12)
    if not np.any((stats.binom.sf(found - 1, len(times), expected) < 0.002) & (surplus > 0.05) & (expected < 0.3)):
        return None, theta
    clusters = max(int(theta * waits.n_exceedances), 1)
    return int(np.clip(times[min(clusters, len(times)) - 1], 1, max(len(record) / clusters / 6, 1))), theta


def storms_of(record: Record, sign: float, years: float, threshold: float | None, run: Any) -> Storms:
    """`run` is ``"auto"``, a run, or None for no declustering.

    Without a `threshold`, one is found that leaves enough peaks.
    """
    timeline, values = record.timeline, sign * record.values
    if run is None or (not isinstance(run, str) and run == 0):
        return Storms(None, "Exceedances were taken as independent, as asked.")
    automatic = isinstance(run, str) and run == "auto"
    if automatic and timeline is not None and timeline.settled().sampling == "events":
        return Storms(None, "The values are separate events, so they were taken as independent.")
    wanted = int(min(np.clip(8 * years, 400, 2000), len(record) / 5))
    level = sign * level_leaving(values, wanted) if threshold is None else threshold
    reason = "As asked, exceedances"
    if automatic:
        run, theta = _detected_run(record, level, sign)
        if run is None:
            return Storms(None, "Exceedances show no sign of clusters, so they were taken as independent.")
        reason = f"Exceedances come in clusters (extremal index about {theta:.2f}), so those"
    count = wanted
    while threshold is None and count < 0.15 * len(record):
        if cluster_labels(record, np.flatnonzero(values > sign * level), run)[-1] >= 0.7 * wanted:
            break
        count = int(1.5 * count)
        level = sign * level_leaving(values, count)
    peaks = cluster_peaks(record, level, run=run, minima=sign < 0, years=years)
    span = str(run)
    if isinstance(run, int):
        span = (
            spoken(run * timeline.step)
            if timeline and timeline.sampling == "regular"
            else f"{run} step{'s' * (run > 1)}"
        )
    return Storms(peaks, f"{reason} at most {span} apart count as one event, and the {len(peaks)} peaks were fitted.")
