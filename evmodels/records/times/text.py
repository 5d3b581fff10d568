"""Dates that are written as text."""

import re
import warnings

import pandas as pd

from evmodels.errors import InputError
from evmodels.records.cells import DATE, as_numbers, filled, place_of, share_matching
from evmodels.records.times.columns import COMPACT_DATE, COMPACT_MONTH, UNIX_TIME

_DAY_AND_MONTH = r"^(\d{1,2})[-/.](\d{1,2})[-/.](\d{4}|\d{2})\b"
_OFFSET = r"(?<=:\d\d)(\.\d+)?\s*[+-]\d\d:?(?:\d\d)?$"
_SERIAL_ORIGIN = pd.Timestamp("1899-12-30")
_LEAST_SERIAL = 2400  # a smaller number is more likely a year or a count than a day before July 1906
_SHORTEST_DAY = pd.Timedelta(hours=23)  # when the clocks go forward


def from_format(text: pd.Series, date_format: str) -> pd.Series:
    """Timestamps by a ``strftime`` pattern; missing where a cell does not follow it."""
    try:
        return pd.to_datetime(text, format=date_format, errors="coerce", utc=True).dt.tz_localize(None)
    except ValueError as error:
        raise InputError(
            f"date_format={date_format!r} is not a strftime pattern ({error}). Write it like '%d/%m/%y'."
        ) from None


def from_text(text: pd.Series, dayfirst: bool | None, notes: list[str]) -> pd.Series:
    """Timestamps; missing where a cell is no date. The usual forms are rewritten as ISO 8601, which reads one way."""
    if share_matching(text, COMPACT_DATE) > 0.9:
        digits = text.str.replace("[:/]", "", regex=True).str.pad(14, "right", "0")
        text = digits.str.replace(r"^(\d{4})(\d\d)(\d\d)(\d\d)(\d\d)(\d\d)$", r"\1-\2-\3 \4:\5:\6", regex=True)
    elif share_matching(text, COMPACT_MONTH) > 0.9:
        text = text.str.replace(r"^(\d{4})(\d\d)$", r"\1-\2-01", regex=True)
    elif share_matching(text, UNIX_TIME) > 0.9:
        notes.append(f"The numbers in {text.name!r} were taken as Unix times, counted from 1970 in UTC.")
        return pd.to_datetime(as_numbers(text), unit="ms" if as_numbers(text).median() > 1e11 else "s")
    elif share_matching(text, re.compile(r"\d{1,5}([.,]\d+)?")) > 0.9:
        return _from_serial_days(text, notes)
    elif (year_last := text.str.match(_DAY_AND_MONTH)).any():
        iso_order = r"\3-\2-\1" if _day_comes_first(text[year_last], dayfirst) else r"\3-\1-\2"
        text = text.str.replace(_DAY_AND_MONTH, iso_order, regex=True)
    if (short := text.str.match(r"(?i)^(\d{1,2}[-/ ][a-z]+[-/ ]\d\d\b(?!:)|[a-z]+[-/ ]\d\d$)")).any():
        raise _two_digit_year(text[short])
    if (vague := text.str.match(r"^\d{4}-(00-\d\d|\d\d-00)")).any():
        notes.append(f"{vague.sum()} dates have an unknown month or day, written 00, and were put at the first.")
        text = text.where(~vague, text.str.replace("-00", "-01"))
    if not any(re.search(_OFFSET, cell) for cell in filled(text)):
        return _parsed(text)
    local = _parsed(pd.Series([re.sub(_OFFSET, r"\1", cell) for cell in text], text.index))
    if not local.dropna().drop_duplicates().sort_values().diff().min() < _SHORTEST_DAY:
        notes.append("The times carry offsets from UTC. The values are a day or more apart, and keep their local day.")
        return local
    notes.append("The times carry offsets, and were converted to UTC.")
    return _parsed(text)


def _parsed(text: pd.Series) -> pd.Series:
    end_of_day = text.str.contains(r"[ T]24:00")
    if end_of_day.any():
        text = text.str.replace(r"([ T])24:00", r"\g<1>00:00", regex=True)
    times = pd.to_datetime(text, format="ISO8601", errors="coerce", utc=True)
    rest = text[times.isna() & (text != "")]
    rest = rest[[bool(DATE.fullmatch(cell)) for cell in rest]]
    if len(rest):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # pandas remarks on guessing, which the pattern above has ruled out
            spelt = pd.to_datetime(rest, format="mixed", errors="coerce", utc=True, yearfirst=True)
        times = pd.concat([times.drop(rest.index).dt.as_unit("us"), spelt.dt.as_unit("us")]).reindex(text.index)
    return times.dt.tz_localize(None) + pd.to_timedelta(end_of_day.astype(int), unit="D").dt.as_unit("s")


def _from_serial_days(text: pd.Series, notes: list[str]) -> pd.Series:
    days = as_numbers(text)
    if days.min() < _LEAST_SERIAL:
        raise InputError(
            f"The column {text.name!r} holds numbers such as {days.min():g}, not dates. Pass time=False and "
            "obs_per_year=."
        )
    notes.append(f"The numbers in {text.name!r} were taken as spreadsheet dates: days since 30 December 1899.")
    return (_SERIAL_ORIGIN + pd.to_timedelta(days, unit="D")).dt.round("s")


def _two_digit_year(text: pd.Series) -> InputError:
    return InputError(
        f"{place_of(text, text.index[0])}: the year of {text.iloc[0]!r} has two digits, so its century is unknown. "
        "Write four, or pass a date_format= for the whole cell, such as '%d/%m/%y' or '%m/%d/%y %I:%M:%S %p'. That "
        "reads 69 to 99 as 19xx and the rest as 20xx."
    )


def _day_comes_first(text: pd.Series, dayfirst: bool | None) -> bool:
    if (short := text.str.match(r"^\d+[-/.]\d+[-/.]\d\d\b")).any():
        raise _two_digit_year(text[short])
    first, second = (text.str.replace(_DAY_AND_MONTH + ".*", rf"\{i}", regex=True).astype(int) for i in (1, 2))
    if dayfirst is None:
        dotted = text.str.match(r"^\d+\.").all()  # no country writes the month first with dots
        either_fits = (first.max() > 12) == (second.max() > 12)
        if either_fits and (first != second).any() and not (dotted and second.max() <= 12):
            row = (first != second).idxmax()
            raise InputError(
                f"{place_of(text, row)}: the dates do not show whether the day or the month comes first in "
                f"{text[row]!r}. Pass dayfirst=True or dayfirst=False."
            )
        dayfirst = second.max() <= 12
    month = second if dayfirst else first
    if month.max() > 12:
        row = month.idxmax()
        raise InputError(f"{place_of(text, row)}: {text[row]!r} has no such month. Check dayfirst=.")
    return dayfirst
