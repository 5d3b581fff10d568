"""Compares the times of the values with those of a table, which may be coarser."""

import numpy as np
import pandas as pd

from evmodels.records.calendars import dates_of
from evmodels.records.times.axis import TimeAxis

LEAST_OVERLAP = 0.5  # labels that agree less than this are of different things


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


def agree(own: pd.Index, other: pd.Index, water_years: bool = False) -> bool:
    """Whether rows that are paired have the same times. A date may lie in a water year of another number."""
    first, second = _comparable(own, other)
    apart = (first - second)[~np.isnan(first - second)]
    if _is_years(own) == _is_years(other) or not len(apart):
        return bool(np.all(apart == 0))
    if np.abs(apart).max() > 1 or np.ptp(apart) > 1 or disordered(own, other):
        return False
    return water_years or bool((apart == 0).any())


def disordered(own: pd.Index, other: pd.Index) -> bool:
    """Whether the other times ever run backwards as one's own run forwards."""
    first, second = _numbers(own, _is_years(own)), _numbers(other, _is_years(other))
    known = ~np.isnan(first + second)
    return bool((np.diff(second[known][np.lexsort((second[known], first[known]))]) < 0).any())


def year_for_year(own: pd.Index, axis: TimeAxis) -> np.ndarray | None:
    """The rows in time order, if both have one for each of the same years, wherever those start."""
    other = axis.index
    if len(own) != len(other) or own.hasnans or other.hasnans or (_is_years(own) and _is_years(other)):
        return None
    first, second = (dates_of(times).decimal_year + 0.5 * _is_years(times) for times in (own, other))
    if not all(len(years) > 1 and 0.7 < np.median(np.diff(np.sort(years))) < 1.3 for years in (first, second)):
        return None
    rows = np.argsort(second)[np.argsort(np.argsort(first))]
    if _is_years(own) != _is_years(other):
        return rows if agree(own, other[rows], axis.water_years) else None
    return rows if _names_years_of(other[rows], own) or _names_years_of(own, other[rows]) else None


def _names_years_of(stamps: pd.Index, dates: pd.Index) -> bool:
    """Whether each stamp is the first, or each the last, day of a year that holds its date."""
    if not isinstance(stamps, pd.DatetimeIndex) or stamps.month.nunique() > 1:
        return False
    first, second = (12 * x.year + x.month for x in (dates_of(stamps), dates_of(dates)))
    if stamps.is_month_start.all():
        return bool(np.isin(second - first, range(12)).all())
    return bool(stamps.is_month_end.all() and np.isin(first - second, range(12)).all())


def year_is_in_doubt(own: pd.Index, axis: TimeAxis) -> bool:
    """Whether dates meet a table of years that may not be those of the calendar."""
    if _is_years(own) or not axis.whole_years or not axis.index.dropna().is_unique:
        return False
    years = _numbers(own.dropna(), by_year=True)
    is_annual = len(years) <= 1.1 * (np.ptp(years) + 1)
    return axis.water_years or (is_annual and len(np.unique(years)) < len(years))


def rows_by_time(own: pd.Index, other: pd.Index) -> np.ndarray | None:
    """The row of each time, where the table has one for each. Its year, month or day serves every time within."""
    dated = np.flatnonzero(other.notna())
    best = None
    for first, second in (_comparable(own, other), *_by_period(own, other)):
        keys = pd.Index(second[dated])
        if len(keys) and keys.is_unique:
            places = keys.get_indexer(pd.Index(first))
            best = places if best is None or (places >= 0).sum() > (best >= 0).sum() else best
    if best is None or np.mean(best >= 0) < LEAST_OVERLAP:
        return None
    return np.where(best >= 0, dated[best], -1)


def _by_period(own: pd.Index, other: pd.Index) -> list[tuple[np.ndarray, np.ndarray]]:
    """Both as numbers of days, months or calendar years, if that is the step of `other`."""
    if _is_years(own) or _is_years(other) or own.hasnans or other.hasnans or len(other) < 2:
        return []
    first, second = dates_of(own), dates_of(other)
    counts = [tuple(366 * x.year + np.floor(x.day) for x in (first, second))]
    counts.append(tuple(12 * x.year + x.month for x in (first, second)))
    if np.all((second.day < 1) | (second.day >= 364)):  # as pandas stamps calendar years
        counts.append((first.year, second.year))
    return [(mine, theirs) for mine, theirs in counts if np.median(np.diff(np.sort(theirs))) == 1]
