"""Unrolls a PyTensor graph into the kernel's expressions."""

from collections.abc import Callable
from functools import partial, reduce
from typing import Any

import numpy as np
from pytensor.graph.basic import Apply, Constant, Variable
from pytensor.graph.traversal import toposort

from evmodels.inference.kernel import indexing, rows as along
from evmodels.inference.kernel.operations import LOGICAL, scalar_operation
from evmodels.inference.kernel.scalars import Expression, Program, Scalar, Unsupported
from evmodels.inference.kernel.tensors import (
    Tensor,
    aligned,
    all_cells,
    broadcast,
    constant,
    integers,
    leaves,
    padded,
    shuffled,
    typed,
    unrolled,
)

_OVER_ROWS = {"Add": "sum", "Maximum": "max", "OR": "max", "Minimum": "min", "AND": "min"}


def unroll(program: Program, known: dict[Variable, Tensor], outputs: list[Variable]) -> list[Tensor]:
    """The outputs of a graph whose inputs are `known`. All that is found on the way is added to those."""

    def find(variable: Variable) -> Tensor:
        if variable not in known:
            if not isinstance(variable, Constant):
                raise Unsupported(f"the input {variable}")
            is_slice = isinstance(variable.data, slice)
            known[variable] = Tensor.of(variable.data) if is_slice else constant(program, variable.data)
        return known[variable]

    for node in toposort(outputs, blockers=list(known)):
        names = [kind.__name__ for kind in type(getattr(node.op, "core_op", node.op)).__mro__]
        rule = next((_RULES[name] for name in names if name in _RULES), None)
        if rule is None or (hasattr(node.op, "core_op") and rule is not _dot):
            raise Unsupported(str(node.op))
        inputs = node.inputs[:1] if "SpecifyShape" in names else node.inputs
        try:
            results = rule(program, node, *map(find, inputs))
        except (IndexError, ValueError) as error:
            raise Unsupported(f"the shapes of the inputs of {node.op}") from error
        known.update(zip(node.outputs, results if isinstance(results, list) else [results], strict=True))
    return [find(output) for output in outputs]


def _slices(x: Tensor, axis: int) -> list[Tensor]:
    """The parts of a tensor along an axis, which must not be empty."""
    if not x.cells.shape[axis]:
        raise Unsupported("an empty reduction")
    return [Tensor.of(part, x.axes[:axis] + x.axes[axis + 1 :]) for part in np.moveaxis(x.cells, axis, 0)]


def _over_rows(p: Program, kind: str | None, x: Tensor, axes: list[int]) -> Tensor:
    """Reduce all the looped axes at once."""
    rows = x.rows
    if kind is None or rows is None or len(axes) < sum(map(bool, x.axes)):
        raise Unsupported("a product over rows, or a reduction along one side of a table")
    remaining = tuple(axis for axis in x.axes if axis is None)
    return broadcast(
        p, lambda cell: along.over_rows(p, kind, cell, rows), Tensor(x.cells.squeeze(tuple(axes)), remaining)
    )


def _careduce(p: Program, node: Apply, x: Tensor) -> Tensor:
    name = type(node.op.scalar_op).__name__.removeprefix("Scalar")
    dtype = node.outputs[0].dtype
    if not np.can_cast(node.inputs[0].dtype, dtype):
        raise Unsupported("a reduction to a narrower type")
    # PyTensor adds and multiplies single precision in double, and rounds once.
    pair = partial(p, name.lower()) if dtype == "float32" and name in ("Add", "Mul") else scalar_operation(p, node)
    axes = sorted(range(len(x.axes)) if node.op.axis is None else node.op.axis)
    if name not in _OVER_ROWS:
        x = unrolled(p, x, axes)
    x = shuffled(x, [*axes, *(axis for axis in range(len(x.axes)) if axis not in axes)])
    n_looped = sum(map(bool, x.axes[: len(axes)]))
    for axis in reversed(range(len(axes))):
        if x.axes[axis] is None:
            x = reduce(partial(broadcast, p, pair), _slices(x, axis))
    if n_looped:
        x = _over_rows(p, _OVER_ROWS.get(name), x, list(range(n_looped)))
    return typed(p, x, dtype) if name in ("Add", "Mul") else x


