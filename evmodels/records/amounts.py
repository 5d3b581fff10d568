"""Doubts about any series that may hold amounts, such as rain, whose size depends on the time that they cover."""

import numpy as np
import pandas as pd

from evmodels.records.accumulations import Clock, running_total
from evmodels.records.calendars import DAY, spoken
from evmodels.records.timeline import Timeline

_MAX_STEPS_PER_VALUE = 20  # a sparser series has too few neighbours to compare
_NEARLY_ZERO = 1e-4  # as a share of the largest value
_MIN_DRY_SHARE = 0.3
_OTHER_STEP = 1.4  # the ratio of two steps that are not the same
_MIN_SHARE_OF_TIME = 0.02


def on_clock(
    values: np.ndarray, rows: np.ndarray, timeline: Timeline | None, stamps: pd.Index
) -> tuple[np.ndarray, Clock] | None:
    """A record's values at every step, with NaN in the gaps; None if it has no regular step."""
    if timeline is None:
        places, clock = rows, Clock()
    elif timeline.sampling == "regular":
        places = np.round((timeline.dates.seconds - timeline.dates.seconds[0]) / timeline.step).astype(np.int64)
        clock = Clock(stamps[rows[0]], timeline.step, len(stamps) <= places[-1])
    else:
        return None
    if places.max() > _MAX_STEPS_PER_VALUE * len(values):
        return None
    spread = np.full(places.max() + 1, np.nan)
    spread[places] = values
    return spread, clock


def amount_cautions(
    values: np.ndarray, rows: np.ndarray, timeline: Timeline | None, stamps: pd.Index
) -> tuple[str, ...]:
    """The extremes of a total may be just what is wanted, so these are no refusals."""
    if timeline is None or timeline.sampling != "regular" or not 0 < timeline.step <= DAY:
        return ()
    nearly_zero = _NEARLY_ZERO * values.max()
    if not np.isfinite(nearly_zero) or values.min() < -nearly_zero:
        return ()
    if np.mean(values <= nearly_zero) >= _MIN_DRY_SHARE and (caution := _change_of_step(timeline)):
        return (caution,)
    regular = on_clock(values, rows, timeline, stamps)
    if regular is None or (total := running_total(regular[0])) is None or not (total.period or total.is_held):
        return ()
    clock = regular[1]
    return (
        f"{total.described(clock)} The levels are those of that total, and not of the amount in "
        f"{clock.span(1)}. {total.remedy(clock)}",
    )


def _change_of_step(timeline: Timeline) -> str | None:
    durations = timeline.durations
    if durations.max() < _OTHER_STEP * durations.min():
        return None
    shares = [_MIN_SHARE_OF_TIME, 1 - _MIN_SHARE_OF_TIME]
    finest, coarsest = np.quantile(durations, shares, weights=durations, method="inverted_cdf")
    if coarsest < _OTHER_STEP * finest:
        return None
    return (
        f"The step changes between {spoken(finest)} and {spoken(coarsest)}, and many values are zero, as with rain. "
        "Amounts over different times do not share a distribution. Bring them to the longer step: for depths, "
        f"`y.resample('{coarsest:.0f}s').sum(min_count=1)`. For rain by duration, use duration_maxima."
    )
