"""The rows of the Poisson-GP likelihood: the sizes of the events, and their number in each period.

With ``S`` the GP's survival function, the count of a period is Poisson with the mean

    duration * exposure * rate * S(reporting level),

and each size is known to pass its own period's reporting level.
"""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from evmodels.errors import InputError, warn
from evmodels.families import GP
from evmodels.families.parameter import P_EXCEED, RATE
from evmodels.likelihoods.binomial_gp import gp_data
from evmodels.likelihoods.counting import Counting, counts_of, named_years_of
from evmodels.likelihoods.exceedances import Exceedances
from evmodels.likelihoods.fit_data import FitData, ParameterForm, forms_of
from evmodels.likelihoods.observations import Observations
from evmodels.likelihoods.trials import Trials
from evmodels.records.by_year import series_by_year
from evmodels.records.historic import Historic
from evmodels.results.counts import Counts
from evmodels.results.record import FitRecord
from evmodels.terms.design import Design, covariates_of

_SAME_YEARS = 0.05
_MAX_EXPECTED_IN_QUIET = 7.0  # events. A spell that expects more is empty once in a thousand times


def event_data(
    exceedances: Exceedances, formulas: dict[str, Any], counting: Counting
) -> tuple[FitData, Exceedances, ParameterForm, Trials | None]:
    """The sizes, with the counts in their record; the rate's form; and the trials of a share, if it has a meaning."""
    _check_model(exceedances, formulas, counting)
    historic = exceedances.record.historic
    gauged = replace(exceedances, record=replace(exceedances.record, historic=None))
    fit_data, exceedances, trials = gp_data(gauged, formulas)
    record, rows, n_extremes = fit_data.fit_record, fit_data.observations, len(exceedances.at)
    if len(rows) != n_extremes or (rows.lower < 0).any():
        raise InputError(
            "Some censored values may not pass the threshold, so they cannot be counted. Move it past them."
        )

    names = covariates_of(counting.rate, *(formulas.values() if counting.reported_above is not None else ()))
    if exceedances.record.timeline is None:
        one = np.ones(1)
        counts = Counts(0 * one, n_extremes * one, (record.years or 0) * one, one, 0 * one, np.zeros(n_extremes, int))
    else:
        counts = counts_of(exceedances, counting, names)
    extremes = record.required_extremes()
    floors = np.minimum(counts.floor[counts.of_extreme], exceedances.excess[exceedances.at])
    if floors.any():
        rows = replace(rows, truncation=np.minimum(floors[extremes.exact_first], rows.lower))
        extremes = replace(extremes, thresholds=extremes.thresholds + exceedances.sign * floors)
    years = float(counts.duration.sum())
    if historic is not None:
        rows, counts = _with_historic(rows, counts, historic, exceedances)

    form = forms_of({RATE.name: counting.rate}, counts.covariates, GP)[RATE.name]
    if isinstance(form, Design):
        form = form.spanning(pd.concat([counts.covariates, exceedances.frame.iloc[exceedances.at]]))
    reference = None if counting.exposure is None else _last_exposure(counting, counts)
    tail = replace(record.required_tail(), poisson_count=True, exposure=reference)
    record = replace(record, tail=tail, extremes=extremes, counts=counts, historic=historic, years=years)
    record = replace(record, per_year=record.n_observations / years)
    if named_years_of(exceedances, counting) is not None:
        record = _with_account_of_years(record, exceedances, counts)
    has_share = not isinstance(form, Design) and not record.has_reporting_levels
    return replace(fit_data, observations=rows, fit_record=record), exceedances, form, trials if has_share else None


