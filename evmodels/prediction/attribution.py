"""How much more likely, and how much more intense, an event is in one climate than in another."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from evmodels import arguments
from evmodels._compat import Result
from evmodels.docstrings import documented
from evmodels.errors import InputError, warn
from evmodels.prediction.attribution_climates import COUNTERFACTUAL, FACTUAL, Climate, climate_predictor
from evmodels.prediction.fits import labelled_draws
from evmodels.prediction.intervals import credible_interval
from evmodels.prediction.levels import Over
from evmodels.prediction.predictor import NEGLIGIBLE_SHARE, Predictor
from evmodels.prediction.tail import Tail
from evmodels.results.parameters import Scaled

# An impossible or a certain event is compared at these hazards, which stand for the end points.
_LEAST_HAZARD, _MOST_HAZARD = 1e-200, 30.0
_NEARLY_CERTAIN = 0.99
_EQUALLY_RARE = "The counterfactual level that is as rare as {:g}"


class _Event(NamedTuple):
    """The event's annual probability, and the level that is as rare as it. The climates run along the last axis."""

    probability: np.ndarray
    level: np.ndarray

    @property
    def impossible_in_both(self) -> np.ndarray:
        return (self.probability == 0).all(axis=-1)


@documented
def attribution(idata: Result, level: Any, *, factual: Climate, counterfactual: Climate, over: Over = ()) -> xr.Dataset:
    """Posterior draws of how a change of climate has changed an event (Philip et al., 2020).

    With ``p1`` and ``p0`` the probabilities that a year passes `level` in the factual and the counterfactual climate::

        probability_ratio = p1 / p0
        intensity_change = level - (the counterfactual level that has the probability p1)

    A bounded tail can make ``p0`` zero and the ratio infinite, so take quantiles and never a mean. Where ``p1`` is
    zero too, the end points are compared: the ratio is infinite if the factual one lies further out, and zero if the
    counterfactual one does. The ratio's attribute ``n_impossible_in_both`` counts those draws. No draw is NaN.

    Parameters
    ----------
    idata : result
        Of any univariate fit with covariates.
    level : float or sequence
        The event. For minima, a year passes it by falling below it.
    factual, counterfactual : dict
        The climate as it is, and as it would have been: one value of each covariate.

    Returns
    -------
    Dataset
        ``probability_ratio``, ``intensity_change``, ``return_period`` (``1 / p1``) and
        ``counterfactual_return_period`` (``1 / p0``), with the dimensions ``(chain, draw, level)``. A scale fit, or
        a fit of logarithms, also has ``percent_change``: the change as a percentage of the counterfactual level.

    See Also
    --------
    attribution_table : The summary to report.

    Examples
    --------
    >>> model = ev.gev_model("r1", data=ev.datasets.venice(), mu="year")
    >>> idata = ev.sample(model, random_seed=1, progressbar=False)
    >>> draws = ev.attribution(idata, 150, factual={"year": 1981}, counterfactual={"year": 1931})
    >>> round(float(draws["intensity_change"].median()), -1)
    30.0
    """
    return _draws(climate_predictor(idata, factual, counterfactual, over), level)


@documented
def attribution_table(
    idata: Result, level: Any, *, factual: Climate, counterfactual: Climate, over: Over = (), prob: float = 0.95
) -> pd.DataFrame:
    """A summary of `attribution`, with a row for each quantity, and for each level if there are several.

    Parameters
    ----------
    idata : result
        Of any univariate fit with covariates.
    level : float or sequence
        The event. For minima, a year passes it by falling below it.
    factual, counterfactual : dict
        The climate as it is, and as it would have been: one value of each covariate.

    Returns
    -------
    DataFrame
        The ``median``, the credible interval from ``lower`` to ``upper``, and ``share_infinite``, the share of the
        draws that are infinite. ``predictive`` is the same quantity for the two predictive distributions: for the
        probability ratio, the posterior mean of ``p1`` over that of ``p0``.

    See Also
    --------
    attribution : The draws, and the definition of each quantity.

    Examples
    --------
    >>> model = ev.gev_model("r1", data=ev.datasets.venice(), mu="year")
    >>> idata = ev.sample(model, random_seed=1, progressbar=False)
    >>> table = ev.attribution_table(idata, 150, factual={"year": 1981}, counterfactual={"year": 1931})
    >>> list(table.columns)
    ['median', 'lower', 'upper', 'share_infinite', 'predictive']
    """
    predictor = climate_predictor(idata, factual, counterfactual, over)
    dataset = _draws(predictor, level)
    predictive = _quantities(predictor, _stacked([_predictive_event(predictor, x) for x in dataset["level"].values]))
    draws = dataset.to_dataarray("quantity").transpose("chain", "draw", "level", "quantity")
    summary = credible_interval(draws, prob=prob)
    summary["share_infinite"] = (abs(draws) == np.inf).mean(("chain", "draw"))
    summary["predictive"] = ("level", "quantity"), np.column_stack(list(predictive.values()))
    table = summary.to_dataframe(("level", "quantity"))
    table = table if np.ndim(level) else table.droplevel("level")
    table.attrs = {"prob": prob, "units": predictor.record.units, "period_unit": predictor.unit}
    table.attrs["n_impossible_in_both"] = dataset["probability_ratio"].attrs["n_impossible_in_both"]
    return table


