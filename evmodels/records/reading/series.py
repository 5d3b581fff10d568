"""From a file to a dated Series, with an account of what was read."""

import logging
import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from evmodels.records.reading import flags, sources
from evmodels.records.reading.agencies import AGENCIES
from evmodels.records.reading.agencies.agency import Agency
from evmodels.records.reading.extraction import series_of
from evmodels.records.reading.layout import find_table
from evmodels.records.reading.report import report_of
from evmodels.records.reading.shared_times import one_series
from evmodels.records.reading.table import Account, Request, Table
from evmodels.records.times.axis import TimeOptions

REPORT = "report"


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
    """Read one series from CSV, TSV, other text, xlsx, Parquet or netCDF, which may be zipped or gzipped.

    The header, separator, decimal mark and dates are found from the content, and the files of many
    agencies are known. Where a file can be read two ways, the error names the option that decides.
    Values are never rescaled. The limits are 256 MB and 1000 columns.

    Parameters
    ----------
    path : str or Path
    column : str, optional
        The values. It is needed if several columns could be meant.
    select : dict, label or list, optional
        One series of a long table or of a netCDF file, as in ``{"station": "A"}``, ``"station=A"`` or ``"A"``.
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
    sep, encoding, sheet : str, optional
    duplicates : {"max", "min", "keep"}, optional
        For rows that share a time. ``"keep"`` reads them as separate events. By default exact repeats
        are dropped and counted, and rows that differ are kept or refused, but never dropped.
    quiet : bool
        Do not log the account.

    Returns
    -------
    Series
        Sorted by time, with NaN for what is missing. ``attrs["report"]`` holds the account, in
        which ``rows_read`` is ``n_values`` plus ``n_missing`` plus the rows ``dropped``, each under its reason.
        Of the missing ones, those ``masked`` held a number that a flag or a code disowned.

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


def _tokens(codes: Any) -> tuple[str, ...] | None:
    return None if codes is None else tuple(str(code) for code in (codes if np.ndim(codes) else [codes]))


def _read(path: Path, request: Request, account: Account) -> tuple[pd.Series, Agency]:
    raw = sources.read_bytes(path)
    if sources.is_netcdf(raw):
        series = sources.netcdf_series(raw, request.column)
        attrs, series = series.attrs, flags.without_codes(series, "", Agency(), request, account)
        series = one_series(series, pd.DataFrame(index=range(len(series))), [], request.duplicates, account)
        series.attrs = {**attrs, **series.attrs}
        return series, Agency()
    if raw[:2] == b"PK":
        table, agency = _recognised(find_table(sources.workbook_text(raw, path, request.sheet), "\t", account))
    else:
        table, agency = _text_table(sources.decode(raw, request.encoding, account.notes), request, account)
    del raw
    return series_of(agency.prepared(table, request, account), agency, request, account), agency


def _text_table(text: str, request: Request, account: Account) -> tuple[Table, Agency]:
    for agency in AGENCIES:
        if (table := agency.own_table(text, request, account)) is not None:
            return table, agency
    return _recognised(find_table(text, request.sep, account))


def _recognised(table: Table) -> tuple[Table, Agency]:
    return table, next((agency for agency in AGENCIES if agency.recognises(table)), Agency())
