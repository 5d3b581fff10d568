"""The time in which a dated record would have shown an event, by year or by month."""

import numpy as np
import pandas as pd

from evmodels.records.calendars import Dates
from evmodels.records.record import Record
from evmodels.records.timeline import Timeline

MONTHS = 12


def watched_time(record: Record, years: float | None, by_month: bool, whole_years: pd.Index | None) -> pd.Series:
    """The years observed in each period, which is ``12 * year + month - 1`` or else the year.

    A list was watched through the `whole_years`, if the user named any, and otherwise over the span of its dates.
    """
    timeline = (record.origin.series if record.origin else record).timeline
    assert timeline is not None
    if not record.is_list:
        dates = timeline.dates
        months = pd.Series(timeline.durations / timeline.month_seconds.sum()).groupby(period_of(dates, True)).sum()
    elif whole_years is not None:
        months = _months_between(whole_years.min(), whole_years.max() + 1)
    else:
        months = _months_between(*_span(timeline, years))
    if whole_years is not None:
        months = months[np.isin(months.index // MONTHS, whole_years)]
    elif years is not None:
        months *= years / months.sum()
    return months if by_month else months.groupby(months.index // MONTHS).sum()


def period_of(dates: Dates, by_month: bool) -> np.ndarray:
    """The label of each date in `watched_time`."""
    return MONTHS * dates.year + dates.month - 1 if by_month else dates.year


def _span(timeline: Timeline, years: float | None) -> tuple[float, float]:
    """The dates' own, widened towards the ends of their calendar years as far as the years observed allow."""
    first, last = timeline.ends.decimal_year
    start, end = np.floor(first), np.floor(last) + 1
    if timeline.dates.calendar == "years" or years is None:
        return start, end
    before, after = first - start, end - last
    share = np.clip((years - (last - first)) / (before + after), 0, 1)
    margin = 0.1 / MONTHS  # a month is not quite a twelfth, and each event's own must count
    return max(first - share * before - margin, start), min(last + share * after + margin, end)


def _months_between(start: float, end: float) -> pd.Series:
    months = np.arange(int(np.floor(MONTHS * start)), int(np.ceil(MONTHS * end)))
    return pd.Series(np.minimum((months + 1) / MONTHS, end) - np.maximum(months / MONTHS, start), months)
