"""Arrays of expressions, in which an axis is either unrolled or left to a loop."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from evmodels.inference.kernel import rows as along
from evmodels.inference.kernel.operations import LARGEST_INTEGER, in_type
from evmodels.inference.kernel.scalars import MOST_EXPRESSIONS, Expression, Program, Rows, Scalar, Unsupported, varies

Axes = tuple[str | int | None, ...]
"""For each axis, the name of its rows, or its fixed length if it is looped over; None if it is unrolled."""

Index = tuple[int | None, ...]
"""A cell's place in an array, with None along the rows."""


@dataclass(frozen=True)
class Tensor:
    """An array of scalars. An axis that is looped over has one cell, which stands for all its rows.

    At most one axis is named, and at most one of the fixed ones is looped over.
    """

    cells: np.ndarray
    axes: Axes

    @classmethod
    def of(cls, cells: Any, axes: Axes | None = None) -> "Tensor":
        """A tensor of these cells; by default every axis is unrolled."""
        cells = np.asarray(cells, dtype=object)
        return cls(cells, (None,) * cells.ndim if axes is None else axes)

    @property
    def named(self) -> str | None:
        """The name of the data's rows, if they run along an axis."""
        return next((axis for axis in self.axes if isinstance(axis, str)), None)

    @property
    def rows(self) -> Rows | None:
        """What each cell runs along."""
        length = next((axis for axis in self.axes if isinstance(axis, int)), None)
        return (self.named, length) if self.named and length else self.named or length

    @property
    def shape(self) -> tuple[int, ...]:
        """The lengths of the axes, of which none may be named."""
        if self.named:
            raise Unsupported("rows are rearranged")
        return tuple(int(axis or size) for axis, size in zip(self.axes, self.cells.shape, strict=True))


def leaves(p: Program, shape: tuple[Any, ...], leaf: Callable[[Index, Any], Scalar]) -> Tensor:
    """A tensor with ``leaf(index, rows)`` in each cell. In `shape`, a name may stand for a length."""
    axes = [size if isinstance(size, str) else None for size in shape]
    if not any(axes) and max(shape, default=0) >= p.shortest_loop:
        axes[int(np.argmax(shape))] = max(shape)
    sizes = [1 if axis else size for axis, size in zip(axes, shape, strict=True)]
    if np.prod(sizes) > MOST_EXPRESSIONS:
        raise Unsupported("an array too large to unroll")
    tensor = Tensor(np.empty(sizes, dtype=object), tuple(axes))
    rows = tensor.rows
    for place in np.ndindex(*sizes):
        tensor.cells[place] = leaf(tuple(None if axis else i for axis, i in zip(axes, place, strict=True)), rows)
    return tensor


def constant(p: Program, value: Any) -> Tensor:
    """A tensor of numbers that are compiled in."""
    array = np.asarray(value)
    if array.dtype.kind not in "biuf":
        raise Unsupported("a constant that is not made of real numbers")
    numbers = array.astype(float)
    if array.dtype.kind in "iu" and (np.abs(numbers) > LARGEST_INTEGER).any():
        raise Unsupported("an integer too large for a double")
    if numbers.size < p.shortest_loop:
        return Tensor.of(numbers)
    slot = len(p.constants)
    p.constants.append(numbers)

    def leaf(index: Index, rows: Rows | None) -> Scalar:
        values = np.ravel(numbers[as_slices(index)])
        return float(values[0]) if (values == values[0]).all() else p.intern("constant", (slot, index), rows)

    return leaves(p, numbers.shape, leaf)


def as_slices(index: Index) -> tuple[Any, ...]:
    """The NumPy index that picks a cell's values."""
    return tuple(slice(None) if part is None else part for part in index)


def typed(p: Program, x: Tensor, dtype: str) -> Tensor:
    """The tensor, rounded or wrapped to a type."""
    return x if dtype == "float64" else broadcast(p, partial(in_type, p, dtype), x)


def unrolled(p: Program, x: Tensor, places: Iterable[int] | None = None) -> Tensor:
    """The tensor with a cell for each element of a looped fixed axis, if that is among `places`; by default, of any."""
    for place in range(len(x.axes)) if places is None else places:
        if isinstance(length := x.axes[place], int):
            parts = [_map(partial(along.element, p, place=i), x.cells) for i in range(length)]
            return Tensor(np.concatenate(parts, axis=place), _replaced(x.axes, place, None))
    return x


