"""The rows of the binomial-GP likelihood."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from evmodels.errors import InputError
from evmodels.families import GP
from evmodels.families.parameter import P_EXCEED, SIGMA
from evmodels.likelihoods.exceedances import Exceedances
from evmodels.likelihoods.fit_data import FitData, InitialEstimate, flipped_bounds, forms_of, matrices_of
from evmodels.likelihoods.history import historic_rows, with_historic_years
from evmodels.likelihoods.observations import Observations
from evmodels.likelihoods.trials import Trials
from evmodels.records.historic import Historic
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


class Excesses(NamedTuple):
    """Each row's bounds, measured from its threshold; and which rows may pass it. An open end is infinite."""

    lower: np.ndarray
    upper: np.ndarray
    beyond: np.ndarray


def bounded_excesses(exceedances: Exceedances) -> tuple[Exceedances, Excesses]:
    """The exceedances at a threshold that no interval lies astride, and their bounds."""
    exceedances = _off_rounding_cell(exceedances)
    exceedances.checked()
    record, sign = exceedances.record, exceedances.sign
    lower, upper = flipped_bounds(record, sign) - sign * exceedances.threshold
    slack = SLACK * (record.resolution or 0)
    beyond = upper > np.where(lower == upper, 0, slack)
    if record.origin is not None:  # among the rows of a whole series, only the peaks can pass
        beyond &= np.isfinite(record.values)
    if (astride := beyond & (lower < -slack) & np.isfinite(lower)).any():
        raise InputError(
            f"{astride.sum()} censored values could lie on either side of the threshold. Move the threshold to the "
            "edge of their intervals, or use weigh_thresholds, which shares them between the sides, as analyze does "
            "when it is given no threshold."
        )
    if record.historic is not None:
        _check_historic(exceedances, record.historic)
    lower = np.where(np.isfinite(lower), np.maximum(lower, 0), lower)
    is_bounded = beyond & np.isfinite(lower) & np.isfinite(upper)
    if not is_bounded.any() and not (record.historic and record.historic.peaks):
        raise InputError(
            "No exceedance is bounded on both sides, which leaves the scale unknown. Choose a less extreme threshold."
        )
    return exceedances, Excesses(lower, upper, beyond)


def _check_historic(exceedances: Exceedances, historic: Historic) -> None:
    if exceedances.per_year is None:
        raise InputError("Historic years need the record's rate. Pass obs_per_year= or years=.")
    if exceedances.varies:
        raise InputError("The historic years have no covariates for a varying threshold. Pass one level, or drop them.")
    if exceedances.sign * (historic.level - exceedances.threshold) < 0:
        raise InputError(
            f"The perception level {historic.level:g} falls short of the threshold. Choose a less extreme threshold."
        )


def gp_data(exceedances: Exceedances, formulas: dict[str, Any]) -> tuple[FitData, Exceedances, Trials]:
    """The excesses, exact or censored, and the trials that give the exceedance probability."""
    exceedances, (lower, upper, beyond) = bounded_excesses(exceedances)
    record, frame, sign, at = exceedances.record, exceedances.frame, exceedances.sign, exceedances.at
    censored = beyond & (lower != upper)
    forms = exceedances.forms_at_extremes(GP, formulas)
    rate = forms_of({P_EXCEED.name: formulas.get(P_EXCEED.name, "1")}, with_historic_years(frame, record), GP)
    origin = 0.0 if exceedances.varies else exceedances.threshold
    history = historic_rows(record, sign, forms | rate, exceedances.per_year, origin)
    gauged = Observations.of(lower[beyond], upper[beyond], matrices_of(forms | rate, frame[beyond]))
    observations = gauged.joined(history).exact_first()
    level = GP.initial_values(exceedances.excess[at])
    guess = InitialEstimate(level, np.zeros(0), level[SIGMA.name], len(at))
    fit_record = exceedances.fit_record("gp", TailRecord(GP, sign, poisson_count=exceedances.are_events))
    fit_data = FitData(GP, sign, observations, forms, guess, fit_record, exceedances.shortage(), list(record.cautions))

    # A censored value's own term holds its chance of passing, so it is not among the trials.
    trials = replace(
        Trials.of(record.n_observations, len(at)),
        n=record.n_observations - int(censored.sum()) + len(history.exact),
        k=len(observations.exact),
        form=rate[P_EXCEED.name],
    )
    if isinstance(trials.form, Design):
        if record.unlisted or len(at) == record.n_observations:
            raise InputError("A formula for p_exceed needs the covariates at quiet times too. Pass the whole series.")
        quiet = trials.form.matrix(frame[~beyond])
        trials = trials.by_row(quiet, observations.exact.matrices[P_EXCEED.name])
    return fit_data, exceedances, trials
