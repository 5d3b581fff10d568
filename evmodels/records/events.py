"""The peak of every separate event, however small, so that each block can give its r largest."""

from typing import NamedTuple

import numpy as np
from scipy import ndimage

from evmodels.records.clusters import Run, run_steps
from evmodels.records.record import Record
from evmodels.records.storms import storms_of


class EventPeaks(NamedTuple):
    """Which values are peaks, and how far `apart` they are, in words."""

    is_peak: np.ndarray
    apart: str


def event_peaks(record: Record, sign: int, run: Run | None) -> EventPeaks | None:
    """The peaks of events; or None if every value is an event of its own.

    Large events are clusters of exceedances. Below their threshold, a peak is the most extreme value
    within the run on either side (Tawn, 1988).
    """
    storms = storms_of(record, sign, record.years() or 0, None, run)
    if storms.peaks is None:
        return None
    values, clock = sign * record.values, np.r_[0, record.steps_between().cumsum()].astype(int)
    reach = run_steps(record, storms.peaks.run)
    places = np.r_[0, np.minimum(np.diff(clock), reach + 1).cumsum()]  # a long gap need only be out of reach
    ranks = np.zeros(places[-1] + 1, dtype=int)
    ranks[places] = 1 + np.argsort(np.argsort(values, kind="stable"))  # ranks leave one peak among ties
    is_peak = ndimage.maximum_filter1d(ranks, 2 * reach + 1, mode="constant")[places] == ranks[places]
    is_peak &= values <= sign * storms.peaks.threshold
    is_peak[storms.peaks.positions] = True
    steps = "1 step" if reach == 1 else f"{reach} steps"
    return EventPeaks(is_peak, f"more than {steps} apart")
