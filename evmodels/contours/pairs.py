"""Two variables at the times that have both, with the years that those rows observed."""

import os
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from evmodels.errors import InputError, TooFewValuesError, warn
from evmodels.records.calendars import holds_dates
from evmodels.records.dating import DatedSeries, table_series
from evmodels.records.pairing import check_overlap
from evmodels.records.reading.pair import read_pair
from evmodels.records.reading.series import REPORT
from evmodels.records.record import Record, record_of
from evmodels.records.times.axis import time_columns
from evmodels.records.values import as_frame, as_series

_FEWEST_ROWS = 100
_COLLINEAR = 0.9999  # one quantity in two units, each rounded, is correlated more than this
_STRAY_DEVIATIONS, _STRAY_STEPS = 0.5, 3
_FILTERED = (
    "The rows seem to have been filtered by their own values. The contour knows nothing of the rows left out, so it "
    "is wrong on their side. Pass the whole record."
)


@dataclass(frozen=True)
class Pair:
    """`values` has a column for each variable, and a row for each value of `record`, which holds their times."""

    values: np.ndarray
    names: tuple[str, ...]
    units: tuple[str | None, ...]
    record: Record
    years: float
    notes: tuple[str, ...]

    def along(self, normal: np.ndarray) -> np.ndarray:
        """Each row's projection. Unlike a product of matrices, this rounds alike on every machine."""
        return self.values[:, 0] * normal[0] + self.values[:, 1] * normal[1]

    def check_spread(self) -> None:
        """Refuse rows that enclose no area, or that are too few to have tails."""
        if len(self.values) < _FEWEST_ROWS:
            raise TooFewValuesError(
                f"Only {len(self.values)} rows have both {self.names[0]!r} and {self.names[1]!r}, and a contour needs "
                f"at least {_FEWEST_ROWS}. Use a longer record, and check that the two share their times."
            )
        for name, column in zip(self.names, self.values.T, strict=True):
            if np.ptp(column) == 0:
                raise InputError(f"{name!r} is constant at {column[0]:g}, so it has no tail. Choose another column.")
        correlation = np.corrcoef(self.values.T)[0, 1]
        if abs(correlation) > _COLLINEAR:
            raise InputError(
                f"{self.names[0]!r} and {self.names[1]!r} are collinear (correlation {correlation:.5f}), so they "
                "enclose no area. Look for a missing-value code in both, or else use ev.analyze on one of them."
            )


def pair_of(data: Any, columns: Any, obs_per_year: float | None, years: float | None, reading: dict[str, Any]) -> Pair:
    """From a table or a file. Rows that lack either value are counted, and are gaps in the record."""
    columns = _checked_columns(columns)
    if isinstance(data, str | os.PathLike):
        data = read_pair(data, columns, **reading)
        columns = list(data)
    elif reading:
        raise InputError(f"There is no option {next(iter(reading))!r} for a table. Check its spelling, or drop it.")
    table = _as_table(data)
    names = _value_columns(table, columns)
    dated = [_dated(table, name, other, data) for name, other in (names, names[::-1])]
    both = dated[0].series.notna().to_numpy() & dated[1].series.notna().to_numpy()
    check_overlap({x.series.name: x.series if x.axis is None else x.series.set_axis(x.axis.index) for x in dated})
    records = [record_of(replace(each, series=each.series.where(both))).at_rate(obs_per_year, years) for each in dated]
    _warn_of_doubts(records)
    observed = [record.years() for record in records]  # either column may show that the rows were filtered
    if observed[0] is None:
        raise InputError(
            f"The {both.sum()} rows have no dates, so their rate is unknown. Pass obs_per_year= or years=."
        )
    record = records[0]
    read = [line for each in dated for line in each.series.attrs.get(REPORT, {}).get("lines", ())]
    joint = f"{len(record)} of {len(table)} rows have both {names[0]!r} and {names[1]!r}."
    return Pair(
        values=np.column_stack([each.series.to_numpy()[record.rows] for each in dated]),
        names=tuple(map(str, names)),
        units=tuple(each.units for each in records),
        record=replace(record, notes=(), cautions=()),
        years=observed[0],
        notes=tuple(dict.fromkeys([*read, joint, *record.notes])),
    )


