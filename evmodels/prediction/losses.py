"""What large losses cost: the expected shortfall, and the yearly cost of a layer."""

from functools import partial
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from evmodels import arguments
from evmodels._compat import Result
from evmodels.docstrings import documented
from evmodels.errors import InputError, warn
from evmodels.prediction.claims import Claims, count_every_claim, kaplan_meier, least_level_with_data
from evmodels.prediction.integrals import area_under
from evmodels.prediction.levels import Over, quantile_predictor
from evmodels.prediction.predictor import NEGLIGIBLE_SHARE, Predictor
from evmodels.prediction.subsets import Within
from evmodels.prediction.tail import Tail
from evmodels.prediction.totals import limited_totals
from evmodels.records.pairing import in_order_of
from evmodels.results.record import FitRecord

_MAX_PREMIUM = 10.0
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
def layer_cost(
    idata: Result,
    lower: Any,
    upper: Any,
    *,
    reinstatements: int | None = None,
    aggregate_deductible: float = 0.0,
    reinstatement_premium: float = 0.0,
    newdata: Any = None,
    over: Over = (),
    within: Within = None,
) -> xr.DataArray:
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
    reinstatements : int, optional
        The layer pays its full width at most once more than this in a year. By default there is no such limit.
    aggregate_deductible : float
        The first part of the year's total in the layer, which is not paid.
    reinstatement_premium : float
        What a full reinstatement costs, as a share of the premium. The answer is then the premium at the start of the
        year that, with those, meets the mean cost (Sundt, 1991).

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
    predictor = Predictor(idata, newdata, over, within=within)
    count_every_claim(predictor)
    layers = _checked_layers(lower, in_order_of(lower, upper, ("lower", "upper")))
    terms = _Terms.checked(reinstatements, aggregate_deductible, reinstatement_premium, layers)
    costs = [terms.cost(predictor, *sorted(predictor.sign * layer)) for layer in layers]
    labels = [f"{low:.10g} to {high:.10g}" for low, high in layers]
    labelled = predictor.labelled(np.stack(costs, axis=2), "layer_cost", "layer", labels)
    return _with_infinite_share(labelled, "The cost of an unlimited layer", "give the layer a limit")


class _Terms(NamedTuple):
    """Those that act on a year's total in the layer."""

    reinstatements: int | None
    deductible: float
    premium: float

    @classmethod
    def checked(cls, reinstatements: Any, deductible: Any, premium: Any, layers: np.ndarray) -> "_Terms":
        if reinstatements is not None and np.isinf(layers).any():
            raise InputError("A layer without a limit cannot be used up, so it has no reinstatements. Drop them.")
        if reinstatements is None and premium:
            raise InputError("reinstatement_premium needs their number. Pass reinstatements= too.")
        for name, amount in (("aggregate_deductible", deductible), ("reinstatement_premium", premium)):
            if arguments.number(name, amount) < 0:
                raise InputError(f"{name} must be zero or more, not {amount:g}.")
        if premium > _MAX_PREMIUM:
            raise InputError(f"reinstatement_premium is a share. For {premium:g}%, pass {premium / 100:g}.")
        count = None if reinstatements is None else arguments.count("reinstatements", reinstatements, 0)
        return cls(count, float(deductible), float(premium))

    def cost(self, predictor: Predictor, start: float, end: float) -> np.ndarray:
        unlimited = _cost(predictor, start, end)
        if self.reinstatements is None and not self.deductible:
            return unlimited
        limits = np.array([self.deductible])
        if self.reinstatements is not None:
            limits = self.deductible + (end - start) * np.array([0, self.reinstatements, self.reinstatements + 1])
        by_row = [limited_totals(Claims(predictor, row), start, end, limits) for row in range(unlimited.shape[-1])]
        retained, *used = np.transpose(by_row, (2, 1, 0)).reshape(len(limits), *unlimited.shape)
        if self.reinstatements is None:
            return np.maximum(unlimited - retained, 0)
        reinstated, paid = (np.clip(amount - retained, 0, unlimited) for amount in used)
        return paid / (1 + self.premium * reinstated / (end - start))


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
    least = least_level_with_data(record)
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


def _relative_area(record: FitRecord, start: float, end: float, threshold: float) -> float:
    """The area under the Kaplan-Meier estimate from `start` to `end`, over its height at `threshold`."""
    values, heights = kaplan_meier(record)
    edges = np.clip(np.r_[-np.inf, values, np.inf], start, end)
    return float(heights @ np.diff(edges) / heights[np.searchsorted(values, threshold, side="right")])


def _with_infinite_share(draws: xr.DataArray, what: str, remedy: str) -> xr.DataArray:
    share = float(np.isinf(draws.values).mean(axis=(0, 1)).max())
    if share:
        warn(
            f"{what} is infinite in {100 * share:.3g}% of the posterior, where the tail is too heavy to have a mean "
            f"(xi >= 1). So its posterior mean is infinite too. Report ev.credible_interval of the draws, or {remedy}."
        )
    return draws.assign_attrs(infinite_share=share)
