"""A rain record as the depth that fell in each step of a regular clock."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from evmodels import arguments
from evmodels.durations import intensity_units, is_depth, label_of, rate_units
from evmodels.errors import InputError, warn
from evmodels.records.accumulations import Clock, check_depths, check_one_kind, running_total
from evmodels.records.calendars import HOUR, dates_of
from evmodels.records.coarse_steps import CoarseStretch, coarse_stretches
from evmodels.records.dating import dated_series
from evmodels.records.record import code_cautions
from evmodels.records.residues import without_residues

_HOLDS = ("depth", "intensity", "accumulation")
_MOST_STEPS = 60_000_000  # over a century of minutes
_LEAST_DRY_SHARE = 0.05  # a record with fewer zeros may list its wet steps alone


@dataclass(frozen=True)
class RainSteps:
    """The `depths` of equal steps from `first` to `last`, with NaN in the gaps. `step` is in seconds.

    In a `coarse` stretch, one step holds the rain of several, and the others hold zero.
    """

    depths: np.ndarray
    step: float
    first: Any
    last: Any
    depth_units: str | None
    notes: tuple[str, ...]
    coarse: tuple[CoarseStretch, ...]

    @property
    def step_hours(self) -> float:
        """The step, in hours."""
        return self.step / HOUR

    def depths_for(self, width: int) -> np.ndarray:
        """The depths, with a gap wherever the gauge was read too seldom for windows of `width` steps."""
        unresolved = [stretch.steps for stretch in self.coarse if width % stretch.factor]
        depths = self.depths.copy() if unresolved else self.depths
        for steps in unresolved:
            depths[steps] = np.nan
        return depths


def rain_steps(series: Any, holds: str | None, absent: str | None) -> RainSteps:
    """Check a record, and lay it on its clock. See `duration_maxima` for the arguments."""
    dated = dated_series(series)
    times = None if dated.axis is None else dated.axis.index
    if isinstance(times, pd.PeriodIndex):
        times = times.to_timestamp()
    if not isinstance(times, pd.DatetimeIndex | xr.CFTimeIndex) or times.hasnans:
        raise InputError(
            "Sliding maxima need the time of every value. Give the series a date index. A table that holds annual "
            "maxima already goes straight to idf_model."
        )
    values = dated.series.to_numpy()
    if not times.is_monotonic_increasing:
        order = times.argsort()
        times, values = times[order], values[order]
    if holds is not None:
        arguments.choice("holds", holds, _HOLDS)
    cleaned = without_residues(values)
    _check_values(cleaned.values, dated.series.attrs)
    step, places = _clock(times)
    on_clock = np.full(places[-1] + 1, np.nan)
    on_clock[places] = cleaned.values
    has_row = np.zeros(len(on_clock), bool)
    has_row[places] = True
    clock = Clock(times[0], step, not has_row.all())

    factor, depth_units, reading = _to_depths(holds, dated.series.attrs.get("units"), step / HOUR)
    if holds == "accumulation":
        on_clock = _differenced(on_clock, clock)
    else:
        check_depths(on_clock, clock, "Or pass holds='accumulation'.")
    depths = on_clock * (1.0 if factor is None else factor)
    coarse = coarse_stretches(on_clock, clock)
    for stretch in coarse:
        depths[stretch.unread], has_row[stretch.unread] = 0.0, True
        if factor is not None:  # an intensity lasts until the next reading
            depths[stretch.steps] *= stretch.factor
    depths[~has_row], on_absent = _absent_steps(absent, on_clock[places], has_row, step / HOUR)

    notes = [reading, *cleaned.notes, *(stretch.note(clock) for stretch in coarse), *on_absent]
    if n_missing := int(np.isnan(depths[places]).sum()):
        notes.append(f"{n_missing} of {len(values)} values are missing, and count as gaps.")
    return RainSteps(depths, step, times[0], times[-1], depth_units, tuple(notes), tuple(coarse))


def _differenced(totals: np.ndarray, clock: Clock) -> np.ndarray:
    total = running_total(totals)
    check_one_kind(totals, clock, total)
    if total is None:
        raise InputError(
            "holds='accumulation' is for a running total, but these values fall often, and not by the clock. If each "
            "is the rain of its own step, pass holds='depth'."
        )
    return total.depths(totals)


def _check_values(values: np.ndarray, attrs: dict[Any, Any]) -> None:
    if (values > 0).sum() < 2:
        raise InputError("The series holds almost no rain: fewer than 2 values are positive. Check the column.")
    if n_negative := int((values < 0).sum()):
        raise InputError(
            f"{n_negative} values are negative, down to {np.nanmin(values):g}, and rain cannot be. Replace a code for "
            "a trace with 0, and one for a missing value with NaN, as missing= does when a file is read."
        )
    for caution in () if attrs.get("codes_checked") else code_cautions(values):
        warn(caution)


def _clock(times: pd.Index) -> tuple[float, np.ndarray]:
    """The commonest step, in seconds, and each time's place on a clock of that step."""
    seconds = dates_of(times).seconds
    elapsed = np.round(seconds - seconds[0])
    spacings, counts = np.unique(np.diff(elapsed), return_counts=True)
    if spacings[0] == 0:
        raise InputError(
            f"{counts[0]} times are repeated. Select one gauge, and keep one value for each time. If the clocks go "
            "back in autumn, give the times in UTC."
        )
    step = float(spacings[counts.argmax()])
    places = np.round(elapsed / step)
    # Daily readings by a local clock move by an hour in summer.
    slack = HOUR if step >= 24 * HOUR else step / 20
    is_off = (np.abs(elapsed - places * step) > slack) | (np.diff(places, prepend=-1) == 0)
    if is_off.any():
        raise InputError(
            f"{is_off.sum()} times, from {times[is_off.argmax()]}, are off the usual step of {label_of(step / HOUR)}. "
            "Sliding maxima need one step. Sum the depths to the coarsest, or take the maxima of each part of the "
            "record, and join the tables with pd.concat."
        )
    if places[-1] > _MOST_STEPS:
        raise InputError(
            f"From {times[0]} to {times[-1]} there are over {_MOST_STEPS:,} steps. Check those dates, or sum the "
            "depths to a longer step."
        )
    return step, places.astype(np.int64)


