"""The observed variable of the conditional extremes model."""

import pytensor.tensor as pt

from evmodels.conditional import equation
from evmodels.distributions.observed import Observed
from evmodels.distributions.parameter import normal_quantile
from evmodels.distributions.symbolic import InversionRV
from evmodels.tails.reduced import Array


class ConditionalRV(InversionRV):
    """The random operation behind `Conditional`."""

    name = "conditional"
    extended_signature = "[rng],[size],(),(),(),(),()->[rng],()"
    _print_name = ("Conditional", "\\operatorname{Conditional}")

    @staticmethod
    def invert(u: Array, *params: Array) -> Array:
        """The quantile function."""
        return equation.value(pt, normal_quantile(u), *params)


class Conditional(Observed):
    """The Heffernan-Tawn working law of ``y``, from ``x``, ``alpha``, ``beta``, ``mu`` and ``psi``."""

    rv_type = ConditionalRV
    rv_op = ConditionalRV.rv_op

    def logp(value: Array, *params: Array) -> Array:
        """The log density."""
        return equation.logpdf(pt, value, *params)
