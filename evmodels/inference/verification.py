"""Compares a compiled density with its model, before every run.

A quick comparison, with NumPy's values and their differences, passes nearly every sound
density in a few milliseconds. Differences can mislead at a kink or under rounding, so
whatever it does not pass is judged by PyTensor's symbolic gradient.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from evmodels.inference.binding import Binding, Mismatch
from evmodels.inference.reference import Evaluation, ExactReference, QuickReference
from evmodels.inference.structure import ModelGraph, Shapes

Start = Callable[[int], np.ndarray]
"""From a seed to a starting point."""

_POINTS = 3
_POINTS_AGAIN = 1  # for code that has passed before, it only remains to see that this is its model
_MOST_POINTS = 30  # looked at, in search of those with a finite density
_STEP = 1e-5  # about the cube root of the machine's precision, which suits a central difference
_SLOPE_ERROR = 1e-6


class _Tolerance(NamedTuple):
    """`logp` is absolute, since it is a relative error in the density. The others are relative."""

    logp: float
    large_logp: float
    gradient: float
    kept: float


_DOUBLE = _Tolerance(logp=1e-5, large_logp=1e-9, gradient=1e-5, kept=1e-8)
_SINGLE = _Tolerance(logp=1e-3, large_logp=1e-5, gradient=1e-3, kept=1e-4)
_ROUNDED_ZERO = 1e-12
# A log density below this comes from a point pressed against the end of the support, where cancellation leaves few
# digits. No draw lies there, so only the order of magnitude is compared.
_HOPELESS = -1e12


def verify(compiled: Binding, graph: ModelGraph, shapes: Shapes, start: Start, is_new: bool = True) -> None:
    """Raise `Mismatch` unless the value, the gradient and the kept values are the model's."""
    with np.errstate(all="ignore"):
        points = _points(compiled, start, _POINTS if is_new else _POINTS_AGAIN)
        if _passes_quickly(compiled, graph, shapes, points):
            return
        try:
            reference = ExactReference(graph, shapes)
            expected = [reference(point) for point in points]
        except Exception as error:  # an operation of the user's may raise anything
            raise Mismatch(f"PyTensor cannot evaluate the model: {str(error).partition(chr(10))[0]}") from error
        tolerance = _SINGLE if reference.rounds_to_single else _DOUBLE
        for point, right in zip(points, expected, strict=True):
            found = compiled.evaluate(point)
            if fault := _value_fault(found, right, tolerance) or _gradient_fault(found, right, tolerance):
                raise Mismatch(fault)


def _points(compiled: Binding, start: Start, wanted: int) -> list[np.ndarray]:
    """Starting points, until enough have a density that is not hopeless. The others are compared too."""
    points: list[np.ndarray] = []
    finite = 0
    while finite < wanted and len(points) < _MOST_POINTS:
        points.append(start(len(points)))
        finite += bool(_HOPELESS < compiled.evaluate(points[-1]).logp < np.inf)
    return points


def _passes_quickly(compiled: Binding, graph: ModelGraph, shapes: Shapes, points: list[np.ndarray]) -> bool:
    """Compare on both sides of each point, along a random direction in which every coordinate moves."""
    rng = np.random.default_rng(0)
    try:
        reference = QuickReference(graph, shapes)
        for point in points:
            step = _STEP * rng.choice([-1, 1], point.size) * rng.uniform(0.5, 1, point.size)
            ends = [point - step, point + step]
            found, right = [compiled.evaluate(end) for end in ends], [reference(end) for end in ends]
            if any(_value_fault(*pair, _DOUBLE) for pair in zip(found, right, strict=True)):
                return False
            if not (right[0].logp > _HOPELESS or right[1].logp > _HOPELESS):
                continue
            rises = (found[0].gradient + found[1].gradient) * step
            allowed = _SLOPE_ERROR * (np.abs(rises).sum() + _STEP)
            if not (np.isfinite(allowed) and abs(rises.sum() - (right[1].logp - right[0].logp)) <= allowed):
                return False
    except Exception:  # the walk does not know every graph, and the exact reference does
        return False
    return True


def _value_fault(found: Evaluation, right: Evaluation, tolerance: _Tolerance) -> str | None:
    if max(found.logp, right.logp) < _HOPELESS and np.isclose(np.log(-found.logp), np.log(-right.logp), rtol=0.1):
        return None
    # To the sampler, all densities that are not finite are the same.
    possible = np.isfinite([found.logp, right.logp])
    allowed = tolerance.logp + tolerance.large_logp * abs(right.logp)
    if possible.any() and not (possible.all() and abs(found.logp - right.logp) <= allowed):
        return f"its log density is {found.logp:.10g} where the model's is {right.logp:.10g}"
    for name, value in right.kept.items():
        if not _close(found.kept[name], value, tolerance.kept, _ROUNDED_ZERO):
            return f"its values of {name} are not the model's"
    return None


def _gradient_fault(found: Evaluation, right: Evaluation, tolerance: _Tolerance) -> str | None:
    if not right.logp > _HOPELESS:
        return None
    # Without its later rewrites, PyTensor lets a NaN leak from a branch that is not taken.
    known = np.isfinite(right.gradient)
    if _close(found.gradient[known], right.gradient[known], tolerance.gradient, tolerance.gradient):
        return None
    return "its gradient is not the model's"


def _close(found: np.ndarray, right: np.ndarray, relative: float, absolute: float) -> bool:
    """Relative to the largest element, since a small one may be a difference of large ones."""
    if found.shape != right.shape:
        return False
    finite = np.isfinite(right)
    allowed = absolute + relative * np.abs(right[finite]).max(initial=0.0)
    near = (np.abs(found[finite] - right[finite]) <= allowed).all()
    return bool(near) and (finite.all() or np.array_equal(found[~finite], right[~finite], equal_nan=True))
