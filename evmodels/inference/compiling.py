"""Compiles a density once for each structure of model."""

import contextlib
import dataclasses
import logging
import threading
import warnings
from collections import OrderedDict
from collections.abc import Callable, Hashable, Iterator
from math import prod
from typing import Any

import numpy as np
import nutpie
import pymc as pm
import pytensor
from pymc.initial_point import make_initial_point_expression
from pymc.pytensorf import compile as compile_seeded, find_rng_nodes, replace_rng_nodes, reseed_rngs

from evmodels.distributions.parameter import ParameterRV
from evmodels.distributions.symbolic import INTERPRETED
from evmodels.inference.kernel import Unsupported
from evmodels.inference.kernel.density import Kernel, Shapes
from evmodels.inference.structure import structure, swappable

Start = Callable[[int], np.ndarray]

GRAPH_LOCK = threading.RLock()
"""Held while a graph is built or rewritten: PyTensor's settings are global."""

_MOST_KEPT = 64
_compiled: OrderedDict[Hashable, "Kernel | NumbaDensity"] = OrderedDict()
_log = logging.getLogger("evmodels")


class NumbaDensity:
    """Any differentiable model, through nutpie's own compiler."""

    def __init__(self, model: pm.Model) -> None:
        self.compiled = nutpie.compile_pymc_model(model, freeze_model=False)
        self.names = [variable.name for variable in (*model.free_RVs, *model.deterministics)]

    def bind(self, model: pm.Model, start: Start) -> Any:
        """A compiled model for nutpie, with this model's data."""
        compiled = self.compiled
        for variable in swappable(model):
            with contextlib.suppress(KeyError):  # data that the density never reads
                compiled = compiled.with_data(**{variable.name: variable.get_value()})
        return dataclasses.replace(compiled, initial_point_func=start)

    def variables(self, column: Callable[[str], np.ndarray]) -> dict[str, np.ndarray]:
        """Each variable's draws, from the columns of nutpie's trace."""
        columns = {name: column(name) for name in self.names}
        return {name: x.reshape(x.shape[:2] + tuple(self.compiled.shapes[name])) for name, x in columns.items()}


@contextlib.contextmanager
def _without_c() -> Iterator[None]:
    """Nothing here runs through PyTensor's C backend, so spare its compiler and its warnings."""
    with pytensor.config.change_flags(cxx=""), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "PyTensor could not link to a BLAS")
        yield


def _starting_points(model: pm.Model) -> tuple[Start, Shapes]:
    if all(_windowed(model, rv) for rv in model.free_RVs):
        # Every point of a window is valid, and its unit is about one posterior deviation.
        shapes = [rv.type.shape for rv in model.free_RVs]
        return lambda seed: np.random.default_rng(seed).uniform(-2, 2, sum(map(prod, shapes))), shapes
    with _without_c():
        values = replace_rng_nodes(
            make_initial_point_expression(
                free_rvs=model.free_RVs,
                rvs_to_transforms=model.rvs_to_transforms,
                initval_strategies=model.rvs_to_initial_values,
                jitter_rvs=set(model.free_RVs),
                return_transformed=True,
            )
        )
        function = compile_seeded([], values, mode=INTERPRETED, accept_inplace=True)
    generators, lock = find_rng_nodes(values), threading.Lock()

    def point(seed: int) -> list[np.ndarray]:
        with lock, np.errstate(all="ignore"):
            reseed_rngs(generators, seed)
            return function()

    return lambda seed: np.concatenate([np.ravel(x) for x in point(seed)]), [np.shape(x) for x in point(0)]


def _windowed(model: pm.Model, rv: Any) -> bool:
    op = rv.owner.op
    untouched = model.rvs_to_initial_values[rv] is None
    return isinstance(op, ParameterRV) and untouched and model.rvs_to_transforms[rv] == op.form.transform


def compiled_density(model: pm.Model) -> tuple["Kernel | NumbaDensity", Start]:
    """The model's compiled density, and a function from a seed to a starting point."""
    with GRAPH_LOCK:
        start, shapes = _starting_points(model)
        key = (structure(model), tuple(shapes))
        # Numba's output has fixed shapes, so there the sample size is part of the structure.
        sized = (key, tuple(variable.get_value(borrow=True).shape for variable in swappable(model)))
        for known in (key, sized):
            if known in _compiled:
                _compiled.move_to_end(known)
                return _compiled[known], start
        with _without_c():
            try:
                density = _compiled[key] = Kernel(model, shapes, start(0))
            except Unsupported as reason:
                _log.warning("Compiling this model with Numba, which can take a minute (%s).", reason)
                density = _compiled[sized] = NumbaDensity(model)  # type: ignore[assignment]
        if len(_compiled) > _MOST_KEPT:
            _compiled.popitem(last=False)
        return density, start
