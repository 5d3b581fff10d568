"""Random variables drawn by inversion, and data that the compiled density can swap."""

from functools import cache
from typing import Any, ClassVar

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
from pymc.distributions.distribution import Continuous, SymbolicRandomVariable
from pymc.distributions.shape_utils import implicit_size_from_params, rv_size_is_none
from pymc.pytensorf import normalize_rng_param
from pytensor.compile.mode import Mode
from pytensor.graph.basic import Constant
from pytensor.tensor.random.op import RandomVariable
from pytensor.tensor.random.utils import normalize_size_param

from evmodels import _compat
from evmodels.errors import InputError
from evmodels.tails.reduced import Array

INTERPRETED = Mode(linker="py", optimizer=None)
"""Evaluates a graph once or twice, without waiting for a compiler."""


class Observed(Continuous):
    """A distribution that takes its parameters by position, as they are."""

    @classmethod
    def dist(cls, *params: Array, **kwargs: Any) -> Array:
        """The distribution, outside any model."""
        return super().dist(list(params), **kwargs)


class InversionRV(SymbolicRandomVariable):
    """A variable that is a function, `invert`, of uniform draws and its parameters.

    With several `sources`, it gets a list of independent uniform draws.
    """

    name: ClassVar[str]
    sources: ClassVar[int] = 1

    @staticmethod
    def invert(u: Array, *params: Array) -> Array:
        """The value at the uniform draws `u`."""
        raise NotImplementedError

    @classmethod
    def rv_op(cls, *params: Array, size: Any = None, rng: Any = None) -> Array:
        """Apply the operation, which is built once for each set of input types."""
        params = tuple(pt.as_tensor(param).astype("float64") for param in params)
        size = normalize_size_param(size)
        if rv_size_is_none(size):
            size = normalize_size_param(implicit_size_from_params(*params, ndims_params=[0] * len(params)))
        inputs = (normalize_rng_param(rng), size, *params)
        if isinstance(size, Constant):  # built afresh, to keep the static shape
            return _operation(cls, *inputs)(*inputs)
        kind: Any = cls
        return _shared_operation(kind, *(variable.type for variable in inputs))(*inputs)


def _operation(kind: type[InversionRV], rng: Any, size: Any, *params: Array) -> InversionRV:
    # Fresh inputs, because a caller may pass one variable for two parameters.
    rng = rng.type()
    params = tuple(param.type() for param in params)
    next_rng = rng
    draws = []
    for _ in range(kind.sources):
        next_rng, u = _compat.uniform(next_rng, size)
        draws.append(u)
    slot = size.type() if isinstance(size, Constant) else size
    return kind(inputs=[rng, slot, *params], outputs=[next_rng, kind.invert(draws if kind.sources > 1 else u, *params)])


@cache
def _shared_operation(kind: type[InversionRV], *types: Any) -> InversionRV:
    return _operation(kind, *(type_() for type_ in types))


def is_random(op: Any) -> bool:
    """Whether an operation stands for a distribution."""
    return isinstance(op, RandomVariable | SymbolicRandomVariable)


def model_data(name: str, value: Any, rows: str | None = None) -> Array:
    """A ``pm.Data``. With `rows`, its first axis may change length without a new compilation."""
    if pytensor.config.floatX != "float64":
        raise InputError(
            f"PyTensor's floatX is {pytensor.config.floatX}, which would round the data and the end points of their "
            "support. Build the model inside `with pytensor.config.change_flags(floatX='float64'):`."
        )
    variable = pm.Data(name, np.asarray(value, dtype=float))
    if rows is not None and variable.ndim:
        variable.tag.rows = rows
    return variable


def shared_data(name: str, value: Any, rows: str) -> Array:
    """`model_data` that several expressions read, which is added when the first one asks for it."""
    model = pm.modelcontext(None)
    return model[name] if name in model.named_vars else model_data(name, value, rows)


def add_rows(rows: str, length: int) -> str:
    """Add a dimension whose length may change without a new compilation."""
    model = pm.modelcontext(None)
    model.add_coord(rows, np.arange(length))
    model.dim_lengths[rows].tag.rows = rows
    return rows
