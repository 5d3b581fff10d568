"""A user's series with its time axis, whether that is in its index or in the table that it came with."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from evmodels.errors import InputError, collected
from evmodels.records.alignment import holds_reordered, rows_by_label
from evmodels.records.calendars import holds_dates
from evmodels.records.times.axis import TimeAxis, TimeOptions, index_axis, table_axis, with_levels
from evmodels.records.values import as_frame, as_series, is_labelled

_MAX_ANNUAL_VALUES = 600
_CALENDAR_YEARS = (1600, 2200)


@dataclass(frozen=True)
class DatedSeries:
    """Checked values, row by row as they were passed.

    Attributes
    ----------
    labelled : bool
        Whether the series brought its own index.
    table : DataFrame or None
        The other columns of each row, which may tell apart rows that share a time.
    """

    series: pd.Series
    labelled: bool
    axis: TimeAxis | None = None
    table: pd.DataFrame | None = None
    cautions: tuple[str, ...] = ()


def dated_series(y: Any, data: Any = None, *, guess_years: bool = False) -> DatedSeries:
    """From a series, a column of `data`, or a table that holds one column of values besides its times."""
    if isinstance(y, DatedSeries):
        return y
    if isinstance(y, pd.DataFrame | dict | xr.Dataset) and as_frame(y, "y").shape[1] > 1:
        return table_series(as_frame(y, "y"), guess_years=guess_years, offers_options=False)
    dated = DatedSeries(as_series(y, data), is_labelled(y) or isinstance(y, str))
    index = dated.series.index
    try:
        if isinstance(y, str):
            dated = _in_table(dated, as_frame(data), y)
        elif isinstance(index, pd.MultiIndex):
            dated = _in_table(dated, pd.DataFrame(index=index), "")
        else:
            dated = replace(dated, axis=_own_axis(y, index, guess_years))
        return with_times_of(dated, data, guess_years) if dated.axis is None else dated
    except InputError as error:
        return _undated(dated, error)


def has_index_of_years(y: Any) -> bool:
    """Whether an index holds years, though it may have no name that says so."""
    if not isinstance(y, pd.Series | pd.DataFrame | xr.DataArray):
        y = getattr(y, "series", y)  # what `censor` returns holds its series
    index = y.get_index(y.dims[0]) if isinstance(y, xr.DataArray) and y.ndim == 1 else getattr(y, "index", None)
    if not isinstance(index, pd.Index) or index.dtype.kind not in "iuf" or not len(index) or (index % 1 != 0).any():
        return False
    first, last = _CALENDAR_YEARS
    return index.nunique() < _MAX_ANNUAL_VALUES and first < index.min() <= index.max() < last


def with_times_of(dated: DatedSeries, data: Any, guess_years: bool = False) -> DatedSeries:
    """An undated series, at the times of its rows in `data` if that has any."""
    if guess_years and (axis := index_axis(dated.series.index, True)) is not None:
        return replace(dated, axis=axis)
    if data is None or index_axis(dated.series.index, True) is not None:
        return dated
    table = as_frame(data)
    try:
        with collected():  # such doubts are raised where the table's columns are used
            rows = rows_by_label(dated.series, dated.labelled, table, is_labelled(data))
    except InputError:
        return dated
    if (
        rows is None
        and len(table) == len(dated.series)
        and not (dated.labelled and holds_reordered(table, dated.series))
    ):
        rows = np.arange(len(table))
    if rows is None or (rows < 0).any():
        return dated
    return _in_table(dated, table.iloc[rows], dated.series.name if dated.series.name in table.columns else "")


def table_series(
    table: pd.DataFrame,
    column: Any = None,
    options: TimeOptions | None = None,
    *,
    guess_years: bool = False,
    offers_options: bool = True,
) -> DatedSeries:
    """One column of a table; by default the only numeric one that is not part of the time."""
    if column is not None and column not in table.columns:
        raise InputError(f"The table has no column {column!r}. Choose column= from {list(table.columns)}.")
    axis = table_axis(table, column, options, insist=offers_options)
    if column is None:
        others = [name for name in table.columns if axis is None or name not in axis.columns]
        numeric = [name for name in others if table[name].dtype.kind in "iuf"] or others
        if len(numeric) != 1:
            remedy = "Name the values with column=." if offers_options else "Pass a single column, with its dates."
            raise InputError(f"y must be one series of numbers, and has the columns {list(table.columns)}. {remedy}")
        column = numeric[0]
    series = as_series(table[column])
    if axis is None and guess_years and (options is None or options.time is None):
        axis = index_axis(table.index, True)
    return DatedSeries(series, True, axis, with_levels(table).drop(columns=column))


def _own_axis(y: Any, index: pd.Index, guess_years: bool) -> TimeAxis | None:
    """The times in the index; or in a DataArray, in another coordinate along its dimension."""
    axis = index_axis(index, guess_years)
    if axis is None and isinstance(y, xr.DataArray):
        along = {name: np.ravel(coord) for name, coord in y.coords.items() if coord.size == len(index)}
        return table_axis(pd.DataFrame(along), "", insist=False) if along else None
    return axis


def _in_table(dated: DatedSeries, table: pd.DataFrame, value: Any) -> DatedSeries:
    axis = table_axis(table, value, insist=False)
    valid = dated.series.notna().to_numpy()
    if axis is not None and not holds_dates(table.index) and (undated := int(axis.index[valid].isna().sum())):
        raise InputError(f"{undated} values have no time in {list(axis.columns)}.")
    return replace(dated, axis=axis, table=with_levels(table).drop(columns=value, errors="ignore"))


def _undated(dated: DatedSeries, error: InputError) -> DatedSeries:
    """Times that cannot be read need not matter, as with annual maxima; but the user must know."""
    cause = str(error).split(". ")[0].rstrip(".")
    caution = (
        f"The times could not be read, so the values were taken as undated, in the order of their rows. {cause}. To "
        "use the times, convert them with pd.to_datetime, drop any row without one, and make them the index."
    )
    return replace(dated, axis=None, cautions=(caution,))
