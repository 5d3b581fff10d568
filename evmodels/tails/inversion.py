"""The inverse of a falling function, to the last digit."""

from collections.abc import Callable

import numpy as np

from evmodels.tails.reduced import Array

_BITS = 64


def _ordered(x: np.ndarray) -> np.ndarray:
    """Whole numbers in the order of these doubles, with no gap between neighbours."""
    return np.where(x < 0, -1, 1) * np.array(np.abs(x), dtype=np.float64).view(np.int64)


def _double(ordered: np.ndarray) -> np.ndarray:
    return np.where(ordered < 0, -1.0, 1.0) * np.array(np.abs(ordered)).view(np.float64)


def inverse(falling: Callable[[np.ndarray], np.ndarray], target: Array, lower: Array, upper: Array) -> np.ndarray:
    """Where the function meets each target, or else the nearer end. It halves the doubles between the ends."""
    target, lower, upper = np.broadcast_arrays(target, lower, upper)
    low, high = _ordered(lower), _ordered(upper)
    with np.errstate(all="ignore"):
        for _ in range(_BITS):
            middle = (low >> 1) + (high >> 1) + (low & high & 1)
            is_short = falling(_double(middle)) > target
            low, high = np.where(is_short, middle, low), np.where(is_short, high, middle)
    return np.where(np.isnan(target), np.nan, _double(high))
