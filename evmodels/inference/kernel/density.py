"""A model's density as machine code, and the table through which it reads the data."""

from collections.abc import Callable
from functools import partial
from math import prod
from typing import Any

import numpy as np
import pymc as pm
from pytensor.compile import SharedVariable
from pytensor.graph.traversal import graph_inputs

from evmodels import _compat
from evmodels.errors import InputError
from evmodels.inference.binding import Binding, Mismatch
from evmodels.inference.kernel import emit, machine, rows as along
from evmodels.inference.kernel.emit import Output
from evmodels.inference.kernel.gradient import gradient
from evmodels.inference.kernel.inputs import Inputs
from evmodels.inference.kernel.scalars import Expression, Program, Rows, Scalar, Unsupported
from evmodels.inference.kernel.tensors import Index, Tensor, constant, leaves, typed
from evmodels.inference.kernel.unroll import unroll
from evmodels.inference.reference import split, stable_logp
from evmodels.inference.structure import ModelGraph, Shapes, data_layout, kept_variables, rows_of, swappable

_SHORTEST_LOOP = 8  # a fixed axis that fills the widest vector
# These multiply out a shared factor, such as a standardised value, anew at each of its uses.
_FLATTENING = ("local_mul_canonizer", "local_greedy_distributor")


class Kernel:
    """The log density, gradient and kept variables of one structure of model."""

    def __init__(self, graph: ModelGraph, shapes: Shapes) -> None:
        model = graph.model
        self.n_dim = sum(map(prod, shapes))
        self.layout = data_layout(model)
        self.axes = list(row_counts(model))

        logp = stable_logp(graph, without=_FLATTENING)
        try:
            self._compile(graph, logp, shapes, Program(_SHORTEST_LOOP))
        except Unsupported:  # some graphs rearrange a fixed axis in ways that only unrolling can follow
            self._compile(graph, logp, shapes, Program(np.inf))

    def _compile(self, graph: ModelGraph, logp: Any, shapes: Shapes, program: Program) -> None:
        model = graph.model
        known = _point(program, model, shapes)
        coordinates = [e for e in program.expressions.values() if e.op == "point"]
        known |= _data(program, model)
        known |= self._fixed(program, known, [logp, *graph.kept])
        total, *kept = unroll(program, known, [logp, *graph.kept])
        self.shapes = {v.name: tensor.shape for v, tensor in zip(kept_variables(model), kept, strict=True)}

        value = total.cells.item()
        slopes = zip(gradient(program, value, coordinates), coordinates, strict=True)
        derivatives = [_output(program, slope, coordinate.rows, *coordinate.args) for slope, coordinate in slopes]
        draw = _laid_end_to_end(program, kept)

        processor = machine.host()
        needed = program.needed([value, *(output.value for output in derivatives + draw)])
        self.inputs = Inputs(program, needed, processor.lanes)
        module = emit.emit(program, self.inputs, value, derivatives, draw)
        self.logp, self.expand = machine.compiled(module, processor)

    def _fixed(self, program: Program, known: dict[Any, Tensor], outputs: list[Any]) -> dict[Any, Tensor]:
        """The other shared variables: the numbers of rows, and values that are compiled in."""
        fixed = {}
        for variable in graph_inputs(outputs):
            if variable in known or not isinstance(variable, SharedVariable):
                continue
            rows = rows_of(variable)
            if rows is None or variable.ndim:
                fixed[variable] = constant(program, variable.get_value(borrow=True))
            elif rows in self.axes:
                fixed[variable] = Tensor.of(along.length(program, rows))
            else:
                raise Unsupported(f"no data lie along {rows}")
        return fixed

    def bind(self, model: pm.Model, start: Callable[..., np.ndarray] | None) -> Binding:
        """The density with a copy of this model's data, which must have the layout that the code reads."""
        if data_layout(model) != self.layout:
            raise Mismatch("it was compiled for other data")
        if [variable.name for variable in kept_variables(model)] != list(self.shapes):
            raise Mismatch("it was compiled for other variables")
        data = [np.asarray(variable.get_value(borrow=True)) for variable in swappable(model)]
        if any(array.dtype != np.float64 for array in data):
            raise Mismatch("it was compiled for data in double precision")
        table, arrays = self.inputs.table(data, row_counts(model))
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


def _place(shape: tuple[int, ...], first: int, index: Index) -> tuple[int, int]:
    """The offset and the stride of a cell, in a flat array where its own starts at `first`."""
    strides = [prod(shape[axis + 1 :]) for axis in range(len(shape))]
    offset = first + sum(stride * (i or 0) for stride, i in zip(strides, index, strict=True))
    return offset, strides[index.index(None)] if None in index else 1


def _point(program: Program, model: pm.Model, shapes: Shapes) -> dict[Any, Tensor]:
    def coordinate(shape: tuple[int, ...], first: int, index: Index, rows: Rows | None) -> Expression:
        return program.intern("point", _place(shape, first, index), rows)

    known, first = {}, 0
    for variable, shape in zip(model.value_vars, shapes, strict=True):
        known[variable] = typed(program, leaves(program, shape, partial(coordinate, shape, first)), variable.dtype)
        first += prod(shape)
    return known


def _data(program: Program, model: pm.Model) -> dict[Any, Tensor]:
    def datum(slot: int, index: Index, rows: Rows | None) -> Expression:
        return program.intern("data", (slot, index), rows)

    known = {}
    for slot, variable in enumerate(swappable(model)):
        rows, shape = rows_of(variable), variable.get_value(borrow=True).shape
        known[variable] = leaves(program, (rows, *shape[1:]) if rows else shape, partial(datum, slot))
    return known


def _output(program: Program, value: Scalar, rows: Rows | None, offset: int, stride: int) -> Output:
    return Output(value if rows is None else along.stored(program, value, rows), offset, stride)


def _laid_end_to_end(program: Program, tensors: list[Tensor]) -> list[Output]:
    outputs, first = [], 0
    for tensor in tensors:
        for place, cell in np.ndenumerate(tensor.cells):
            index = tuple(None if axis else i for axis, i in zip(tensor.axes, place, strict=True))
            outputs.append(_output(program, cell, tensor.rows, *_place(tensor.shape, first, index)))
        first += prod(tensor.shape)
    return outputs
