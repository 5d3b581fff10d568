"""The columns that tell the time of a netCDF variable."""

import re
import warnings

import numpy as np
import pandas as pd
import xarray as xr

from evmodels.errors import InputError
from evmodels.records.calendars import YEAR_NAME
from evmodels.records.cells import as_text
from evmodels.records.reading.containers.netcdf_selection import labels_of
from evmodels.records.reading.table import Account

_TIME_NAME = re.compile(r"(?i)^(t|(valid_?)?time|date_?(time)?|month|day|hour|minute|doy)$")
_MONTHS_SINCE = re.compile(r"(?i)\s*(month|year)s? since (\d{1,4})(?:-(\d{1,2}))?(?:-(\d{1,2}))?")
_DURATION = re.compile(r"(?i)(d|day|h|hr|hour|min|minute|s|sec|second)s?")
_EARLIEST_YEAR = 1000  # a smaller number in a coordinate without an origin counts steps


def is_time(name: object, variable: xr.Variable) -> bool:
    """Whether a variable holds times or a part of them, by its units or its name."""
    return _has_origin(variable) or bool(_TIME_NAME.match(str(name)) or YEAR_NAME.match(str(name)))


def _has_origin(variable: xr.Variable) -> bool:
    return " since " in str(variable.attrs.get("units", "")).lower()


def time_dimension(dataset: xr.Dataset, name: str, stated: list[str]) -> str:
    """The dimension along which a variable's times run; or without any, its longest."""
    sizes = dataset[name].sizes
    along = {key: x for key, x in dataset.variables.items() if x.size > 1 and set(x.dims) <= set(sizes)}
    clocks = (
        [x for key, x in along.items() if key in stated]
        or [x for key, x in along.items() if _has_origin(x) and x.dims == (key,)]
        or [x for key, x in along.items() if is_time(key, x)]
    )
    dims = (
        [dim for x in clocks for dim in x.dims] or [dim for dim in sizes if _TIME_NAME.match(str(dim))] or list(sizes)
    )
    return str(max(dims, key=lambda dim: sizes[dim]))


def time_cells(point: xr.Dataset, dim: str, stated: list[str]) -> tuple[dict[str, pd.Series], list[str] | None]:
    """The columns of time along a dimension; and their names, unless the rules for tables must find them."""
    along = {str(name): x for name, x in point.variables.items() if x.dims == (dim,)}
    if unknown := [name for name in stated if name not in along]:
        raise InputError(f"The file has no variable {unknown[0]!r} along {dim!r}. Choose time= from {list(along)}.")
    counted = [name for name, x in along.items() if _has_origin(x)]
    names = stated or [name for name in ("valid_time", dim, "time") if name in counted][:1] or counted
    if len(names) > 1 and not stated:
        raise InputError(f"The variables {names} all hold times. Choose one, as in time={names[0]!r}.")
    if names:
        return {name: _decoded(name, along[name]) for name in names}, names
    parts = {name: _decoded(name, x) for name, x in along.items() if is_time(name, x) or name == dim}
    if dim in parts and not YEAR_NAME.match(dim) and _counts_steps(parts[dim], along[dim]):
        del parts[dim]
    return parts, None


def at_period_starts(point: xr.Dataset, name: str, stamps: pd.Series, account: Account) -> pd.Series:
    """The times, with the start of each period whose bounds show it to be stamped at its end.

    The end of a year is the first moment of the next, to which its value does not belong.
    """
    time = point[name].variable
    keys = [key for key in (time.attrs.get("bounds", ""), f"{name}_bnds", f"{name}_bounds") if key in point.variables]
    if not keys or not _has_origin(time):
        return stamps
    bounds = point[keys[0]].variable
    if time.dims[0] not in bounds.dims or sorted(bounds.shape) != sorted((2, time.size)):
        return stamps
    attrs = {key: time.attrs[key] for key in ("units", "calendar") if key in time.attrs} | bounds.attrs
    edges = np.sort(bounds.transpose(time.dims[0], ...).to_numpy(), axis=1)
    starts, ends = (_decoded(keys[0], xr.Variable(time.dims, edge, attrs)) for edge in edges.T)
    at_end = (stamps >= ends) & (starts < ends)
    if not at_end.any() or starts.nunique() < ends.nunique():  # totals since one start have only their ends
        return stamps
    account.notes.append(f"{at_end.sum()} times are the ends of their periods, by {keys[0]!r}, and became the starts.")
    return stamps.mask(at_end, starts)


def _counts_steps(column: pd.Series, variable: xr.Variable) -> bool:
    if column.dtype.kind not in "iuf":
        return False
    return bool(column.min() < _EARLIEST_YEAR or _DURATION.fullmatch(str(variable.attrs.get("units", ""))))


def _decoded(name: str, variable: xr.Variable) -> pd.Series:
    units = str(variable.attrs.get("units", ""))
    numbers = xr.decode_cf(xr.Dataset({"x": variable.to_base_variable()}), decode_times=False, decode_timedelta=False)
    column = labels_of(numbers["x"].variable)
    if units.startswith("day as %Y%m%d"):  # as CDO writes it
        days = pd.to_datetime(as_text(column // 1), format="%Y%m%d", errors="coerce")
        return days + pd.to_timedelta(column % 1, unit="D").dt.round("min")
    if not _has_origin(variable):
        return column
    try:
        return _since_origin(column, units, str(variable.attrs.get("calendar", "standard")))
    except (ValueError, OverflowError, TypeError):
        raise InputError(
            f"Cannot read the times in {name!r}, whose units are {units!r}. Mend those units or the calendar, or "
            "pass time=False to ignore the times."
        ) from None


def _since_origin(counts: pd.Series, units: str, calendar: str) -> pd.Series:
    known = counts.dropna()
    origin = _MONTHS_SINCE.match(units)
    if origin and not (calendar == "360_day" and origin[1].lower() == "month"):
        return _calendar_months(known, origin).reindex(counts.index)
    coded = xr.Variable("row", known.to_numpy(), {"units": units, "calendar": calendar})
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # xarray remarks on falling back to cftime, whose dates serve as well
        times = xr.decode_cf(xr.Dataset({"x": coded}))["x"].to_numpy()
    if times.dtype.kind not in "MO" or (times.dtype.kind == "O" and len(known) < len(counts)):
        raise ValueError(units)
    return pd.Series(times, known.index).reindex(counts.index)


def _calendar_months(counts: pd.Series, origin: re.Match[str]) -> pd.Series:
    """Months and years have no fixed length, so xarray declines them. Files mean those of the calendar."""
    months = counts.to_numpy() * (12 if origin[1].lower() == "year" else 1)
    whole = np.floor(np.round(months, 2)).astype(int)
    month = np.datetime64(f"{int(origin[2]):04}-{int(origin[3] or 1):02}") + whole.astype("m8[M]")
    first = month.astype("M8[D]")
    length = ((month + np.timedelta64(1, "M")).astype("M8[D]") - first).astype(int)
    days = np.clip(int(origin[4] or 1) - 1 + (months - whole) * length, 0, length - 1).astype(int)
    return pd.Series((first + days.astype("m8[D]")).astype("M8[s]"), counts.index)
