"""Parquet, as a table whose cells keep their numbers and dates."""

import io
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from evmodels.errors import InputError
from evmodels.records.calendars import holds_dates
from evmodels.records.cells import as_text
from evmodels.records.reading import sources
from evmodels.records.reading.agencies.agency import Agency
from evmodels.records.reading.containers import text, typed
from evmodels.records.reading.table import Account, Request, Table, check_width
from evmodels.records.times.axis import with_levels

_CELL_BYTES = 8  # in memory, however well the file packs its cells


def is_parquet(raw: bytes) -> bool:
    """Whether these are the bytes of Parquet. A text may start with the same letters."""
    return raw.startswith(b"PAR1") and (raw.endswith(b"PAR1") or raw[4:5] == b"\x15")


def read(raw: bytes, name: str, request: Request, account: Account) -> tuple[pd.Series, Agency]:
    """The series, by the rules for any table. An index counts as a column."""
    frame = _loaded(raw, name, account)
    if frame.empty:
        raise InputError(f"{name} holds no values. Check that it is the right file.")
    if holds_dates(frame.index) and frame.index.name is None and "time" not in frame.columns:
        frame.index.name = "time"
    columns = with_levels(frame)
    cells = pd.DataFrame({str(label): _plain(column, request, account) for label, column in columns.items()})
    dated = [label for label, column in cells.items() if holds_dates(column)]
    if request.times.time is None and holds_dates(frame.index) and len(dated) > 1:
        time = dated[0] if frame.index.name is None else str(frame.index.name)
        request = replace(request, times=replace(request.times, time=time))
    units = frame.attrs.get("units") or {}
    by_column = units if isinstance(units, dict) else dict.fromkeys(cells.columns, units)
    return text.read_table(Table(cells, units=by_column), request, account)


def _loaded(raw: bytes, name: str, account: Account) -> pd.DataFrame:
    import pyarrow as pa
    import pyarrow.parquet as pq

    try:
        metadata = pq.read_metadata(io.BytesIO(raw))
        _check_limits(metadata, name)
        schema = metadata.schema.to_arrow_schema()
        nested = [field.name for field in schema if pa.types.is_nested(field.type)]
        flat = [field.name for field in schema if field.name not in nested]
        if nested:
            account.notes.append(f"The columns {nested[:5]} hold lists or records, and were not read.")
        # As a dictionary, a text that repeats is held once. Through pandas, periods keep their type.
        return pd.read_parquet(io.BytesIO(raw), engine="pyarrow", columns=flat, read_dictionary=flat)
    except InputError:
        raise
    except (pa.ArrowException, OSError, ValueError, KeyError, TypeError) as error:
        raise InputError(f"{name} is not a readable Parquet file ({error}). Check that it is whole.") from None


def _check_limits(metadata: Any, name: str) -> None:
    check_width(metadata.num_columns)
    stored = sum(metadata.row_group(group).total_byte_size for group in range(metadata.num_row_groups))
    sources.check_size(max(stored, metadata.num_rows * metadata.num_columns * _CELL_BYTES), name)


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
