"""The censored part of a likelihood."""

from collections.abc import Callable

import numpy as np
import pytensor.tensor as pt

from evmodels.distributions.counts import IntervalCount
from evmodels.distributions.symbolic import model_data
from evmodels.likelihoods.fit_data import Intervals
from evmodels.tails.reduced import Array, Namespace


def _log_chance(
    xp: Namespace, log_interval: Callable[..., Array], lower: Array, upper: Array, parameters: list[Array]
) -> Array:
    mu, sigma, *rest = parameters
    return log_interval(xp, (lower - mu) / sigma, (upper - mu) / sigma, *rest)


def observe_intervals(intervals: Intervals, log_interval: Callable[..., Array], parameters: list[Array]) -> None:
    """Observe that each censored value fell between its bounds. ``mu`` is on the scale where large is extreme."""
    lower, upper, weight = (
        model_data(f"censored_{name}", getattr(intervals, name), "interval") for name in ("lower", "upper", "weight")
    )
    IntervalCount("censored", weight, _log_chance(pt, log_interval, lower, upper, parameters), observed=weight)


def interval_terms(
    intervals: Intervals, log_interval: Callable[..., Array], parameters: list[np.ndarray]
) -> np.ndarray:
    """The pointwise log likelihood. A historic span gives a term for each year."""
    with np.errstate(all="ignore"):
        terms = _log_chance(np, log_interval, intervals.lower, intervals.upper, parameters)
    return np.repeat(terms * intervals.weight / intervals.terms, intervals.terms, axis=1)
