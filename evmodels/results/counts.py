"""How many events came in each year, or each month, and what they could have come from."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

COLUMNS = ("year", "count", "duration", "exposure", "floor", "of_extreme")


@dataclass(frozen=True)
class Counts:
    """A row for each period that was watched.

    Attributes
    ----------
    duration : ndarray
        In years.
    exposure : ndarray
        As a share of the last year's.
    floor : ndarray
        How far beyond the threshold an event had to be, to be listed.
    of_extreme : ndarray
        The row of each fitted extreme.
    of_exceedances : bool
        Whether the exceedances were counted, or else all the listed events.
    """

    year: np.ndarray
    count: np.ndarray
    duration: np.ndarray
    exposure: np.ndarray
    floor: np.ndarray
    of_extreme: np.ndarray
    columns: dict[str, np.ndarray] = field(default_factory=dict)
    of_exceedances: bool = True

    @property
    def covariates(self) -> pd.DataFrame:
        """Those that the expected count depends on."""
        return pd.DataFrame(self.columns, pd.RangeIndex(len(self.count)))

    @property
    def time(self) -> np.ndarray:
        """The years at the last year's exposure that each row is worth."""
        return self.duration * self.exposure
