"""The covariates that belong to a record's values."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from evmodels.errors import InputError
from evmodels.records.calendars import dates_of, holds_dates
from evmodels.records.record import Record, rows_of
from evmodels.records.times.axis import index_axis
from evmodels.records.values import as_frame, is_labelled

_MAX_LABELS, _MAX_MARKS = 50, 30
_FIRST_ROWS = 1000  # enough to turn most free text away, without reading it all


def pick_columns(frame: pd.DataFrame, names: Sequence[str]) -> pd.DataFrame:
    """Those of `names` that are columns or the index, with dates as decimal years."""
    columns = {}
    for name in names:
        if name in frame.columns or name in frame.index.names:
            column = pd.Index(frame[name] if name in frame.columns else frame.index.get_level_values(name))
            if holds_dates(column) and (axis := index_axis(column.dropna())) is not None:
                years = np.full(len(column), np.nan)
                years[column.notna()] = dates_of(axis.index).decimal_year
                column = pd.Index(years)
            columns[name] = column.array
    return pd.DataFrame(columns, index=pd.RangeIndex(len(frame)))


def with_covariates(
    record: Record, data: Any, names: Sequence[str], block_years: np.ndarray | None = None
) -> tuple[Record, pd.DataFrame]:
    """The record and its covariates, less the rows where one is missing.

    A dated record supplies ``year``, ``month`` and ``day_of_year`` itself, unless `data` has them.
    """
    frame = pd.DataFrame(index=pd.RangeIndex(len(record)))
    if not names:
        return record, frame
    if data is not None:
        table = as_frame(data)
        frame = pick_columns(table, names)
        if len(frame.columns):
            frame = rows_of(record, frame, table, is_labelled(data), "data")
        else:
            frame = pd.DataFrame(index=pd.RangeIndex(len(record)))
    own: dict[str, Any] = {} if record.labels.name is None else {str(record.labels.name): record.labels[record.rows]}
    if record.timeline is not None:
        dates = record.timeline.dates
        own["year"] = dates.year if record.timeline.sampling == "annual" else dates.decimal_year
        if dates.calendar != "years":
            own |= {"month": dates.month, "day_of_year": dates.day + 1}
    if block_years is not None:
        own["year"] = block_years
    for name in [name for name in names if name not in frame]:
        if name not in own:
            known = [*own, *(() if data is None else as_frame(data).columns)]
            raise InputError(
                f"The formula needs the covariate {name!r}. Pass it in data=; the ones at hand are {known}."
            )
        frame[name] = pick_columns(pd.DataFrame({name: np.asarray(own[name])}), [name])[name]
    complete = frame.notna().all(axis=1).to_numpy()
    if not complete.any():
        raise InputError(f"No row has all of the covariates {list(names)}. Check their columns.")
    if not complete.all():
        years = record.known_years and record.known_years * (complete.sum() + record.unlisted) / record.n_observations
        record = record.select(complete, f"{(~complete).sum()} values lack a covariate and were left out.")
        record = replace(record, n_missing=record.n_missing + int((~complete).sum()), known_years=years)
    return record, frame.loc[complete, list(names)].reset_index(drop=True)


def other_columns(record: Record, data: Any) -> pd.DataFrame:
    """The columns of `data` by which a subset of the values could be chosen, by their `Record.rows`.

    Those are numbers and short lists of labels. A table that does not match the values has none.
    """
    try:
        table = as_frame(data)
        table = table.loc[:, ~table.columns.duplicated(keep=False)]
        names = [name for name in table.columns if isinstance(name, str) and name != record.name]
        names = [name for name in names if _is_number_or_label(table[name])][:_MAX_MARKS]
        return rows_of(record, pick_columns(table, names), table, is_labelled(data), "data").set_axis(record.rows)
    except InputError:
        return pd.DataFrame(index=record.rows)


def _is_number_or_label(column: pd.Series) -> bool:
    if column.dtype.kind in "biufM":
        return column.dtype.kind != "M"
    return (
        column.iloc[:_FIRST_ROWS].astype(str).nunique() <= _MAX_LABELS and column.astype(str).nunique() <= _MAX_LABELS
    )
