"""The few numbers of a whole series that the checks of a fit's assumptions need."""

from dataclasses import replace

import numpy as np

from evmodels.records.record import Origin, Record
from evmodels.records.timeline import Timeline
from evmodels.results.series import SeriesSummary

_WELL_OBSERVED = 0.9  # of a year
_EXTREMES_A_YEAR = 3  # enough values to show the season of the extremes, and few enough to be extreme
_FEWEST_EXTREMES = 30
_TAIL_SHARE = 0.1
_FEWEST_STEPS_A_YEAR = 2
_SAME_YEARS = 0.05  # the years that a user states agree with the dates within this share


def summary_of_maxima(record: Record, sign: float) -> SeriesSummary:
    """Of maxima, and of the series that they were drawn from, if that is known."""
    summary = SeriesSummary(capped=_is_capped(record, sign))
    origin = record.origin
    if origin is None or origin.in_blocks is None or record.known_years is None:
        return summary
    timeline = _regular_timeline(origin.series)
    if timeline is None:
        return summary
    values = sign * origin.series.values[origin.in_blocks]
    return _with_months(summary, timeline[origin.in_blocks], values, record.known_years)


def summary_of_exceedances(record: Record, at: np.ndarray, sign: float, years: float | None) -> SeriesSummary:
    """Of the series in which the rows `at` pass the threshold."""
    origin = record.origin or Origin(record, np.arange(len(record)))
    series, timeline = origin.series, origin.series.timeline
    values = sign * series.values
    is_event_list = timeline is not None and timeline.sampling != "regular"
    summary = SeriesSummary(declustered=record.origin is not None or is_event_list, capped=_is_capped(record, sign))
    if not is_event_list:
        clock = np.r_[0, np.cumsum(series.steps_between() - series.missing_between())]
        summary = replace(summary, steps=np.r_[clock[origin.positions[at]], clock[-1] + 1].astype(float))
    if years is None or len(series) < _FEWEST_STEPS_A_YEAR * years:
        return summary
    if timeline is None or timeline.dates.calendar == "years":
        return replace(summary, annual_maxima=sign * _maxima_by_count(series, values, years))
    if _regular_timeline(series) is not None and abs(timeline.years / years - 1) < _SAME_YEARS:
        summary = _with_months(summary, timeline, values, years)
        return replace(summary, annual_maxima=sign * _maxima_by_date(timeline, values, summary.month_extremes))
    if series.peak_list is None and abs(timeline.span / years - 1) < _SAME_YEARS:
        return replace(summary, annual_maxima=sign * _maxima_of_events(timeline, values))
    return summary


def _is_capped(record: Record, sign: float) -> bool:
    if record.bounds is None:
        return False
    outer = record.bounds[1] if sign > 0 else -record.bounds[0]
    return bool((outer == np.inf).any())


def _regular_timeline(series: Record) -> Timeline | None:
    """The timeline, if it has months and its gaps are unobserved time."""
    timeline = series.timeline
    if timeline is None or timeline.sampling != "regular" or timeline.quiet_gaps or timeline.dates.calendar == "years":
        return None
    return timeline


def _with_months(summary: SeriesSummary, timeline: Timeline, values: np.ndarray, years: float) -> SeriesSummary:
    month = timeline.dates.month - 1
    observed = np.bincount(month, timeline.durations, 12)
    in_season = (observed > 0) & (timeline.month_seconds > 0)
    coverage = observed / np.where(in_season, years * timeline.month_seconds, np.nan)
    count = int(min(max(_EXTREMES_A_YEAR * years, _FEWEST_EXTREMES), _TAIL_SHARE * len(values))) or 1
    largest = np.argpartition(values, -count)[-count:]
    return replace(summary, month_coverage=coverage, month_extremes=np.bincount(month[largest], minlength=12) * 1.0)


def _maxima_by(year: np.ndarray, values: np.ndarray) -> np.ndarray:
    """The largest value of each year, counted from 0. The years are in order."""
    maxima = np.full(year[-1] + 1, -np.inf)
    firsts = np.flatnonzero(np.diff(year, prepend=-1))
    maxima[year[firsts]] = np.maximum.reduceat(values, firsts)
    return maxima


def _maxima_by_date(timeline: Timeline, values: np.ndarray, month_extremes: np.ndarray | None) -> np.ndarray:
    """Years start in the calmest part of the calendar, so that none splits a season of storms."""
    counts = np.zeros(12) if month_extremes is None else month_extremes
    start_month = 1 + np.argmin(counts + np.roll(counts, 1))
    year = timeline.dates.year + (timeline.dates.month >= start_month)
    year = np.maximum.accumulate(year - year[0])
    coverage = np.bincount(year, timeline.durations) / timeline.month_seconds.sum()
    return _maxima_by(year, values)[coverage >= _WELL_OBSERVED]


def _maxima_of_events(timeline: Timeline, values: np.ndarray) -> np.ndarray:
    """The first and last years were observed only in part."""
    year = timeline.dates.year
    return _maxima_by(np.maximum.accumulate(year - year[0]), values)[1:-1]


def _maxima_by_count(series: Record, values: np.ndarray, years: float) -> np.ndarray:
    """Without dates, a year is so many values in a row."""
    per_year = len(series) / years
    year = (np.arange(len(series)) / per_year).astype(int)
    return _maxima_by(year, values)[np.bincount(year) >= _WELL_OBSERVED * int(per_year)]
