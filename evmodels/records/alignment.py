"""Which row of a table belongs to which value.

Labelled inputs meet by label, as in pandas, and unlabelled ones by position. A time is a label, whether it
is in the index or in columns. Where the two readings conflict, the input is refused.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from evmodels.errors import InputError, warn
from evmodels.records.times import matching
from evmodels.records.times.axis import TimeAxis, index_axis, table_axis


@dataclass(frozen=True)
class Labels:
    """The rows of `y` as they were passed: its values by their index, whether that is its own, and its times."""

    series: pd.Series
    labelled: bool
    times: pd.Index | None


def matching_rows(y: Labels, table: pd.DataFrame, labelled: bool, name: str) -> np.ndarray:
    """The position in `table` of each row of `y`; -1 where it has none."""
    by_label = rows_by_label(y.series, y.labelled, table, labelled, name)
    by_position = np.arange(len(table)) if len(table) == len(y.series) else None
    times, axis = _times_of(y), None
    if times is not None and (axis := _axis_of(table, labelled)) is not None:
        rows = _rows_in_time(times, axis, by_label, by_position, name)
        if rows is not None:
            return rows
    if by_label is not None:
        return by_label
    if labelled and y.labelled and not _is_default(table.index) and not _is_default(y.series.index):
        raise InputError(
            f"{name} and y have different indexes, or labels that repeat. Give them the same index, or pass plain "
            "arrays of one length to go by position."
        )
    if by_position is None:
        raise InputError(f"{name} has {len(table)} rows and y has {len(y.series)}. Give one row for each value.")
    if labelled and y.labelled and holds_reordered(table, y.series):
        raise InputError(
            f"{name} holds the values of y in another order, and the two share no labels to match rows by. Give "
            f"both the same index, or take y from {name} by the name of its column."
        )
    return by_position


def _times_of(y: Labels) -> pd.Index | None:
    if y.times is None and y.labelled and (guessed := index_axis(y.series.index, guess_years=True)) is not None:
        return guessed.index
    return y.times


def _rows_in_time(
    times: pd.Index, axis: TimeAxis, by_label: np.ndarray | None, by_position: np.ndarray | None, name: str
) -> np.ndarray | None:
    """The rows that the times pair, if the other readings allow it; None if the times do not decide."""
    paired = by_position if by_label is None else by_label
    if paired is not None and (paired >= 0).all() and matching.agree(times, axis.index[paired], axis.water_years):
        return paired
    if (by_rank := matching.year_for_year(times, axis)) is not None:
        return by_rank
    if matching.year_is_in_doubt(times, axis):
        raise InputError(
            f"{name} has a row for each year and y has dates, and it is unclear in which month those years start. "
            f"Give {name} a row for each date of y, or index y by the same years; ev.block_maxima(y, start_month=) "
            "names each year after the one in which it ends."
        )
    by_time = matching.rows_by_time(times, axis.index)
    if by_time is None:
        if by_label is None and by_position is not None and matching.disordered(times, axis.index):
            raise _conflict(name, times, axis)
        return None
    is_own_index = by_label is None and not axis.columns
    if paired is None or is_own_index or (by_time >= 0).all() or np.array_equal(paired, by_time):
        return by_time
    raise _conflict(name, times, axis)


def rows_by_label(
    y: pd.Series, y_labelled: bool, table: pd.DataFrame, labelled: bool, name: str = "data"
) -> np.ndarray | None:
    """The rows that the two indexes pair, with -1 for none; or None if they are not labels of the same things."""
    if not (labelled and y_labelled):
        return None
    index, labels = table.index, y.index
    if index.nlevels > 1 and None not in index.names and set(index.names) == set(labels.names):
        index = index.reorder_levels(labels.names)
    if index.equals(labels):
        return np.arange(len(index))
    if not index.is_unique or index.nlevels != labels.nlevels:
        return None
    try:
        rows = index.get_indexer(labels)
    except (TypeError, ValueError):
        return None
    if not _is_default(labels) and not _is_default(index):
        return rows if np.mean(rows >= 0) >= matching.LEAST_OVERLAP else None
    # Row numbers are labels only if all of them are found, and a fresh index may be no label at all.
    if (rows < 0).any() or (_is_default(labels) and len(index) != len(labels) and _is_default(index)):
        return None
    if len(index) != len(labels):
        return rows
    by_label, by_position = (_holds(table.iloc[order], y) for order in (rows, slice(None)))
    if by_position and not by_label:
        return np.arange(len(index))
    if not labels.is_unique and not by_label:
        raise InputError(
            f"The index of y repeats row numbers of {name}, so its rows could be matched by label or by position. "
            "Pass y.reset_index(drop=True) to go by position."
        )
    if _is_default(labels) and not by_label:
        warn(
            f"The index of {name} holds the row numbers of y in another order, and rows were matched by that index. "
            f"To confirm it, pass {name}.sort_index(); to match by position, pass y as a plain array."
        )
    return rows


def holds_reordered(table: pd.DataFrame, y: pd.Series) -> bool:
    """Whether the table holds the values of `y`, but only in another order, which shows that positions differ."""
    return not _holds(table, y) and _holds(table, y, in_any_order=True)


def _holds(table: pd.DataFrame, y: pd.Series, in_any_order: bool = False) -> bool:
    """Whether a column of the table is `y` itself."""
    arranged = np.sort if in_any_order else np.asarray
    columns = (
        column.to_numpy(dtype=float, na_value=np.nan) for _, column in table.items() if column.dtype.kind in "iuf"
    )
    return any(np.array_equal(arranged(column), arranged(y), equal_nan=True) for column in columns)


def _is_default(index: pd.Index) -> bool:
    """Whether the index only numbers the rows from zero."""
    return index.name is None and index.dtype.kind in "iu" and index.equals(pd.RangeIndex(len(index)))


def _axis_of(table: pd.DataFrame, labelled: bool) -> TimeAxis | None:
    try:
        axis = table_axis(table, "", insist=False)
    except InputError:
        return None
    return axis or (index_axis(table.index, True) if labelled else None)


def _conflict(name: str, times: pd.Index, axis: TimeAxis) -> InputError:
    where: Any = f"its columns {list(axis.columns)}" if axis.columns else "its index"
    return InputError(
        f"The times of {name}, in {where}, are not those of y row by row: y starts at {times[0]} and {name} at "
        f"{axis.index[0]}. Give both the same index to match by label, or pass y as a plain array to go by position."
    )
