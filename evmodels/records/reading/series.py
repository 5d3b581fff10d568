"""From a file to a dated Series, with an account of what was read."""

import logging
import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from evmodels.options import checks_flags
from evmodels.records.reading import sources
from evmodels.records.reading.agencies.agency import Agency
from evmodels.records.reading.containers import archive, frame, netcdf, parquet, text, workbook
from evmodels.records.reading.report import report_of
from evmodels.records.reading.table import Account, Request
from evmodels.records.times.axis import TimeOptions

REPORT = "report"


@checks_flags
def read_series(
    path: str | os.PathLike[str],
    *,
    column: str | None = None,
    select: Any = None,
    time: str | Sequence[str] | bool | None = None,
    missing: Any = None,
    bad_flags: Any = None,
    wide: str | bool | None = None,
    dayfirst: bool | None = None,
    date_format: str | None = None,
    decimal: str | None = None,
    sep: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    duplicates: str | None = None,
    quiet: bool = False,
) -> pd.Series:
    """Read one series from CSV, TSV, other text, xlsx, Parquet or netCDF, also inside zip, gzip, bz2 or xz.

    The header, separator, decimal mark and dates are found from the content, and the files of many
    agencies are known. Where a file can be read two ways, the error names the option that decides.
    Values are never rescaled. The limits are 256 MB and 1000 columns.

    Parameters
    ----------
    path : str or Path
        The file to read.
    column : str, optional
        The values. It is needed if several columns could be meant.
    select : dict, label or list, optional
        One series of a long table or of a netCDF file, as in ``{"station": "A"}``, ``"station=A"`` or ``"A"``.
        On a grid, ``{"lat": 50.1, "lon": -3.2}`` takes the cell that holds the point.
    time : str, list of str or False, optional
        A column of dates; that and a time of day; the year, month, day and so on; or none.
    missing : number, str or list, optional
        Codes for a missing value. An empty list says that values like 999 are real.
    bad_flags : str or list, optional
        The flags whose values are left out, in place of those that the file or its source calls bad.
        An empty list keeps every flagged value.
    wide : {"month", "day", "hour", "year"} or False, optional
        What each column of a wide table stands for, where its names do not say; False if it is not wide.
    dayfirst : bool, optional
        Whether the day comes first in a date such as 01/02/2024.
    date_format : str, optional
        A ``strftime`` pattern.
    decimal : {".", ","}, optional
        The decimal mark.
    sep : str, optional
        The separator between the columns of a text file.
    encoding : str, optional
        The encoding of a text file, such as ``"latin-1"``. By default UTF-8 and UTF-16 are recognised, and anything
        else is read as Windows-1252.
    sheet : str, optional
        The sheet of a workbook, or the file in a zip archive; for both, as in ``"book.xlsx/flows"``.
    duplicates : {"max", "min", "keep"}, optional
        For rows that share a time. ``"keep"`` reads them as separate events. By default exact repeats
        are dropped and counted, and rows that differ are kept or refused, but never dropped.
    quiet : bool
        Do not log the account of what was read and left out.

    Returns
    -------
    Series
        Sorted by time, with NaN for what is missing. ``attrs["report"]`` holds the account, in
        which ``rows_read`` is ``n_values`` plus ``n_missing`` plus the rows ``dropped``, each under its reason.
        Of the missing ones, those ``masked`` held a number that a flag or a code disowned.

    See Also
    --------
    analyze : From a file to return levels in one call.
    block_maxima : The annual maxima of the series.
    usgs_censoring : Applies the codes of a US Geological Survey peak file.

    Examples
    --------
    >>> from pathlib import Path
    >>> _ = Path("gauge.csv").write_text("Gauge 7\\nday;level\\n30.01.2020;1,5\\n31.01.2020;2,25\\n")
    >>> ev.read_series("gauge.csv", quiet=True).tolist()
    [1.5, 2.25]
    """
    request = Request(
        column=column,
        select=select,
        times=TimeOptions(time, dayfirst, date_format),
        missing=_tokens(missing),
        bad_flags=_tokens(bad_flags),
        wide=wide,
        decimal=decimal,
        sep=sep,
        encoding=encoding,
        sheet=sheet,
        duplicates=duplicates,
    )
    path, account = Path(path).expanduser(), Account()
    series, agency = _read(path, request, account)
    series.attrs["codes_checked"] = True
    series.attrs[REPORT] = report_of(series, path.name, agency.name, account)
    if not quiet:
        logging.getLogger("evmodels").warning("\n".join(series.attrs[REPORT]["lines"]))
    return series


def read_frame(
    table: pd.DataFrame,
    *,
    column: Any = None,
    select: Any = None,
    time: Any = None,
    missing: Any = None,
    bad_flags: Any = None,
    dayfirst: bool | None = None,
    date_format: str | None = None,
    duplicates: str | None = None,
) -> pd.Series:
    """`read_series`, for an agency's table that a user has loaded."""
    request = Request(
        column=None if column is None else str(column),
        select=select,
        times=TimeOptions(time, dayfirst, date_format),
        missing=_tokens(missing),
        bad_flags=_tokens(bad_flags),
        duplicates=duplicates,
    )
    account = Account()
    series, agency = frame.read(table, request, account)
    stated = table.attrs.get("units")  # the agency's own need not hold, since the user may have rescaled
    series.attrs["units"] = stated.get(series.name) if isinstance(stated, dict) else stated
    series.attrs["codes_checked"] = True
    series.attrs[REPORT] = report_of(series, "the table", agency.name, account)
    return series


def _tokens(codes: Any) -> tuple[str, ...] | None:
    return None if codes is None else tuple(str(code) for code in (codes if np.ndim(codes) else [codes]))


def _read(path: Path, request: Request, account: Account) -> tuple[pd.Series, Agency]:
    raw, name, member = sources.read_bytes(path), path.name, None
    if archive.is_archive(raw):
        raw, name, sheet = archive.table_in(raw, name, request.sheet, account)
        request, member = replace(request, sheet=sheet), name
    if netcdf.is_netcdf(raw):
        return netcdf.read(raw, request, account), Agency()
    if parquet.is_parquet(raw):
        return parquet.read(raw, name, request, account)
    if sources.is_zip(raw):
        return workbook.read(raw, name, request, account, in_archive=member is not None)
    content = text.decode(raw, request.encoding, account.notes)
    del raw
    return text.read(content, request, account)
