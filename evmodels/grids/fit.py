"""A full posterior for every cell of a grid."""

import os
import zlib
from collections.abc import Hashable

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from evmodels import arguments
from evmodels.analysis.plan import ONE_A_YEAR
from evmodels.arguments import Seed
from evmodels.docstrings import documented
from evmodels.errors import InputError, warn
from evmodels.families import GEV, Family
from evmodels.families.checking import maxima_family
from evmodels.grids import labels
from evmodels.grids.block import cores_for_each, fit_block
from evmodels.grids.cell import Recipe
from evmodels.grids.job import Cells, Job
from evmodels.grids.store import GridStore
from evmodels.grids.trial import N_YEARS, trial_attrs
from evmodels.likelihoods.maxima import MAX_UNDATED_MAXIMA
from evmodels.likelihoods.ties import checked_resolution
from evmodels.options import warn_of_idle
from evmodels.prediction.levels import checked_periods
from evmodels.priors.own import as_prior, own_marginal
from evmodels.records.calendars import Dates, dates_of
from evmodels.records.censoring import CensoredTable
from evmodels.records.clusters import Run
from evmodels.records.dating import dated_series
from evmodels.report.findings import PriorArgument

_NARROW = 0.001  # the width of a prior that stands in for a fixed value, as a share of it


