"""Finds a table's columns of time, and reads them."""

import re
import warnings
from collections.abc import Sequence

import pandas as pd

from evmodels.errors import InputError
from evmodels.records.calendars import YEAR_NAME
from evmodels.records.reading.layout import DATE, TIME_OF_DAY
from evmodels.records.reading.numbers import filled, share_matching

_PARTS = {
    "year": re.compile(f"{YEAR_NAME.pattern}|^yy$"),
    "month": re.compile(r"^(MM|(?i:month|mo|mon|monat|maand|mois))$"),
    "day": re.compile(r"(?i)^(dd|day|dy|tag|dag|jour)$"),
    "hour": re.compile(r"(?i)^(hh|hour|hr|stunde|uur)$"),
    "minute": re.compile(r"^(mm|(?i:minute|mn))$"),
}
_DATE_NAME = re.compile(r"(?i)date|datum|time|yyyymm|_dt$|^day$|^dag$|^tag$")
_COMPACT = re.compile(r"[12]\d{3}(0\d|1[0-2])([0-2]\d|3[01])(([01]\d|2[0-4])(:?[0-5]\d){0,2})?")
_ORDERED = r"^(\d{1,2})[-/.](\d{1,2})[-/.](\d{4}|\d{2})\b"


def _is_date(column: pd.Series) -> bool:
    if share_matching(column, DATE) > 0.5:
        return True
    if share_matching(column, _COMPACT) > 0.9:
        return bool(_DATE_NAME.search(str(column.name))) or filled(column).nunique() > 0.9 * len(filled(column)) > 2
    # A spreadsheet's serial dates. Under a vaguer name than "date", only those of 1955 to 2064 count.
    digits = r"\d{3,5}" if re.search("(?i)date|datum", str(column.name)) else r"[2-5]\d{4}"
    return (
        bool(_DATE_NAME.search(str(column.name))) and share_matching(column, re.compile(digits + r"([.,]\d+)?")) > 0.9
    )


def time_columns(cells: pd.DataFrame, value: str | None) -> list[str]:
    """A column of dates with any time of day; or the year, month and so on; or none."""
    others = [name for name in cells.columns if name != value]
    parts: dict[str, str] = {}
    for part, pattern in _PARTS.items():
        found = [
            name for name in others if pattern.match(name) or (part == "month" and name == "mm" and "MM" not in others)
        ]
        parts |= {part: found[0]} if found and found[0] not in parts.values() else {}
    dates = [name for name in others if _is_date(cells[name])]
    if len(dates) > 1:
        raise InputError(f"The columns {dates} all hold dates. Choose one with time=.")
    if dates:
        clocks = [name for name in others if share_matching(cells[name], TIME_OF_DAY) > 0.5]
        return dates + (clocks or [parts[part] for part in ("hour",) if part in parts])[:1]
    names = []
    for part in _PARTS:
        if part not in parts:
            break
        names.append(parts[part])
    if (
        not names
        and len(others) > (value is None)
        and share_matching(cells[others[0]], re.compile(r"1[6-9]\d\d|2[01]\d\d")) == 1
    ):
        years = filled(cells[others[0]]).astype(int)
        return others[:1] if years.diff().abs().median() == 1 else []
    return names


def parse_times(
    cells: pd.DataFrame, names: Sequence[str], dayfirst: bool | None, date_format: str | None, notes: list[str]
) -> pd.Series:
    """Timestamps, or whole years; missing where a row has no readable time."""
    first = cells[names[0]]
    if date_format is not None:
        text = first.str.cat([cells[name] for name in names[1:]], sep=" ") if len(names) > 1 else first
        try:
            return pd.to_datetime(text, format=date_format, errors="coerce", utc=True).dt.tz_localize(None)
        except ValueError as error:
            raise InputError(
                f"date_format={date_format!r} is not a strftime pattern ({error}). Write it like '%d/%m/%y'."
            ) from None
    if share_matching(first, re.compile(r"\d{1,4}([.,]0*)?")) > 0.9 and (
        len(names) > 1 or not _is_date(first) or _all_years(first)
    ):
        return _from_parts(cells[list(names)], notes)
    times = _from_text(first, dayfirst, notes)
    if len(names) > 1:
        clock = cells[names[1]]
        fields = clock.str.extract(r"(?i)^(\d{1,2})(?::?(\d{2}))?(?::(\d{2}(?:\.\d+)?))?\s*([ap]m)?$")
        hour, minute, second = (pd.to_numeric(fields[i]).astype(float) for i in range(3))
        hour = hour.where(fields[3].isna(), hour % 12 + 12 * fields[3].str.lower().eq("pm").fillna(False))
        seconds = (3600 * hour + 60 * minute.fillna(0) + second.fillna(0)).where(clock != "", 0)
        times = times + pd.to_timedelta(seconds, unit="s").dt.as_unit("ms")
    return times


def _all_years(column: pd.Series) -> bool:
    return share_matching(column, re.compile(r"1\d{3}|2[0-3]\d\d")) > 0.9


