"""A key that two models share only if one compiled density serves both."""

from collections.abc import Hashable
from typing import Any

import numpy as np
import pymc as pm
from pytensor.graph.basic import Constant, Variable
from pytensor.graph.traversal import toposort
from pytensor.tensor.random.type import RandomType

from evmodels.distributions.parameter import ParameterRV


def rows_of(variable: Variable) -> str | None:
    """The axis of rows that a data variable runs along, or that a dimension's length counts."""
    return getattr(variable.tag, "rows", None)


def swappable(model: pm.Model) -> list[Any]:
    """The data that a compiled density reads at each call. Whole numbers may be shapes, so they are fixed."""
    return [v for v in model.data_vars if hasattr(v, "get_value") and v.dtype == "float64"]


def _contents(value: Any) -> Hashable:
    array = np.asarray(value)
    if array.dtype != object:
        return array.dtype.str, array.shape, array.tobytes()
    return repr(value) if value is None or isinstance(value, slice) else object()  # the last matches nothing


def structure(model: pm.Model) -> Hashable:
    """Every operation, connection, constant and transform of the model, and no swappable value."""
    outputs = [*model.free_RVs, *model.observed_RVs, *model.potentials, *model.deterministics]
    outputs += [model.rvs_to_values[rv] for rv in model.observed_RVs]
    data = {variable: place for place, variable in enumerate(swappable(model))}
    labels: dict[Variable, int] = {}
    key: list[Hashable] = []

    def label(variable: Any) -> int:
        if variable not in labels:
            labels[variable] = len(labels)
            if isinstance(variable.type, RandomType):
                key.append("rng")
            elif variable in data:
                shape = variable.get_value(borrow=True).shape
                key.append((data[variable], variable.name, rows_of(variable), shape[bool(rows_of(variable)) :]))
            elif isinstance(variable, Constant):
                key.append(_contents(variable.data))
            else:
                key.append(rows_of(variable) or _contents(variable.get_value(borrow=True)))
        return labels[variable]

    for node in toposort(outputs):
        # PyTensor may call two operations equal when they draw alike, whatever their densities.
        op = node.op.form if isinstance(node.op, ParameterRV) else node.op
        key.append((op, *map(label, node.inputs)))
        labels.update({output: len(labels) + i for i, output in enumerate(node.outputs)})
    key += [(label(output), output.name, model.rvs_to_transforms.get(output)) for output in outputs]
    return (*key, len(model.free_RVs), len(model.observed_RVs), len(model.potentials), model.check_bounds)
