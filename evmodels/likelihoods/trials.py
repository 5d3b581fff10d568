"""How often an observation is of some kind, such as above a threshold, or dry."""

from dataclasses import dataclass, field, replace

import numpy as np

from evmodels.likelihoods.fit_data import ParameterForm


@dataclass(frozen=True)
class Trials:
    """`k` of `n` observations were of the kind.

    Attributes
    ----------
    share, error : float
        A first estimate of the chance, and about its standard error.
    matrix : ndarray
        For a formula: its row for each trial, with those of the kind last.
    """

    n: int
    k: int
    share: float
    error: float
    form: ParameterForm = None
    matrix: np.ndarray = field(default_factory=lambda: np.zeros((0, 0)))

    @classmethod
    def of(cls, n: int, k: int) -> "Trials":
        """With a constant, unknown chance."""
        share = (k + 0.5) / (n + 1)
        return cls(n, k, share, float(np.sqrt(share * (1 - share) / (n + 2))))

    def by_row(self, others: np.ndarray, of_the_kind: np.ndarray) -> "Trials":
        """With the formula's matrix at the trials of either outcome."""
        return replace(self, matrix=np.vstack([others, of_the_kind]))
