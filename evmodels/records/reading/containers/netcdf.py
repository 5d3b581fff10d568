"""One series of a netCDF file, as a table. No other series is loaded."""

import io
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from evmodels.errors import InputError, SeveralColumnsError
from evmodels.records.reading.choosing import has_label, listed, matching_name, selections
from evmodels.records.reading.containers import typed
from evmodels.records.reading.containers.netcdf_flags import Conventions, flag_names, meanings_of, without_invalid
from evmodels.records.reading.containers.netcdf_selection import labels_of, places_of
from evmodels.records.reading.containers.netcdf_times import at_period_starts, is_time, time_cells, time_dimension
from evmodels.records.reading.extraction import series_of
from evmodels.records.reading.labels import SERIES_NAME
from evmodels.records.reading.table import Account, Request, Table

_MOST_VALUES = 20_000_000
_HDF5 = b"\x89HDF"
_VERSION = "expver"  # in ERA5, 1 is final and 5 is preliminary
_RAGGED = ("sample_dimension", "instance_dimension")


def is_netcdf(raw: bytes) -> bool:
    """Whether these are the bytes of netCDF, classic or on HDF5."""
    return raw[:4] in (b"CDF\x01", b"CDF\x02", b"CDF\x05", _HDF5)


def read(raw: bytes, request: Request, account: Account) -> pd.Series:
    """The series, by the rules for any table. Fill values and scale factors are applied."""
    engine = "h5netcdf" if raw.startswith(_HDF5) else "scipy"
    try:
        dataset = xr.open_dataset(
            io.BytesIO(raw), engine=engine, mask_and_scale=False, decode_times=False, decode_timedelta=False
        )
    except (OSError, ValueError, TypeError, IndexError, KeyError) as error:
        raise InputError(f"Cannot read this netCDF file ({error}). Save it again as netCDF-4.") from None
    with dataset:
        return _series(dataset, request, account)


def _series(dataset: xr.Dataset, request: Request, account: Account) -> pd.Series:
    time = request.times.time
    stated = [] if time is None or isinstance(time, bool) else [time] if isinstance(time, str) else list(time)
    name = _variable_name(dataset, request.column, stated)
    dim = time_dimension(dataset, name, stated)
    if dataset.sizes[dim] > _MOST_VALUES:
        raise InputError(f"The series has {dataset.sizes[dim]} values, above the limit of {_MOST_VALUES}. Cut it down.")
    others = [str(other) for other in dataset[name].dims if other != dim]
    row_labels = _row_labels(dataset, dim)
    wanted = selections(request.select)
    of_rows = [pair for pair in wanted if pair[0] in row_labels or (pair[0] is None and row_labels and not others)]
    wanted = [pair for pair in wanted if pair not in of_rows and not _is_already_chosen(dataset, *pair)]
    if _VERSION in others and _VERSION not in dict(wanted):
        others.remove(_VERSION)
    point = dataset.isel(places_of(dataset, others, wanted, account))
    if _VERSION in point[name].dims and dim != _VERSION:
        point = _merged_versions(point, name, dim, account)

    times, time_names = ({}, None) if time is False else time_cells(point, dim, stated)
    if "time: point" not in str(point[name].attrs.get("cell_methods")):
        times = {key: at_period_starts(point, key, stamps, account) for key, stamps in times.items()}
    flags = {key: point[key].variable for key in flag_names(point, name) if point[key].dims == (dim,)}
    values = pd.Series(typed.with_exact_codes(_unpacked(point[name].variable).to_numpy(), request.missing))
    values = without_invalid(values, point[name].variable, request, account)
    cells = row_labels | times | {name: values} | {key: meanings_of(flag) for key, flag in flags.items()}
    units = point[name].attrs.get("units")
    request = replace(
        request,
        column=name,
        select=[label if key is None else f"{key}={label}" for key, label in of_rows],
        times=replace(request.times, time=time_names or (None if times else False)),
        wide=False,
    )
    table = Table(pd.DataFrame(cells), units={name: str(units)} if units is not None else {})
    return series_of(table, Conventions(flags), request, account)


