"""A DataFrame as a table: that of a Parquet file, or an agency's that a user has loaded."""

from dataclasses import replace

import numpy as np
import pandas as pd

from evmodels.records.calendars import holds_dates
from evmodels.records.cells import as_text
from evmodels.records.reading.agencies import agency_of
from evmodels.records.reading.agencies.agency import Agency
from evmodels.records.reading.containers import text, typed
from evmodels.records.reading.table import Account, Request, Table
from evmodels.records.times.axis import with_levels


def needs_its_agency(frame: pd.DataFrame) -> bool:
    """Whether a DataFrame is an agency's table, which would be misread as a plain one."""
    table = Table(with_levels(frame).rename(columns=str))
    return not frame.empty and agency_of(table).is_needed_for(table)


def read(frame: pd.DataFrame, request: Request, account: Account) -> tuple[pd.Series, Agency]:
    """The series, by the rules for any table. An index counts as a column."""
    if holds_dates(frame.index) and frame.index.name is None and "time" not in frame.columns:
        frame = frame.rename_axis("time")
    columns = with_levels(frame)
    cells = pd.DataFrame({str(label): _plain(column, request, account) for label, column in columns.items()})
    dated = [label for label, column in cells.items() if holds_dates(column)]
    if request.times.time is None and holds_dates(frame.index) and len(dated) > 1:
        time = dated[0] if frame.index.name is None else str(frame.index.name)
        request = replace(request, times=replace(request.times, time=time))
    units = frame.attrs.get("units") or {}
    by_column = units if isinstance(units, dict) else dict.fromkeys(cells.columns, units)
    return text.read_table(Table(cells, units=by_column), request, account)


def _plain(column: pd.Series, request: Request, account: Account) -> pd.Series:
    """A column as NumPy's numbers, as times without a zone, or as text."""
    if isinstance(column.dtype, pd.CategoricalDtype):
        column = column.astype(object).infer_objects()
    if isinstance(column.dtype, pd.PeriodDtype):
        return column.dt.to_timestamp()
    if column.dtype.kind == "M":
        times = pd.Series(pd.DatetimeIndex(column), name=column.name)
        return times if times.dt.tz is None else typed.without_zone(times, account)
    if column.dtype.kind in "iu" and not column.hasnans:
        return pd.Series(column.to_numpy(dtype=np.int64))
    if column.dtype.kind in "iuf":
        is_single = column.dtype.kind == "f" and column.dtype.itemsize == np.dtype(np.float32).itemsize
        values = column.to_numpy(dtype=np.float32 if is_single else float, na_value=np.nan)
        return pd.Series(typed.with_exact_codes(values, request.missing))
    kind = pd.api.types.infer_dtype(column, skipna=True)
    if kind == "decimal":
        return column.astype(float)
    if kind == "date":
        return pd.Series(column.where(column.notna(), None).to_numpy().astype("M8[s]"))
    if kind == "bytes":
        column = column.str.decode("utf-8", errors="replace")
    return as_text(column)
