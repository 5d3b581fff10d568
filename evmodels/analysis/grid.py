"""A full posterior for every cell of a grid."""

import os
import zlib
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from evmodels import arguments
from evmodels.analysis.cell import LEVELS, STATUSES, Recipe
from evmodels.analysis.grid_store import GridStore
from evmodels.arguments import Seed
from evmodels.errors import InputError
from evmodels.prediction.levels import checked_periods
from evmodels.priors.own import as_prior
from evmodels.progress import tracked
from evmodels.records.calendars import Dates, dates_of


def fit_grid(
    da: xr.DataArray,
    *,
    dim: str,
    model: str = "gev",
    periods: Any = (10, 100),
    trend: bool = False,
    threshold: Any = None,
    quantile: float = 0.98,
    run: Any = "auto",
    obs_per_year: float | None = None,
    start_month: int = 1,
    min_coverage: float = 0.8,
    prior: Any = "mdi",
    minima: bool = False,
    prob: float = 0.95,
    draws: int = 1000,
    chains: int = 4,
    store: str | os.PathLike[str] | None = None,
    random_seed: Seed = None,
    progressbar: bool = True,
) -> xr.Dataset:
    """Fit each series along `dim` on its own, and summarise its posterior.

    A chunked array gives a lazy result, which runs on whatever Dask scheduler or cluster is
    current. Each cell's seed comes from its coordinates, so the result does not depend on
    chunks, workers, or which other cells are there.

    Parameters
    ----------
    da : DataArray
        Annual maxima or raw series along `dim`.
    model : {"gev", "gp"}
    periods : sequence
    trend : bool
        For the GEV, a linear trend in the location. Levels and ``mu`` are those of the last year.
    threshold : float or DataArray, optional
        For the GP. By default, each cell's `quantile`.
    run, obs_per_year, start_month, min_coverage, prior, minima, prob
        As in `analyze`.
    draws, chains, random_seed, progressbar
        As in `sample`. For a lazy result, use Dask's own progress bar or dashboard.
    store : path, optional
        A Zarr store. The fit runs at once, and each chunk is written as it finishes. The same
        call resumes an interrupted run.

    Returns
    -------
    Dataset
        ``return_level`` (the median), ``lower`` and ``upper`` by period; the parameters' medians;
        ``r_hat``, ``ess``, ``divergences``; and ``status``: ``ok``, ``doubtful`` (the fit would warn),
        or a reason for no numbers: ``empty``, ``too few values``, ``constant``, ``refused`` (any other
        `InputError`) or ``failed``. Fit that one series to see the full message.

    Examples
    --------
    >>> import numpy as np, xarray as xr
    >>> maxima = xr.DataArray(np.random.default_rng(1).gumbel(size=(2, 50)), dims=("site", "year"))
    >>> ev.fit_grid(maxima, dim="year", random_seed=1)["status"].values.tolist()
    ['ok', 'ok']
    """
    if not isinstance(da, xr.DataArray) or dim not in da.dims or da.dtype.kind not in "iuf" or not da.size:
        raise InputError(
            f"da must be a DataArray of numbers with the dimension {dim!r}; it has {getattr(da, 'dims', 'none')}."
        )
    index = da.get_index(dim)
    dates = dates_of(index, guess_years=model == "gev")
    _check(
        arguments.choice("model", model, ("gev", "gp")),
        trend,
        threshold,
        dates is None and obs_per_year is None,
        prior,
        run,
    )
    recipe = Recipe(
        index,
        model,
        tuple(checked_periods(periods)),
        trend,
        arguments.probability("quantile", quantile),
        run,
        None if obs_per_year is None else arguments.number("obs_per_year", obs_per_year, 0),
        arguments.count("start_month", start_month),
        arguments.number("min_coverage", min_coverage),
        prior,
        minima,
        arguments.probability("prob", prob),
        arguments.count("draws", draws, 10),
        arguments.count("chains", chains),
        _last_year(index, dates, obs_per_year) if trend else 0.0,
    )
    da = da if da.chunks is None else da.chunk({dim: -1})
    cells = da.isel({dim: 0}, drop=True)
    levels = _thresholds(threshold, cells)
    target = None if store is None else GridStore(store)
    seed = arguments.seed(target.seed() if target and random_seed is None else random_seed)
    inputs = xr.Dataset({"values": da, "threshold": levels, "key": _cell_keys(cells)})

    def fit(part: xr.Dataset, show: bool = False) -> xr.Dataset:
        rows = xr.apply_ufunc(
            _fit_block,
            *(part[name] for name in ("values", "threshold", "key")),
            kwargs={"recipe": recipe, "seed": seed, "cores": None if da.chunks is None else 1, "show": show},
            input_core_dims=[[dim], [], []],
            output_core_dims=[["number"]],
            dask="parallelized",
            output_dtypes=[float],
            dask_gufunc_kwargs={"output_sizes": {"number": recipe.width}},
            keep_attrs=False,
        )
        return _labelled(rows, recipe, periods, da.attrs.get("units"), seed)

    if target is None:
        result = fit(inputs, progressbar and da.chunks is None)
    else:
        blank = _labelled(
            xr.zeros_like(inputs["key"], float).expand_dims(number=recipe.width, axis=-1),
            recipe,
            periods,
            da.attrs.get("units"),
            seed,
        )
        result = target.fill(inputs, dim, fit, blank, repr([seed, *list(vars(recipe).values())[1:]]), progressbar)
    names = xr.apply_ufunc(
        np.array(STATUSES).take,
        result["status"],
        dask="parallelized",
        output_dtypes=[np.array(STATUSES).dtype],
        keep_attrs=False,
    )
    return result.assign(status=names).assign_coords(cells.coords)


