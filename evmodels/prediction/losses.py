"""What large losses cost: the expected shortfall, and the yearly cost of a layer."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from evmodels import arguments
from evmodels._compat import Result
from evmodels.docstrings import documented
from evmodels.errors import InputError, warn
from evmodels.prediction.fits import Fit
from evmodels.prediction.integrals import area_under
from evmodels.prediction.levels import Over, quantile_predictor
from evmodels.prediction.predictor import NEGLIGIBLE_SHARE, Predictor
from evmodels.prediction.tail import Tail
from evmodels.records.pairing import in_order_of
from evmodels.results.record import FitRecord

_ROUNDING = 1e-9  # a layer that starts at the threshold, to this share of it, is within the model


@documented
def expected_shortfall(idata: Result, p: Any, *, newdata: Any = None, over: Over = ()) -> xr.DataArray:
    """Posterior draws of the mean of one observation, given that it passes its `extreme_quantile`.

    For a GP above ``u``, with ``q`` the quantile, it is (McNeil, Frey and Embrechts, 2015)

        (q + sigma - xi u) / (1 - xi)

    It is infinite for ``xi >= 1``. Such draws stay infinite, with a warning, and
    ``attrs["infinite_share"]`` gives their posterior mass. Summarise with `credible_interval`.

    Parameters
    ----------
    idata : result
        Of a univariate fit. For one of minima, the answer is the mean below the quantile, in the data's own sign.
    p : float or sequence
        The probability in the tail: 0.01 for the 99% expected shortfall.

    Returns
    -------
    DataArray
        With the dimensions ``(chain, draw, p)``, and one more along `newdata` or the fit's sites.

    See Also
    --------
    extreme_quantile : The value at risk.
    layer_cost : The yearly cost of a layer of insurance.

    Examples
    --------
    >>> idata = ev.sample(ev.gp_model(ev.datasets.rain()["rain"], 30), random_seed=1, progressbar=False)
    >>> round(float(ev.expected_shortfall(idata, 0.001).median()), -1)
    60.0
    """
    predictor = quantile_predictor(idata, newdata, over)
    chances = arguments.numbers("p", p, 0, 1)
    if chances.max() > 0.5:
        warn(
            f"p={chances.max():g} is the probability in the tail. For that confidence, pass p={1 - chances.max():.3g}."
        )

    def shortfall(tail: Tail, chance: float) -> np.ndarray:
        quantile = tail.at_probability(chance)
        return quantile + area_under(tail, quantile, np.inf, of_events=False) / chance

    draws = []
    for chance in chances:
        predictor.levels(partial(Tail.at_probability, p=chance), f"The level with p={chance:g}")  # refuses a low one
        draws.append(predictor.sign * predictor.draws(partial(shortfall, chance=chance)))
    labelled = predictor.labelled(np.stack(draws, axis=2), "expected_shortfall", "p", p)
    return _with_infinite_share(labelled, "The expected shortfall", "use extreme_quantile")


@documented
def layer_cost(idata: Result, lower: Any, upper: Any, *, newdata: Any = None, over: Over = ()) -> xr.DataArray:
    """Posterior draws of a layer's mean cost in a year.

    Each claim ``y`` costs ``min(y, upper) - lower`` where that is positive. The cost is the claims
    in a year times the integral of their survival function from `lower` to `upper`. With
    ``minima=True``, the layer pays as a value falls from `upper` to `lower`.

    Parameters
    ----------
    idata : result
        Of a threshold model that knows its years.
    lower, upper : float or sequence
        The ends of each layer: 4 million in excess of 1 million is ``lower=1e6, upper=5e6``. The far
        end may be infinite; see `expected_shortfall` for the infinite draws that can follow. A layer
        that starts short of the threshold is refused. Among weighted thresholds, the data fill in
        from the least extreme one up to each draw's own. Two Series are paired by their labels.

    Returns
    -------
    DataArray
        With the dimensions ``(chain, draw, layer)``, and one more along `newdata`.

    See Also
    --------
    expected_shortfall : The mean of one loss beyond a quantile.
    credible_interval : Summarises the draws.

    Examples
    --------
    >>> model = ev.gp_model(ev.datasets.rain()["rain"], 30, obs_per_year=365.25)
    >>> cost = ev.layer_cost(ev.sample(model, random_seed=1, progressbar=False), 50, 100)
    >>> round(float(cost.mean()))
    5
    """
    predictor = Predictor(idata, newdata, over)
    if predictor.record.threshold is None and predictor.record.required_tail().family.of_maxima:
        raise InputError("A layer pays for every claim, and block maxima hide all but one. Fit the claims by gp_model.")
    predictor.tails = [predictor.tail_of(_counting_every_claim(fit)) for fit in predictor.fits]
    layers = _checked_layers(lower, in_order_of(lower, upper, ("lower", "upper")))
    costs = [_cost(predictor, *sorted(predictor.sign * layer)) for layer in layers]
    labels = [f"{low:.10g} to {high:.10g}" for low, high in layers]
    labelled = predictor.labelled(np.stack(costs, axis=2), "layer_cost", "layer", labels)
    return _with_infinite_share(labelled, "The cost of an unlimited layer", "give the layer a limit")


def _counting_every_claim(fit: Fit) -> Fit:
    """An extremal index makes a cluster count once, but a layer pays for each of its members."""
    parameters = {name: value for name, value in fit.record.parameters.items() if name != "theta"}
    return replace(fit, record=replace(fit.record, parameters=parameters))


def _checked_layers(lower: Any, upper: Any) -> np.ndarray:
    """The ends, of shape (layers, 2)."""
    try:
        layers = np.column_stack(np.broadcast_arrays(*(np.array(end, float, ndmin=1) for end in (lower, upper))))
    except (TypeError, ValueError):
        layers = np.zeros((0, 2))
    if not len(layers) or layers.shape[1] != 2 or np.isnan(layers).any():
        raise InputError(
            f"lower and upper must be numbers, or lists of one length, not {lower!r} and {upper!r}. "
            "An unlimited layer has upper=np.inf."
        )
    for low, high in layers[layers[:, 0] >= layers[:, 1]]:
        raise InputError(
            f"lower={low:g} is not below upper={high:g}. upper is the top of the layer: its start plus its width."
        )
    return layers


def _cost(predictor: Predictor, start: float, end: float) -> np.ndarray:
    """Draws of one layer's cost. Its ends are on the scale where large is extreme."""
    record = predictor.record
    floors = predictor.draws(lambda tail: tail.floor)
    is_short = start < floors - _ROUNDING * np.abs(floors)
    least = _least_level_with_data(record)
    uses_data = is_short.any() and start >= least
    if not uses_data and is_short.mean(axis=(0, 1)).max() > NEGLIGIBLE_SHARE:
        threshold = least if np.isfinite(least) else np.quantile(floors, 1 - NEGLIGIBLE_SHARE, axis=(0, 1)).max()
        raise InputError(
            f"The layer starts at {predictor.sign * start:g}, short of the threshold "
            f"({predictor.sign * threshold:.6g}), where the fit knows nothing of the claims. Fit with a threshold at "
            "or before that start, or price that part of the layer from the claims themselves."
        )

    def cost(tail: Tail) -> np.ndarray:
        if not uses_data:
            return tail.rate * area_under(tail, start, end, of_events=True)
        threshold = float(tail.floor.max(initial=start))
        at_threshold = tail.mass(np.asarray(threshold)) @ tail.shares
        observed = at_threshold * _relative_area(record, start, min(threshold, end), threshold)
        return tail.rate * (observed + area_under(tail, threshold, end, of_events=True))

    return predictor.draws(cost)


