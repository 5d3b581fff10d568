"""The Gumbel family, which is the GEV with a shape of zero."""

from evmodels.families.family import Family
from evmodels.tails.reduced import Array, Namespace


class Gumbel(Family):
    """``-log F(w) = exp(-w)``."""

    name = "gumbel"

    def logpdf(self, xp: Namespace, w: Array, *shapes: Array) -> Array:
        """The log density of ``w``."""
        return -w - xp.exp(-w)

    def logcdf(self, xp: Namespace, w: Array, *shapes: Array) -> Array:
        """The log probability below ``w``."""
        return -xp.exp(-w)

    def log_mass(self, xp: Namespace, w: Array, *shapes: Array) -> Array:
        """``log(-log F(w))``."""
        return -w

    def at_log_mass(self, xp: Namespace, log_mass: Array, *shapes: Array) -> Array:
        """The inverse of `log_mass`."""
        return -log_mass
