"""How much time a dated series has observed.

A regular record observes one step for each value, and an absent value is a gap. A series
of events, such as storm peaks, observes its whole span, and the time between values is
quiet. Taking one for the other makes every rate wrong, so an unclear case is refused.
"""

from dataclasses import dataclass, replace

import numpy as np

from evmodels import arguments
from evmodels.errors import InputError
from evmodels.records import quiet_time
from evmodels.records.calendars import DAY, Dates, spoken
from evmodels.records.seasons import season_of
from evmodels.records.steps import Steps, by_period, commonest, steps_of

SAMPLINGS = ("regular", "events", "annual")
MOST_REPEATS = 0.05  # the share of repeated times that a regular record may hold, as when clocks go back
_REGULAR_SHARE = 0.5  # of the spacings that are one step: at least this is a regular record
_EVENTS_SHARE = 0.3  # and at most this is a list of events
_FEWEST_TO_DOUBT = 20
_SPARSE = 0.7  # a record that observes less of its span than this, in many pieces, may have been filtered
_MANY_GAPS_A_YEAR = 3
_QUIET_EXCESS = 1.15  # stated years that pass those of the steps by this factor say that the gaps were observed
_LONG_PAUSE = 3  # years; a drought or a run of calm seasons can be shorter
_RARE_WAIT = 7  # mean waits beyond the usual longest: one list in a thousand has such a wait
_FEWEST_IN_A_SERIES = 12  # values a year
_MANY_ABSENT, _MANY_GAPS = 0.2, 4  # of the years that annual values span, and in so many separate gaps
_MANY_WITHOUT_A_VALUE = 0.1  # of a list's events


@dataclass(frozen=True)
class Timeline:
    """The sorted dates of the valid values, and the time that they observed.

    Attributes
    ----------
    sampling : {"regular", "events", "annual", "unclear"}
    durations : ndarray
        The seconds that each value stands for.
    clock : ndarray
        The steps from the first value to each.
    month_seconds : ndarray
        The time that a complete year, or season, of this record observes in each month.
    ends : Dates
        The first and last dates, even if their values are missing.
    quiet_gaps : bool
        Whether the absent steps were observed, and held nothing extreme.
    cut : float
        1 if the values below some level were filtered out, -1 if those above one, and otherwise 0.
    """

    dates: Dates
    sampling: str
    step: float
    durations: np.ndarray
    clock: np.ndarray
    month_seconds: np.ndarray
    ends: Dates
    notes: tuple[str, ...] = ()
    cautions: tuple[str, ...] = ()
    quiet_gaps: bool = False
    cut: float = 0.0

    def __getitem__(self, rows: np.ndarray) -> "Timeline":
        return replace(self, dates=self.dates[rows], durations=self.durations[rows], clock=self.clock[rows])

    def settled(self) -> "Timeline":
        """This timeline, unless the time that it observed is unclear."""
        if self.sampling != "unclear":
            return self
        span = f"The dates span {self.span:.3g} years."
        if self.cut:
            raise InputError(
                f"The values {'below' if self.cut > 0 else 'above'} some level seem to have been filtered out, so "
                "the dates no longer show how much quiet time was observed. Pass the whole series, or pass years=, "
                f"the time that the whole series observed. {span}"
            )
        raise InputError(
            "These dates could be a regular record with many gaps, or a list of events with quiet time between "
            f"them, and the two give different rates. Pass years=, the time observed. {span} Where there is an "
            "option sampling=, 'regular' or 'events' settles it too."
        )

    @property
    def span(self) -> float:
        """The years from the first date to the last."""
        first, last = self.ends.seconds
        return float((last - first + self.step) / self.ends.year_seconds)

    @property
    def years(self) -> float:
        """The years observed. In a record of one season a year, a whole season is a year."""
        return self.settled()._counted_years

    @property
    def _counted_years(self) -> float:
        return float(self.durations.sum() / self.month_seconds.sum())

    def steps_between(self) -> np.ndarray:
        """The steps from each value to the next: more than one across a gap."""
        if self.settled().sampling == "events" or self.dates.calendar == "years":
            return np.ones(len(self.durations) - 1)
        return np.diff(self.clock)

    def over(self, years: float) -> "Timeline":
        """The timeline, given the years that the user states. If those include the gaps, the gaps were quiet."""
        if self.sampling not in ("regular", "unclear"):
            return self
        quiet = bool(self.cut) or (years > _QUIET_EXCESS * self._counted_years and self.clock[-1] > len(self.clock))
        return replace(self, sampling="regular", quiet_gaps=self.quiet_gaps or quiet)

    def calendar_weights(self) -> np.ndarray:
        """Weights under which the values fill a calendar year evenly, however often each month was missed."""
        if self.sampling != "regular" or self.quiet_gaps or self.dates.calendar == "years":
            return np.ones(len(self.durations))
        month = self.dates.month - 1
        return self.durations * self.month_seconds[month] / np.bincount(month, self.durations, 12)[month]


