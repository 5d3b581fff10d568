"""From the user's series and threshold to checked exceedances."""

from dataclasses import replace
from typing import Any

import numpy as np

from evmodels.errors import InputError, warn
from evmodels.likelihoods.exceedances import Exceedances
from evmodels.likelihoods.maxima import sign_of
from evmodels.likelihoods.ties import rounding_of, unrounded
from evmodels.records.covariates import other_columns, with_covariates
from evmodels.records.extremes import Extremes
from evmodels.records.outages import check_within_list
from evmodels.records.record import Record, record_of, threshold_of
from evmodels.records.values import as_frame, as_series
from evmodels.results.saved_designs import attached_rule
from evmodels.terms.design import covariates_of, groups_of

_MOST_VALUES = 0.75  # a threshold that more of the values pass is in the other tail


def observed(
    y: Any,
    data: Any,
    names: list[str],
    minima: bool = False,
    obs_per_year: float | None = None,
    years: float | None = None,
    threshold: Any = None,
) -> Exceedances:
    """A series, its covariates and its rate, before a threshold is applied."""
    if isinstance(y, Extremes):
        tables = [as_frame(data)] if data is not None else []
        lengths = [len(x) for x in (*(tables if names else ()), threshold) if np.ndim(x)]
        record = y.peaks_record(whole=any(n != len(y) for n in lengths) or bool(names and not lengths))
    else:
        record = record_of(y, data)
    record, frame = with_covariates(record.at_rate(obs_per_year, years), data, names)
    marks = None if data is None else other_columns(record, data)
    return Exceedances(record, frame, sign_of(y, minima), record.years(), marks=marks)


def exceedances_of(
    y: Any,
    threshold: Any,
    data: Any,
    formulas: dict[str, Any],
    minima: bool = False,
    obs_per_year: float | None = None,
    years: float | None = None,
    resolution: Any = "auto",
    keep_cells: bool = False,
) -> Exceedances:
    """Apply a threshold to a series or to cluster peaks, and allow for rounding. See `unrounded` for `keep_cells`."""
    floor = y.threshold if isinstance(y, Extremes) else None
    threshold = floor if threshold is None else threshold
    if threshold is None:
        raise InputError("threshold is needed. Pass a level, or let ev.weigh_thresholds average over several.")
    if isinstance(threshold, str):
        threshold = as_series(threshold, data, "threshold")
    rule = attached_rule(threshold)
    names = covariates_of(*formulas.values())
    if rule and (isinstance(y, Extremes) or getattr(y, "index", None) is not None or data is not None):
        try:
            exceedances = observed(
                y,
                data,
                list(dict.fromkeys(names + rule.design.covariates)),
                minima,
                obs_per_year,
                years,
                threshold,
            )
        except InputError:  # the threshold's own covariates are not at hand: it serves as plain numbers
            rule = None
    else:
        rule = None
    if rule is None:
        exceedances = observed(y, data, names, minima, obs_per_year, years, threshold)
    if (groups := groups_of(*formulas.values())) and obs_per_year is None:
        warn(
            f"The groups of {groups[0]!r} were taken to share out the values of one record, so a group's level has the "
            "rate of them all. If each group is a series of its own, pass obs_per_year=, the values in a year of one."
        )
    levels = threshold_of(exceedances.record, threshold)
    if rule and not np.allclose(rule.levels(exceedances.frame), levels, rtol=0, atol=1e-4 * np.std(levels) + 1e-6):
        rule = None  # the numbers were changed after the regression
    if np.ndim(levels) and np.ptp(levels) == 0:
        levels = float(np.ravel(levels)[0])
        rule = None
    check_floor(y, exceedances.record, levels, exceedances.sign)
    if not np.ndim(levels) and not isinstance(y, Extremes):
        _warn_of_sign(exceedances.record.values, float(levels), exceedances.sign)
    exceedances = replace(exceedances, threshold=levels, rule=rule)
    return unrounded(exceedances, rounding_of(exceedances, resolution), keep_cells)


def _warn_of_sign(values: np.ndarray, threshold: float, sign: float) -> None:
    """A loss of 2% is the return -0.02, and is easily given as 0.02."""
    share, mirrored = (np.mean(sign * (values - level) > 0) for level in (threshold, -threshold))
    if share > _MOST_VALUES and 0 < mirrored < 1 - _MOST_VALUES:
        warn(
            f"{share:.0%} of the values lie {'above' if sign > 0 else 'below'} the threshold {threshold:g}, so they "
            f"are no tail. A threshold has the data's own sign: did you mean {-threshold:g}?"
        )


def check_floor(y: Any, record: Record, levels: Any, sign: float) -> None:
    """Cluster peaks know nothing of the values that their own threshold left out, and nor does a filtered series."""
    if not isinstance(y, Extremes):
        check_within_list(record, levels, sign)
    if isinstance(y, Extremes) and y.threshold is not None:
        floor = threshold_of(y.source, y.threshold)
        floor = floor if np.size(floor) in (1, len(record)) else np.asarray(floor)[y.positions]
        if np.size(floor) not in (1, len(record)):
            floor = sign * np.max(sign * np.asarray(floor))
        if np.any(sign * (levels - floor) < 0):
            raise InputError(
                "The threshold is less extreme than the one these peaks were drawn at, so some exceedances are "
                "missing. Choose a more extreme one, or call cluster_peaks again with this threshold."
            )
