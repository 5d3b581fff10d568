"""How often: a binomial share of the observations, or a Poisson count of points."""

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from scipy.special import logit

from evmodels.distributions.counts import Arrivals
from evmodels.distributions.parameter import Centring, ParameterPrior, parameter
from evmodels.distributions.symbolic import add_rows, model_data
from evmodels.errors import InputError
from evmodels.families import Distribution
from evmodels.families.parameter import P_EXCEED, RATE, RATE_CV, Parameter
from evmodels.likelihoods.exceedances import Exceedances
from evmodels.likelihoods.fit_data import Given, ParameterForm, matrices_of
from evmodels.likelihoods.observations import Observations
from evmodels.likelihoods.processes import CELLS, TimeAtRisk, cells_for
from evmodels.likelihoods.trials import Trials
from evmodels.models.parts.formula import Formula, Scales
from evmodels.models.parts.parameters import Parameters
from evmodels.priors import densities
from evmodels.results.counts import Counts
from evmodels.results.parameters import Draws, Regression, Sampled
from evmodels.tails.reduced import Array
from evmodels.terms.design import Design

_CHECKED_DRAWS, _MAX_CELL_ERROR = 10, 0.2  # the error is in standard deviations of the count
_LOGIT_LEVEL = ParameterPrior(densities.NORMAL, (0.0, 10.0))
_VAGUE = 1e-4  # a rate's prior is worth this share of the time in which one event is expected
_SPREAD_OF_YEARS = ParameterPrior(densities.HALF_NORMAL, (1.0,), 0.0)
_EVENTS_PER_YEAR = "events_per_year"


def observe_share(
    parameters: Parameters, trials: Trials, share: Parameter = P_EXCEED, name: str = "n_exceedances"
) -> None:
    """Add the `share`, and the observed count that tells of it."""
    prefix, form = parameters.prefix, trials.form
    n: Array = trials.n
    k: Array = trials.k
    rows = None
    if isinstance(form, float):
        if form > 1 or (form == 1 and k < n):
            raise InputError(
                f"{share.name}={form:g} cannot give {k} exceedances in {n} values. Fix it below 1, or leave it free."
            )
        parameters.fix(share.name, form)
        return
    if isinstance(form, Design):
        matrix = trials.matrix
        cells = cells_for({share.name: form}, {share.name: matrix}, np.zeros(len(matrix)), CELLS)
        error = (len(matrix) * trials.share * (1 - trials.share)) ** -0.5
        formula = Formula(share.stem, form, Scales(slope=1.5, wiggle=1.0, error=error), matrix)
        formula.complete(_LOGIT_LEVEL, Centring(logit(trials.share), error))
        parameters.formulas[share.name] = formula
        parameters.entries[share.name] = Regression(form, share.link, share.stem)
        n, k, rows = cells.counts, np.bincount(cells.of_row, np.arange(n) >= n - k), "cell"
        chance = {"logit_p": formula.at(rows, cells.means(matrix))}
    elif isinstance(form, Given):
        chance = {"p": parameters.give(share.name, form)}
    else:
        centring = Centring(trials.share, trials.error)
        chance = {"p": parameters.add(share.name, densities.EXCEEDANCE_PROBABILITY, centring)}
    observed = model_data(f"{prefix}{name}_data", k, rows)
    pm.Binomial(prefix + name, model_data(f"{prefix}n_trials", n, rows).astype("int64"), **chance, observed=observed)


