"""The times between exceedances, in a record that may have gaps or several segments."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from evmodels import arguments
from evmodels.errors import InputError
from evmodels.records.clusters import run_steps
from evmodels.records.extremes import Extremes
from evmodels.records.record import Record, exact_record
from evmodels.records.values import as_series
from evmodels.tails.kgaps import Gaps


def segmented_record(y: Any, data: Any = None) -> Record:
    """A record from one series, from a list of segments, or from a table with a segment in each column."""
    if isinstance(y, Extremes):
        return y.source
    if isinstance(y, list | tuple) and len(y) and all(np.ndim(part) == 1 for part in y):
        parts = list(y)
    elif isinstance(y, pd.DataFrame | np.ndarray) and y.ndim == 2 and y.shape[1] > 1:
        parts = [column for _, column in pd.DataFrame(y).items()]
    else:
        return exact_record(y, data)
    pieces = []
    for part in parts:
        series = as_series(part)
        if series.notna().any():
            own = exact_record(series)
            spaced = np.full(int(own.steps_between().sum()) + 2, np.nan)  # the last NaN ends the segment
            spaced[np.r_[0, own.steps_between().cumsum()].astype(int)] = own.values
            pieces.append(spaced)
    record = exact_record(np.concatenate(pieces or [np.full(1, np.nan)]))
    n_missing = sum(map(len, parts)) - len(record)
    note = f"The series has {len(parts)} segments; {n_missing} values are missing and were left out."
    return replace(record, n_missing=n_missing, notes=(note,))


@dataclass(frozen=True)
class Waits:
    """Every wait for an exceedance: from `start` to `end`, as positions in the record.

    A wait at either end of a segment is `censored`, and its `length` is a lower bound.
    """

    start: np.ndarray
    end: np.ndarray
    censored: np.ndarray
    rate: float
    n_exceedances: int

    @property
    def length(self) -> np.ndarray:
        """The waits, in steps."""
        return self.end - self.start

    def gaps(self, run: int, censored_ends: bool = True) -> Gaps:
        """The K-gaps. A censored wait within the run says nothing, and stays as an empty term."""
        size = np.maximum(self.length - run, 0) * (censored_ends | ~self.censored)
        positive = size > 0
        return Gaps(
            (~positive & ~self.censored).astype(float), positive * np.where(self.censored, 1.0, 2.0), self.rate * size
        )


def waits_of(record: Record, threshold: Any, sign: float = 1) -> Waits:
    """The waits between exceedances. A missing stretch ends a segment."""
    exceeds = sign * record.values > sign * threshold
    segment = np.r_[0, (record.steps_between() > 1).cumsum()]
    at = np.flatnonzero(exceeds)
    if len(at) < 2 or exceeds.all():
        raise InputError(
            f"The threshold leaves {len(at)} exceedances, and the extremal index needs at least 2 with some values "
            f"below: {record.extent()}. Choose a threshold within that range."
        )
    same = np.diff(segment[at]) == 0
    first, last = at[np.r_[True, ~same]], at[np.r_[~same, True]]
    start = np.r_[at[:-1][same], np.searchsorted(segment, segment[first]), last]
    end = np.r_[at[1:][same], first, np.searchsorted(segment, segment[last], "right") - 1]
    order = np.lexsort((end, start))
    return Waits(start[order], end[order], (np.arange(len(start)) >= same.sum())[order], exceeds.mean(), len(at))


def gaps_of(record: Record, threshold: Any, run: Any, censored_ends: bool = True, sign: float = 1) -> Gaps:
    """The informative K-gaps of a record."""
    gaps = waits_of(record, threshold, sign).gaps(arguments.count("run", run_steps(record, run)), censored_ends)
    gaps = gaps.informative()
    if not len(gaps):
        raise InputError("No two exceedances share a segment, so there is no gap. Lower the threshold.")
    return gaps
