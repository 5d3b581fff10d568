"""The adjustment of a likelihood that treats the values of one year, or of one cluster, as independent.

With ``H`` the Hessian of the negative log likelihood and ``J`` the sum of the outer products of the
units' scores, the estimate has the covariance ``H^-1 J H^-1``. The vertical adjustment of Chandler
and Bate (2007) scales the fall of the log likelihood along each ray from its maximum, so that its
curvature is the inverse of that covariance. The support and the asymmetry of the likelihood are kept.
"""

from dataclasses import dataclass

import numpy as np
from scipy import linalg

from evmodels.tails.reduced import Array

MIN_TAIL_INDEX = -0.5  # below it the score has no variance to estimate
_AT_THE_PEAK = 1e-12  # keeps the ratio of two curvatures finite where both vanish


@dataclass(frozen=True)
class Sandwich:
    """The curvature of the log likelihood under independence, and once it is adjusted."""

    independent: np.ndarray
    adjusted: np.ndarray

    @classmethod
    def of(cls, scores: np.ndarray, hessian: np.ndarray, n_fitted: int, least_inflation: float = 0.0) -> "Sandwich":
        """From the scores at the maximum, of shape (units, parameters). The fit used up `n_fitted` of the units.

        In no direction is the variance less than `least_inflation` times that under independence.
        """
        spread = scores.T @ scores * len(scores) / (len(scores) - n_fitted)
        inflation, axes = linalg.eigh(spread, hessian)
        return cls(hessian, hessian @ (axes / np.maximum(inflation, least_inflation)) @ axes.T @ hessian)

    def no_sharper_than(self, covariance: np.ndarray) -> "Sandwich":
        """This sandwich, widened in each direction where another estimate of the covariance is larger."""
        inflation, axes = linalg.eigh(self.adjusted @ covariance @ self.adjusted, self.adjusted)
        return Sandwich(self.independent, self.adjusted @ (axes / np.maximum(inflation, 1)) @ axes.T @ self.adjusted)

    @property
    def covariance(self) -> np.ndarray:
        """That of the estimate."""
        return np.linalg.inv(self.adjusted)


@dataclass(frozen=True)
class Adjustment:
    """The likelihood's maximum in some coordinates, its log there, the curvatures, and what a fit says of them."""

    centre: np.ndarray
    peak: float
    sandwich: Sandwich
    note: str


def vertical_adjustment(step: Array, fall: Array, independent: Array, adjusted: Array) -> Array:
    """What to add to a log likelihood that has changed by `fall` over a `step` from its maximum."""
    wanted, present = ((step[:, None] * matrix * step).sum() + _AT_THE_PEAK for matrix in (adjusted, independent))
    return (wanted / present - 1) * fall
