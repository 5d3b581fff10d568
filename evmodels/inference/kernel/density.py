"""A model's density as machine code, and the table through which it reads the data."""

from collections.abc import Callable
from dataclasses import dataclass
from math import prod
from typing import Any

import numpy as np
import pymc as pm
from pytensor.compile import SharedVariable
from pytensor.graph.traversal import graph_inputs

from evmodels import _compat
from evmodels.errors import InputError
from evmodels.inference.binding import Binding, Mismatch
from evmodels.inference.kernel import emit
from evmodels.inference.kernel.scalars import Program, Scalar, Unsupported
from evmodels.inference.kernel.unroll import Tensor, unroll
from evmodels.inference.reference import split, stable_density
from evmodels.inference.structure import ModelGraph, Shapes, data_layout, kept_variables, rows_of, swappable


@dataclass(frozen=True)
class _Entry:
    address: int
    engine: Any  # owns the code


class Kernel:
    """The log density, gradient and kept variables of one structure of model."""

    def __init__(self, graph: ModelGraph, shapes: Shapes) -> None:
        model = graph.model
        self.n_dim = sum(map(prod, shapes))
        self.layout = data_layout(model)
        self.axes = list(row_counts(model))

        logp, *gradient = stable_density(graph)
        program = Program()
        known = _point(program, model, shapes) | _data(program, model)
        known |= self._fixed(program, known, [logp, *gradient, *graph.kept])
        value, *kept = unroll(program, known, [logp, *graph.kept])
        program.masks_zeros = True
        density = _cells([value, *unroll(program, known, gradient)])
        if len(density) != 1 + self.n_dim:
            raise Unsupported("the gradient has another shape than the point")
        self.shapes = {v.name: tensor.cells.shape for v, tensor in zip(kept_variables(model), kept, strict=True)}

        emit.prepare()
        lengths = {rows: len(self.layout) + place for place, rows in enumerate(self.axes)}
        engine = emit.emit(list(program.expressions.values()), density, _cells(kept), lengths)
        self.logp = _Entry(engine.get_function_address("logp"), engine)
        self.expand = _Entry(engine.get_function_address("expand"), engine)

    def _fixed(self, program: Program, known: dict[Any, Tensor], outputs: list[Any]) -> dict[Any, Tensor]:
        """The other shared variables: the numbers of rows, and values that are compiled in."""
        fixed = {}
        for variable in graph_inputs(outputs):
            if variable in known or not isinstance(variable, SharedVariable):
                continue
            rows = rows_of(variable)
            if rows is None or variable.ndim:
                fixed[variable] = Tensor.constant(variable.get_value(borrow=True))
            elif rows in self.axes:
                fixed[variable] = Tensor.of(program.length(rows))
            else:
                raise Unsupported(f"no data lie along {rows}")
        return fixed

    def bind(self, model: pm.Model, start: Callable[..., np.ndarray] | None) -> Binding:
        """The density with a copy of this model's data, which must have the layout that the code reads."""
        if data_layout(model) != self.layout:
            raise Mismatch("it was compiled for other data")
        if [variable.name for variable in kept_variables(model)] != list(self.shapes):
            raise Mismatch("it was compiled for other variables")
        arrays = [np.array(variable.get_value(borrow=True), order="C") for variable in swappable(model)]
        if any(array.dtype != np.float64 for array in arrays):
            raise Mismatch("it was compiled for data in double precision")
        counts = row_counts(model)
        words = [array.ctypes.data for array in arrays] + [counts[rows] for rows in self.axes]
        table = np.array([*words, 0], dtype=np.uint64)  # never empty, so that it has an address
        n_kept = sum(map(prod, self.shapes.values()))
        compiled = _compat.nutpie_model(self.logp, self.expand, table, arrays, start, self.n_dim, n_kept)
        return Binding("kernel", compiled, self._variables)

    def evaluate(self, model: pm.Model, point: np.ndarray) -> np.ndarray:
        """The log density followed by its gradient, with this model's data."""
        found = self.bind(model, None).evaluate(point)
        return np.r_[found.logp, found.gradient]

    def _variables(self, column: Callable[[str], np.ndarray]) -> dict[str, np.ndarray]:
        return dict(zip(self.shapes, split(column("kept"), list(self.shapes.values())), strict=True))


def row_counts(model: pm.Model) -> dict[str, int]:
    """The length of each axis of rows. One loop reads all its arrays, so they and its dimension must agree."""
    found: dict[str, set[int]] = {}
    for variable in swappable(model):
        if rows := rows_of(variable):
            found.setdefault(rows, set()).add(len(variable.get_value(borrow=True)))
    for length in model.dim_lengths.values():
        if (rows := rows_of(length)) in found:
            found[rows].add(int(length.get_value()))
    for rows, lengths in found.items():
        if len(lengths) > 1 or 0 in lengths:
            raise InputError(
                f"The dimension {rows!r} and the data along it must share one positive length, not {sorted(lengths)}. "
                "Call the factory again with the data that you want to fit."
            )
    return {rows: lengths.pop() for rows, lengths in found.items()}


def _point(program: Program, model: pm.Model, shapes: Shapes) -> dict[Any, Tensor]:
    cells = [program.intern("point", (i,), None) for i in range(sum(map(prod, shapes)))]
    parts = zip(model.value_vars, split(np.array(cells, dtype=object), shapes), strict=True)
    return {variable: Tensor.of(part).stored(program, variable.dtype) for variable, part in parts}


def _data(program: Program, model: pm.Model) -> dict[Any, Tensor]:
    known = {}
    for slot, variable in enumerate(swappable(model)):
        rows, shape = rows_of(variable), variable.get_value(borrow=True).shape
        axes: list[str | None] = [None] * len(shape)
        stride = 0
        if rows:
            shape, axes[0] = (1, *shape[1:]), rows
            stride = prod(shape)
        cells = [program.intern("data", (slot, offset, stride), rows) for offset in range(prod(shape))]
        known[variable] = Tensor.of(np.array(cells, dtype=object).reshape(shape), tuple(axes))
    return known


def _cells(tensors: list[Tensor]) -> list[Scalar]:
    return [cell for tensor in tensors for cell in tensor.fixed().flat]
