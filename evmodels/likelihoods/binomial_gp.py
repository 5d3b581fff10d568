"""The rows of the binomial-GP likelihood."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from evmodels.errors import InputError
from evmodels.families import GP
from evmodels.likelihoods.exceedances import Exceedances
from evmodels.likelihoods.fit_data import (
    FitData,
    InitialEstimate,
    Intervals,
    flipped_bounds,
    forms_of,
    historic_rows,
    matrices_of,
)
from evmodels.likelihoods.maxima import with_historic
from evmodels.records.censoring import Historic
from evmodels.records.rounding import SLACK
from evmodels.results.record import TailRecord
from evmodels.tails import initial_values
from evmodels.tails.points import Points
from evmodels.terms.design import Design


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
