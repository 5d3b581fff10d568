"""The generalised Pareto distribution, in the standardised excess ``w = (y - threshold) / sigma``."""

from evmodels.tails.reduced import Array, Namespace, reduced_or_limit, standardised_or_limit


def logsf(xp: Namespace, w: Array, xi: Array) -> Array:
    """The log survival function: zero below the threshold."""
    return -reduced_or_limit(xp, xp.maximum(w, 0.0), xi)


def quantile(xp: Namespace, q: Array, xi: Array) -> Array:
    """The standardised excess with probability `q` below it."""
    return standardised_or_limit(xp, -xp.log1p(-q), xi)
