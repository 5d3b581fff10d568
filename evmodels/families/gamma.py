"""The gamma family of two parameters."""

import numpy as np
from scipy import special

from evmodels.families.family import Family
from evmodels.tails.reduced import Array, Namespace


class Gamma(Family):
    """The density is ``w^(shape - 1) exp(-w) / Gamma(shape)`` for ``w > 0``, so the mean is ``shape * sigma``."""

    name = "gamma"
    has_location = False
    shapes = (Family.shape("shape", centre=5.0, sd=3.0, positive=True),)

    def logpdf(self, xp: Namespace, w: Array, *shapes: Array) -> Array:
        """The log density of ``w``."""
        (shape,) = shapes
        return (shape - 1) * xp.log(w) - w - self.gammaln(xp, shape)

    def logcdf(self, xp: Namespace, w: Array, *shapes: Array) -> Array:
        """The log probability below ``w``."""
        return self.gamma_log_tails(xp, w, shapes[0])[0]

    def logsf(self, xp: Namespace, w: Array, *shapes: Array) -> Array:
        """The log probability above ``w``."""
        return self.gamma_log_tails(xp, w, shapes[0])[1]

    def at_log_mass(self, xp: Namespace, log_mass: Array, *shapes: Array) -> Array:
        """From the smaller tail."""
        if xp is not np:
            return super().at_log_mass(xp, log_mass, *shapes)
        mass, (shape,) = np.exp(log_mass), shapes
        from_above, from_below = (
            special.gammainccinv(shape, -np.expm1(-mass)),
            special.gammaincinv(shape, np.exp(-mass)),
        )
        return np.where(mass < np.log(2), from_above, from_below)

    def initial_values(self, values: np.ndarray) -> dict[str, float]:
        """The approximation of Thom (1958) to the maximum of the likelihood."""
        gap = np.log(values.mean()) - np.log(values).mean()
        shape = (1 + np.sqrt(1 + 4 * gap / 3)) / (4 * gap)
        return {"sigma": float(values.mean() / shape), "shape": float(shape)}
