"""The largest loss of a year, and the year's total, by return period."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy import optimize, special

from evmodels import arguments
from evmodels._compat import Result
from evmodels.docstrings import documented
from evmodels.errors import FitError, InputError, warn
from evmodels.prediction.claims import Claims, count_every_claim
from evmodels.prediction.integrals import area_under
from evmodels.prediction.intervals import interval_ends
from evmodels.prediction.levels import Over
from evmodels.prediction.periods import checked_periods
from evmodels.prediction.predictor import NEGLIGIBLE_SHARE, Predictor
from evmodels.prediction.subsets import Within
from evmodels.prediction.totals import Survival, limited_moments, totals_of

CURVES = ("occurrence", "aggregate")
_N_STRATA, _N_STEPS = 96, 2048
_MAX_WIDENINGS = 12


@documented
def annual_losses(
    idata: Result,
    periods: Any = (10, 50, 100, 250),
    *,
    prob: float = 0.95,
    newdata: Any = None,
    over: Over = (),
    within: Within = None,
) -> pd.DataFrame:
    """The largest loss of a year and the year's total, which insurers call the occurrence and aggregate curves.

    Both are of the losses above the fit's threshold, or above the least of several. Smaller ones are not in the total.

    Parameters
    ----------
    idata : result
        Of a threshold model that knows its years.
    newdata : DataFrame or dict, optional
        The covariates to predict at, and for a fit that had one, the ``exposure``.

    Returns
    -------
    DataFrame
        A row for each ``return_period``, and for each row of `newdata`. ``occurrence`` and ``aggregate`` are
        predictive: next year passes each with one over the period as its chance. ``occurrence_lower`` to
        ``occurrence_upper`` is a credible interval, and likewise for the aggregate. A loss is zero if too few years
        have any. ``attrs["above"]`` is the level below which losses are left out. ``attrs["infinite_share"]`` is
        the share of the posterior in which the mean total is infinite.

    See Also
    --------
    layer_cost : The mean yearly cost of a layer.
    plots.annual_losses : Both curves as a plot.

    Examples
    --------
    >>> model = ev.gp_model(ev.datasets.danish()["loss"], 10, years=11)
    >>> table = ev.annual_losses(ev.sample(model, random_seed=1, progressbar=False), [10])
    >>> table.attrs["above"], bool((table["aggregate"] > table["occurrence"]).all())
    (10.0, True)
    """
    spans, prob = checked_periods(periods), arguments.probability("prob", prob)
    predictor = Predictor(idata, newdata, over, within=within)
    count_every_claim(predictor)
    predictor.check_horizon(spans.max())
    by_row = [Claims(predictor, row) for row in range(len(predictor.rows))]
    start = max(claims.start for claims in by_row)
    if predictor.sign < 0 or min(claims.start for claims in by_row) < 0:
        raise InputError(
            "A total is of positive losses, where large is bad. Fit them so, with a threshold of 0 or more."
        )

    rows = np.array([[_row(claims, 1 / span, prob) for claims in by_row] for span in spans])
    names = [f"{curve}{end}" for curve in CURVES for end in ("", "_lower", "_upper")]
    labels = np.atleast_1d(periods)
    columns = {name: predictor.labelled(rows[..., i], name, "return_period", labels) for i, name in enumerate(names)}
    table = pd.DataFrame({name: column.to_series() for name, column in columns.items()})
    table = table.rename_axis(columns=f"losses above {start:.6g}")
    table.attrs = {"prob": prob, "units": predictor.record.units, "name": predictor.record.name, "above": start}
    table.attrs["infinite_share"] = _warn_of_limits(predictor, start)
    return table


def _warn_of_limits(predictor: Predictor, start: float) -> float:
    """Say what the total leaves out, and give the share of the posterior in which it has no mean."""
    record = predictor.record
    if record.extremes is not None and (n_below := record.n_observations - len(record.extremes.values)):
        warn(
            f"The aggregate is the total of the losses above {start:.6g} alone. The {n_below} smaller values of the "
            "record are not in it: add their yearly sum, or fit with a lower threshold."
        )
    share = float(predictor.mean(lambda tail: np.isinf(area_under(tail, tail.floor, np.inf, of_events=True))).max())
    if share > NEGLIGIBLE_SHARE:
        warn(
            f"The mean of the yearly total is infinite in {100 * share:.3g}% of the posterior, where xi >= 1. The "
            "losses by return period still hold. For a mean, give layer_cost a limit."
        )
    return share


def _row(claims: Claims, chance: float, prob: float) -> list[float]:
    """The predictive loss and the interval of each curve.

    The draws are sorted by a rough total, and one from each stratum gets the exact one. That corrects the others.
    """
    largest = claims.largest(chance)
    if not largest.any():
        return [0.0] * 3 * len(CURVES)
    occurrence = _predictive_largest(claims, chance, largest)
    limit = np.maximum(largest, claims.start)
    mean, squares = limited_moments(claims, limit)
    variance = np.maximum(squares + claims.excess_variance * mean**2, 0)
    beyond_mean = np.sqrt(limit**2 + max(-special.ndtri(chance), 0) ** 2 * variance)
    rough = mean + beyond_mean

    order = np.argsort(rough)
    edges = np.unique(np.round(len(order) * (1 - np.cos(np.linspace(0, np.pi, _N_STRATA + 1))) / 2).astype(int))
    ranks, weights = (edges[1:] + edges[:-1]) // 2, np.diff(edges) / len(order)
    chosen = order[ranks]
    exact = _quantiles(claims, chosen, (mean + 2 * beyond_mean)[chosen], chance)
    has_any = largest[chosen] > 0
    ratios = np.interp(np.argsort(order), ranks[has_any], (exact / rough[chosen])[has_any]) if has_any.any() else 0.0
    totals = np.where(largest > 0, np.maximum(ratios * rough, largest), 0.0)

    guess = np.median(totals) + max(occurrence - np.median(largest), 0)
    top = 1.25 * guess + 2 * occurrence
    aggregate = occurrence and _predictive_total(claims, chosen, weights, occurrence, top, chance)
    ends = [interval_ends(draws[:, None], prob, "quantile").ravel() for draws in (largest, totals)]
    return [occurrence, *ends[0], aggregate, *ends[1]]


def _chance_of_largest(claims: Claims, level: float, draws: np.ndarray) -> np.ndarray:
    return claims.chance_of_any(claims.above(np.full((len(draws), 1), level), draws), draws)[:, 0]


def _solve(falling: Callable[[float], float], chance: float, low: float, high: float) -> float:
    """On a scale that suits a bracket of many orders of magnitude."""
    unit = max(low, 1e-9 * high)
    reach = np.arcsinh((high - low) / unit)
    root = optimize.brentq(lambda t: falling(low + unit * np.sinh(t)) - chance, 0, reach, xtol=1e-7)
    return float(low + unit * np.sinh(root))


def _predictive_largest(claims: Claims, chance: float, largest: np.ndarray) -> float:
    def falling(level: float) -> float:
        return float(_chance_of_largest(claims, level, np.arange(len(claims))).mean())

    return 0.0 if falling(claims.start) <= chance else _solve(falling, chance, claims.start, 1.001 * largest.max())


def _quantiles(claims: Claims, draws: np.ndarray, top: np.ndarray, chance: float) -> np.ndarray:
    levels = np.full(len(draws), np.inf)
    for widening in range(_MAX_WIDENINGS):
        short = np.isinf(levels)
        if not short.any():
            return levels
        levels[short] = totals_of(claims, draws[short], top[short] * 2**widening, _N_STEPS).quantile(chance)
    raise FitError("The year's total could not be bounded. Check the shape xi of the fit.")


def _predictive_total(
    claims: Claims, chosen: np.ndarray, weights: np.ndarray, occurrence: float, top: float, chance: float
) -> float:
    """From the strata. Where one loss makes the total, its chance over every draw corrects them."""

    def falling(level: float, survival: Survival) -> float:
        of_largest = _chance_of_largest(claims, level, np.arange(len(claims)))
        of_total, in_strata = weights @ survival.at(level), weights @ of_largest[chosen]
        share = min(in_strata / of_total, 1) if of_total else 1.0
        return float(of_total + share * (of_largest.mean() - in_strata))

    for widening in range(_MAX_WIDENINGS):
        high = top * 2**widening
        at = partial(falling, survival=totals_of(claims, chosen, np.full(len(chosen), high), _N_STEPS))
        if at(high) < chance:
            return occurrence if at(occurrence) <= chance else _solve(at, chance, occurrence, high)
    raise FitError("The year's total could not be bounded. Check the shape xi of the fit.")
