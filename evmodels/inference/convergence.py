"""The rank-normalised R-hat and the bulk effective sample size of one quantity (Vehtari et al., 2021).

ArviZ computes both. It is handed chains that are split and normalised already, since on its own it would rank them
anew for each measure, which takes longer than a simple model takes to sample.
"""

import hashlib
from collections.abc import Hashable
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from evmodels import _compat

_BLOM_OFFSET = 3 / 8
_MOST_REMEMBERED = 4096


class Convergence(NamedTuple):
    """Both are NaN for a quantity that never moves."""

    r_hat: float
    ess: float


# The sampler judges a run before it accepts it, and the same draws are judged again for the user.
_remembered: dict[Hashable, Convergence] = {}


def convergence(draws: np.ndarray) -> Convergence:
    """The measures of draws of shape (chain, draw). One chain is compared with itself, half against half."""
    draws = np.ascontiguousarray(draws, dtype=float)
    key = draws.shape, hashlib.sha256(draws.data).digest()
    measures = _remembered.get(key) or _measured(draws)
    if len(_remembered) >= _MOST_REMEMBERED:
        _remembered.clear()
    _remembered[key] = measures
    return measures


def worst_convergence(draws: np.ndarray, chains: int) -> Convergence:
    """The largest R-hat and the smallest ESS among the elements that move, for draws with chains laid end to end."""
    columns = (x.reshape(chains, -1) for x in draws.reshape(len(draws), -1).T)
    with np.errstate(all="ignore"):
        measures = np.array([convergence(x) for x in columns if np.ptp(x) > 0] or [Convergence(np.nan, np.nan)])
    return Convergence(measures[:, 0].max(), measures[:, 1].min())


def _measured(draws: np.ndarray) -> Convergence:
    halves = _split(draws)
    bulk = _normal_scores(halves)
    ess = _compat.plain_ess(bulk)
    if len(draws) == 1:
        halves = _split(halves)
        bulk = _normal_scores(halves)
    tails = _normal_scores(np.abs(halves - np.median(halves)))
    return Convergence(max(_compat.plain_r_hat(bulk), _compat.plain_r_hat(tails)), ess)


def _split(chains: np.ndarray) -> np.ndarray:
    half = chains.shape[1] // 2
    return np.vstack([chains[:, :half], chains[:, -half:]])


def _normal_scores(x: np.ndarray) -> np.ndarray:
    """The normal quantile of each value's rank. Tied values share their mean rank."""
    _, inverse, counts = np.unique(x, return_inverse=True, return_counts=True)
    ranks = np.cumsum(counts) - (counts - 1) / 2
    return ndtri((ranks - _BLOM_OFFSET) / (x.size + 1 - 2 * _BLOM_OFFSET))[inverse].reshape(x.shape)
