"""The distribution of a year's total of claims, by the fast Fourier transform (Embrechts and Frei, 2009).

The claims are moved to a lattice in a way that keeps their mean. Exponential tilting damps the mass that would wrap
round, and where there are many claims the lattice starts just below the least total that has any chance.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import fft

from evmodels.prediction.claims import Claims, log_generating

_TILT = 10.0  # over the whole lattice
_N_NODES = 320
_SAFE_DEVIATIONS = 7.5  # below the mean. The total's lower tail is lighter than a normal's
_MOMENT_NODES = np.linspace(0, 1, 25)
_MIN_STEPS_IN_A_LAYER = 48
_BATCH = 250_000  # points of lattices


class Survival(NamedTuple):
    """For each of some draws, the chance that the total passes each of some evenly spaced levels."""

    levels: np.ndarray
    chances: np.ndarray

    def at(self, level: float) -> np.ndarray:
        """The chance for each draw."""
        return np.array([np.interp(level, x, y) for x, y in zip(self.levels, self.chances, strict=True)])

    def quantile(self, chance: float) -> np.ndarray:
        """The level that is passed with this chance; infinite if the lattice does not reach it."""
        pairs = zip(self.levels, self.chances, strict=True)
        return np.array([np.interp(-chance, -y, x, right=np.inf) for x, y in pairs])


Above = Callable[[np.ndarray], np.ndarray]
"""The yearly number of payments above each of some amounts, with a row for each draw."""


def total_survival(
    above: Above, least: float, most: float, spread: np.ndarray, first: np.ndarray, step: np.ndarray, n: int
) -> Survival:
    """For payments between `least` and `most`, on a lattice of `n` steps that starts near the total `first`.

    `spread`, which is `Tail.excess_variance`, and `first` and `step` are columns.
    """
    rate, limited = _limited_means(above, least, most, step * np.arange(n + 1))
    intensity = -np.diff(np.diff(limited, axis=1) / step, axis=1, prepend=rate)
    tilt, shift = np.exp(-_TILT * np.arange(n) / n), np.floor(first / step)
    logarithm = log_generating(fft.rfft(intensity * tilt) - rate, spread)
    if shift.any():
        logarithm += shift / n * (_TILT + 2j * np.pi * np.arange(n // 2 + 1))
    chances = 1 - np.cumsum(fft.irfft(np.exp(logarithm), n) / tilt, axis=1)
    return Survival(step * (shift + np.arange(n) + 0.5), np.minimum.accumulate(np.clip(chances, 0, 1), axis=1))


def _limited_means(above: Above, least: float, most: float, amounts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The yearly number of payments, and the yearly sum if each is cut at one of the `amounts`.

    The number above an amount is taken as linear between nodes that crowd towards the least payment.
    """
    width = np.maximum(np.minimum(amounts[:, -1:], most) - least, 1e-300)
    nodes = width * np.linspace(0, 1, _N_NODES + 1) ** 3
    heights, gaps = above(least + nodes), np.diff(nodes, axis=1)
    areas = np.cumsum(gaps * (heights[:, 1:] + heights[:, :-1]) / 2, axis=1)
    areas = np.hstack([np.zeros_like(width), areas])
    slopes = np.diff(heights, axis=1) / np.maximum(gaps, 1e-300)

    excess = np.clip(amounts - least, 0, width)
    node = np.minimum((_N_NODES * np.cbrt(excess / width)).astype(int), _N_NODES - 1)
    start, area, height, slope = (np.take_along_axis(x, node, axis=1) for x in (nodes, areas, heights, slopes))
    rest, rate = excess - start, heights[:, :1]
    return rate, rate * np.minimum(amounts, least) + area + rest * (height + rest * slope / 2)


def limited_moments(claims: Claims, limit: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Roughly, each draw's yearly sum of the claims cut at its `limit`, and that of their squares."""
    draws, start = np.arange(len(claims)), claims.start
    own_scale = max(start, float(np.median(limit - start)) * 1e-6)
    levels = (start - own_scale) + own_scale * ((limit[:, None] - start) / own_scale + 1) ** _MOMENT_NODES
    heights = claims.above(levels, draws)
    first, second = (start**power * heights[:, 0] + np.trapezoid(heights, levels**power) for power in (1, 2))
    return first, second


def totals_of(claims: Claims, draws: np.ndarray, top: np.ndarray, n: int) -> Survival:
    """The year's total of some draws, on a lattice that reaches each one's `top`."""
    spread, top = claims.excess_variance[draws, None], top[:, None]

    def above(levels: np.ndarray) -> np.ndarray:
        return claims.above(levels, draws)

    first = np.where(spread > 0, 0.0, _least_total(above, claims.start, top, n))
    return total_survival(above, claims.start, np.inf, spread, first, np.maximum(top - first, top / n) / n, n)


def _least_total(above: Above, start: float, top: np.ndarray, n: int) -> np.ndarray:
    """A total that a Poisson or binomial number of claims all but surely passes, even if each is cut at some limit."""
    levels = start + np.maximum(top - start, 0) * np.linspace(0, 1, _N_NODES // 4 + 1) ** 4
    heights = above(levels)
    first, second = (
        start**power * heights[:, :1] + np.cumsum(np.diff(levels**power) * each, axis=1)
        for power, each in ((1, heights[:, 1:]), (2, heights[:, :-1]))
    )
    of_lattice = np.minimum(heights[:, :1] * (top / n) ** 2 / 4, first * top / n)
    least = (first - _SAFE_DEVIATIONS * np.sqrt(second + of_lattice)).max(axis=1, keepdims=True)
    return np.clip(least, 0, top)


def limited_totals(claims: Claims, lower: float, upper: float, limits: np.ndarray) -> np.ndarray:
    """Each draw's mean of a layer's yearly total, cut at each of the `limits`."""
    cover, top = upper - lower, limits.max()
    n = int(2 ** np.clip(np.ceil(np.log2(max(_MIN_STEPS_IN_A_LAYER * top / cover, 1))), 9, 14))
    step = cover / np.floor((n - 1) * cover / top) if top / (n - 1) < cover < np.inf else top / (n - 1)
    means = []
    for draws in np.array_split(np.arange(len(claims)), max(len(claims) * n // _BATCH, 1)):
        column = np.ones((len(draws), 1))
        above = partial(_in_layer, claims, draws, lower)
        survival = total_survival(above, 0.0, cover, claims.excess_variance[draws, None], 0 * column, step * column, n)
        means.append(survival.chances @ np.clip(limits - step * np.arange(n)[:, None], 0, step))
    return np.vstack(means)


def _in_layer(claims: Claims, draws: np.ndarray, lower: float, amounts: np.ndarray) -> np.ndarray:
    return claims.above(lower + amounts, draws)
