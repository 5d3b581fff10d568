"""What `analyze` was given, as a series: from a file, a table, or the series itself."""

import os
from collections.abc import Collection
from dataclasses import replace
from typing import Any

import pandas as pd
import xarray as xr

from evmodels.analysis.intervals import ENDS, are_interval_ends, between
from evmodels.errors import InputError, SeveralColumnsError
from evmodels.records.censoring import CensoredSeries
from evmodels.records.dating import DatedSeries, has_index_of_years, table_series
from evmodels.records.extremes import Extremes
from evmodels.records.reading.choosing import selected
from evmodels.records.reading.containers.frame import needs_its_agency
from evmodels.records.reading.series import REPORT, read_frame, read_series
from evmodels.records.reading.table import Account
from evmodels.records.reading.usgs import CODES, usgs_censoring
from evmodels.records.record import Record, record_of
from evmodels.records.times.axis import TimeOptions
from evmodels.records.values import as_frame
from evmodels.report.choices import Source

_TABLE_OPTIONS = ("column", "select", "time", "dayfirst", "date_format")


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
        y = _from_file(y, {"quiet": True, **reading})
    elif isinstance(y, pd.DataFrame) and needs_its_agency(y):
        _check_options(reading, read_frame.__kwdefaults__ or {}, "a table")
        y = read_frame(y, **reading)
    elif isinstance(y, pd.DataFrame | xr.Dataset | dict):
        _check_options(reading, _TABLE_OPTIONS, "a table")
        table = selected(as_frame(y, "y"), reading.get("select"), account)
        y = _from_table(table, reading)
    else:
        _check_options(reading, (), "a series")
    attrs = y.series.attrs if isinstance(y, CensoredSeries) else getattr(y, "attrs", {})
    not_selected = [f"{count} {reason} were left out." for reason, count in account.dropped.items()]
    source = Source(file, attrs.get(REPORT, {}).get("lines", not_selected), {})
    if isinstance(y, Extremes):
        return y, source
    guess_years = has_index_of_years(y)
    if peak_codes and attrs.get(CODES) and not isinstance(y, CensoredSeries):
        y = usgs_censoring(y)
    return record_of(y, data, sampling=sampling, guess_years=guess_years), source


def _from_file(path: str | os.PathLike[str], reading: dict[str, Any]) -> pd.Series | CensoredSeries:
    try:
        return read_series(path, **reading)
    except SeveralColumnsError as error:
        if not are_interval_ends(error.names):
            raise
    readings: list[dict[str, Any]] = [reading | {"column": end} for end in ENDS]
    return between(*(read_series(path, **each) for each in readings))


def _from_table(table: pd.DataFrame, reading: dict[str, Any]) -> DatedSeries | CensoredSeries:
    times = TimeOptions(**{name: value for name, value in reading.items() if name not in ("column", "select")})
    column, guess_years = reading.get("column"), has_index_of_years(table)
    if column is None and set(ENDS) <= set(table.columns):
        lower, upper = (table_series(table, end, times, guess_years=guess_years) for end in ENDS)
        numeric = table.select_dtypes("number").columns.difference(upper.axis.columns if upper.axis else [])
        if are_interval_ends(numeric):
            return replace(between(lower.series, upper.series), source=upper)
    return table_series(table, column, times, guess_years=guess_years)


def _check_options(reading: dict[str, Any], known: Collection[str], what: str) -> None:
    if unknown := [name for name in reading if name not in known]:
        raise InputError(f"analyze has no option {unknown[0]!r} for {what}. See help(ev.analyze).")
