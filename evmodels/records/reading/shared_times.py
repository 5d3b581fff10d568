"""Rows that share a time. The date is incomplete, or the file holds several series, or it lists events."""

from collections.abc import Collection
from typing import Any

import numpy as np
import pandas as pd

from evmodels import arguments
from evmodels.errors import InputError
from evmodels.records.calendars import Dates, dates_of
from evmodels.records.cells import as_numbers, as_text
from evmodels.records.reading.choosing import listed
from evmodels.records.reading.labels import ELEMENT_NAME, SERIES_NAME, is_flag_name
from evmodels.records.reading.table import Account
from evmodels.records.repeats import are_parallel
from evmodels.records.steps import commonest
from evmodels.records.timeline import MOST_REPEATS

_PROBED_ROWS = 200
_MOST_REPEATS_LEFT = 0.5  # the share of the repeated times that may still repeat within the labelled series
_FEWEST_IN_A_SERIES = 2
_FEW = 0.01  # of the rows: so few repeats in a regular record come from a change of the clocks, or a correction
_FEWEST_TO_TELL = 20  # times, from which a regular record can be told from a list of events
_LARGEST_PART = 2400  # of a time: an hour written as 2400


def one_series(
    series: pd.Series,
    others: pd.DataFrame,
    time: list[Any],
    labels: Collection[str],
    duplicates: str | None,
    account: Account,
) -> pd.Series:
    """The series in time order, if its rows are one series.

    `others` are its further columns, among which the source is known to name its series in `labels`.
    """
    if duplicates is not None:
        arguments.choice("duplicates", duplicates, ("max", "min", "keep"))
    if isinstance(series.index, pd.RangeIndex):
        _check_undated(others, duplicates, account)
        return series
    order = series.index.argsort(kind="stable")
    known = [name for name in labels if name in others and others[name].nunique() > 1]
    for label in dict.fromkeys([*known, _series_label(series, others)]):
        if label is not None:
            _several_series(series, others[label], time, duplicates, account)
    series = series.iloc[order]
    if series.index.is_unique:
        return series
    if duplicates in ("max", "min"):
        single = getattr(series.groupby(level=0), duplicates)()
        account.drop(len(series) - len(single), f"repeated times (the {duplicates} was kept)")
        return single
    if duplicates == "keep":
        return _as_events(series, account)
    return _resolved_unasked(series, others.iloc[order], account)


def _series_label(series: pd.Series, others: pd.DataFrame) -> Any:
    """The column that splits the rows into several series, or that holds the rest of their time; or None."""
    times = pd.factorize(series.index)[0]
    is_parallel = times.max() + 1 < len(times) and _look_parallel(dates_of(series.index.sort_values()))
    ranks = {}
    for name, column in others.items():
        is_named = bool(SERIES_NAME.search(str(name)))
        if not (is_named or is_parallel):
            continue
        codes = pd.factorize(column, use_na_sentinel=False)[0]
        is_measured = (as_numbers(column.iloc[:_PROBED_ROWS]) % 1 > 0).any()
        if is_measured or not 1 < codes.max() + 1 <= len(codes) / _FEWEST_IN_A_SERIES:
            continue
        left = pd.Index(times * (codes.max() + 1) + codes).duplicated().mean()
        if is_named or left <= _MOST_REPEATS_LEFT * pd.Index(times).duplicated().mean():
            ranks[name] = (is_flag_name(name), not is_named, left, codes.max())
    return min(ranks, key=ranks.__getitem__, default=None)


def _look_parallel(dates: Dates) -> bool:
    """Whether the times repeat steadily, as those of several series or of an incomplete date do."""
    if dates.calendar != "years" and len(np.unique(dates.seconds)) > 1 and are_parallel(dates):
        return True
    counts = np.unique(dates.seconds, return_counts=True)[1]
    usual = np.median(counts)
    return bool(usual > 1 and np.mean(np.abs(counts - usual) <= 0.05 * usual) >= 0.6)