def _from_parts(parts: pd.DataFrame, notes: list[str]) -> pd.Series:
    numbers = parts.apply(lambda column: pd.to_numeric(column.str.replace(",", "."), errors="coerce")).astype(float)
    numbers = numbers.where(numbers == numbers.round()).set_axis(list(_PARTS)[: parts.shape[1]], axis=1)
    if parts.shape[1] == 1:
        return numbers["year"]
    if numbers["year"].max() < 100:
        numbers["year"] += 1900
        notes.append("The years have two digits, and were taken as 19xx.")
    numbers = numbers.reindex(columns=list(_PARTS), fill_value=0).assign(day=numbers.get("day", 1)).dropna()
    stamps = (
        (10000 * numbers["year"] + 100 * numbers["month"] + numbers["day"]).astype("int64").astype(str).str.zfill(8)
    )
    clock = pd.to_timedelta(60 * numbers["hour"] + numbers["minute"], unit="m").dt.as_unit("s")
    return (pd.to_datetime(stamps, format="%Y%m%d", errors="coerce") + clock).reindex(parts.index)


def _from_text(text: pd.Series, dayfirst: bool | None, notes: list[str]) -> pd.Series:
    """Rewrite the usual forms as ISO 8601, which parses fast and one way only."""
    if share_matching(text, _COMPACT) > 0.9:
        digits = text.str.replace(":", "").str.pad(14, "right", "0")
        text = digits.str.replace(r"^(\d{4})(\d\d)(\d\d)(\d\d)(\d\d)(\d\d)$", r"\1-\2-\3 \4:\5:\6", regex=True)
    elif share_matching(text, re.compile(r"\d{1,5}([.,]\d+)?")) > 0.9:
        days = pd.to_numeric(text.str.replace(",", "."), errors="coerce").astype(float)
        if days.min() < 2400:
            raise InputError(
                f"The column {text.name!r} holds numbers such as {days.min():g}, not dates. Pass time=False and the "
                "rate."
            )
        notes.append(f"The numbers in {text.name!r} were taken as spreadsheet dates: days since 30 December 1899.")
        return (pd.Timestamp("1899-12-30") + pd.to_timedelta(days, unit="D")).dt.round("s")
    elif (ordered := text.str.match(_ORDERED)).any():
        swap = r"\3-\2-\1" if _day_comes_first(text[ordered], dayfirst) else r"\3-\1-\2"
        text = text.str.replace(_ORDERED, swap, regex=True)
    if (short := text.str.match(r"(?i)^(\d{1,2}[-/ ][a-z]+[-/ ]\d\d\b(?!:)|[a-z]+[-/ ]\d\d$)")).any():
        raise _two_digit_year(text[short])
    if (vague := text.str.match(r"^\d{4}-(00-\d\d|\d\d-00)")).any():
        notes.append(f"{vague.sum()} dates have an unknown month or day, written 00, and were put at the first.")
        text = text.where(~vague, text.str.replace("-00", "-01"))
    midnight = text.str.contains(r"[ T]24:00")
    text = text.str.replace(r"([ T])24:00", r"\g<1>00:00", regex=True) if midnight.any() else text
    times = pd.to_datetime(text, format="ISO8601", errors="coerce", utc=True)
    rest = text[times.isna() & (text != "")]
    if len(rest := rest[[bool(DATE.fullmatch(cell)) for cell in rest]]):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # pandas remarks on guessing, which the pattern above has ruled out
            found = pd.to_datetime(rest, format="mixed", errors="coerce", utc=True, yearfirst=True)
        times = pd.concat([times.drop(rest.index).dt.as_unit("us"), found.dt.as_unit("us")]).reindex(text.index)
    if filled(text).str.contains(r":\d\d\s*[+-]\d").any():
        notes.append("The times carry offsets, and were converted to UTC.")
    return times.dt.tz_localize(None) + pd.to_timedelta(midnight.astype(int), unit="D").dt.as_unit("s")


def _two_digit_year(text: pd.Series) -> InputError:
    return InputError(
        f"Line {text.index[0]}: the year of {text.iloc[0]!r} has two digits, so its century is unknown. Write four, or "
        "pass a date_format= such as '%d/%m/%y', which reads 69 to 99 as 19xx and the rest as 20xx."
    )


def _day_comes_first(text: pd.Series, dayfirst: bool | None) -> bool:
    if (short := text.str.match(r"^\d+[-/.]\d+[-/.]\d\d\b")).any():
        raise _two_digit_year(text[short])
    first, second = (text.str.replace(_ORDERED + ".*", rf"\{i}", regex=True).astype(int) for i in (1, 2))
    if dayfirst is None:
        dotted = text.str.match(r"^\d+\.").all()  # no country writes the month first with dots
        if (
            (first.max() > 12) == (second.max() > 12)
            and (first != second).any()
            and not (dotted and second.max() <= 12)
        ):
            line = (first != second).idxmax()
            raise InputError(
                f"Line {line}: the dates do not show whether the day or the month comes first in {text[line]!r}. Pass "
                "dayfirst=True or False."
            )
        dayfirst = second.max() <= 12
    if (month := second if dayfirst else first).max() > 12:
        raise InputError(f"Line {month.idxmax()}: {text[month.idxmax()]!r} has no such month. Check dayfirst=.")
    return dayfirst
