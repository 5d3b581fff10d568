"""Extremes of a quantity that is never negative: fitted as logarithms, or by a family that starts at zero.

Minima that are zero are a share of their own. The logarithm of a Weibull minimum, the usual law of low flows, follows
the GEV for minima with ``xi = 0``.
"""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy import special

from evmodels.errors import InputError, TooFewValuesError, warn
from evmodels.families import Family
from evmodels.families.lookup import title_of
from evmodels.families.reflected import oriented
from evmodels.likelihoods.exceedances import Exceedances
from evmodels.likelihoods.fit_data import SCALING, FitData
from evmodels.likelihoods.maxima import BlockRows, block_data, maxima_fit_record, model_name, shortage
from evmodels.records.record import Record
from evmodels.results.record import FitRecord

_FEWEST_POSITIVE = 3
_DRYING_SIGNIFICANCE = 0.01
_NOTE = "The model is of the {} logarithms of the values, and so are its parameters. Levels are not."


def checked_positive(positive: object) -> bool:
    """The argument ``positive``, as a plain truth value."""
    if not isinstance(positive, bool | np.bool_):
        raise InputError(f"positive must be True or False (or 'auto', in analyze), not {positive!r}.")
    return bool(positive)


def is_zero(record: Record) -> np.ndarray:
    """Which values are zero. One that may be a little above it, as under rounding, is censored instead."""
    return (record.values == 0) & (True if record.bounds is None else record.bounds[1] <= 0)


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


def logarithms(record: Record, log_unit: float = 1.0) -> Record:
    """A record on the log scale, whose base has the natural logarithm `log_unit`."""
    record = _above_zero(record)
    bounds, historic = record.bounds, record.historic
    with np.errstate(divide="ignore"):
        values = np.log(record.values) / log_unit
        if bounds is not None:
            bounds = np.log(np.maximum(bounds, 0)) / log_unit
    historic = historic and historic.transformed(lambda level: np.log(level) / log_unit)
    origin = record.origin and replace(record.origin, series=logarithms(record.origin.series, log_unit))
    return replace(record, values=values, bounds=bounds, historic=historic, resolution=None, origin=origin)


def _above_zero(record: Record) -> Record:
    """A zero that is censored below a limit stands at that limit."""
    if record.bounds is None:
        return record
    return replace(record, values=np.where(record.values > 0, record.values, record.bounds[1]))


def on_log_scale(record: FitRecord) -> FitRecord:
    """A record in the data's units, marked as that of a model of logarithms."""
    tail = replace(record.required_tail(), log_scale=True)
    return replace(record, tail=tail).with_notes(
        _NOTE.format("natural" if tail.log_unit == 1 else f"base {tail.family.log_base:g}")
    )


def maxima_data(rows: BlockRows, family: Family, formulas: dict[str, Any], positive: bool = False) -> FitData:
    """The likelihood's rows, on the family's scale. The fit's record is in the data's units, and counts any zeros."""
    record, frame, sign, per_year = rows
    family = oriented(family, sign)
    if not positive and not family.is_positive:
        return block_data(rows, family, formulas)
    if family.is_positive:
        _check_support(record, family, sign)
    else:
        check_positive(record, sign)
    if family.has_location and SCALING in formulas:
        raise InputError(
            f"This model is of logarithms, and their shift is a scale fit already. Pass mu={formulas[SCALING]!r} in "
            "place of scale_by."
        )
    zero = is_zero(record)
    zeros = f"{zero.sum()} of the {len(record)} minima are zero"
    if zero.any() and (~zero).sum() < _FEWEST_POSITIVE:
        raise TooFewValuesError(f"{zeros}, which leaves too few to fit. Use a longer record, or report that share.")
    others, frame = record.select(~zero), frame[~zero].reset_index(drop=True)
    fit_record = maxima_fit_record(model_name(family), family, others, frame, sign, per_year)
    fitted = logarithms(others, fit_record.required_tail().log_unit) if family.has_location else _above_zero(others)
    fit_data = block_data(BlockRows(fitted, frame, sign, per_year), family, formulas)

    if family.has_location:
        fit_record = on_log_scale(fit_record)
    if n_hidden := int((others.values == 0).sum()):
        note = f"{n_hidden} values were recorded as zero within bounds, and were taken as small but positive."
        fit_record = fit_record.with_notes(note)
    if zero.any():
        tail = replace(fit_record.required_tail(), n_zeros=int(zero.sum()))
        years = len(record) / (per_year or 1.0)
        fit_record = replace(fit_record, tail=tail, n_observations=record.n_observations, years=years)
        note = f"{zeros}. Their chance is p_zero, and the {title_of(family)} describes the others."
        fit_record = fit_record.with_notes(note)
        if len(frame.columns):
            warn(f"{zeros}, and their chance does not follow the covariates. If it has changed, fit a shorter span.")
        elif (part := _crowded_part(zero)) is not None:
            doubt = f"{zeros}, mostly {part} in the record, but their chance is taken as constant."
            warn(f"{doubt} Fit the later years alone.")
    return replace(fit_data, fit_record=fit_record, shortage=shortage(others))


def _check_support(record: Record, family: Family, sign: float) -> None:
    what = f"The {family.name} family is of values above zero"
    if reason := obstacle(record):
        raise InputError(f"{what}, but {reason}. Censor or correct those values, or choose another family.")
    if sign > 0 and (n_zeros := int(is_zero(record).sum())):
        raise InputError(
            f"{what}, but {n_zeros} of the maxima are zero. Censor them below the least value that can be measured, "
            "as in ev.censor(y.clip(lower=limit), below=y < limit), or choose another family."
        )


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
