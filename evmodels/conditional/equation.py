"""The Heffernan-Tawn model ``y = alpha x + x^beta (mu + psi z)``, on Laplace margins."""

import numpy as np

from evmodels.tails.reduced import Array, Namespace

NAMES = ("alpha", "beta", "mu", "psi")
SHAPE_NAMES = ("skew", "tail_weight")


def residual(xp: Namespace, y: Array, x: Array, alpha: Array, beta: Array, mu: Array, psi: Array) -> Array:
    """The standardised residual ``z``."""
    return ((y - alpha * x) * xp.exp(-beta * xp.log(x)) - mu) / psi


def value(xp: Namespace, z: Array, x: Array, alpha: Array, beta: Array, mu: Array, psi: Array) -> Array:
    """The inverse of `residual`."""
    return alpha * x + xp.exp(beta * xp.log(x)) * (mu + psi * z)


def logpdf(xp: Namespace, y: Array, x: Array, alpha: Array, beta: Array, mu: Array, psi: Array) -> Array:
    """The working log density, in which ``z`` is standard normal."""
    z = residual(xp, y, x, alpha, beta, mu, psi)
    return -(z**2) / 2 - xp.log(psi) - beta * xp.log(x) - np.log(2 * np.pi) / 2


def _arcsinh(xp: Namespace, u: Array) -> Array:
    return xp.log(u + xp.sqrt(1 + u**2))


def _sinh_and_cosh(xp: Namespace, u: Array) -> tuple[Array, Array]:
    growth = xp.exp(u)
    return (growth - 1 / growth) / 2, (growth + 1 / growth) / 2


def from_normal(xp: Namespace, w: Array, skew: Array, tail_weight: Array) -> Array:
    """The sinh-arcsinh residual at a standard normal `w` (Jones and Pewsey, 2009).

    It has median 0 and slope 1 there, so that ``mu`` and ``psi`` keep their meaning.
    """
    median, slope = _sinh_and_cosh(xp, skew)
    stretched, _ = _sinh_and_cosh(xp, tail_weight * _arcsinh(xp, w) + skew)
    return (stretched - median) / (tail_weight * slope)


def sinh_arcsinh_logpdf(xp: Namespace, y: Array, x: Array, *parameters: Array) -> Array:
    """The log density under the residuals of `from_normal`, given those of `NAMES` and then of `SHAPE_NAMES`."""
    alpha, beta, mu, psi, skew, tail_weight = parameters
    median, slope = _sinh_and_cosh(xp, skew)
    stretched = median + tail_weight * slope * residual(xp, y, x, alpha, beta, mu, psi)
    w, growth = _sinh_and_cosh(xp, (_arcsinh(xp, stretched) - skew) / tail_weight)
    log_jacobian = xp.log(growth * slope / psi) - xp.log1p(stretched**2) / 2 - beta * xp.log(x)
    return -(w**2) / 2 - np.log(2 * np.pi) / 2 + log_jacobian
