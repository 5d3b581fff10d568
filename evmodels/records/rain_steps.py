"""A rain record as the depth that fell in each step of a regular clock."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from evmodels import arguments
from evmodels.durations import label_of, rate_units
from evmodels.errors import InputError, warn
from evmodels.records.calendars import HOUR, dates_of
from evmodels.records.dating import dated_series
from evmodels.records.record import code_cautions

_DEPTH_UNITS = re.compile(r"(?i)(0\.1 ?)?(mm|cm|m|in|inch|inches|millimet(er|re)s?|kg[ /]m(-2|2|\^2|\*\*-2))")
_MOST_STEPS = 60_000_000  # over a century of minutes
_LEAST_DRY_SHARE = 0.05  # a record with fewer zeros may list its wet steps alone
_RUNNING_TOTAL = 20  # rises for each fall. Rain itself falls back about as often as it rises


@dataclass(frozen=True)
class RainSteps:
    """The `depths` of equal steps from `first` to `last`, with NaN in the gaps. `step` is in seconds."""

    depths: np.ndarray
    step: float
    first: Any
    last: Any
    depth_units: str | None
    notes: tuple[str, ...]

    @property
    def step_hours(self) -> float:
        """The step, in hours."""
        return self.step / HOUR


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
    _check_values(values, dated.series.attrs)
    step, places = _clock(times)
    factor, depth_units, reading = _to_depths(holds, dated.series.attrs.get("units"), step / HOUR)
    n_steps = places[-1] + 1
    filling, on_absent = _absent_steps(absent, values, n_steps, step / HOUR)
    depths = np.full(n_steps, filling)
    depths[places] = values * factor
    notes = [reading, *on_absent]
    if n_missing := int(np.isnan(values).sum()):
        notes.append(f"{n_missing} of {len(values)} values are missing, and count as gaps.")
    return RainSteps(depths, step, times[0], times[-1], depth_units, tuple(notes))


def _check_values(values: np.ndarray, attrs: dict[Any, Any]) -> None:
    if (values > 0).sum() < 2:
        raise InputError("The series holds almost no rain: fewer than 2 values are positive. Check the column.")
    if n_negative := int((values < 0).sum()):
        raise InputError(
            f"{n_negative} values are negative, down to {np.nanmin(values):g}, and rain cannot be. Replace a code for "
            "a trace with 0, and one for a missing value with NaN, as missing= does when a file is read."
        )
    changes = np.diff(values)
    if (changes > 0).sum() > _RUNNING_TOTAL * max((changes < 0).sum(), 1):
        raise InputError(
            "The values almost never fall, so they seem to be a running total. Pass the rain of each step, as in "
            "series.diff().where(lambda rain: rain >= 0)."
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


def _to_depths(holds: str | None, units: str | None, step_hours: float) -> tuple[float, str | None, str]:
    """The factor from a value to its step's depth, the unit of that depth, and a note of the reading."""
    rate, step = rate_units(units), label_of(step_hours)
    depth_units, per_hours = rate or (units, 1.0)
    if holds is not None:
        is_rate = arguments.choice("holds", holds, ("depth", "intensity")) == "intensity"
        if rate is not None and not is_rate and not np.isclose(per_hours, step_hours):
            warn(f"The units, {units}, are those of an intensity, but holds='depth' was followed.")
    else:
        is_rate = rate is not None
        if not is_rate and step_hours != 1 and not _DEPTH_UNITS.fullmatch(units or ""):
            warn(
                f"The values were taken as the depth of rain in each step of {step}. If they are intensities per hour, "
                f"every result is {1 / step_hours:.3g} times what it should be. Pass holds='depth' or "
                "holds='intensity'."
            )
    if is_rate:
        note = f"The values were taken as mean intensities, per {label_of(per_hours)}, over steps of {step}."
        return step_hours / per_hours, depth_units, note
    return 1.0, depth_units, f"The values were taken as the depth of rain in each step of {step}."


def _absent_steps(absent: str | None, values: np.ndarray, n_steps: int, step_hours: float) -> tuple[float, list[str]]:
    """The depth of a step that has no row, and a note of it."""
    is_dry = absent is not None and arguments.choice("absent", absent, ("missing", "dry")) == "dry"
    n_absent = n_steps - len(values)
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
