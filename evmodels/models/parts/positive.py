"""The model of zeros and positive values, for any family that starts at zero.

Whether a value is recorded as positive is binomial, with the chance ``p_exceed``. Given that it is,
it follows the family above the detection limit. So amounts that were rounded down to zero, or left
out, do not distort the family's parameters.
"""

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from evmodels.distributions.counts import IntervalCount
from evmodels.distributions.positive import distribution_for, log_interval, log_survival
from evmodels.distributions.symbolic import add_rows, model_data
from evmodels.families import Family
from evmodels.likelihoods.positive import PositiveValues
from evmodels.models.parts.family_parameters import FamilyParameters
from evmodels.results.blueprint import Blueprint
from evmodels.results.parameters import Draws, ParameterValue
from evmodels.tails.reduced import Array

# A scale and several shapes are strongly correlated, along a curve.
_TUNE, _TARGET_ACCEPT = 500, 0.95
_LEAST_SCALE = 0.01  # as a share of the detection limit: the likelihood is flat in a smaller scale


def positive_model(family: Family, rows: PositiveValues, given: Mapping[str, Any], prior: Any) -> pm.Model:
    """A factory's whole model. `given` holds its argument for each of the family's parameters."""
    n, n_positive = rows.series.record.n_observations, len(rows.values)
    with pm.Model(model=None) as model:
        parameters = FamilyParameters(family, given, prior, rows.values, float(rows.lower.max()))
        variables = [parameters.variables[each.name] for each in family.parameters]
        p_exceed = parameters.add_p_exceed(n_positive, n)
        trials = model_data("n_trials", n).astype("int64")
        pm.Binomial("n_exceedances", trials, p_exceed, observed=model_data("n_exceedances_data", n_positive))

        log_detected = log_survival(pt, family, model_data("detection_limit", rows.detection_limit), *variables)
        if rows.is_exact.any():
            _observe_exact(family, rows, variables)
        if not rows.is_exact.all():
            _observe_counts(family, rows, variables, log_detected)
        weight = p_exceed
        if rows.detection_limit:
            weight = pm.Deterministic("tail_weight", p_exceed * pt.exp(-log_detected))

    record = parameters.described(rows.fit_record(family), weight.name)
    pointwise = partial(_pointwise, family, rows, parameters.entries)
    check_draws = partial(_cautions, rows.detection_limit)
    return Blueprint(record, pointwise, check_draws, _TUNE, _TARGET_ACCEPT).attach_to(model)


def _observe_exact(family: Family, rows: PositiveValues, variables: list[Array]) -> None:
    exact = rows.values[rows.is_exact]
    dim = add_rows("observation", len(exact))
    level = model_data("exact_from", rows.exact_from)
    distribution_for(family)("y", level, *variables, observed=model_data("y_data", exact, dim), dims=dim)


def _observe_counts(family: Family, rows: PositiveValues, variables: list[Array], log_detected: Array) -> None:
    """The multinomial likelihood of the number of values in each interval."""
    lower, upper, counts = rows.intervals()
    bounds = model_data("interval_lower", lower, "interval"), model_data("interval_upper", upper, "interval")
    log_chance = log_interval(pt, family, *bounds, *variables) - log_detected
    total = model_data("n_positive", np.full(len(counts), counts.sum()), "interval")
    IntervalCount("counts", total, log_chance, observed=model_data("counts_data", counts, "interval"))


def _pointwise(family: Family, rows: PositiveValues, entries: Mapping[str, ParameterValue], draws: Draws) -> np.ndarray:
    """The log likelihood of each positive value, given that it was recorded as positive."""
    sigma, *shapes = (entry.at_matrix(draws, None) for entry in entries.values())
    (lower, upper), place = np.unique([rows.lower, rows.upper], axis=1, return_inverse=True)
    exact = lower == upper
    terms = np.empty((len(sigma), len(lower)))
    with np.errstate(all="ignore"):
        terms[:, exact] = family.logpdf(np, lower[exact] / sigma, sigma, *shapes)
        terms[:, ~exact] = log_interval(np, family, lower[~exact], upper[~exact], sigma, *shapes)
        terms -= log_survival(np, family, np.float64(rows.detection_limit), sigma, *shapes)
    return terms[:, place.ravel()]


def _cautions(detection_limit: float, draws: Draws) -> list[str]:
    if "sigma" not in draws or draws["sigma"].min() >= _LEAST_SCALE * detection_limit:
        return []
    return [
        f"sigma fell far below the detection limit {detection_limit:.4g}, where the data cannot bound it. "
        "Give sigma a proper prior, or use gp_model."
    ]
