"""Annual maxima at several sites that share their storms."""

from typing import Any

import numpy as np
import xarray as xr
from scipy import spatial, special

from evmodels import arguments
from evmodels.arguments import Seed
from evmodels.docstrings import documented
from evmodels.errors import InputError
from evmodels.tails.reduced import standardised


@documented
def site_maxima(
    years: int,
    mu: Any,
    sigma: Any,
    xi: Any,
    *,
    correlation: float = 0.0,
    positions: Any = None,
    storm_range: float | None = None,
    random_seed: Seed = None,
) -> xr.DataArray:
    """GEV maxima at sites, joined within each year by a Gaussian copula. Years are independent.

    Two sites at a distance ``d`` have the correlation ``correlation * exp(-d / storm_range)``.

    Parameters
    ----------
    years : int
        The number of years to simulate.
    mu, sigma, xi : float or sequence
        The location, scale and shape of the generalised extreme value distribution: one value, or one for each site.
    correlation : float
        From 0 to 1. Without `storm_range` it is that of every pair.
    positions : array, optional
        The sites' ``x`` and ``y``, of shape (sites, 2). They become coordinates of the result.
    storm_range : float, optional
        The distance over which the correlation falls by a factor of e, in the units of `positions`.

    Returns
    -------
    DataArray
        With the dimensions ``year`` and ``site``.

    See Also
    --------
    regional_gev_model : A model that pools sites.
    spatial_gev_model : A model of sites with positions.

    Examples
    --------
    >>> ev.simulate.site_maxima(30, [20, 25, 30], 5, 0.1, correlation=0.8, random_seed=1).shape
    (30, 3)
    """
    years = arguments.count("years", years)
    mu, sigma, xi = arguments.numbers("mu", mu), arguments.numbers("sigma", sigma, 0), arguments.numbers("xi", xi)
    correlation = arguments.number("correlation", correlation)
    if not 0 <= correlation <= 1:
        raise InputError(f"correlation must lie from 0 to 1, not {correlation:g}.")
    lengths = {len(mu), len(sigma), len(xi)} - {1}
    coords = {}
    if positions is not None:
        positions = np.asarray(positions, dtype=float)
        if positions.ndim != 2 or positions.shape[1] != 2 or not np.isfinite(positions).all():
            raise InputError("positions must be finite, with a row for each site and the two columns x and y.")
        lengths.add(len(positions))
        coords = {"x": ("site", positions[:, 0]), "y": ("site", positions[:, 1])}
    if len(lengths) > 1:
        raise InputError(f"mu, sigma, xi and positions must be of the same sites, but have lengths {sorted(lengths)}.")
    n_sites = max(lengths, default=1)

    rng = np.random.default_rng(arguments.seed(random_seed))
    storms = _storms(rng, years, positions, storm_range)
    normal = np.sqrt(correlation) * storms + np.sqrt(1 - correlation) * rng.normal(size=(years, n_sites))
    values = mu + sigma * standardised(np, -np.log(-special.log_ndtr(normal)), xi)
    return xr.DataArray(values, {"site": np.arange(n_sites), **coords}, ("year", "site"))


def _storms(rng: np.random.Generator, years: int, positions: Any, storm_range: float | None) -> np.ndarray:
    """A standard normal field for each year."""
    if storm_range is None:
        return rng.normal(size=(years, 1))
    if positions is None:
        raise InputError("storm_range needs the sites' positions. Pass them, or leave it out for one correlation.")
    distances = spatial.distance.cdist(positions, positions)
    variances, axes = np.linalg.eigh(np.exp(-distances / arguments.number("storm_range", storm_range, 0)))
    root = (axes * np.sqrt(np.maximum(variances, 0))) @ axes.T  # the symmetric root is the same on every machine
    return np.asarray(rng.normal(size=(years, len(positions))) @ root)