def _least_level_with_data(record: FitRecord) -> float:
    """Over several thresholds, a result keeps the values beyond the least extreme one. Otherwise this is infinite."""
    extremes = record.extremes
    if record.candidates is None or record.covariates.names or extremes is None or extremes.thresholds is None:
        return np.inf
    tail = record.required_tail()
    return float((tail.sign * extremes.thresholds).max() + tail.floor_offset)


def _relative_area(record: FitRecord, start: float, end: float, threshold: float) -> float:
    """The area under the Kaplan-Meier estimate from `start` to `end`, over its height at `threshold`."""
    extremes = record.required_extremes()
    values = record.required_tail().sign * extremes.values
    has_caps = record.series is not None and record.series.capped and extremes.censored is not None
    is_capped = np.asarray(extremes.censored) if has_caps else np.zeros(len(values), bool)
    order = np.lexsort((is_capped, values))
    at_risk = np.arange(len(values), 0, -1)
    heights = np.r_[1, np.cumprod(1 - ~is_capped[order] / at_risk)]
    edges = np.clip(np.r_[-np.inf, values[order], np.inf], start, end)
    return float(heights @ np.diff(edges) / heights[np.searchsorted(values[order], threshold, side="right")])


def _with_infinite_share(draws: xr.DataArray, what: str, remedy: str) -> xr.DataArray:
    share = float(np.isinf(draws.values).mean(axis=(0, 1)).max())
    if share:
        warn(
            f"{what} is infinite in {100 * share:.3g}% of the posterior, where the tail is too heavy to have a mean "
            f"(xi >= 1). So its posterior mean is infinite too. Report ev.credible_interval of the draws, or {remedy}."
        )
    return draws.assign_attrs(infinite_share=share)
