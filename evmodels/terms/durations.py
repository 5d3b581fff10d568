"""The duration of rain as a covariate."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from evmodels.durations import DURATION, hours_of, label_of
from evmodels.errors import warn
from evmodels.terms.design import Design

_SLACK = 1 + 1e-6  # a duration's name is rounded


@dataclass(frozen=True)
class DurationDesign(Design):
    """Reads durations such as ``"10min"``. Its matrix is one column of hours.

    `shortest` and `longest` are the hours of the durations that were fitted.
    """

    shortest: float
    longest: float

    @classmethod
    def between(cls, shortest: float, longest: float) -> "DurationDesign":
        """The design of a fit to this range of hours."""
        return cls(
            formula=DURATION,
            terms=[],
            names=[DURATION],
            to_user=[[1.0]],
            smooths=[],
            network=None,
            covariates=[DURATION],
            ranges={},
            cyclic=[],
            shortest=float(shortest),
            longest=float(longest),
        )

    def matrix(self, frame: pd.DataFrame) -> np.ndarray:
        """The hours of each row. It warns of any outside the fitted range."""
        codes, labels = pd.factorize(frame[DURATION])
        hours = np.array([hours_of(label) for label in labels])
        self.check_range(hours)
        return hours[codes, None]

    def check_range(self, hours: np.ndarray) -> None:
        """Warn of durations beyond those that were fitted."""
        if len(outside := hours[(hours * _SLACK < self.shortest) | (hours > self.longest * _SLACK)]):
            warn(
                f"The durations {[label_of(length) for length in outside]} lie outside the fitted range of "
                f"{label_of(self.shortest)} to {label_of(self.longest)}. This extrapolates the curve's shape, which "
                "the data cannot check."
            )
