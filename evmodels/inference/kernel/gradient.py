"""Reverse-mode differentiation of the kernel's expressions.

The derivatives are built from the value's own expressions, so the two share their work and their loops.
"""

from collections import defaultdict
from collections.abc import Callable
from functools import partial, reduce
from typing import Any, NamedTuple

import numpy as np

from evmodels.inference.kernel import rows as along, special
from evmodels.inference.kernel.scalars import Expression, Program, Rows, Scalar, is_constant, op_of, rows_of, varies


class Branch(NamedTuple):
    """One side of a ``select``."""

    test: Scalar
    holds: bool


class Adjoint(NamedTuple):
    """The derivative of the log density in an expression: `value` where all the `branches` are taken, else zero.

    The branches are kept apart for as long as can be, so that a NaN in one that is not taken never leaks.
    """

    value: Scalar
    branches: tuple[Branch, ...] = ()


def _negated(p: Program, x: Scalar) -> Scalar:
    return p("mul", -1.0, x)


def _bell(p: Program, x: Scalar) -> Scalar:
    return p("mul", 2 / np.sqrt(np.pi), p("exp", _negated(p, p("mul", x, x))))


def _power_slopes(p: Program, y: Scalar, base: Scalar, power: Scalar) -> list[Scalar]:
    in_base = p("mul", power, p("pow", base, p("sub", power, 1.0)))
    return [in_base, p("select", p("==", base, 0.0), 0.0, p("mul", y, p("log", base)))]


def _quotient_slopes(p: Program, y: Scalar, top: Scalar, bottom: Scalar) -> list[Scalar]:
    inverse = p("div", 1.0, bottom)
    return [inverse, _negated(p, p("mul", y, inverse))]


def _angle_slopes(p: Program, y: Scalar, rise: Scalar, run: Scalar) -> list[Scalar]:
    squared_radius = p("muladd", rise, rise, p("mul", run, run))
    return [p("div", run, squared_radius), p("div", _negated(p, rise), squared_radius)]


# The partial derivatives of each primitive, from its value and its arguments.
_SLOPES: dict[str, Callable[..., list[Scalar]]] = {
    "add": lambda p, y, a, b: [1.0, 1.0],
    "sub": lambda p, y, a, b: [1.0, -1.0],
    "mul": lambda p, y, a, b: [b, a],
    "muladd": lambda p, y, a, b, c: [b, a, 1.0],
    "div": _quotient_slopes,
    "pow": _power_slopes,
    "fabs": lambda p, y, x: [p("sub", p("<", 0.0, x), p("<", x, 0.0))],
    "sqrt": lambda p, y, x: [p("div", 0.5, y)],
    "exp": lambda p, y, x: [y],
    "expm1": lambda p, y, x: [p("exp", x)],
    "log": lambda p, y, x: [p("div", 1.0, x)],
    "log1p": lambda p, y, x: [p("div", 1.0, p("add", 1.0, x))],
    "sin": lambda p, y, x: [p("cos", x)],
    "cos": lambda p, y, x: [_negated(p, p("sin", x))],
    "tan": lambda p, y, x: [p("muladd", y, y, 1.0)],
    "atan2": _angle_slopes,
    "tanh": lambda p, y, x: [p("sub", 1.0, p("mul", y, y))],
    "erf": lambda p, y, x: [_bell(p, x)],
    "erfc": lambda p, y, x: [_negated(p, _bell(p, x))],
    "lgamma": lambda p, y, x: [special.digamma(p, x)],
    **dict.fromkeys(("single", "stored"), lambda p, y, x: [1.0]),
    **dict.fromkeys(("<", "<=", "==", "trunc", "floor"), lambda p, y, *args: [0.0] * len(args)),
}


def gradient(p: Program, logp: Scalar, coordinates: list[Expression]) -> list[Scalar]:
    """The derivative of `logp` in each of the sampler's coordinates, wherever `logp` is finite."""
    sweep = _Sweep(p)
    sweep.add(logp, Adjoint(1.0), None)
    found: dict[Expression, Scalar] = {}
    for e in reversed(list(p.expressions.values())):
        adjoint = sweep.total(e)
        if adjoint is None:
            continue
        if e.op == "point":
            found[e] = sweep.masked(adjoint).value
        else:
            sweep.pass_back(e, adjoint)
    return [found.get(coordinate, 0.0) for coordinate in coordinates]