def timeline_of(dates: Dates, values: np.ndarray, sampling: str | None = None) -> Timeline:
    """The timeline of the values that are not NaN, at sorted dates. `sampling` overrides what they suggest."""
    valid = ~np.isnan(values)
    own, ends = dates[valid], dates[[0, -1]]
    if sampling is not None:
        arguments.choice("sampling", sampling, SAMPLINGS)
    if sampling == "annual" or (sampling is None and is_annual(own)):
        return _annual(own, ends)
    spacing = np.diff(own.seconds)
    if not (spacing > 0).any():
        raise InputError("All the values share one date. Check the column of dates.")
    if own.calendar == "years":
        return _by_year(dates, valid, sampling)
    repeats = np.mean(spacing == 0) > MOST_REPEATS
    if repeats and sampling != "regular":
        return _events(dates, valid, commonest(spacing)[0])
    steps = steps_of(own, np.diff(np.flatnonzero(valid)) - 1)
    if sampling != "events" and steps.share < 0.8 and (periods := by_period(own)) is not None:
        own, steps = periods, steps_of(periods, np.diff(np.flatnonzero(valid)) - 1)
    kind = sampling or _suggested(dates, valid, steps.share)
    if kind == "events":
        events = _events(dates, valid, steps.step)
        on_a_grid = spacing.min() > steps.step / 2 and quiet_time.in_runs(steps.between)
        return _in_runs(events, steps, values[valid]) if on_a_grid else events
    timeline = _regular(own, ends, steps)
    if sampling is not None:
        return timeline
    cut = quiet_time.cut_at_a_level(values[valid], steps.between)
    sparse = timeline.years < _SPARSE * timeline.span
    if kind == "unclear" or cut > 0 or (cut < 0 and sparse):  # gauges that fail in storms also cut the top off
        all_year = own.month_days * DAY  # a season that filtering leaves is not a season of observation
        return replace(timeline, sampling="unclear", cut=cut, notes=(), month_seconds=all_year, ends=ends)
    return replace(timeline, cautions=_sparse_cautions(timeline))


def is_annual(dates: Dates) -> bool:
    """About a year apart, or whole years, and never two in one year, for some month in which the year starts."""
    if dates.calendar == "years" or len(dates.year) < 2:
        return len(np.unique(dates.year)) == len(dates.year)
    waits = np.diff(dates.seconds) / dates.year_seconds
    whole_years = np.abs(waits - np.round(waits)).max() < 2 * DAY / dates.year_seconds  # leap days aside
    if not ((whole_years and waits.min() > 0.7) or 0.7 < np.median(waits) < 1.3):
        return False
    return bool(_distinct_block_years(dates))


def _distinct_block_years(dates: Dates) -> list[np.ndarray]:
    """The year of each date, for each month in which a year could start and never hold two."""
    numberings = (dates.year + (dates.month >= start) for start in range(1, 13))
    return [years for years in numberings if np.diff(years).all()]


def _annual_clock(dates: Dates) -> np.ndarray:
    """The years from the first value to each. The peaks of successive years can be almost two years apart."""
    if dates.calendar != "years" and (numberings := _distinct_block_years(dates)):
        years = min(numberings, key=np.ptp)
        return (years - years[0]).astype(float)
    return np.r_[0, np.maximum(np.round(np.diff(dates.seconds) / dates.year_seconds), 1).cumsum()]


