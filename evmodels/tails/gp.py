"""The generalised Pareto distribution, in the standardised excess ``w = (y - threshold) / sigma``."""

import numpy as np

from evmodels.tails.reduced import (
    Array,
    Namespace,
    log1mexp,
    log_intensity,
    reduced_or_limit,
    standardised_or_limit,
)


def logpdf(xp: Namespace, w: Array, sigma: Array, xi: Array) -> Array:
    """The log density of ``y``."""
    return xp.where(w >= 0, log_intensity(xp, w, sigma, xi), -np.inf)


def logsf(xp: Namespace, w: Array, xi: Array) -> Array:
    """The log survival function: zero below the threshold."""
    return -reduced_or_limit(xp, xp.maximum(w, 0.0), xi)


def quantile(xp: Namespace, q: Array, xi: Array) -> Array:
    """The standardised excess with probability `q` below it."""
    return standardised_or_limit(xp, -xp.log1p(-q), xi)


def log_interval(xp: Namespace, lower: Array, upper: Array, xi: Array, p_exceed: Array) -> Array:
    """The binomial-GP log probability that one observation lies between two excesses.

    A negative `lower` stands for an interval that is open below.
    """
    low, high = (xp.log(p_exceed) + xp.maximum(logsf(xp, w, xi), -300) for w in (lower, upper))
    low = xp.where(lower < 0, 0.0, low)
    return low + log1mexp(xp, high - low)
