"""Dates of any calendar, as plain numbers."""

import datetime
import re
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

HOUR = 3600.0
DAY = 24 * HOUR
WEEK = 7 * DAY
YEAR_NAME = re.compile(r"(?i)^((water|hydro|calendar)[ _]?)?(years?|yr|yyyy|wy|jahr|jaar|ann[ée]e|año|ano|anno)$")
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


def holds_dates(values: pd.Index | pd.Series) -> bool:
    """Whether these are dates already: of NumPy, pandas, Python or a model's calendar."""
    if isinstance(values.dtype, pd.CategoricalDtype):
        return holds_dates(values.dtype.categories)
    if values.dtype.kind == "M" or isinstance(values.dtype, pd.PeriodDtype):
        return True
    if values.dtype != object or isinstance(values, pd.MultiIndex):
        return False
    first = next((value for value in values if not np.all(pd.isna(value))), None)
    return isinstance(first, datetime.date | np.datetime64) or hasattr(first, "calendar")


def dates_of(index: pd.Index) -> Dates:
    """The numbers of a time axis that lacks no time: dates of any calendar, or whole years."""
    if isinstance(index, xr.CFTimeIndex):
        return _model_calendar(index)
    if isinstance(index, pd.DatetimeIndex):
        seconds = index.asi8 / (pd.Timedelta(1, "s") / pd.Timedelta(1, index.unit))
        local = index.tz_localize(None).values
        day = (local - local.astype("M8[Y]")) / np.timedelta64(1, "D")
        return Dates(seconds, index.year.values.astype(int), index.month.values.astype(int), day, "standard")
    year = index.to_numpy(dtype=int)
    return Dates(year * 365.25 * DAY, year, np.ones_like(year), np.zeros(len(year)), "years")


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
    # Each unit, its length, and how far from a whole number of it a duration may lie.
    units = [
        ("year", 365.25 * DAY, 0.02),
        ("month", 30.44 * DAY, 0.03),
        ("day", DAY, 0.002),
        ("hour", HOUR, 0.002),
        ("minute", 60, 0.5 if seconds > 1200 else 0),
    ]
    for unit, size, slack in units:
        amount = round(seconds / size)
        if amount >= 1 and abs(seconds / size - amount) <= slack + 1e-9:
            if unit == "minute" and amount > 120:
                return f"{seconds / HOUR:.3g} hours"
            return f"1 {unit}" if amount == 1 else f"{amount} {unit}s"
    return f"{seconds:g} seconds"
