"""Coordinates in which a posterior is near to standard normal, so that NUTS needs little warm-up and few steps.

The change is linear and fixed before sampling, so a poor one costs time and never alters the posterior.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from evmodels import _compat
from evmodels.inference.binding import Binding
from evmodels.inference.kernel import affine

_ROUNDS = 5
_LONGEST_STEP = 2.0  # in standard deviations, since the curvature was measured no further out
_CURVATURES = (0.25, 100.0)  # in one round a standard deviation may double, or shrink tenfold


class Normal(NamedTuple):
    """The distribution of ``centre + root @ z``, for a standard normal ``z``."""

    centre: np.ndarray
    root: np.ndarray


def approximation(binding: Binding) -> Normal | None:
    """A normal approximation to the posterior; None if the density is not finite wherever it looks.

    This is Newton's method, with the curvature taken from gradients one standard deviation to each side.
    That suits a skewed posterior better than the curvature at its mode.
    """
    n = binding.compiled.n_dim
    centre, root = np.zeros(n), np.eye(n)
    for _ in range(_ROUNDS):
        above, below = (binding.gradients(centre + side * root.T) @ root for side in (1, -1))
        if not np.isfinite([above, below]).all():
            return None
        curvature = (below - above) / 2
        sizes, directions = np.linalg.eigh((curvature + curvature.T) / 2)
        change = directions / np.sqrt(np.clip(sizes, *_CURVATURES)) @ directions.T
        root = root @ change
        step = change @ (above + below).mean(axis=0) / 2
        centre = centre + root @ step / max(1.0, float(np.linalg.norm(step)) / _LONGEST_STEP)
    return Normal(centre, root)


def whitened(binding: Binding, normal: Normal) -> Binding:
    """The same posterior, starting points and kept variables, in the coordinates ``z`` of `normal`."""
    inner = binding.compiled
    centre, root = (np.array(part, order="C") for part in normal)
    functions = inner.compiled_logp_func.address, inner.compiled_expand_func.address
    table = np.array([*functions, *(x.ctypes.data for x in (inner.user_data, centre, root))], dtype=np.uint64)
    inverse = np.linalg.inv(root)

    def start(seed: int) -> np.ndarray:
        return inverse @ (inner.initial_point_func(seed) - centre)

    outer = _compat.with_functions(inner, *affine.entries(), table, (inner, centre, root), start)
    return replace(binding, compiled=outer)