class _Sweep:
    """Collects the parts of each expression's adjoint, on the way from the last expression to the first."""

    def __init__(self, p: Program) -> None:
        self.p = p
        # Each part comes with the rows that it is yet to be summed over.
        self.parts: dict[Expression, list[tuple[Adjoint, Rows | None]]] = defaultdict(list)
        self.elements: dict[Expression, dict[int, Scalar]] = defaultdict(dict)

    def add(self, target: Any, adjoint: Adjoint, rows: Rows | None) -> None:
        """Note a part of the adjoint of `target`, which comes from an expression along `rows`."""
        if varies(target) and not is_constant(adjoint.value, 0):
            self.parts[target].append((adjoint, rows if target.rows is None else None))

    def total(self, e: Expression) -> Adjoint | None:
        """The whole adjoint. Parts that one loop can compute share one sum."""
        p = self.p
        by_loop: dict[tuple[Rows | None, int], list[Adjoint]] = defaultdict(list)
        for adjoint, rows in self.parts.pop(e, []):
            by_loop[rows, 0 if rows is None else _stage(adjoint)].append(adjoint)
        parts = []
        for (rows, _), adjoints in by_loop.items():
            parts += adjoints if rows is None else [self._summed(self._merged(adjoints), rows)]
        if (elements := self.elements.pop(e, None)) and isinstance(e.rows, int):
            parts.append(Adjoint(along.stack(p, [elements.get(place, 0.0) for place in range(e.rows)], e.rows)))
        return self._merged(parts) if parts else None

    def pass_back(self, e: Expression, adjoint: Adjoint) -> None:
        """Hand the adjoint of an expression on to its arguments."""
        p = self.p
        if e in p.slopes:
            x, slope = p.slopes[e]
            self.add(x, self._times(adjoint, slope), e.rows)
        elif e.op in _SLOPES:
            for arg, slope in zip(e.args, _SLOPES[e.op](p, e, *e.args), strict=True):
                if varies(arg):
                    self.add(arg, self._times(adjoint, slope), e.rows)
        elif e.op == "select":
            self._pass_to_arms(e, adjoint)
        else:
            self._pass_across_rows(e, adjoint)

    def _pass_to_arms(self, e: Expression, adjoint: Adjoint) -> None:
        test, *arms = e.args
        for arm, other, holds in zip(arms, arms[::-1], (True, False), strict=True):
            # If the log density is linear in this value, an infinite arm is never taken where the gradient matters.
            is_sure = not isinstance(adjoint.value, Expression) and not op_of(other) and not np.isfinite(other)
            self.add(arm, adjoint if is_sure else _within(adjoint, Branch(test, holds)), e.rows)

    def _pass_across_rows(self, e: Expression, adjoint: Adjoint) -> None:
        p, source = self.p, e.args[0]
        if e.op == "sum":
            self.add(source, adjoint, None)
        elif e.op in ("max", "min"):  # as in PyTensor, each of several tied rows gets the whole derivative
            self.add(source, _within(adjoint, Branch(p("==", source, e), True)), None)
        elif e.op == "element":
            self.elements[source][e.args[1]] = self.masked(adjoint).value
        elif e.op == "gather":
            value, branches = self._masked_by_row(adjoint)
            self.add(source, Adjoint(along.scatter(p, value, e.args[1], source.rows), branches), None)
        else:  # a stack
            value, branches = self._masked_by_row(adjoint)
            for place, cell in enumerate(e.args):
                if varies(cell):
                    self.add(cell, Adjoint(along.element(p, value, place), branches), None)

    def masked(self, adjoint: Adjoint, kept: tuple[Branch, ...] = ()) -> Adjoint:
        """The same adjoint, with all its branches but those `kept` written into its value."""
        value = adjoint.value
        for branch in adjoint.branches:
            if branch not in kept:
                arms = (value, 0.0) if branch.holds else (0.0, value)
                value = self.p("select", branch.test, *arms)
        return Adjoint(value, kept)

    def _masked_by_row(self, adjoint: Adjoint) -> Adjoint:
        return self.masked(adjoint, tuple(branch for branch in adjoint.branches if rows_of(branch.test) is None))

    def _times(self, adjoint: Adjoint, slope: Scalar) -> Adjoint:
        if is_constant(slope, 0):
            return Adjoint(0.0)
        return Adjoint(self.p("mul", adjoint.value, slope), adjoint.branches)

    def _merged(self, adjoints: list[Adjoint]) -> Adjoint:
        shared = tuple(branch for branch in adjoints[0].branches if all(branch in x.branches for x in adjoints))
        values = (self.masked(adjoint, shared).value for adjoint in adjoints)
        return Adjoint(reduce(partial(self.p, "add"), values), shared)

    def _summed(self, adjoint: Adjoint, rows: Rows) -> Adjoint:
        """The sum over rows, with the factors that are the same in every row taken outside it."""
        p = self.p
        value: Any = adjoint.value
        outside: Scalar = 1.0
        while op_of(value) == "mul" and value.rows is not None and None in map(rows_of, value.args):
            factor, value = value.args if rows_of(value.args[0]) is None else value.args[::-1]
            outside = p("mul", outside, factor)
        column: Scalar = 1.0
        if op_of(value) == "mul" and op_of(value.args[1]) in ("data", "constant"):
            value, column = value.args  # the columns of a matrix then share one masked factor
        value, branches = self._masked_by_row(Adjoint(value, adjoint.branches))
        return Adjoint(p("mul", outside, along.over_rows(p, "sum", p("mul", value, column), rows)), branches)


def _within(adjoint: Adjoint, branch: Branch) -> Adjoint:
    return adjoint if branch in adjoint.branches else Adjoint(adjoint.value, (*adjoint.branches, branch))


def _stage(adjoint: Adjoint) -> int:
    """The first stage at which a loop can compute this adjoint."""
    tests = [branch.test for branch in adjoint.branches if rows_of(branch.test) is not None]
    return max(getattr(part, "stage", 0) for part in [adjoint.value, *tests])
