"""PyTensor's ways to read and write parts of an array."""

from functools import partial
from typing import Any

import numpy as np
from pytensor.graph.basic import Apply
from pytensor.tensor.subtensor import indices_from_subtensor

from evmodels.inference.kernel import rows as along
from evmodels.inference.kernel.scalars import Program, Unsupported
from evmodels.inference.kernel.tensors import Tensor, all_cells, broadcast, integers, padded, stacked, typed, unrolled

_WHOLE = slice(None)


def subtensor(p: Program, node: Apply, x: Tensor, *values: Tensor) -> Tensor:
    """``x[index]``, for integers and slices."""
    return _part(p, x, _parts_of(node, [int(integers(p, value)) for value in values]))


def inc_subtensor(p: Program, node: Apply, x: Tensor, y: Tensor, *values: Tensor) -> Tensor:
    """`x`, with `y` added to a part of it or written over that."""
    dtype = node.outputs[0].dtype
    if not np.can_cast(node.inputs[1].dtype, dtype):
        raise Unsupported("values are written into a narrower type")
    x, y = unrolled(p, x), unrolled(p, y)
    index = _parts_of(node, [int(integers(p, value)) for value in values])
    old = _part(p, x, index)
    combine = (lambda _, new: new) if node.op.set_instead_of_inc else partial(p, "add")
    cells = x.cells.copy()
    cells[(*index, ...)] = broadcast(p, combine, old, padded(y, len(old.axes))).cells
    return typed(p, Tensor(cells, x.axes), dtype)


def advanced_subtensor(p: Program, node: Apply, x: Tensor, *values: Tensor) -> Tensor:
    """``x[index]``, where an array is among the indices: above all, a parameter at each row's site."""
    parts = [_index_of(p, variable, value) for variable, value in zip(node.inputs[1:], values, strict=True)]
    index = _parts_of(node, parts)
    arrays = [place for place, part in enumerate(index) if isinstance(part, Tensor | np.ndarray)]
    place = arrays[0]
    is_by_row = isinstance(index[place], Tensor) and len(index[place].axes) == 1
    # With more axes, NumPy's rule for where the new one goes depends on the other indices.
    is_in_place = len(x.axes) <= 2 or not any(isinstance(part, int) for part in index)
    if len(arrays) > 1 or not is_by_row or not is_in_place:
        known = tuple(integers(p, part) if isinstance(part, Tensor) else part for part in index)
        return Tensor.of(all_cells(p, x)[known])
    source = _part(p, x, (*index[:place], _WHOLE, *index[place + 1 :]))
    return _gathered(p, source, sum(isinstance(part, slice) for part in index[:place]), index[place])


def _index_of(p: Program, variable: Any, value: Tensor) -> Any:
    """One index as NumPy takes it. One that runs along rows stays a tensor."""
    if not hasattr(variable.type, "dtype"):
        return value.cells.item()  # a slice
    if variable.dtype == "bool":
        return integers(p, value).astype(bool)
    if value.rows is not None:
        return value
    return integers(p, value) if value.axes else int(integers(p, value))


def _parts_of(node: Apply, values: list[Any]) -> tuple[Any, ...]:
    """The whole index. Older operations have no template for it, and list every part among their inputs."""
    template = getattr(node.op, "idx_list", None)
    return tuple(values if template is None else indices_from_subtensor(values, template))


def _part(p: Program, x: Tensor, index: tuple[Any, ...]) -> Tensor:
    index += (_WHOLE,) * (len(x.axes) - len(index))
    cut = [place for place, part in enumerate(index) if part != _WHOLE]
    x = unrolled(p, x, cut)
    if any(x.axes[place] for place in cut):
        raise Unsupported("some rows are picked out")
    axes = tuple(axis for axis, part in zip(x.axes, index, strict=True) if isinstance(part, slice))
    return Tensor.of(x.cells[index], axes)


def _gathered(p: Program, source: Tensor, place: int, index: Tensor) -> Tensor:
    length = source.shape[place]
    source = unrolled(p, source, [other for other in range(len(source.axes)) if other != place])
    if source.axes[place] is None:
        source = stacked(p, source, place, length)
    cells = [along.gather(p, cell, index.cells.item()) for cell in source.cells.flat]
    axes = (*source.axes[:place], *index.axes, *source.axes[place + 1 :])
    return Tensor(np.array(cells, dtype=object).reshape(source.cells.shape), axes)
