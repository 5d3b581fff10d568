"""How much time a dated series has observed.

A regular record observes one step for each value, and an absent value is a gap. A series
of events, such as storm peaks, observes its whole span, and the time between values is
quiet. Taking one for the other makes every rate wrong, so an unclear case is refused.
"""

from dataclasses import dataclass, replace

import numpy as np

from evmodels import arguments
from evmodels.errors import InputError
from evmodels.records.calendars import DAY, Dates, spoken

SAMPLINGS = ("regular", "events", "annual")
_STEADY = 20  # equal spacings in a row, after which a new step is believed


@dataclass(frozen=True)
class Timeline:
    """The sorted dates of the valid values, and the seconds that each value stands for."""

    dates: Dates
    sampling: str
    step: float
    durations: np.ndarray
    months: np.ndarray
    notes: tuple[str, ...] = ()
    duty: float = 1.0
    ends: Dates | None = None  # the first and last dates, even if their values are missing

    def __getitem__(self, rows: np.ndarray) -> "Timeline":
        return replace(self, dates=self.dates[rows], durations=self.durations[rows])

    def settled(self) -> "Timeline":
        """This timeline, unless its kind is unclear."""
        if self.sampling == "unclear":
            raise InputError(
                "These dates could be a regular record with many gaps, or a list of events with quiet time between "
                "them, and the two give different rates. Pass sampling='regular' or sampling='events'; a model "
                "factory takes years=, the time observed, instead."
            )
        return self

    def month_seconds(self) -> np.ndarray:
        """The time that a complete record would observe in each month."""
        return self.dates.month_days * DAY * self.duty * np.isin(np.arange(1, 13), self.months)

    @property
    def years(self) -> float:
        """The years observed. In a record of one season a year, a whole season is a year."""
        return float(self.settled().durations.sum() / self.month_seconds().sum())

    def steps_between(self) -> np.ndarray:
        """The steps from each value to the next: more than one across a gap."""
        if self.settled().sampling == "events" or self.dates.calendar == "years":
            return np.ones(len(self.durations) - 1)
        return np.maximum(np.round(np.diff(self.dates.seconds) / self.durations[:-1]), 1)


def timeline_of(dates: Dates, valid: np.ndarray, sampling: str | None = None) -> Timeline:
    """The timeline of the `valid` rows among sorted dates. `sampling` overrides what they suggest."""
    own, months = dates[valid], np.arange(1, 13)
    n, spacing = len(own.seconds), np.diff(own.seconds)
    if sampling is not None:
        arguments.choice("sampling", sampling, SAMPLINGS)
    if sampling == "annual" or (sampling is None and _is_annual(own)):
        return Timeline(own, "annual", own.year_seconds, np.full(n, own.year_seconds), months, ends=dates[[0, -1]])
    if not (spacing > 0).any():
        raise InputError("All the values share one date. Check the column of dates.")
    step, share = _commonest(spacing)
    if sampling != "events" and share < 0.8 and (cycle := _cycle(spacing)).size:
        step, share = float(cycle.mean()), 1.0
    if sampling is None:
        sampling = "events" if own.calendar == "years" else _suggested(dates, valid, share)
    if sampling == "regular":
        return replace(_regular(own, step, share, explicit_gaps=not valid.all()), ends=dates[[0, -1]])
    if dates.calendar == "years":
        span = dates.seconds[-1] - dates.seconds[0] + dates.year_seconds
    else:  # n events span n - 1 waits
        span = (dates.seconds[-1] - dates.seconds[0]) * len(valid) / (len(valid) - 1)
    note = (
        f"The dates are irregular, so the values were taken as events, with quiet time between them, over "
        f"{span / dates.year_seconds:.1f} years. If some of that time went unobserved, pass years=."
    )
    notes = (note,) if sampling == "events" else ()
    return Timeline(own, sampling, step, np.full(n, span / len(valid)), months, notes)


def _is_annual(dates: Dates) -> bool:
    """About a year apart, and never two in one year, for some month in which the year starts."""
    if dates.calendar == "years" or len(dates.year) < 2:
        return len(np.unique(dates.year)) == len(dates.year)
    if not 0.7 < np.median(np.diff(dates.seconds)) / dates.year_seconds < 1.3:
        return False
    return any(np.diff(dates.year + (dates.month >= start)).all() for start in range(1, 13))


