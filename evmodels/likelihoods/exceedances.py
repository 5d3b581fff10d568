"""Threshold exceedances, and the binomial-GP likelihood that they give."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from evmodels.errors import InputError, TooFewValuesError
from evmodels.families import GP
from evmodels.likelihoods.fit_data import (
    FitData,
    InitialEstimate,
    Intervals,
    fit_record_for,
    flipped_bounds,
    forms_of,
    historic_rows,
    matrices_of,
)
from evmodels.likelihoods.maxima import sign_of, with_historic
from evmodels.likelihoods.ties import rounding_of, unrounded
from evmodels.records.censoring import Historic
from evmodels.records.covariates import with_covariates
from evmodels.records.extremes import Extremes
from evmodels.records.outages import check_within_list
from evmodels.records.record import Record, record_of, threshold_of
from evmodels.records.rounding import SLACK
from evmodels.records.values import as_frame, as_series
from evmodels.results.record import FitRecord, TailRecord
from evmodels.results.saved_designs import attached_rule
from evmodels.results.thresholds import ByRule, Constant, PerRow, Threshold
from evmodels.tails import initial_values
from evmodels.tails.points import Points
from evmodels.terms.design import Design, covariates_of
from evmodels.terms.quantiles import ThresholdRule


@dataclass(frozen=True)
class Exceedances:
    """A record with its covariates, its threshold and the years that it observed.

    Attributes
    ----------
    moved : float
        How far rounding moved the threshold beyond the user's. Levels in between are still answered.
    recorded : ndarray or None
        The values before their ties were spread.
    """

    record: Record
    frame: pd.DataFrame
    sign: float
    years: float | None
    threshold: Any = None
    rule: ThresholdRule | None = None
    moved: float = 0.0
    recorded: np.ndarray | None = None

    @property
    def varies(self) -> bool:
        """Whether each row has its own threshold."""
        return np.ndim(self.threshold) > 0

    @property
    def excess(self) -> np.ndarray:
        """How far each value lies beyond its threshold."""
        return self.sign * (self.record.values - self.threshold)

    @property
    def at(self) -> np.ndarray:
        """The positions of the exceedances."""
        return np.flatnonzero(self.excess > 0)

    @property
    def per_year(self) -> float | None:
        """The observations in a year."""
        return None if self.years is None else self.record.n_observations / self.years

    @property
    def as_recorded(self) -> Record:
        """The record with the values that the user gave."""
        return self.record if self.recorded is None else replace(self.record, values=self.recorded)

    def levels(self, rows: np.ndarray) -> np.ndarray:
        """The threshold at some rows."""
        return np.broadcast_to(self.threshold, len(self.record))[rows]

    def shortage(self) -> str:
        """What the threshold leaves, for a message."""
        which = "The threshold" if self.varies else f"The threshold {self.threshold:g}"
        extent = self.as_recorded.extent()
        return f"{which} leaves {len(self.at)} exceedances: {extent}. Choose a less extreme threshold."

    def checked(self) -> np.ndarray:
        """The positions of the exceedances, if they can be fitted."""
        at = self.at
        if len(self.record) > 1 and not self.record.unlisted and np.ptp(self.record.values) == 0:
            raise InputError(
                f"The values are constant, so they have no tail to fit: {self.record.extent()}. Check the column."
            )
        if not len(at):
            raise TooFewValuesError(self.shortage())
        if len(at) > 3 and np.ptp(self.record.values[at]) == 0:
            raise TooFewValuesError(f"The exceedances are all equal, so they have no tail to fit. {self.shortage()}")
        return at

    def fit_record(self, model: str, tail: TailRecord) -> FitRecord:
        """The record of a fit to these exceedances."""
        at = self.at
        if self.moved:
            tail = replace(tail, floor_offset=-self.moved)
        record = fit_record_for(model, self.as_recorded, self.frame, at, tail)
        return replace(
            record,
            extremes=replace(record.required_extremes(), thresholds=np.array(self.levels(at))),
            covariates=replace(record.covariates, at_peaks_only=bool(self.record.unlisted)),
            threshold=self._kind_of_threshold(),
            n_exceedances=len(at),
            years=self.years,
            per_year=self.per_year,
        )

    def _kind_of_threshold(self) -> Threshold:
        if not self.varies:
            return Constant(float(self.threshold))
        return PerRow() if self.rule is None else ByRule(self.rule)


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
    return Exceedances(record, frame, sign_of(y, minima), record.years())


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
    levels = threshold_of(exceedances.record, threshold)
    if rule and not np.allclose(rule.levels(exceedances.frame), levels, rtol=0, atol=1e-4 * np.std(levels) + 1e-6):
        rule = None  # the numbers were changed after the regression
    if np.ndim(levels) and np.ptp(levels) == 0:
        levels = float(np.ravel(levels)[0])
        rule = None
    check_floor(y, exceedances.record, levels, exceedances.sign)
    exceedances = replace(exceedances, threshold=levels, rule=rule)
    return unrounded(exceedances, rounding_of(exceedances, resolution), keep_cells)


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


def _off_rounding_cell(exceedances: Exceedances) -> Exceedances:
    """Move a threshold that cuts a rounding cell out to that cell's edge, so that each value lies on one side."""
    record, step = exceedances.record, exceedances.record.resolution
    if not step or exceedances.varies:
        return exceedances
    lower, upper = flipped_bounds(record, exceedances.sign)
    level = exceedances.sign * exceedances.threshold
    cut = (lower < level - SLACK * step) & (upper > level + SLACK * step) & (upper - lower < 1.001 * step)
    if not cut.any():
        return exceedances
    edge = exceedances.sign * float(upper[cut].max())
    note = f"The threshold moved from {exceedances.threshold:g} to {edge:g}, the edge of its rounding cell."
    return replace(exceedances, threshold=edge, record=replace(record, notes=(*record.notes, note)))


