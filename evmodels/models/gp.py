"""Peaks over a threshold: the binomial-GP model."""

from dataclasses import replace
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from scipy.special import logit

from evmodels.distributions.extremes import GenPareto
from evmodels.distributions.parameter import Centring, ParameterPrior, parameter
from evmodels.distributions.symbolic import add_rows, model_data
from evmodels.docstrings import documented
from evmodels.errors import InputError
from evmodels.likelihoods.binomial_gp import Trials, gp_data
from evmodels.likelihoods.cluster_adjustment import adjustment
from evmodels.likelihoods.exceedances import Exceedances
from evmodels.likelihoods.fit_data import STEM, ParameterForm, forms_of
from evmodels.likelihoods.maxima import with_historic
from evmodels.likelihoods.processes import cells_for
from evmodels.likelihoods.sandwich import vertical_adjustment
from evmodels.likelihoods.thresholding import exceedances_of
from evmodels.models.kgaps import UNIFORM_THETA, extremal_index
from evmodels.models.parts.censoring import interval_terms, observe_intervals
from evmodels.models.parts.formula import Formula, Scales
from evmodels.models.parts.low_flows import log_exceedances, on_log_scale
from evmodels.models.parts.parameters import Parameters
from evmodels.priors import densities
from evmodels.records.censoring import Historic
from evmodels.records.clusters import run_text
from evmodels.records.extremes import Extremes
from evmodels.records.gaps import gaps_of
from evmodels.records.options_note import options_note
from evmodels.results.blueprint import Blueprint
from evmodels.results.parameters import Draws, Fixed, Regression, Sampled
from evmodels.tails import gp
from evmodels.tails.reduced import Array
from evmodels.terms.design import Design, covariates_of

_CELLS = 512


@documented
def gp_model(
    y: Any,
    threshold: Any = None,
    *,
    obs_per_year: float | None = None,
    years: float | None = None,
    data: Any = None,
    sigma: str | float = "1",
    xi: str | float = "1",
    p_exceed: str | float = "1",
    prior: Any = "mdi",
    minima: bool = False,
    run: Any = None,
    historic: Historic | None = None,
    resolution: float | str | None = "auto",
    positive: bool = False,
) -> pm.Model:
    """The binomial and generalised Pareto (GP) model for the values beyond a threshold (Coles, 2001, chapter 4).

        P(Y > y) = p max(0, 1 + xi (y - u) / sigma)^(-1/xi),  y >= u

    The exceedance probability ``p`` has a Beta(1/2, 1/2) prior.

    Parameters
    ----------
    y : array-like, Extremes or str
        The whole series, not its exceedances alone; or the result of `cluster_peaks` or of
        `censor`; or a column of `data`. Without `run`, exceedances are taken as independent.
    threshold : float or array-like
        An exceedance is strictly beyond it. Cluster peaks bring their own.
    sigma, xi, p_exceed : str or float
        The scale, the shape, and the probability that a value passes the threshold. Each is a formula, for the log
        of `sigma` and the logit of `p_exceed`; or a number that fixes the parameter.
    minima : bool
        Model the values below the threshold.
    run : int or str, optional
        Allow for clusters: add the extremal index ``theta`` by K-gaps with this run, and
        adjust the likelihood for dependence (Chandler and Bate, 2007).
    historic : Historic, optional
        What is known of the years before the record.
    positive : bool
        Fit the logarithms of positive minima, as in `gev_model`. No value may be zero.

    Returns
    -------
    pm.Model
        For `sample`. Its posterior holds ``sigma``, ``xi`` and ``p_exceed``, and ``theta`` if there is a `run`. A
        parameter with a formula has coefficients in its place, such as ``log_sigma_coef``.

    See Also
    --------
    weigh_thresholds : Averages over several thresholds.
    cluster_peaks : Reduces a series to one peak for each storm.
    point_process_model : The same tail, in the parameters of the annual maximum.

    Examples
    --------
    >>> model = ev.gp_model(ev.datasets.rain()["rain"], 30, obs_per_year=365.25)
    >>> [rv.name for rv in model.free_RVs]
    ['sigma', 'xi', 'p_exceed']
    """
    formulas = {"sigma": sigma, "xi": xi, "p_exceed": p_exceed}
    if run is not None and isinstance(y, Extremes):
        raise InputError("run allows for clusters in a whole series, and y is already declustered. Drop run.")
    # Intervals cannot be adjusted for clusters, nor give the counts that a formula for p_exceed needs.
    keep_cells = run is None and not covariates_of(p_exceed) and not positive
    exceedances = exceedances_of(y, threshold, data, formulas, minima, obs_per_year, years, resolution, keep_cells)
    if positive:
        return _log_model(exceedances, formulas, prior, run, historic)
    return exceedance_model(exceedances, formulas, prior, run, historic)


