"""The factor in ``xi`` of the GEV's Jeffreys prior (Northrop and Attalides, 2016).

It is the root of the determinant of the information about the scale and the shape.
The closed form loses every digit near ``xi = 0``, where terms of order ``xi^-2`` cancel to
order ``xi^4``. Its logarithm, less the spike at -1/2, is smooth, so a Chebyshev series fitted
away from zero carries it through with a usable gradient.
"""

from collections.abc import Sequence
from functools import cache

import numpy as np
from scipy.special import digamma, gamma

from evmodels.tails.reduced import Array, Namespace

_DEGREE = 18


def closed_form(xi: np.ndarray) -> np.ndarray:
    """The log of the factor, accurate for ``|xi|`` above about 0.05."""
    p = (1 + xi) ** 2 * gamma(1 + 2 * xi)
    g = gamma(2 + xi)
    c = 1 - np.euler_gamma + 1 / xi
    q = g * (digamma(1 + xi) + (1 + xi) / xi)
    determinant = (1 - 2 * g + p) * (np.pi**2 / 6 + c**2 - 2 * q / xi + p / xi**2) - (c - g / xi - q + p / xi) ** 2
    return np.log(determinant) / 2 - np.log(xi**2)


def _unit(xp: Namespace, xi: Array, top: Array) -> Array:
    return 2 * xp.log(2 + 2 * xi) / xp.log(2 + 2 * top) - 1


@cache
def series(xi_max: float) -> tuple[float, ...]:
    """The constants of `log_factor`: the top of its range, then the coefficients."""
    top = max(xi_max, 1.0)
    xi = np.exp((np.polynomial.chebyshev.chebpts1(200) + 1) / 2 * np.log(2 + 2 * top)) / 2 - 1
    xi = xi[np.abs(xi) > 0.05]
    smooth = closed_form(xi) + np.log1p(2 * xi) / 2
    return top, *np.polynomial.chebyshev.chebfit(_unit(np, xi, top), smooth, _DEGREE)


def log_factor(xp: Namespace, xi: Array, constants: Sequence[Array]) -> Array:
    """The log of the factor, by Clenshaw's recurrence."""
    t = _unit(xp, xi, constants[0])
    last = 0.0
    before = 0.0
    for coefficient in constants[:1:-1]:
        last, before = coefficient + 2 * t * last - before, last
    return constants[1] + t * last - before - xp.log1p(2 * xi) / 2
