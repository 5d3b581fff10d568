"""What `analyze` was given, as a series: from a file, a table, or the series itself."""

import os
from collections.abc import Collection
from typing import Any

import pandas as pd
import xarray as xr

from evmodels.errors import InputError
from evmodels.records.dating import table_series
from evmodels.records.extremes import Extremes
from evmodels.records.reading.choosing import selected
from evmodels.records.reading.series import REPORT, read_series
from evmodels.records.reading.table import Account
from evmodels.records.reading.usgs import CODES, usgs_censoring
from evmodels.records.record import Record, record_of
from evmodels.records.times.axis import TimeOptions
from evmodels.records.values import as_frame
from evmodels.report.choices import Source

_TABLE_OPTIONS = ("column", "select", "time", "dayfirst", "date_format")
_MOST_ANNUAL_VALUES = 600
_CALENDAR_YEARS = (1600, 2200)


def read_input(
    y: Any, data: Any, reading: dict[str, Any], peak_codes: bool, sampling: str | None
) -> tuple[Extremes | Record, Source]:
    """The extremes that were passed, or else the whole record; and where it came from."""
    file, account = None, Account()
    if isinstance(y, str) and data is not None:
        reading = {**reading, "column": y}
        y, data = as_frame(data), None
    if isinstance(y, str | os.PathLike):
        _check_options(reading, read_series.__kwdefaults__ or {}, "a file")
        file = os.path.basename(y)
        y = read_series(y, **{"quiet": True, **reading})
    elif isinstance(y, pd.DataFrame | xr.Dataset | dict):
        _check_options(reading, _TABLE_OPTIONS, "a table")
        table = selected(as_frame(y, "y"), reading.get("select"), account)
        times = {name: value for name, value in reading.items() if name not in ("column", "select")}
        y = table_series(table, reading.get("column"), TimeOptions(**times), guess_years=_looks_annual(table))
    else:
        _check_options(reading, (), "a series")
    attrs = getattr(y, "attrs", {})
    not_selected = [f"{count} {reason} were left out." for reason, count in account.dropped.items()]
    source = Source(file, attrs.get(REPORT, {}).get("lines", not_selected), {})
    if isinstance(y, Extremes):
        return y, source
    guess_years = _looks_annual(y)
    if peak_codes and attrs.get(CODES):
        y = usgs_censoring(y)
    return record_of(y, data, sampling=sampling, guess_years=guess_years), source


def _check_options(reading: dict[str, Any], known: Collection[str], what: str) -> None:
    if unknown := [name for name in reading if name not in known]:
        raise InputError(f"analyze has no option {unknown[0]!r} for {what}. See help(ev.analyze).")


def _looks_annual(y: Any) -> bool:
    """Whether an index without a name holds years."""
    index = y.get_index(y.dims[0]) if isinstance(y, xr.DataArray) and y.ndim == 1 else getattr(y, "index", None)
    if not isinstance(index, pd.Index) or index.dtype.kind != "i" or not len(index):
        return False
    return (
        index.nunique() < _MOST_ANNUAL_VALUES and _CALENDAR_YEARS[0] < index.min() <= index.max() < _CALENDAR_YEARS[1]
    )
