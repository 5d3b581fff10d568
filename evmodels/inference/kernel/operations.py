"""PyTensor's scalar operations, with their types, in terms of the kernel's primitives.

Every value is held as a double. Booleans are 0 and 1, and a result of a narrower type is
rounded or wrapped as that type would.
"""

from collections.abc import Callable
from functools import partial, reduce

import numpy as np
from pytensor.graph.basic import Apply

from evmodels.inference.kernel import special
from evmodels.inference.kernel.scalars import Expression, Program, Scalar, Unsupported, varies

_EXACT_BITS = 53
LARGEST_INTEGER = 2**_EXACT_BITS - 1
"""Beyond this a double cannot tell one integer from the next."""


def _unless_nan(p: Program, x: Scalar, value: Scalar) -> Scalar:
    return p("select", p("==", x, x), value, x)


def _maximum(p: Program, *args: Scalar) -> Scalar:
    return reduce(lambda a, b: p("select", p("<", a, b), b, _unless_nan(p, b, a)), args)


def _minimum(p: Program, *args: Scalar) -> Scalar:
    return reduce(lambda a, b: p("select", p("<", b, a), b, _unless_nan(p, b, a)), args)


def _all(p: Program, *args: Scalar) -> Scalar:
    return reduce(lambda a, b: p("select", a, b, 0.0), args)


def _any(p: Program, *args: Scalar) -> Scalar:
    return reduce(lambda a, b: p("select", a, 1.0, b), args)


def _clip(p: Program, x: Scalar, low: Scalar, high: Scalar) -> Scalar:
    return p("select", p("<", x, low), low, p("select", p("<", high, x), high, x))


def _primitive(op: str) -> Callable[..., Scalar]:
    return lambda p, *args: p(op, *args)


def _chain(op: str) -> Callable[..., Scalar]:
    return lambda p, *args: reduce(lambda a, b: p(op, a, b), args)


# PyTensor's scalar operations by class name.
OPERATIONS: dict[str, Callable[..., Scalar]] = {
    "Add": _chain("add"),
    "Mul": _chain("mul"),
    "Sub": _primitive("sub"),
    "TrueDiv": _primitive("div"),
    "Pow": _primitive("pow"),
    "LT": _primitive("<"),
    "LE": _primitive("<="),
    "EQ": _primitive("=="),
    "ArcTan2": _primitive("atan2"),
    "ArcTan": lambda p, a: p("atan2", a, 1.0),
    "Abs": _primitive("fabs"),
    "GammaLn": _primitive("lgamma"),
    "Switch": _primitive("select"),
    **{
        name: _primitive(name.lower())
        for name in ("Trunc", "Sqrt", "Exp", "Log", "Log1p", "Expm1", "Sin", "Cos", "Tan", "Tanh", "Erf", "Erfc")
    },
    "GT": lambda p, a, b: p("<", b, a),
    "GE": lambda p, a, b: p("<=", b, a),
    "NEQ": lambda p, a, b: p("sub", 1.0, p("==", a, b)),
    "IsNan": lambda p, a: p("sub", 1.0, p("==", a, a)),
    "IsInf": lambda p, a: p("==", p("fabs", a), np.inf),
    "Neg": lambda p, a: p("mul", -1.0, a),
    "Sqr": lambda p, a: p("mul", a, a),
    "Reciprocal": lambda p, a: p("div", 1.0, a),
    "Sign": lambda p, a: _unless_nan(p, a, p("sub", p("<", 0.0, a), p("<", a, 0.0))),
    "Sigmoid": special.sigmoid,
    "Identity": lambda p, a: a,
    "Second": lambda p, a, b: b,
    "Clip": _clip,
    "Softplus": special.softplus,
    "Log1mexp": special.log1mexp,
    "Psi": special.digamma,
    "Erfcx": special.erfcx,
    **dict.fromkeys(("Maximum", "ScalarMaximum"), _maximum),
    **dict.fromkeys(("Minimum", "ScalarMinimum"), _minimum),
}
LOGICAL: dict[str, Callable[..., Scalar]] = {
    "AND": _all,
    "OR": _any,
    "Invert": lambda p, a: p("sub", 1.0, a),
}

# These return an argument or a truth value, which needs no rounding.
_CHOICES = {"LT", "LE", "GT", "GE", "EQ", "NEQ", "IsNan", "IsInf", "Switch", "Second", "Identity", "Clip"}
_CHOICES |= {"Maximum", "ScalarMaximum", "Minimum", "ScalarMinimum"}


def in_type(p: Program, dtype: str, value: Scalar) -> Scalar:
    """What a variable of this type holds, given the exact result of some arithmetic."""
    kind, bits = np.dtype(dtype).kind, 8 * np.dtype(dtype).itemsize
    if kind in "iu" and not isinstance(value, Expression) and not abs(value) <= LARGEST_INTEGER:
        raise Unsupported("an integer too large for a double")
    if dtype in ("float64", "int64"):
        return value
    if dtype == "float32":
        return p("single", value)
    if dtype == "bool":
        return OPERATIONS["NEQ"](p, value, 0.0)
    if kind in "iu" and bits < 64:
        least, span = float(np.iinfo(dtype).min), 2.0**bits
        turns = p("floor", p("mul", p("sub", value, least), 1 / span))
        return p("sub", value, p("mul", turns, span))
    if dtype == "uint64" and not isinstance(value, Expression) and value >= 0:
        return value
    raise Unsupported(f"arithmetic in {dtype}")


def scalar_operation(p: Program, node: Apply) -> Callable[..., Scalar]:
    """The operation of an elementwise node, or the one that a reduction applies to pairs."""
    name, dtype = type(node.op.scalar_op).__name__, node.outputs[0].dtype
    if not type(node.op.scalar_op).__module__.startswith("pytensor."):
        raise Unsupported(f"the user's operation {name}")
    if name == "Cast":
        return _cast(p, node.inputs[0].dtype, dtype)
    if name in LOGICAL and dtype == "bool":
        return partial(LOGICAL[name], p)
    if name not in OPERATIONS:
        raise Unsupported(name)
    if name in _CHOICES:
        return partial(OPERATIONS[name], p)

    def apply(*args: Scalar) -> Scalar:
        if np.dtype(dtype).kind in "iu" and any(map(varies, args)) and _may_be_inexact(name, dtype, len(args)):
            raise Unsupported("a product of integers that may be too large for a double")
        return in_type(p, dtype, OPERATIONS[name](p, *args))

    return apply


def _may_be_inexact(name: str, dtype: str, n_args: int) -> bool:
    """Integers that follow from the data alone need no such care: the check before each run sees their one value."""
    factors = {"Mul": n_args, "Sqr": 2, "Pow": np.inf}.get(name, 0)
    return factors * 8 * np.dtype(dtype).itemsize > _EXACT_BITS


def _cast(p: Program, source: str, target: str) -> Callable[[Scalar], Scalar]:
    if np.dtype(target).kind == "c":
        raise Unsupported("complex numbers")
    if np.can_cast(source, target):
        return lambda value: value
    if np.dtype(source).kind != "f" or np.dtype(target).kind not in "iu":
        return partial(in_type, p, target)
    if target != "int64":  # what happens out of range depends on the processor
        raise Unsupported(f"a cast from {source} to {target}")
    return lambda value: in_type(p, target, p("trunc", value))
