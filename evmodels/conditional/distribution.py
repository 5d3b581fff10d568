"""The observed variable of the conditional extremes model."""

import numpy as np
import pytensor.tensor as pt

from evmodels.conditional import equation
from evmodels.distributions.parameter import Centring, ParameterPrior, normal_quantile, parameter
from evmodels.distributions.symbolic import InversionRV, Observed
from evmodels.priors import densities
from evmodels.tails.reduced import Array

_SKEW_SD = 0.5
_LOG_TAIL_WEIGHT_SD = 0.3
_STEP = 0.1  # about the posterior deviation of either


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


class SkewedConditionalRV(InversionRV):
    """The random operation behind `SkewedConditional`."""

    name = "skewed_conditional"
    extended_signature = "[rng],[size],(),(),(),(),(),(),()->[rng],()"
    _print_name = ("SkewedConditional", "\\operatorname{SkewedConditional}")

    @staticmethod
    def invert(u: Array, *params: Array) -> Array:
        """The quantile function."""
        *dependence, skew, tail_weight = params
        return equation.value(pt, equation.from_normal(pt, normal_quantile(u), skew, tail_weight), *dependence)


class SkewedConditional(Observed):
    """`Conditional` with sinh-arcsinh residuals, which also take ``skew`` and ``tail_weight``."""

    rv_type = SkewedConditionalRV
    rv_op = SkewedConditionalRV.rv_op

    def logp(value: Array, *params: Array) -> Array:
        """The log density."""
        return equation.sinh_arcsinh_logpdf(pt, value, *params)


def add_residual_shape(n_variables: int) -> dict[str, Array]:
    """Add the two parameters of the sinh-arcsinh law to the model in context. At 0 and 1 it is normal."""
    centring = Centring(np.zeros(n_variables), np.full(n_variables, _STEP))
    skew_prior = ParameterPrior(densities.NORMAL, (0.0, _SKEW_SD))
    weight_prior = ParameterPrior(densities.LOG_NORMAL, (0.0, _LOG_TAIL_WEIGHT_SD), lower=0.0)
    return {
        "skew": parameter("skew", skew_prior, centring, dims=("variable",)),
        "tail_weight": parameter("tail_weight", weight_prior, centring, log=True, dims=("variable",)),
    }
