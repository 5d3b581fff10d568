"""What a result keeps of the series behind its extremes, for the checks of its assumptions."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class SeriesSummary:
    """A part that the series cannot supply is None.

    Attributes
    ----------
    steps : ndarray or None
        For exceedances: the steps observed before each, followed by those of the whole series.
    declustered : bool
        Whether the exceedances are the peaks of separate events.
    capped : bool
        Whether the user marked some extremes as known only to pass their recorded value.
    month_coverage : ndarray or None
        The time observed in each calendar month, over what the years counted would hold. NaN is out of season.
    month_extremes : ndarray or None
        How many of the most extreme values fell in each calendar month.
    annual_maxima : ndarray or None
        For a threshold model: the most extreme value of each well-observed year.
    """

    steps: np.ndarray | None = None
    declustered: bool = False
    capped: bool = False
    month_coverage: np.ndarray | None = None
    month_extremes: np.ndarray | None = None
    annual_maxima: np.ndarray | None = None
