"""A record with its extremes marked."""

from typing import Any

import numpy as np
import pandas as pd

from evmodels.records.extremes import Extremes
from evmodels.records.record import record_of, threshold_of


def record_table(y: Any, threshold: Any = None, *, minima: bool = False) -> pd.DataFrame:
    """Each valid ``value`` with its ``time`` and ``threshold``, and the flags ``extreme`` and ``after_gap``.

    `y` is a series, or `Extremes`, whose whole source is listed. Time is in decimal years, or in rows.
    """
    record = y.source if isinstance(y, Extremes) else record_of(y)
    threshold = y.threshold if isinstance(y, Extremes) and threshold is None else threshold
    levels = np.nan if threshold is None else threshold_of(record, threshold)
    extreme = record.values < levels if minima else record.values > levels
    if isinstance(y, Extremes):
        extreme = np.isin(np.arange(len(record)), y.positions)
    unclear = record.timeline is not None and record.timeline.sampling == "unclear"
    after_gap = np.r_[False, (np.diff(record.rows) if unclear else record.steps_between()) > 1]
    table = pd.DataFrame(
        {"time": record.times, "value": record.values, "threshold": levels, "extreme": extreme, "after_gap": after_gap}
    )
    table.attrs = {"name": record.name, "units": record.units, "dated": record.timeline is not None}
    return table
