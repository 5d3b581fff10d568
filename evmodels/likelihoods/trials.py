"""How often an observation is of some kind, such as above a threshold, or dry."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from evmodels.likelihoods.fit_data import ParameterForm


@dataclass(frozen=True)
class Trials:
    """`k` of `n` observations were of the kind.

    Attributes
    ----------
    share, error : float
        A first estimate of the chance, and about its standard error.
    frame, passed
        For a formula: the covariates of each trial, and whether it was of the kind.
    """

    n: int
    k: int
    share: float
    error: float
    form: ParameterForm = None
    frame: pd.DataFrame | None = None
    passed: np.ndarray = field(default_factory=lambda: np.zeros(0, bool))

    @classmethod
    def of(cls, n: int, k: int) -> "Trials":
        """With a constant, unknown chance."""
        share = (k + 0.5) / (n + 1)
        return cls(n, k, share, float(np.sqrt(share * (1 - share) / (n + 2))))
