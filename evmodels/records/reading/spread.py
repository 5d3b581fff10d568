"""Recognises a wide table: which part of the time is spread across its columns, and where the rest is."""

import re
from dataclasses import dataclass

import pandas as pd

from evmodels import arguments
from evmodels.errors import InputError
from evmodels.records.cells import MONTH_NAMES, as_numbers, filled
from evmodels.records.reading.numbers import is_numeric
from evmodels.records.reading.table import Request, Table
from evmodels.records.times.columns import TimeColumns, detect_time_columns, stated_columns

_SIZES = {"month": 12, "day": 31, "hour": 24}
_OTHER_MONTH_NAMES = {
    "ene": 1,
    "gen": 1,
    "fev": 2,
    "fév": 2,
    "mär": 3,
    "mrz": 3,
    "mrt": 3,
    "abr": 4,
    "avr": 4,
    "mai": 5,
}
_OTHER_MONTH_NAMES |= {"mei": 5, "mag": 5, "juin": 6, "giu": 6, "juil": 7, "lug": 7, "ago": 8, "aoû": 8, "aou": 8}
_OTHER_MONTH_NAMES |= {"set": 9, "okt": 10, "out": 10, "ott": 10, "dez": 12, "dic": 12, "déc": 12}
_MONTH_ENDING = (
    r"(|t|r?uary?|ch|il|e|y|ust|t?ember|ober|z|i|vier|rier|s|let|t?embre|obre|r?ero|z?o|io|sto|t?iembre|ubre)"
)
_NUMBERED = re.compile(r"(\D*?)(\d{1,4})(:00(?::00)?|00)?(\D*)")
_SERIES_PREFIX = re.compile(r"(?i)^(r|rank|column|s|st|site|station|gauge|member|ens|run|model|x|v|var)[\W_]*$")
_FEWEST_MONTHS, _FEWEST_YEARS = 3, 2


@dataclass(frozen=True)
class Spread:
    """The part of the time that runs across the table, and its number in each of those columns."""

    part: str
    numbers: dict[str, int]


def detect_spread(table: Table, request: Request) -> Spread | None:
    """What the names or the numbers show to run across the table; None if it is not wide."""
    if not table.named:
        return _unnamed(table)
    names = [str(name) for name in table.cells.columns]
    months = {name: month for name in names if (month := _month_named(name))}
    if len(months) >= _FEWEST_MONTHS and len(set(months.values())) == len(months):
        return Spread("month", months)
    for (prefix, _), numbers in _numbered(names).items():
        if _SERIES_PREFIX.match(prefix) or not all(map(_could_hold_values, (table.cells[name] for name in numbers))):
            continue
        part = _part_counted_by(list(numbers.values()))
        if part is not None and _completes(table.cells.drop(columns=list(numbers)), part, request):
            return Spread(part, numbers)
    return None


def _month_named(name: str) -> int | None:
    word = name.lower().rstrip(".")
    known = {short: place + 1 for place, short in enumerate(MONTH_NAMES)} | _OTHER_MONTH_NAMES
    return next((month for short, month in known.items() if re.fullmatch(short + _MONTH_ENDING, word)), None)