@documented
def fit_grid(
    da: xr.DataArray,
    *,
    dim: str,
    model: str = "gev",
    family: str | Family = "gev",
    periods: ArrayLike = (10, 100),
    trend: bool = False,
    threshold: float | xr.DataArray | None = None,
    quantile: float = 0.98,
    run: Run | None = "auto",
    resolution: float | str | None = "auto",
    obs_per_year: float | None = None,
    years: float | None = None,
    start_month: int = 1,
    min_coverage: float = 0.8,
    prior: PriorArgument = "mdi",
    minima: bool = False,
    prob: float = 0.95,
    draws: int = 1000,
    tune: int | None = None,
    target_accept: float | None = None,
    chains: int = 4,
    store: str | os.PathLike[str] | None = None,
    random_seed: Seed = None,
    progressbar: bool = True,
    checks: bool = True,
) -> xr.Dataset:
    """Fit each series along `dim` on its own, and summarise its posterior.

    A chunked array gives a lazy result, which runs on whatever Dask scheduler or cluster is
    current. Each cell's seed comes from its coordinates, so the result does not depend on
    chunks, workers, or which other cells are there. An option that would refuse every cell raises one
    `InputError`, before any fit.

    Parameters
    ----------
    da : DataArray
        Annual maxima or raw series along `dim`.
    dim : str
        The dimension of time. Each position along the others is a cell.
    model : {"gev", "gp"}
        The generalised extreme value (GEV) distribution for annual maxima, or the generalised Pareto (GP) for the
        values beyond a threshold.
    trend : bool
        For maxima, a linear trend in the location, or without one in the log scale. Levels and that parameter are
        those of the last year.
    threshold : float or DataArray, optional
        For the GP, one level, or one for each cell. By default, each cell's `quantile`.
    quantile : float
        For the GP without a `threshold`, the share of each cell's values that are less extreme than its threshold.
    run : "auto", int, str or None
        For the GP, the run length that separates clusters, in steps or as a duration such as ``"48h"``. By default
        each cell finds its own. None takes exceedances as independent.
    resolution : "auto", float or None
        The step to which the values were rounded; None or 0 for exact values. By default the GP infers it. The GEV
        allows for it only if it is a number.
    years : float, optional
        The time that every cell observed, in place of what the dates show. A missing value then counts as a
        quiet time, as in a grid of wet days alone.
    start_month : int
        The month in which a year of annual maxima starts: 10 for water years.
    min_coverage : float
        A year with less than this share observed gives no annual maximum.
    store : path or URL, optional
        A Zarr store. The fit runs at once, and each chunk is written as it finishes. The same
        call resumes an interrupted run, and a call with other data or settings is refused.
        On a cluster, the workers write the chunks of a chunked array, so all must see the store,
        and the result is read from it only when used.
    progressbar : bool
        Show progress. For a lazy result, use Dask's own progress bar or dashboard.
    checks : bool
        Run `check_assumptions` on each cell.

    Returns
    -------
    Dataset
        ``return_level`` (the median), ``lower`` and ``upper`` by period; the parameters' medians;
        ``r_hat``, ``ess``, ``divergences``; and ``status``: ``ok``, ``doubtful`` (the fit would warn),
        or a reason for no numbers: ``empty``, ``too few values``, ``constant``, ``refused`` (any other
        `InputError`) or ``failed``. Fit that one series to see the full message.
        ``failed_checks`` is 0 if no assumption fails, NaN if none was checked, and otherwise the sum of the
        failed checks' ``flag_masks``. It does not change the status.
        A dimension or coordinate of `da` that has one of these names gets the suffix ``_input``.

    See Also
    --------
    smooth_grid : Pools each cell with its neighbours.
    regional_gev_model : Pools a set of sites in one model.
    analyze : One series, with its choices explained.

    Examples
    --------
    >>> import numpy as np, xarray as xr
    >>> maxima = xr.DataArray(np.random.default_rng(1).gumbel(size=(2, 50)), dims=("site", "year"))
    >>> ev.fit_grid(maxima, dim="year", random_seed=1)["status"].values.tolist()
    ['ok', 'ok']
    """
    if isinstance(da, CensoredTable):
        raise InputError("A grid takes no censored values. Use regional_gev_model, or fit each series with gev_model.")
    if not isinstance(da, xr.DataArray) or dim not in da.dims or da.dtype.kind not in "iuf" or not da.size:
        raise InputError(
            f"da must be a DataArray of numbers with the dimension {dim!r}; it has {getattr(da, 'dims', 'none')}."
        )
    index, dates = _times(da, dim, guess_years=model == "gev")
    _check(
        arguments.choice("model", model, ("gev", "gp")),
        trend,
        threshold,
        dates is None and obs_per_year is None,
        run,
    )
    if years is not None and (dates is None or obs_per_year is not None):
        raise InputError(
            "On a grid, years= corrects the dates along dim. Pass it with dates, or pass obs_per_year= alone."
        )
    recipe = Recipe(
        index=index,
        model=model,
        periods=tuple(checked_periods(periods)),
        trend=trend,
        quantile=arguments.probability("quantile", quantile),
        run=run,
        obs_per_year=None if obs_per_year is None else arguments.number("obs_per_year", obs_per_year, 0),
        start_month=arguments.count("start_month", start_month),
        min_coverage=arguments.number("min_coverage", min_coverage),
        prior=prior,
        minima=minima,
        prob=arguments.probability("prob", prob),
        draws=arguments.count("draws", draws, 10),
        chains=arguments.count("chains", chains),
        last_year=_last_year(index, dates, obs_per_year) if trend else 0.0,
        resolution=checked_resolution(resolution),
        years=None if years is None else arguments.number("years", years, 0),
        tune=None if tune is None else arguments.count("tune", tune, 10),
        target_accept=None if target_accept is None else arguments.probability("target_accept", target_accept),
        checks=checks,
        family=maxima_family(family),
    )
    if model == "gp" and recipe.family != GEV:
        raise InputError("family is that of annual maxima, and values beyond a threshold follow the GP. Drop one.")
    _check_prior(prior, recipe)
    target = None if store is None else GridStore(store)
    seed = arguments.seed(target.seed() if target and random_seed is None else random_seed)

    template = labels.cell_template(da, dim)
    new_names = labels.new_names(template, dim, recipe)
    cells = _cells(da, dim, threshold, template, new_names)
    template = template.rename(new_names)
    lazy, units = da.chunks is not None, da.attrs.get("units")

    attrs = trial_attrs(cells, recipe)
    _warn_of_idle_options(recipe, threshold is not None, are_maxima=attrs.get(N_YEARS) == len(index))
    if model == "gev" and dates is None and obs_per_year is None and len(index) > MAX_UNDATED_MAXIMA:
        warn(
            f"The {len(index)} values along {dim!r} have no dates, and each is taken as the extreme of a year. If they "
            "are a whole series, the levels are wrong: pass obs_per_year=. To confirm that they are annual, pass 1."
        )

    if target is None:
        rows = _rows(cells, dim, recipe, seed, progressbar and not lazy)
        result = labels.with_named_status(labels.labelled(rows, recipe, periods, units, seed)).assign_attrs(attrs)
    else:
        zeros = np.broadcast_to(0.0, (*template.shape, recipe.width))  # takes no memory
        blank = labels.labelled(xr.Variable((*template.dims, labels.ROW), zeros), recipe, periods, units, seed)
        blank = blank.assign_attrs(attrs)
        job = Job(cells, dim, da.get_index(dim), units, recipe, seed)
        stored = target.fill(job, blank.assign_coords(labels.storable_coordinates(template)), progressbar)
        result = stored.assign_coords(blank.coords)
    return result.assign_coords(template.coords)


def _rows(cells: Cells, dim: str, recipe: Recipe, seed: int, show: bool) -> xr.Variable:
    """Each cell's numbers, which are lazy if its values are."""
    blocks = 1 if cells.values.chunks is None else cells.values.data.npartitions
    return xr.apply_ufunc(
        fit_block,
        *cells,
        kwargs={"recipe": recipe, "seed": seed, "cores": cores_for_each(blocks), "show": show},
        input_core_dims=[[dim], [], []],
        output_core_dims=[[labels.ROW]],
        dask="parallelized",
        output_dtypes=[float],
        dask_gufunc_kwargs={"output_sizes": {labels.ROW: recipe.width}},
        keep_attrs=False,
    )