def _log_model(
    exceedances: Exceedances, formulas: dict[str, Any], prior: Any, run: Any, historic: Historic | None
) -> pm.Model:
    """The model of the logarithms, with a record that is in the data's units."""
    exceedances = replace(exceedances, record=with_historic(exceedances.record, historic))
    with pm.Model(model=None) as model:
        blueprint = observe_exceedances(log_exceedances(exceedances), formulas, prior, run)
    plain = exceedances.fit_record("gp", blueprint.record.required_tail())
    record = replace(
        blueprint.record, tail=plain.tail, threshold=plain.threshold, extremes=plain.extremes, series=plain.series
    )
    return replace(blueprint, record=on_log_scale(record)).attach_to(model)


def exceedance_model(
    exceedances: Exceedances, formulas: dict[str, Any], prior: Any, run: Any = None, historic: Historic | None = None
) -> pm.Model:
    """`gp_model`, from checked exceedances."""
    with pm.Model(model=None) as model:
        blueprint = observe_exceedances(exceedances, formulas, prior, run, historic)
    return blueprint.attach_to(model)


def observe_exceedances(
    exceedances: Exceedances,
    formulas: dict[str, Any],
    prior: Any,
    run: Any = None,
    historic: Historic | None = None,
    prefix: str = "",
) -> Blueprint:
    """Add a binomial-GP model to the one in context, with `prefix` on its names."""
    fit_data, exceedances, trials = gp_data(exceedances, {name: formulas[name] for name in ("sigma", "xi")}, historic)
    points = fit_data.points
    intervals = fit_data.intervals
    sign = fit_data.sign
    rate = forms_of({"p_exceed": formulas["p_exceed"]}, exceedances.frame)["p_exceed"]
    if run is not None and (fit_data.matrices or intervals is not None or rate is not None):
        raise InputError("run needs a stationary model of exact values, with p_exceed free. Use cluster_peaks instead.")

    others = []
    if rate is None:
        others.append("p_exceed")
    if run is not None:
        others.append("theta")
    parameters = Parameters(fit_data, prior, tuple(others), prefix)
    p = _exceedance_probability(parameters, rate, exceedances, trials)
    if points.n:
        rows = add_rows(f"{prefix}observation", points.n)
        levels = exceedances.levels(trials.exact) if exceedances.varies else exceedances.threshold
        values = model_data(f"{prefix}y_data", levels + sign * points.values, rows)
        tail = model_data(f"{prefix}threshold", levels, rows), *parameters.at("observation", fit_data.matrices)[1:]
        GenPareto(f"{prefix}y", *tail, minima=sign < 0, observed=values, dims=rows)
    if intervals is not None:
        observe_intervals(intervals, gp.log_interval, [*parameters.at("interval", intervals.matrices), p])
    if run is not None:
        _allow_for_clusters(parameters, exceedances, run, pm.logp(GenPareto.dist(*tail, minima=sign < 0), values).sum())

    def pointwise(draws: Draws) -> np.ndarray:
        terms = [points.loglik(*parameters.drawn(draws, fit_data.matrices))] if points.n else []
        if intervals is not None:
            chance = parameters.entries["p_exceed"].at_matrix(draws, None)
            censored = interval_terms(
                intervals, gp.log_interval, [*parameters.drawn(draws, intervals.matrices), chance]
            )
            # Like the exact ones, these terms are given that the value exceeds.
            terms.append(censored - np.repeat(intervals.lower >= 0, intervals.terms) * np.log(chance))
        return np.hstack(terms)

    return parameters.blueprint(pointwise)


