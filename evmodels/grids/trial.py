"""A model of one invented cell. It shows, before any fit, whether the options are sound and how many years they use."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from evmodels.errors import InputError, TooFewValuesError, collected, warn
from evmodels.grids.cell import Recipe
from evmodels.grids.job import Cells
from evmodels.inference.compiling import graph_work
from evmodels.results.blueprint import Blueprint
from evmodels.results.covariates import spread_rows
from evmodels.results.record import FitRecord

N_YEARS = "n_years"
"""The attribute of a GEV result that counts the years of a cell with a value whenever any cell has one."""
_MAX_REAL_CELLS = 10
_PLAIN_OPTIONS: dict[str, Any] = {
    "prior": "mdi",
    "trend": False,
    "start_month": 1,
    "min_coverage": 0.8,
    "quantile": 0.9,
    "run": None,
    "resolution": None,
    "years": None,
}


def trial_attrs(cells: Cells, recipe: Recipe) -> dict[str, int]:
    """Refuse options that would spoil every cell, and otherwise give what the result keeps of the trial."""
    series = _invented_series(cells.values, recipe.index)
    series = np.exp(series) if recipe.family.is_positive else series
    try:
        record = _record_of(recipe, series, np.nan)
    except TooFewValuesError:  # a status, and no fault of the options
        return {}
    except InputError as error:
        # The refusal may be owed to the invented values, as under a prior that suits the real ones alone.
        if any(_accepts(recipe, *cell) for cell in _some_cells(cells)):
            return {}
        if _accepts(replace(recipe, **_PLAIN_OPTIONS), series, np.nan):
            raise
        warn(f"Every cell that was tried is refused, whatever its values. {error}")
        return {}
    return {N_YEARS: len(record.required_extremes().values)} if recipe.model == "gev" else {}


def _record_of(recipe: Recipe, values: np.ndarray, threshold: float) -> FitRecord:
    with collected(), graph_work():
        return Blueprint.required(recipe.build(values, threshold)).record


def _invented_series(values: xr.Variable, index: pd.Index) -> np.ndarray:
    """Well-behaved values, equal where a time repeats. Of a lazy grid it is not known when all the cells lack one."""
    times, _ = pd.factorize(index)
    series = np.random.default_rng(0).gumbel(size=len(index))[times]
    if values.chunks is not None:
        return series
    greatest = np.fmax.reduce(values.values, axis=tuple(range(values.ndim - 1)))
    return np.where(np.isnan(greatest), np.nan, series)


def _some_cells(cells: Cells) -> Iterator[tuple[np.ndarray, float]]:
    """The values and the threshold of a few cells from all over the grid."""
    for place in spread_rows(cells.key.size)[:_MAX_REAL_CELLS]:
        cell = np.unravel_index(place, cells.key.shape)
        yield cells.values[cell].values.astype(float), float(cells.threshold[cell])


def _accepts(recipe: Recipe, values: np.ndarray, threshold: float) -> bool:
    try:
        _record_of(recipe, values, threshold)
    except InputError:
        return False
    return True