def _to_depths(holds: str | None, units: str | None, step_hours: float) -> tuple[float | None, str | None, str]:
    """The factor from an intensity to its step's depth, or None for depths; the unit of depth; and a note of this."""
    rate, step = rate_units(units), label_of(step_hours)
    if holds == "intensity" or (holds is None and rate is not None):
        depth_units, per_hours = intensity_units(units)
        note = f"The values were taken as mean intensities, per {label_of(per_hours)}, over steps of {step}."
        return step_hours / per_hours, depth_units, note
    depth_units = units if rate is None else rate[0]
    if holds == "accumulation":
        return None, depth_units, f"The values were taken as running totals, and differenced over steps of {step}."
    note = f"The values were taken as the depth of rain in each step of {step}."
    if rate is not None and not np.isclose(rate[1], step_hours):
        warn(f"The units, {units}, are those of an intensity, but holds='depth' was followed.")
    if holds is None and units and not is_depth(units):
        warn(
            f"The units {units!r} are not understood. {note} To confirm that, pass holds='depth'. If they are "
            "intensities, write the units like 'mm/h' or 'mm/day', in attrs['units'] or in the file."
        )
    elif holds is None and not units and step_hours != 1:
        warn(
            f"{note} If they are intensities per hour, every result is {1 / step_hours:.3g} times what it should be. "
            "Pass holds='depth' or holds='intensity'."
        )
    return None, depth_units, note


def _absent_steps(
    absent: str | None, values: np.ndarray, has_row: np.ndarray, step_hours: float
) -> tuple[float, list[str]]:
    """The depth of a step that has no row, and a note of it."""
    is_dry = absent is not None and arguments.choice("absent", absent, ("missing", "dry")) == "dry"
    n_steps, n_absent = len(has_row), int((~has_row).sum())
    if not n_absent:
        return np.nan, []
    count = f"{n_absent} of the {n_steps} steps of {label_of(step_hours)} have no row"
    choices = "Pass absent='dry' if only the wet steps are listed, or absent='missing' if the gauge was not recording."
    if absent is None and np.mean(values == 0) < _LEAST_DRY_SHARE:
        raise InputError(f"{count}, and hardly any value is zero. {choices}")
    note = f"{count}, and were taken as {'dry' if is_dry else 'gaps'}."
    if absent is None:
        warn(f"{note} {choices}")
    return 0.0 if is_dry else np.nan, [note]
