"""A compiled density joined to one model's data: the very thing that is checked, and then sampled."""

import ctypes
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from evmodels.inference.reference import Evaluation

_LOGP = ctypes.CFUNCTYPE(ctypes.c_int64, ctypes.c_uint64, *[ctypes.c_void_p] * 4)
_EXPAND = ctypes.CFUNCTYPE(ctypes.c_int64, *[ctypes.c_uint64] * 2, *[ctypes.c_void_p] * 3)


class Mismatch(Exception):
    """A compiled density is not that of the model at hand."""


@dataclass(frozen=True)
class Binding:
    """nutpie's compiled model, with the name of its compiler and the way to read its draws.

    `variables` gives each kept variable from a function that gives nutpie's flat columns by name.
    """

    compiler: str
    compiled: Any
    variables: Callable[[Callable[[str], np.ndarray]], dict[str, np.ndarray]]

    def gradients(self, points: np.ndarray) -> np.ndarray:
        """The gradient at each row of `points`; NaN where the density is not finite."""
        compiled = self.compiled
        points = np.array(points, dtype=float, order="C").reshape(-1, compiled.n_dim)
        gradients, logp = np.empty_like(points), ctypes.c_double()
        function, data = _LOGP(compiled.compiled_logp_func.address), compiled.user_data.ctypes.data
        source, target = points.ctypes.data, gradients.ctypes.data
        for row in range(len(points)):
            offset = row * points[0].nbytes
            if function(compiled.n_dim, source + offset, target + offset, ctypes.addressof(logp), data):
                gradients[row] = np.nan
        return gradients

    def evaluate(self, point: np.ndarray) -> Evaluation:
        """Call the machine code as nutpie does."""
        compiled = self.compiled
        point = np.array(point, dtype=float)
        if point.shape != (compiled.n_dim,):
            raise Mismatch(f"it has {compiled.n_dim} coordinates where the model has {point.size}")
        logp, gradient, draw = (np.full(size, np.nan) for size in (1, point.size, compiled.n_expanded))
        x, data = point.ctypes.data, compiled.user_data.ctypes.data
        _LOGP(compiled.compiled_logp_func.address)(point.size, x, gradient.ctypes.data, logp.ctypes.data, data)
        _EXPAND(compiled.compiled_expand_func.address)(point.size, draw.size, x, draw.ctypes.data, data)
        names, slices, _ = compiled.shape_info
        columns = dict(zip(names, slices, strict=True))
        return Evaluation(float(logp[0]), gradient, self.variables(lambda name: draw[columns[name]]))
