"""The observations as observed variables of the model in context."""

from typing import Any

import pymc as pm
import pytensor.tensor as pt

from evmodels.distributions.counts import IntervalCount
from evmodels.distributions.symbolic import add_rows, model_data
from evmodels.distributions.values import distribution_for
from evmodels.families import Distribution
from evmodels.families.distribution import signed
from evmodels.likelihoods.observations import Observations
from evmodels.likelihoods.sandwich import Adjustment, vertical_adjustment
from evmodels.models.parts.parameters import Parameters
from evmodels.tails.reduced import Array


def observed_variable(
    name: str, distribution: Distribution, sign: float, values: Array, dims: Any, scheme: str, *inputs: Array
) -> Array:
    """Add a variable that has these `values`, in the user's sign."""
    family, location, scale, shapes = distribution
    parameters = signed(sign, location), scale, *shapes, sign
    return distribution_for(family, scheme)(name, *parameters, *inputs, observed=values, dims=dims)


def observe_values(
    parameters: Parameters, scheme: str = "plain", *inputs: Array, rows: str = "observation", origin: Any = None
) -> Array:
    """Add ``y``, the exact values, if there are any. Excesses have an `origin`."""
    exact, sign, prefix = parameters.fit_data.observations.exact, parameters.fit_data.sign, parameters.prefix
    if not len(exact):
        return None
    dim = add_rows(prefix + rows, len(exact))
    values, distribution = sign * exact.lower, parameters.at(rows, exact.matrices)
    if origin is not None:
        values = values + origin
        distribution = distribution._replace(location=signed(sign, model_data(f"{prefix}threshold", origin, dim)))
    observed = model_data(f"{prefix}y_data", values, dim)
    return observed_variable(f"{prefix}y", distribution, sign, observed, dim, scheme, *inputs)


def observe_intervals(
    intervals: Observations,
    distribution: Distribution,
    weight: Array = None,
    name: str = "censored",
    trials: Any = None,
) -> Array:
    """Observe that so many fell in each interval, of so many `trials` or else of those alone. Give the term."""

    def hold(column: str, values: Any) -> Array:
        return model_data(f"{name}_{column}", values, "interval")

    count, log_chance = hold("weight", intervals.count), intervals.log_chance(pt, distribution, hold, weight)
    IntervalCount(name, count if trials is None else hold("trials", trials), log_chance, observed=count)
    return (count * log_chance).sum()


def observe_censored(parameters: Parameters, weight: Array = None) -> Array:
    """Add ``censored``, the fit's own intervals, if there are any. Give their log likelihood."""
    intervals = parameters.fit_data.observations.censored
    return (
        observe_intervals(intervals, parameters.at("interval", intervals.matrices), weight) if len(intervals) else 0.0
    )


def adjust(parameters: Parameters, adjustment: Adjustment, point: list[Array], y: Array, others: Array) -> None:
    """Add the term that turns the independence likelihood, of `y` and any `others`, into the adjusted one."""
    parameters.notes.append(adjustment.note)
    loglik = others
    if y is not None:
        values = pm.modelcontext(None).rvs_to_values[y]
        loglik = loglik + y.owner.op.logp(values, *y.owner.op.dist_params(y.owner)).sum()
    term = vertical_adjustment(
        pt.stack(point) - model_data("sandwich_centre", adjustment.centre),
        loglik - model_data("sandwich_peak", adjustment.peak),
        model_data("sandwich_independent", adjustment.sandwich.independent),
        model_data("sandwich_adjusted", adjustment.sandwich.adjusted),
    )
    pm.Potential("dependence_adjustment", term)
