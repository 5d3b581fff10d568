"""What depends on the data alone: computed once for each run, and laid out for the machine code to read.

The code is given a table of 64-bit words. The first is the address of the scalars. Then each set of rows has
two: the address of its blocks, and their number. A block holds, for as many rows as a vector has lanes,
how often each occurs and then each column.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from evmodels.errors import InputError
from evmodels.inference.kernel.rows import IN_MEMORY
from evmodels.inference.kernel.scalars import LOOPED, PRIMITIVES, Expression, Program, Rows
from evmodels.inference.kernel.schedule import loop_rows
from evmodels.inference.kernel.tensors import as_slices

_HASH_FACTOR = np.uint64(0x9E3779B97F4A7C15)  # odd, with well-mixed bits: 2^64 over the golden ratio


class Inputs:
    """The places of the expressions of data that the `needed` ones read."""

    def __init__(self, program: Program, needed: list[Expression], lanes: int) -> None:
        self.lanes = lanes
        self.constants = program.constants
        read = [e for e in needed if not e.varies]
        self.order = program.needed(read, through_data=True)
        self.scalars = _numbered([e for e in read if e.rows is None])
        loops = dict.fromkeys(loop_rows(e) for e in needed if e.varies and e.op in LOOPED)
        self.columns = {rows: _numbered([e for e in read if e.rows == rows]) for rows in loops}
        # Rows that belong to the elements of an array must stay in its order.
        self.ordered = {e.rows for e in needed if e.varies and e.op in IN_MEMORY}

    def first_word(self, rows: Rows) -> int:
        """Where in the table these rows' two words start."""
        return 1 + 2 * list(self.columns).index(rows)

    def table(self, data: list[np.ndarray], counts: dict[str, int]) -> tuple[np.ndarray, list[np.ndarray]]:
        """The table for some data, and the arrays that it points to."""
        evaluation = _Evaluation({"data": data, "constant": self.constants}, counts)
        values = evaluation.of(self.order)
        arrays = [np.array([*(values[e] for e in self.scalars), 0.0])]  # never empty, so that it has an address
        words = [arrays[0].ctypes.data]
        for rows, columns in self.columns.items():
            shape = evaluation.shape(rows)
            matrix = np.ones((1 + len(columns), *shape))
            for e, place in columns.items():
                matrix[1 + place] = values[e]
            matrix = matrix.reshape(len(matrix), -1)
            arrays.append(_in_blocks(matrix if rows in self.ordered else _without_ties(matrix), self.lanes))
            words += [arrays[-1].ctypes.data, len(arrays[-1])]
        return np.array(words, dtype=np.uint64), arrays


def _numbered(expressions: list[Expression]) -> dict[Expression, int]:
    return {e: place for place, e in enumerate(expressions)}


def _without_ties(matrix: np.ndarray) -> np.ndarray:
    """Each distinct row once, with its count in place of the leading 1. Rows run along the last axis.

    A hash brings equal rows together, and only neighbours that agree in every bit are merged.
    """
    bits = matrix.view(np.uint64)
    hashes = np.zeros(bits.shape[1], dtype=np.uint64)
    for column in bits[1:]:
        hashes = (hashes ^ column ^ (hashes >> np.uint64(32))) * _HASH_FACTOR
    bits = bits[:, np.argsort(hashes, kind="stable")]
    starts = np.flatnonzero(np.append(True, (bits[:, 1:] != bits[:, :-1]).any(axis=0)))
    distinct = bits[:, starts].view(float)
    distinct[0] = np.diff(starts, append=len(hashes))
    return distinct


def _in_blocks(matrix: np.ndarray, lanes: int) -> np.ndarray:
    """An array of shape (block, column, lane).

    Copies of the last row fill the last block, so no lane is idle or holds a value out of range. They
    share that row's count in halves, quarters and so on, which add up to it exactly.
    """
    spare = -matrix.shape[1] % lanes
    matrix = np.concatenate([matrix, np.repeat(matrix[:, -1:], spare, axis=1)], axis=1)
    matrix[0, -1 - spare :] *= 0.5 ** np.minimum(np.arange(1, spare + 2), spare)
    return np.ascontiguousarray(matrix.reshape(len(matrix), -1, lanes).transpose(1, 0, 2))


class _Evaluation:
    """NumPy's values of expressions of the data."""

    def __init__(self, arrays: dict[str, list[np.ndarray]], counts: dict[str, int]) -> None:
        self.arrays, self.counts = arrays, counts

    def shape(self, rows: Any) -> tuple[int, ...]:
        """The shape of an expression along these rows."""
        if isinstance(rows, tuple):
            return self.counts[rows[0]], rows[1]
        return (self.counts[rows] if isinstance(rows, str) else rows,)

    def of(self, order: list[Expression]) -> dict[Expression, Any]:
        """The value of each expression. Its operands must come before it."""
        values: dict[Expression, Any] = {}
        with np.errstate(all="ignore"):
            for e in order:
                args = [values[arg] if isinstance(arg, Expression) else arg for arg in e.args]
                values[e] = np.asarray(self._apply(e, args), dtype=float)
        return values

    def _apply(self, e: Expression, args: list[Any]) -> Any:
        if e.op in self.arrays:
            slot, index = args
            return self.arrays[e.op][slot][as_slices(index)]
        if e.op in _FUNCTIONS:
            return _FUNCTIONS[e.op](*args)
        if e.op == "length":
            return self.counts[args[0]]
        shape = self.shape(e.rows)
        if e.op == "column":
            return np.broadcast_to(np.arange(shape[1]), shape)
        if e.op == "stack":
            return np.stack([np.broadcast_to(cell, shape[:-1]) for cell in args], axis=-1)
        value, places = np.broadcast_arrays(*args)  # of a scatter
        return np.bincount(places.astype(int).ravel(), value.ravel(), minlength=shape[0])


def _places(index: np.ndarray, length: int) -> np.ndarray:
    """An index that is safe to follow in machine code."""
    outside = index[~((-length <= index) & (index < length))]
    if outside.size:
        raise InputError(
            f"The model indexes an axis of length {length} with {outside[0]:g}. Number its elements from 0 to "
            f"{length - 1}, for example with pandas.factorize."
        )
    return index % length


_FUNCTIONS: dict[str, Callable[..., Any]] = {
    **PRIMITIVES,
    "sum": np.sum,
    "max": np.max,
    "min": np.min,
    "places": _places,
    "element": lambda source, place: source[place],
    "gather": lambda source, places: source[places.astype(int)],
}
