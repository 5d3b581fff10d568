"""To and from the standard Laplace scale, through an empirical body and a GP tail."""

from dataclasses import dataclass

import numpy as np

from evmodels.tails import gp
from evmodels.tails.reduced import Array, standardised


def log_survival(x: Array) -> Array:
    """The log probability above a Laplace value."""
    return np.where(x > 0, -x - np.log(2), np.log1p(-np.exp(np.minimum(x, 0)) / 2))


def survival(x: Array) -> Array:
    """The probability above a Laplace value."""
    return np.exp(log_survival(x))


def from_log_survival(log_above: Array) -> Array:
    """The Laplace value with this log probability above it."""
    with np.errstate(divide="ignore"):
        return np.where(log_above < -np.log(2), -log_above - np.log(2), np.log(-2 * np.expm1(log_above)))


@dataclass(frozen=True)
class Margin:
    """One variable's distribution.

    `body` holds the sorted values at or below the threshold, as ``(y - threshold) / spread``.
    The other fields broadcast against the values that are transformed.
    """

    body: np.ndarray
    threshold: Array
    spread: Array
    sigma: Array
    xi: Array
    p_exceed: Array

    def to_laplace(self, y: Array, middle: bool = False) -> Array:
        """A level, keeping the chance of passing it; or with `middle`, an observation, at its ties' mean rank."""
        scaled = (y - self.threshold) / self.spread
        slack = 1e-9 * np.ptp(self.body)
        rank = np.searchsorted(self.body, scaled + slack)
        if middle:
            rank = (rank + np.searchsorted(self.body, scaled - slack)) / 2
        tail = np.log(self.p_exceed) + gp.logsf(np, (y - self.threshold) / self.sigma, self.xi)
        return from_log_survival(np.where(scaled > 0, tail, np.log1p(-(1 - self.p_exceed) * rank / len(self.body))))

    def from_laplace(self, x: Array) -> Array:
        """The value in the user's units. In the body it is one that was observed."""
        log_above = log_survival(x)
        g = np.log(self.p_exceed) - log_above
        rank = np.clip(-np.expm1(log_above) / (1 - self.p_exceed) * len(self.body), 0, len(self.body) - 1).astype(int)
        return self.threshold + np.where(
            g > 0, self.sigma * standardised(np, g, self.xi), self.spread * self.body[rank]
        )
