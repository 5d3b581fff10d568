"""What `analyze` will fit, checked before PyMC is imported, so that a refusal does not wait for it."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from evmodels import arguments
from evmodels.analysis import plan
from evmodels.analysis.low_flows import scale_for
from evmodels.analysis.one_a_year import one_event_a_year
from evmodels.analysis.settings import Settings
from evmodels.errors import collected
from evmodels.families.lookup import title_of
from evmodels.likelihoods.binomial_gp import gp_data
from evmodels.likelihoods.fit_data import flipped_bounds
from evmodels.likelihoods.low_flows import maxima_data
from evmodels.likelihoods.maxima import block_rows, constant
from evmodels.likelihoods.thresholding import exceedances_of, observed
from evmodels.likelihoods.ties import checked_resolution
from evmodels.records.extremes import Extremes
from evmodels.records.record import Record
from evmodels.records.storms import storms_of
from evmodels.report.choices import Choice
from evmodels.thresholds.candidates import default_levels


@dataclass(frozen=True)
class Prepared:
    """The model, the extremes to fit, and the choices that led to them.

    `record` is the whole series. `rate` holds what a factory must still be told of the time observed.
    `positive` says that the logarithms are to be fitted.
    """

    model: str
    record: Record
    extremes: Extremes | Record
    rate: dict[str, Any]
    choices: list[Choice]
    positive: bool


def prepare(given: Extremes | Record, settings: Settings) -> Prepared:
    """Choose a model, draw its extremes from the record, and refuse them if they cannot be fitted."""
    series = given.source if isinstance(given, Extremes) else given
    record = series.at_rate(settings.obs_per_year, settings.years)
    model, model_choice = plan.model_for(given, record, settings.model, settings.threshold, title_of(settings.family))
    scale = scale_for(given, record, model, settings)
    if scale.needs_gev:
        text = "Some values are zero, so each year's lowest was taken, and fitted with the GEV and a share of zeros."
        model, model_choice = "gev", Choice("model", text)
    rate, choices = {}, [model_choice, *scale.choices]
    if model == "gev":
        extremes = plan.annual_extremes(given, record, settings.blocks)
    elif isinstance(given, Extremes):  # `record` has the stated rate, but these were extracted without it
        extremes = given
        rate = {"obs_per_year": settings.obs_per_year, "years": settings.years}
    else:
        storms = storms_of(record, settings.sign, record.years() or 0, settings.threshold, settings.run)
        extremes = record if storms.peaks is None else storms.peaks
        choices.append(Choice("run", storms.reason))
        is_free = (settings.model, settings.kind, settings.threshold) == ("auto", "annual", None)
        if is_free and (yearly := one_event_a_year(record, storms.peaks, settings.blocks)):
            model, choices = "gev", [*yearly.choices, *scale.choices]
            extremes = plan.annual_extremes(given, record, yearly.blocks)
    prepared = Prepared(model, record, extremes, rate, choices, scale.positive)
    with collected():  # the fit will give these warnings itself
        _check_size(prepared, settings)
    return prepared


def _check_size(prepared: Prepared, settings: Settings) -> None:
    """The first steps of the fit, which refuse too few values under any prior."""
    y, minima, threshold = prepared.extremes, settings.minima, settings.threshold
    if prepared.model == "gev":
        family = settings.family
        maxima_data(block_rows(y, None, {}, minima), family, constant(family), prepared.positive).check_size()
    elif threshold is not None:
        exceedances = exceedances_of(
            y, threshold, None, {}, minima, resolution=settings.resolution, keep_cells=True, **prepared.rate
        )
        fit_data, _, _ = gp_data(exceedances, {})
        fit_data.check_size()
    else:
        checked_resolution(settings.resolution)
        _check_candidates(prepared, settings)


def _check_candidates(prepared: Prepared, settings: Settings) -> None:
    """Refuse a record in which `weigh_thresholds` would find no candidates."""
    y, sign = prepared.extremes, settings.sign
    base = observed(y, None, [], settings.minima, **prepared.rate)
    floor = sign * y.threshold if isinstance(y, Extremes) and arguments.is_number(y.threshold) else None
    _, upper = flipped_bounds(base.record, sign)
    measured = sign * base.record.values[upper < np.inf]
    default_levels(measured, base.years, floor)
