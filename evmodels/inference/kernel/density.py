"""A model's compiled density, checked against PyTensor before it is trusted."""

import ctypes
from collections.abc import Callable
from dataclasses import dataclass
from math import prod
from typing import Any

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
from pytensor.compile import SharedVariable
from pytensor.graph import clone_replace, rewrite_graph
from pytensor.graph.traversal import graph_inputs

from evmodels import _compat
from evmodels.distributions.symbolic import INTERPRETED
from evmodels.inference.kernel import emit
from evmodels.inference.kernel.scalars import MOST_EXPRESSIONS, Program, Unsupported
from evmodels.inference.kernel.unroll import Tensor, unroll
from evmodels.inference.structure import rows_of, swappable

Shapes = list[tuple[int, ...]]
_LOGP = ctypes.CFUNCTYPE(ctypes.c_int64, ctypes.c_uint64, *[ctypes.c_void_p] * 4)
_EXPAND = ctypes.CFUNCTYPE(ctypes.c_int64, *[ctypes.c_uint64] * 2, *[ctypes.c_void_p] * 3)


@dataclass(frozen=True)
class _Entry:
    address: int
    engine: Any  # owns the code


class Kernel:
    """The log density, gradient and kept variables of one structure of model."""

    def __init__(self, model: pm.Model, shapes: Shapes, start: np.ndarray) -> None:
        values = model.value_vars
        # The rewrites that nutpie applies: PyMC's densities rely on them for stability.
        plain = model.logp()
        logp = rewrite_graph(clone_replace(plain), include=["canonicalize", "stabilize"])
        density = [logp, *pt.grad(logp, values, disconnected_inputs="ignore")]
        variables = [*model.free_RVs, *model.deterministics]
        kept = model.replace_rvs_by_values(variables)

        program, self.n_dim = Program(), sum(map(prod, shapes))
        self.axes = list(dict.fromkeys(filter(None, map(rows_of, swappable(model)))))
        known = self._inputs(program, model, shapes, density + kept)
        tensors = unroll(program, known, density + kept)
        cells = [list(tensor.fixed().flat) for tensor in tensors]
        self.shapes = {v.name: t.cells.shape for v, t in zip(variables, tensors[len(density) :], strict=True)}
        if sum(map(len, cells[: len(density)])) != 1 + self.n_dim:
            raise Unsupported("the gradient has another shape than the point")

        emit.prepare()
        lengths = {rows: len(swappable(model)) + place for place, rows in enumerate(self.axes)}
        flat = [[cell for part in parts for cell in part] for parts in (cells[: len(density)], cells[len(density) :])]
        engine = emit.emit(list(program.expressions.values()), flat[0], flat[1], lengths)
        self.logp, self.expand = (_Entry(engine.get_function_address(name), engine) for name in ("logp", "expand"))
        self._verify(model, [plain, *kept], shapes, start)

    def _inputs(self, program: Program, model: pm.Model, shapes: Shapes, outputs: list[Any]) -> dict[Any, Tensor]:
        points = [program.intern("point", (i,), None) for i in range(self.n_dim)]
        parts = _split(np.array(points, dtype=object), shapes)
        known = {value: Tensor.of(part) for value, part in zip(model.value_vars, parts, strict=True)}
        for slot, variable in enumerate(swappable(model)):
            rows, shape = rows_of(variable), variable.get_value(borrow=True).shape
            shape = (1, *shape[1:]) if rows else shape
            size = prod(shape)
            cells = [program.intern("data", (slot, i, size if rows else 0), rows) for i in range(size)]
            axes = (rows, *[None] * (len(shape) - 1))[: len(shape)]
            known[variable] = Tensor.of(np.array(cells, dtype=object).reshape(shape), axes)
        for variable in graph_inputs(outputs):
            if variable in known or not isinstance(variable, SharedVariable):
                continue
            value, rows = np.asarray(variable.get_value(borrow=True)), rows_of(variable)
            if value.dtype == object or value.size > MOST_EXPRESSIONS or (rows and rows not in self.axes):
                raise Unsupported(f"the shared variable {variable}")
            known[variable] = Tensor.of(program.length(rows) if rows else value.astype(float))
        return known

    def _table(self, model: pm.Model) -> tuple[np.ndarray, list[np.ndarray]]:
        variables = swappable(model)
        arrays = [np.array(variable.get_value(borrow=True), order="C") for variable in variables]
        lengths = []
        for rows in self.axes:
            found = {len(array) for v, array in zip(variables, arrays, strict=True) if rows_of(v) == rows}
            if len(found) != 1 or 0 in found:  # the loops would read past the end of an array
                raise ValueError(f"The data along {rows!r} must share one positive length, not {sorted(found)}.")
            lengths.append(found.pop())
        return np.array([array.ctypes.data for array in arrays] + lengths + [0], dtype=np.uint64), arrays

    def evaluate(self, model: pm.Model, point: np.ndarray) -> np.ndarray:
        """The log density followed by its gradient, with this model's data."""
        table, _arrays = self._table(model)
        point, out = np.array(point, dtype=float), np.empty(1 + self.n_dim)
        _LOGP(self.logp.address)(self.n_dim, point.ctypes.data, out[1:].ctypes.data, out.ctypes.data, table.ctypes.data)
        return out

    def _verify(self, model: pm.Model, outputs: list[Any], shapes: Shapes, point: np.ndarray) -> None:
        """The density and the kept values decide the posterior. A wrong gradient could only slow NUTS down."""
        reference = pytensor.function(
            model.value_vars, outputs, mode=INTERPRETED, on_unused_input="ignore", accept_inplace=True
        )
        try:
            with np.errstate(all="ignore"):
                expected = np.concatenate([np.ravel(part) for part in reference(*_split(point, shapes))])
        except ValueError as error:
            raise Unsupported("PyTensor cannot evaluate the starting point") from error
        (table, _arrays), kept = self._table(model), np.empty(len(expected) - 1)
        _EXPAND(self.expand.address)(self.n_dim, len(kept), point.ctypes.data, kept.ctypes.data, table.ctypes.data)
        found, known = np.r_[self.evaluate(model, point)[0], kept], np.isfinite(expected)
        if not np.allclose(found[known], expected[known], rtol=1e-5, atol=1e-8):
            raise Unsupported("the kernel and PyTensor disagree")

    def bind(self, model: pm.Model, start: Callable[..., np.ndarray]) -> Any:
        """A compiled model for nutpie, with this model's data."""
        table, arrays = self._table(model)
        n_kept = sum(map(prod, self.shapes.values()))
        return _compat.nutpie_model(self.logp, self.expand, table, arrays, start, self.n_dim, n_kept)

    def variables(self, column: Callable[[str], np.ndarray]) -> dict[str, np.ndarray]:
        """Each variable's draws, from the columns of nutpie's trace."""
        return dict(zip(self.shapes, _split(column("kept"), list(self.shapes.values())), strict=True))


def _split(flat: np.ndarray, shapes: Shapes) -> list[np.ndarray]:
    parts = np.split(flat, np.cumsum([prod(shape) for shape in shapes])[:-1], axis=-1)
    return [part.reshape(flat.shape[:-1] + shape) for part, shape in zip(parts, shapes, strict=True)]
