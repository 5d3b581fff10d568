"""The times between exceedances, in a record that may have gaps or several segments."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from evmodels import arguments
from evmodels.errors import InputError, TooFewValuesError
from evmodels.records.clusters import Run, run_steps
from evmodels.records.extremes import Extremes
from evmodels.records.outages import filled, longest_short_gap, observed_clock
from evmodels.records.record import Record, exact_record
from evmodels.records.times.axis import time_columns
from evmodels.records.values import as_series
from evmodels.tails.kgaps import Gaps

_RARE_GAPS = 0.03  # the share of a record within a run of its gaps, below which cutting at each biases theta by 1%


@dataclass(frozen=True)
class Segments(Record):
    """Separate stretches of one series, laid end to end. Each but the first starts at a row in `joins`."""

    joins: tuple[int, ...] = ()


def _n_value_columns(table: pd.DataFrame | np.ndarray) -> int:
    times = time_columns(table) if isinstance(table, pd.DataFrame) else []
    return len([name for name in pd.DataFrame(table).columns if name not in times])


def segmented_record(y: Any, data: Any = None) -> Record:
    """A record from one series, from a list of segments, or from a table with a segment in each column."""
    if isinstance(y, Extremes):
        return y.source
    if isinstance(y, list | tuple) and len(y) and all(np.ndim(part) == 1 for part in y):
        parts = list(y)
    elif isinstance(y, pd.DataFrame | np.ndarray) and y.ndim == 2 and _n_value_columns(y) > 1:
        parts = [
            column for _, column in pd.DataFrame(y).drop(columns=time_columns(pd.DataFrame(y)), errors="ignore").items()
        ]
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
    joins = tuple(np.cumsum([len(piece) for piece in pieces[:-1]]))
    return replace(Segments(**vars(record)), n_missing=n_missing, notes=(note,), joins=joins)


@dataclass(frozen=True)
class Waits:
    """Every wait for an exceedance: from `start` to `end`, in steps along the segments laid end to end.

    `open_ends` counts the ends of a wait that are a segment's and no exceedance. With any,
    its `length` is a lower bound.
    """

    start: np.ndarray
    end: np.ndarray
    open_ends: np.ndarray
    rate: float
    exceedances: np.ndarray

    @property
    def n_exceedances(self) -> int:
        """The exceedances, with those that short gaps are taken to hide."""
        return len(self.exceedances)

    @property
    def censored(self) -> np.ndarray:
        """Whether the end of a segment cuts each wait short."""
        return self.open_ends > 0

    @property
    def length(self) -> np.ndarray:
        """The waits, in steps."""
        return self.end - self.start

    def gaps(self, run: int, censored_ends: bool = True) -> Gaps:
        """The K-gaps. A censored wait within the run says nothing, and stays as an empty term."""
        size = np.maximum(self.length - run, 0) * (censored_ends | ~self.censored)
        positive = size > 0
        return Gaps((~positive & ~self.censored).astype(float), positive * (2.0 - self.open_ends), self.rate * size)


def _cuts(record: Record, run: int) -> tuple[np.ndarray, bool]:
    """Whether a segment ends after each value but the last, and whether segments without an exceedance count.

    Segments that the user lists, if they have few gaps, are treated as in Attalides (2015): every
    gap ends one, and those without an exceedance are left out.
    """
    missing = record.missing_between()
    cuts = missing > longest_short_gap(run)
    if not isinstance(record, Segments):
        return cuts, True
    joins = np.diff(np.searchsorted(record.joins, record.rows, "right")) > 0
    if ((missing > 0) & ~joins).sum() * run < _RARE_GAPS * len(record):
        return missing > 0, False
    return cuts | joins, True


def waits_of(record: Record, threshold: Any, sign: float, run: int) -> Waits:
    """The waits between exceedances. A gap that is short beside the `run` is filled, and a long one ends a segment."""
    exceeds, clock = sign * record.values > sign * threshold, observed_clock(record)
    if not 2 <= exceeds.sum() <= clock[-1]:
        raise TooFewValuesError(
            f"The threshold leaves {exceeds.sum()} exceedances, and the extremal index needs at least 2 with some "
            f"values below: {record.extent()}. Choose a threshold within that range."
        )
    cuts, count_empty = _cuts(record, run)
    short_gaps = np.where(cuts, 0, record.missing_between()).astype(int)
    clock = clock + np.r_[0, short_gaps.cumsum()]
    at = clock[exceeds]
    if short_gaps.any():
        exceeding, missing = np.zeros((2, clock[-1] + 1), dtype=bool)
        exceeding[at] = True
        within_gap = np.arange(short_gaps.sum()) - np.repeat(short_gaps.cumsum() - short_gaps, short_gaps)
        missing[np.repeat(clock[:-1] + 1, short_gaps) + within_gap] = True
        at = np.flatnonzero(filled(exceeding, missing, run))

    firsts, lasts = clock[np.r_[True, cuts]], clock[np.r_[cuts, True]]
    # Each segment's waits run from its first step, through its exceedances, to its last.
    start, end = np.r_[firsts, at], np.r_[at, lasts]
    by_start, by_end = np.argsort(start, kind="stable"), np.argsort(end, kind="stable")
    open_ends = (by_start < len(firsts)).astype(int) + (by_end >= len(at))
    kept = count_empty | (open_ends < 2)
    return Waits(start[by_start][kept], end[by_end][kept], open_ends[kept], len(at) / (clock[-1] + 1), at)


def gaps_of(record: Record, threshold: Any, run: Run, censored_ends: bool = True, sign: float = 1) -> Gaps:
    """The informative K-gaps of a record."""
    steps = arguments.count("run", run_steps(record, run))
    gaps = waits_of(record, threshold, sign, steps).gaps(steps, censored_ends)
    gaps = gaps.informative()
    if not (gaps.zero + gaps.power).any():
        raise InputError("No two exceedances share a segment, so there is no gap. Choose a less extreme threshold.")
    return gaps
