"""A record with its extremes marked."""

from typing import Any

import numpy as np
import pandas as pd

from evmodels.options import checks_flags
from evmodels.records.extremes import Extremes
from evmodels.records.record import record_of, threshold_of


@checks_flags
def record_table(y: Any, threshold: Any = None, *, minima: bool = False) -> pd.DataFrame:
    """The values of a record, with its extremes and its gaps marked.

    Parameters
    ----------
    y : array-like or Extremes
        A series; or the result of `block_maxima` or `cluster_peaks`, whose whole source is shown.
    threshold : float or array-like, optional
        One level, or one for each value. The values of a series that are beyond it count as extreme. Cluster peaks
        bring their own.
    minima : bool
        The extremes of a series are its values below the threshold. `Extremes` know their own side.

    Returns
    -------
    DataFrame
        A row for each valid value, with its ``time``, ``value`` and ``threshold``, whether it is ``extreme``, and
        whether it comes ``after_gap``. Time is in decimal years, or for an undated series in rows.

    See Also
    --------
    plots.record : The same as a plot.

    Examples
    --------
    >>> rain = ev.datasets.rain()["rain"]
    >>> int(ev.plots.record_table(rain, 30)["extreme"].sum())
    152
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