def _suggested(dates: Dates, valid: np.ndarray, share: float) -> str:
    spacing = np.diff(dates.seconds[valid])
    if 3 < len(np.unique(spacing)) == len(spacing) < _FEWEST_TO_DOUBT and spacing.min() > 2 * DAY:
        return "events"  # a few waits can be alike by chance
    if share >= _REGULAR_SHARE:
        return "regular"
    if not valid.all() and commonest(np.diff(dates.seconds))[1] >= _REGULAR_SHARE:
        return "regular" if valid.mean() >= 0.25 else "unclear"
    return "events" if share <= _EVENTS_SHARE or valid.sum() < _FEWEST_TO_DOUBT else "unclear"


def _annual(dates: Dates, ends: Dates) -> Timeline:
    n, year = len(dates.year), dates.year_seconds
    clock = _annual_clock(dates)
    span = int(clock[-1]) + 1
    note = f"{n} years were counted, one for each value."
    if span > n:
        note += f" Of the {span} years from the first to the last, {span - n} have no value, and count as unobserved."
    cautions = _absence_cautions(clock)
    return Timeline(dates, "annual", year, np.full(n, year), clock, dates.month_days * DAY, ends, (note,), cautions)


def _absence_cautions(clock: np.ndarray) -> tuple[str, ...]:
    """A gauge is out for a spell or two. Many scattered years without a value are more often years without an event."""
    span, n_gaps = int(clock[-1]) + 1, int((np.diff(clock) > 1).sum())
    n_absent = span - len(clock)
    if n_absent < _MANY_ABSENT * span or n_gaps < _MANY_GAPS:
        return ()
    return (
        f"{n_absent} of the {span} years have no value, and were taken as unobserved. If they were years without an "
        f"event, the levels are too extreme: pass years={span}, the time observed, to analyze or gp_model. To confirm "
        "the gaps, pass obs_per_year=1 to analyze, or blocks_per_year=1 to gev_model.",
    )


def _events(dates: Dates, valid: np.ndarray, step: float) -> Timeline:
    span, n = dates.seconds[-1] - dates.seconds[0], int(valid.sum())
    if dates.calendar == "years":
        span += dates.year_seconds
    else:  # n events span n - 1 waits
        span *= len(valid) / (len(valid) - 1)
    note, cautions = _account_of_events(span / dates.year_seconds, valid)
    durations, months = np.full(n, span / len(valid)), dates.month_days * DAY
    cautions += _pause_cautions(dates)
    return Timeline(dates[valid], "events", step, durations, np.arange(n), months, dates[[0, -1]], (note,), cautions)


def _account_of_events(years: float, valid: np.ndarray) -> tuple[str, tuple[str, ...]]:
    """A note of the years counted, and a caution if many events lack a value.

    Those events keep their part in the rate, as if they were like the others. So only a share of the years counts.
    """
    as_events = "the values were taken as events, with quiet time between them"
    remedy = "If some of that time went unobserved, pass years=."
    if valid.all():
        return f"{years:.1f} years were counted, from the first date to the last: {as_events}. {remedy}", ()
    lacking = f"{(~valid).sum()} of the {len(valid)} events have no value"
    counted = f"{years * valid.mean():.1f} of the {years:.1f} years"
    note = f"The dates span {years:.1f} years, and {as_events}. {lacking}, so {counted} were counted. {remedy}"
    if 1 - valid.mean() < _MANY_WITHOUT_A_VALUE:
        return note, ()
    caution = (
        f"{lacking}. They were taken to be as large as the others, by counting {counted} that the dates span. If they "
        f"were too small to be recorded, the levels are too extreme: pass years={years:.3g}. To confirm this reading, "
        f"pass years={years * valid.mean():.3g}."
    )
    return note, (caution,)


