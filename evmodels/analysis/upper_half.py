"""Annual maxima with their lower half censored, so that a fit rests on the upper tail.

The GEV ties its upper tail to its lower end point. A few years of almost no flow crowd against that point, and the
fit takes them for a very heavy tail. Flood studies censor such years (England and others, 2019). Each still counts,
as a year that stayed under the level. For minima, all this is mirrored.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from evmodels.likelihoods.fit_data import flipped_bounds
from evmodels.records.extremes import Extremes
from evmodels.records.record import Record

_MIN_UPPER_VALUES = 5
_MIN_DRY_YEARS = 3
_MARGIN = 1.5  # times the return period of the level of censoring


class UpperHalf(NamedTuple):
    """The extremes, censored short of a `level`; and how many are censored there, and how many are not."""

    extremes: Extremes | Record
    level: float
    n_censored: int
    n_upper: int

    @property
    def shortest_period(self) -> float:
        """The level of a shorter period could well fall among the censored values, of which the fit says nothing."""
        return _MARGIN * (self.n_censored + self.n_upper) / self.n_upper


def has_dry_years(maxima: Extremes | Record, sign: float) -> bool:
    """Whether several years had nothing at all, as on a desert stream. No continuous distribution has such a pile."""
    record, rows = _rows_of(maxima)
    lower, upper = flipped_bounds(record, sign)[:, rows]
    n_dry = np.sum((lower == 0) & (upper == 0))
    return bool(sign > 0 and upper.min() == 0 and n_dry >= _MIN_DRY_YEARS)


def upper_half(maxima: Extremes | Record, sign: float) -> UpperHalf | None:
    """Censor what falls short of the median, or None if too few values would remain."""
    record, rows = _rows_of(maxima)
    lower, upper = flipped_bounds(record, sign)
    measured = np.sort(lower[rows][np.isfinite(lower[rows])])
    # Where most years are dry, the level is that of the least one which is not.
    candidates = measured[len(measured) // 2 :]
    candidates = candidates[candidates > measured.min(initial=np.inf)]
    if len(candidates) < _MIN_UPPER_VALUES:
        return None
    level = candidates[0]
    is_low = np.zeros(len(record), bool)
    is_low[rows] = (lower[rows] < level) & (upper[rows] <= level)
    bounds = np.where(is_low, [[-np.inf], [level]], [lower, upper])

    n_censored = int(is_low.sum())
    side = "below" if sign > 0 else "above"
    note = f"{n_censored} of the {len(rows)} extremes were fitted only as lying {side} {sign * level:g}."
    censored = replace(record, bounds=bounds if sign > 0 else -bounds[::-1], notes=(*record.notes, note))
    extremes = replace(maxima, source=censored) if isinstance(maxima, Extremes) else censored
    return UpperHalf(extremes, float(sign * level), n_censored, len(candidates))


def _rows_of(maxima: Extremes | Record) -> tuple[Record, np.ndarray]:
    """The record that holds the maxima, and their places in it."""
    if isinstance(maxima, Extremes):
        return maxima.source, maxima.positions
    return maxima, np.arange(len(maxima))
