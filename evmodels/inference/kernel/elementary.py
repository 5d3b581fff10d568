"""``exp``, ``log`` and their kin for whole vectors, which the C library does not offer everywhere.

Each takes out a power of two and sums a Taylor series for the rest (Muller, 2016, Elementary
Functions, chapter 11). They are right to a few units in the last place, over all doubles.
"""

from collections.abc import Callable
from math import factorial
from typing import Any

import numpy as np
from llvmlite import ir

from evmodels.inference.kernel.machine import LANE, WORD, declared, intrinsic

# log 2 in two parts. The first is so short that its product with any exponent is exact.
_LOG2_HIGH = float.fromhex("0x1.62e42feep-1")
_LOG2_LOW = 1.9082149292705877e-10
_FRACTION_BITS = 52
_EXPONENT_BIAS = 1023
_ROUNDER = 1.5 * 2.0**_FRACTION_BITS  # adding this rounds a double to an integer, which is left in its low bits
_UNDERFLOW, _OVERFLOW = -746.0, 710.0  # beyond these, exp is 0 and infinity
_ONE_IS_LOST = 2.0**60  # adding 1 to this changes nothing
_SUBNORMAL_SHIFT = 54

# (exp(r) - 1 - r) / r^2 for |r| < 0.35, and (2 atanh(s) - 2 s) / s^3 in powers of s^2 for |s| < 0.172.
_EXP_SERIES = [1 / factorial(k) for k in range(2, 14)]
_ATANH_SERIES = [2 / k for k in range(3, 23, 2)]

Vector = Any
"""An LLVM vector of doubles, or a number that stands for one."""


class _Writer:
    """Writes arithmetic on vectors into one function."""

    def __init__(self, function: ir.Function) -> None:
        self.b = ir.IRBuilder(function.append_basic_block())
        self.doubles = function.args[0].type
        self.words = ir.VectorType(WORD, self.doubles.count)

    def vector(self, x: Vector) -> ir.Value:
        return x if isinstance(x, ir.Value) else self.doubles([float(x)] * self.doubles.count)

    def word(self, n: int) -> ir.Value:
        return self.words([n] * self.words.count)

    def add(self, a: Vector, b: Vector) -> Vector:
        return self.b.fadd(self.vector(a), self.vector(b))

    def sub(self, a: Vector, b: Vector) -> Vector:
        return self.b.fsub(self.vector(a), self.vector(b))

    def mul(self, a: Vector, b: Vector) -> Vector:
        return self.b.fmul(self.vector(a), self.vector(b))

    def muladd(self, *args: Vector) -> Vector:
        return self.intrinsic("fmuladd", *args)

    def intrinsic(self, name: str, *args: Vector) -> Vector:
        return self.b.call(intrinsic(self.b.module, name, self.doubles, len(args)), list(map(self.vector, args)))

    def where(self, x: Vector, comparison: str, bound: float, then: Vector, otherwise: Vector) -> Vector:
        """`otherwise` is taken where `x` is NaN."""
        test = self.b.fcmp_ordered(comparison, x, self.vector(bound))
        return self.b.select(test, self.vector(then), self.vector(otherwise))

    def series(self, x: Vector, coefficients: list[Vector]) -> Vector:
        """Estrin's scheme, whose terms the processor can work on side by side."""
        while len(coefficients) > 1:
            pairs = zip(coefficients[::2], coefficients[1::2], strict=False)
            unpaired = coefficients[-1:] if len(coefficients) % 2 else []
            coefficients = [self.muladd(high, x, low) for low, high in pairs] + unpaired
            x = self.mul(x, x)
        return coefficients[0]

    def power_of_two(self, exponent: ir.Value) -> Vector:
        biased = self.b.add(exponent, self.word(_EXPONENT_BIAS))
        return self.b.bitcast(self.b.shl(biased, self.word(_FRACTION_BITS)), self.doubles)


def _bits(number: float) -> int:
    return int(np.float64(number).view(np.int64))


def _exp_parts(w: _Writer, x: Vector) -> tuple[Vector, Vector, Vector]:
    """``q``, ``a`` and ``b``, with ``exp(x) = (1 + q) a b``. One power of two could not reach the ends of the range."""
    x = w.where(x, "<", _UNDERFLOW, 0.0, w.where(x, ">", _OVERFLOW, _OVERFLOW, x))
    rounded = w.muladd(x, 1 / np.log(2), _ROUNDER)
    k = w.sub(rounded, _ROUNDER)
    r = w.muladd(k, -_LOG2_LOW, w.muladd(k, -_LOG2_HIGH, x))
    exponent = w.b.sub(w.b.bitcast(rounded, w.words), w.word(_bits(_ROUNDER)))
    half = w.b.ashr(exponent, w.word(1))
    q = w.muladd(w.mul(r, r), w.series(r, _EXP_SERIES), r)
    return q, w.power_of_two(half), w.power_of_two(w.b.sub(exponent, half))


