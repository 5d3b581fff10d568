"""Unrolls a PyTensor graph into scalar expressions."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial, reduce
from typing import Any

import numpy as np
from pytensor.graph.basic import Apply, Constant, Variable
from pytensor.graph.traversal import toposort
from pytensor.tensor.subtensor import indices_from_subtensor

from evmodels.inference.kernel.operations import LARGEST_INTEGER, LOGICAL, scalar_operation, stored
from evmodels.inference.kernel.scalars import MOST_EXPRESSIONS, Expression, Program, Scalar, Unsupported

Axes = tuple[str | None, ...]


@dataclass(frozen=True)
class Tensor:
    """An array of scalars. An axis named in `axes` has one cell, which stands for all its rows."""

    cells: np.ndarray
    axes: Axes

    @classmethod
    def of(cls, cells: Any, axes: Axes | None = None) -> "Tensor":
        """A tensor of these cells; by default no axis is one of rows."""
        cells = np.asarray(cells, dtype=object)
        return cls(cells, (None,) * cells.ndim if axes is None else axes)

    @classmethod
    def constant(cls, value: Any) -> "Tensor":
        """A tensor of numbers that are compiled in."""
        array = np.asarray(value)
        if array.dtype.kind not in "biuf" or array.size > MOST_EXPRESSIONS:
            raise Unsupported("a constant that is large, or is not made of real numbers")
        numbers = array.astype(float)
        if array.dtype.kind in "iu" and (np.abs(numbers) > LARGEST_INTEGER).any():
            raise Unsupported("an integer too large for a double")
        return cls.of(numbers)

    def stored(self, program: Program, dtype: str) -> "Tensor":
        """The tensor, rounded or wrapped to a type."""
        return self if dtype == "float64" else _broadcast(partial(stored, program, dtype), self)

    def fixed(self) -> np.ndarray:
        """The cells, for an operation that cannot keep track of rows."""
        if any(self.axes):
            raise Unsupported("rows are rearranged")
        return self.cells

    def integers(self) -> np.ndarray:
        """The values of an index, which must be known now."""
        if any(isinstance(cell, Expression) for cell in self.fixed().flat):
            raise Unsupported("an index that depends on the data")
        return self.cells.astype(int)


def unroll(program: Program, known: dict[Variable, Tensor], outputs: list[Variable]) -> list[Tensor]:
    """The outputs of a graph whose inputs are `known`. All that is found on the way is added to those."""

    def find(variable: Variable) -> Tensor:
        if variable not in known:
            if not isinstance(variable, Constant) or not hasattr(variable.type, "dtype"):
                raise Unsupported(f"the input {variable}")
            known[variable] = Tensor.constant(variable.data)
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


def _broadcast(function: Callable[..., Scalar], *tensors: Tensor) -> Tensor:
    arrays = np.broadcast_arrays(*(tensor.cells for tensor in tensors))
    cells = np.array(list(map(function, *(array.flat for array in arrays))), dtype=object).reshape(arrays[0].shape)
    axes = []
    for size, *names in zip(np.shape(cells), *(tensor.axes for tensor in tensors), strict=True):
        found = set(names) - {None}
        if len(found) > 1 or (found and size > 1):
            raise Unsupported("rows meet an axis of another kind")
        axes.append(found.pop() if found else None)
    if len(set(axes) - {None}) < sum(map(bool, axes)):
        raise Unsupported("an outer product of rows")
    return Tensor.of(cells, tuple(axes))


def _reduce(p: Program, x: Tensor, axis: int, pair: Callable[..., Scalar], kind: str | None) -> Tensor:
    parts = [Tensor.of(part, x.axes[:axis] + x.axes[axis + 1 :]) for part in np.moveaxis(x.cells, axis, 0)]
    rows = x.axes[axis]
    if rows is None and parts:
        return reduce(partial(_broadcast, pair), parts)
    if rows is None or kind is None:
        raise Unsupported("a reduction that is empty or is a product over rows")
    return _broadcast(lambda cell: p.over_rows(kind, cell, rows), parts[0])


def _careduce(p: Program, node: Apply, x: Tensor) -> Tensor:
    name = type(node.op.scalar_op).__name__.removeprefix("Scalar")
    kind = {"Add": "sum", "Maximum": "max", "OR": "max", "Minimum": "min", "AND": "min"}.get(name)
    dtype = node.outputs[0].dtype
    if not np.can_cast(node.inputs[0].dtype, dtype):
        raise Unsupported("a reduction to a narrower type")
    # PyTensor adds and multiplies single precision in double, and rounds once.
    pair = partial(p, name.lower()) if dtype == "float32" and name in ("Add", "Mul") else scalar_operation(p, node)
    for axis in sorted(range(len(x.axes)) if node.op.axis is None else node.op.axis, reverse=True):
        x = _reduce(p, x, axis, pair, kind)
    return x.stored(p, dtype) if name in ("Add", "Mul") else x


def _shuffle(x: Tensor, order: list[Any]) -> Tensor:
    kept = [axis for axis in order if axis != "x"]
    dropped = [axis for axis in range(len(x.axes)) if axis not in kept]
    if any(x.axes[axis] for axis in dropped):
        raise Unsupported("rows are dropped")
    shape = [1 if axis == "x" else x.cells.shape[axis] for axis in order]
    axes = tuple(None if axis == "x" else x.axes[axis] for axis in order)
    return Tensor(x.cells.transpose(kept + dropped).reshape(shape), axes)


def _dot(p: Program, node: Apply, a: Tensor, b: Tensor) -> Tensor:
    dtype = node.outputs[0].dtype
    if not dtype.startswith("float"):
        raise Unsupported("a product of integer matrices")
    *batch, row, column = range(len(a.axes))
    a, b = _shuffle(a, [*batch, row, column, "x"]), _shuffle(b, [*batch, "x", row, column])
    return _reduce(p, _broadcast(partial(p, "mul"), a, b), column, partial(p, "add"), "sum").stored(p, dtype)


def _shape(p: Program, x: Tensor) -> np.ndarray:
    sizes = zip(x.axes, x.cells.shape, strict=True)
    return np.array([p.length(rows) if rows else float(size) for rows, size in sizes], dtype=object)


def _template(sizes: Any) -> Tensor:
    """Zeros of a shape that was computed in the graph."""
    if any(isinstance(size, Expression) and size.op != "length" for size in sizes):
        raise Unsupported("a shape that depends on the data")
    axes = tuple(size.args[0] if isinstance(size, Expression) else None for size in sizes)
    return Tensor.of(np.zeros([1 if rows else int(n) for rows, n in zip(axes, sizes, strict=True)]), axes)


def _padded(x: Tensor, ndim: int) -> Tensor:
    return _shuffle(x, ["x"] * (ndim - len(x.axes)) + list(range(len(x.axes))))


def _alloc(p: Program, node: Apply, x: Tensor, *sizes: Tensor) -> Tensor:
    template = _template([size.cells.item() for size in sizes])
    return _broadcast(lambda _, cell: cell, template, _padded(x, len(sizes)))


def _index(node: Apply, x: Tensor, values: tuple[Tensor, ...]) -> tuple[tuple[Any, ...], Axes]:
    index = tuple(indices_from_subtensor([int(v.integers()) for v in values], node.op.idx_list))
    index += (slice(None),) * (len(x.axes) - len(index))
    if any(rows and part != slice(None) for rows, part in zip(x.axes, index, strict=True)):
        raise Unsupported("some rows are picked out")
    return index, tuple(rows for rows, part in zip(x.axes, index, strict=True) if isinstance(part, slice))


def _subtensor(p: Program, node: Apply, x: Tensor, *values: Tensor) -> Tensor:
    index, axes = _index(node, x, values)
    return Tensor.of(x.cells[index], axes)


def _inc_subtensor(p: Program, node: Apply, x: Tensor, y: Tensor, *values: Tensor) -> Tensor:
    dtype = node.outputs[0].dtype
    if not np.can_cast(node.inputs[1].dtype, dtype):
        raise Unsupported("values are written into a narrower type")
    index, axes = _index(node, x, values)
    combine = (lambda _, new: new) if node.op.set_instead_of_inc else partial(p, "add")
    cells = x.cells.copy()
    cells[(*index, ...)] = _broadcast(combine, Tensor.of(cells[index], axes), _padded(y, len(axes))).cells
    return Tensor(cells, x.axes).stored(p, dtype)


def _join(p: Program, node: Apply, *parts: Tensor) -> Tensor:
    axis, parts = (node.op.axis, parts) if hasattr(node.op, "axis") else (parts[0].integers(), parts[1:])
    return Tensor.of(np.concatenate([part.fixed() for part in parts], axis=int(axis)))


def _split(p: Program, node: Apply, x: Tensor, *values: Tensor) -> list[Tensor]:
    axis = node.op.axis if hasattr(node.op, "axis") else values[0].integers()
    cuts = np.cumsum(values[-1].integers())[:-1]
    return [Tensor.of(part) for part in np.split(x.fixed(), cuts, axis=int(axis))]


def _check(failed: float, p: Program, node: Apply, x: Tensor, *conditions: Tensor) -> Tensor:
    holds = LOGICAL["AND"](p, *(condition.cells.item() for condition in conditions))
    return _broadcast(lambda cell: p("select", holds, cell, failed), x)


def _inline(p: Program, node: Apply, *inputs: Tensor) -> list[Tensor]:
    return unroll(p, dict(zip(node.op.inner_inputs, inputs, strict=True)), node.op.inner_outputs)


# By class name, which is steadier across PyTensor's versions than the modules are.
_RULES: dict[str, Callable[..., Tensor | list[Tensor]]] = {
    "Elemwise": lambda p, node, *inputs: _broadcast(scalar_operation(p, node), *inputs),
    "DimShuffle": lambda p, node, x: _shuffle(x, list(node.op.new_order)),
    "Shape": lambda p, node, x: Tensor.of(_shape(p, x)),
    "Shape_i": lambda p, node, x: Tensor.of(_shape(p, x)[node.op.i]),
    "Reshape": lambda p, node, x, shape: Tensor.of(x.fixed().reshape(shape.integers())),
    "MakeVector": lambda p, node, *cells: Tensor.of([cell.cells.item() for cell in cells]),
    "CAReduce": _careduce,
    "Dot": _dot,
    "Alloc": _alloc,
    "Subtensor": _subtensor,
    "IncSubtensor": _inc_subtensor,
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
