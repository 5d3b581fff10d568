"""A second step on a grid of fits, which pools neighbouring cells."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr

from evmodels.errors import InputError, warn
from evmodels.grids.cell import LEVELS
from evmodels.grids.labels import PERIOD
from evmodels.grids.lattice import Axis, spatial_dims
from evmodels.grids.pooling import Pooled, level_quantiles, pooled
from evmodels.grids.smoothing_input import PARAMETERS, checked_fits, matched_maxima, sign_of

_FEWEST_YEARS = 10  # with fewer, the years say too little of how the cells' errors are correlated
# Intervals cover too little if shared storms leave fewer independent cells than this, and under this share of all.
_FEW_INDEPENDENT_CELLS = 20
_INDEPENDENT_SHARE = 0.5


def smooth_grid(
    result: xr.Dataset, maxima: xr.DataArray, *, dim: str, over: str | Sequence[str] | None = None
) -> xr.Dataset:
    """Pool each cell of a grid of GEV fits with its neighbours, with intervals that allow for shared storms.

    The fields of ``mu``, ``log sigma`` and ``xi`` each get a thin-plate prior, and each cell's fit stands in for its
    likelihood (Hrafnkelsson and others, 2021). So a field of estimates ``y`` becomes ``(W + h^4 D'D)^-1 W y``, where
    ``W`` holds the records' relative lengths and ``D`` the second differences. Each field's bandwidth ``h`` minimises
    its estimated squared error. Steps of Fisher scoring from the smoothed fields remove the bias of the cells' own
    medians, and with it the pull of their prior. The intervals take the years as independent, and not the cells.

    Parameters
    ----------
    result : Dataset
        From `fit_grid`, with the GEV and no trend, or its store opened by `xarray.open_zarr`.
    maxima : DataArray
        The annual maxima, or minima, that were fitted, of the same years. They show which cells share their storms.
    dim : str
        Their dimension of years.
    over : str or pair of str, optional
        The dimensions of space, unless they have usual names such as ``lat`` and ``lon``, or ``x`` and ``y``.
        Each map along any other dimension is smoothed on its own.

    Returns
    -------
    Dataset
        As `result`, with new levels, intervals and parameters. ``smoothed`` is False where a cell keeps what it had:
        one without a fit, without neighbours, with fewer than 10 years, or far from its neighbours' values.
        ``bandwidth`` is ``h`` for each parameter, in cells. The status and diagnostics are the cells' own.

    See Also
    --------
    fit_grid : Fits the cells.
    spatial_gev_model : For scattered gauges, in place of a grid.

    Examples
    --------
    >>> import numpy as np, xarray as xr
    >>> maxima = xr.DataArray(np.random.default_rng(1).gumbel(size=(40, 3, 3)), dims=("year", "y", "x"))
    >>> result = ev.fit_grid(maxima, dim="year", random_seed=1, progressbar=False)
    >>> int(ev.smooth_grid(result, maxima, dim="year")["smoothed"].sum())
    9
    """
    fits = checked_fits(result)
    space = spatial_dims(fits["status"], over)
    others = [name for name in fits["status"].dims if name not in space]
    cell_dims = [*others, *space]
    axes = [Axis.of(fits[name]) for name in space]
    values = matched_maxima(maxima, dim, fits["status"]).transpose(*cell_dims, dim).values.astype(float)

    own = np.stack([fits[name].transpose(*cell_dims).values for name in PARAMETERS], axis=-1)
    has_fit = np.isfinite(own).all(axis=-1)
    sign = sign_of(values[has_fit], own[has_fit], fits)
    own = np.stack([sign * own[..., 0], np.log(own[..., 1]), own[..., 2]], axis=-1)
    usable = has_fit & (np.isfinite(values).sum(axis=-1) >= _FEWEST_YEARS)

    periods = fits[PERIOD].values
    levels = np.full((len(LEVELS), *has_fit.shape, len(periods)), np.nan)
    parameters = np.full_like(own, np.nan)
    bandwidths = np.full((*has_fit.shape[: len(others)], len(PARAMETERS)), np.nan)
    pools = []
    for one_map in np.ndindex(bandwidths.shape[:-1]):
        pool = pooled(sign * values[one_map], own[one_map], usable[one_map], axes)
        if pool is None:
            continue
        years = int(np.isfinite(values[one_map][pool.cells]).any(axis=0).sum())
        levels[:, *one_map][:, pool.cells] = sign * level_quantiles(pool, years, periods, fits.attrs["prob"])
        parameters[one_map][pool.cells] = pool.parameters
        bandwidths[one_map] = pool.bandwidths
        pools.append(pool)

    is_smoothed = np.isfinite(parameters[..., 0])
    _account_for(has_fit, usable, is_smoothed, sum(pool.misfits for pool in pools))
    _warn_of_wide_storms(pools)
    median, lower, upper = levels if sign > 0 else levels[[0, 2, 1]]
    mu, log_sigma, xi = np.moveaxis(parameters, -1, 0)
    new = {
        "return_level": median,
        "lower": lower,
        "upper": upper,
        "mu": sign * mu,
        "sigma": np.exp(log_sigma),
        "xi": xi,
    }
    smooth = _with_values(fits, new, cell_dims).assign(
        smoothed=xr.Variable(cell_dims, is_smoothed).transpose(*fits["status"].dims),
        bandwidth=xr.DataArray(bandwidths, {"parameter": list(PARAMETERS)}, [*others, "parameter"]),
    )
    return smooth if PERIOD in result.dims else smooth.squeeze(PERIOD)


def _with_values(fits: xr.Dataset, new: dict[str, np.ndarray], cell_dims: list[Any]) -> xr.Dataset:
    """The fits, with the new values wherever those are not NaN."""
    changed = {}
    for name, values in new.items():
        old = fits[name].variable
        ordered = xr.Variable([*cell_dims, PERIOD] if name in LEVELS else cell_dims, values).transpose(*old.dims)
        changed[name] = old.copy(data=ordered.fillna(old).values)
    return fits.assign(changed)


def _warn_of_wide_storms(pools: list[Pooled]) -> None:
    few = [
        pool.independent_cells
        for pool in pools
        if pool.independent_cells < min(_FEW_INDEPENDENT_CELLS, _INDEPENDENT_SHARE * len(pool.parameters))
    ]
    if few:
        warn(
            f"The cells share their storms so widely that a whole map is worth about {min(few):.0f} independent "
            "records. The intervals allow for that, but with so few they tend to end short of the true extreme. "
            "Smooth a larger region, or design to the cells' own intervals from fit_grid."
        )


def _account_for(has_fit: np.ndarray, usable: np.ndarray, is_smoothed: np.ndarray, misfits: int) -> None:
    """Count the cells that have a fit and were not smoothed."""
    counts = {
        f"with fewer than {_FEWEST_YEARS} years": np.sum(has_fit & ~usable),
        "far from their neighbours' values (check their units)": misfits,
        "without neighbours to pool with": np.sum(usable & ~is_smoothed) - misfits,
    }
    reasons = ", ".join(f"{count} {reason}" for reason, count in counts.items() if count)
    if not is_smoothed.any():
        raise InputError(f"No cell can be smoothed: {reasons}. Use the result of fit_grid as it is.")
    if reasons:
        warn(f"Some cells keep their own fits: {reasons}. The variable 'smoothed' is False there.")
