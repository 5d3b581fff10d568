"""Evaluates a PyTensor graph with NumPy, as it stands: no rewrites and no compiler."""

from collections.abc import Callable, Sequence
from functools import partial, reduce
from typing import Any

import numpy as np
from pytensor.compile.builders import OpFromGraph
from pytensor.graph.basic import Apply, Constant, Variable
from pytensor.graph.traversal import toposort
from pytensor.tensor.elemwise import DimShuffle, Elemwise
from pytensor.tensor.subtensor import Subtensor, indices_from_subtensor
from scipy import special

from evmodels.tails.reduced import log1mexp

Step = Callable[..., Any]
"""From a node's inputs to its output, or to a sequence of them if it has several."""

# Scalar operations for which PyTensor names no NumPy function, or one of two arguments only.
_ELEMENTWISE: dict[str, Step] = {
    "Add": lambda *terms: reduce(np.add, terms),
    "Mul": lambda *factors: reduce(np.multiply, factors),
    "Softplus": partial(np.logaddexp, 0.0),
    "Log1mexp": partial(log1mexp, np),
    "Second": lambda like, value: np.broadcast_arrays(like, value)[1],
    "Clip": lambda x, low, high: np.where(x < low, low, np.where(x > high, high, x)),
    "Cast": np.asarray,
    "Identity": np.asarray,
}


class Interpreter:
    """A graph as a function of its `inputs`. Shared variables are read at each call.

    `steps` replaces the meaning of some nodes. One thread at a time may call it.
    """

    def __init__(
        self, inputs: Sequence[Variable], outputs: Sequence[Variable], steps: dict[Apply, Step] | None = None
    ) -> None:
        self.inputs, self.outputs = inputs, outputs
        nodes = list(toposort(outputs, blockers=inputs))
        read = {*outputs, *(variable for node in nodes for variable in node.inputs)}
        leaves = {variable for variable in read if variable.owner is None} - set(inputs)
        self.constants = {leaf: leaf.data for leaf in leaves if isinstance(leaf, Constant)}
        self.shared: list[Any] = list(leaves - set(self.constants))
        self.steps: list[tuple[Apply, Step]] = []
        for node in nodes:
            step = (steps or {}).get(node) or _step(node)
            is_simple = isinstance(node.op, Elemwise | DimShuffle) and len(node.outputs) == 1
            if is_simple and all(variable in self.constants for variable in node.inputs):
                self.constants[node.outputs[0]] = step(*[self.constants[variable] for variable in node.inputs])
            else:
                self.steps.append((node, step))

    def __call__(self, *arguments: Any) -> list[Any]:
        """The values of the outputs."""
        values = self.constants | dict(zip(self.inputs, arguments, strict=True))
        values |= {variable: variable.get_value(borrow=True) for variable in self.shared}
        for node, step in self.steps:
            result = step(*[values[variable] for variable in node.inputs])
            if len(node.outputs) == 1:
                values[node.outputs[0]] = result
            else:
                values.update(zip(node.outputs, result, strict=True))
        return [values[output] for output in self.outputs]


def _step(node: Apply) -> Step:
    op = node.op
    if isinstance(op, Elemwise) and len(node.outputs) == 1 and (function := _numpy_function(op.scalar_op)):
        return _typed(function, node)
    if isinstance(op, DimShuffle) and node.inputs[0].ndim == 0:
        shape = (1,) * len(op.new_order)
        return lambda x: np.asarray(x).reshape(shape)
    if isinstance(op, Subtensor) and all(isinstance(index, Constant) for index in node.inputs[1:]):
        index = tuple(indices_from_subtensor([int(part.data) for part in node.inputs[1:]], op.idx_list))
        return lambda x, *_: np.asarray(x[index])
    if type(op).__name__ == "CheckParameterValue":  # PyMC turns this check into a density of zero
        return lambda x, *conditions: x if all(conditions) else np.full_like(x, -np.inf)
    several = Interpreter(op.inner_inputs, op.inner_outputs) if isinstance(op, OpFromGraph) else _performed(node)
    return several if len(node.outputs) > 1 else lambda *arguments: several(*arguments)[0]


def _numpy_function(scalar_op: Any) -> Step | None:
    if not type(scalar_op).__module__.startswith("pytensor."):
        return None
    if type(scalar_op).__name__ in _ELEMENTWISE:
        return _ELEMENTWISE[type(scalar_op).__name__]
    name = (getattr(scalar_op, "nfunc_spec", None) or [""])[0]
    return getattr(special if name.startswith("scipy.special.") else np, name.rpartition(".")[2], None)


def _typed(function: Step, node: Apply) -> Step:
    dtype = np.dtype(node.outputs[0].dtype)
    if dtype.kind == "f" and all(variable.dtype != "float64" for variable in node.inputs):
        # NumPy would take the logarithm of a small integer in half precision.
        return lambda *arguments: np.asarray(function(*[np.asarray(x, float) for x in arguments]), dtype)
    return lambda *arguments: np.asarray(function(*arguments), dtype)


def _performed(node: Apply) -> Step:
    """PyTensor's own Python code for a node."""
    storage: dict[Variable, list[Any]] = {variable: [None] for variable in (*node.inputs, *node.outputs)}
    computed = {variable: [True] for variable in storage}
    thunk = node.op.make_thunk(node, storage, computed, node.outputs, impl="py")

    def perform(*arguments: Any) -> list[Any]:
        for variable, value in zip(node.inputs, arguments, strict=True):
            storage[variable][0] = value
        for variable in node.outputs:
            computed[variable][0] = False
        thunk()
        results = [storage[variable][0] for variable in node.outputs]
        for cell in storage.values():  # a thunk may write over what it finds there
            cell[0] = None
        return results

    return perform