def _several_series(
    series: pd.Series, labels: pd.Series, time: list[Any], duplicates: str | None, account: Account
) -> None:
    names = as_text(labels).unique().tolist()
    spans = pd.Series(dates_of(series.index).seconds).groupby(pd.factorize(labels, use_na_sentinel=False)[0])
    spans = spans.agg(["min", "max"]).sort_values("min")
    in_turn = bool((spans["min"].to_numpy()[1:] > spans["max"].cummax().to_numpy()[:-1]).all())
    finding = f"The column {labels.name!r} tells apart several series: {listed(names)}."
    choose = f"Choose one with {_selection(labels.name, names[0])}"
    in_turn &= not ELEMENT_NAME.match(str(labels.name))  # one station can succeed another, but a level is no flow
    if duplicates is not None or in_turn:
        how = "They follow one another in time, and were joined" if in_turn else "They were merged, as asked"
        account.doubt(f"{finding} {how}. {choose} if they are not one record.")
        return
    if _could_be_time(labels):
        raise InputError(
            f"The times repeat, and the column {labels.name!r} tells their rows apart. If it is the rest of the "
            f"time, pass time={[*time, labels.name]}. If it names several series, {choose[0].lower()}{choose[1:]}."
        )
    raise InputError(f"{finding} {choose}. If the rows are separate events of one list, pass duplicates='keep'.")


def _selection(name: Any, label: str) -> str:
    return f"select={{{str(name)!r}: {label!r}}}"


def _could_be_time(labels: pd.Series) -> bool:
    numbers = as_numbers(labels)
    counts_up = numbers.between(0, _LARGEST_PART).all() and numbers.min() <= 100 and numbers.nunique() >= 4
    return bool(counts_up and not SERIES_NAME.search(str(labels.name)))


def _check_undated(others: pd.DataFrame, duplicates: str | None, account: Account) -> None:
    for name, column in others.items():
        labels = as_text(column).unique().tolist()
        if SERIES_NAME.search(str(name)) and 1 < len(labels) <= len(column) / 3 and duplicates is None:
            account.doubt(
                f"The column {name!r} has the labels {listed(labels)}, whose rows were all read as one series. Choose "
                f"one with {_selection(name, labels[0])}, or confirm this with duplicates='keep'."
            )


def _as_events(series: pd.Series, account: Account) -> pd.Series:
    n_sharing = int(series.index.duplicated(keep=False).sum())
    account.notes.append(f"{n_sharing} rows share their time with another. All were kept, as separate events.")
    if series.index.duplicated().mean() > MOST_REPEATS:
        series.attrs["sampling"] = "events"
    return series


def _resolved_unasked(series: pd.Series, others: pd.DataFrame, account: Account) -> pd.Series:
    """Drop what only repeats, and keep events. Rows that differ in a regular record are few, or are refused."""
    shared = series.index.duplicated(keep=False)
    by_time = series[shared].groupby(level=0)
    differing = by_time.nunique() > 1
    dates = dates_of(series.index)
    distinct = np.unique(dates.seconds)
    is_regular = len(distinct) < 3 or commonest(np.diff(distinct))[1] >= 0.5
    at_random = len(distinct) >= _FEWEST_TO_TELL and differing.sum() > MOST_REPEATS * len(distinct)
    if differing.any() and dates.calendar != "years" and not _look_parallel(dates) and (at_random or not is_regular):
        return _as_events(series, account)

    # In a list of events, equal values on one day are separate if anything else in their rows differs.
    rows = pd.DataFrame({"time": dates.seconds[shared], "value": series.to_numpy()[shared]})
    if not is_regular:
        rows = rows.join(others[shared].reset_index(drop=True).add_prefix("other "))
    blank = series[shared].isna().to_numpy() & (by_time.transform("count") > 0).to_numpy()
    drop = np.zeros(len(series), dtype=bool)
    drop[shared] = rows.duplicated().to_numpy() | blank
    n_extra = int(series[~drop].index.duplicated().sum())
    if n_extra > max(_FEW * len(series), 1) or (differing.any() and dates.calendar == "years"):
        raise InputError(
            f"{differing.sum()} times have several different values, the first {differing.idxmax()}, and no column "
            "tells them apart. If they are separate events, pass duplicates='keep'. If the date is incomplete, name "
            "all its columns with time=. To keep one value for each time, pass duplicates='max' or duplicates='min'."
        )
    account.drop(drop.sum(), "repeated times (with equal values)")
    if differing.any():
        account.notes.append(
            f"{differing.sum()} times have several different values, the first {differing.idxmax()}, as when the "
            "clocks go back. All were kept. To keep one for each time, pass duplicates='max' or duplicates='min'."
        )
    return series[~drop]
