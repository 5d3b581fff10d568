"""Peaks over a threshold: the binomial-GP model."""

from dataclasses import replace
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from evmodels.distributions.symbolic import model_data
from evmodels.docstrings import documented
from evmodels.errors import InputError, warn
from evmodels.families.parameter import MU, P_EXCEED, RATE, RATE_CV, Parameter
from evmodels.likelihoods.binomial_gp import gp_data
from evmodels.likelihoods.cluster_adjustment import adjustment
from evmodels.likelihoods.counting import Counting, plain_counts
from evmodels.likelihoods.events import event_data
from evmodels.likelihoods.exceedances import Exceedances
from evmodels.likelihoods.fit_data import FitData
from evmodels.likelihoods.low_flows import log_exceedances, on_log_scale
from evmodels.likelihoods.thresholding import exceedances_of
from evmodels.likelihoods.trials import Trials
from evmodels.models.kgaps import UNIFORM_THETA, extremal_index
from evmodels.models.parts.composition import as_part
from evmodels.models.parts.observing import adjust, observe_censored, observe_values
from evmodels.models.parts.parameters import Parameters
from evmodels.models.parts.rate import observe_counts, observe_number_of_events, observe_share
from evmodels.records.clusters import run_text
from evmodels.records.extremes import Extremes
from evmodels.records.gaps import gaps_of
from evmodels.records.historic import Historic
from evmodels.records.options_note import options_note
from evmodels.results.blueprint import Blueprint
from evmodels.results.parameters import Draws, Fixed, Sampled
from evmodels.tails.reduced import Array
from evmodels.terms.design import Design, covariates_of


@documented
def gp_model(
    y: Any,
    threshold: Any = None,
    *,
    obs_per_year: float | None = None,
    years: float | None = None,
    data: Any = None,
    sigma: Any = "1",
    xi: Any = "1",
    p_exceed: Any = "1",
    prior: Any = "mdi",
    minima: bool = False,
    run: Any = None,
    historic: Historic | None = None,
    resolution: float | str | None = "auto",
    positive: bool = False,
    rate: Any = "1",
    exposure: Any = None,
    reported_above: Any = None,
    overdispersed: bool = False,
    name: str | None = None,
) -> pm.Model:
    """The generalised Pareto (GP) model for the values beyond a threshold (Coles, 2001, chapter 4).

        P(Y > y) = p max(0, 1 + xi (y - u) / sigma)^(-1/xi),  y >= u

    The exceedance probability ``p`` has a Beta(1/2, 1/2) prior. In a list of events, and among cluster peaks, the
    number of exceedances in a year is Poisson, and its mean ``rate`` has Jeffreys' prior.

    Parameters
    ----------
    y : array-like, Extremes or str
        The whole series, not its exceedances alone; or the result of `cluster_peaks` or of
        `censor`; or a column of `data`. Without `run`, exceedances are taken as independent. Values are a list of
        events if their dates are irregular, or if they have none and `years` is given.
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
    rate : str or float
        The yearly number of exceedances: a formula for its logarithm, or a number that fixes it. The formula may hold
        ``year``, ``month``, ``day_of_year``, and covariates that have one value a year.
    exposure : Series, optional
        By year, what the rate is proportional to, such as the number of policies. Its years are those observed.
        Predictions are at the last year's, unless ``newdata`` has a column ``exposure``.
    reported_above : Series or float, optional
        By year, the level that an event had to reach to be listed. It may lie beyond `threshold`.
    overdispersed : bool
        Make the yearly counts negative binomial. Each year's rate then varies, with the coefficient of variation
        ``rate_cv``.

    Returns
    -------
    pm.Model
        For `sample`. Its posterior holds ``sigma``, ``xi`` and ``p_exceed``; ``rate`` for events; and ``theta`` if
        there is a `run`. A parameter with a formula has coefficients in its place, such as ``log_sigma_coef``.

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
    # Rounding cells cannot be adjusted for clusters, and beside a formula for p_exceed their ties are spread too.
    keep_cells = run is None and not covariates_of(p_exceed) and not positive
    with_rate = formulas | {RATE.name: rate}
    exceedances = exceedances_of(y, threshold, data, with_rate, minima, obs_per_year, years, resolution, keep_cells)
    exceedances = exceedances.with_historic(historic, data)
    counting = Counting(rate, exposure, reported_above, overdispersed, data)
    if run is not None:
        if not counting.is_default or _has_prior_of(RATE, prior):
            raise InputError("run is for a regular series, and takes no rate. Fit the result of cluster_peaks instead.")
        exceedances = replace(exceedances, record=replace(exceedances.record, has_stated_years=False))
    if exceedances.varies and exceedances.rule is None and exceedances.record.is_list:
        warn(
            "Each event has a threshold of its own, and the rate is taken to be the same beyond each. If those are "
            "reporting thresholds, that misses the events which were not listed: pass one threshold, and give them by "
            "year in reported_above."
        )
    if positive and reported_above is not None:
        raise InputError("positive=True takes no reported_above. Drop one of them.")
    return as_part((_log_model if positive else exceedance_model)(exceedances, formulas, prior, run, counting), name)


def _log_model(
    exceedances: Exceedances, formulas: dict[str, Any], prior: Any, run: Any, counting: Counting
) -> pm.Model:
    """The model of the logarithms, with a record that is in the data's units."""
    model = exceedance_model(log_exceedances(exceedances), formulas, prior, run, counting)
    blueprint = Blueprint.required(model)
    plain = exceedances.fit_record("gp", blueprint.record.required_tail())
    record = replace(
        blueprint.record,
        **{name: getattr(plain, name) for name in ("tail", "threshold", "extremes", "series", "historic")},
    )
    return replace(blueprint, record=on_log_scale(record)).attach_to(model)


