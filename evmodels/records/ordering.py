"""Puts dated values in time order: as one series, or, where several share the times, one after another."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from evmodels.errors import InputError
from evmodels.records import repeats
from evmodels.records.calendars import Dates, dates_of
from evmodels.records.timeline import Timeline, is_annual, timeline_of
from evmodels.records.times.axis import TimeAxis


@dataclass(frozen=True)
class Ordering:
    """The `rows` of the valid values in order, and their timeline; or else why their times are `repeated`."""

    rows: np.ndarray
    timeline: Timeline | None
    notes: tuple[str, ...] = ()
    cautions: tuple[str, ...] = ()
    repeated: str | None = None


def time_order(values: np.ndarray, axis: TimeAxis, table: pd.DataFrame | None, sampling: str | None) -> Ordering:
    """Order the values that are not NaN. `table` holds the other columns of their rows."""
    has_time = np.asarray(axis.index.notna())
    if undated := int((~np.isnan(values) & ~has_time).sum()):
        raise InputError(f"{undated} values have no date (NaT). Date them or drop them.")
    rows = np.flatnonzero(has_time)
    dates, valid = dates_of(axis.index[rows]), ~np.isnan(values[rows])
    order = np.argsort(dates.seconds, kind="stable")
    valid_order = order[valid[order]]
    labels = (
        pd.DataFrame() if table is None else table.iloc[rows[valid]].drop(columns=list(axis.columns), errors="ignore")
    )
    notes, cautions = [], []
    if sampling is None and (name := repeats.annual_series_column(labels, dates[valid])) is not None:
        sampling = "annual"
        notes.append(
            f"The column {name!r} labels {labels[name].nunique()} series of one value a year. All were pooled."
        )
    if sampling in (None, "regular") and repeats.are_parallel(dates[valid_order]):
        if not is_annual(dates[np.unique(dates.seconds, return_index=True)[1]]):
            return _one_after_another(rows[valid], dates[valid], labels)
        sampling = "annual"
        cautions.append(
            "Each year's date repeats, so the values were taken as the annual extremes of several sites or runs, and "
            "pooled. To fit one, select it; to confirm this, pass a table with a column that names them."
        )
    timeline = timeline_of(dates[order], values[rows[order]], sampling)
    if timeline.sampling == "events" and _may_date_something_else(axis, dates):
        doubt = (
            f"The years observed were counted from the column {axis.columns[0]!r}, as the time of each event. To "
            "confirm that, or if it dates something else, pass years=."
        )
        timeline = replace(timeline, cautions=(*timeline.cautions, doubt))
    return Ordering(rows[valid_order], timeline, (*notes, *timeline.notes), (*cautions, *timeline.cautions))


def _may_date_something_else(axis: TimeAxis, dates: Dates) -> bool:
    """Whether a column of whole years is in no order, as the years in which insured things were made are."""
    changes = np.diff(dates.seconds)
    return bool(axis.columns and axis.whole_years and min(np.mean(changes > 0), np.mean(changes < 0)) > 0.25)


def _one_after_another(rows: np.ndarray, dates: Dates, labels: pd.DataFrame) -> Ordering:
    """Several series at the same times, as one undated record. Without their labels, the rows keep their order."""
    n_repeated = len(rows) - len(np.unique(dates.seconds))
    sentence = f"{n_repeated} of {len(rows)} values repeat an earlier time, as those of several sites or runs do"
    name = repeats.series_column(labels, dates)
    if name is None:
        return Ordering(rows, None, repeated=f"{sentence}.")
    order = np.lexsort((dates.seconds, pd.factorize(labels[name], sort=True)[0]))
    return Ordering(rows[order], None, repeated=f"{sentence}; the column {name!r} tells them apart.")
