"""The names and coordinates of a grid's result."""

from collections.abc import Collection, Hashable
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from evmodels.families import GEV
from evmodels.grids.cell import CHECK_MASKS, FAILED_CHECKS, LEVELS, STATUSES, Recipe
from evmodels.likelihoods.maxima import model_name

ROW = "evmodels_row"
PERIOD = "return_period"


def cell_template(da: xr.DataArray, dim: str) -> xr.DataArray:
    """Zeros with the shape of the cells, and with every coordinate that does not vary along `dim`."""
    along_time = [name for name, coordinate in da.coords.items() if dim in coordinate.dims]
    cells = da.drop_vars(along_time).isel({dim: 0})
    return xr.DataArray(np.zeros(cells.shape), cells.coords, cells.dims)


def new_names(cells: xr.DataArray, dim: str, recipe: Recipe) -> dict[Hashable, str]:
    """A name with the suffix ``_input`` for each dimension or coordinate that is called as a result is."""
    results = {*LEVELS, *recipe.scalars, PERIOD}
    own = {*cells.dims, *cells.coords}
    return {name: _unused(f"{name}_input", {*own, dim}) for name in own & results}


def _unused(name: str, taken: Collection[Hashable]) -> str:
    return _unused(f"{name}_", taken) if name in taken else name


def columns(rows: Any, recipe: Recipe) -> dict[str, Any]:
    """The parts of the rows, which lie along the last axis, by name. The levels keep that axis for their periods."""
    n_periods = len(recipe.periods)
    levels = {name: rows[..., i * n_periods : (i + 1) * n_periods] for i, name in enumerate(LEVELS)}
    return levels | {name: rows[..., i] for i, name in enumerate(recipe.scalars, start=len(LEVELS) * n_periods)}


def labelled(rows: xr.Variable, recipe: Recipe, periods: ArrayLike, units: str | None, seed: int) -> xr.Dataset:
    """The cells' rows of numbers as named variables. The status is still a number."""
    rows = rows.transpose(..., ROW)
    cell_dims = rows.dims[:-1]
    variables = {
        name: xr.Variable((*cell_dims, PERIOD) if name in LEVELS else cell_dims, column)
        for name, column in columns(rows.data, recipe).items()
    }

    variables["status"] = variables["status"].astype(np.int8)
    variables["status"].attrs["flag_meanings"] = " ".join(name.replace(" ", "_") for name in STATUSES)
    variables[FAILED_CHECKS].attrs = {"flag_masks": list(CHECK_MASKS.values()), "flag_meanings": " ".join(CHECK_MASKS)}
    for name in LEVELS if recipe.family.log_base else (*LEVELS, "mu", "sigma", "threshold", "mu_trend"):
        if units and name in variables:
            variables[name].attrs["units"] = f"{units} per year" if name == "mu_trend" else units

    attrs = {"model": recipe.model, "prob": recipe.prob, "random_seed": str(seed)}
    if recipe.family != GEV:
        attrs |= {"model": model_name(recipe.family), "family": recipe.family.name}
    if recipe.trend:
        attrs["year"] = recipe.last_year
    return xr.Dataset(variables, {PERIOD: (PERIOD, np.atleast_1d(periods), {"units": "years"})}, attrs)


def with_named_status(result: xr.Dataset) -> xr.Dataset:
    """The result with each status as its name."""
    names = np.array(STATUSES)
    status = xr.apply_ufunc(
        names.take, result["status"].variable, dask="parallelized", output_dtypes=[names.dtype], keep_attrs=False
    )
    return result.assign(status=status)


def storable_coordinates(cells: xr.DataArray) -> dict[Hashable, xr.Variable]:
    """The coordinates as Zarr can hold them: a stacked index as its levels, and other objects as text."""
    stacked = [dim for dim in cells.dims if isinstance(cells.indexes.get(dim), pd.MultiIndex)]
    coordinates = {}
    for name, coordinate in cells.coords.items():
        if name in stacked:
            continue
        values = np.asarray(coordinate.values)
        if values.dtype == object and not all(hasattr(value, "calendar") for value in values.flat):
            values = np.vectorize(str, otypes=[object])(values)
        coordinates[name] = xr.Variable(coordinate.dims, values, coordinate.attrs)
    return coordinates