def exceedance_model(
    exceedances: Exceedances, formulas: dict[str, Any], prior: Any, run: Any = None, counting: Counting | None = None
) -> pm.Model:
    """`gp_model`, from checked exceedances."""
    counting, record = counting or Counting(), exceedances.record
    # Historic floods speak of a list's rate, which then needs a parameter of its own.
    has_own_share = formulas.get(P_EXCEED.name, "1") != "1" or _has_prior_of(P_EXCEED, prior)
    is_plain = run is None and exceedances.frame.columns.empty and not has_own_share
    has_history = record.is_list and record.historic is not None and is_plain
    with pm.Model(model=None) as model:
        if not counting.is_default or _has_prior_of(RATE, prior) or has_history:
            blueprint = _observe_events(exceedances, formulas, prior, counting)
        else:
            blueprint = observe_exceedances(exceedances, formulas, prior, run)
    return blueprint.attach_to(model)


def _has_prior_of(parameter: Parameter, prior: Any) -> bool:
    return isinstance(prior, dict) and parameter.name in prior


def _observe_events(exceedances: Exceedances, formulas: dict[str, Any], prior: Any, counting: Counting) -> Blueprint:
    """Add a Poisson-GP model, whose rate is a parameter in its own right."""
    fit_data, exceedances, form, trials = event_data(exceedances, formulas, counting)
    rows, counts = fit_data.observations, fit_data.fit_record.counts
    assert counts is not None
    parameters = Parameters(fit_data, prior, (RATE.name,) * (form is None) + (RATE_CV.name,) * counting.overdispersed)
    parameters.entries[MU.name] = Fixed(0.0)
    observe_counts(parameters, counts, form, counting.overdispersed)
    if trials is not None:  # for the quantiles of one observation
        observe_share(parameters, trials)
    origin = _origin(fit_data, exceedances)
    if rows.truncation is None:
        observe_values(parameters, origin=origin)
    else:
        floors = model_data("listed_above", fit_data.sign * origin + rows.exact.truncation, "observation")
        observe_values(parameters, "beyond", floors, origin=origin)
    observe_censored(parameters)
    return parameters.blueprint(parameters.terms)


def _origin(fit_data: FitData, exceedances: Exceedances) -> Any:
    """The threshold, or that of each exact value."""
    if not exceedances.varies:
        return exceedances.threshold
    return exceedances.levels(exceedances.at[~np.asarray(fit_data.fit_record.required_extremes().censored)])


def observe_exceedances(
    exceedances: Exceedances,
    formulas: dict[str, Any],
    prior: Any,
    run: Any = None,
    prefix: str = "",
) -> Blueprint:
    """Add a binomial-GP model to the one in context, with `prefix` on its names."""
    fit_data, exceedances, trials = gp_data(exceedances, formulas)
    observations = fit_data.observations
    if run is not None and (observations.matrices or len(observations.censored) or trials.form is not None):
        raise InputError("run needs a stationary model of exact values, with p_exceed free. Use cluster_peaks instead.")
    if run is not None and fit_data.has_given:
        raise InputError("run adjusts the likelihood of one record, and shares no variable. Use cluster_peaks instead.")

    others = (P_EXCEED.name,) * (trials.form is None) + ("theta",) * (run is not None)
    parameters = Parameters(fit_data, prior, others, prefix)
    parameters.entries[MU.name] = Fixed(0.0)  # results list the origin of the excesses
    observe_share(parameters, trials)
    if exceedances.are_events:
        observe_number_of_events(parameters, exceedances)
        counts = plain_counts(exceedances, of_exceedances=not isinstance(trials.form, Design))
        fit_data.fit_record = replace(fit_data.fit_record, counts=counts)
    y = observe_values(parameters, origin=_origin(fit_data, exceedances))
    if len(intervals := observations.censored):
        observe_censored(parameters, parameters.value(P_EXCEED.name, "interval", intervals.matrices))
    if run is not None:
        _allow_for_clusters(parameters, exceedances, trials, run, y)

    def pointwise(draws: Draws) -> np.ndarray:
        """Given that the value exceeds, if it is known to."""
        if not len(intervals):
            return parameters.terms(draws)
        chance = parameters.entries[P_EXCEED.name].at_matrix(draws, intervals.matrices.get(P_EXCEED.name))
        weight = np.where(intervals.lower < 0, chance, 1.0)
        return observations.split(observations.log_likelihood(parameters.drawn(draws, observations.matrices), weight))

    return parameters.blueprint(pointwise)


def _allow_for_clusters(parameters: Parameters, exceedances: Exceedances, trials: Trials, run: Any, y: Array) -> None:
    """Add ``theta``, and the term that turns the independence likelihood into the adjusted one."""
    extremal_index(
        gaps_of(exceedances.record, exceedances.threshold, run, True, exceedances.sign),
        parameters.marginals.get("theta", UNIFORM_THETA),
    )
    parameters.entries["theta"] = Sampled("theta")
    _, _, sigma, (xi,) = parameters.at("", {})
    p, counts = parameters.variables[P_EXCEED.name], model_data("sandwich_counts", [trials.k, trials.n - trials.k])
    point, of_counts = [pt.log(sigma), xi, pt.log(p / (1 - p))], counts[0] * pt.log(p) + counts[1] * pt.log1p(-p)
    adjust(parameters, adjustment(parameters.fit_data, exceedances, run), point, y, of_counts)
    parameters.notes += options_note("gp_model", run=run_text(run))
