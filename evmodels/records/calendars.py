"""Dates of any calendar, as plain numbers."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from evmodels.errors import InputError

DAY = 86400.0
YEAR_NAME = re.compile(r"(?i)^((water|hydro|calendar)[ _]?)?(years?|yr|yyyy|wy|jahr|jaar|ann[ée]e|año)$")
_MONTH_DAYS = np.array([31, 28.25, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])


@dataclass(frozen=True)
class Dates:
    """Elapsed `seconds`, and the calendar's `year`, `month` and fractional `day` of the year, from 0.

    The calendar ``"years"`` stands for dates that are known only by their year.
    """

    seconds: np.ndarray
    year: np.ndarray
    month: np.ndarray
    day: np.ndarray
    calendar: str

    def __getitem__(self, rows: Any) -> "Dates":
        return Dates(self.seconds[rows], self.year[rows], self.month[rows], self.day[rows], self.calendar)

    @property
    def month_days(self) -> np.ndarray:
        """The mean length of each month."""
        if self.calendar == "360_day":
            return np.full(12, 30.0)
        february = {"noleap": 28, "365_day": 28, "all_leap": 29, "366_day": 29}.get(self.calendar, 28.25)
        return np.where(np.arange(12) == 1, february, _MONTH_DAYS)

    @property
    def year_seconds(self) -> float:
        """The mean length of a year."""
        return float(self.month_days.sum()) * DAY

    @property
    def decimal_year(self) -> np.ndarray:
        """The year with its fraction."""
        return self.year + np.minimum(self.day * DAY / self.year_seconds, 1 - 1e-9)


def dates_of(index: pd.Index, guess_years: bool = False) -> Dates | None:
    """The dates in an index, or None if it has none.

    Whole numbers are years if the index is named so, or, with `guess_years`, if they look like years.
    """
    if isinstance(index, pd.PeriodIndex):
        index = index.to_timestamp()
    if index.dtype == object and len(index) and not isinstance(index, xr.CFTimeIndex | pd.MultiIndex):
        if hasattr(index[0], "calendar"):
            index = xr.CFTimeIndex(index)
        elif index.inferred_type in ("date", "datetime"):
            index = pd.DatetimeIndex(index)
    if isinstance(index, xr.CFTimeIndex):
        return _model_calendar(index)
    if isinstance(index, pd.DatetimeIndex):
        if index.hasnans:
            raise InputError(f"{index.isna().sum()} values have no date (NaT). Date them or drop them.")
        seconds = index.asi8 / (pd.Timedelta(1, "s") / pd.Timedelta(1, index.unit))
        local = index.tz_localize(None).values
        day = (local - local.astype("M8[Y]")) / np.timedelta64(1, "D")
        return Dates(seconds, index.year.values.astype(int), index.month.values.astype(int), day, "standard")
    if index.dtype.kind in "iuf" and len(index) and _are_years(index, guess_years):
        year = index.values.astype(int)
        return Dates(year * 365.25 * DAY, year, np.ones_like(year), np.zeros(len(year)), "years")
    return None


def _are_years(index: pd.Index, guess: bool) -> bool:
    if not (YEAR_NAME.match(str(index.name)) or (guess and index.min() >= 1000 and index.max() <= 3000)):
        return False
    return bool(np.all(index.values == np.round(index.values)))


def _model_calendar(index: xr.CFTimeIndex) -> Dates:
    import cftime

    seconds = np.asarray(cftime.date2num(index.values, "seconds since 2000-01-01", index.calendar), dtype=float)
    year, month = np.array([(date.year, date.month) for date in index.values]).T
    years, which = np.unique(year, return_inverse=True)
    firsts = [index[0].replace(year=y, month=1, day=1, hour=0, minute=0, second=0, microsecond=0) for y in years]
    starts = np.asarray(cftime.date2num(firsts, "seconds since 2000-01-01", index.calendar), dtype=float)
    return Dates(seconds, year, month, (seconds - starts[which]) / DAY, index.calendar)


def spoken(seconds: float) -> str:
    """A duration in its largest whole unit."""
    for unit, size, slack in [
        ("year", 365.25 * DAY, 0.02),
        ("month", 30.44 * DAY, 0.03),
        ("day", DAY, 0),
        ("hour", 3600, 0),
        ("minute", 60, 0.5 * (seconds > 1200)),
    ]:
        amount = seconds / size
        if round(amount) >= 1 and abs(amount - round(amount)) <= slack + 1e-9:
            return f"{round(amount)} {unit}{'s' * (round(amount) != 1)}"
    return f"{seconds:g} seconds"
