"""From a fit's record and draws to its tail at some covariates."""

import numpy as np
import pandas as pd

from evmodels.errors import InputError
from evmodels.families.parameter import MU, P_EXCEED, RATE, RATE_CV, SIGMA
from evmodels.prediction.fits import Fit
from evmodels.prediction.positive_tail import PositiveTail
from evmodels.prediction.tail import Tail
from evmodels.results.parameters import Sampled
from evmodels.results.record import DECLARED, check_range
from evmodels.results.thresholds import ByRule, Constant, Estimated
from evmodels.tails.reduced import Array

EXPOSURE = "exposure"
"""The column that states one, for a fit that had an exposure."""


def tail_at(
    fit: Fit,
    covariates: pd.DataFrame,
    shares: np.ndarray | None = None,
    thresholds: np.ndarray | None = None,
    n_years: int = 1,
) -> Tail:
    """A fit's tail at some covariates, in which the seasons of each row lie together.

    `shares` and `n_years` are those of `Tail`. `thresholds` gives each row's own, where the fit's varied.
    """
    record, tail = fit.record, fit.record.required_tail()
    family = tail.family
    shares = np.ones(1) if shares is None else shares

    def parameter(name: str) -> np.ndarray:
        source = record.parameter(name)
        values = source.at(fit.draws, covariates)
        if record.model == DECLARED and isinstance(source, Sampled):  # a factory knows its own variables
            check_range(family, name, values, repr(source.variable))
        return _by_season(values, len(shares))

    per_year: Array = parameter("per_year") if "per_year" in record.parameters else record.per_year
    is_share = not family.of_maxima and (P_EXCEED.name in record.parameters or not tail.poisson_count)
    share: Array = parameter(P_EXCEED.name) if is_share else tail.weight
    if RATE.name in record.parameters:
        share, per_year = (share, parameter(RATE.name) / share) if is_share else (parameter(RATE.name), 1.0)
    if tail.exposure is not None and EXPOSURE in covariates:
        per_year = per_year * _by_season(covariates[EXPOSURE].to_numpy(dtype=float)[None], len(shares)) / tail.exposure
    extremal_index = parameter("theta") if "theta" in record.parameters else 1.0

    threshold = _threshold_at(fit, covariates, len(shares), thresholds)
    location: Array
    if family.of_maxima:
        location = parameter(MU.name) if family.has_location else 0.0
    else:
        location = np.log(threshold) if tail.log_scale else threshold
    arrays = [
        tail.sign * tail.log_unit * location,
        tail.log_unit * parameter(SIGMA.name),
        share,
        np.nan if per_year is None else per_year * extremal_index,
        tail.sign * threshold + tail.floor_offset,
        *(parameter(shape.name) for shape in family.shapes),
    ]
    n_rows = len(covariates) // len(shares)
    size = np.broadcast_shapes((len(fit), n_rows, 1), *map(np.shape, arrays))
    location, scale, weight, rate, floor, *shapes = (np.broadcast_to(array, size) for array in arrays)
    if tail.truncated:
        weight = weight * np.exp(-family.log_mass(np, tail.floor_offset / scale, *shapes))
    plain = Tail(
        family=family,
        location=location,
        scale=scale,
        shapes=tuple(shapes),
        weight=weight,
        independent_per_year=None if per_year is None else rate,
        floor=floor.max(axis=-1),
        shares=shares if size[-1] > 1 else np.ones(1),
        n_years=n_years if size[-1] > 1 else 1,
        binomial=not family.of_maxima,
        poisson_count=tail.poisson_count,
        rate_cv=np.broadcast_to(parameter(RATE_CV.name), size) if RATE_CV.name in record.parameters else None,
    )
    if not tail.log_scale and not tail.n_zeros:
        return plain
    p_zero = parameter("p_zero") if tail.n_zeros else 0.0
    zero_mass = np.broadcast_to(-np.log1p(-p_zero), size)
    return PositiveTail(**vars(plain), sign=tail.sign, log_scale=tail.log_scale, zero_mass=zero_mass)


def _by_season(values: np.ndarray, n_seasons: int) -> np.ndarray:
    """In the shape (draws, rows, seasons). A parameter by site has that already, with the sites as its rows."""
    if values.ndim == 3:
        return values
    is_constant = values.shape[1] == 1
    return values.reshape(len(values), -1, 1 if is_constant else n_seasons)


def _threshold_at(fit: Fit, covariates: pd.DataFrame, n_seasons: int, given: np.ndarray | None) -> np.ndarray:
    """The threshold in the user's units. Maxima have none, so theirs is infinitely far from extreme."""
    record, threshold, tail = fit.record, fit.record.threshold, fit.record.required_tail()
    if threshold is None:
        return np.asarray(-tail.sign * np.inf)
    if isinstance(threshold, Constant):
        return np.asarray(threshold.level)
    if isinstance(threshold, Estimated):
        return _by_season(record.parameter("threshold").at(fit.draws, covariates), n_seasons)
    if given is None and isinstance(threshold, ByRule):
        given = threshold.rule.levels(covariates)
    if given is not None:
        return np.reshape(given, (1, -1, n_seasons))
    fitted = record.required_extremes().thresholds
    if not tail.family.of_maxima or fitted is None:
        raise InputError(
            "The threshold varied, so the prediction needs it too. Add a column 'threshold' to newdata, or set "
            "the threshold with ev.quantile_threshold."
        )
    # A point process does not depend on its threshold, which only limits the levels that it answers for.
    return np.asarray(tail.sign * (tail.sign * fitted).min())
