"""The one-dimensional laws that priors are made of."""

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from evmodels.distributions.parameter import ParameterPrior, PriorDensity, normal_quantile
from evmodels.families.parameter import PriorFormula
from evmodels.tails import jeffreys
from evmodels.tails.reduced import Array


def _normal(x: Array, mean: Array, sd: Array) -> Array:
    return -pt.sqr((x - mean) / sd) / 2 - pt.log(sd * np.sqrt(2 * np.pi))


def _cauchy_quantile(u: Array, lower: Array) -> Array:
    return pt.tan(pt.arctan(lower) + u * (np.pi / 2 - pt.arctan(lower)))


def _student_cdf(x: Array, scale: Array) -> Array:
    """Of Student's t with two degrees of freedom."""
    return (1 + x / pt.sqrt(2 * pt.sqr(scale) + pt.sqr(x))) / 2


def _student(x: Array, scale: Array, lower: Array, upper: Array) -> Array:
    mass = _student_cdf(upper, scale) - _student_cdf(lower, scale)
    return -1.5 * pt.log1p(pt.sqr(x / scale) / 2) - pt.log(np.sqrt(8) * scale * mass)


def _student_quantile(u: Array, scale: Array, lower: Array, upper: Array) -> Array:
    p = (1 - u) * _student_cdf(lower, scale) + u * _student_cdf(upper, scale)
    return scale * (2 * p - 1) / pt.sqrt(2 * p * (1 - p))


FLAT = PriorDensity("Flat", pt.zeros_like)
LOG_FLAT = PriorDensity("LogFlat", lambda x: -pt.log(x))
NORMAL = PriorDensity("Normal", _normal, lambda u, mean, sd: mean + sd * normal_quantile(u))
LOG_NORMAL = PriorDensity(
    "LogNormal",
    lambda x, mean, sd: _normal(pt.log(x), mean, sd) - pt.log(x),
    lambda u, mean, sd: pt.exp(mean + sd * normal_quantile(u)),
)
HALF_NORMAL = PriorDensity(
    "HalfNormal", lambda x, sd: _normal(x, 0, sd) + np.log(2), lambda u, sd: -sd * normal_quantile(u / 2)
)
HALF_GAMMA = PriorDensity(  # the gamma of shape 1/2, which with a small rate is Jeffreys' prior for a Poisson mean
    "HalfGamma",
    lambda x, rate: (pt.log(rate / np.pi) - pt.log(x)) / 2 - rate * x,
    lambda u, rate: pt.sqr(normal_quantile((1 + u) / 2)) / (2 * rate),
)
EXPONENTIAL = PriorDensity(
    "Exponential",
    lambda x, rate, start: pt.log(rate) - rate * (x - start),
    lambda u, rate, start: start - pt.log1p(-u) / rate,
)
UNIFORM = PriorDensity(
    "Uniform", lambda x, low, high: pt.zeros_like(x) - pt.log(high - low), lambda u, low, high: low + u * (high - low)
)
CAUCHY = PriorDensity("Cauchy", lambda x, lower: -pt.log1p(pt.sqr(x)), _cauchy_quantile)
STUDENT_2 = PriorDensity("TruncatedStudentT2", _student, _student_quantile)
ARCSINE = PriorDensity(
    "Arcsine", lambda p: -(pt.log(p) + pt.log1p(-p)) / 2 - np.log(np.pi), lambda u: pt.sin(np.pi * u / 2) ** 2
)
GP_JEFFREYS = PriorDensity("GPJeffreys", lambda xi: -pt.log1p(xi) - pt.log1p(2 * xi) / 2)
GEV_JEFFREYS = PriorDensity("GEVJeffreys", lambda xi, *constants: jeffreys.log_factor(pt, xi, constants))
CENTRED_BETA = PriorDensity(
    "CentredBeta",
    lambda x, a, b, draw=None: (a - 1) * pt.log(0.5 + x) + (b - 1) * pt.log(0.5 - x),
    lambda u, a, b, draw: draw - 0.5,
)
GIVEN = PriorDensity("Given", lambda x, dist: pm.logp(dist, x), lambda u, dist: dist)

BY_NAME = {law.name: law for law in list(globals().values()) if isinstance(law, PriorDensity) and law is not GIVEN}
"""The laws that a result can name, since their constants are all that they need."""

FLAT_LOCATION = ParameterPrior(FLAT)
FLAT_LOG_SCALE = ParameterPrior(LOG_FLAT, lower=0.0)
EXCEEDANCE_PROBABILITY = ParameterPrior(ARCSINE, lower=0.0, upper=1.0)


def uniform(lower: float, upper: float) -> ParameterPrior:
    """Uniform between two bounds."""
    return ParameterPrior(UNIFORM, (lower, upper), lower, upper)


def formula_of(marginal: ParameterPrior) -> PriorFormula | None:
    """A prior as plain values, if it is made of them."""
    if marginal.law.name not in BY_NAME:
        return None
    return PriorFormula(marginal.law.name, marginal.constants, marginal.lower, marginal.upper)


def from_formula(formula: PriorFormula) -> ParameterPrior:
    """The inverse of `formula_of`."""
    return ParameterPrior(BY_NAME[formula.density], formula.constants, formula.lower, formula.upper)
