"""Censored peaks over a threshold."""

from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from evmodels.distributions.symbolic import model_data
from evmodels.docstrings import documented
from evmodels.errors import InputError
from evmodels.likelihoods.observations import Observations
from evmodels.likelihoods.processes import censored_pot_data
from evmodels.models.parts.observing import observe_intervals, observe_values
from evmodels.models.parts.parameters import Parameters
from evmodels.results.parameters import Draws
from evmodels.tails import gev
from evmodels.terms.design import covariates_of


@documented
def censored_pot_model(
    y: Any,
    *,
    threshold: float | None = None,
    k: int | None = None,
    prior: Any = "empirical_bayes",
    obs_per_year: float | None = None,
    years: float | None = None,
    data: Any = None,
    xi: str | float = "1",
    minima: bool = False,
    resolution: float | str | None = "auto",
) -> pm.Model:
    """The censored peaks-over-threshold model (Scanzi, 2022; Padoan and Rizzelli, 2022).

    With ``k`` of ``n`` values above the threshold and ``s = n / k``, one observation
    has the distribution ``GEV(mu, sigma, xi)^(1/s)``, censored at the threshold.
    Only the threshold and the exceedances must lie in the support; the censored values need
    not. The cost follows ``k``.

    ``mu`` and ``sigma`` belong to the maximum of ``s`` observations (the "tilde" form).
    ``mu_bar`` and ``sigma_bar`` are the same posterior for a single observation.

    Parameters
    ----------
    y : array-like, Extremes or str
        The whole series, not its exceedances alone; or a column of `data`.
    threshold : float, optional
        The level at which the values are censored. Give this or `k`.
    k : int, optional
        The number of exceedances, in place of a level: the threshold is the next value after the `k` most extreme.
    obs_per_year, years : float, optional
        The number of values in a year, or the years observed. Without either, or dates, return periods count blocks
        of ``s`` observations.
    data : DataFrame, optional
        The table that holds `y`.
    xi : "1" or float
        A number fixes the shape. There are no formulas.

    Returns
    -------
    pm.Model
        For `sample`. Its posterior holds ``mu``, ``sigma``, ``xi``, ``mu_bar`` and ``sigma_bar``.

    See Also
    --------
    extreme_quantile : The level that one observation passes with a small probability.
    point_process_model : A threshold model that takes covariates.

    Examples
    --------
    >>> model = ev.censored_pot_model(ev.datasets.rain()["rain"], k=150, obs_per_year=365.25)
    >>> quantile = ev.extreme_quantile(ev.sample(model, random_seed=1, progressbar=False), 1e-4)
    """
    if covariates_of(xi):
        raise InputError("censored_pot_model is stationary. For covariates, use point_process_model.")
    forms = {"mu": "1", "sigma": "1", "xi": xi}
    fit_data = censored_pot_data(
        y, threshold, k, data, forms, minima, resolution, obs_per_year=obs_per_year, years=years
    )
    quiet, sign, n_points = fit_data.observations.censored, fit_data.sign, fit_data.n_values
    share = fit_data.fit_record.required_tail().weight

    with pm.Model(model=None) as model:
        parameters = Parameters(fit_data, prior)
        distribution, power = parameters.at("", {}), model_data("share", share)
        location, scale = gev.over_blocks(pt, distribution.location, distribution.scale, distribution.shapes[0], power)
        pm.Deterministic("mu_bar", sign * location)
        pm.Deterministic("sigma_bar", scale)

        passing = Observations.of(quiet.upper, np.inf, count=n_points).exposed(share)
        observe_intervals(quiet.joined(passing), distribution, name="counted")
        observe_values(parameters, "truncated", model_data("threshold", quiet.upper[0]), power)

    def pointwise(draws: Draws) -> np.ndarray:
        """Each exceedance with its share of the censored values."""
        terms = parameters.terms(draws)
        return terms[:, :-1] + terms[:, -1:] / n_points

    return parameters.blueprint(pointwise).attach_to(model)