def _check(model: str, trend: bool, threshold: Any, no_rate: bool, prior: Any, run: Any) -> None:
    """What would fail in every cell fails here, once."""
    if model == "gp" and (trend or no_rate):
        raise InputError(
            "A grid of GP fits is stationary, and needs dates along dim or obs_per_year. For a trend, use model='gev'."
        )
    if model == "gev" and threshold is not None:
        raise InputError("model='gev' takes no threshold. Drop it, or pass model='gp'.")
    as_prior(prior, ("mu", "sigma", "xi") if model == "gev" else ("sigma", "xi", "p_exceed"))
    if isinstance(run, str) and run != "auto" and pd.isna(pd.to_timedelta(run, errors="coerce")):
        raise InputError(f"run must be 'auto', None, a number of steps or a duration such as '36h', not {run!r}.")


def _last_year(index: pd.Index, dates: Dates | None, obs_per_year: float | None) -> float:
    """The year of the last value; without dates, its label or the number of its block."""
    if dates is not None:
        return float(dates.year.max())
    return float(len(index) // round(obs_per_year) - 1 if obs_per_year and obs_per_year > 1.02 else index.max())


def _thresholds(threshold: Any, cells: xr.DataArray) -> xr.DataArray:
    template = xr.DataArray(np.zeros(cells.shape), cells.coords, cells.dims)
    if not isinstance(threshold, xr.DataArray):
        return template + (np.nan if threshold is None else arguments.number("threshold", threshold))
    try:
        xr.align(threshold, template, join="exact")
        # NaN asks for the quantile, so a missing threshold becomes one that the factory refuses.
        return (template + threshold.compute().fillna(np.inf)).transpose(*cells.dims)
    except ValueError:
        raise InputError(f"threshold must lie on the grid's own coordinates, along some of {cells.dims}.") from None


def _cell_keys(cells: xr.DataArray) -> xr.DataArray:
    """A number for each cell, from its coordinates alone."""
    keys = xr.DataArray(np.zeros(cells.shape, dtype=np.int64), cells.coords, cells.dims)
    for dim in cells.dims:
        labels = [zlib.crc32(f"{dim}={label}".encode()) for label in cells.get_index(dim)]
        keys = keys + xr.DataArray(
            np.array([arguments.child_seed(label) for label in labels], dtype=np.int64), dims=[dim]
        )
    return keys


def _fit_block(
    values: np.ndarray, threshold: np.ndarray, key: np.ndarray, recipe: Recipe, seed: int, cores: int | None, show: bool
) -> np.ndarray:
    rows = np.empty((*key.shape, recipe.width))
    for cell in tracked(np.ndindex(key.shape), "Fitting cells", key.size, show):
        rows[cell] = recipe.fit(
            values[cell].astype(float), float(threshold[cell]), arguments.child_seed(seed, int(key[cell])), cores
        )
    return rows


def _labelled(rows: xr.DataArray, recipe: Recipe, periods: Any, units: str | None, seed: int) -> xr.Dataset:
    n = len(recipe.periods)
    variables = {
        name: rows.isel(number=slice(i * n, (i + 1) * n)).rename(number="return_period")
        for i, name in enumerate(LEVELS)
    }
    variables |= {name: rows.isel(number=len(LEVELS) * n + i) for i, name in enumerate(recipe.scalars)}
    attrs = {"model": recipe.model, "prob": recipe.prob, "random_seed": str(seed)} | (
        {"year": recipe.last_year} if recipe.trend else {}
    )
    result = xr.Dataset(
        variables, {"return_period": ("return_period", np.atleast_1d(periods), {"units": "years"})}, attrs
    )
    result["status"] = (
        result["status"]
        .astype(np.int8)
        .assign_attrs(flag_meanings=" ".join(name.replace(" ", "_") for name in STATUSES))
    )
    for name in (*LEVELS, "mu", "sigma", "threshold", "mu_trend"):
        if units and name in result:
            result[name].attrs["units"] = f"{units} per year" if name == "mu_trend" else units
    return result
