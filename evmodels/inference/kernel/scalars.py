"""Expressions in double precision: what a PyTensor graph is unrolled into."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

MOST_EXPRESSIONS = 60_000

Rows = str | int | tuple[str, int]
"""What a loop runs over.

A string names an axis of the data, whose length may change without a new compilation. An
integer is the length of a fixed axis, such as the sites. A pair is the table of the two.
"""


class Unsupported(Exception):
    """The graph needs something that the kernel does not do."""


@dataclass(frozen=True, eq=False, slots=True)
class Expression:
    """One operation. With `rows` set, it has a value at each row.

    `stage` counts the loops that must finish, one after the other, before it can be computed.
    `varies` is whether it depends on the sampler's point, and not on the data alone.
    """

    op: str
    args: tuple[Any, ...]
    rows: Rows | None
    stage: int
    varies: bool

    @property
    def operands(self) -> list["Expression"]:
        """The arguments that are expressions."""
        return [arg for arg in self.args if isinstance(arg, Expression)]


Scalar = Expression | float

# The elementwise operations, each with the function that applies it to numbers.
PRIMITIVES: dict[str, Callable[..., Any]] = {
    "add": np.add,
    "sub": np.subtract,
    "mul": np.multiply,
    "div": np.divide,
    "muladd": lambda a, b, c: a * b + c,
    "<": np.less,
    "<=": np.less_equal,
    "==": np.equal,
    "select": np.where,
    "fabs": np.abs,
    "trunc": np.trunc,
    "floor": np.floor,
    "single": np.float32,
    "sqrt": np.sqrt,
    "exp": np.exp,
    "log": np.log,
    "log1p": np.log1p,
    "expm1": np.expm1,
    "pow": np.power,
    "sin": np.sin,
    "cos": np.cos,
    "tan": np.tan,
    "atan2": np.arctan2,
    "tanh": np.tanh,
    "erf": special.erf,
    "erfc": special.erfc,
    "lgamma": special.gammaln,
}
REDUCTIONS = {"sum": 0.0, "max": -np.inf, "min": np.inf}
"""The operations from rows to a scalar, each with its value for no rows."""

LOOPED = {*REDUCTIONS, "scatter", "stored"}
"""The operations whose result is known only when a loop has ended."""

_SMALL_POWERS = range(2, 9)


def is_constant(value: Scalar, number: float) -> bool:
    """Whether `value` is known to be `number`."""
    return not isinstance(value, Expression) and value == number


def varies(value: Any) -> bool:
    """Whether `value` depends on the sampler's point."""
    return isinstance(value, Expression) and value.varies


def rows_of(value: Scalar) -> Rows | None:
    """The rows along which `value` changes."""
    return value.rows if isinstance(value, Expression) else None


def op_of(value: Scalar) -> str:
    """The operation that gives `value`; empty for a number."""
    return value.op if isinstance(value, Expression) else ""


class Program:
    """Builds expressions, each distinct one once, in an order in which they can be computed.

    A fixed axis is looped over if its length is at least `shortest_loop`, and is otherwise unrolled.
    """

    def __init__(self, shortest_loop: float) -> None:
        self.shortest_loop = shortest_loop
        self.expressions: dict[tuple[Any, ...], Expression] = {}
        self.constants: list[np.ndarray] = []
        # For a function of one argument whose parts would give a poor derivative: that argument, and the derivative.
        self.slopes: dict[Expression, tuple[Scalar, Scalar]] = {}

    def intern(self, op: str, args: tuple[Any, ...], rows: Rows | None) -> Expression:
        """The one expression with this operation and these arguments."""
        key = op, args, rows
        if key not in self.expressions:
            if len(self.expressions) > MOST_EXPRESSIONS:
                raise Unsupported("the model is too large to unroll")
            moving = [arg for arg in args if varies(arg)]
            is_varying = bool(moving) or op in ("point", "stored")
            stage = max((arg.stage for arg in moving), default=0) + (is_varying and op in LOOPED)
            self.expressions[key] = Expression(op, args, rows, stage, is_varying)
        return self.expressions[key]

    def needed(self, outputs: Iterable[Scalar], through_data: bool = False) -> list[Expression]:
        """What the outputs are made of, in order. By default an expression of the data alone is not opened."""
        wanted = {output for output in outputs if isinstance(output, Expression)}
        order = list(self.expressions.values())
        for e in reversed(order):
            if e in wanted and (e.varies or through_data):
                wanted.update(e.operands)
        return [e for e in order if e in wanted]

    def with_slope(self, value: Scalar, x: Scalar, slope: Scalar) -> Scalar:
        """`value`, a function of `x` alone, which is to be differentiated as `slope` says."""
        if isinstance(value, Expression):
            self.slopes[value] = x, slope
        return value

    def __call__(self, op: str, *args: Scalar) -> Scalar:
        """Apply a primitive."""
        simpler = self._simplify(op, args)
        if simpler is not None:
            return simpler
        axes = set(map(rows_of, args)) - {None}
        if len(axes) > 1:
            raise Unsupported("an operation across two sets of rows")
        return self.intern(op, args, axes.pop() if axes else None)

    def _simplify(self, op: str, args: tuple[Any, ...]) -> Scalar | None:
        if op == "select":
            return self._select(*args)
        if not any(isinstance(arg, Expression) for arg in args):
            with np.errstate(all="ignore"):
                return float(PRIMITIVES[op](*args))
        # Densities divide by the same few values again and again. A quotient of data stays
        # exact, since it may be compared or truncated.
        if op == "div" and not is_constant(args[0], 1) and any(map(varies, args)):
            return self("mul", args[0], self("div", 1.0, args[1]))
        if op == "pow" and not isinstance(args[1], Expression) and args[1] in _SMALL_POWERS:
            return self("mul", args[0], self("pow", args[0], args[1] - 1))
        if op == "fabs" and op_of(args[0]) == "mul" and is_constant(args[0].args[0], -1):
            return self("fabs", args[0].args[1])
        if op == "muladd" and is_constant(args[2], 0):
            return self("mul", *args[:2])
        return _without_identity(op, args)

    def _select(self, test: Scalar, *arms: Scalar) -> Scalar | None:
        if not isinstance(test, Expression):
            return arms[0 if test else 1]
        given = [_given(test, arm, side) for side, arm in enumerate(arms)]
        if given[0] is given[1] or (not isinstance(given[1], Expression) and is_constant(given[0], given[1])):
            return given[0]
        return None if all(new is old for new, old in zip(given, arms, strict=True)) else self("select", test, *given)


def _without_identity(op: str, args: tuple[Any, ...]) -> Scalar | None:
    """The result of an operation that does nothing, or that undoes the one before it."""
    if op == "==" and args[0] is args[1] and op_of(args[0]) == "length":
        return 1.0
    if op == "log" and op_of(args[0]) == "exp" and varies(args[0]):
        return args[0].args[0]
    if op not in ("add", "sub", "mul", "pow"):
        return None
    identity = 0 if op in ("add", "sub") else 1
    for this, other in [args] if op in ("sub", "pow") else [args, args[::-1]]:
        if is_constant(other, identity):
            return this
    return None


def _given(test: Expression, value: Scalar, side: int) -> Scalar:
    """`value`, where `test` is known to hold (side 0) or to fail (side 1)."""
    known = isinstance(value, Expression) and value.op == "select" and value.args[0] is test
    return value.args[1 + side] if known else value  # type: ignore[union-attr]
