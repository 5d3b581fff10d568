"""From a table to one series: its rows, its column, its times and its values."""

import re
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from evmodels.errors import InputError, SeveralColumnsError
from evmodels.records.cells import BLANKS, as_text, filled, place_of, share_matching
from evmodels.records.reading import choosing, flags, spread, wide
from evmodels.records.reading.agencies.agency import Agency
from evmodels.records.reading.labels import SERIES_NAME, flag_columns, is_flag_name
from evmodels.records.reading.numbers import is_numeric, parse_numbers
from evmodels.records.reading.shared_times import one_series
from evmodels.records.reading.table import OTHER_LAYOUT, Account, Request, Table
from evmodels.records.times.axis import TimeAxis, column_axis

_TOTAL = (
    r"(?i)(grand |sub)?(total\w*|sum(me|a)?|gesamt\w*|mean|mittel\w*|average|max(imum)?|min(imum)?|count)s?( \w+)?:?"
)
_TIME_NAME = re.compile(r"(?i)date|datum|fecha|^data$|^time$|timestamp|^zeit")
_STAMP = re.compile(
    r"(1[6-9]|20)\d\d(\D?)(0[1-9]|1[0-2])\2([0-2]\d|3[01])[^\d.,]+\d\d.*"
)  # a date and some time of day
_FEWEST_SUMMED = 5  # with fewer values, one could be the sum of the others by chance
_FOOTER_ROWS = 5
_FEWEST_CONSTANT = 5  # fewer values could be equal by chance


def series_of(table: Table, agency: Agency, request: Request, account: Account) -> pd.Series:
    """The one series that the request names. Every row of the table ends in it or in the account."""
    table, request = _narrowed(table, agency, request, account)
    table, request = wide.as_long(table, request, account) or (table, request)
    axis = column_axis(table.cells, request.column, request.times)
    time = [] if axis is None else list(axis.columns)
    column = request.column or _only_value_column(table, time, agency)
    if axis is None:
        _check_for_lost_times(table, column, request, account)
        cells, index = _without_totals(table.cells, account), None
    else:
        account.notes += axis.notes
        if len(time) > 1:
            account.notes.append(f"The times are those of the columns {time}.")
        cells, index = _dated_rows(table.cells, column, axis, account)

    numbers = parse_numbers(cells[column], table.separator, request.decimal, request.missing or ())
    if numbers.n_traces:
        account.notes.append(f"{numbers.n_traces} values are marked as a trace, and were read as 0.")
    kept = ~_is_a_sum(numbers.values)
    account.drop((~kept).sum(), "rows of totals")
    rows, index = replace(table, cells=cells[kept].reset_index(drop=True)), None if index is None else index[kept]
    values = pd.Series(numbers.values[kept], name=column)
    values, glued_unit = flags.without_glued_flags(
        values, numbers.flags[kept], table.preamble, agency, request, account
    )
    values = agency.screen(values, rows, request, account)
    flag_names = _flag_columns(rows, column, time, agency)
    values = flags.without_flagged(values, rows.cells[flag_names], table.preamble, agency, request, account)
    values = flags.without_codes(values, table.preamble, agency, request, account)

    series = pd.Series(values.to_numpy(), index, name=column)
    attrs = agency.attrs(series, rows, account)
    others = rows.cells.drop(columns=[column, *time, *flag_names])
    series = one_series(series, others, time, agency.label_columns, request.duplicates, account)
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
        raise InputError(
            f"The file has no column of numbers besides its times, among {choosing.listed(table.cells)}. {OTHER_LAYOUT}"
        )
    if len(names) > 1:
        raise SeveralColumnsError(
            f"The file has the numeric columns {choosing.listed(names)}. Choose one with column=.{spread.hint(names)}",
            names,
        )
    _check_for_lost_values(table.cells.drop(columns=time), names[0])
    return names[0]


def _check_for_lost_values(cells: pd.DataFrame, column: str) -> None:
    """Where the column of values is empty, the only numbers left may be the station's."""
    if len(cells) < _FEWEST_CONSTANT or filled(cells[column]).nunique() > 1:
        return
    empty = [name for name in cells if not is_flag_name(str(name)) and filled(cells[name]).empty]
    if empty and as_text(cells[column]).nunique() == 1:
        raise InputError(
            f"The column {empty[0]!r} is empty, and {column!r} is {as_text(cells[column]).iloc[0]} in every row, as a "
            f"station's number would be. If those are the values, pass column={column!r}."
        )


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
        unexplained = as_text(cells[column][~dated])[~is_blank & ~_is_total(cells[~dated])]
        if is_numeric(unexplained):
            account.doubt(
                f"{len(unexplained)} rows under the table have no time and were left out, the first with the value "
                f"{unexplained.iloc[0]!r}. If they are observations, give them a date."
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
    if totals.any() and _is_total(cells[:-_FOOTER_ROWS].tail(1000)).any():  # a label of ordinary rows, as "total loss"
        return cells
    account.drop(totals.sum(), "rows of totals")
    return cells[~totals]


def _is_a_sum(values: np.ndarray) -> np.ndarray:
    """A first or last value that is the sum of all the others is their total, whatever it is called."""
    is_sum, present = np.zeros(len(values), dtype=bool), np.flatnonzero(~np.isnan(values))
    if np.count_nonzero(values[present]) > _FEWEST_SUMMED and len(np.unique(values[present])) > _FEWEST_SUMMED:
        ends = present[[0, -1]]
        is_sum[ends] = np.isclose(2 * values[ends], values[present].sum(), rtol=1e-6, atol=0) & (values[ends] > 0)
    return is_sum


def _check_for_lost_times(table: Table, column: str, request: Request, account: Account) -> None:
    """A column that is named for time or looks like it, and was not read as such, must not pass in silence."""
    others = table.cells.drop(columns=column)
    names = [name for name in others if _TIME_NAME.search(str(name)) or share_matching(others[name], _STAMP) == 1]
    if names and request.times.time is not False and len(cells := filled(table.cells[names[0]])):
        account.doubt(
            f"The column {names[0]!r}, with cells such as {cells.iloc[0]!r}, could not be read as times, so the series "
            f"is undated. Pass time={names[0]!r} with its date_format=, or time=False to confirm that."
        )


def _units_in(name: str) -> str | None:
    bracket = re.search(r"[(\[]([^()\[\]]*[^\d()\[\]][^()\[\]]*)[)\]]$", str(name))
    return bracket[1] if bracket else None
