"""The Weibull family of two parameters, of winds and low flows."""

import numpy as np

from evmodels.families.family import Family
from evmodels.tails.reduced import Array, Namespace

_LOG_SD = np.pi / np.sqrt(6)  # of a value whose shape is one


class Weibull(Family):
    """``1 - F(w) = exp(-w^shape)`` for ``w > 0``."""

    name = "weibull"
    has_location = False
    shapes = (Family.shape("shape", centre=3.0, sd=2.0, positive=True),)

    def logpdf(self, xp: Namespace, w: Array, *shapes: Array) -> Array:
        """The log density of ``w``."""
        (shape,) = shapes
        return xp.log(shape) + (shape - 1) * xp.log(w) + self.logsf(xp, w, shape)

    def logcdf(self, xp: Namespace, w: Array, *shapes: Array) -> Array:
        """The log probability below ``w``."""
        return self.log1mexp(xp, self.logsf(xp, w, *shapes))

    def logsf(self, xp: Namespace, w: Array, *shapes: Array) -> Array:
        """The log probability above ``w``."""
        return -xp.exp(shapes[0] * xp.log(w))

    def at_log_mass(self, xp: Namespace, log_mass: Array, *shapes: Array) -> Array:
        """The inverse of `log_mass`."""
        return (-self.log1mexp(xp, -xp.exp(log_mass))) ** (1 / shapes[0])

    def initial_values(self, values: np.ndarray) -> dict[str, float]:
        """From the moments of the logarithms."""
        shape = _LOG_SD / np.log(values).std()
        return {"sigma": float(np.exp(np.log(values).mean() + np.euler_gamma / shape)), "shape": float(shape)}