def _exp(w: _Writer, x: Vector) -> Vector:
    q, a, b = _exp_parts(w, x)
    return w.where(x, "<", _UNDERFLOW, 0.0, w.mul(w.muladd(q, a, a), b))


def _expm1(w: _Writer, x: Vector) -> Vector:
    q, a, b = _exp_parts(w, x)
    power = w.mul(a, b)
    value = w.where(power, ">", _ONE_IS_LOST, w.mul(w.muladd(q, a, a), b), w.muladd(q, power, w.sub(power, 1.0)))
    return w.where(x, "<", _UNDERFLOW, -1.0, value)


def _tanh(w: _Writer, x: Vector) -> Vector:
    drop = _expm1(w, w.mul(-2.0, w.intrinsic("fabs", x)))
    return w.intrinsic("copysign", w.b.fdiv(drop, w.add(drop, 2.0)), x)


def _log_parts(w: _Writer, x: Vector) -> tuple[ir.Value, Vector]:
    """The integer ``e`` and ``f``, with ``x = 2^e (1 + f)`` and ``1 + f`` within a factor of ``sqrt(2)`` of 1."""
    bits = w.b.bitcast(x, w.words)
    exponent = w.b.ashr(w.b.sub(bits, w.word(_bits(np.sqrt(0.5)))), w.word(_FRACTION_BITS))
    fraction = w.b.bitcast(w.b.sub(bits, w.b.shl(exponent, w.word(_FRACTION_BITS))), w.doubles)
    return exponent, w.sub(fraction, 1.0)


def _log_from_parts(w: _Writer, x: Vector, exponent: ir.Value, f: Vector, shift: Vector = 0.0) -> Vector:
    """The log of `x`, which is ``2^(exponent - shift) (1 + f)``. It uses ``log(1 + f) = 2 atanh(f / (2 + f))``."""
    narrow = w.b.trunc(exponent, ir.VectorType(LANE, w.words.count))  # before AVX-512 only these convert as vectors
    e = w.sub(w.b.sitofp(narrow, w.doubles), shift)
    s = w.b.fdiv(f, w.add(f, 2.0))
    square = w.mul(s, s)
    small = w.muladd(s, w.sub(w.mul(square, w.series(square, _ATANH_SERIES)), f), w.mul(e, _LOG2_LOW))
    value = w.muladd(e, _LOG2_HIGH, w.add(f, small))
    return w.where(x, ">", 0.0, w.where(x, "==", np.inf, np.inf, value), w.where(x, "==", 0.0, -np.inf, np.nan))


def _log(w: _Writer, x: Vector) -> Vector:
    least_normal = float(np.finfo(float).tiny)
    normal = w.where(x, "<", least_normal, w.mul(x, 2.0**_SUBNORMAL_SHIFT), x)
    return _log_from_parts(w, x, *_log_parts(w, normal), w.where(x, "<", least_normal, _SUBNORMAL_SHIFT, 0.0))


def _log1p(w: _Writer, x: Vector) -> Vector:
    total = w.add(x, 1.0)
    exponent, rounded = _log_parts(w, total)
    scale = w.power_of_two(w.b.sub(w.word(0), exponent))
    unrounded = w.muladd(x, scale, w.sub(scale, 1.0))  # from x itself, whose last digits the sum has lost
    return _log_from_parts(w, total, exponent, w.where(x, ">", _ONE_IS_LOST, rounded, unrounded))


FUNCTIONS: dict[str, Callable[[_Writer, Vector], Vector]] = {
    "exp": _exp,
    "expm1": _expm1,
    "tanh": _tanh,
    "log": _log,
    "log1p": _log1p,
}


def vector_function(module: ir.Module, name: str, kind: ir.VectorType) -> ir.Function:
    """One of `FUNCTIONS`, written into the module when it is first used."""
    function = declared(module, f"vector.{name}", kind, 1)
    if function.is_declaration:
        function.linkage = "internal"
        function.attributes.add("alwaysinline")
        writer = _Writer(function)
        writer.b.ret(FUNCTIONS[name](writer, function.args[0]))
    return function
