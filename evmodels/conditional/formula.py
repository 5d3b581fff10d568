"""The formula of a dependence parameter."""

import numpy as np
import pytensor.tensor as pt

from evmodels.distributions.parameter import Centring, ParameterPrior, parameter
from evmodels.models.parts.formula import Formula
from evmodels.priors import densities
from evmodels.tails.reduced import Array

# Where the sampler starts on a spline's deviation, and its unit step, as shares of the prior's scale.
_START, _STEP = 1 / 2, 1 / 6


class DependenceFormula(Formula):
    """A `Formula` whose splines' deviations are stepped on their own scale, and on the log scale only near zero.

    The splines of ``alpha`` and ``mu`` can stand in for each other, as can those of ``beta`` and ``psi``. So a
    deviation's posterior often reaches from zero to well above it. Its logarithm then has a long tail and a steep
    side, between which NUTS moves slowly. The prior is the same.
    """

    def _deviations(self) -> Array:
        wiggle = self.scales.wiggle
        labels = [smooth.label for smooth in self.design.smooths]
        centring = Centring(np.full((*self.shape, len(labels)), _START * wiggle), _STEP * wiggle)
        prior = ParameterPrior(densities.HALF_NORMAL, (wiggle,), 0.0)
        sd = parameter(f"{self.stem}_smooth_sd", prior, centring, dims=self._along("spline", labels))
        spline_of_column = np.repeat(np.eye(len(labels)), self.design.smooth_sizes, axis=1)
        return pt.dot(sd, spline_of_column)