def _pause_cautions(dates: Dates) -> tuple[str, ...]:
    """Events at random have their longest wait near ``log n`` mean waits. A far longer one was hardly observed."""
    waits = np.diff(dates.seconds) / dates.year_seconds
    longest, after = waits.max(), int(waits.argmax())
    usual = (waits.sum() - longest) / max(len(waits) - 1, 1)
    if len(waits) < _FEWEST_TO_DOUBT or longest < max(_LONG_PAUSE, usual * (np.log(len(waits)) + _RARE_WAIT)):
        return ()
    return (
        f"No event is listed for {longest:.3g} years after {dates.year[after]}, which is too long for chance. That "
        "time was counted as observed and quiet. If it went unobserved, or a date is wrong, the levels are not "
        "extreme enough. To correct or confirm it, pass years=, the time observed.",
    )


def _in_runs(events: Timeline, steps: Steps, values: np.ndarray) -> Timeline:
    """Events that are the steps of a regular record which passed some filter, and so may cluster."""
    cut, clock = quiet_time.cut_at_a_level(values, steps.between), np.r_[0, steps.between.cumsum()]
    return replace(events, sampling="regular", clock=clock, quiet_gaps=True, cut=cut)


def _by_year(dates: Dates, valid: np.ndarray, sampling: str | None) -> Timeline:
    """Several values in each year, and nothing finer. As many in each year make a regular record."""
    own, counts = dates[valid], np.unique(dates.year, return_counts=True)[1]
    usual, n = int(np.median(counts)), int(valid.sum())
    steady = np.mean(np.abs(counts - usual) <= 0.01 * usual) >= 0.8 and usual > 1
    cautions = []
    if steady and sampling is None and usual < own.month_days.sum() - 10:
        cautions.append(
            f"Each year has {usual} values, which were taken as one series through that year. If each is the annual "
            f"extreme of a separate site or run, pass obs_per_year=1; to confirm the series, obs_per_year={usual}."
        )
    if sampling == "events" or (sampling is None and not (steady and usual >= _FEWEST_IN_A_SERIES)):
        return replace(_events(dates, valid, dates.year_seconds), cautions=tuple(cautions))
    step = own.year_seconds / usual
    note = f"{n / usual:.4g} years were counted, at {usual} values a year, in the order of the rows."
    months, ends = own.month_days * DAY, dates[[0, -1]]
    return Timeline(own, "regular", step, np.full(n, step), np.arange(n), months, ends, (note,), tuple(cautions))


def _regular(dates: Dates, ends: Dates, steps: Steps) -> Timeline:
    season = season_of(dates, steps.durations, steps.step)
    months = dates.month_days * DAY if season is None else season.month_seconds
    clock = np.r_[0, steps.between.cumsum()]
    counted = (
        f"{steps.durations.sum() / months.sum():.4g} years were counted, from {len(clock)} values at a step of "
        f"{spoken(steps.step)}. Gaps count as unobserved; if they were quiet times, such as dry days, pass years=."
    )
    if clock[-1] < len(clock):
        counted = counted.split(" Gaps")[0]
    notes = (counted, *steps.notes, *([] if season is None else [season.note]))
    if steps.working_days:  # a run of "2D" then reaches from Friday to Tuesday
        dates = replace(dates, seconds=dates.seconds[0] + clock * DAY)
    return Timeline(dates, "regular", steps.step, steps.durations, clock, months, ends, notes)


def _sparse_cautions(timeline: Timeline) -> tuple[str, ...]:
    gaps, span = int((np.diff(timeline.clock) > 1).sum()), timeline.span
    if timeline.years >= _SPARSE * span or gaps < max(_FEWEST_TO_DOUBT, _MANY_GAPS_A_YEAR * span):
        return ()
    per_year = len(timeline.clock) / timeline.years
    return (
        f"The values cover {timeline.years:.3g} of the {span:.3g} years that they span, with {gaps} gaps, which were "
        "taken as unobserved. If the series was filtered, as by direction or to wet days, those were quiet times and "
        f"the levels are too extreme: pass years=, the time observed. To confirm the gaps, pass "
        f"obs_per_year={per_year:.6g}.",
    )