def _check_model(exceedances: Exceedances, formulas: dict[str, Any], counting: Counting) -> None:
    share = formulas.get(P_EXCEED.name, "1")
    if not isinstance(share, str) or covariates_of(share):
        raise InputError("p_exceed is a share of the values, and this model counts the exceedances by rate. Drop one.")
    if exceedances.record.timeline is None and counting.needs_dates:
        raise InputError(
            "A rate that differs between years needs each event's date. Index the values by their dates, or by "
            "years under the name 'year'; or pass a table with such a column as data."
        )
    if exceedances.years is None:
        raise InputError("A rate needs the time observed. Pass years=.")
    if exceedances.varies and counting.reported_above is not None:
        raise InputError("reported_above goes with one threshold, which may lie below it. Pass threshold as a number.")
    if exceedances.record.historic is not None and (counting.needs_dates or len(exceedances.frame.columns)):
        raise InputError(
            "Beside a list of events, historic years need a constant model. Or list their floods among the events, "
            "and give the perception level of those years in reported_above."
        )


def _last_exposure(counting: Counting, counts: Counts) -> float:
    return float(series_by_year("exposure", counting.exposure)[counts.year[-1]])


def _with_account_of_years(record: FitRecord, exceedances: Exceedances, counts: Counts) -> FitRecord:
    """A Series by year names the years observed, in place of what the dates show."""
    years, stated = counts.duration.sum(), exceedances.years or 0.0
    if exceedances.record.has_stated_years and abs(years - stated) > _SAME_YEARS:
        raise InputError(
            f"years={stated:g}, but the Series by year names {years:.3g} years. Drop years=. For a part of a year, "
            "give the exposure of that part."
        )
    with_events = counts.year[counts.count > 0]
    is_outside = (counts.year < with_events.min()) | (counts.year > with_events.max())
    is_full = counts.floor <= np.median(counts.floor)
    rate = counts.count[is_full].sum() / counts.time[is_full].sum()
    if rate * counts.time[is_outside & is_full].sum() > _MAX_EXPECTED_IN_QUIET:
        warn(
            f"The years {np.unique(counts.year[is_outside]).tolist()} were counted as observed, but have no event, "
            "which is unlikely. If they are still to come, or went unrecorded, leave them out of the Series by year."
        )
    elif (timeline := exceedances.record.timeline) is not None and timeline.dates.calendar != "years":
        first, last = timeline.ends.decimal_year
        quiet = np.array([first % 1, 1 - last % 1]) * counts.exposure[[0, -1]]
        if exceedances.record.is_list and rate * quiet.max() > _MAX_EXPECTED_IN_QUIET:
            warn(
                f"The events cover only a part of {int((first, last)[quiet.argmax()])}. Its exposure must be that of "
                "the part alone, and then for a whole year, predict with newdata={'exposure': [...]}."
            )
    notes = [note for note in record.notes if "years were counted" not in note]
    notes.append(f"{years:.4g} years were counted: those of the Series by year, {counts.year[0]} to {counts.year[-1]}.")
    if (exposure := record.required_tail().exposure) is not None:
        notes.append(f"Rates are at the exposure of {counts.year[-1]}, {exposure:g}, unless newdata gives another.")
    return replace(record, notes=tuple(notes))


def _with_historic(
    rows: Observations, counts: Counts, historic: Historic, exceedances: Exceedances
) -> tuple[Observations, Counts]:
    """The historic span is one more period, whose reporting level is the perception level."""
    floor = exceedances.sign * (historic.level - exceedances.threshold)
    peaks = exceedances.sign * (np.array(historic.peaks) - exceedances.threshold)
    if exceedances.varies or floor < 0 or (peaks < floor).any():
        raise InputError(
            f"The perception level {historic.level:g} must lie between one threshold and the historic peaks. Move it."
        )
    known = replace(Observations.of(peaks, peaks), truncation=np.full(len(peaks), floor))
    rows = replace(rows, truncation=np.zeros(len(rows))).joined(known).exact_first()
    span = {"year": np.nan, "count": len(peaks) + historic.unmeasured, "duration": historic.years, "floor": floor}
    columns: dict[str, Any] = {name: np.r_[getattr(counts, name), x] for name, x in (span | {"exposure": 1}).items()}
    return rows, replace(counts, **columns)
