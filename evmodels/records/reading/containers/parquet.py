"""Parquet, as a table whose cells keep their numbers and dates."""

import io
from typing import Any

import pandas as pd

from evmodels.errors import InputError
from evmodels.records.reading import sources
from evmodels.records.reading.agencies.agency import Agency
from evmodels.records.reading.containers import frame
from evmodels.records.reading.table import Account, Request, check_width

_CELL_BYTES = 8  # in memory, however well the file packs its cells
_LISTED_FLAGS = "qualifier"  # the USGS gives each value a list of words


def is_parquet(raw: bytes) -> bool:
    """Whether these are the bytes of Parquet. A text may start with the same letters."""
    return raw.startswith(b"PAR1") and (raw.endswith(b"PAR1") or raw[4:5] == b"\x15")


def read(raw: bytes, name: str, request: Request, account: Account) -> tuple[pd.Series, Agency]:
    """The series, by the rules for any table. An index counts as a column."""
    rows = _loaded(raw, name, account)
    if rows.empty:
        raise InputError(f"{name} holds no values. Check that it is the right file.")
    return frame.read(rows, request, account)


def _loaded(raw: bytes, name: str, account: Account) -> pd.DataFrame:
    import pyarrow as pa
    import pyarrow.parquet as pq

    try:
        metadata = pq.read_metadata(io.BytesIO(raw))
        _check_limits(metadata, name)
        schema = metadata.schema.to_arrow_schema()
        flat = [field.name for field in schema if not pa.types.is_nested(field.type)]
        wanted = [field.name for field in schema if field.name in (*flat, _LISTED_FLAGS)]
        nested = [field.name for field in schema if field.name not in wanted]
        if nested:
            account.notes.append(f"The columns {nested[:5]} hold lists or records, and were not read.")
        # As a dictionary, a text that repeats is held once. Through pandas, periods keep their type.
        return pd.read_parquet(io.BytesIO(raw), engine="pyarrow", columns=wanted, read_dictionary=flat)
    except InputError:
        raise
    except (pa.ArrowException, OSError, ValueError, KeyError, TypeError) as error:
        raise InputError(f"{name} is not a readable Parquet file ({error}). Check that it is whole.") from None


def _check_limits(metadata: Any, name: str) -> None:
    check_width(metadata.num_columns)
    stored = sum(metadata.row_group(group).total_byte_size for group in range(metadata.num_row_groups))
    sources.check_size(max(stored, metadata.num_rows * metadata.num_columns * _CELL_BYTES), name)
