"""Special functions that NumPy and PyTensor spell differently, or that PyTensor differentiates badly."""

import numpy as np
from scipy import special

from evmodels.tails.reduced import Array, Namespace, log1mexp

_FAR_NORMAL_TAIL = -30.0  # erfc underflows a little beyond it, and three terms of a series are good to 2e-10
# The trapezoid rule on (0, inf) after the substitution s = exp(t - exp(-t)) (Takahasi and Mori, 1974). The nodes form a
# square, whose short sides the kernel writes out.
_TIMES, _SPACING = np.linspace(-3.2, 3.8, 36, retstep=True)
_NODES = np.exp(_TIMES - np.exp(-_TIMES)).reshape(6, 6)
_WEIGHTS = _SPACING * _NODES * (1 + np.exp(-_TIMES)).reshape(6, 6)


def gammaln(xp: Namespace, x: Array) -> Array:
    """The log of the gamma function."""
    return special.gammaln(x) if xp is np else xp.gammaln(x)


def softplus(xp: Namespace, x: Array) -> Array:
    """``log(1 + exp(x))``."""
    return np.logaddexp(0, x) if xp is np else xp.softplus(x)


def normal_logcdf(xp: Namespace, x: Array) -> Array:
    """The log of the standard normal distribution function."""
    if xp is np:
        return special.log_ndtr(x)
    smaller_tail = xp.erfc(xp.minimum(xp.where(x < 0, -x, x), -_FAR_NORMAL_TAIL) / np.sqrt(2)) / 2
    square = xp.sqr(xp.minimum(x, _FAR_NORMAL_TAIL))
    series = xp.log1p((-1 + (3 - 15 / square) / square) / square)
    far = series - (square + xp.log(2 * np.pi * square)) / 2
    return xp.where(x < _FAR_NORMAL_TAIL, far, xp.where(x < 0, xp.log(smaller_tail), xp.log1p(-smaller_tail)))


def gamma_log_tails(xp: Namespace, x: Array, shape: Array) -> tuple[Array, Array]:
    """The log probabilities below and above ``x > 0``, under the gamma distribution of scale one.

    PyTensor's own derivative in the shape can be wrong by many orders of magnitude. So the smaller tail is
    integrated, over ``log(t / x)``, in elementary functions that every backend differentiates alike.
    """
    if xp is np:
        below, above = special.gammainc(shape, x), special.gammaincc(shape, x)
        with np.errstate(divide="ignore"):
            is_upper = below > above
            smaller = np.log(np.minimum(below, above))
    else:
        x, shape = xp.as_tensor(x), xp.as_tensor(shape)
        is_upper = x > shape + 1
        rate = xp.where(is_upper, x - shape + xp.sqrt(x), xp.maximum(shape - x, 0) + shape / (1 + xp.sqrt(shape)))
        log_ratios = (xp.where(is_upper, 1.0, -1.0) / rate)[..., None, None] * _NODES
        heights = xp.exp(shape[..., None, None] * log_ratios - x[..., None, None] * xp.expm1(log_ratios))
        integral = (_WEIGHTS * heights).sum(axis=(-2, -1)) / rate
        smaller = shape * xp.log(x) - x - xp.gammaln(shape) + xp.log(integral)
    larger = log1mexp(xp, smaller)
    return xp.where(is_upper, larger, smaller), xp.where(is_upper, smaller, larger)
