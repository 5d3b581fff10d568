"""Special functions, in terms of the kernel's primitives."""

import numpy as np

from evmodels.inference.kernel.scalars import Program, Scalar

_FAR_ERFC, _FRACTION_DEPTH = 12.0, 8
_RECURRENCES = 10  # these take the digamma function to where its asymptotic series is exact to double precision


def _decay(p: Program, x: Scalar) -> Scalar:
    """``exp(-|x|)``, which never overflows, and which ``x`` and ``-x`` share."""
    return p("exp", p("mul", -1.0, p("fabs", x)))


def sigmoid(p: Program, x: Scalar) -> Scalar:
    """``1 / (1 + exp(-x))``."""
    larger = p("div", 1.0, p("add", 1.0, _decay(p, x)))
    smaller = p("mul", _decay(p, x), larger)
    return p.with_slope(p("select", p("<", x, 0.0), smaller, larger), x, p("mul", smaller, larger))


def softplus(p: Program, x: Scalar) -> Scalar:
    """``log(1 + exp(x))``."""
    value = p("add", p("select", p("<", x, 0.0), 0.0, x), p("log1p", _decay(p, x)))
    return p.with_slope(value, x, sigmoid(p, x))


def log1mexp(p: Program, x: Scalar) -> Scalar:
    """``log(1 - exp(x))``."""
    power, gap = p("exp", x), p("mul", -1.0, p("expm1", x))
    value = p("select", p("<", x, -np.log(2)), p("log1p", p("mul", -1.0, power)), p("log", gap))
    return p.with_slope(value, x, p("mul", -1.0, p("div", power, gap)))


def erfcx(p: Program, x: Scalar) -> Scalar:
    """``exp(x^2) erfc(x)``; by a continued fraction where the factors would leave double precision."""
    is_far = p("<", _FAR_ERFC, x)
    near = p("select", is_far, 0.0, x)
    denominator = x
    for step in range(_FRACTION_DEPTH, 0, -1):
        denominator = p("add", x, p("div", step / 2, denominator))
    product = p("mul", p("exp", p("mul", near, near)), p("erfc", near))
    return p("select", is_far, p("div", 1 / np.sqrt(np.pi), denominator), product)


def digamma(p: Program, x: Scalar) -> Scalar:
    """Below zero by reflection, ``psi(x) = psi(1 - x) - pi / tan(pi x)``, with NaN at the poles."""
    negative, fraction = p("<", x, 0.0), p("sub", x, p("trunc", x))
    value = _positive_digamma(p, p("select", negative, p("sub", 1.0, x), x))
    reflected = p("sub", value, p("div", np.pi, p("tan", p("mul", np.pi, fraction))))
    return p("select", negative, p("select", p("==", fraction, 0.0), np.nan, reflected), value)


def _positive_digamma(p: Program, x: Scalar) -> Scalar:
    z = p("add", x, float(_RECURRENCES))
    square = p("div", 1.0, p("mul", z, z))
    series: Scalar = 0.0
    for coefficient in (-1 / 132, 1 / 240, -1 / 252, 1 / 120, -1 / 12):
        series = p("mul", square, p("add", coefficient, series))
    value = p("add", p("sub", p("log", z), p("div", 0.5, z)), series)
    for step in range(_RECURRENCES):
        value = p("sub", value, p("div", 1.0, p("add", x, float(step))))
    return value
