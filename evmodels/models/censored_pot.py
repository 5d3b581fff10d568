"""Censored peaks over a threshold."""

from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from evmodels.distributions.counts import IntervalCount
from evmodels.distributions.observed import TruncatedExtreme
from evmodels.distributions.symbolic import add_rows, model_data
from evmodels.errors import InputError
from evmodels.likelihoods.processes import censored_pot_data
from evmodels.models.parts.parameters import Parameters
from evmodels.results.parameters import Draws
from evmodels.tails import gev
from evmodels.tails.reduced import log1mexp
from evmodels.terms.design import covariates_of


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
    threshold : float, optional
    k : int, optional
        In place of a level: the threshold is the next value after the `k` most extreme.
    prior : str, Prior or dict
        See `evmodels.priors`.
    obs_per_year, years : float, optional
        Without a rate or dates, return periods count blocks of ``s`` observations.
    data, xi, minima
        As in `gev_model`, but without formulas.
    resolution
        As in `gp_model`.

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
    points = fit_data.points
    sign = fit_data.sign
    record = fit_data.fit_record
    share = record.required_tail().weight
    n = record.n_observations

    with pm.Model(model=None) as model:
        parameters = Parameters(fit_data, prior)
        mu, sigma, shape = parameters.at("observation", {})
        level = model_data("threshold", record.level)
        power = model_data("share", share)
        location, scale = gev.over_blocks(pt, sign * mu, sigma, shape, power)
        pm.Deterministic("mu_bar", sign * location)
        pm.Deterministic("sigma_bar", scale)

        log_below = power * gev.logcdf(pt, sign * (level - mu) / sigma, shape)
        counts = model_data("counts", [n - points.n, points.n])
        IntervalCount("counted", counts, pt.stack([log_below, log1mexp(pt, log_below)]), observed=counts)
        rows = add_rows("observation", points.n)
        values = model_data("y_data", sign * points.values[:-1], rows)
        TruncatedExtreme("y", mu, sigma, shape, sign, power, log_below, observed=values, dims=rows)

    def pointwise(draws: Draws) -> np.ndarray:
        """Each exceedance with its share of the censored values."""
        terms = points.loglik(*parameters.drawn(draws, {}))
        return terms[:, :-1] + np.log(share) + terms[:, -1:] / points.n

    return parameters.blueprint(pointwise).attach_to(model)
