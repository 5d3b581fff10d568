"""The generalised extreme value distribution, in the standardised value ``w = (y - mu) / sigma``."""

import numpy as np

from evmodels.tails.reduced import (
    Array,
    Namespace,
    log1mexp,
    log_intensity,
    reduced_or_limit,
    reduced_slope,
    standardised,
    standardised_or_limit,
)

_EXPONENTIAL_TAIL = 40.0  # beyond it 1 - exp(-exp(-g)) is exp(-g) to the last digit, and further on that underflows


def logpdf(xp: Namespace, w: Array, sigma: Array, xi: Array) -> Array:
    """The log density of ``y``."""
    return log_intensity(xp, w, sigma, xi, 1.0)


def logcdf(xp: Namespace, w: Array, xi: Array) -> Array:
    """The log distribution function: zero above the upper end point."""
    return -xp.exp(-reduced_or_limit(xp, w, xi))


def logsf(xp: Namespace, w: Array, xi: Array) -> Array:
    """The log survival function: zero below the lower end point."""
    g = reduced_or_limit(xp, w, xi)
    return xp.where(g > _EXPONENTIAL_TAIL, -g, log1mexp(xp, -xp.exp(-xp.minimum(g, _EXPONENTIAL_TAIL))))


def quantile(xp: Namespace, q: Array, xi: Array) -> Array:
    """The standardised value with probability `q` below it."""
    return standardised_or_limit(xp, -xp.log(-xp.log(q)), xi)


def log_interval(xp: Namespace, lower: Array, upper: Array, xi: Array) -> Array:
    """The log probability between two standardised values; either may be `FAR`."""
    low, high = (xp.exp(-xp.clip(reduced_or_limit(xp, w, xi), -300, 300)) for w in (lower, upper))
    return log1mexp(xp, high - low) - high


def over_blocks(xp: Namespace, mu: Array, sigma: Array, xi: Array, blocks: Array) -> tuple[Array, Array]:
    """The location and scale of the maximum over `blocks` blocks, by max-stability."""
    g = xp.log(blocks)
    return mu + sigma * standardised(xp, g, xi), sigma * xp.exp(xi * g)


def least_scale(xp: Namespace, high: Array, low: Array, mu: Array, xi: Array) -> Array:
    """The scale above which the upper end point passes `high` and the lower one stays under `low`."""
    return xi * (mu - xp.where(xi < 0, high, low))


def scores(g: np.ndarray, xi: Array) -> np.ndarray:
    """The gradient of the log density at the reduced variate `g`, along a new first axis.

    It is in the location, in units of the scale; in the log scale; and in the shape.
    """
    w = standardised(np, g, xi)
    slope = np.exp(-g) - 1 - xi
    location = -slope * np.exp(-xi * g)
    return np.array([location, w * location - 1, slope * reduced_slope(np, w, xi) - g])


def information(xi: float) -> np.ndarray:
    """The expected outer product of `scores`, for a shape well above -0.5."""
    g, step = np.linspace(-4, 50, 1081, retstep=True)
    terms = scores(g, xi)
    return np.asarray(terms * np.exp(-g - np.exp(-g)) * step @ terms.T)
