"""Notices a block year that starts in the middle of the season of the extremes.

Such a year joins the end of one season to the start of the next. If the two parts of a season are independent, as
with many separate storms, its maximum has the right distribution all the same. If they are not, it does not: a
season's one flood leaves some years with two and others with none, and a long drought is counted in two years.
"""

import calendar
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from evmodels.records.record import Record

START_OF_MESSAGE = "The block year starts in the season of the extremes"

_MONTHS = np.arange(1, 13)
_WINDOW = 2.0  # months to either side of the start of a year
_SMOOTHING = 3.0  # months, over which the extremes are counted to find the quietest time
_SEASONAL = 0.002  # the chance of so many more extremes around that start than around the quietest one
_MIN_SPLIT_SEASONS, _MIN_SPLIT_SHARE = 2, 0.08
_NARROW, _NARROW_SHARE = 1.5, 0.75  # a season is narrow if so many months to either side hold this share of extremes
_MAX_HARMLESS_CORRELATION = 0.3


class SplitSeason(NamedTuple):
    """The month in which the year had better start, whether the split `biases` the levels, and that in words."""

    quiet_month: int
    biases: bool
    text: str


def split_season(
    record: Record, rows: np.ndarray, maxima: np.ndarray, sign: float, start_month: int
) -> SplitSeason | None:
    """What years from `start_month` do to the season, if they split it.

    `rows` are the positions of the values that lie in some block, and `maxima` those of the blocks' extremes.
    """
    timeline = record.timeline
    if timeline is None or timeline.sampling == "annual" or timeline.dates.calendar == "years":
        return None
    dates = timeline.dates
    in_year = 1 + 12 * (dates.decimal_year[maxima] % 1)
    distances = np.abs((in_year - _MONTHS[:, None] + 6) % 12 - 6)  # in months, from the start of each month
    quiet_month = int(_MONTHS[np.exp(-((distances / _SMOOTHING) ** 2)).sum(axis=1).argmin()])
    near_start, near_quiet = (int(np.sum(distances[month - 1] < _WINDOW)) for month in (start_month, quiet_month))
    if not near_start or special.bdtr(near_quiet, near_start + near_quiet, 0.5) > _SEASONAL:
        return None

    season = dates.year + (dates.month >= quiet_month)
    n_split = len(maxima) - len(np.unique(season[maxima]))
    if n_split < max(_MIN_SPLIT_SEASONS, _MIN_SPLIT_SHARE * len(maxima)):
        return None
    is_late = (dates.month - quiet_month) % 12 >= (start_month - quiet_month) % 12
    parts = pd.Series(sign * record.values[rows]).groupby([season[rows], is_late[rows]]).max().unstack()
    early, late = parts.fillna(-np.inf).rank().to_numpy().T
    with np.errstate(all="ignore"):
        correlation = np.corrcoef(early, late)[0, 1]
    is_narrow = np.mean(distances[start_month - 1] < _NARROW) >= _NARROW_SHARE
    biases = bool(is_narrow or abs(correlation) > _MAX_HARMLESS_CORRELATION)

    effect = "That biases the levels." if biases else "The parts of a season seem independent, so that matters little."
    text = (
        f"{START_OF_MESSAGE}, in {calendar.month_name[start_month]}: {n_split} seasons gave two of the {len(maxima)} "
        f"annual extremes each. {effect} To start it in the quiet season, pass start_month={quiet_month} to analyze or "
        f"fit_grid, or fit ev.block_maxima(y, start_month={quiet_month}{', minima=True' if sign < 0 else ''})."
    )
    return SplitSeason(quiet_month, biases, text)
