"""From a table to one series: its rows, its column, its times and its values."""

import re
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from evmodels.errors import InputError
from evmodels.records.cells import BLANKS, as_text, place_of
from evmodels.records.reading import choosing, flags, spread, wide
from evmodels.records.reading.agencies.agency import Agency
from evmodels.records.reading.labels import SERIES_NAME, flag_columns, is_flag_name
from evmodels.records.reading.numbers import parse_numbers
from evmodels.records.reading.shared_times import one_series
from evmodels.records.reading.table import Account, Request, Table
from evmodels.records.times.axis import TimeAxis, column_axis

_TOTAL = r"(?i)(grand )?(total|sum|mean|average|max|min|count)s?:?"
_FOOTER_ROWS = 5


def series_of(table: Table, agency: Agency, request: Request, account: Account) -> pd.Series:
    """The one series that the request names. Every row of the table ends in it or in the account."""
    table, request = _narrowed(table, agency, request, account)
    table, request = wide.as_long(table, request, account) or (table, request)
    axis = column_axis(table.cells, request.column, request.times)
    time = [] if axis is None else list(axis.columns)
    column = request.column or _only_value_column(table, time, agency)
    if axis is None:
        cells, index = _without_totals(table.cells, account), None
    else:
        account.notes += axis.notes
        if len(time) > 1:
            account.notes.append(f"The times are those of the columns {time}.")
        cells, index = _dated_rows(table.cells, column, axis, account)

    numbers = parse_numbers(cells[column], table.separator, request.decimal, request.missing or ())
    rows = replace(table, cells=cells.reset_index(drop=True))
    values = pd.Series(numbers.values, name=column)
    values, glued_unit = flags.without_glued_flags(values, numbers.flags, table.preamble, agency, request, account)
    values = agency.screen(values, rows, request, account)
    flag_names = _flag_columns(rows, column, time, agency)
    values = flags.without_flagged(values, rows.cells[flag_names], table.preamble, agency, request, account)
    values = flags.without_codes(values, table.preamble, agency, request, account)

    series = pd.Series(values.to_numpy(), index, name=column)
    attrs = agency.attrs(series, rows, account)
    others = rows.cells.drop(columns=[column, *time, *flag_names])
    series = one_series(series, others, time, request.duplicates, account)
    units = agency.units(rows, column, account) or numbers.currency or glued_unit or _units_in(column)
    series.attrs = {**series.attrs, "units": units, **attrs}
    return series


def _flag_columns(table: Table, column: str, time: list[Any], agency: Agency) -> list[str]:
    """Where a table has one column of values, all its flags speak of that, wherever they stand."""

    def usual(names: list[str], column: str) -> list[str]:
        beside, named_so = (
            flag_columns(names, column),
            [name for name in names if is_flag_name(name) and not SERIES_NAME.search(name)],
        )
        if set(named_so) <= {*beside, column} or choosing.value_columns(table.cells, time, agency.bookkeeping) != [
            column
        ]:
            return beside
        return [name for name in names if name in (*beside, *named_so) and name != column]

    return [name for name in agency.flag_columns(table, column, usual) if name not in time]


def _narrowed(table: Table, agency: Agency, request: Request, account: Account) -> tuple[Table, Request]:
    """The selected rows, and the request in the table's own names."""
    cells, column = choosing.selected(table.cells, request.select, account), request.column
    if column is not None and choosing.matching_name(cells.columns, column) is None:
        # In a long table, what a user calls a column is a label of its rows.
        name = choosing.column_with(cells, column) if not str(column).isdecimal() else None
        if name is not None:
            cells, column = choosing.selected(cells, {name: column}, account), None
    column = agency.default_column(table) if column is None else choosing.named_column(cells, column, "column")
    time: Any = request.times.time
    if time is None or time is True:
        time = agency.time_columns(table)
    elif time is not False:
        time = [choosing.named_column(cells, name, "time") for name in ([time] if isinstance(time, str) else time)]
    return replace(table, cells=cells), replace(request, column=column, times=replace(request.times, time=time))


def _only_value_column(table: Table, time: list[Any], agency: Agency) -> str:
    names = choosing.value_columns(table.cells, time, agency.bookkeeping)
    if not names:
        raise InputError(f"The file has no column of numbers besides its times, among {choosing.listed(table.cells)}.")
    if len(names) > 1:
        raise InputError(
            f"The file has the numeric columns {choosing.listed(names)}. Choose one with column=.{spread.hint(names)}"
        )
    return names[0]


def _dated_rows(cells: pd.DataFrame, column: str, axis: TimeAxis, account: Account) -> tuple[pd.DataFrame, pd.Index]:
    """Rows without a time are dropped if they hold no value or follow the table; otherwise they are an error."""
    dated = np.asarray(axis.index.notna())
    if not dated.all():
        times = as_text(cells[axis.columns[0]][~dated])
        is_last = dated.any() & (np.flatnonzero(~dated) > np.flatnonzero(dated).max(initial=-1))
        is_footer = is_last & ~times.str.match(r"\d").to_numpy(dtype=bool) & _is_labelled(cells[~dated], times)
        is_blank = as_text(cells[column][~dated]).str.lower().isin(BLANKS).to_numpy()
        if (wrong := ~is_footer & ~is_blank).any():
            text = " ".join(as_text(cells[name][~dated]).iloc[wrong.argmax()] for name in axis.columns).strip()
            raise InputError(
                f"{place_of(times, times.index[wrong.argmax()])}: cannot read the time {text!r} ({wrong.sum()} such "
                "rows). Mend it, pass date_format=, or pass time=False to ignore the times."
            )
        account.drop((~dated).sum(), "rows without a time")
    index = axis.index[dated]
    return cells[dated], index.astype(int) if axis.whole_years else index


def _is_labelled(rows: pd.DataFrame, times: pd.Series) -> np.ndarray:
    """Whether each row under the table could be a total: it has a word, or it stands alone."""
    return (times != "").to_numpy() | _is_total(rows) | (len(rows) == 1)


def _is_total(rows: pd.DataFrame) -> np.ndarray:
    return rows.apply(lambda column: as_text(column).str.fullmatch(_TOTAL)).any(axis=1).to_numpy(dtype=bool)


def _without_totals(cells: pd.DataFrame, account: Account) -> pd.DataFrame:
    """Without dates, only its label marks a row as no observation."""
    totals = np.zeros(len(cells), dtype=bool)
    totals[-_FOOTER_ROWS:] = _is_total(cells.tail(_FOOTER_ROWS))
    account.drop(totals.sum(), "rows of totals")
    return cells[~totals]


def _units_in(name: str) -> str | None:
    bracket = re.search(r"[(\[]([^()\[\]]*[^\d()\[\]][^()\[\]]*)[)\]]$", str(name))
    return bracket[1] if bracket else None
