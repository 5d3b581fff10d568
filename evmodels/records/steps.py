"""The step of a regular record: how long each value stands for, and how many steps lie between values.

The step may wander, as that of high waters does, or change within the record. Values may also follow a
timetable, such as working days, whose pauses are not gaps.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import ndimage

from evmodels.records.calendars import DAY, HOUR, WEEK, Dates, spoken

_ALIKE = 1.12  # spacings within this ratio are one step, which admits all the months
_WANDER = 1.25  # the times between high waters stay within this ratio of their local median
_WINDOW = 21  # the spacings over which a new step must hold before it is believed
_STEADY_SHARE = 0.75
_GAP = 1.5  # a spacing of more steps than this holds a gap
_COARSEST_OTHER_STEP = WEEK  # rarer readings within a record are spot checks, which do not observe the time between
_FEWEST_PERIODS = 4
_LONGEST_HOLIDAY = 3  # working days in a row
_MOST_HOLIDAYS = 0.08  # as a share of the working days


@dataclass(frozen=True)
class Steps:
    """The steps of sorted dates.

    Attributes
    ----------
    step : float
        The commonest step, in seconds.
    durations : ndarray
        The seconds that each value stands for.
    between : ndarray
        The steps from each value to the next.
    share : float
        The share of the spacings that are one step.
    working_days : bool
        Whether the values are daily, with some days of each week left out.
    """

    step: float
    durations: np.ndarray
    between: np.ndarray
    share: float
    working_days: bool = False
    notes: tuple[str, ...] = ()


class _Timetable(NamedTuple):
    period: float
    slots: np.ndarray  # the seconds into the period at which values are due

    def slots_by(self, seconds: np.ndarray) -> np.ndarray:
        """The slots that have come up by each time."""
        periods, phase = np.divmod(seconds, self.period)
        return periods * len(self.slots) + np.searchsorted(self.slots, phase, "right")


def commonest(spacing: np.ndarray) -> tuple[float, float]:
    """The commonest positive spacing, and the share of the spacings that are like it."""
    spacing = spacing[spacing > 0]
    values, counts = np.unique(np.round(spacing, 3), return_counts=True)
    cumulative = np.r_[0, counts.cumsum()]
    alike = cumulative[np.searchsorted(values, values * _ALIKE, "right")]
    alike = alike - cumulative[np.searchsorted(values, values / _ALIKE)]
    close = np.abs(np.log(values / values[alike.argmax()])) < np.log(_ALIKE)
    step = values[close][counts[close].argmax()]
    is_month = 27 * DAY < step < 32 * DAY
    if is_month or counts[close].max() < 0.5 * counts[close].sum():
        step = np.average(values[close], weights=counts[close])
    return float(step), float(alike.max() / len(spacing))


def by_period(dates: Dates) -> Dates | None:
    """If the values are one a day or one a month, each stamped when it occurred: those days or months."""
    days = np.round(np.r_[0, np.diff(dates.seconds - dates.day % 1 * DAY).cumsum()] / DAY)
    months = 12.0 * (dates.year - dates.year[0]) + dates.month - dates.month[0]
    for count, length in ((days, DAY), (months, dates.year_seconds / 12)):
        apart = np.diff(count)
        if len(apart) >= _WINDOW and np.mean(apart == 1) > 0.8 and np.mean(apart == 0) < 0.01:
            return replace(dates, seconds=dates.seconds[0] + count * length)
    return None


def steps_of(dates: Dates, blanks_between: np.ndarray) -> Steps:
    """The steps of dates that are not all equal. `blanks_between` counts the rows of NaN after each."""
    spacing = np.diff(dates.seconds)
    step, _ = commonest(spacing)
    local, on_step = _local_steps(spacing, step)
    durations = np.where((spacing > 0) & (spacing < _GAP * local), spacing, local)
    between = np.maximum(np.round(spacing / local), 1)
    notes, working_days = [], False
    if between.sum() > 1.1 * len(between) or on_step.mean() < 0.9:
        scheduled = np.zeros(len(spacing), dtype=bool)
        for rows, timetable, counts in _timetables(dates, step):
            scheduled[rows], between[rows] = True, np.maximum(counts, 1)
            on_step[rows], durations[rows] = counts == 1, timetable.period / len(timetable.slots)
        if scheduled.mean() > 0.5:
            working_days = abs(step / DAY - 1) < 0.05
            step = DAY if working_days else float(np.median(durations[scheduled]))
        if scheduled.any():
            local = np.where(scheduled, step, local)
            what = "working days only" if working_days else "a timetable"
            notes.append(f"The record follows {what}, whose pauses are not gaps.")
        if working_days and (holiday := _holidays(between, blanks_between) & scheduled).any():
            notes.append(f"{(between[holiday] - 1).sum():.0f} absent working days were taken as holidays, not gaps.")
            durations[holiday] *= between[holiday]
            between[holiday] = 1
    if (changed := np.abs(np.log(local / step)) > np.log(_WANDER)).any():
        other = spoken(float(np.median(local[changed])))
        notes.append(
            f"The step changes within the record, from {spoken(step)} to {other}; each value counts for its own."
        )
    last = durations[-1] if between[-1] == 1 and not working_days else np.median(durations[-_WINDOW:])
    return Steps(step, np.append(durations, last), between, float(on_step.mean()), working_days, tuple(notes))


def _local_steps(spacing: np.ndarray, step: float) -> tuple[np.ndarray, np.ndarray]:
    """The step at each spacing, which is that of the last steady stretch; and whether the spacing is one step."""
    on_step = (spacing < step * _ALIKE) & (spacing > step / _ALIKE)
    if on_step.all() or len(spacing) < _WINDOW:
        return np.full(len(spacing), step), on_step
    median = ndimage.median_filter(spacing, _WINDOW, mode="mirror")
    near = (spacing < median * _WANDER) & (spacing > median / _WANDER)
    steady = ndimage.uniform_filter1d(near.astype(float), _WINDOW, mode="mirror") >= _STEADY_SHARE
    # Where the step changes, the window holds both steps, and is steady if both neighbours' windows are.
    steady = near & ndimage.binary_closing(steady, np.ones(_WINDOW)) | steady
    steady &= median <= max(_COARSEST_OTHER_STEP, step) * _ALIKE
    if not steady.any():
        return np.full(len(spacing), step), on_step
    local = pd.Series(np.where(steady, median, np.nan)).ffill().bfill().to_numpy()
    is_other = (local >= step * _ALIKE) | (local <= step / _ALIKE)
    stretch = np.cumsum(np.diff(is_other, prepend=False))
    is_other &= np.bincount(stretch, steady & near)[stretch] >= _WINDOW  # gaps can fall evenly for a while by chance
    return np.where(is_other, local, step), on_step | (steady & near)


def _timetables(dates: Dates, step: float) -> list[tuple[np.ndarray, _Timetable, np.ndarray]]:
    """For each year that keeps a timetable: the spacings that start in it, that timetable, and their slots."""
    by_year = []
    for rows in np.split(np.arange(len(dates.year) - 1), np.flatnonzero(np.diff(dates.year[:-1])) + 1):
        elapsed = dates.seconds[np.append(rows, rows[-1] + 1)]
        for clock in _clocks(elapsed, dates.day[rows] * DAY, step):
            timetable = _timetable(clock[:-1], WEEK) or _timetable(clock[:-1], DAY) or _timetable(clock[:-1], HOUR)
            if timetable is not None:
                by_year.append((rows, timetable, np.diff(timetable.slots_by(clock))))
                break
    return by_year


def _clocks(elapsed: np.ndarray, on_the_wall: np.ndarray, step: float) -> list[np.ndarray]:
    """The clocks that a timetable may keep to. Daily values go by the day, whatever their hour and time zone."""
    if step > DAY / _ALIKE:
        hour = np.angle(np.exp(2j * np.pi * elapsed / DAY).mean()) / (2 * np.pi)
        return [np.round(elapsed / DAY - hour) * DAY]
    wall = np.append(on_the_wall, on_the_wall[-1] + elapsed[-1] - elapsed[-2])
    return sorted((np.round(elapsed), np.round(wall)), key=lambda clock: len(np.unique(clock % DAY)))


def _timetable(seconds: np.ndarray, period: float) -> _Timetable | None:
    """The unevenly spaced slots that most periods fill, if chance cannot explain the empty ones."""
    n_periods = len(np.unique(seconds // period))
    slots, counts = np.unique(np.unique(seconds) % period, return_counts=True)
    usual = counts >= 0.3 * counts.max()
    if n_periods < _FEWEST_PERIODS or usual.sum() < 2 or counts[usual].sum() < 0.9 * counts.sum():
        return None
    filled = counts[usual].mean() / n_periods
    pauses = np.diff(slots[usual], append=slots[usual][0] + period)
    if filled < 0.6 or (1 - filled) ** n_periods * len(slots) > 0.01 or pauses.max() < _GAP * pauses.min():
        return None
    if pauses.sum() < 1.1 * len(pauses) * pauses.min():  # a few slots that happen to be often missing
        return None
    return _Timetable(period, slots[usual])


def _holidays(between: np.ndarray, blanks_between: np.ndarray) -> np.ndarray:
    """Short runs of working days that have no row at all, if they are as few as holidays are."""
    weekend_rows = np.quantile(blanks_between, 0.9) > 0  # every day has a row, so a blank says nothing
    short = (between > 1) & (between <= 1 + _LONGEST_HOLIDAY) & ((blanks_between == 0) | weekend_rows)
    return short & ((between[short] - 1).sum() <= _MOST_HOLIDAYS * len(between))