def _exceedance_probability(
    parameters: Parameters, form: ParameterForm, exceedances: Exceedances, trials: Trials
) -> Array:
    """Add ``p_exceed`` and the observed count of exceedances."""
    n, k = exceedances.record.n_observations, len(exceedances.at)
    guess = (k + 0.5) / (n + 1)
    if isinstance(form, float):
        if form > 1 or (form == 1 and k < n):
            raise InputError(
                f"p_exceed={form:g} cannot give {k} exceedances in {n} values. Fix it below 1, or leave it free."
            )
        parameters.entries["p_exceed"] = Fixed(form)
        return model_data("p_exceed_fixed", form)
    if not isinstance(form, Design):
        prior = parameters.marginals.get("p_exceed", densities.EXCEEDANCE_PROBABILITY)
        prefix = parameters.prefix
        parameters.priors["p_exceed"] = densities.formula_of(prior)
        p = parameter(f"{prefix}p_exceed", prior, Centring(guess, np.sqrt(guess * (1 - guess) / (n + 2))))
        parameters.entries["p_exceed"] = Sampled(p.name)
        count = model_data(f"{prefix}n_exceedances_data", trials.k)
        pm.Binomial(
            f"{prefix}n_exceedances", model_data(f"{prefix}n_trials", trials.n).astype("int64"), p, observed=count
        )
        return p
    if exceedances.record.unlisted or not trials.known.all() or k == n:
        raise InputError(
            "A formula for p_exceed needs exact values and covariates at quiet times too. Pass the whole series."
        )
    matrix = form.matrix(exceedances.frame)
    error = (n * guess * (1 - guess)) ** -0.5
    cells = cells_for({"p_exceed": form}, {"p_exceed": matrix}, np.zeros(n), _CELLS)
    formula = Formula(STEM["p_exceed"], form, Scales(slope=1.5, wiggle=1.0, error=error), matrix)
    formula.complete(ParameterPrior(densities.NORMAL, (0.0, 10.0)), Centring(logit(guess), error))
    parameters.entries["p_exceed"] = Regression(form, "logit", STEM["p_exceed"])
    counts = model_data("n_exceedances_data", np.bincount(cells.of_row, trials.exact), "cell")
    logit_p = formula.at("cell", cells.means(matrix))
    pm.Binomial(
        "n_exceedances", model_data("n_trials", cells.counts, "cell").astype("int64"), logit_p=logit_p, observed=counts
    )
    return None


def _allow_for_clusters(parameters: Parameters, exceedances: Exceedances, run: Any, excess_loglik: Array) -> None:
    """Add ``theta``, and the term that turns the independence likelihood into the adjusted one."""
    model = pm.modelcontext(None)
    extremal_index(
        gaps_of(exceedances.record, exceedances.threshold, run, True, exceedances.sign),
        parameters.marginals.get("theta", UNIFORM_THETA),
    )
    parameters.entries["theta"] = Sampled("theta")
    sandwich = adjustment(parameters.fit_data, exceedances, run)
    parameters.notes += [sandwich.note, *options_note("gp_model", run=run_text(run))]
    p = model["p_exceed"]
    k = model["n_exceedances_data"]
    n = model["n_trials"]
    point = pt.stack([pt.log(parameters.variables["sigma"]), parameters.variables["xi"], pt.log(p / (1 - p))])
    step = point - model_data("sandwich_centre", sandwich.centre)
    adjusted = model_data("sandwich_adjusted", sandwich.adjusted)
    independent = model_data("sandwich_independent", sandwich.independent)
    fall = excess_loglik + k * pt.log(p) + (n - k) * pt.log1p(-p) - model_data("sandwich_peak", sandwich.peak)
    pm.Potential("dependence_adjustment", vertical_adjustment(step, fall, independent, adjusted))
