"""Rows that share a time: the same times of several sites or runs, or separate events."""

import re
from typing import Any

import numpy as np
import pandas as pd

from evmodels.records.calendars import Dates
from evmodels.records.steps import commonest
from evmodels.records.timeline import MOST_REPEATS, is_annual

_SERIES_NAME = re.compile(r"(?i)member|ensemble|reali[sz]ation|^run|site|station|gauge|model|location|scenario")
_WITHIN_YEAR_NAME = re.compile(r"(?i)season|quarter|month|week|day|hour|time|step|rank|order|event|storm|period")
_MOST_UNNAMED_SERIES = 100  # more labels than this, under a name that says nothing, may count the days
_PARTS_OF_A_YEAR = (4, 12, 52, 53)  # and so many may be its seasons, months or weeks
_MOST_SHARING = 0.1  # of annual values that share a year with another; among events at random, over a third do
_LEAST_FILLED = 0.7  # of the years of each series
_FEWEST_IN_A_SERIES = 3
_STEADY_COUNT = 0.4  # the variance of the change in a count, over its value for events at random


def annual_series_column(table: pd.DataFrame, dates: Dates) -> Any:
    """The column whose labels split the rows into several series of one value a year; or None."""
    if table.empty or is_annual(dates[np.argsort(dates.seconds, kind="stable")]):
        return None
    years = np.ptp(dates.year) + 1
    for name, codes in _label_columns(table):
        n_series = codes.max() + 1
        is_named = bool(_SERIES_NAME.search(str(name)))
        if not is_named and (n_series > _MOST_UNNAMED_SERIES or n_series in _PARTS_OF_A_YEAR):
            continue
        if n_series * (years + 1) < (1 - _MOST_SHARING) * len(codes):
            continue
        # Events at random can fall one in a year by chance, but not in nearly every year of the span.
        spans = pd.Series(dates.year).groupby(codes).agg(np.ptp) + 1
        sharing = min(pd.Index(codes * (years + 2) + year).duplicated().mean() for year in _year_numbers(dates))
        if len(codes) > _LEAST_FILLED * spans.sum() and sharing <= _MOST_SHARING:
            return name
    return None


def as_many_each_year(dates: Dates) -> bool:
    """Whether nearly every year holds the same number of values, for some month in which the year starts."""
    counts = (np.bincount(year) for year in _year_numbers(dates))
    return any(np.bincount(count[count > 0]).max() >= 0.8 * (count > 0).sum() for count in counts)


def _year_numbers(dates: Dates) -> list[np.ndarray]:
    """The year of each date from zero, for each month in which years could start."""
    return [dates.year - dates.year.min() + (dates.month >= start) for start in range(2, 14)]


def series_column(table: pd.DataFrame, dates: Dates) -> Any:
    """The column whose labels tell apart the rows that share a time; or None."""
    for name, codes in _label_columns(table):
        if pd.DataFrame({"label": codes, "time": dates.seconds}).duplicated().mean() <= MOST_REPEATS:
            return name
    return None


def _label_columns(table: pd.DataFrame) -> list[tuple[Any, np.ndarray]]:
    """The columns that could name a site or a run, with a code for each row. Those named so come first."""
    candidates = []
    for name, column in table.items():
        is_named = bool(_SERIES_NAME.search(str(name)))
        if not is_named and (column.dtype.kind == "f" or _WITHIN_YEAR_NAME.search(str(name))):
            continue
        try:
            codes = pd.factorize(column, use_na_sentinel=False)[0]
        except TypeError:  # cells that hold lists
            continue
        if 1 <= codes.max() < len(codes) / _FEWEST_IN_A_SERIES:
            candidates.append((not is_named, name, codes))
    return [(name, codes) for _, name, codes in sorted(candidates, key=lambda entry: entry[0])]


def are_parallel(dates: Dates) -> bool:
    """Whether sorted times repeat as those of several regular series do: about as often from step to step."""
    spacing = np.diff(dates.seconds)
    if not (spacing > 0).any() or np.mean(spacing == 0) <= MOST_REPEATS or dates.calendar == "years":
        return False
    step, share = commonest(spacing)
    if share < 0.5:
        return False
    slots = np.r_[0, np.minimum(np.round(spacing / step), 3).cumsum()].astype(int)  # a long gap is one change
    counts = np.bincount(slots)
    counts = counts[counts > 0] if _same_count(counts) else counts
    return bool(np.mean(np.diff(counts) ** 2) < _STEADY_COUNT * 2 * counts.mean())


def _same_count(counts: np.ndarray) -> bool:
    """Whether nearly every time that occurs does so equally often, whatever pauses lie between."""
    return bool(np.bincount(counts[counts > 0]).max() > 0.8 * (counts > 0).sum() and np.median(counts[counts > 0]) > 1)