def _dot(p: Program, node: Apply, a: Tensor, b: Tensor) -> Tensor:
    dtype = node.outputs[0].dtype
    if not dtype.startswith("float"):
        raise Unsupported("a product of integer matrices")
    *batch, row, inner = range(len(a.axes))
    a, b = shuffled(a, [*batch, row, inner, "x"]), shuffled(b, [*batch, "x", row, inner])
    if a.named or b.named:  # the loop is over the data's rows, so the coefficients are scalars
        a, b = unrolled(p, a), unrolled(p, b)
    if a.axes[inner] or b.axes[inner]:
        a, b = aligned(p, a, b)
    if a.axes[inner] or b.axes[inner]:
        return typed(p, _over_rows(p, "sum", broadcast(p, partial(p, "mul"), a, b), [inner]), dtype)
    total = padded(Tensor.of(0.0), len(a.axes) - 1)
    for factors in zip(_slices(a, inner), _slices(b, inner), strict=True):
        total = broadcast(p, partial(p, "muladd"), *factors, total)
    return typed(p, total, dtype)


def _shape(p: Program, x: Tensor) -> np.ndarray:
    sizes = zip(x.axes, x.cells.shape, strict=True)
    return np.array([along.length(p, rows or size) for rows, size in sizes], dtype=object)


def _alloc(p: Program, node: Apply, x: Tensor, *sizes: Tensor) -> Tensor:
    def size_of(cell: Scalar) -> Any:
        if isinstance(cell, Expression) and cell.op != "length":
            raise Unsupported("a shape that depends on the data")
        return cell.args[0] if isinstance(cell, Expression) else int(cell)

    zeros = leaves(p, tuple(size_of(size.cells.item()) for size in sizes), lambda index, rows: 0.0)
    return broadcast(p, lambda _, cell: cell, zeros, padded(x, len(sizes)))


def _join(p: Program, node: Apply, *parts: Tensor) -> Tensor:
    axis, parts = (node.op.axis, parts) if hasattr(node.op, "axis") else (int(integers(p, parts[0])), parts[1:])
    if len({part.axes for part in parts}) == 1 and parts[0].axes[axis] is None:
        return Tensor(np.concatenate([part.cells for part in parts], axis=axis), parts[0].axes)
    return Tensor.of(np.concatenate([all_cells(p, part) for part in parts], axis=axis))


def _split(p: Program, node: Apply, x: Tensor, *values: Tensor) -> list[Tensor]:
    axis = node.op.axis if hasattr(node.op, "axis") else integers(p, values[0])
    cuts = np.cumsum(integers(p, values[-1]))[:-1]
    return [Tensor.of(part) for part in np.split(all_cells(p, x), cuts, axis=int(axis))]


def _check(failed: float, p: Program, node: Apply, x: Tensor, *conditions: Tensor) -> Tensor:
    holds = LOGICAL["AND"](p, *(condition.cells.item() for condition in conditions))
    return broadcast(p, lambda cell: p("select", holds, cell, failed), x)


def _inline(p: Program, node: Apply, *inputs: Tensor) -> list[Tensor]:
    return unroll(p, dict(zip(node.op.inner_inputs, inputs, strict=True)), node.op.inner_outputs)


# By class name, which is steadier across PyTensor's versions than the modules are.
_RULES: dict[str, Callable[..., Tensor | list[Tensor]]] = {
    "Elemwise": lambda p, node, *inputs: broadcast(p, scalar_operation(p, node), *inputs),
    "DimShuffle": lambda p, node, x: shuffled(x, list(node.op.new_order)),
    "Shape": lambda p, node, x: Tensor.of(_shape(p, x)),
    "Shape_i": lambda p, node, x: Tensor.of(_shape(p, x)[node.op.i]),
    "Reshape": lambda p, node, x, shape: Tensor.of(all_cells(p, x).reshape(integers(p, shape))),
    "MakeVector": lambda p, node, *cells: Tensor.of([cell.cells.item() for cell in cells]),
    "CAReduce": _careduce,
    "Dot": _dot,
    "Alloc": _alloc,
    "Subtensor": indexing.subtensor,
    "IncSubtensor": indexing.inc_subtensor,
    **dict.fromkeys(("AdvancedSubtensor", "AdvancedSubtensor1"), indexing.advanced_subtensor),
    "Join": _join,
    "Split": _split,
    "OpFromGraph": _inline,
    "CheckParameterValue": partial(_check, -np.inf),
    "CheckAndRaise": partial(_check, np.nan),
    **dict.fromkeys(
        ("SpecifyShape", "ScalarFromTensor", "TensorFromScalar", "ViewOp", "DeepCopyOp"),
        lambda p, node, x: x,
    ),
}
