"""The generalised extreme value distribution, in the standardised value ``w = (y - mu) / sigma``."""

from evmodels.tails.reduced import Array, Namespace, standardised, standardised_or_limit


def quantile(xp: Namespace, q: Array, xi: Array) -> Array:
    """The standardised value with probability `q` below it."""
    return standardised_or_limit(xp, -xp.log(-xp.log(q)), xi)


def over_blocks(xp: Namespace, mu: Array, sigma: Array, xi: Array, blocks: Array) -> tuple[Array, Array]:
    """The location and scale of the maximum over `blocks` blocks, by max-stability."""
    g = xp.log(blocks)
    return mu + sigma * standardised(xp, g, xi), sigma * xp.exp(xi * g)
