"""Records that cover the same part of each year, such as winters. Each such season counts as a year."""

from dataclasses import dataclass

import numpy as np

from evmodels.records.calendars import DAY, Dates
from evmodels.records.cells import MONTH_NAMES

_STRAY = 0.05  # a day of the year that is observed this rarely, beside the best observed, is out of season
_SHORTEST_PAUSE = 14  # days
_LEAST_TIME_OFF = 60  # days over the whole record; less could be an outage that happened to recur
_RAGGED = 0.3  # a season whose length is within this share of the median is a whole one


@dataclass(frozen=True)
class Season:
    """The seconds that a whole season observes in each month, and a sentence on it."""

    month_seconds: np.ndarray
    note: str


def season_of(dates: Dates, durations: np.ndarray, step: float) -> Season | None:
    """The season that a regular record keeps to, or None if it runs all year.

    Seasons may start and end on any day, and on another in each year. Their length is the mean of the whole ones.
    """
    n_days = int(dates.year_seconds / DAY)
    span = (dates.seconds[-1] - dates.seconds[0]) / dates.year_seconds
    if span <= 1:
        return None
    day = np.minimum(dates.day.astype(int), n_days - 1)
    observed = np.bincount(day, durations, n_days)
    shortest = max(_SHORTEST_PAUSE, 2 * step / DAY, _LEAST_TIME_OFF / int(span))
    pauses = [days for days in _runs(observed <= _STRAY * observed.max()) if len(days) >= shortest]
    if not pauses:
        return None
    longest = max(pauses, key=len)
    new_year = int(longest[len(longest) // 2])

    # Days are counted from the middle of the off-season, so that no season straddles the turn of the year.
    since = (np.minimum(dates.day, n_days - 1e-6) - new_year) % n_days
    which = dates.year - (dates.day < new_year)
    firsts = np.flatnonzero(np.diff(which, prepend=which[0] - 1))
    lasts = np.append(firsts[1:], len(which)) - 1
    starts, ends = since[firsts], since[lasts] + durations[lasts] / DAY
    elapsed = (dates.seconds[lasts] - dates.seconds[firsts] + durations[lasts]) / DAY
    counted = np.roll(_shares_in_season(observed, pauses, longest), -new_year)
    days_off = np.r_[0, np.cumsum(1 - counted)]
    lengths = elapsed - (np.interp(ends, range(n_days + 1), days_off) - np.interp(starts, range(n_days + 1), days_off))
    middle = np.quantile(lengths, 0.5, method="higher")
    whole = np.abs(lengths - middle) <= _RAGGED * middle

    days = np.arange(n_days)
    overlap = np.clip(np.minimum(ends[whole, None], days + 1) - np.maximum(starts[whole, None], days), 0, 1)
    covered = np.roll(overlap.mean(axis=0) * counted, new_year)
    month_days = np.bincount(np.searchsorted(dates.month_days.cumsum(), days + 0.5), covered, 12)
    length = float(lengths[whole].mean())
    first, last = (_day_named((np.median(edge[whole]) + new_year) % n_days, dates) for edge in (starts, ends - 0.01))
    note = (
        f"The record covers a season of {length:.0f} days, from about {first} to {last}. Each such season counts as "
        "a year, so the levels are those of that season."
    )
    return Season(month_days * length / month_days.sum() * DAY, note)


def _shares_in_season(observed: np.ndarray, pauses: list[np.ndarray], between_seasons: np.ndarray) -> np.ndarray:
    """How much of each day counts towards a season's length: all, but for any pause within the season."""
    shares = np.ones(len(observed))
    usual = np.median(np.delete(observed, np.concatenate(pauses)))
    for days in pauses:
        if days is not between_seasons:
            beside = np.array([days[0] - 1, days[-1] + 1]) % len(shares)  # a leap day moves the edges
            shares[days], shares[beside] = 0, np.minimum(observed[beside] / usual, 1)
    return shares


def _runs(flags: np.ndarray) -> list[np.ndarray]:
    """The stretches of flagged days, around the year."""
    start = int(np.argmin(flags))
    days = np.flatnonzero(np.roll(flags, -start))
    return [(run + start) % len(flags) for run in np.split(days, np.flatnonzero(np.diff(days) > 1) + 1)]


def _day_named(day: float, dates: Dates) -> str:
    starts = np.r_[0, np.floor(dates.month_days).cumsum()[:-1]]
    month = int(np.searchsorted(starts, day, "right")) - 1
    return f"{int(day - starts[month]) + 1} {MONTH_NAMES[month].title()}"