def _checked_columns(columns: Any) -> list[Any] | None:
    if columns is None:
        return None
    names = list(columns) if np.ndim(columns) else [columns]
    if len(names) != 2 or names[0] == names[1]:
        raise InputError(f"A contour is of two different columns, not {names}. Name two with columns=.")
    return names


def _as_table(data: Any) -> pd.DataFrame:
    if isinstance(data, np.ndarray) and data.ndim == 2:
        return pd.DataFrame(data, columns=[f"x{place + 1}" for place in range(data.shape[1])])
    if isinstance(data, dict):
        indexes = [column.index for column in data.values() if isinstance(column, pd.Series)]
        if len({(holds_dates(index), getattr(index, "tz", None) is None) for index in indexes}) > 1:
            raise InputError(
                "The times of the series cannot be matched: only one has dates, or a time zone. Give both the same "
                "kind of index."
            )
    table = as_frame(data)
    if table.columns.has_duplicates:
        raise InputError(f"The columns {list(table.columns)} repeat a name. Give each its own.")
    return table


def _value_columns(table: pd.DataFrame, columns: list[Any] | None) -> list[Any]:
    """The two that were named, or else the two numeric columns that do not tell the time."""
    if columns is not None:
        by_text = {str(name): name for name in table.columns}
        if absent := [name for name in columns if str(name) not in by_text]:
            raise InputError(f"data has no column {absent[0]!r}. Its columns are {list(table.columns)}.")
        return [by_text[str(name)] for name in columns]
    times = [] if holds_dates(table.index) else time_columns(table)
    others = [name for name in table.columns if name not in times]
    numeric = [name for name in others if table[name].dtype.kind in "iuf"]
    if len(numeric) == 2:
        return numeric
    if len(others) == 2:  # if one holds text, it is refused by name
        return others
    remedy = "Name two with columns=." if len(numeric) > 2 else "For one variable, use ev.analyze."
    raise InputError(f"A contour needs two columns of numbers besides the times, and data has {numeric}. {remedy}")


def _dated(table: pd.DataFrame, name: Any, other: Any, data: Any) -> DatedSeries:
    """One column with its times, and with the units and the account that it brought."""
    series = as_series(table[name], argument=repr(name))
    if isinstance(data, dict | xr.Dataset):  # making a table of these loses their attributes
        series.attrs = dict(getattr(data[name], "attrs", {}))
    return replace(table_series(table.drop(columns=other), name, offers_options=False), series=series)


def _has_stray_zeros(values: np.ndarray) -> bool:
    """Whether the least value is zero, with a gap above it that neither rounding nor the spread explains."""
    least = np.unique(values)[:3]
    if len(least) < 3 or least[0] != 0:
        return False
    return bool(least[1] > max(_STRAY_DEVIATIONS * values.std(), _STRAY_STEPS * (least[2] - least[1])))


def _warn_of_doubts(records: list[Record]) -> None:
    """A doubt about the times is raised once, and one about a column's values names the column."""
    shared = [caution for caution in records[0].cautions if caution in records[1].cautions]
    for caution in shared:
        warn(caution)
    for record in records:
        for caution in record.cautions:
            if caution not in shared:
                warn(f"In {record.name!r}: {caution}")
        if _has_stray_zeros(record.values):
            warn(
                f"{record.name!r} is exactly zero in {(record.values == 0).sum()} rows, far from its other values. "
                "They were used as data, and pull the contour to zero. If they are dropouts, replace them with NaN."
            )
    if any(record.timeline is not None and record.timeline.cut for record in records):
        warn(_FILTERED)
