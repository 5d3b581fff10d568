"""Wide tables, with a column for each month, day, hour or year, as one row for each value."""

from dataclasses import replace

import numpy as np
import pandas as pd

from evmodels.errors import InputError
from evmodels.records.cells import MONTH_NAMES, as_numbers, as_text
from evmodels.records.reading.spread import Spread, detect_spread, stated_spread, time_parts
from evmodels.records.reading.table import Account, Request, Table
from evmodels.records.times.axis import column_axis
from evmodels.records.times.parts import month_numbers
from evmodels.records.times.water_years import WATER_YEAR_NAME, calendar_years
from evmodels.records.values import is_usual_code

VALUE, FLAG = "value", "flag"


def as_long(table: Table, request: Request, account: Account) -> tuple[Table, Request] | None:
    """The table with one row for each value, and the request that reads it; or None if it is not wide."""
    if request.wide is False or request.times.time is False:
        return None
    spread = stated_spread(table, request) if isinstance(request.wide, str) else detect_spread(table, request)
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
    parts = time_parts(cells.drop(columns=list(spread.numbers)), spread, request)
    if spread.part == "day" and "date" in parts:
        cells, parts = _with_months(cells, parts["date"], request), {"year": "year", "month": "month"}
    if {"year", "month"} <= set(parts):
        cells = _with_calendar_years(cells, parts["year"], parts["month"])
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


def _with_months(cells: pd.DataFrame, date: str, request: Request) -> pd.DataFrame:
    """The table with the year and the month of each line, in place of the date that stands for that month."""
    axis = column_axis(cells, None, replace(request.times, time=[date]))
    if axis is None or axis.whole_years:
        raise InputError(
            f"The table has a column for each day, but {date!r} names no month. Name the months with time=."
        )
    return cells.drop(columns=date).assign(year=np.asarray(axis.index.year), month=np.asarray(axis.index.month))


def _with_calendar_years(cells: pd.DataFrame, year: str, month: str) -> pd.DataFrame:
    """The table with the calendar's year on each line, if that is a month of a numbered water year."""
    if not WATER_YEAR_NAME.search(str(year)) or (years := as_numbers(cells[year])).isna().all():
        return cells
    return cells.assign(**{year: calendar_years(year, years, month_numbers(cells[month]))})


def _flags_beside(cells: pd.DataFrame, across: list[str]) -> list[str]:
    """The column after each of the values, if values and flags take turns."""
    names = list(cells.columns)
    places = [names.index(name) for name in across]
    if set(np.diff(places)) != {2} or places[-1] + 1 >= len(names):
        return []
    return [names[place + 1] for place in places]


def _in_water_years(long: pd.DataFrame, spread: Spread, account: Account) -> pd.DataFrame:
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
