"""Wide tables, with a column for each month, day, hour or year, as one row for each value."""

import re
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from evmodels import arguments
from evmodels.errors import InputError
from evmodels.records.cells import MONTH_NAMES, as_numbers, as_text, filled
from evmodels.records.reading.numbers import is_numeric
from evmodels.records.reading.table import Account, Request, Table
from evmodels.records.times.columns import TimeColumns, found_columns, stated_columns
from evmodels.records.values import is_usual_code

VALUE, FLAG = "value", "flag"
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
class _Spread:
    """The part of the time that runs across the table, and its number in each of those columns."""

    part: str
    numbers: dict[str, int]


def as_long(table: Table, request: Request, account: Account) -> tuple[Table, Request] | None:
    """The table with one row for each value, and the request that reads it; or None if it is not wide."""
    if request.wide is False or request.times.time is False:
        return None
    spread = _stated(table, request) if isinstance(request.wide, str) else _found(table, request)
    if spread is None:
        return None
    if (column := request.column) is not None:
        if column in spread.numbers:
            account.doubt(
                f"The table is wide, with a column for each {spread.part}, so {column!r} holds one {spread.part} "
                "alone. Drop column= to read them all, or pass wide=False to confirm it."
            )
        return None
    cells = table.cells
    parts = _time_parts(cells.drop(columns=list(spread.numbers)), spread, request)
    flags = _flags_beside(cells, list(spread.numbers))
    others = [name for name in cells.columns if name not in (*spread.numbers, *flags, *parts.values())]
    first_across = min(map(cells.columns.get_loc, spread.numbers))
    summaries = [name for name in others if cells.columns.get_loc(name) > first_across]
    n_lines, n_across = len(cells), len(spread.numbers)
    rows = np.repeat(np.arange(n_lines), n_across)
    long = cells[[name for name in others if name not in summaries]].iloc[rows]
    long = long.assign(**{role: cells[name].iloc[rows].array for role, name in parts.items()})
    long[spread.part] = np.tile(list(spread.numbers.values()), n_lines)
    long[VALUE] = cells[list(spread.numbers)].to_numpy().ravel()
    if flags:
        long[FLAG] = cells[flags].to_numpy().ravel()
    note = f"The table is wide: each of its {n_lines} lines gives {n_across} rows, one for each {spread.part}."
    unread = [name for name in summaries if (as_text(cells[name]) != "").any()]
    account.notes.append(f"{note} The columns {unread[:5]} were not read." if unread else note)
    long = _in_water_years(long, spread, account)
    long, codes = _without_impossible_days(long, account)
    time = [role for role in ("date", "year", "month", "day", "day_of_year", "hour") if role in (*parts, spread.part)]
    missing = (*(request.missing or ()), *codes) if codes and request.missing != () else request.missing
    unit = table.units.get(next(iter(spread.numbers)))
    request = replace(request, column=VALUE, times=replace(request.times, time=time), missing=missing)
    return replace(table, cells=long, units={VALUE: unit} if unit else {}), request


def _found(table: Table, request: Request) -> _Spread | None:
    if not table.named:
        return _unnamed(table)
    names = [str(name) for name in table.cells.columns]
    months = {name: month for name in names if (month := _month_named(name))}
    if len(months) >= _FEWEST_MONTHS and len(set(months.values())) == len(months):
        return _Spread("month", months)
    for (prefix, _), numbers in _numbered(names).items():
        if _SERIES_PREFIX.match(prefix) or not all(map(_could_hold_values, (table.cells[name] for name in numbers))):
            continue
        part = _part_counted_by(list(numbers.values()))
        if part is not None and _completes(table.cells.drop(columns=list(numbers)), part, request):
            return _Spread(part, numbers)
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
        _time_parts(others, _Spread(part, {}), request)
    except InputError:
        return False
    return True


def _unnamed(table: Table) -> _Spread | None:
    """Without names, only days that run from 1 to 31 beside twelve columns show a wide table for sure."""
    cells, names = table.cells, [str(name) for name in table.cells.columns]
    if len(names) == 2 + _SIZES["month"] and set(as_numbers(cells[names[1]])) == set(range(1, 32)):
        return _Spread("month", {name: place + 1 for place, name in enumerate(names[2:])})
    return None


def hint(numeric: list[str]) -> str:
    """What to pass if these columns could be the months, days or hours of a wide table."""
    for part, size in _SIZES.items():
        if size <= len(numeric) <= size + 2:
            return f" If the table is wide, with a column for each {part}, pass wide={part!r} instead."
    return ""


def _stated(table: Table, request: Request) -> _Spread:
    part = arguments.choice("wide", request.wide, (*_SIZES, "year"))
    found = _found(table, request)
    if found is not None and found.part == part:
        return found
    names = [str(name) for name in table.cells.columns]
    if part == "year":
        raise InputError("wide='year' needs columns named by their years, beside the month and the day.")
    # The columns follow the time: a date or its parts for hours, the year and month for days, and the year for months.
    n_time = {"month": 1, "day": 2}.get(part) or len(_time_parts(table.cells, _Spread(part, {}), request))
    if part == "month" and len(names) > 13 and set(as_numbers(table.cells[names[1]])) >= set(range(1, 29)):
        n_time = 2
    time = request.times.time
    first = max(map(names.index, time)) + 1 if isinstance(time, list) and time else _first_time_column(table) + n_time
    across = [name for name in names[first:] if _could_hold_values(table.cells[name])][: _SIZES[part]]
    if len(across) < _SIZES[part]:
        raise InputError(f"wide={part!r} needs {_SIZES[part]} columns of numbers after the time, not {len(across)}.")
    return _Spread(part, {name: place + (part != "hour") for place, name in enumerate(across)})


