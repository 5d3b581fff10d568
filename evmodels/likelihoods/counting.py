"""The events of each year or month, with the time, the exposure and the reporting level that they came from."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from evmodels import arguments
from evmodels.errors import InputError, warn
from evmodels.likelihoods.exceedances import Exceedances
from evmodels.records.by_year import series_by_year, table_by_year
from evmodels.records.rounding import SLACK
from evmodels.records.watched import MONTHS, period_of, watched_time
from evmodels.results.counts import Counts
from evmodels.results.covariates import plain_columns
from evmodels.terms.design import covariates_of

SEASONAL = ("month", "day_of_year")
_DAYS_IN_A_MONTH = 365.25 / MONTHS
_ROUNDING = 1e-9  # as a share of a reporting level


@dataclass(frozen=True)
class Counting:
    """What the user says of the number of events. See `gp_model` for the fields."""

    rate: Any = "1"
    exposure: Any = None
    reported_above: Any = None
    overdispersed: bool = False
    data: Any = None

    @property
    def needs_dates(self) -> bool:
        """Whether the years differ from one another."""
        is_by_year = self.exposure is not None or self.reported_above is not None
        return is_by_year or self.overdispersed or bool(covariates_of(self.rate))

    @property
    def is_default(self) -> bool:
        """Whether nothing was said."""
        return not self.needs_dates and isinstance(self.rate, str)


def plain_counts(exceedances: Exceedances, of_exceedances: bool = True) -> Counts | None:
    """The counts of a fit whose events come at a constant rate, for its checks. It takes dates."""
    if exceedances.record.timeline is None or not exceedances.are_events:
        return None
    if not of_exceedances and not exceedances.record.is_list:
        return None
    return counts_of(exceedances, Counting(), [], of_exceedances)


def counts_of(exceedances: Exceedances, counting: Counting, names: list[str], of_exceedances: bool = True) -> Counts:
    """For a dated record, with the covariates of these `names` in each period."""
    record = exceedances.record
    assert record.timeline is not None
    dates, by_month = record.timeline.dates, bool(set(names) & set(SEASONAL))
    if by_month and (counting.overdispersed or dates.calendar == "years"):
        raise InputError("A rate that follows the season needs full dates, and takes no overdispersed=True. Drop one.")
    exposure, levels = _exposure(counting, np.unique(dates.year)), _reporting_levels(exceedances, counting)
    named_years = named_years_of(exceedances, counting)
    watched = watched_time(record, exceedances.years, by_month, named_years)
    if named_years is None and names and record.is_list:
        _warn_of_unplaced_years(exceedances, len(watched) / (MONTHS if by_month else 1))
    year = watched.index.to_numpy() // (MONTHS if by_month else 1)
    of_value = watched.index.get_indexer(pd.Index(period_of(dates, by_month)))
    counted = of_value[exceedances.at] if of_exceedances else of_value
    floor = np.zeros(len(year))
    if levels is not None:
        floor = np.maximum(exceedances.sign * (_of_years("reported_above", levels, year) - exceedances.threshold), 0)
    return Counts(
        year=year,
        count=1.0 * np.bincount(counted, minlength=len(year)),
        duration=watched.to_numpy(),
        exposure=np.ones(len(year)) if exposure is None else exposure[year].to_numpy() / exposure[year[-1]],
        floor=floor,
        of_extreme=of_value[exceedances.at],
        columns=plain_columns(_covariates(exceedances, counting.data, names, year, watched.index % MONTHS, by_month)),
        of_exceedances=of_exceedances,
    )


def named_years_of(exceedances: Exceedances, counting: Counting) -> pd.Index | None:
    """Those that a Series by year shows to have been observed, if that is more than the dates show."""
    if (timeline := exceedances.record.timeline) is None:
        return None
    if (exposure := _exposure(counting, np.unique(timeline.dates.year))) is not None:
        return exposure.index
    if counting.reported_above is None or arguments.is_number(counting.reported_above):
        return None
    years = series_by_year("reported_above", counting.reported_above).dropna().index
    has_same_span = years.tolist() == list(range(timeline.ends.year[0], timeline.ends.year[1] + 1))
    return None if has_same_span and timeline.dates.calendar != "years" else years


def _of_years(name: str, series: pd.Series, years: np.ndarray) -> np.ndarray:
    values = series.reindex(years).to_numpy()
    if np.isnan(values).any():
        raise InputError(
            f"{name} is missing for the year {years[np.isnan(values)][0]}. Give it for each year observed."
        )
    return values


def _exposure(counting: Counting, years_with_events: np.ndarray) -> pd.Series | None:
    """That of the years which had any."""
    if counting.exposure is None:
        return None
    exposure = series_by_year("exposure", counting.exposure)
    at_events = _of_years("exposure", exposure, years_with_events)
    if (at_events <= 0).any() or (exposure < 0).any():
        year = exposure.index[(exposure < 0) | ((exposure == 0) & exposure.index.isin(years_with_events))][0]
        raise InputError(f"exposure is {exposure[year]:g} in {year}. It must be positive in each year with events.")
    return exposure[exposure > 0]


def _reporting_levels(exceedances: Exceedances, counting: Counting) -> pd.Series | None:
    record, given = exceedances.as_recorded, counting.reported_above
    if given is None or record.timeline is None:
        return None
    years = record.timeline.dates.year
    if arguments.is_number(given):
        given = pd.Series(float(given), range(years.min(), years.max() + 1))
    levels = series_by_year("reported_above", given)
    own = _of_years("reported_above", levels, years)
    recorded = exceedances.sign * record.values[exceedances.at]
    gaps = np.diff(np.unique(recorded))
    step = record.resolution or (gaps.min() if len(gaps) and len(gaps) + 1 < len(recorded) else 0.0)
    shortfall = exceedances.sign * (own - record.values)
    is_short = np.isfinite(record.values) & (shortfall > _ROUNDING * np.abs(own) + step / 2)
    if is_short.any():
        first = int(is_short.argmax())
        raise InputError(
            f"{is_short.sum()} events fall short of their own year's reporting threshold, such as "
            f"{record.values[first]:g} in {years[first]}, when it was {own[first]:g}. Check that both are in the same "
            "prices. If such events were listed only now and then, drop them."
        )
    if not step or (shortfall > SLACK * step).any() or (not record.resolution and exceedances.recorded is None):
        return levels
    # Rounded values were listed by what was recorded, and so from the edge of the first cell that was.
    steps = (exceedances.sign * levels - recorded.min()) / step
    is_inclusive = np.isclose(record.values, own).any()
    first_cell = np.ceil(steps - SLACK) if is_inclusive else np.floor(steps + SLACK) + 1
    return exceedances.sign * (recorded.min() + step * (first_cell - 0.5))


def _covariates(
    exceedances: Exceedances, data: Any, names: list[str], year: np.ndarray, month: Any, by_month: bool
) -> pd.DataFrame:
    """Those of each period, at its middle. Any but the date's own must have one value a year."""
    frame, timeline = exceedances.frame, exceedances.record.timeline
    assert timeline is not None
    month, yearly = np.asarray(month), table_by_year(data)
    columns: dict[str, Any] = {}
    for name in names:
        if name == "year":
            has_fractions = (frame[name] % 1 != 0).any()
            columns[name] = year + has_fractions * ((month + 0.5) / MONTHS if by_month else 0.5)
        elif name in SEASONAL:
            columns[name] = month + 1 if name == "month" else 1 + (month + 0.5) * _DAYS_IN_A_MONTH
        elif name in yearly.columns and yearly[name].reindex(timeline.dates.year).tolist() == frame[name].tolist():
            columns[name] = yearly[name].reindex(year).to_numpy()
        elif (by_year := frame[name].groupby(timeline.dates.year)).nunique().max() > 1:
            raise InputError(
                f"{name!r} differs within a year, so it cannot enter the count of a year's events, as it would by rate "
                "or beside reported_above. For the rate of one kind of event, predict with within=. In a regular "
                "series, give the formula to p_exceed."
            )
        else:
            columns[name] = by_year.first().reindex(year).to_numpy()
        if (is_missing := pd.isna(columns[name])).any():
            raise InputError(
                f"The rate needs {name!r} in {year[is_missing][0]} too, though that year may have no event. Pass the "
                "dated values as y, and as data a table with one row for each year, and the year as its index."
            )
    return pd.DataFrame(columns)


def _warn_of_unplaced_years(exceedances: Exceedances, span: float) -> None:
    if exceedances.record.has_stated_years and abs((exceedances.years or span) - span) > 1:
        warn(
            f"The events span {span:.3g} years, and {exceedances.years:.3g} were observed. A rate that changes depends "
            "on when the others were, and they were spread evenly. To name the years, pass exposure=pd.Series(1, "
            "index=years)."
        )