def _numbered(names: list[str]) -> dict[tuple[str, str], dict[str, int]]:
    """The names that differ only in a number, grouped by the text around it."""
    groups: dict[tuple[str, str], dict[str, int]] = {}
    for name in names:
        if match := _NUMBERED.fullmatch(name):
            groups.setdefault((match[1], match[4]), {})[name] = int(match[2])
    for numbers in groups.values():
        if len(numbers) > 2 and all(number % 100 == 0 for number in numbers.values()):  # hours as 0100, 0200
            numbers.update({name: number // 100 for name, number in numbers.items()})
    return groups


def _could_hold_values(column: pd.Series) -> bool:
    return is_numeric(column) or filled(column).empty


def _part_counted_by(numbers: list[int]) -> str | None:
    ordered = sorted(numbers)
    if len(ordered) >= _FEWEST_YEARS and ordered[0] > 1600 and ordered[-1] < 2400:
        return "year"
    for part, size in _SIZES.items():
        if ordered == list(range(1, size + 1)) or (part == "hour" and ordered == list(range(size))):
            return part
    return None


def _completes(others: pd.DataFrame, part: str, request: Request) -> bool:
    try:
        time_parts(others, Spread(part, {}), request)
    except InputError:
        return False
    return True


def _unnamed(table: Table) -> Spread | None:
    """Without names, only days that run from 1 to 31 beside twelve columns show a wide table for sure."""
    cells, names = table.cells, [str(name) for name in table.cells.columns]
    if len(names) == 2 + _SIZES["month"] and set(as_numbers(cells[names[1]])) == set(range(1, 32)):
        return Spread("month", {name: place + 1 for place, name in enumerate(names[2:])})
    return None


def hint(numeric: list[str]) -> str:
    """What to pass if these columns could be the months, days or hours of a wide table."""
    for part, size in _SIZES.items():
        if size <= len(numeric) <= size + 2:
            return f" If the table is wide, with a column for each {part}, pass wide={part!r} instead."
    return ""


def stated_spread(table: Table, request: Request) -> Spread:
    """The columns of the part that the user names with ``wide=``."""
    part = arguments.choice("wide", request.wide, (*_SIZES, "year"))
    detected = detect_spread(table, request)
    if detected is not None and detected.part == part:
        return detected
    names = [str(name) for name in table.cells.columns]
    if part == "year":
        raise InputError("wide='year' needs columns named by their years, beside the month and the day.")
    # The columns follow the time: a date or its parts for hours, the year and month for days, and the year for months.
    n_time = {"month": 1, "day": 2}.get(part) or len(time_parts(table.cells, Spread(part, {}), request))
    if part == "month" and len(names) > 13 and set(as_numbers(table.cells[names[1]])) >= set(range(1, 29)):
        n_time = 2
    time = request.times.time
    first = max(map(names.index, time)) + 1 if isinstance(time, list) and time else _first_time_column(table) + n_time
    across = [name for name in names[first:] if _could_hold_values(table.cells[name])][: _SIZES[part]]
    if len(across) < _SIZES[part]:
        raise InputError(f"wide={part!r} needs {_SIZES[part]} columns of numbers after the time, not {len(across)}.")
    return Spread(part, {name: place + (part != "hour") for place, name in enumerate(across)})


def _first_time_column(table: Table) -> int:
    readings = detect_time_columns(table.cells, "")
    return list(table.cells.columns).index(readings[0].names[0]) if readings else 0


def time_parts(others: pd.DataFrame, spread: Spread, request: Request) -> dict[str, str]:
    """The column of each other part of the time, by its role."""
    time = request.times.time
    if spread.part == "year":
        reading = next(iter(detect_time_columns(others.assign(year=2000), "")), TimeColumns())
        parts = {role: name for role, name in reading.parts.items() if role != "year"}
        if not parts or reading.date is not None:
            raise InputError("The table has a column for each year, but none for the month or the day of the year.")
        return parts
    if spread.part == "month":
        years = time[:1] if isinstance(time, list) else [_year_column(others)]
        after = others.columns[list(others.columns).index(years[0]) + 1 :][:1].tolist()
        days = [name for name in after if set(as_numbers(others[name]).dropna()) >= set(range(1, 29))]
        return dict(zip(("year", "day"), years + days, strict=False))
    readings = [stated_columns(others, time)] if isinstance(time, list) else detect_time_columns(others, "")
    for reading in readings:
        roles = {"date": reading.date} if reading.date is not None else reading.parts
        if spread.part == "day" and "date" in roles:
            return roles
        if spread.part == "day" and {"year", "month"} <= set(roles):
            return {role: roles[role] for role in ("year", "month")}
        if spread.part == "hour" and {"date", "day", "day_of_year"} & set(roles):
            return {role: name for role, name in roles.items() if role not in ("hour", "minute")}
    raise InputError(f"The table has a column for each {spread.part}, but no clear date for its rows. Pass time=.")


def _year_column(others: pd.DataFrame) -> str:
    for reading in detect_time_columns(others, ""):
        name = reading.parts.get("year", reading.date)
        if name is not None:
            return name
    for name, column in others.items():
        if as_numbers(column).between(1600, 2400).mean() > 0.9:
            return str(name)
    raise InputError("The table has a column for each month, but none of years. Name it with time=.")
