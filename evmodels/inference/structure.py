"""A key that two models share only if one compiled density serves both."""

import sys
from collections.abc import Hashable
from functools import cached_property
from typing import Any

import numpy as np
import pymc as pm
from pytensor.graph.basic import Apply, Constant, Variable
from pytensor.graph.op import HasInnerGraph, Op
from pytensor.graph.traversal import toposort
from pytensor.tensor.random.op import RandomVariable
from pytensor.tensor.random.type import RandomType

from evmodels.distributions.parameter import ParameterRV
from evmodels.distributions.symbolic import is_random

Shapes = list[tuple[int, ...]]

_LIBRARIES = ("evmodels", "pymc", "pytensor")


def rows_of(variable: Variable) -> str | None:
    """The axis of rows that a data variable runs along, or that a dimension's length counts."""
    return getattr(variable.tag, "rows", None)


def swappable(model: pm.Model) -> list[Any]:
    """The data that a compiled density reads at each call. Whole numbers may be shapes, so they are fixed."""
    return [v for v in model.data_vars if hasattr(v, "get_value") and v.dtype == "float64"]


def kept_variables(model: pm.Model) -> list[Any]:
    """The variables whose draws go into the posterior."""
    return [*model.free_RVs, *model.deterministics]


def distribution_of(op: Op) -> Any:
    """What decides a library's density. PyTensor may call two operations equal because they draw alike."""
    if isinstance(op, ParameterRV):
        return op.form
    return op if isinstance(op, RandomVariable) else type(op)


def _from_library(instance: Any) -> bool:
    """Classes that PyMC makes around a user's functions, as for a ``CustomDist``, belong to no module."""
    kind = type(instance)
    in_module = getattr(sys.modules.get(kind.__module__), kind.__name__, None) is kind
    return in_module and kind.__module__.partition(".")[0] in _LIBRARIES


def _is_stateless(transform: Any) -> bool:
    """Whether a transform reads nothing but its variable's inputs."""
    if transform is None:
        return True
    if not _from_library(transform):
        return False
    return type(transform).__module__.startswith("evmodels") or not vars(transform)


class ModelGraph:
    """The graphs of a model, each built when it is first needed. It lasts for one run."""

    def __init__(self, model: pm.Model) -> None:
        self.model = model
        self.observations = [model.rvs_to_values[rv] for rv in model.observed_RVs]
        self.outputs = [*model.basic_RVs, *model.potentials, *model.deterministics, *self.observations]
        self.nodes: list[Apply] = list(toposort(self.outputs))

    @cached_property
    def priors(self) -> set[Variable]:
        """The unnamed PyMC distributions that serve as a parameter's prior, and as nothing else."""
        priors: set[Variable] = set()
        others = set(self.outputs)
        for node in self.nodes:
            random = (x for x in node.inputs if x.owner is not None and isinstance(x.owner.op, RandomVariable))
            (priors if isinstance(node.op, ParameterRV) else others).update(random)
        return priors - others

    @cached_property
    def is_transparent(self) -> bool:
        """Whether the graph of the random variables shows all that the density depends on.

        It does for the libraries' own distributions and transforms. A user's function can
        read anything by closure, and that shows only in `logp`, which is slow to build.
        """
        known = {rv.owner for rv in (*self.model.basic_RVs, *self.priors)}
        for node in self.nodes:
            if is_random(node.op) != (node in known) or not _from_library(node.op):
                return False
            own = type(node.op).__module__.startswith("evmodels")
            if isinstance(node.op, HasInnerGraph) and not own:
                return False
        return all(map(_is_stateless, self.model.rvs_to_transforms.values()))

    @cached_property
    def logp(self) -> Variable:
        """PyMC's log density, as a function of the sampler's coordinates."""
        return self.model.logp()

    @cached_property
    def kept(self) -> list[Variable]:
        """The kept variables, as functions of the sampler's coordinates."""
        return self.model.replace_rvs_by_values(kept_variables(self.model))


def data_layout(model: pm.Model) -> tuple[Hashable, ...]:
    """The name, axis of rows and other axes' lengths of each swappable array, whether it is read or not."""
    layout = []
    for variable in swappable(model):
        rows, shape = rows_of(variable), variable.get_value(borrow=True).shape
        layout.append((variable.name, rows, shape[1:] if rows else shape))
    return tuple(layout)


def _contents(value: Any) -> Hashable:
    array = np.asarray(value)
    if array.dtype != object:
        return array.dtype.str, array.shape, array.tobytes()
    if value is None or isinstance(value, slice):
        return repr(value)
    return object()  # matches nothing


def _operation(op: Op) -> Hashable:
    if not _from_library(op):
        return op, id(op)  # its own idea of equality may leave out some of its state
    return distribution_of(op) if is_random(op) else op


def _wiring(nodes: list[Apply], outputs: list[Variable], places: dict[Variable, Hashable]) -> tuple[Hashable, ...]:
    """Every operation, connection and fixed value of a graph. The inputs in `places` count by place, not value."""
    labels: dict[Variable, int] = {}
    key: list[Hashable] = []

    def describe(leaf: Any) -> Hashable:
        if leaf in places:
            return places[leaf], leaf.type
        if isinstance(leaf.type, RandomType):
            return "rng"
        if isinstance(leaf, Constant):
            return _contents(leaf.data)
        if not hasattr(leaf, "get_value"):
            return object()
        if rows_of(leaf) and leaf.ndim == 0:
            return "length", rows_of(leaf)
        return _contents(leaf.get_value(borrow=True))

    def label(variable: Variable) -> int:
        if variable not in labels:
            labels[variable] = len(labels)
            key.append(describe(variable))
        return labels[variable]

    for node in nodes:
        key.append((_operation(node.op), *map(label, node.inputs)))
        for output in node.outputs:
            labels[output] = len(labels)
    ends = tuple(map(label, outputs))
    return (*key, ends)


def structure(graph: ModelGraph) -> Hashable:
    """All that a compiled density depends on, but for the shapes of the sampler's coordinates."""
    model = graph.model
    places: dict[Variable, Hashable] = {variable: ("data", i) for i, variable in enumerate(swappable(model))}
    places |= {variable: ("point", i) for i, variable in enumerate(model.value_vars)}
    if graph.is_transparent:
        transforms = tuple(model.rvs_to_transforms.get(rv) for rv in model.basic_RVs)
        roles = len(model.free_RVs), len(model.observed_RVs), len(model.potentials)
        density: Hashable = _wiring(graph.nodes, graph.outputs, places), transforms, roles
    else:
        outputs = [graph.logp, *graph.kept]
        density = _wiring(list(toposort(outputs)), outputs, places)
    names = tuple(variable.name for variable in kept_variables(model))
    point_types = tuple(variable.dtype for variable in model.value_vars)
    return density, names, point_types, data_layout(model), model.check_bounds
