"""A file's bytes: their size, their container and their encoding."""

import codecs
import csv
import datetime
import gzip
import io
import zipfile
import zlib
from itertools import islice
from pathlib import Path
from typing import Any

import pandas as pd
import xarray as xr

from evmodels.errors import InputError
from evmodels.records.cells import NUMBER
from evmodels.records.values import as_series

MOST_BYTES = 256 * 2**20
"""Ten times a century of hourly values."""
_MOST_VALUES = 20_000_000
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def _too_large(path: Path) -> InputError:
    return InputError(
        f"{path.name} holds more than the limit of {MOST_BYTES // 2**20} MB. Cut it down to the time and value columns."
    )


def read_bytes(path: Path) -> bytes:
    """The contents, unzipped if they are gzipped."""
    if not path.is_file():
        raise InputError(f"There is no file {path}. Check the path.")
    if path.stat().st_size > MOST_BYTES:
        raise _too_large(path)
    try:
        raw = path.read_bytes()
        if raw[:2] == b"\x1f\x8b":
            raw = gzip.GzipFile(fileobj=io.BytesIO(raw)).read(MOST_BYTES + 1)
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"Cannot read {path.name} ({error}). Check that the file is whole and readable.") from None
    if len(raw) > MOST_BYTES:
        raise _too_large(path)
    if raw[:4] == b"\xd0\xcf\x11\xe0":
        raise InputError(f"{path.name} is in the old xls format, or has a password. Save it as xlsx or CSV.")
    return raw


def is_netcdf(raw: bytes) -> bool:
    """Whether these are the bytes of netCDF, classic or on HDF5."""
    return raw[:4] in (b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF")


def decode(raw: bytes, encoding: str | None, notes: list[str]) -> str:
    """The text, by its byte-order mark, or else as UTF-8, or else as Windows-1252."""
    if encoding is None:
        encoding = next((name for mark, name in _MARKS.items() if raw.startswith(mark)), None)
    if encoding is None and raw[:2000].count(0) > len(raw[:2000]) / 3:
        encoding = "utf-16-le" if raw[1] == 0 else "utf-16-be"
    try:
        text = raw.decode(encoding or "utf-8")
    except (UnicodeDecodeError, LookupError) as error:
        if encoding is not None:
            raise InputError(f"The file is not {encoding} text ({error}). Pass the right encoding=.") from None
        text = raw.decode("cp1252", errors="replace")
        notes.append("The file is not UTF-8, and was read as Windows-1252. If names look wrong, pass encoding=.")
    if "\0" in text.rstrip("\0"):
        raise InputError("The file is not text, xlsx or netCDF. Save it as one of those.")
    return text.lstrip("\ufeff").rstrip("\0\x1a").replace("\r\n", "\n").replace("\r", "\n")


def workbook_text(raw: bytes, path: Path, sheet: str | None) -> str:
    """A sheet as tab-separated text, so that one reader finds the table in both."""
    import openpyxl

    try:
        if sum(item.file_size for item in zipfile.ZipFile(io.BytesIO(raw)).infolist()) > MOST_BYTES:
            raise _too_large(path)
        book = openpyxl.load_workbook(io.BytesIO(raw), read_only=True, data_only=True)
        filled = [page.title for page in book.worksheets if _holds_numbers(page)]
    except InputError:
        raise
    except Exception as error:  # openpyxl lets through whatever its zip and XML parsers raise
        raise InputError(
            f"{path.name} is not a readable xlsx workbook ({error}). Unzip it, or save it again."
        ) from None
    if sheet not in filled and (sheet is not None or len(filled) != 1):
        raise InputError(f"The workbook has data on the sheets {filled}. Choose one with sheet=.")
    out = io.StringIO()
    page = book[sheet or filled[0]]
    page.reset_dimensions()  # some writers record a wrong size, which would cut the table short
    csv.writer(out, delimiter="\t", lineterminator="\n").writerows(
        map(_cell_text, row) for row in page.iter_rows(values_only=True)
    )
    return out.getvalue()


def _holds_numbers(page: Any) -> bool:
    """Whether a sheet could be a table, and is not just notes."""
    rows = (row for row in page.iter_rows(values_only=True) if any(NUMBER.fullmatch(_cell_text(x)) for x in row))
    return len(list(islice(rows, 2))) == 2


def _cell_text(value: Any) -> str:
    if isinstance(value, datetime.datetime):
        return f"{value + datetime.timedelta(milliseconds=500):%Y-%m-%d %H:%M:%S}"
    return "" if value is None else " ".join(str(value).split())


def netcdf_series(raw: bytes, column: str | None) -> pd.Series:
    """One variable that runs along a single dimension. Fill values and scale factors are applied."""
    try:
        dataset = xr.open_dataset(
            io.BytesIO(raw), engine="h5netcdf" if raw[0] == 0x89 else "scipy", decode_timedelta=False
        )
    except (OSError, ValueError, TypeError, IndexError) as error:
        raise InputError(f"Cannot read this netCDF file ({error}). Save it again as netCDF-4.") from None
    with dataset:
        names = [
            name
            for name, x in dataset.data_vars.items()
            if x.size > 1 and x.dtype.kind in "iuf" and not str(name).endswith(("bnds", "bounds"))
        ]
        if column not in names and (column is not None or len(names) != 1):
            raise InputError(f"The file has the variables {names}. Choose one with column=.")
        variable = dataset[column or names[0]]
        if variable.size > _MOST_VALUES:
            raise InputError(
                f"The variable has {variable.size} values, above the limit of {_MOST_VALUES}. Select one site, or use "
                "fit_grid."
            )
        return as_series(variable.load(), argument=str(variable.name))
