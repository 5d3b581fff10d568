"""Values that are known only within bounds."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from evmodels import arguments
from evmodels.display import Summary
from evmodels.errors import InputError
from evmodels.records.alignment import Labels, matching_rows
from evmodels.records.dating import DatedSeries, dated_series, with_times_of
from evmodels.records.historic import Historic
from evmodels.records.times.axis import table_axis
from evmodels.records.values import as_frame, column_of, is_labelled


@dataclass(frozen=True)
class CensoredSeries:
    """What `censor` returns. Each value lies in ``[lower, upper]``; they are equal where it is exact."""

    series: pd.Series
    lower: np.ndarray
    upper: np.ndarray
    resolution: float | None = None
    historic: Historic | None = None
    notes: tuple[str, ...] = ()
    source: DatedSeries | None = None

    def __len__(self) -> int:
        return len(self.series)

    def dated(self, data: Any, guess_years: bool) -> DatedSeries:
        """The values at the times that `censor` found for them, or else at those of `data`."""
        dated = dated_series(self.series) if self.source is None else replace(self.source, series=self.series)
        return dated if dated.axis is not None else with_times_of(dated, data, guess_years)

    def to_frame(self) -> pd.DataFrame:
        """The values with their bounds."""
        return pd.DataFrame({"value": self.series, "lower": self.lower, "upper": self.upper})

    def _heading(self) -> str:
        bounded = np.isfinite(self.lower) & np.isfinite(self.upper)
        kinds = {
            "exact": bounded & (self.lower == self.upper),
            "within an interval": bounded & (self.lower < self.upper),
            "below a limit": np.isneginf(self.lower) & np.isfinite(self.upper),
            "above a limit": np.isfinite(self.lower) & np.isposinf(self.upper),
        }
        missing = self.series.isna().to_numpy()
        counts = {kind: (chosen & ~missing).sum() for kind, chosen in kinds.items()} | {"missing": missing.sum()}
        listed = ", ".join(f"{count} {kind}" for kind, count in counts.items() if count)
        name = "" if self.series.name is None else f" of {self.series.name}"
        return f"CensoredSeries: {len(self)} values{name} ({listed})"

    def _remarks(self) -> list[str]:
        remarks = list(self.notes)
        if self.resolution is not None:
            remarks.append(f"The values were rounded to steps of {self.resolution:g}.")
        if (historic := self.historic) is not None:
            remarks.append(
                f"Historic period: {historic.years:g} years, with {len(historic.peaks)} measured and "
                f"{historic.unmeasured} unmeasured peaks beyond {historic.level:g}."
            )
        return remarks

    def __repr__(self) -> str:
        return "\n".join([self._heading(), *self._remarks()])

    def _repr_html_(self) -> str:
        return Summary(self._heading(), self.to_frame(), self._remarks()).as_html(abridged=True)


@dataclass(frozen=True)
class CensoredTable:
    """What `censor` returns for several columns. `lower` and `upper` have the labels of the `values`."""

    values: pd.DataFrame | xr.DataArray
    lower: pd.DataFrame | xr.DataArray
    upper: pd.DataFrame | xr.DataArray

    def __repr__(self) -> str:
        n_censored = int((np.asarray(self.lower) < np.asarray(self.upper)).sum())
        return f"CensoredTable: {' by '.join(map(str, self.values.shape))} values, of which {n_censored} are censored"


def parts_of(table: Any) -> tuple[Any, Any, Any]:
    """The values of a table, and their lower and upper bounds, whether or not it is censored."""
    return (table.values, table.lower, table.upper) if isinstance(table, CensoredTable) else (table, table, table)


def censor(
    y: Any,
    *,
    data: Any = None,
    below: Any = None,
    above: Any = None,
    lower: Any = None,
    upper: Any = None,
    resolution: float | None = None,
) -> Any:
    """Mark values that are known only within bounds, for `analyze`, the models and the classical fits.

    Parameters
    ----------
    y : array-like or str
        The recorded values. Or a table of them, for the models of the r largest, of several sites or of several
        durations. The flags and bounds are then tables like it.
    data : DataFrame, optional
        Where to find any argument that is given as a column name.
    below, above : booleans
        True where the real value lies below, or above, the recorded one: under a gauge's
        limit, say, or a loss capped by its policy.
    lower, upper : array-like
        Bounds for values that lie in an interval; NaN elsewhere. One may be infinite.
    resolution : float
        The step to which all other values were rounded.

    Returns
    -------
    CensoredSeries or CensoredTable
        Pass it in place of `y`. A series' ``to_frame()`` has the columns ``value``, ``lower`` and ``upper``. The bounds
        are equal where a value is exact.

    See Also
    --------
    usgs_censoring : Takes the bounds from the codes of a peak file.
    Historic : For the years before the record.

    Examples
    --------
    >>> ev.censor([3.0, 5.0, 9.0], above=[False, False, True], resolution=1).to_frame()
       value  lower  upper
    0    3.0    2.5    3.5
    1    5.0    4.5    5.5
    2    9.0    9.0    inf
    """
    marks = {"below": below, "above": above, "lower": lower, "upper": upper}
    if (table := _as_table(y)) is not None:
        cells = {name: _cells(name, mark, table) for name, mark in marks.items() if mark is not None}
        flat = _bounded(np.asarray(table, dtype=float).ravel(), resolution, **cells)
        return CensoredTable(*(_like(table, column.reshape(table.shape)) for column in flat))
    source = dated_series(y, data)
    columns = {name: _aligned(name, mark, data, source) for name, mark in marks.items() if mark is not None}
    series = source.series.copy()
    series[:], low, high = _bounded(source.series.to_numpy(), resolution, **columns)
    return CensoredSeries(series, low, high, resolution, source=source)


def _bounded(
    values: np.ndarray, resolution: Any, below: Any = None, above: Any = None, lower: Any = None, upper: Any = None
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """A number that stands for each value, and its bounds."""
    half = 0.0 if resolution is None else arguments.number("resolution", resolution, 0) / 2
    is_below, is_above = _flags("below", below, len(values)), _flags("above", above, len(values))
    if (is_below & is_above).any():
        raise InputError(f"Value {np.argmax(is_below & is_above)} is marked both below and above. Mark it one way.")
    low = np.select([is_below, is_above], [-np.inf, values], values - half)
    high = np.select([is_below, is_above], [values, np.inf], values + half)
    if (lower is None) != (upper is None):
        raise InputError("lower and upper go together. Pass both, with an infinity for an open end.")
    if lower is not None:
        least, most = lower.astype(float), upper.astype(float)
        given = ~(np.isnan(least) & np.isnan(most))
        wrong = given & (~(least <= most) | (np.isinf(least) & np.isinf(most)))
        if wrong.any():
            row = int(wrong.argmax())
            raise InputError(
                f"The bounds of value {row} are ({least[row]:g}, {most[row]:g}). Give lower <= upper with at least "
                "one finite, or NaN for both."
            )
        low, high = np.where(given, least, low), np.where(given, most, high)
        ends = np.where(np.isinf(least), most, least), np.where(np.isinf(most), least, most)
        values = np.where(given, (ends[0] + ends[1]) / 2, values)
    return values, low, high


def _as_table(y: Any) -> pd.DataFrame | xr.DataArray | None:
    """`y`, if it has several columns of values."""
    if isinstance(y, xr.DataArray):
        return y if y.ndim == 2 and min(y.shape) > 1 else None
    if not isinstance(y, pd.DataFrame):
        return pd.DataFrame(y) if isinstance(y, np.ndarray) and y.ndim == 2 and min(y.shape) > 1 else None
    axis = table_axis(y, None, insist=False)
    times = [] if axis is None else [name for name in y.columns if name in axis.columns]
    numeric = y.drop(columns=times).select_dtypes("number").columns
    if len(numeric) < 2:
        return None
    if others := [name for name in y.columns if name not in numeric]:
        raise InputError(f"The column {others[0]!r} holds no values to censor. Make it the index, or drop it.")
    return y


def _cells(name: str, mark: Any, table: pd.DataFrame | xr.DataArray) -> np.ndarray:
    """One number or flag for each cell, by label if both have labels."""
    try:
        if isinstance(mark, xr.DataArray) and isinstance(table, xr.DataArray):
            mark = mark.sel({dim: table[dim] for dim in mark.indexes}).broadcast_like(table).transpose(*table.dims)
        elif isinstance(mark, pd.DataFrame) and isinstance(table, pd.DataFrame):
            mark = mark[table.columns] if mark.index.equals(table.index) else mark.loc[table.index, table.columns]
        cells = np.asarray(mark)
    except (KeyError, ValueError):
        raise InputError(f"{name} lacks some of the labels of y. Give it a cell for each value.") from None
    if cells.shape != table.shape or cells.dtype.kind not in "biuf":
        raise InputError(f"{name} must hold a number or flag for each cell of y, whose shape is {table.shape}.")
    return cells.ravel()


def _like(table: pd.DataFrame | xr.DataArray, cells: np.ndarray) -> pd.DataFrame | xr.DataArray:
    if isinstance(table, xr.DataArray):
        return table.copy(data=cells)
    like = pd.DataFrame(cells, table.index, table.columns)
    like.attrs = table.attrs
    return like


def _aligned(name: str, column: Any, data: Any, y: DatedSeries) -> np.ndarray:
    """One number or flag for each value, by label if both have labels."""
    table = as_frame(data) if isinstance(column, str) and data is not None else None
    labelled = is_labelled(data if isinstance(column, str) else column)
    column = column_of(data, column, name) if isinstance(column, str) else column
    if labelled and np.ndim(column) == 1:
        column = column if isinstance(column, pd.Series) else column.to_series()
        labels = Labels(y.series, y.labelled, y.axis and y.axis.index)
        rows = matching_rows(labels, column.to_frame() if table is None else table, True, name)
        if (rows < 0).any():
            raise InputError(f"{name} lacks {(rows < 0).sum()} of the labels of y. Give it one row for each value.")
        column = column.iloc[rows]
    array = np.asarray(column)
    if array.shape != (len(y.series),) or array.dtype.kind not in "biuf":
        raise InputError(
            f"{name} must hold one number or flag for each of the {len(y.series)} values, not {array.dtype} of shape "
            f"{array.shape}."
        )
    return array


def _flags(name: str, given: np.ndarray | None, n_values: int) -> np.ndarray:
    flags = np.zeros(n_values) if given is None else given
    if not np.isin(flags, (0, 1)).all():
        raise InputError(f"{name} must hold True or False for each value. For a limit, pass a test such as y >= limit.")
    return flags.astype(bool)
