"""The normal family, and the lognormal."""

import numpy as np
from scipy.special import ndtri_exp

from evmodels.families.family import Family
from evmodels.tails.reduced import Array, Namespace


class Normal(Family):
    """``mu`` is the mean, and ``sigma`` the standard deviation."""

    name = "normal"

    def logpdf(self, xp: Namespace, w: Array, *shapes: Array) -> Array:
        """The log density of ``w``."""
        return -(w * w + np.log(2 * np.pi)) / 2

    def logcdf(self, xp: Namespace, w: Array, *shapes: Array) -> Array:
        """The log probability below ``w``."""
        return self.normal_logcdf(xp, w)

    def at_log_mass(self, xp: Namespace, log_mass: Array, *shapes: Array) -> Array:
        """The inverse of `log_mass`."""
        return ndtri_exp(-np.exp(log_mass)) if xp is np else -np.sqrt(2) * xp.erfcinv(2 * xp.exp(-xp.exp(log_mass)))


class Lognormal(Normal):
    """``mu`` and ``sigma`` are those of the natural logarithm."""

    name = "lognormal"
    log_base = np.e