def _commonest(spacing: np.ndarray) -> tuple[float, float]:
    """The commonest positive spacing, and the share within 12% of it, which admits all months."""
    spacing = spacing[spacing > 0]
    values, counts = np.unique(np.round(spacing, 3), return_counts=True)
    cumulative = np.r_[0, counts.cumsum()]
    near = (
        cumulative[np.searchsorted(values, values * 1.12, "right")] - cumulative[np.searchsorted(values, values / 1.12)]
    )
    close = np.abs(np.log(values / values[near.argmax()])) < np.log(1.12)
    step = values[close][counts[close].argmax()]
    if 27 * DAY < step < 32 * DAY:
        step = np.average(values[close], weights=counts[close])
    return float(step), near.max() / len(spacing)


def _cycle(spacing: np.ndarray) -> np.ndarray:
    """The uneven spacings that a timetable repeats, as with readings at 7, 13 and 19 h; or none."""
    for period in range(2, 7):
        if len(spacing) >= _STEADY and np.mean(spacing[period:] == spacing[:-period]) > 0.8:
            values, counts = np.unique(spacing[spacing > 0], return_counts=True)
            usual = spacing[np.isin(spacing, values[counts > 0.1 * len(spacing)])]
            return usual if len(np.unique(usual)) > 1 and usual.max() < DAY else usual[:0]
    return spacing[:0]


def _suggested(dates: Dates, valid: np.ndarray, share: float) -> str:
    if share >= 0.5:
        return "regular"
    if not valid.all() and _commonest(np.diff(dates.seconds))[1] >= 0.5:
        return "regular" if valid.mean() >= 0.25 else "unclear"
    return "events" if share <= 0.3 or valid.sum() < 20 else "unclear"


def _regular(dates: Dates, step: float, share: float, explicit_gaps: bool) -> Timeline:
    notes, duty, months = [], 1.0, np.arange(1, 13)
    spacing = np.diff(dates.seconds)
    if (repeats := int((spacing == 0).sum())) > 0.05 * len(spacing):
        raise InputError(
            f"{repeats} of {len(spacing) + 1} values repeat an earlier time, which would inflate every rate. "
            "Keep one value for each time, and one site in each series."
        )
    if step == DAY and dates.calendar == "standard" and len(spacing) > 50:
        days = np.floor(dates.seconds / DAY + 0.5).astype(int).astype("M8[D]")
        if np.is_busday(days).all():
            dates, duty = replace(dates, seconds=np.busday_count(days[0], days) * DAY), 5 / 7
            spacing, share = np.diff(dates.seconds), 1.0
            notes.append("The record holds weekdays only, so weekends are not gaps.")
    durations = np.append(_local_steps(spacing, step), 0.0)
    durations[-1] = durations[-2]
    if (cycle := np.unique(_cycle(spacing))).size:
        durations = np.append(np.where(np.isin(spacing, cycle), spacing, step), step)
        notes.append(f"The values follow a timetable of {' and '.join(map(spoken, cycle))}, whose pauses are not gaps.")
    elif (durations != step).any():
        steps = ", ".join(map(spoken, np.unique(durations)[:4]))
        notes.append(f"The time step changes within the record ({steps}); each value counts for its own step.")
    present = np.unique(dates.month)
    if step < 20 * DAY and len(present) < 12 and dates.seconds[-1] - dates.seconds[0] > dates.year_seconds:
        months = present
        notes.append(
            f"The record covers only the months {', '.join(map(str, present))}. Each such season counts as a year, "
            "so the levels are those of that season."
        )
    if share < 0.8 and not explicit_gaps:
        notes.append(
            f"{1 - share:.0%} of the values are followed by absent rows, which were taken as unobserved. If they "
            "are quiet times instead, such as dry days, pass years=."
        )
    return Timeline(dates, "regular", step, durations, months, tuple(notes), duty)


def _local_steps(spacing: np.ndarray, step: float) -> np.ndarray:
    """The common step, except through long stretches that keep to another."""
    starts = np.flatnonzero(np.r_[True, np.abs(np.diff(spacing)) > 1e-3])
    lengths = np.diff(np.r_[starts, len(spacing)])
    own = spacing[starts]
    other = (lengths >= _STEADY) & (own > 0) & (own <= 7 * DAY) & (np.abs(own / step - 1) > 0.12)
    return np.repeat(np.where(other, own, step), lengths)