def _times(da: xr.DataArray, dim: str, guess_years: bool) -> tuple[pd.Index, Dates | None]:
    """The index of every cell's series, and its dates if it has any."""
    first_cell = da.isel({other: 0 for other in da.dims if other != dim}, drop=True)
    series = xr.DataArray(np.zeros(da.sizes[dim]), first_cell.coords, dim)
    dated = dated_series(series, guess_years=guess_years)
    for caution in dated.cautions:
        warn(caution)
    if dated.axis is None:
        return da.get_index(dim), None
    is_stacked = isinstance(dated.series.index, pd.MultiIndex)  # its other levels may name ensemble members
    return dated.series.index if is_stacked else dated.axis.index, dates_of(dated.axis.index.dropna())


def _check(model: str, trend: bool, threshold: float | xr.DataArray | None, no_rate: bool, run: Run | None) -> None:
    """What would fail in every cell fails here, once."""
    if model == "gp" and trend:
        raise InputError("A grid of GP fits is stationary. For a trend, use model='gev'.")
    if model == "gp" and no_rate:
        raise InputError("A grid of GP fits needs dates along dim, or the rate. Pass obs_per_year=.")
    if model == "gev" and threshold is not None:
        raise InputError("model='gev' takes no threshold. Drop it, or pass model='gp'.")
    if isinstance(run, str) and run != "auto" and pd.isna(pd.to_timedelta(run, errors="coerce")):
        raise InputError(f"run must be 'auto', None, a number of steps or a duration such as '36h', not {run!r}.")


def _check_prior(prior: PriorArgument, recipe: Recipe) -> None:
    as_prior(prior, recipe.parameters)
    for name, value in prior.items() if isinstance(prior, dict) else ():
        if arguments.is_number(value):
            raise InputError(
                f"prior[{name!r}] must be a PyMC distribution, not {value!r}: a grid cannot fix a parameter. Give it "
                f"a narrow prior, such as pm.Uniform.dist({value:g}, {value + _NARROW * (abs(value) or 1):g})."
            )
        own_marginal(name, value)


def _warn_of_idle_options(recipe: Recipe, has_threshold: bool, are_maxima: bool) -> None:
    if recipe.model == "gev":
        run = "auto" if recipe.run is None else recipe.run  # neither separates any clusters
        warn_of_idle(fit_grid, "with model='gev'", quantile=recipe.quantile, run=run)
    elif has_threshold:
        warn_of_idle(fit_grid, "beside threshold", quantile=recipe.quantile)
    if recipe.model == "gp" or are_maxima:
        why = "on values that are annual already" if are_maxima else "with model='gp'"
        warn_of_idle(fit_grid, why, start_month=recipe.start_month, min_coverage=recipe.min_coverage)


def _last_year(index: pd.Index, dates: Dates | None, obs_per_year: float | None) -> float:
    """The year of the last value; without dates, its label or the number of its block."""
    if dates is not None:
        return float(dates.year.max())
    if obs_per_year and obs_per_year > 1 + ONE_A_YEAR:
        return float(len(index) // round(obs_per_year) - 1)
    return float(index.max())


def _cells(
    da: xr.DataArray,
    dim: str,
    threshold: float | xr.DataArray | None,
    template: xr.DataArray,
    new_names: dict[Hashable, str],
) -> Cells:
    values = da.variable if da.chunks is None else da.variable.chunk({dim: -1})
    cell_dims = [new_names.get(name, name) for name in template.dims]
    return Cells(
        xr.Variable((*cell_dims, dim), values.transpose(*template.dims, dim).data),
        xr.Variable(cell_dims, _thresholds(threshold, template)),
        xr.Variable(cell_dims, _cell_keys(template)),
    )


def _thresholds(threshold: float | xr.DataArray | None, template: xr.DataArray) -> np.ndarray:
    if not isinstance(threshold, xr.DataArray):
        return np.full(template.shape, np.nan if threshold is None else arguments.number("threshold", threshold))
    try:
        xr.align(threshold, template, join="exact")
        # NaN asks for the quantile, so a missing threshold becomes one that the factory refuses.
        levels = threshold.variable.compute().fillna(np.inf)
        return (template.variable + levels).transpose(*template.dims).values
    except ValueError:
        raise InputError(f"threshold must lie on the grid's own coordinates, along some of {template.dims}.") from None


def _cell_keys(template: xr.DataArray) -> np.ndarray:
    """A number for each cell, from its coordinates alone."""
    keys = xr.Variable(template.dims, np.zeros(template.shape, dtype=np.int64))
    for dim in template.dims:
        checksums = [zlib.crc32(f"{dim}={label}".encode()) for label in template.get_index(dim)]
        seeds = np.array([arguments.child_seed(checksum) for checksum in checksums], dtype=np.int64)
        keys = keys + xr.Variable([dim], seeds)
    return keys.values
