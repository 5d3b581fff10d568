"""A parametric bulk with a GP tail, joined so that the density is continuous in the threshold.

A bulk value ``b`` is replaced by a tail value with a chance that rises linearly from 0 at
``u - join`` to 1 at ``u + join``. The tail value is a GP excess, spread down over the same
window. Below the window the law is exactly the bulk's, and above it exactly a GP tail at ``u``.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import special

from evmodels.tails.reduced import Array, Namespace, log_intensity

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(6)
_TERMS = np.arange(160.0)


def _special(xp: Namespace) -> Namespace:
    return special if xp is np else xp


def _normal_logpdf(xp: Namespace, y: Array, centre: Array, spread: Array) -> Array:
    return -(((y - centre) / spread) ** 2) / 2 - xp.log(spread * np.sqrt(2 * np.pi))


def _normal_survival(xp: Namespace, y: Array, centre: Array, spread: Array) -> Array:
    return _special(xp).erfc((y - centre) / spread / np.sqrt(2)) / 2


def _normal_quantile(xp: Namespace, u: Array, centre: Array, spread: Array) -> Array:
    return centre - spread * np.sqrt(2) * _special(xp).erfcinv(2 * u)


def _gamma_logpdf(xp: Namespace, y: Array, mean: Array, shape: Array) -> Array:
    return shape * xp.log(shape / mean) - _special(xp).gammaln(shape) + (shape - 1) * xp.log(y) - shape / mean * y


def _gamma_survival(xp: Namespace, y: Array, mean: Array, shape: Array) -> Array:
    """By its power series, whose gradient in the shape is cheap; good while ``shape y / mean`` is under 100."""
    z = (y * shape / mean)[..., None]
    power = shape[..., None] + _TERMS
    return 1 - xp.exp(power * xp.log(z) - z - _special(xp).gammaln(power + 1)).sum(axis=-1)


class Bulk(NamedTuple):
    """A family of two parameters: their names, and its functions of ``(xp, value, first, second)``."""

    names: tuple[str, str]
    logpdf: Callable[..., Array]
    survival: Callable[..., Array]
    quantile: Callable[..., Array]


BULKS = {
    "gamma": Bulk(
        ("bulk_mean", "bulk_shape"),
        _gamma_logpdf,
        _gamma_survival,
        lambda xp, u, mean, shape: _special(xp).gammaincinv(shape, u) * mean / shape,
    ),
    "lognormal": Bulk(
        ("bulk_log_mean", "bulk_log_sd"),
        lambda xp, y, *theta: _normal_logpdf(xp, xp.log(y), *theta) - xp.log(y),
        lambda xp, y, *theta: _normal_survival(xp, xp.log(y), *theta),
        lambda xp, u, *theta: xp.exp(_normal_quantile(xp, u, *theta)),
    ),
    "normal": Bulk(("bulk_mean", "bulk_sd"), _normal_logpdf, _normal_survival, _normal_quantile),
}


def ramp(xp: Namespace, y: Array, u: Array, join: Array) -> Array:
    """The chance that a bulk value is replaced."""
    return xp.clip((y - u + join) / (2 * join), 0.0, 1.0)


def tail_share(xp: Namespace, bulk: Bulk, first: Array, second: Array, u: Array, join: Array) -> Array:
    """The probability of the tail: the bulk's mass above the window, and its replaced mass within."""
    density = xp.exp(bulk.logpdf(xp, u[..., None] + join * _NODES, first[..., None], second[..., None]))
    return bulk.survival(xp, u + join, first, second) + join * (density * _WEIGHTS * (1 + _NODES) / 2).sum(axis=-1)


def logpdf(
    xp: Namespace,
    bulk: Bulk,
    y: Array,
    first: Array,
    second: Array,
    u: Array,
    join: Array,
    p: Array,
    sigma: Array,
    xi: Array,
) -> Array:
    """The log density, with `p` from `tail_share`."""
    share = ramp(xp, y, u, join)
    excess = xp.where(share < 1, join * share**2, y - u)
    body = bulk.logpdf(xp, y, first, second)
    tail = xp.log(p) + log_intensity(xp, excess, sigma, xi)
    within = (share > 0) & (share < 1)
    blend = body + xp.log1p(share * xp.expm1(xp.where(within, tail - body, 0.0)))
    return xp.where(share < 1, blend, tail)


def from_excess(xp: Namespace, excess: Array, u: Array, join: Array) -> Array:
    """The tail value that a GP excess stands for."""
    return xp.where(excess < join, u - join + 2 * xp.sqrt(join * excess), u + excess)