@dataclass(frozen=True)
class Trials:
    """The rows known to lie on one side of the threshold, and the exact exceedances among them."""

    known: np.ndarray
    exact: np.ndarray
    n: int
    k: int


def gp_data(
    exceedances: Exceedances, formulas: dict[str, Any], historic: Historic | None = None
) -> tuple[FitData, Exceedances, Trials]:
    """The excesses, exact or censored, and the trials that give the exceedance probability."""
    exceedances = _off_rounding_cell(replace(exceedances, record=with_historic(exceedances.record, historic)))
    record = exceedances.record
    sign = exceedances.sign
    at = exceedances.checked()
    lower, upper = flipped_bounds(record, sign) - sign * exceedances.threshold
    slack = SLACK * (record.resolution or 0)
    beyond = upper > np.where(lower == upper, 0, slack)
    exact = beyond & (lower == upper)
    censored = beyond & (lower != upper)
    if (astride := censored & (lower < -slack) & np.isfinite(lower)).any():
        raise InputError(
            f"{astride.sum()} censored values could lie on either side of the threshold. Move the threshold to the "
            "edge of their intervals, or use weigh_thresholds, which shares them between the sides, as analyze does "
            "when it is given no threshold."
        )
    lower = np.where(np.isfinite(lower), np.maximum(lower, 0), lower)
    forms = forms_of(formulas, exceedances.frame.iloc[at].reset_index(drop=True))
    forms = {
        name: form.spanning(exceedances.frame) if isinstance(form, Design) else form for name, form in forms.items()
    }
    if record.historic is not None and exceedances.per_year is None:
        raise InputError("Historic years need the record's rate. Pass obs_per_year= or years=.")
    stationary = not (exceedances.varies or len(exceedances.frame.columns))
    peaks, rest = historic_rows(record, sign, exceedances.per_year or 1.0, stationary)
    if record.historic is not None:
        if sign * (record.historic.level - exceedances.threshold) < 0:
            raise InputError(
                f"The perception level {record.historic.level:g} falls short of the threshold. "
                "Choose a less extreme threshold."
            )
        peaks = peaks - sign * exceedances.threshold
        rest[:, :2] = rest[:, :2] - sign * exceedances.threshold
    excesses = np.r_[lower[exact], peaks]
    rows = np.vstack([np.column_stack([lower[censored], upper[censored], np.ones((censored.sum(), 2))]), rest])
    if not len(excesses) + np.isfinite(rows[:, :2]).all(axis=1).sum():
        raise InputError(
            "No exceedance is bounded on both sides, which leaves the scale unknown. Choose a less extreme threshold."
        )
    level = initial_values.of_excesses(exceedances.excess[at])
    fit_data = FitData(
        GP,
        sign,
        Points(excesses, np.zeros(len(excesses)), len(excesses)),
        {"mu": 0.0, **forms},
        matrices_of(forms, exceedances.frame[exact]) if exact.any() else {},
        InitialEstimate(level, np.zeros(0), level.sigma, len(at)),
        exceedances.fit_record("gp", TailRecord(GP, sign)),
        Intervals.of(rows, matrices_of(forms, exceedances.frame[censored]) if censored.any() else {}),
        exceedances.shortage(),
        list(record.cautions),
    )
    n = record.n_observations - int(censored.sum()) + len(peaks)
    return fit_data, exceedances, Trials(~censored, exact, n, len(excesses))
