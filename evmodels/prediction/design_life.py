"""Levels for a span of years over which the climate changes. Each row of ``newdata`` is one year."""

from collections.abc import Callable
from typing import Any

import numpy as np
import xarray as xr

from evmodels import arguments
from evmodels._compat import Result
from evmodels.docstrings import documented
from evmodels.errors import InputError
from evmodels.prediction.fits import fits_of, labelled_draws
from evmodels.prediction.levels import Over, checked_periods
from evmodels.prediction.predictor import Predictor
from evmodels.prediction.subsets import Within
from evmodels.prediction.tail import Tail, root

Measure = Callable[[np.ndarray], np.ndarray]
"""A function of the yearly hazards, along the last axis, that rises with them."""


def _span(idata: Result, newdata: Any, over: Over, within: Within) -> Predictor:
    if (sites := fits_of(idata)[0].record.sites) is not None:
        raise InputError(
            f"This fit answers for each {sites.dim!r}, and has no covariates to make a span of years from. If those "
            "labels are the years, the chance that a level is never passed is the product along them of "
            "1 - exceedance_probability(idata, level, per_draw=True). Otherwise use maximum_quantile."
        )
    if newdata is None:
        raise InputError(
            "newdata is needed, with one row for each year of the span, as in {'year': range(2030, 2080)}."
        )
    predictor = Predictor(idata, newdata, over, labels=["year"], within=within)
    predictor.check_horizon(len(predictor.rows))
    return predictor


def _solve(tail: Tail, measure: Measure, target: float, steady_hazard: float) -> np.ndarray:
    """Were every year like one of them, the answer would be that year's level at `steady_hazard`."""
    alone = tail.at_hazard(steady_hazard)
    level = root(
        lambda z, i: measure(tail.take(i).hazard(z[:, None])), target, alone.min(1), alone.max(1), np.arange(len(tail))
    )
    return level[:, None]


def _draws(predictor: Predictor, name: str, measure: Measure, target: float, steady_hazard: float) -> xr.DataArray:
    levels = predictor.levels(lambda tail: _solve(tail, measure, target, steady_hazard), "The level")
    return _with_units(labelled_draws(levels[..., 0], (), {}, name), predictor)


def _with_units(array: xr.DataArray, predictor: Predictor) -> xr.DataArray:
    return array.assign_attrs(units=predictor.record.units) if predictor.record.units else array


@documented
def design_life_level(
    idata: Result, newdata: Any, *, probability: float, over: Over = (), within: Within = None, per_draw: bool = False
) -> xr.DataArray:
    """The level passed with a given predictive `probability` over a span of years (Rootzen and Katz, 2013).

    Under constant covariates it is a `maximum_quantile`, or with `per_draw` a `return_level`.

    Parameters
    ----------
    newdata : DataFrame or dict
        The covariates of the span, with one row for each year.
    probability : float
        The accepted risk: the probability that the level is passed at least once in the span.
    per_draw : bool
        Give the level that has this probability under each posterior draw, and not the predictive one.

    Returns
    -------
    DataArray
        One number; or with `per_draw`, the dimensions ``(chain, draw)``.

    See Also
    --------
    expected_events_level : The level that is expected to be passed once in the span.
    expected_waiting_level : The level with a given expected wait.

    Examples
    --------
    >>> model = ev.gev_model("r1", data=ev.datasets.venice(), mu="year")
    >>> idata = ev.sample(model, random_seed=1, progressbar=False)
    >>> level = ev.design_life_level(idata, {"year": range(1951, 1981)}, probability=0.1)
    """
    probability, predictor = arguments.probability("probability", probability), _span(idata, newdata, over, within)
    steady = -np.log1p(-probability) / len(predictor.rows)

    def chance(hazards: np.ndarray) -> np.ndarray:
        return -np.expm1(-hazards.sum(axis=-1))

    if per_draw:
        return _draws(predictor, "design_life_level", chance, probability, steady)
    own = np.concatenate([tail.at_hazard(steady) for tail in predictor.tails])

    def mean(z: np.ndarray) -> np.ndarray:
        return np.atleast_1d(predictor.mean(lambda tail: chance(tail.hazard(z))))

    level = root(mean, probability, own.min(keepdims=True)[0], own.max(keepdims=True)[0])
    predictor.check_level(level, "The level")
    return _with_units(xr.DataArray(predictor.sign * level[0], name="design_life_level"), predictor)


@documented
def expected_events_level(idata: Result, newdata: Any, *, over: Over = (), within: Within = None) -> xr.DataArray:
    """Draws of the level that is expected to be passed in one of the span's N years (Parey et al., 2007).

    Under constant covariates it is the N-year `return_level`.

    Parameters
    ----------
    newdata : DataFrame or dict
        The covariates of the span, with one row for each of at least 2 years.

    Returns
    -------
    DataArray
        With the dimensions ``(chain, draw)``.

    See Also
    --------
    design_life_level : The level with a given risk over the span.
    credible_interval : Summarises the draws.

    Examples
    --------
    >>> model = ev.gev_model("r1", data=ev.datasets.venice(), mu="year")
    >>> idata = ev.sample(model, random_seed=1, progressbar=False)
    >>> ev.expected_events_level(idata, {"year": range(1951, 1981)}).dims
    ('chain', 'draw')
    """
    predictor = _span(idata, newdata, over, within)
    if len(predictor.rows) < 2:
        raise InputError("newdata must span at least 2 years. Give it one row for each.")
    steady = -np.log1p(-1 / len(predictor.rows))
    return _draws(predictor, "expected_events_level", lambda hazards: -np.expm1(-hazards).sum(axis=-1), 1.0, steady)


@documented
def expected_waiting_level(
    idata: Result, newdata: Any, *, period: float, over: Over = (), within: Within = None
) -> xr.DataArray:
    """Draws of the level whose expected wait, from the first row's year, is `period` (Olsen et al., 1998).

    The wait can outlast any span, so the last row's climate is taken to hold from then on.
    Under constant covariates it is the `return_level`.

    Parameters
    ----------
    newdata : DataFrame or dict
        The covariates of the coming years, with one row for each, in order.
    period : float
        The expected wait, in years, until the level is first passed.

    Returns
    -------
    DataArray
        With the dimensions ``(chain, draw)``.

    See Also
    --------
    design_life_level : The level with a given risk over the span.
    credible_interval : Summarises the draws.

    Examples
    --------
    >>> model = ev.gev_model("r1", data=ev.datasets.venice(), mu="year")
    >>> idata = ev.sample(model, random_seed=1, progressbar=False)
    >>> ev.expected_waiting_level(idata, {"year": range(1951, 1981)}, period=50).dims
    ('chain', 'draw')
    """
    period, predictor = checked_periods(arguments.number("period", period))[0], _span(idata, newdata, over, within)

    def frequency(hazards: np.ndarray) -> np.ndarray:
        unpassed = np.exp(-hazards.cumsum(axis=-1))
        return 1 / (1 + unpassed.sum(axis=-1) + unpassed[..., -1] / np.maximum(np.expm1(hazards[..., -1]), 1e-300))

    return _draws(predictor, "expected_waiting_level", frequency, 1 / period, -np.log1p(-1 / period))
