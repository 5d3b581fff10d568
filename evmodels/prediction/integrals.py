"""The area under a tail's survival function, for any family, from its quantiles."""

from collections.abc import Callable
from dataclasses import fields, replace
from typing import Any

import numpy as np
from scipy.special import exprel

from evmodels.prediction.tail import Tail

# Quadrature covers a fall of exp(-30) in the survival function. Beyond that, every tail is taken as a GP.
_DEPTH = 30.0
_LEAST_CHANCE = 1e-280  # below this, the nodes would underflow
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(48)


def area_under(tail: Tail, start: Any, end: Any, of_events: bool) -> np.ndarray:
    """The integral of the survival function from `start` to `end`, of shape (draws, rows).

    With `of_events` it is that of the tail's mass, which counts every point of a process and not
    only a block's largest. The integral to an infinite `end` is infinite where the tail has no mean.
    """
    n_draws, n_rows, n_seasons = tail.location.shape
    each = _seasons_as_rows(tail)
    start, end = (np.broadcast_to(z, (n_draws, n_rows)).repeat(n_seasons, axis=1) for z in (start, end))
    is_mass = of_events or tail.binomial

    def survival(z: np.ndarray) -> np.ndarray:
        mass = each.mass(z)[..., 0]
        return mass if is_mass else -np.expm1(-mass)

    def quantile(chance: np.ndarray) -> np.ndarray:
        return each.at_mass(chance if is_mass else -np.log1p(-chance))[..., 0]

    with np.errstate(all="ignore"):
        area = _area(survival, quantile, start, end)
    return area.reshape(n_draws, n_rows, n_seasons) @ tail.shares


def _seasons_as_rows(tail: Tail) -> Tail:
    def flat(array: np.ndarray) -> np.ndarray:
        return array.reshape(len(array), -1, 1)

    values = {field.name: getattr(tail, field.name) for field in fields(tail)}
    by_season: dict[str, Any] = {name: flat(x) for name, x in values.items() if getattr(x, "ndim", 0) == 3}
    return replace(tail, shapes=tuple(map(flat, tail.shapes)), shares=np.ones(1), n_years=1, **by_season)


def _area(survival: Callable, quantile: Callable, start: np.ndarray, end: np.ndarray) -> np.ndarray:
    """The mean of ``min(Y, end) - start`` where that is positive, integrated over the log of the survival function."""
    is_open = np.isinf(end)
    at_start = survival(start)
    at_end = np.where(is_open, 0, survival(np.where(is_open, start, end)))
    depth = np.minimum(np.log(at_start / at_end), _DEPTH)
    area = np.zeros(start.shape)
    for node, weight in zip(_NODES, _WEIGHTS, strict=True):
        chance = at_start * np.exp(-depth * (node + 1) / 2)
        area += weight * depth / 2 * chance * (quantile(chance) - start)
    deepest = at_start * np.exp(-depth)
    beyond = np.where(is_open, _mean_beyond(quantile, deepest), np.minimum(quantile(deepest), end))
    return np.where((at_start > _LEAST_CHANCE) & (end > start), area + deepest * (beyond - start), 0.0)


def _mean_beyond(quantile: Callable, chance: np.ndarray) -> np.ndarray:
    """The mean beyond a far quantile, under the GP that passes through it and two further ones."""
    first, second, third = (quantile(chance * np.exp(-step)) for step in range(3))
    xi = np.log((third - second) / (second - first))
    scale = (second - first) / exprel(xi)
    is_at_end_point = ~np.isfinite(xi) & np.isfinite(third)
    return np.where(is_at_end_point, first, np.where(xi < 1, first + scale / (1 - xi), np.inf))
