"""Censored peaks over a threshold."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from evmodels.distributions.symbolic import model_data
from evmodels.docstrings import documented
from evmodels.likelihoods.processes import at_threshold_or_rank, censored_pot_data
from evmodels.likelihoods.thresholding import observed
from evmodels.models.parts.composition import as_part
from evmodels.models.parts.observing import observe_intervals, observe_values
from evmodels.models.parts.parameters import Parameters
from evmodels.models.parts.rate import cell_cautions
from evmodels.records.historic import Historic
from evmodels.tails import gev
from evmodels.tails.reduced import FAR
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
    xi: Any = "1",
    minima: bool = False,
    resolution: float | str | None = "auto",
    mu: Any = "1",
    sigma: Any = "1",
    historic: Historic | None = None,
    name: str | None = None,
) -> pm.Model:
    """The censored peaks-over-threshold model (Scanzi, 2022; Padoan and Rizzelli, 2022).

    With ``k`` of ``n`` values above the threshold and ``s = n / k``, one observation
    has the distribution ``GEV(mu, sigma, xi)^(1/s)``, censored at the threshold.
    Only the threshold and the exceedances must lie in the support; the censored values need
    not. The cost follows ``k``.

    ``mu`` and ``sigma`` belong to the maximum of ``s`` observations (the "tilde" form).
    ``mu_bar`` and ``sigma_bar`` are the same posterior for a single observation, where there is no formula.

    Parameters
    ----------
    y : array-like, Extremes or str
        The whole series, not its exceedances alone; or the result of `censor`; or a column of `data`.
    threshold : float, optional
        The level at which the values are censored. Give this or `k`.
    k : int, optional
        The number of exceedances, in place of a level: the threshold is the next value after the `k` most extreme.
    obs_per_year, years : float, optional
        The number of values in a year, or the years observed. Without either, or dates, return periods count blocks
        of ``s`` observations.
    mu, sigma, xi : str or float
        Each is a formula, for the log in the case of `sigma`; or a number that fixes the parameter.

    Returns
    -------
    pm.Model
        For `sample`. Its posterior holds ``mu``, ``sigma``, ``xi``, ``mu_bar`` and ``sigma_bar``.

    See Also
    --------
    extreme_quantile : The level that one observation passes with a small probability.
    point_process_model : The same tail, in the parameters of the annual maximum.

    Examples
    --------
    >>> model = ev.censored_pot_model(ev.datasets.rain()["rain"], k=150, obs_per_year=365.25)
    >>> quantile = ev.extreme_quantile(ev.sample(model, random_seed=1, progressbar=False), 1e-4)
    """
    formulas = {"mu": mu, "sigma": sigma, "xi": xi}
    series = observed(y, data, covariates_of(*formulas.values()), minima, obs_per_year, years)
    exceedances = at_threshold_or_rank(series, y, threshold, k, resolution).with_historic(historic, data)
    fit_data, at_risk = censored_pot_data(exceedances, formulas, k)
    rows, sign, record = fit_data.observations, fit_data.sign, fit_data.fit_record
    level = sign * np.float64(record.level)

    with pm.Model(model=None) as model:
        parameters = Parameters(fit_data, prior)
        share = model_data("share", record.required_tail().weight)
        if not rows.matrices:
            _, location, scale, (shape,) = parameters.at("", {})
            location, scale = gev.over_blocks(pt, location, scale, shape, share)
            pm.Deterministic("mu_bar", sign * location)
            pm.Deterministic("sigma_bar", scale)
        # An exact value passed the threshold, and given that has a truncated density.
        passing, _ = replace(
            rows.exact, lower=np.full(len(rows.exact), level), upper=np.full(len(rows.exact), FAR)
        ).merged()
        counted = rows.censored.joined(passing)
        observe_intervals(counted, parameters.at("interval", counted.matrices), name="counted")
        observe_values(parameters, "truncated", model_data("threshold", level), share)

    blueprint = parameters.blueprint(lambda draws: at_risk.pointwise(rows, parameters.terms(draws)))
    check_draws = partial(cell_cautions, parameters, at_risk, "Use point_process_model, which takes more cells.")
    return as_part(replace(blueprint, check_draws=check_draws).attach_to(model), name)
