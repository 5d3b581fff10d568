"""The terms of a threshold's score: what each observation, once left out, is to be predicted as."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from evmodels.families import GP, Distribution
from evmodels.families.parameter import P_EXCEED
from evmodels.likelihoods.exceedances import Exceedances
from evmodels.likelihoods.fit_data import ParameterForm, flipped_bounds, matrices_of
from evmodels.likelihoods.observations import Matrices
from evmodels.likelihoods.processes import cells_for
from evmodels.records.rounding import SLACK
from evmodels.results.parameters import Draws, ParameterValue
from evmodels.tails.reduced import FAR

_CELLS = 200


@dataclass(frozen=True)
class Terms:
    """The distinct leave-one-out terms of one training threshold.

    Attributes
    ----------
    lower, upper : ndarray
        The bounds of the excess, which are equal where it is exact. Those of a value that does
        not exceed are minus infinity and zero.
    count, row : ndarray
        How many observations each term stands for, and one of them.
    gaps, beyond : ndarray
        For each validation threshold and term: how far that threshold lies above the training
        one, and whether the value passes it.
    """

    lower: np.ndarray
    upper: np.ndarray
    count: np.ndarray
    row: np.ndarray
    gaps: np.ndarray
    beyond: np.ndarray
    matrices: Matrices

    def __len__(self) -> int:
        return len(self.count)

    def part(self, index: slice) -> "Terms":
        """Some of the terms."""
        matrices = {name: matrix[index] for name, matrix in self.matrices.items()}
        gaps = self.gaps if self.gaps.shape[1] == 1 else self.gaps[:, index]
        columns = self.lower[index], self.upper[index], self.count[index], self.row[index]
        return Terms(*columns, gaps, self.beyond[:, index], matrices)

    def densities(self, entries: Mapping[str, ParameterValue], draws: Draws) -> tuple[np.ndarray, list[np.ndarray]]:
        """The log likelihood under the training threshold, and the likelihood censored at each validation one."""
        values = {name: entry.at_matrix(draws, self.matrices.get(name)).T for name, entry in entries.items()}
        excess, p = Distribution.of(GP, values), values[P_EXCEED.name]
        lower, upper = self.lower[:, None], self.upper[:, None]
        censored = (self.lower < self.upper) & (self.upper > 0)

        def log_chance(low: np.ndarray, high: np.ndarray) -> np.ndarray:
            """For the censored terms."""
            own = excess._replace(scale=np.broadcast_to(excess.scale, (len(self), p.shape[-1]))[censored])
            with np.errstate(all="ignore"):
                return own.log_interval(np, np.maximum(low[censored], -FAR), np.minimum(high[censored], FAR), p)

        log_own = excess.log_density(np, np.maximum(lower, 0))
        log_own += np.log(p)
        log_own[self.upper <= 0] = np.log1p(-p)
        log_own[censored] = log_chance(lower, upper)
        validated = []
        for gap, beyond in zip(self.gaps[..., None], self.beyond[..., None], strict=True):
            likelihood = np.empty_like(log_own)
            likelihood[...] = 1 - p * np.exp(excess.log_mass(np, np.maximum(gap, 0)))
            likelihood[beyond[:, 0]] = np.exp(log_own[beyond[:, 0]])
            low = np.where(beyond, np.maximum(lower, gap), -np.inf)
            high = np.where(beyond | np.isinf(lower), np.maximum(upper, gap), gap)
            likelihood[censored] = np.exp(log_chance(low, high))
            validated.append(likelihood)
        return log_own, validated


def terms_of(
    exceedances: Exceedances, stand_ins: np.ndarray, validation: list[Any], forms: dict[str, ParameterForm]
) -> Terms:
    """Ties share a term, and so do the values below the threshold, or those of like covariates."""
    record, sign = exceedances.record, exceedances.sign
    lower, upper = flipped_bounds(record, sign) - sign * exceedances.threshold
    exceeds = upper > np.where(lower == upper, 0, SLACK * (record.resolution or 0))
    at = np.flatnonzero(exceeds)
    below = np.flatnonzero(~exceeds)
    lower, upper = np.where(np.isfinite(lower), np.maximum(lower, 0), lower)[at], upper[at]
    gaps = np.array([np.atleast_1d(sign * (level - exceedances.threshold)) for level in validation])
    beyond = np.array([(stand_ins > sign * level)[at] & np.isfinite(lower) for level in validation])

    if exceedances.varies:
        matrices = matrices_of(forms, exceedances.frame)
        quiet_matrices = {name: x[below] for name, x in matrices.items()}
        cells = cells_for(forms, quiet_matrices, gaps.T[below] / exceedances.excess[exceedances.at].mean(), _CELLS)
        quiet_counts = cells.counts
        quiet_rows = below[np.unique(cells.of_row, return_index=True)[1]]
        first = np.arange(len(at))
        counts = np.ones(len(at), dtype=int)
        gaps = np.hstack([cells.means(gaps.T[below]).T, gaps[:, at]])
        matrices = {name: np.vstack([cells.means(x[below]), x[at]]) for name, x in matrices.items()}
    else:
        n_quiet = record.n_observations - len(at)
        quiet_counts = np.array([n_quiet] if n_quiet else [], dtype=int)
        quiet_rows = np.full(len(quiet_counts), below[0] if len(below) else -1)
        _, first, counts = np.unique([lower, upper, beyond.sum(axis=0)], axis=1, return_index=True, return_counts=True)
        matrices = {}
    n = len(quiet_counts)
    return Terms(
        np.r_[np.full(n, -np.inf), lower[first]],
        np.r_[np.zeros(n), upper[first]],
        np.r_[quiet_counts, counts],
        np.r_[quiet_rows, at[first]],
        gaps,
        np.hstack([np.zeros((len(validation), n), dtype=bool), beyond[:, first]]),
        matrices,
    )
