"""Noisy fields smoothed under a thin-plate prior, when the noise of neighbouring cells may be correlated."""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

# A bandwidth is the fourth root of the penalty, in cells. Beyond the greatest, rounding spoils the solution.
_BANDWIDTHS = 2 ** np.arange(-2, 8.1, 0.5)
_PROBES = 100  # random fields, which give a standard deviation to about 7%


class Estimates(NamedTuple):
    """Each cell's own estimates, by cell and field, with their standard errors.

    `noise` is by cell, year and field. Its products, summed over the years, estimate the covariance of any two errors.
    """

    values: np.ndarray
    sd: np.ndarray
    noise: np.ndarray


class Smoother:
    """``S = (W + bandwidth^4 D'D)^-1 W``, the posterior mean if the noise were independent with precision ``W``."""

    def __init__(self, differences: sparse.csr_array, weights: np.ndarray, bandwidth: float) -> None:
        self.bandwidth, self.weights = bandwidth, weights
        self._root = bandwidth**2 * differences
        precision = sparse.csc_array(sparse.diags(weights) + self._root.T @ self._root)
        self._factor = splu(precision, "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True})

    def __call__(self, fields: np.ndarray) -> np.ndarray:
        """Smooth each field. The cells lie along the first axis."""
        return self._factor.solve(self.weights[:, None] * fields.reshape(len(fields), -1)).reshape(fields.shape)

    def lost_variance(self, noise: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """The variance, in each cell, of the true detail that smoothing takes away. `noise` is by cell and year.

        At the best bandwidth, signal and noise are equally strong in the waves that are half smoothed away. So the
        prior's variance is scaled by the strength of the noise in those waves, relative to independent noise.
        """
        white = rng.standard_normal((len(noise), _PROBES)) / np.sqrt(self.weights[:, None] * _PROBES)
        strength = self._power_at_cutoff(noise) / self._power_at_cutoff(white)
        detail = self._factor.solve(self._root.T @ rng.standard_normal((self._root.shape[0], _PROBES)))
        return strength * np.mean(detail**2, axis=1)

    def _power_at_cutoff(self, fields: np.ndarray) -> float:
        return float(np.sum(self.weights[:, None] * self(fields - self(fields)) ** 2))


def best_smoothers(differences: sparse.csr_array, weights: np.ndarray, estimates: Estimates) -> list[Smoother]:
    """For each field, the smoother with the least estimated squared error.

    That is Mallows' ``|y - S y|^2 + 2 tr(S C)``, with the covariance ``C`` of the noise taken from the years.
    """
    values, sd, noise = estimates
    best: dict[int, tuple[float, Smoother]] = {}
    for bandwidth in _BANDWIDTHS[len(values) ** (1 / _dimensions(differences)) >= _BANDWIDTHS]:
        smoother = Smoother(differences, weights, bandwidth)
        errors = (values - smoother(values)) ** 2 + 2 * np.sum(noise * smoother(noise), axis=1)
        for field, risk in enumerate(np.sum(errors / sd**2, axis=0)):
            if field not in best or risk < best[field][0]:
                best[field] = risk, smoother
    return [smoother for _, smoother in best.values()]


def _dimensions(differences: sparse.csr_array) -> int:
    """A line has at most one second difference to a cell, and a plane nearly three."""
    return 1 if differences.shape[0] <= differences.shape[1] else 2


def error_covariance(smoothers: list[Smoother], estimates: Estimates) -> np.ndarray:
    """By cell, field and field: that of the noise that is left, and of the detail that is lost."""
    _, sd, noise = estimates
    rng = np.random.default_rng(0)  # the probes only evaluate an integral
    left = np.stack([smoother(noise[..., field]) for field, smoother in enumerate(smoothers)], axis=-1)
    covariance = left.transpose(0, 2, 1) @ left
    for field, smoother in enumerate(smoothers):
        unit = sd[:, field] * np.sqrt(smoother.weights)
        covariance[:, field, field] += unit**2 * smoother.lost_variance(noise[..., field] / unit[:, None], rng)
    return covariance
