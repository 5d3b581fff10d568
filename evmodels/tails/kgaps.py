"""The K-gaps likelihood of the extremal index (Suveges and Davison, 2010; Attalides, 2015, chapter 4)."""

from dataclasses import dataclass

import numpy as np

from evmodels.tails.reduced import Array, Namespace


@dataclass(frozen=True)
class Gaps:
    """Each gap contributes ``(1 - theta)^zero  theta^power  exp(-theta scaled)``."""

    zero: np.ndarray
    power: np.ndarray
    scaled: np.ndarray

    def __len__(self) -> int:
        return len(self.zero)

    @property
    def columns(self) -> np.ndarray:
        """The three terms, of shape (3, gaps)."""
        return np.array([self.zero, self.power, self.scaled])

    def informative(self) -> "Gaps":
        """Without the censored gaps of zero, which contribute nothing."""
        return Gaps(*self.columns[:, self.columns.any(axis=0)])


def loglik(xp: Namespace, theta: Array, zero: Array, power: Array, scaled: Array) -> Array:
    """The log likelihood of one gap, or of many if the terms are their sums."""
    within = zero * xp.log1p(-xp.where(zero, theta, 0.0))
    return within + power * xp.log(xp.where(power, theta, 1.0)) - theta * scaled


def estimate(gaps: Gaps) -> float:
    """The maximum likelihood estimate: the smaller root of a quadratic."""
    zero, power, scaled = gaps.columns.sum(axis=1)
    total = zero + power + scaled
    return float(min(2 * power / (total + np.sqrt(max(total**2 - 4 * scaled * power, 0))), 1.0))


def _derivatives(gaps: Gaps, theta: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each gap's score, its negated derivative, and the derivative of that."""
    a = 1 / max(1 - theta, 1e-12)
    b = 1 / max(theta, 1e-12)
    return (
        gaps.power * b - gaps.zero * a - gaps.scaled,
        gaps.power * b**2 + gaps.zero * a**2,
        2 * (gaps.zero * a**3 - gaps.power * b**3),
    )


def standard_error(gaps: Gaps) -> float:
    """From the observed information."""
    return float(_derivatives(gaps, estimate(gaps))[1].sum() ** -0.5)


def misspecification(gaps: Gaps) -> float:
    """White's information matrix statistic, chi-squared on one degree of freedom if the model holds."""
    score, information, slope = _derivatives(gaps, estimate(gaps))
    difference = score**2 - information
    change = np.mean(-2 * score * information - slope)
    variance = np.mean((difference - score * change / information.mean()) ** 2)
    return float(len(gaps) * difference.mean() ** 2 / variance) if variance > 0 and gaps.power.any() else np.nan


def from_moments(times: np.ndarray) -> float:
    """The intervals estimator, from the times between exceedances."""
    if not len(times):
        return 1.0
    first, second = (times, times**2) if times.max() <= 2 else (times - 1, (times - 1) * (times - 2))
    return float(min(1, 2 * first.mean() ** 2 / second.mean()))
