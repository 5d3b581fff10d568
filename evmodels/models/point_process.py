"""Exceedances as a Poisson process, in the parameters of the annual maximum."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from evmodels.distributions.parameter import Centring
from evmodels.distributions.symbolic import model_data
from evmodels.docstrings import documented
from evmodels.likelihoods.counting import plain_counts
from evmodels.likelihoods.fit_data import FitData
from evmodels.likelihoods.processes import point_process_data
from evmodels.likelihoods.thresholding import exceedances_of
from evmodels.models.parts.composition import as_part
from evmodels.models.parts.observing import observe_intervals, observe_values
from evmodels.models.parts.parameters import Parameters
from evmodels.models.parts.rate import cell_cautions, observe_arrivals
from evmodels.records.historic import Historic
from evmodels.tails.reduced import Array, standardised


@documented
def point_process_model(
    y: Any,
    threshold: Any = None,
    *,
    obs_per_year: float | None = None,
    years: float | None = None,
    data: Any = None,
    mu: Any = "1",
    sigma: Any = "1",
    xi: Any = "1",
    prior: Any = "mdi",
    minima: bool = False,
    cells: int = 512,
    resolution: float | str | None = "auto",
    historic: Historic | None = None,
    name: str | None = None,
) -> pm.Model:
    """The Poisson process of exceedances (Smith, 1989; Coles, 2001, chapter 7).

    With ``t(y) = max(0, 1 + xi (y - mu) / sigma)^(-1/xi)`` and time in years, the likelihood is

        exp(-integral of t(u) over time) prod_i t(y_i)^(1 + xi) / sigma

    The parameters are those of the annual maximum and do not depend on the threshold, which
    makes this the natural model for covariates.

    Parameters
    ----------
    y : array-like, Extremes or str
        The whole series, not its exceedances alone; or the result of `cluster_peaks` or of `censor`; or a column of
        `data`. Exceedances are taken as independent.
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
    fit_data, at_risk = point_process_data(exceedances.with_historic(historic, data), formulas, cells)
    counts = plain_counts(exceedances, of_exceedances=not fit_data.observations.matrices and not exceedances.varies)
    fit_data.fit_record = replace(fit_data.fit_record, counts=counts)
    rows, extremes = fit_data.observations, fit_data.fit_record.required_extremes()
    exact, intervals = rows.exact, rows.take(~rows.is_exact & ~rows.is_quiet)
    recentring = partial(_recentred, fit_data, np.log(len(extremes.values) / at_risk.rows.count.sum()))
    levels = (
        np.asarray(extremes.thresholds)[~np.asarray(extremes.censored)]
        if exceedances.varies
        else fit_data.fit_record.level
    )

    with pm.Model(model=None) as model:
        parameters = Parameters(fit_data, prior, recentring=recentring)
        thresholds = fit_data.sign * model_data("threshold", levels, "observation") if len(exact) else None
        log_rate = (
            parameters.at("observation", exact.matrices).log_mass(pt, thresholds).mean() if len(exact) else pt.zeros(())
        )
        observe_arrivals(parameters, rows.take(rows.is_quiet), log_rate, len(exact))
        observe_values(parameters, "beyond", thresholds)
        if len(intervals):
            observe_intervals(intervals, parameters.at("interval", intervals.matrices))

    blueprint = parameters.blueprint(lambda draws: at_risk.pointwise(rows, parameters.terms(draws)))
    check_draws = partial(cell_cautions, parameters, at_risk, f"Fit again with cells={4 * cells}.")
    return as_part(replace(blueprint, check_draws=check_draws).attach_to(model), name)


def _recentred(
    fit_data: FitData, log_rate: float, name: str, centring: Centring, variables: Mapping[str, Array]
) -> Centring:
    """A process is best conditioned in the block that holds one exceedance.

    So change the guess's block from that to a year with the shape at hand, and not with the guessed one.
    """
    if name == "mu":
        centring = centring._replace(width=centring.width * np.hypot(1, log_rate))
    if not log_rate or name == "xi" or fit_data.forms["xi"] is not None or "xi" not in variables:
        return centring
    level = fit_data.guess.level
    constants = model_data(f"{name}_carry", [log_rate, level["xi"], fit_data.sign * level["sigma"]])
    log_count, first_xi, sigma = (constants[place] for place in range(3))
    growth = (variables["xi"] - first_xi) * log_count
    if name == "sigma":
        return centring._replace(shift=growth)
    rise = standardised(pt, log_count, variables["xi"]) - standardised(pt, log_count, first_xi)
    return centring._replace(shift=sigma * pt.exp(-first_xi * log_count) * rise, stretch=pt.exp(growth / 2))
