"""Exceedances as a Poisson process, in the parameters of the annual maximum."""

from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from evmodels.distributions.counts import Arrivals
from evmodels.distributions.extremes import GenPareto
from evmodels.distributions.symbolic import add_rows, model_data
from evmodels.docstrings import documented
from evmodels.likelihoods.processes import point_process_data
from evmodels.likelihoods.thresholding import exceedances_of
from evmodels.models.parts.parameters import Parameters
from evmodels.results.parameters import Draws
from evmodels.tails import gev
from evmodels.tails.reduced import reduced


@documented
def point_process_model(
    y: Any,
    threshold: Any = None,
    *,
    obs_per_year: float | None = None,
    years: float | None = None,
    data: Any = None,
    mu: str | float = "1",
    sigma: str | float = "1",
    xi: str | float = "1",
    prior: Any = "mdi",
    minima: bool = False,
    cells: int = 512,
    resolution: float | str | None = "auto",
) -> pm.Model:
    """The Poisson process of exceedances (Smith, 1989; Coles, 2001, chapter 7).

    With ``t(y) = max(0, 1 + xi (y - mu) / sigma)^(-1/xi)`` and time in years, the likelihood is

        exp(-integral of t(u) over time) prod_i t(y_i)^(1 + xi) / sigma

    The parameters are those of the annual maximum and do not depend on the threshold, which
    makes this the natural model for covariates.

    Parameters
    ----------
    y : array-like, Extremes or str
        The whole series, not its exceedances alone; or the result of `cluster_peaks`; or a column of `data`.
        Exceedances are taken as independent.
    threshold : float or array-like
        An exceedance is strictly beyond it. Cluster peaks bring their own. For a threshold that follows covariates,
        see `quantile_threshold`.
    mu, sigma, xi : str or float
        The location, scale and shape of the annual maximum. Each is a formula, for the log in the case of `sigma`;
        or a number that fixes the parameter.
    cells : int
        The integral over time runs over at most this many cells of like covariates. After
        sampling it is checked against the sum over every row, with a warning if they differ.

    Returns
    -------
    pm.Model
        For `sample`. Its posterior holds ``mu``, ``sigma`` and ``xi``. A parameter with a formula has coefficients
        in its place, such as ``mu_coef``.

    See Also
    --------
    gp_model : The same tail, in the parameters of the excesses.
    gev_model : The same parameters, from the maxima alone.

    Examples
    --------
    >>> model = ev.point_process_model(ev.datasets.rain()["rain"], 30, obs_per_year=365.25)
    """
    formulas = {"mu": mu, "sigma": sigma, "xi": xi}
    exceedances = exceedances_of(y, threshold, data, formulas, minima, obs_per_year, years, resolution)
    fit_data, exposure = point_process_data(exceedances, formulas, cells)
    points = fit_data.points
    sign = fit_data.sign
    k = fit_data.points.n
    at_points, at_cells = (
        {name: x[part] for name, x in fit_data.matrices.items()} for part in (slice(k), slice(k, None))
    )

    with pm.Model(model=None) as model:
        parameters = Parameters(fit_data, prior)
        location, scale, shape = parameters.at("cell", at_cells)
        cell_levels = model_data("cell_threshold", points.values[k:], "cell")
        rates = -gev.logcdf(pt, (cell_levels - sign * location) / scale, shape)
        expected = (model_data("cell_years", points.exposure[k:], "cell") * rates).sum()

        rows = add_rows("observation", k)
        location, scale, shape = parameters.at(rows, at_points)
        levels = model_data(
            "threshold", exceedances.levels(exceedances.at) if exceedances.varies else exceedances.threshold, rows
        )
        w = sign * (levels - location) / scale
        Arrivals("n_exceedances", expected, -reduced(pt, w, shape).mean(), observed=model_data("n_exceedances_data", k))
        values = model_data("y_data", sign * points.values[:k], rows)
        GenPareto("y", levels, scale * (1 + shape * w), shape, minima=sign < 0, observed=values, dims=rows)

    def pointwise(draws: Draws) -> np.ndarray:
        """Each point with the wait before it."""
        terms = points.loglik(*parameters.drawn(draws, fit_data.matrices))
        return terms[:, :k] + (exposure.waits @ terms[:, k:].T).T

    def check_draws(draws: Draws) -> list[str]:
        few = {name: x[:: max(len(x) // 10, 1)] for name, x in draws.items()}
        location, scale, shape = parameters.drawn(few, exposure.matrices)
        with np.errstate(over="ignore"):
            exact = -gev.logcdf(np, (exposure.levels - location) / scale, shape) @ exposure.years
        error = np.abs(exact + points.loglik(*parameters.drawn(few, fit_data.matrices))[:, k:].sum(axis=1)).mean()
        if error < 0.2 * np.sqrt(k):
            return []
        return [
            f"The cells miss the expected number of exceedances by {error:.1f} in {k}. Fit again with "
            f"cells={4 * cells}."
        ]

    return parameters.blueprint(pointwise, check_draws).attach_to(model)
