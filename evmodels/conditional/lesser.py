"""The tail of the lesser of two variables, which shows whether they stay large together (Ledford and Tawn, 1996).

On standard exponential margins, the excesses of ``min(X, Y)`` are exponential with a mean ``eta``.
That is 1 under asymptotic dependence, and 1/2 under independence.
"""

from dataclasses import dataclass

import numpy as np

from evmodels.tails import laplace

# With many more rows, a dependence that nears its limit slowly would be mistaken for none.
MOST_ROWS = 250
_FEWEST_ROWS = 10
_TAIL_SHARE = 0.1
_ETAS = (np.arange(500) + 0.5) / 500


def largest_lesser_values(on_laplace: np.ndarray) -> np.ndarray:
    """For each column after the first, the largest values of its minimum with the first, in falling order.

    They are on the exponential scale, with the shape (rows, other variables).
    """
    count = int(np.clip(_TAIL_SHARE * len(on_laplace), _FEWEST_ROWS, MOST_ROWS))
    lesser = np.minimum(on_laplace[:, :1], on_laplace[:, 1:])
    return -laplace.log_survival(np.sort(lesser, axis=0)[::-1][: count + 1])


@dataclass(frozen=True)
class LesserTail:
    """An exponential tail with the mean `eta`, fitted to `count` values above a `threshold`."""

    threshold: float
    count: int
    eta: float

    @classmethod
    def of(cls, largest: np.ndarray) -> "LesserTail | None":
        """From one column of `largest_lesser_values`; None if they are all tied."""
        above = largest[largest > largest[-1]]
        if not len(above):
            return None
        threshold = (above[-1] + largest[-1]) / 2  # for rounded values, the edge of their cell
        return cls(float(threshold), len(above), float(above.mean() - threshold))

    @property
    def asymptotic_weight(self) -> float:
        """The posterior probability of ``eta = 1``, from even odds against ``eta`` uniform below 1."""
        log_ratio = -self.count * (np.log(_ETAS) + self.eta / _ETAS - self.eta)
        return float(1 / (1 + np.exp(log_ratio).mean()))

    def expected_count(self, level: float) -> float:
        """How many rows of a record like this one pass an exponential `level` in both variables."""
        return float(self.count * np.exp(-(level - self.threshold) / min(self.eta, 1)))

    def log_count_error(self, level: float) -> float:
        """The standard error of the logarithm of `expected_count`."""
        return float(np.hypot(1, (level - self.threshold) / self.eta) / np.sqrt(self.count))


def asymptotic_weights(largest: np.ndarray) -> np.ndarray:
    """The weight of asymptotic dependence for each column of `largest_lesser_values`."""
    tails = [LesserTail.of(column) for column in largest.T]
    return np.array([0.5 if tail is None else tail.asymptotic_weight for tail in tails])
