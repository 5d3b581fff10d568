"""Scalar expressions in double precision: what a PyTensor graph is unrolled into."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

MOST_EXPRESSIONS = 30_000


class Unsupported(Exception):
    """The graph needs something that the kernel does not do."""


@dataclass(frozen=True, eq=False, slots=True)
class Expression:
    """One operation. With `rows` set, it has a value at each row of that axis.

    `stage` counts the reductions over rows that must finish before it can be computed.
    `varies` is whether it depends on the sampler's point, and not on the data alone.
    """

    op: str
    args: tuple[Any, ...]
    rows: str | None
    stage: int
    varies: bool


Scalar = Expression | float

# The operations that are emitted as they are, each with the function that folds constants.
PRIMITIVES: dict[str, Callable[..., Any]] = {
    "add": np.add,
    "sub": np.subtract,
    "mul": np.multiply,
    "div": np.divide,
    "<": np.less,
    "<=": np.less_equal,
    "==": np.equal,
    "fabs": np.abs,
    "trunc": np.trunc,
    "sqrt": np.sqrt,
    "exp": np.exp,
    "log": np.log,
    "log1p": np.log1p,
    "expm1": np.expm1,
    "pow": np.power,
    "tan": np.tan,
    "tanh": np.tanh,
    "floor": np.floor,
    "single": np.float32,
    "erf": special.erf,
    "erfc": special.erfc,
    "lgamma": special.gammaln,
}


def is_constant(value: Scalar, number: float) -> bool:
    """Whether `value` is known to be `number`."""
    return not isinstance(value, Expression) and value == number


def varies(value: Any) -> bool:
    """Whether `value` depends on the sampler's point."""
    return isinstance(value, Expression) and value.varies


class Program:
    """Builds expressions, each distinct one once, in an order in which they can be computed."""

    def __init__(self) -> None:
        self.expressions: dict[tuple[Any, ...], Expression] = {}
        # Set for the gradient alone. In a value, zero times infinity is NaN.
        self.masks_zeros = False

    def intern(self, op: str, args: tuple[Any, ...], rows: str | None, stage: int = 0) -> Expression:
        """The one expression with this operation and these arguments."""
        if (op, args) not in self.expressions:
            if len(self.expressions) > MOST_EXPRESSIONS:
                raise Unsupported("the model is too large to unroll")
            self.expressions[op, args] = Expression(op, args, rows, stage, op == "point" or any(map(varies, args)))
        return self.expressions[op, args]

    def length(self, rows: str) -> Expression:
        """The number of rows of an axis."""
        return self.intern("length", (rows,), None)

    def __call__(self, op: str, *args: Scalar) -> Scalar:
        """Apply a primitive, or ``select``."""
        simpler = self._simplify(op, args)
        if simpler is not None:
            return simpler
        known = [arg for arg in args if isinstance(arg, Expression)]
        axes = {arg.rows for arg in known} - {None}
        if len(axes) > 1:
            raise Unsupported("an operation across two sets of rows")
        return self.intern(op, args, axes.pop() if axes else None, max(arg.stage for arg in known))

    def over_rows(self, op: str, value: Scalar, rows: str) -> Scalar:
        """The ``sum``, ``max`` or ``min`` of `value` along an axis."""
        if not isinstance(value, Expression) or value.rows is None:
            return self("mul", value, self.length(rows)) if op == "sum" else value
        if value.op == "select" and value.args[0].rows is None:
            # A check on all the rows need not hold up the pass that sums them.
            return self("select", value.args[0], *(self.over_rows(op, arm, rows) for arm in value.args[1:]))
        return self.intern(op, (value,), None, value.stage + 1)

    def _simplify(self, op: str, args: tuple[Scalar, ...]) -> Scalar | None:
        if op == "select":
            return self._select(*args)
        if not any(isinstance(arg, Expression) for arg in args):
            with np.errstate(all="ignore"):
                return float(PRIMITIVES[op](*args))
        if op == "==" and args[0] is args[1] and getattr(args[0], "op", "") == "length":
            return 1.0
        if op == "pow" and not isinstance(args[1], Expression) and args[1] in range(2, 9):
            return self("mul", args[0], self("pow", args[0], args[1] - 1))
        # Gradients divide by the same few values again and again. A quotient of data stays
        # exact, since it may be compared or truncated.
        if op == "div" and not is_constant(args[0], 1) and any(map(varies, args)):
            return self("mul", args[0], self("div", 1.0, args[1]))
        if op not in ("add", "sub", "mul", "pow"):
            return None
        for this, other in [args] if op in ("sub", "pow") else [args, args[::-1]]:
            if is_constant(other, 0 if op in ("add", "sub") else 1):
                return this
            if op == "mul" and self.masks_zeros and (masked := self._mask(this, other)) is not None:
                return masked
        return None

    def _select(self, test: Scalar, *arms: Scalar) -> Scalar | None:
        if not isinstance(test, Expression):
            return arms[0 if test else 1]
        given = [_given(test, arm, side) for side, arm in enumerate(arms)]
        if given[0] is given[1] or (not isinstance(given[1], Expression) and is_constant(given[0], given[1])):
            return given[0]
        return None if all(new is old for new, old in zip(given, arms, strict=True)) else self("select", test, *given)

    def _mask(self, factor: Scalar, other: Scalar) -> Scalar | None:
        """Keep a zero a zero, as PyTensor does, so that a branch not taken leaks no NaN."""
        if not isinstance(factor, Expression):
            return 0.0 if factor == 0 else None
        if (
            factor.op == "select"
            and getattr(other, "op", "") != "data"
            and any(is_constant(arm, 0) for arm in factor.args[1:])
        ):
            test, *arms = factor.args
            return self("select", test, *(self("mul", arm, _given(test, other, side)) for side, arm in enumerate(arms)))
        return None


def _given(test: Expression, value: Scalar, side: int) -> Scalar:
    """`value`, where `test` is known to hold (side 0) or to fail (side 1)."""
    known = isinstance(value, Expression) and value.op == "select" and value.args[0] is test
    return value.args[1 + side] if known else value  # type: ignore[union-attr]
