"""The generalised logistic family, of the UK's Flood Estimation Handbook."""

from dataclasses import replace

from evmodels.families.parameter import XI
from evmodels.families.tail_index import TailIndexFamily
from evmodels.tails.reduced import Array, Namespace, reduced, standardised_or_limit


class GeneralisedLogistic(TailIndexFamily):
    """``F(w) = 1 / (1 + (1 + xi w)^(-1/xi))``. Hosking and Wallis (1997) have ``k = -xi``, and ``mu`` is the median."""

    name = "glo"
    shapes = (replace(XI, regular=(-1.0, 1.0)),)

    def logpdf(self, xp: Namespace, w: Array, *shapes: Array) -> Array:
        """The reduced variate is standard logistic."""
        g = reduced(xp, w, shapes[0])
        return -(1 + shapes[0]) * g - 2 * self.softplus(xp, -g)

    def logcdf(self, xp: Namespace, w: Array, *shapes: Array) -> Array:
        """The log probability below ``w``."""
        return -self.softplus(xp, -reduced(xp, w, shapes[0]))

    def at_log_mass(self, xp: Namespace, log_mass: Array, *shapes: Array) -> Array:
        """From the log odds."""
        mass = xp.exp(log_mass)
        return standardised_or_limit(xp, -mass - self.log1mexp(xp, -mass), shapes[0])