def _variable_name(dataset: xr.Dataset, column: str | None, stated: list[str]) -> str:
    numeric = [str(name) for name, x in dataset.data_vars.items() if x.size > 1 and x.dtype.kind in "iuf"]
    if column is not None and (name := matching_name(numeric, column)) is not None:
        return str(name)
    flags = {flag for name in numeric for flag in flag_names(dataset, name)}
    names = [
        name for name in numeric if name not in (*flags, *stated) and not _is_auxiliary(name, dataset[name].variable)
    ]
    timed = {dim for key, x in dataset.variables.items() if is_time(key, x) for dim in x.dims[-1:]}
    names = [name for name in names if timed & set(dataset[name].dims)] or names or numeric
    if not names:
        raise InputError("The netCDF file has no series of numbers outside its groups. Save the series on its own.")
    if column is not None or len(names) > 1:
        raise SeveralColumnsError(
            f"The file has the variables {listed(names)}. Choose one, as in column={names[0]!r}.", names
        )
    return names[0]


def _is_auxiliary(name: str, variable: xr.Variable) -> bool:
    is_ragged = any(key in variable.attrs for key in _RAGGED)
    return is_ragged or is_time(name, variable) or name.endswith(("bnds", "bounds")) or name == _VERSION


def _is_already_chosen(dataset: xr.Dataset, name: str | None, label: Any) -> bool:
    """Whether a selection only repeats a scalar coordinate, as the ``number`` of ERA5 is."""
    if name not in dataset.variables or dataset[name].ndim:
        return False
    return bool(has_label(labels_of(dataset[name].variable.set_dims("row")), label).all())


def _row_labels(dataset: xr.Dataset, dim: str) -> dict[str, pd.Series]:
    """The stations of a file that puts them all along one dimension, as a long table does."""
    labels: dict[str, pd.Series] = {}
    for name, x in dataset.variables.items():
        if x.attrs.get("sample_dimension") == dim:
            labels |= _stations(dataset, str(x.dims[0]), np.repeat(np.arange(x.size), x.to_numpy().astype(int)))
        elif x.dims == (dim,) and "instance_dimension" in x.attrs:
            labels |= _stations(dataset, x.attrs["instance_dimension"], x.to_numpy())
        elif x.dims == (dim,) and (SERIES_NAME.search(str(name)) or name == _VERSION):
            labels[str(name)] = labels_of(x)
    return labels


def _stations(dataset: xr.Dataset, dim: str, places: np.ndarray) -> dict[str, pd.Series]:
    along = [x for name, x in dataset.variables.items() if x.dims == (dim,) and (name == dim or "cf_role" in x.attrs)]
    names = labels_of(along[0]).reindex(places).to_numpy() if along else places
    return {dim if SERIES_NAME.search(dim) else "station": pd.Series(names)}


def _unpacked(variable: xr.Variable) -> xr.Variable:
    alone = xr.Dataset({"x": variable})
    return xr.decode_cf(alone, decode_times=False, decode_timedelta=False, decode_coords=False)["x"].variable


def _merged_versions(point: xr.Dataset, name: str, dim: str, account: Account) -> xr.Dataset:
    """At each time, the first of ERA5's versions that has a value."""
    point = point.sortby(_VERSION) if _VERSION in point.variables else point
    point[name].load()
    present = np.isfinite(_unpacked(point[name].variable).transpose(_VERSION, dim).to_numpy())
    version = present.argmax(axis=0)
    if len(present) > 1:
        account.notes.append(
            f"The versions in {_VERSION} were merged: {(version > 0).sum()} values are preliminary. At "
            f"{(present.sum(axis=0) > 1).sum()} times both had a value, and the final one was taken."
        )
    kept = [
        key
        for key, x in point.data_vars.items()
        if key == name or key in flag_names(point, name) or _VERSION not in x.dims
    ]
    return point[kept].isel({_VERSION: xr.Variable(dim, version)})
