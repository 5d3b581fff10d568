"""A NumPy function of arrays as a node of a PyTensor graph. It serves random draws, and has no gradient."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pytensor.tensor as pt
from pytensor.graph.basic import Apply
from pytensor.graph.op import Op

from evmodels.tails.reduced import Array


class InNumPy(Op):
    """Applies ``function(np, *inputs)``, whose inputs broadcast."""

    __props__ = ("function",)

    def __init__(self, function: Callable[..., Array]) -> None:
        self.function = function

    def make_node(self, *inputs: Array) -> Apply:
        """The output is like the sum of the inputs."""
        tensors = [pt.as_tensor(x).astype("float64") for x in inputs]
        return Apply(self, tensors, [pt.add(*tensors, 0.0).type()])

    def perform(self, node: Apply, inputs: Any, outputs: Any) -> None:
        """Call the function."""
        outputs[0][0] = np.asarray(self.function(np, *np.broadcast_arrays(*inputs)), dtype=float)
