"""Minima that cannot be negative: the model is of their logarithms, and zeros are a share of their own.

The logarithm of a Weibull minimum, the usual law of low flows, follows the GEV for minima with ``xi = 0``.
"""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy import special

from evmodels.errors import InputError, TooFewValuesError, warn
from evmodels.families import GEV
from evmodels.likelihoods.exceedances import Exceedances
from evmodels.likelihoods.fit_data import FitData
from evmodels.likelihoods.maxima import BlockRows, block_data, maxima_fit_record, shortage
from evmodels.records.censoring import Historic
from evmodels.records.record import Record
from evmodels.results.record import FitRecord

_FEWEST_POSITIVE = 3
_DRYING_SIGNIFICANCE = 0.01
_NOTE = "The model is of the natural logarithms of the values, and so are its parameters. Levels are not."


def checked_positive(positive: object) -> bool:
    """The argument ``positive``, as a plain truth value."""
    if not isinstance(positive, bool | np.bool_):
        raise InputError(f"positive must be True or False (or 'auto', in analyze), not {positive!r}.")
    return bool(positive)


def is_zero(record: Record) -> np.ndarray:
    """Which values are zero. One that is only known to lie below a positive limit is censored instead."""
    if record.bounds is None:
        return record.values == 0
    lower, upper = record.bounds
    return (record.values == 0) & ~((lower == -np.inf) & (upper > 0))


def obstacle(record: Record) -> str | None:
    """Why these values have no model on the log scale, if they have none."""
    historic = record.historic
    if n_negative := int((record.values < 0).sum()):
        return f"{n_negative} of the values are negative"
    if historic is not None and (min((historic.level, *historic.peaks)) <= 0 or is_zero(record).any()):
        return "historic years cannot be combined with values of zero"
    return None


def check_positive(record: Record, sign: float) -> None:
    """Refuse what ``positive=True`` cannot fit."""
    if sign > 0:
        raise InputError(
            "positive=True keeps low levels above zero, so it is for minima. Pass minima=True, or drop it."
        )
    if reason := obstacle(record):
        raise InputError(f"positive=True fits logarithms, but {reason}. Correct the values, or pass positive=False.")


def logarithms(record: Record) -> Record:
    """A record on the log scale. A zero that is censored below a limit stands at that limit."""
    values, bounds, historic = record.values, record.bounds, record.historic
    with np.errstate(divide="ignore"):
        if bounds is not None:
            values = np.where(values > 0, values, bounds[1])
            bounds = np.log(np.maximum(bounds, 0))
        values = np.log(values)
    if historic is not None:
        historic = Historic(np.log(historic.level), historic.years, np.log(historic.peaks), historic.unmeasured)
    origin = record.origin and replace(record.origin, series=logarithms(record.origin.series))
    return replace(record, values=values, bounds=bounds, historic=historic, resolution=None, origin=origin)


def on_log_scale(record: FitRecord, n_zeros: int = 0) -> FitRecord:
    """A record in the data's units, marked as that of a model of logarithms."""
    tail = replace(record.required_tail(), log_scale=True, n_zeros=n_zeros)
    return replace(record, tail=tail).with_notes(_NOTE)


def log_minima(rows: BlockRows, formulas: dict[str, Any]) -> FitData:
    """The logarithms of the positive minima. The fit's record is in the data's units, and counts the zeros."""
    record, frame, sign, per_year = rows
    check_positive(record, sign)
    zero = is_zero(record)
    n_zeros = int(zero.sum())
    zeros = f"{n_zeros} of the {len(record)} minima are zero"
    if n_zeros and len(record) - n_zeros < _FEWEST_POSITIVE:
        raise TooFewValuesError(f"{zeros}, which leaves too few to fit. Use a longer record, or report that share.")
    positive, frame = record.select(~zero), frame[~zero].reset_index(drop=True)
    fit_data = block_data(BlockRows(logarithms(positive), frame, sign, per_year), GEV, formulas)

    fit_record = on_log_scale(maxima_fit_record("gev", GEV, positive, frame, sign, per_year), n_zeros)
    if n_zeros:
        years = len(record) / (per_year or 1.0)
        fit_record = replace(fit_record, n_observations=record.n_observations, years=years)
        fit_record = fit_record.with_notes(f"{zeros}. Their chance is p_zero, and the GEV describes the others.")
    if n_zeros and len(frame.columns):
        warn(f"{zeros}, and their chance does not follow the covariates. If it has changed, fit a shorter span.")
    elif n_zeros and (part := _crowded_part(zero)) is not None:
        warn(f"{zeros}, mostly {part} in the record, but their chance is taken as constant. Fit the later years alone.")
    return replace(fit_data, fit_record=fit_record, shortage=shortage(positive))


def _crowded_part(zero: np.ndarray) -> str | None:
    """Whether the zeros come "early" or "late", by a rank-sum test of their positions."""
    n, n_zeros = len(zero), int(zero.sum())
    score = (np.flatnonzero(zero).sum() - n_zeros * (n - 1) / 2) / np.sqrt(n_zeros * (n - n_zeros) * (n + 1) / 12)
    if 2 * special.ndtr(-abs(score)) >= _DRYING_SIGNIFICANCE:
        return None
    return "late" if score > 0 else "early"


def log_exceedances(exceedances: Exceedances) -> Exceedances:
    """Positive values and their one threshold, on the log scale."""
    record = exceedances.record
    check_positive(record, exceedances.sign)
    if is_zero(record).any():
        raise InputError(
            "Some values are zero, and only the GEV allows for a share of zeros. Use gev_model (model='gev' in "
            "analyze), or pass positive=False."
        )
    if exceedances.varies:
        raise InputError("positive=True needs one threshold for all values. Pass a number, or positive=False.")
    exceedances.checked()  # so that a refusal speaks in the data's units
    threshold = float(np.log(exceedances.threshold))
    return replace(exceedances, record=logarithms(record), threshold=threshold, moved=0.0, recorded=None)
