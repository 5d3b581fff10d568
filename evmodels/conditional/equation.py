"""The Heffernan-Tawn model ``y = alpha x + x^beta (mu + psi z)``, on Laplace margins."""

import numpy as np

from evmodels.tails.reduced import Array, Namespace

NAMES = ("alpha", "beta", "mu", "psi")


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
