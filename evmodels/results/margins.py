"""What a conditional extremes fit keeps of its data and of its margins."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from evmodels.tails.reduced import Array
from evmodels.terms.quantiles import ThresholdRule


@dataclass(frozen=True)
class MarginRules:
    """A margin that follows covariates.

    Its tail starts at the quantile regression `threshold`. Its body is scaled by the distance down
    to the lower quantile regression `body`, and never by less than `least_spread`.
    """

    threshold: ThresholdRule
    body: ThresholdRule
    least_spread: float

    def threshold_and_spread(self, covariates: pd.DataFrame) -> tuple[Array, Array]:
        """Where the tail starts, and the scale of the body, at each row."""
        threshold = self.threshold.levels(covariates)
        return threshold, np.maximum(threshold - self.body.levels(covariates), self.least_spread)


@dataclass(frozen=True)
class MarginRecord:
    """One variable's margin: empirical below a threshold, and a GP above it.

    Attributes
    ----------
    prefix : str
        How the names of the GP's parameters begin.
    body : ndarray
        The sorted, scaled distances of the values below the threshold.
    """

    prefix: str
    threshold: float
    rules: MarginRules | None
    body: np.ndarray

    def threshold_and_spread(self, covariates: pd.DataFrame) -> tuple[Array, Array]:
        """Where the tail starts, and the scale of the body, at each row."""
        if self.rules is None:
            return self.threshold, 1.0
        return self.rules.threshold_and_spread(covariates)


@dataclass(frozen=True)
class ConditionalRecord:
    """The part of a fit's record that only the Heffernan-Tawn model has.

    Attributes
    ----------
    others : tuple of str
        The variables besides the given one.
    given_values, other_values : ndarray
        The fitted rows on the Laplace scale.
    observations : ndarray
        All the rows in the user's units, with the given variable first.
    margins : tuple of MarginRecord
        Empty if the data came on the Laplace scale.
    horizon : float or None
        The Laplace value from which the Keef constraints hold, if they were imposed.
    plain : bool
        Whether predictions take the observed residuals as the whole of their law.
    asymptotic_weights : ndarray or None
        For each other variable, the share of predictions that take ``alpha = 1`` and ``beta = 0``.
    lesser_values : ndarray or None
        The largest values of each other variable's minimum with the given one. The first release kept none.
    """

    others: tuple[str, ...]
    units: dict[str, str | None]
    quantile: float
    laplace_threshold: float
    given_values: np.ndarray
    other_values: np.ndarray
    observations: np.ndarray
    margins: tuple[MarginRecord, ...]
    horizon: float | None
    plain: bool = True
    asymptotic_weights: np.ndarray | None = None
    lesser_values: np.ndarray | None = None
