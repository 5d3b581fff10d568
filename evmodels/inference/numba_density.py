"""The density of any differentiable model, through nutpie's own compiler."""

import contextlib
import dataclasses
from collections.abc import Callable, Hashable, Iterator

import numpy as np
import nutpie
import pymc as pm
from pytensor.compile import SharedVariable
from pytensor.graph.traversal import graph_inputs

from evmodels.inference.binding import Binding, Mismatch
from evmodels.inference.structure import ModelGraph, kept_variables, rows_of, swappable
from evmodels.inference.verification import Start


def sizes(model: pm.Model) -> Hashable:
    """The name and shape of each array, and the rows' numbers. Numba's output has fixed shapes."""
    arrays = tuple((variable.name, variable.get_value(borrow=True).shape) for variable in swappable(model))
    return arrays, tuple(int(length.get_value()) for length in model.dim_lengths.values() if rows_of(length))


class NumbaDensity:
    """The log density, gradient and kept variables of one structure of model, with data of one size."""

    def __init__(self, graph: ModelGraph) -> None:
        with _distinct_names(graph):
            self.compiled = nutpie.compile_pymc_model(graph.model, freeze_model=False)
        self.names = [variable.name for variable in kept_variables(graph.model)]
        self.sizes = sizes(graph.model)
        self.replaces_kernel = False

    def bind(self, model: pm.Model, start: Start) -> Binding:
        """The density with this model's data."""
        if sizes(model) != self.sizes or [variable.name for variable in kept_variables(model)] != self.names:
            raise Mismatch("it was compiled for other data or variables")
        compiled = dataclasses.replace(self.compiled, initial_point_func=start)
        for variable in swappable(model):
            with contextlib.suppress(KeyError):  # data that the density never reads
                compiled = compiled.with_data(**{variable.name: variable.get_value()})
        return Binding("numba", compiled, self._variables)

    def _variables(self, column: Callable[[str], np.ndarray]) -> dict[str, np.ndarray]:
        columns = {name: column(name) for name in self.names}
        return {name: x.reshape(x.shape[:-1] + tuple(self.compiled.shapes[name])) for name, x in columns.items()}


@contextlib.contextmanager
def _distinct_names(graph: ModelGraph) -> Iterator[None]:
    """Name each shared variable that is not the model's own data, for a while: nutpie tells them apart by name."""
    own = set(graph.model.data_vars)
    leaves = graph_inputs([graph.logp, *graph.kept])
    names = {leaf: leaf.name for leaf in leaves if isinstance(leaf, SharedVariable) and leaf not in own}
    try:
        for place, variable in enumerate(names):
            variable.name = f"shared_{place}__"
        yield
    finally:
        for variable, name in names.items():
            variable.name = name