def observe_number_of_events(parameters: Parameters, exceedances: Exceedances) -> None:
    """Add the yearly number of a list's events, of which ``p_exceed`` is a share; and their product, the ``rate``.

    Under a flat prior for the first and the usual one for the share, the rate has Jeffreys' prior.
    """
    n, per_year = exceedances.record.n_observations, exceedances.per_year or 1.0
    if not exceedances.record.is_list:  # the peaks of clusters, among a fixed number of readings
        events = model_data("per_year", per_year)
    else:
        prior = ParameterPrior(densities.EXPONENTIAL, (_VAGUE / per_year, 0.0), 0.0)
        events = parameter(_EVENTS_PER_YEAR, prior, Centring(np.log(per_year), n**-0.5), log=True)
        parameters.entries["per_year"] = Sampled(_EVENTS_PER_YEAR)
        pm.Poisson("n_events", events * model_data("years", n / per_year), observed=model_data("n_events_data", n))
    if P_EXCEED.name in parameters.variables:
        pm.Deterministic(RATE.name, events * parameters.variables[P_EXCEED.name])
        parameters.entries[RATE.name] = Sampled(RATE.name)


def observe_counts(parameters: Parameters, counts: Counts, form: ParameterForm, overdispersed: bool) -> None:
    """Add the ``rate`` of the exceedances, and observe how many were listed in each period."""
    fit_data, rows = parameters.fit_data, add_rows("period", len(counts.count))
    guess, n = Distribution.of(fit_data.family, fit_data.guess.level), counts.count.sum()
    listed = np.maximum(np.exp(guess.log_mass(np, counts.floor)), 1 / n)
    typical, error = n / (counts.time @ listed), n**-0.5
    prior = ParameterPrior(densities.HALF_GAMMA, (_VAGUE / typical,), 0.0)
    centring = Centring(np.log(typical), error)
    if isinstance(form, Design):
        matrix = form.matrix(counts.covariates)
        formula = parameters.formulas[RATE.name] = Formula(RATE.stem, form, Scales(1.5, 1.0, error), matrix)
        formula.complete(prior, centring, log=True)
        parameters.entries[RATE.name] = Regression(form, RATE.link, RATE.stem)
        rate = pt.exp(formula.at(rows, matrix))
    elif form is None:
        rate = parameters.add(RATE.name, prior, centring, log=True)
    else:
        rate = parameters.give(RATE.name, form) if isinstance(form, Given) else parameters.fix(RATE.name, form)

    expected = rate * model_data("period_time", counts.time, rows)
    if counts.floor.any():
        sizes = parameters.at(rows, matrices_of(fit_data.forms, counts.covariates))
        expected = expected * sizes.mass(pt, model_data("period_floor", counts.floor, rows))
    observed = model_data("n_listed_data", counts.count, rows)
    if overdispersed:
        spread = parameters.add(RATE_CV.name, _SPREAD_OF_YEARS, Centring(np.log(0.3), 0.5), log=True)
        pm.NegativeBinomial("n_listed", mu=expected, alpha=spread**-2, observed=observed, dims=rows)
    else:
        pm.Poisson("n_listed", expected, observed=observed, dims=rows)


def observe_arrivals(parameters: Parameters, quiet: Observations, log_rate: Array, n_points: int) -> None:
    """Observe the number of points over the `quiet` time at risk, and the mean of their `log_rate`."""
    log_rates = parameters.at("cell", quiet.matrices).log_mass(pt, model_data("cell_threshold", quiet.upper, "cell"))
    expected = (model_data("cell_years", quiet.count, "cell") * pt.exp(log_rates)).sum()
    Arrivals("n_exceedances", expected, log_rate, observed=model_data("n_exceedances_data", n_points))


def cell_cautions(parameters: Parameters, at_risk: TimeAtRisk, remedy: str, draws: Draws) -> list[str]:
    """Compare the sum over the cells of time at risk with that over every row."""
    few = {name: x[:: max(len(x) // _CHECKED_DRAWS, 1)] for name, x in draws.items()}
    n_points, n_cells = at_risk.waits.shape
    exact = at_risk.rows.log_likelihood(parameters.drawn(few, at_risk.rows.matrices)).sum(axis=1)
    error = np.abs(exact - parameters.terms(few)[:, -n_cells:].sum(axis=1)).mean()
    if error < _MAX_CELL_ERROR * np.sqrt(n_points):
        return []
    return [f"The cells miss the expected number of exceedances by {error:.1f} in {n_points}. {remedy}"]