def _draws(predictor: Predictor, level: Any) -> xr.Dataset:
    levels = arguments.numbers("level", level)
    if _is_proportional(predictor) and levels.min() <= 0:
        raise InputError(f"This fit is of positive amounts, so level must be above zero, not {levels.min():g}.")
    predictor.check_horizon(0)
    events = _stacked([_drawn_event(predictor, x) for x in levels])
    coords = {"level": levels}
    quantities = _quantities(predictor, events)
    dataset = xr.Dataset({name: labelled_draws(x, ["level"], coords, name) for name, x in quantities.items()})
    dataset["probability_ratio"].attrs["n_impossible_in_both"] = events.impossible_in_both.sum(axis=(0, 1)).tolist()
    for name in ("return_period", "counterfactual_return_period"):
        dataset[name].attrs["units"] = f"{predictor.unit}s"
    if predictor.record.units:
        dataset["intensity_change"].attrs["units"] = predictor.record.units
    return dataset


def _is_proportional(predictor: Predictor) -> bool:
    """Whether the climate multiplies the values, so that a change is a percentage."""
    for fit in predictor.fits:
        tail = fit.record.required_tail()
        starts_at_zero = tail.family.of_maxima and not tail.family.has_location
        if tail.log_scale or starts_at_zero or isinstance(fit.record.parameter("sigma"), Scaled):
            return True
    return False


def _probability(tail: Tail, z: np.ndarray) -> np.ndarray:
    return -np.expm1(-tail.hazard(z))


def _drawn_event(predictor: Predictor, level: float) -> _Event:
    z = np.asarray(predictor.sign * level)
    predictor.check_level(z, f"The level {level:g}")

    def equally_rare(tail: Tail) -> np.ndarray:
        return tail.at_hazard(np.clip(tail.hazard(z)[:, [FACTUAL]], _LEAST_HAZARD, _MOST_HAZARD))

    probability = predictor.draws(lambda tail: _probability(tail, z))
    if probability.mean(axis=(0, 1)).min() > _NEARLY_CERTAIN:
        warn(
            f"Nearly every year {'passes' if predictor.sign > 0 else 'falls below'} {level:g} in both climates, so "
            "it is no extreme. Check its sign and its units."
        )
    event = _Event(probability, predictor.levels(equally_rare, _EQUALLY_RARE.format(level)))
    if (share := event.impossible_in_both.mean()) > NEGLIGIBLE_SHARE:
        warn(
            f"The level {level:g} is impossible in both climates in {share:.0%} of the draws, which compare the two "
            "end points instead. If the event did happen, it refutes those draws: keep it in the fit, or ask for a "
            "less extreme level."
        )
    return event


def _predictive_event(predictor: Predictor, level: float) -> _Event:
    probability = predictor.mean(lambda tail: _probability(tail, np.asarray(predictor.sign * level)))
    target = float(np.clip(probability[FACTUAL], _LEAST_HAZARD, -np.expm1(-_MOST_HAZARD)))
    hazard, what = -np.log1p(-target), _EQUALLY_RARE.format(level)
    return _Event(probability, predictor.predictive_level(_probability, target, lambda t: t.at_hazard(hazard), what))


def _stacked(events: list[_Event]) -> _Event:
    """With the events along the axis before the climates'."""
    return _Event(*(np.stack(parts, axis=-2) for parts in zip(*events, strict=True)))


def _quantities(predictor: Predictor, event: _Event) -> dict[str, np.ndarray]:
    factual, counterfactual = event.probability[..., FACTUAL], event.probability[..., COUNTERFACTUAL]
    change = event.level[..., FACTUAL] - event.level[..., COUNTERFACTUAL]
    outwards = predictor.sign * change
    ratio_at_end_point = np.select([outwards > 0, outwards < 0], [np.inf, 0.0], 1.0)
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        quantities = {
            "probability_ratio": np.where(event.impossible_in_both, ratio_at_end_point, factual / counterfactual),
            "intensity_change": change,
        }
        if _is_proportional(predictor):
            quantities["percent_change"] = np.where(change == 0, 0.0, 100 * change / event.level[..., COUNTERFACTUAL])
        return quantities | {"return_period": 1 / factual, "counterfactual_return_period": 1 / counterfactual}
