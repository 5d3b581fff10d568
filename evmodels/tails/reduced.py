"""The reduced variate ``g = log(1 + xi w) / xi`` of a standardised value ``w``.

``g`` is standard Gumbel under the GEV and standard exponential under the GP, so both
families are written in terms of it. A series near ``xi w = 0`` keeps the value and the
gradient in ``xi`` right through zero.
"""

from collections.abc import Callable
from types import ModuleType
from typing import Any

import numpy as np

Array = Any
"""A NumPy array, a number or a PyTensor variable."""

Namespace = ModuleType
"""``numpy`` or ``pytensor.tensor``."""

_SERIES = 1e-4
FAR = np.float64(1e100)
"""Stands for infinity wherever a gradient must stay finite."""

OPEN = 1e30
"""An end that never binds."""


def _ratio(xp: Namespace, function: Callable[[Array], Array], x: Array, series: tuple[float, float, float]) -> Array:
    """``function(x) / x``, which tends to one at zero."""
    near = xp.abs(x) < _SERIES
    small, large = xp.where(near, x, 0.0), xp.where(near, 1.0, x)
    expansion = 1 + small * (series[0] + small * (series[1] + small * series[2]))
    return xp.where(near, expansion, function(large) / large)


def inside(w: Array, xi: Array) -> Array:
    """Whether ``w`` lies strictly between the end points."""
    return xi * w > -1


def reduced(xp: Namespace, w: Array, xi: Array) -> Array:
    """The reduced variate. Beyond an end point it is finite and meaningless: see `inside`."""
    x = xp.where(inside(w, xi), xi * w, 0.0)
    if xp is np and np.all(xi):  # no gradient is taken here, and this is three times as fast
        return np.log1p(x) / xi
    return w * _ratio(xp, xp.log1p, x, (-1 / 2, 1 / 3, -1 / 4))


def reduced_or_limit(xp: Namespace, w: Array, xi: Array) -> Array:
    """The reduced variate: ``-inf`` below the lower end point, ``inf`` above the upper."""
    w = xp.clip(w, -FAR, FAR)
    return xp.where(xi * w <= -1, xp.where(xi < 0, np.inf, -np.inf), reduced(xp, w, xi))


def standardised(xp: Namespace, g: Array, xi: Array) -> Array:
    """The inverse of `reduced`: ``(exp(xi g) - 1) / xi``."""
    return g * _ratio(xp, xp.expm1, xi * g, (1 / 2, 1 / 6, 1 / 24))


def standardised_or_limit(xp: Namespace, g: Array, xi: Array) -> Array:
    """`standardised`, giving the end point where ``g`` is infinite."""
    infinite = xp.isinf(g)
    end = xp.where(xi * xp.sign(g) < 0, -1 / xp.where(xp.abs(xi) > 0, xi, 1.0), g)
    return xp.where(infinite, end, standardised(xp, xp.where(infinite, 0.0, g), xi))


def reduced_slope(xp: Namespace, w: Array, xi: Array) -> Array:
    """The derivative of the reduced variate in ``xi``."""
    x = xi * w
    near = xp.abs(x) < _SERIES
    large = xp.where(near, 1.0, x)
    exact = (large / (1 + large) - xp.log1p(large)) / large**2
    return w**2 * xp.where(near, -1 / 2 + x * (2 / 3 - x * 3 / 4), exact)


def log_intensity(xp: Namespace, deviation: Array, sigma: Array, xi: Array, is_largest: bool = False) -> Array:
    """The log density of a point of the limiting Poisson process, at ``w = deviation / sigma``.

    That is the GP's. If the point `is_largest`, no other lies above it, which gives the GEV's.
    """
    if xp is np and np.all(xi) and np.ndim(terms := deviation * (xi / sigma)) and terms.min(initial=0.0) > -1:
        # A posterior's draws keep every value inside, and their large array can be worked on in place.
        np.log1p(terms, out=terms)
        terms /= -xi
        above = np.exp(terms) if is_largest else None
        terms *= 1 + xi
        terms -= np.log(sigma)
        return terms if above is None else np.subtract(terms, above, out=terms)
    w = deviation / sigma
    g = reduced(xp, w, xi)
    value = -xp.log(sigma) - (1 + xi) * g
    return xp.where(inside(w, xi), value - xp.exp(-g) if is_largest else value, -np.inf)


def log1mexp(xp: Namespace, x: Array) -> Array:
    """``log(1 - exp(x))`` for ``x <= 0``."""
    if xp is not np:
        return xp.log1mexp(x)
    with np.errstate(divide="ignore"):
        return np.where(x > -np.log(2), np.log(-np.expm1(x)), np.log1p(-np.exp(x)))
