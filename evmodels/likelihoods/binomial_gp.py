"""The rows of the binomial-GP likelihood."""

from dataclasses import replace
from typing import Any

import numpy as np

from evmodels.errors import InputError
from evmodels.families import GP
from evmodels.families.parameter import P_EXCEED, SIGMA
from evmodels.likelihoods.exceedances import Exceedances
from evmodels.likelihoods.fit_data import FitData, InitialEstimate, flipped_bounds, forms_of, historic_rows, matrices_of
from evmodels.likelihoods.maxima import with_historic
from evmodels.likelihoods.observations import Observations
from evmodels.likelihoods.trials import Trials
from evmodels.records.censoring import Historic
from evmodels.records.rounding import SLACK
from evmodels.results.record import TailRecord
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
    of_excesses = {parameter.name: formulas.get(parameter.name, "1") for parameter in GP.parameters}
    forms = forms_of(of_excesses, exceedances.frame.iloc[at].reset_index(drop=True))
    forms = {
        name: form.spanning(exceedances.frame) if isinstance(form, Design) else form for name, form in forms.items()
    }
    if record.historic is not None and exceedances.per_year is None:
        raise InputError("Historic years need the record's rate. Pass obs_per_year= or years=.")
    stationary = not (exceedances.varies or len(exceedances.frame.columns))
    history = historic_rows(record, sign, exceedances.per_year or 1.0, stationary)
    if record.historic is not None:
        if sign * (record.historic.level - exceedances.threshold) < 0:
            raise InputError(
                f"The perception level {record.historic.level:g} falls short of the threshold. "
                "Choose a less extreme threshold."
            )
        start = sign * exceedances.threshold
        history = replace(history, lower=history.lower - start, upper=history.upper - start)
    gauged = Observations.of(lower[beyond], upper[beyond], matrices_of(forms, exceedances.frame[beyond]))
    observations = gauged.joined(history).exact_first()
    if not observations.is_bounded.any():
        raise InputError(
            "No exceedance is bounded on both sides, which leaves the scale unknown. Choose a less extreme threshold."
        )
    level = GP.initial_values(exceedances.excess[at])
    guess = InitialEstimate(level, np.zeros(0), level[SIGMA.name], len(at))
    fit_record = exceedances.fit_record("gp", TailRecord(GP, sign))
    fit_data = FitData(GP, sign, observations, forms, guess, fit_record, exceedances.shortage(), list(record.cautions))

    # A censored value's own term holds its chance of passing, so it is not among the trials.
    trials = replace(
        Trials.of(record.n_observations, len(at)),
        n=record.n_observations - int(censored.sum()) + len(history.exact),
        k=len(observations.exact),
        form=forms_of({P_EXCEED.name: formulas.get(P_EXCEED.name, "1")}, exceedances.frame)[P_EXCEED.name],
        frame=exceedances.frame,
        passed=exact,
    )
    if isinstance(trials.form, Design) and (record.unlisted or censored.any() or len(at) == record.n_observations):
        raise InputError(
            "A formula for p_exceed needs exact values and covariates at quiet times too. Pass the whole series."
        )
    return fit_data, exceedances, trials
