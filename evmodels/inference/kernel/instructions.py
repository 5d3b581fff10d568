"""The kernel's primitives as LLVM instructions, on doubles or on vectors of them.

No fast-math flag is set, so the arithmetic is IEEE's, and a value that two loops compute is the same in both.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from llvmlite import ir

from evmodels.inference.kernel import elementary
from evmodels.inference.kernel.machine import DOUBLE, LANE, WORD, c_function, intrinsic

_ARITHMETIC = {"add": "fadd", "sub": "fsub", "mul": "fmul", "div": "fdiv"}
_INTRINSICS = {"fabs": "fabs", "trunc": "trunc", "floor": "floor", "sqrt": "sqrt", "muladd": "fmuladd"}


def instruction(b: ir.IRBuilder, op: str, *args: ir.Value) -> ir.Value:
    """Apply a primitive to arguments of one type."""
    kind = args[0].type
    is_vector = isinstance(kind, ir.VectorType)
    if op in _ARITHMETIC:
        return getattr(b, _ARITHMETIC[op])(*args)
    if op in _INTRINSICS:
        return b.call(intrinsic(b.module, _INTRINSICS[op], kind, len(args)), args)
    if op in ("<", "<=", "=="):
        return b.uitofp(b.fcmp_ordered(op, *args), kind)
    if op == "select":
        return b.select(b.fcmp_unordered("!=", args[0], kind(None)), *args[1:])
    if op == "single":
        return b.fpext(
            b.fptrunc(args[0], ir.VectorType(ir.FloatType(), kind.count) if is_vector else ir.FloatType()), kind
        )
    if not is_vector:
        return b.call(c_function(b.module, op, len(args)), args)
    if op in elementary.FUNCTIONS:
        return b.call(elementary.vector_function(b.module, op, kind), args)
    return by_lane(b, lambda *scalars: instruction(b, op, *scalars), *args)


@contextmanager
def counting(b: ir.IRBuilder, count: ir.Value) -> Iterator[ir.Value]:
    """A loop that runs `count` times, which is at least once."""
    before, body, after = b.block, b.append_basic_block(), b.append_basic_block()
    b.branch(body)
    b.position_at_end(body)
    i = b.phi(WORD)
    yield i
    following = b.add(i, WORD(1))
    i.add_incoming(WORD(0), before)
    i.add_incoming(following, b.block)
    b.cbranch(b.icmp_signed("<", following, count), body, after)
    b.position_at_end(after)


def lanes_of(b: ir.IRBuilder, vector: ir.Value) -> list[ir.Value]:
    """The scalars of a vector."""
    return [b.extract_element(vector, LANE(lane)) for lane in range(vector.type.count)]


def by_lane(b: ir.IRBuilder, function: Callable[..., ir.Value], *vectors: ir.Value) -> ir.Value:
    """Apply a function of scalars to each lane."""
    result = ir.VectorType(DOUBLE, vectors[0].type.count)(ir.Undefined)
    for lane, scalars in enumerate(zip(*(lanes_of(b, vector) for vector in vectors), strict=True)):
        result = b.insert_element(result, function(*scalars), LANE(lane))
    return result


def _shuffled(b: ir.IRBuilder, vector: ir.Value, order: list[int]) -> ir.Value:
    return b.shuffle_vector(vector, vector, ir.VectorType(LANE, len(order))(order))


def in_every_lane(b: ir.IRBuilder, scalar: ir.Value, kind: ir.VectorType) -> ir.Value:
    """A vector of one scalar."""
    return _shuffled(b, b.insert_element(kind(ir.Undefined), scalar, LANE(0)), [0] * kind.count)


def combined(b: ir.IRBuilder, reduction: str, total: ir.Value, term: ir.Value) -> ir.Value:
    """One step of a ``sum``, ``max`` or ``min``. A NaN wins, and then stays."""
    if reduction == "sum":
        return b.fadd(total, term)
    better = b.fcmp_ordered(">" if reduction == "max" else "<", term, total)
    return b.select(b.or_(better, b.fcmp_unordered("uno", term, term)), term, total)


def across_lanes(b: ir.IRBuilder, reduction: str, vector: ir.Value) -> ir.Value:
    """Reduce a vector to a scalar, half against half."""
    while (count := vector.type.count) > 2:
        lanes = list(range(count))
        halves = _shuffled(b, vector, lanes[: count // 2]), _shuffled(b, vector, lanes[count // 2 :])
        vector = combined(b, reduction, *halves)
    return combined(b, reduction, *lanes_of(b, vector))