def _first_time_column(table: Table) -> int:
    readings = found_columns(table.cells, "")
    return list(table.cells.columns).index(readings[0].names[0]) if readings else 0


def _time_parts(others: pd.DataFrame, spread: _Spread, request: Request) -> dict[str, str]:
    """The column of each other part of the time, by its role."""
    time = request.times.time
    if spread.part == "year":
        reading = next(iter(found_columns(others.assign(year=2000), "")), TimeColumns())
        parts = {role: name for role, name in reading.parts.items() if role != "year"}
        if not parts or reading.date is not None:
            raise InputError("The table has a column for each year, but none for the month or the day of the year.")
        return parts
    if spread.part == "month":
        years = time[:1] if isinstance(time, list) else [_year_column(others)]
        after = others.columns[list(others.columns).index(years[0]) + 1 :][:1].tolist()
        days = [name for name in after if set(as_numbers(others[name]).dropna()) >= set(range(1, 29))]
        return dict(zip(("year", "day"), years + days, strict=False))
    readings = [stated_columns(others, time)] if isinstance(time, list) else found_columns(others, "")
    for reading in readings:
        roles = {"date": reading.date} if reading.date is not None else reading.parts
        if spread.part == "day" and {"year", "month"} <= set(roles):
            return {role: roles[role] for role in ("year", "month")}
        if spread.part == "hour" and {"date", "day", "day_of_year"} & set(roles):
            return {role: name for role, name in roles.items() if role not in ("hour", "minute")}
    raise InputError(f"The table has a column for each {spread.part}, but no clear date for its rows. Pass time=.")


def _year_column(others: pd.DataFrame) -> str:
    for reading in found_columns(others, ""):
        name = reading.parts.get("year", reading.date)
        if name is not None:
            return name
    for name, column in others.items():
        if as_numbers(column).between(1600, 2400).mean() > 0.9:
            return str(name)
    raise InputError("The table has a column for each month, but none of years. Name it with time=.")


def _flags_beside(cells: pd.DataFrame, across: list[str]) -> list[str]:
    """The column after each of the values, if values and flags take turns."""
    names = list(cells.columns)
    places = [names.index(name) for name in across]
    if set(np.diff(places)) != {2} or places[-1] + 1 >= len(names):
        return []
    return [names[place + 1] for place in places]


def _in_water_years(long: pd.DataFrame, spread: _Spread, account: Account) -> pd.DataFrame:
    """Months that run from October to September belong to two calendar years."""
    months = list(spread.numbers.values())
    if spread.part != "month" or months == sorted(months):
        return long
    if sorted(months, key=lambda month: (month - months[0]) % 12) != months:
        return long  # in some other order, such as that of the alphabet
    pairs = as_text(long["year"]).str.extract(r"^(\d{4})\s*[-/–]\s*\d{2,4}$")[0]
    if pairs.notna().any():
        ends = as_numbers(pairs) + 1
    else:
        ends = as_numbers(long["year"])
        account.doubt(
            f"The months start in {MONTH_NAMES[months[0] - 1].title()}, and each line's year was taken as the one in "
            "which they end. If it is the one in which they start, every date is a year early."
        )
    return long.assign(year=(ends - (long["month"] >= months[0]).to_numpy()).to_numpy())


def _without_impossible_days(long: pd.DataFrame, account: Account) -> tuple[pd.DataFrame, list[str]]:
    """The rows less 30 February and its kin; and the code for missing that those hold, if they show one."""
    if "day_of_year" not in long and not {"month", "day"} <= set(long.columns):
        return long, []
    year = as_numbers(long["year"]).to_numpy()
    is_leap = (year % 4 == 0) & ((year % 100 != 0) | (year % 400 == 0))
    if "day_of_year" in long:
        impossible = as_numbers(long["day_of_year"]).to_numpy() > 365 + is_leap
    else:
        month, day = as_numbers(long["month"]).to_numpy(), as_numbers(long["day"]).to_numpy()
        impossible = day > np.select([month == 2, np.isin(month, (4, 6, 9, 11))], [28 + is_leap, 30], 31)
    fillers = long[VALUE][impossible]
    numbers = as_numbers(fillers).dropna().unique()
    codes = [f"{number:.10g}" for number in numbers if is_usual_code(number)]
    if len(numbers) > max(len(codes), 1):
        return long, []  # they hold real values, which the reading of the dates refuses or takes for a model's calendar
    account.drop(impossible.sum(), "days that do not exist")
    if codes:
        account.notes.append(
            f"The days that do not exist hold {', '.join(codes)}, which was taken as the code for missing."
        )
    return long[~impossible], codes
