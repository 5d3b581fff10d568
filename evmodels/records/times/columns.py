"""Which of a table's columns tell the time, and what each of them tells."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from evmodels.errors import InputError
from evmodels.records.calendars import YEAR_NAME, holds_dates
from evmodels.records.cells import DATE, MONTH_NAMES, TIME_OF_DAY, as_numbers, filled, share_matching
from evmodels.records.times.unnamed import unnamed_parts
from evmodels.records.times.water_years import WATER_YEAR_NAME

COMPACT_DATE = re.compile(r"[12]\d{3}(0\d|1[0-2])([0-2]\d|3[01])([:/]?([01]\d|2[0-4])(:?[0-5]\d){0,2})?")
COMPACT_MONTH = re.compile(r"(1[6-9]|2[0-3])\d\d(0[1-9]|1[0-2])")
UNIX_TIME = re.compile(r"[1-9]\d{8}(\d{3})?|1\d{9}(\d{3})?")  # seconds or milliseconds, from 1973 to 2033
_CLOCK_NAME = re.compile(r"(?i)^(time|zeit|uhrzeit|hora|heure|klo|tid)\b")
_NAMED_CLOCK = re.compile(r"(?i)([01]?\d|2[0-4])[.:h][0-5]\d|([01]\d|2[0-4]):?[0-5]\d ?(utc|gmt|z)")
_PART_NAMES = {
    "year": re.compile(f"{YEAR_NAME.pattern}|^yy$"),
    "month": re.compile(r"^(MM|(?i:month|mnth|mth|mo|mon|monat|maand|mois|mes|mese))$"),
    "day": re.compile(r"(?i)^(dd|day|dy|dom|tag|dag|jour|d[ií]a|giorno|day[ _]?of[ _]?month)$"),
    "day_of_year": re.compile(r"(?i)^(doy|ddd|yday|jday|julian([ _]?day)?|day[ _]?of[ _]?year)$"),
    "hour": re.compile(r"(?i)^(hh|hour|hr|stunde|uur|heure|hora|hhmm|hour[ _]?minute)$"),
    "minute": re.compile(r"^(mm|(?i:minute|mn))$"),
}
_DATE_NAME = re.compile(r"(?i)date|datum|time|epoch|yyyymm|aaaamm|_dt$|^day$|^dag$|^tag$")
_DECIMAL_YEAR_NAME = re.compile(
    r"(?i)^(date|datum|time|t|(dec|frac)\w*?[ _.]?(year|yr|date)|(year|yr|date)[ _.]?(dec|frac)\w*)$"
)
_OTHER_DATE_NAME = re.compile(r"(?i)birth|\bdob\b|built|expir|install|retriev|download|modified|updated|created")
_CALENDAR_YEAR = re.compile(r"(1[6-9]|2[0-3])\d\d([.,]\d+)?")
_LONGEST_MONTH = 31
_MOST_CELLS = 0.9  # a column is of one kind if this share of its cells is: a few may be typing errors or footers


@dataclass(frozen=True)
class TimeColumns:
    """A column of dates or the `parts` of one, by their role; and any time of day, as a `clock`."""

    date: Any = None
    clock: Any = None
    parts: dict[str, Any] = field(default_factory=dict)

    @property
    def names(self) -> list[Any]:
        """The columns, from the coarsest to the finest."""
        return [name for name in (self.date, *self.parts.values(), self.clock) if name is not None]


def detect_time_columns(table: pd.DataFrame, value: Any = None) -> list[TimeColumns]:
    """Every way to read the time from the columns other than `value`: columns of dates, and then parts."""
    others = [name for name in table.columns if name != value]
    parts = _named_parts(table, others)
    dates = [name for name in others if name not in _year_of(parts) and _is_date(table[name])]
    dates = [name for name in dates if not _OTHER_DATE_NAME.search(str(name))]
    clock = next((name for name in others if _is_clock(table[name])), None)
    within_day: dict[str, Any] = {role: parts[role] for role in ("hour", "minute") if role in parts and "hour" in parts}
    readings = [TimeColumns(date, clock, {} if clock is not None else within_day) for date in dates]
    if not dates and not {"day", "day_of_year"} & set(_usable_parts(table, parts)):
        parts |= unnamed_parts(table, others, parts, has_value=value is not None)
    if "year" not in parts and not dates:
        parts |= _unnamed_year(table, others, value)
    if usable := _usable_parts(table, parts):
        has_days = bool({"day", "day_of_year"} & set(usable))
        readings.append(TimeColumns(None, clock if has_days and "hour" not in usable else None, usable))
    return readings


def column_in_format(table: pd.DataFrame, value: Any, date_format: str) -> Any:
    """The first column whose cells follow a ``strftime`` pattern, or None."""
    for name, column in table.items():
        try:
            times = pd.to_datetime(filled(column, 50), format=date_format, errors="coerce", utc=True)
        except ValueError:  # a pattern that is none is refused where it is applied
            return None
        if name != value and len(times) and times.notna().mean() > _MOST_CELLS:
            return name
    return None


def stated_columns(table: pd.DataFrame, names: Sequence[Any]) -> TimeColumns:
    """The roles of the columns that a user names with ``time=``."""
    if unknown := [name for name in names if name not in table.columns]:
        raise InputError(f"The table has no column {unknown[0]!r}. Choose time= from {list(table.columns)}.")
    clock = next((name for name in names[1:] if _is_clock(table[name])), None)
    rest = [name for name in names if name != clock]
    parts = _named_parts(table, rest)
    if len(parts) == len(rest) and len(_usable_parts(table, parts)) == len(rest):
        return TimeColumns(None, clock, _usable_parts(table, parts))
    if not _holds_years(table[rest[0]], alone=len(rest) == 1):
        return TimeColumns(rest[0], clock, dict(zip(("hour", "minute"), rest[1:], strict=False)))
    by_day_of_year = len(rest) > 1 and _counts_past_a_month(table[rest[1]])
    by_day_of_year |= len(rest) > 1 and parts.get("day") == rest[1] and "month" not in parts and "hour" in parts
    roles = ("year", "day_of_year") if by_day_of_year else ("year", "month", "day")
    return TimeColumns(None, clock, dict(zip((*roles, "hour", "minute", "second"), rest, strict=False)))


def _counts_past_a_month(column: pd.Series) -> bool:
    """Whether a column holds days of the year. Months with a total under them do not."""
    numbers = as_numbers(column).dropna()
    return bool(numbers.max() > _LONGEST_MONTH and (numbers <= len(MONTH_NAMES)).mean() <= _MOST_CELLS)


def _year_of(parts: dict[str, Any]) -> list[Any]:
    return [parts["year"]] if "year" in parts else []


def _named_parts(table: pd.DataFrame, names: Sequence[Any]) -> dict[str, Any]:
    parts: dict[str, Any] = {}
    for role, pattern in _PART_NAMES.items():
        matches = [name for name in names if pattern.match(str(name).strip()) and name not in parts.values()]
        if role == "month" and not matches and "mm" in names and "day" not in parts:
            has_day = any(_PART_NAMES["day"].match(str(name)) for name in names)
            matches = ["mm"] if has_day or _within(table["mm"], 1, 12) else []  # it may be millimetres
        matches = [name for name in matches if not holds_dates(table[name]) and not _is_text_date(table[name], role)]
        if matches:
            parts[role] = _best_year(table, matches, names) if role == "year" else matches[0]
    return parts


def _best_year(table: pd.DataFrame, years: list[Any], names: Sequence[Any]) -> Any:
    """A month or a day belongs to the calendar year. Without one, a water year may tell more rows apart."""
    finer = [_PART_NAMES[role] for role in ("month", "day", "day_of_year")]
    if any(pattern.match(str(name).strip()) for pattern in finer for name in names):
        return min(years, key=lambda name: bool(WATER_YEAR_NAME.search(str(name))))
    return max(years, key=lambda name: table[name].nunique())


def _is_text_date(column: pd.Series, role: str) -> bool:
    """Whether a column that is named like a part, such as ``day``, holds whole dates."""
    if role == "year":
        return column.dtype.kind == "O" and share_matching(column, re.compile(r"\S*\d[-/.]\d+[-/.]\d.*")) > 0.5
    return _is_date(column) or _is_clock(column)


def _usable_parts(table: pd.DataFrame, parts: dict[str, Any]) -> dict[str, Any]:
    """The parts that run without a break from the year downwards."""
    if "year" not in parts:
        return {}
    parts = dict(parts)
    if "day" in parts and "day_of_year" not in parts:
        counts_the_year = as_numbers(table[parts["day"]]).max() > _LONGEST_MONTH
        if counts_the_year and _within(table[parts["day"]], 0, 366):
            parts["day_of_year"] = parts.pop("day")
    by_day_of_year = "day_of_year" in parts and not {"month", "day"} <= set(parts)
    usable = {}
    for role in (*(("year", "day_of_year") if by_day_of_year else ("year", "month", "day")), "hour", "minute"):
        if role not in parts:
            break
        usable[role] = parts[role]
    return usable


def _within(column: pd.Series, least: int, most: int) -> bool:
    numbers = as_numbers(column).dropna()
    return bool(len(numbers) and (numbers.between(least, most) & (numbers == numbers.round())).all())


def _unnamed_year(table: pd.DataFrame, others: Sequence[Any], value: Any) -> dict[str, Any]:
    """A column of years that is named for time, or that leads the table and counts steadily."""
    if len(others) <= (value is None):
        return {}
    for name in others:
        is_named = bool(_DECIMAL_YEAR_NAME.search(str(name)))
        if not (is_named or name == table.columns[0]) or share_matching(table[name], _CALENDAR_YEAR) < 1:
            continue
        steps = np.diff(np.sort(as_numbers(table[name]).dropna().to_numpy()))
        if is_named or (len(steps) and _counts_steadily(steps)):
            return {"year": name}
    return {}


def _counts_steadily(steps: np.ndarray) -> bool:
    usual = np.median(steps)
    return bool(0 < usual <= 1 and np.mean(np.abs(steps / usual - 1) < 0.15) > 0.5)


def _holds_years(column: pd.Series, alone: bool) -> bool:
    if holds_dates(column):
        return False
    if share_matching(column, _CALENDAR_YEAR) > _MOST_CELLS:
        return True
    short = share_matching(column, re.compile(r"\d{1,4}([.,]0*)?")) > _MOST_CELLS
    return short and not (alone and _is_date(column))


def _is_clock(column: pd.Series) -> bool:
    if column.dtype.kind == "m":
        return bool((column.dropna() < pd.Timedelta(days=1)).all()) and bool(_DATE_NAME.search(str(column.name)))
    pattern = _NAMED_CLOCK if _CLOCK_NAME.match(str(column.name)) else TIME_OF_DAY
    return column.dtype.kind == "O" and max(share_matching(column, x) for x in {pattern, TIME_OF_DAY}) > 0.5


def _is_date(column: pd.Series) -> bool:
    if holds_dates(column):
        return True
    is_named = bool(_DATE_NAME.search(str(column.name)))
    if column.dtype.kind not in "iuO" and not (is_named and column.dtype.kind == "f"):
        return False
    if column.dtype.kind == "O" and share_matching(column, DATE) > 0.5:
        return True
    if share_matching(column, COMPACT_DATE) > _MOST_CELLS:
        return is_named or filled(column).nunique() > _MOST_CELLS * len(filled(column)) > 2
    if not is_named or share_matching(column, _CALENDAR_YEAR) > _MOST_CELLS:
        return False
    if max(share_matching(column, COMPACT_MONTH), share_matching(column, UNIX_TIME)) > _MOST_CELLS:
        return True
    # A spreadsheet's serial dates. Under a vaguer name than "date", only those of 1955 to 2064 count.
    digits = r"\d{3,5}" if re.search("(?i)date|datum", str(column.name)) else r"[2-5]\d{4}"
    return share_matching(column, re.compile(digits + r"([.,]\d+)?")) > _MOST_CELLS
