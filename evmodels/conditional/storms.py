"""The reduction of rows in time to one row for each storm."""

from typing import Any

import numpy as np
import pandas as pd

from evmodels.errors import InputError
from evmodels.records.clusters import Run, run_steps
from evmodels.records.events import event_peaks
from evmodels.records.record import Record

_FULL_ENOUGH = 0.75  # of the values in a typical window. With fewer, the largest may well have been missed


def storm_rows(given: Record, run: Run) -> tuple[np.ndarray, str]:
    """Which of the given variable's values are the peaks of storms, and a note of it."""
    peaks = event_peaks(given, 1, run)
    if peaks is None:
        return np.ones(len(given), bool), "The rows show no sign of clusters, or run=0, so each was taken as a storm."
    is_peak = peaks.is_peak
    note = f"{len(given)} values of {given.name!r} were reduced to the peaks of {is_peak.sum()} storms, {peaks.apart}."
    return is_peak, note


def largest_nearby(others: pd.DataFrame, timed: Record, rows: np.ndarray, window: Any) -> pd.DataFrame:
    """Each column's largest value within `window` on either side of some `rows` of the input.

    It is NaN where gaps take much of the window. `timed` holds every row that has any value, in time order.
    """
    try:
        reach = run_steps(timed, window)
    except InputError as error:
        raise InputError(str(error).replace("run", "window")) from None
    clock = np.r_[0, timed.steps_between().cumsum()]
    in_order = others.to_numpy()[timed.rows]
    peak_times = pd.Series(clock, timed.rows)[rows].to_numpy()
    starts = np.searchsorted(clock, peak_times - reach)
    ends = np.searchsorted(clock, peak_times + reach, side="right")
    windows = [in_order[start:end] for start, end in zip(starts, ends, strict=True)]
    largest = pd.DataFrame([np.fmax.reduce(values) for values in windows], rows, others.columns)
    counts = pd.DataFrame([np.isfinite(values).sum(axis=0) for values in windows], rows, others.columns)
    typical = counts.where(counts > 0).median()
    return largest.where(counts >= np.floor(_FULL_ENOUGH * typical))
