"""Which row of a table belongs to which value.

Labelled inputs meet by label, as in pandas, and unlabelled ones by position. A time is a label, whether it
is in the index or in columns. Where the two readings conflict, the input is refused.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from evmodels.errors import InputError, warn
from evmodels.records.calendars import dates_of
from evmodels.records.times.axis import TimeAxis, index_axis, table_axis

_LEAST_OVERLAP = 0.5  # labels that agree less than this are of different things


@dataclass(frozen=True)
class Labels:
    """The rows of `y` as they were passed: its values by their index, whether that is its own, and its times."""

    series: pd.Series
    labelled: bool
    times: pd.Index | None


def matching_rows(y: Labels, table: pd.DataFrame, labelled: bool, name: str) -> np.ndarray:
    """The position in `table` of each row of `y`; -1 where it has none."""
    rows = rows_by_label(y.series, y.labelled, table, labelled, name)
    times = y.times
    if times is None and y.labelled and (guessed := index_axis(y.series.index, True)) is not None:
        times = guessed.index
    axis = None if times is None else _axis_of(table, labelled)
    if times is not None and axis is not None:
        same_rows = np.arange(len(table)) if rows is None and len(table) == len(times) else rows
        if same_rows is not None and (same_rows >= 0).all() and _agree(times, axis.index[same_rows]):
            return same_rows
        if (by_time := _rows_by_time(times, axis.index)) is not None:
            if rows is None and same_rows is not None and not axis.columns or (by_time >= 0).all() or same_rows is None:
                return by_time
            if rows is None or not np.array_equal(rows, by_time):
                raise _conflict(name, times, axis)
        elif same_rows is not None and _disordered(times, axis.index[same_rows]) and rows is None:
            raise _conflict(name, times, axis)
    if rows is not None:
        return rows
    if labelled and y.labelled and not _is_default(table.index) and not _is_default(y.series.index):
        raise InputError(
            f"{name} and y have different indexes, or labels that repeat. Give them the same index, or pass plain "
            "arrays to go by position."
        )
    if len(table) != len(y.series):
        raise InputError(f"{name} has {len(table)} rows and y has {len(y.series)}. Give one row for each value.")
    return np.arange(len(table))


def rows_by_label(
    y: pd.Series, y_labelled: bool, table: pd.DataFrame, labelled: bool, name: str = "data"
) -> np.ndarray | None:
    """The rows that the two indexes pair, with -1 for none; or None if they are not labels of the same things."""
    if not (labelled and y_labelled):
        return None
    index, labels = table.index, y.index
    if index.equals(labels):
        return np.arange(len(index))
    if not index.is_unique or index.nlevels != labels.nlevels:
        return None
    try:
        rows = index.get_indexer(labels)
    except (TypeError, ValueError):
        return None
    if not _is_default(labels) and not _is_default(index):
        return rows if np.mean(rows >= 0) >= _LEAST_OVERLAP else None
    # Row numbers are labels only if all of them are found, and a fresh index may be no label at all.
    if (rows < 0).any() or (_is_default(labels) and len(index) != len(labels) and _is_default(index)):
        return None
    if len(index) != len(labels):
        return rows
    by_label, by_position = (_holds(table.iloc[order], y) for order in (rows, slice(None)))
    if by_position and not by_label:
        return np.arange(len(index))
    if _is_default(labels) and not by_label:
        warn(
            f"The index of {name} holds the row numbers of y in another order, and rows were matched by that index. "
            f"To confirm it, pass {name}.sort_index(); to match by position, pass y as a plain array."
        )
    return rows


def _holds(table: pd.DataFrame, y: pd.Series) -> bool:
    """Whether a column of the table is `y` itself, in this order."""
    columns = (column for _, column in table.items() if column.dtype.kind in "iuf")
    return any(np.array_equal(column.to_numpy(dtype=float, na_value=np.nan), y, equal_nan=True) for column in columns)


def _is_default(index: pd.Index) -> bool:
    """Whether the index only numbers the rows from zero."""
    return index.name is None and index.dtype.kind in "iu" and index.equals(pd.RangeIndex(len(index)))


def _axis_of(table: pd.DataFrame, labelled: bool) -> TimeAxis | None:
    try:
        axis = table_axis(table, "", insist=False)
    except InputError:
        return None
    return axis or (index_axis(table.index, True) if labelled else None)


def _is_years(times: pd.Index) -> bool:
    return times.dtype.kind in "iuf"


def _numbers(times: pd.Index, by_year: bool) -> np.ndarray:
    """Whole years or elapsed seconds, with NaN for a row that has no time."""
    numbers, known = np.full(len(times), np.nan), np.asarray(times.notna())
    if known.any():
        dates = dates_of(times[known])
        numbers[known] = dates.year if by_year else dates.seconds
    return numbers


def _comparable(first: pd.Index, second: pd.Index) -> tuple[np.ndarray, np.ndarray]:
    """Both on one scale. A time without a zone is on the other's wall clock."""
    if (getattr(first, "tz", None) is None) != (getattr(second, "tz", None) is None):
        first, second = (times.tz_localize(None) if hasattr(times, "tz") else times for times in (first, second))
    by_year = _is_years(first) or _is_years(second)
    return _numbers(first, by_year), _numbers(second, by_year)


def _agree(own: pd.Index, other: pd.Index) -> bool:
    """Whether rows that are paired have the same times. A date may lie in a water year of another number."""
    first, second = _comparable(own, other)
    apart = (first - second)[~np.isnan(first - second)]
    if _is_years(own) != _is_years(other) and len(apart):
        in_step = not _disordered(own, other)
        return bool(np.abs(apart).max() <= 1 and np.ptp(apart) <= 1 and in_step and not _shifted(own, other, apart))
    return bool(np.all(apart == 0))


def _shifted(own: pd.Index, other: pd.Index, apart: np.ndarray) -> bool:
    """Whether every date is a year off, although all are the first of January and so in no doubt of their year."""
    dates = other if _is_years(own) else own
    return bool(np.all(apart != 0) and np.all(dates_of(dates.dropna()).day < 1))


def _disordered(own: pd.Index, other: pd.Index) -> bool:
    """Whether the other times ever run backwards as one's own run forwards."""
    first, second = _numbers(own, _is_years(own)), _numbers(other, _is_years(other))
    known = ~np.isnan(first + second)
    return bool((np.diff(second[known][np.lexsort((second[known], first[known]))]) < 0).any())


def _rows_by_time(own: pd.Index, other: pd.Index) -> np.ndarray | None:
    """The row of each time, where the table has one row for each; a yearly table serves every date of its year."""
    first, second = _comparable(own, other)
    dated = np.flatnonzero(~np.isnan(second))
    keys = pd.Index(second[dated])
    if not keys.is_unique or not len(keys):
        return None
    places = keys.get_indexer(pd.Index(first))
    return np.where(places >= 0, dated[places], -1) if np.mean(places >= 0) >= _LEAST_OVERLAP else None


def _conflict(name: str, times: pd.Index, axis: TimeAxis) -> InputError:
    where: Any = f"its columns {list(axis.columns)}" if axis.columns else "its index"
    return InputError(
        f"The times of {name}, in {where}, are not those of y row by row: y starts at {times[0]} and {name} at "
        f"{axis.index[0]}. Give both the same index to match by label, or pass y as a plain array to go by position."
    )