def stacked(p: Program, x: Tensor, place: int, length: int) -> Tensor:
    """The tensor with an unrolled axis, or one that broadcasts, left to a loop."""
    cells = np.moveaxis(x.cells, place, -1)
    cells = np.broadcast_to(cells, (*cells.shape[:-1], length))
    rows = (x.named, length) if x.named else length
    stacks = np.array([along.stack(p, list(part), rows) for part in cells.reshape(-1, length)], dtype=object)
    return Tensor(np.expand_dims(stacks.reshape(cells.shape[:-1]), place), _replaced(x.axes, place, length))


def all_cells(p: Program, x: Tensor) -> np.ndarray:
    """A cell for each element, for an operation that cannot keep track of rows."""
    return unrolled(p, x).cells.reshape(x.shape)


def integers(p: Program, x: Tensor) -> np.ndarray:
    """The values of an index, which must be known now."""
    cells = all_cells(p, x)
    if any(isinstance(cell, Expression) for cell in cells.flat):
        raise Unsupported("an index that depends on the data")
    return cells.astype(int)


def shuffled(x: Tensor, order: list[Any]) -> Tensor:
    """The axes in a new order, where ``"x"`` adds one that broadcasts."""
    kept = [axis for axis in order if axis != "x"]
    dropped = [axis for axis in range(len(x.axes)) if axis not in kept]
    if any(x.axes[axis] for axis in dropped):
        raise Unsupported("rows are dropped")
    shape = [1 if axis == "x" else x.cells.shape[axis] for axis in order]
    axes = tuple(None if axis == "x" else x.axes[axis] for axis in order)
    return Tensor(x.cells.transpose(kept + dropped).reshape(shape), axes)


def padded(x: Tensor, ndim: int) -> Tensor:
    """The tensor with leading axes that broadcast."""
    return shuffled(x, ["x"] * (ndim - len(x.axes)) + list(range(len(x.axes))))


def broadcast(p: Program, function: Callable[..., Scalar], *tensors: Tensor) -> Tensor:
    """Apply a function cell by cell."""
    tensors = aligned(p, *tensors)
    cells = _map(function, *(tensor.cells for tensor in tensors))
    axes = []
    for size, *names in zip(cells.shape, *(tensor.axes for tensor in tensors), strict=True):
        looped = set(names) - {None}
        if len(looped) > 1 or (looped and size != 1):
            raise Unsupported("rows meet an axis of another kind")
        axes.append(looped.pop() if looped else None)
    if sum(isinstance(axis, str) for axis in axes) > 1:
        raise Unsupported("an outer product of rows")
    return Tensor(cells, tuple(axes))


def aligned(p: Program, *tensors: Tensor) -> tuple[Tensor, ...]:
    """The tensors with their cells along the same rows. Of several looped fixed axes, the longest stays so."""
    looped = [(axis, place) for x in tensors for place, axis in enumerate(x.axes) if isinstance(axis, int)]
    if not looped:
        return tensors
    length, place = max(looped, key=lambda axis: (axis[0], -axis[1]))
    tensors = tuple(unrolled(p, x, [other for other in range(len(x.axes)) if other != place]) for x in tensors)
    if any(x.named and x.axes[place] is None and any(map(varies, x.cells.flat)) for x in tensors):
        return tuple(unrolled(p, x) for x in tensors)  # only data can be the columns of a table
    named = next((x.named for x in tensors if x.named), None)

    def align(x: Tensor) -> Tensor:
        if x.axes[place] is None and (x.named or x.cells.shape[place] != 1):
            x = stacked(p, x, place, length)
        if named and not x.named:
            return Tensor(_map(partial(along.down_columns, p, table=(named, length)), x.cells), x.axes)
        return x

    return tuple(map(align, tensors))


def _map(function: Callable[..., Scalar], *arrays: np.ndarray) -> np.ndarray:
    if any(array.shape != arrays[0].shape for array in arrays):
        arrays = tuple(np.broadcast_arrays(*arrays))
    return np.array(list(map(function, *(array.flat for array in arrays))), dtype=object).reshape(arrays[0].shape)


def _replaced(axes: Axes, place: int, axis: str | int | None) -> Axes:
    return (*axes[:place], axis, *axes[place + 1 :])
