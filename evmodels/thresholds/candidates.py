"""The thresholds to try, and their prior weights."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from evmodels import arguments
from evmodels.errors import InputError, TooFewValuesError
from evmodels.records.pairing import in_order_of, labels_of

_FEWEST_VALUES = 30
MOST_EXCEEDANCES = 3000  # more add little but time


class Ladder(NamedTuple):
    """The rising levels that could serve as thresholds, and how many values each leaves above it.

    `n` counts the values above any atom at the bottom, such as dry days. The highest threshold is to leave `fewest`.
    """

    levels: np.ndarray
    left: np.ndarray
    n: int
    fewest: float

    def nearest(self, counts: np.ndarray) -> np.ndarray:
        """The distinct levels that come nearest to leaving these counts."""
        return self.levels[np.unique(np.abs(np.log(self.left / counts[:, None])).argmin(axis=1))]


def ladder_of(values: np.ndarray, years: float | None, floor: float | None, top: int) -> Ladder:
    """Each level lies halfway between two distinct values, which for rounded data is the edge of a rounding cell.

    The highest threshold leaves `top` exceedances, or in a long record one and a half a year, so that short
    periods stay within the model. Cluster peaks are in the tail already, so they go down to their `floor`.
    """
    distinct, counts = np.unique(values, return_counts=True)
    n = len(values) - (counts[0] if counts[0] > 0.05 * len(values) and floor is None else 0)
    levels = (distinct[:-1] + distinct[1:]) / 2
    left = len(values) - counts.cumsum()[:-1]
    if floor is not None:
        levels = np.r_[floor, levels]
        left = np.r_[len(values), left]
    fewest = min(max(top, min(1.5 * (years or 0), n / 6, 500)), max(n / 3, 15))
    usable = (left >= 0.7 * fewest) & (np.arange(len(left), 0, -1) >= 4)
    if n < _FEWEST_VALUES or not usable.any():
        raise TooFewValuesError(
            f"Choosing thresholds needs at least {_FEWEST_VALUES} values, with at least 4 distinct ones in the tail; "
            f"there are {n}, with {len(distinct)} distinct in all. Use a longer record, or gev_model for maxima "
            "(model='gev' in analyze)."
        )
    return Ladder(levels[usable], left[usable], n, fewest)


def tidied(levels: np.ndarray, floor: float | None) -> np.ndarray:
    """Fifteen digits shed the noise of halving, which would label a threshold 20.200000000000003."""
    return np.array([u if u == floor else float(f"{u:.15g}") for u in levels])


def default_levels(values: np.ndarray, years: float | None, floor: float | None = None, top: int = 50) -> np.ndarray:
    """About ten rising levels, evenly spaced in the log of the exceedances that they leave.

    The highest leaves about `top` (Jonathan and Ewans, 2013). The lowest leaves ten times as
    many, and unless the values are cluster peaks, at most half of them.
    """
    ladder = ladder_of(values, years, floor, top)
    most = min(ladder.n if floor is not None else ladder.n / 2, 10 * ladder.fewest, MOST_EXCEEDANCES)
    return tidied(ladder.nearest(np.geomspace(max(most, ladder.fewest), ladder.fewest, 10)), floor)


@dataclass(frozen=True)
class Candidates:
    """Rising thresholds, on the scale where large is extreme, with the share of values at or below each."""

    levels: np.ndarray
    quantiles: np.ndarray
    log_prior: np.ndarray
    notes: list[str]


def candidates_of(
    values: np.ndarray,
    sign: float,
    quantiles: Any,
    thresholds: Any,
    prior_weights: Any,
    edge: Callable[[float], float] = float,
    measured: np.ndarray | None = None,
    rule: Callable[..., np.ndarray] = default_levels,
    **defaults: Any,
) -> Candidates:
    """From the user's quantiles or levels, or else the defaults. `values` are flipped already.

    `edge` moves a level to the edge of its rounding cell. The defaults are those of `rule`, for the `measured` values
    if given.
    """
    if quantiles is not None and thresholds is not None:
        raise InputError("quantiles and thresholds each set the candidates. Pass one of them.")
    if quantiles is not None:
        shares = arguments.numbers("quantiles", quantiles, below=1)
        if shares.min() < 0:
            raise InputError(f"quantiles must lie from 0 up to 1, not {shares.min():g}.")
        levels = np.quantile(values, shares)
    else:
        levels = (
            rule(values if measured is None else measured, **defaults)
            if thresholds is None
            else sign * arguments.numbers("thresholds", thresholds)
        )
        shares = np.searchsorted(np.sort(values), levels, "right") / len(values)
    prior_weights = _by_candidate(prior_weights, thresholds if quantiles is None else quantiles)
    weights = (
        np.ones(len(levels)) if prior_weights is None else arguments.numbers("prior_weights", prior_weights, -1e-300)
    )
    if len(weights) != len(levels) or not weights.any():
        raise InputError(f"prior_weights needs one weight for each of the {len(levels)} thresholds, not all zero.")
    distinct, first, which = np.unique([edge(level) for level in levels], return_index=True, return_inverse=True)
    notes = []
    if len(distinct) < len(levels):
        notes.append(f"{len(levels) - len(distinct)} thresholds repeat others, through ties, and were merged.")
    merged = np.ones(len(distinct)) if prior_weights is None else np.bincount(which, weights)
    with np.errstate(divide="ignore"):
        return Candidates(distinct, shares[first], np.log(merged), notes)


def _by_candidate(prior_weights: Any, given: Any) -> Any:
    """Labelled weights, in the order of the `given` candidates: by their labels, or else by their values."""
    labels = labels_of(prior_weights)
    if given is None or labels is None:
        return prior_weights
    values = np.atleast_1d(given)
    if set(labels) == set(values):
        given = pd.Series(values, values)
    return in_order_of(given, prior_weights, ("the candidates", "prior_weights"))
