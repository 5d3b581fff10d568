"""Compiles a density once for each structure of model, and checks it before each run."""

import contextlib
import logging
import os
import threading
import warnings
from collections import OrderedDict
from collections.abc import Hashable, Iterator
from math import prod
from typing import Any

import numpy as np
import pymc as pm
import pytensor
from pymc.initial_point import make_initial_point_expression
from pymc.pytensorf import compile as compile_seeded, find_rng_nodes, replace_rng_nodes, reseed_rngs

from evmodels import _compat
from evmodels.distributions.parameter import ParameterRV
from evmodels.distributions.symbolic import INTERPRETED
from evmodels.errors import InputError, warn
from evmodels.inference.binding import Mismatch
from evmodels.inference.kernel import Unsupported
from evmodels.inference.kernel.density import Kernel, row_counts
from evmodels.inference.numba_density import NumbaDensity, sizes
from evmodels.inference.structure import ModelGraph, Shapes, structure
from evmodels.inference.verification import Start, verify

_GRAPH_LOCK = threading.RLock()
_MOST_KEPT = 64
_compiled: OrderedDict[Hashable, Any] = OrderedDict()
_log = logging.getLogger("evmodels")


@contextlib.contextmanager
def graph_work() -> Iterator[None]:
    """For building or rewriting a graph of our own. One thread does so at a time, since PyTensor's settings are global.

    PyTensor is spared from noting where each variable was made, which only helps to debug a user's graph.
    """
    with _GRAPH_LOCK, pytensor.config.change_flags(traceback__limit=0):
        yield


def compiled_density(model: pm.Model, kernel: bool = True) -> tuple[Kernel | NumbaDensity, Start]:
    """A compiled density that agrees with the model, and a function from a seed to a starting point."""
    use_kernel = _kernel_allowed() and kernel
    with graph_work(), _graph_settings(model):
        _compat.restore_observed(model)
        row_counts(model)  # refuses rows of unequal length, whichever compiler runs
        search = _Search(model)
        density = search.kernel() if use_kernel else None
        return density or search.numba(), search.start


def _kernel_allowed() -> bool:
    setting = os.environ.get("EVMODELS_KERNEL", "").strip().lower()
    if setting in ("0", "false", "no", "off"):
        return False
    if setting in ("", "1", "true", "yes", "on"):
        return True
    raise InputError(f"EVMODELS_KERNEL is {setting!r}. Set it to 0 for nutpie's own compiler, or to 1 for the kernel.")


class _Search:
    """Finds or compiles the density of one model. Nothing that it returns has escaped the check."""

    def __init__(self, model: pm.Model) -> None:
        self.graph = ModelGraph(model)
        self.start, self.shapes = _starting_points(model)
        self.kernel_key = (structure(self.graph), tuple(self.shapes))
        self.numba_key = (self.kernel_key, sizes(model))
        self.unsupported = False

    def kernel(self) -> Kernel | None:
        """The kernel, unless it cannot be built or is wrong."""
        density = _compiled.get(self.kernel_key)
        if density is None and getattr(_compiled.get(self.numba_key), "replaces_kernel", False):
            self.unsupported = True
            return None
        try:
            return self._checked(self.kernel_key, density or Kernel(self.graph, self.shapes))
        except Unsupported as reason:
            self.unsupported = True
            _log.warning("Compiling this model with Numba, which can take a minute (%s).", reason)
        except Mismatch as reason:
            _log.warning(
                "The compiled kernel disagrees with this model: %s. Falling back to nutpie's own compiler, Numba, "
                "which can take a minute.",
                reason,
            )
        return None

    def numba(self) -> NumbaDensity:
        """The density from nutpie's own compiler."""
        if self.numba_key in _compiled:
            try:
                return self._checked(self.numba_key, _compiled[self.numba_key])
            except Mismatch as reason:
                _log.warning("The cached density disagrees with this model: %s. Compiling again with Numba.", reason)
        density = NumbaDensity(self.graph)
        density.replaces_kernel = self.unsupported
        try:
            self._checked(self.numba_key, density)
        except Mismatch as reason:  # there is no third compiler to turn to
            warn(
                f"The density that nutpie compiled could not be confirmed: {reason}. Compare this fit with "
                "pm.sample(model=model, nuts_sampler='pymc')."
            )
        return density

    def _checked(self, key: Hashable, density: Any) -> Any:
        """The density, which stays in the cache only if it passes."""
        is_new = _compiled.pop(key, None) is not density
        verify(density.bind(self.graph.model, self.start), self.graph, self.shapes, self.start, is_new)
        _compiled[key] = density
        if len(_compiled) > _MOST_KEPT:
            _compiled.popitem(last=False)
        return density


@contextlib.contextmanager
def _graph_settings(model: pm.Model) -> Iterator[None]:
    """Nothing here needs PyTensor's C backend, and the precision is the model's, not the one set at the time."""
    precision = "float32" if any(variable.dtype == "float32" for variable in model.value_vars) else "float64"
    with pytensor.config.change_flags(cxx="", floatX=precision), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "PyTensor could not link to a BLAS")
        warnings.filterwarnings("ignore", "Loop fusion failed")  # it bears on speed alone
        yield


def _starting_points(model: pm.Model) -> tuple[Start, Shapes]:
    if all(_windowed(model, rv) for rv in model.free_RVs):
        # Every point of a window is valid, and its unit is about one posterior deviation.
        shapes = [rv.type.shape for rv in model.free_RVs]
        return lambda seed: np.random.default_rng(seed).uniform(-2, 2, sum(map(prod, shapes))), shapes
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

    def start(seed: int) -> np.ndarray:
        return np.concatenate([np.ravel(x) for x in point(seed)], dtype=float)

    return start, [np.shape(x) for x in point(0)]


def _windowed(model: pm.Model, rv: Any) -> bool:
    op = rv.owner.op
    untouched = model.rvs_to_initial_values[rv] is None
    return isinstance(op, ParameterRV) and untouched and model.rvs_to_transforms[rv] == op.form.transform
