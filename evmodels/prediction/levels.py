"""How large it can get: return levels and quantiles."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from evmodels import arguments
from evmodels._compat import Result
from evmodels.docstrings import documented
from evmodels.errors import InputError
from evmodels.families.parameter import P_EXCEED, RATE
from evmodels.prediction.intervals import credible_interval
from evmodels.prediction.periods import checked_periods
from evmodels.prediction.predictor import Predictor
from evmodels.prediction.subsets import Within
from evmodels.prediction.tail import Tail

Over = str | Sequence[str]


def each_draw(period: float, kind: str) -> Callable[[Tail], np.ndarray]:
    """The function that gives a tail's level for this period."""
    if kind == "recurrence":
        return lambda tail: tail.at_expected(1 / period)
    return lambda tail: tail.at_hazard(-np.log1p(-1 / period))


def level_draws(predictor: Predictor, periods: Any, kind: str = "annual") -> xr.DataArray:
    """`return_level`, without the warning on far periods."""
    levels = [
        predictor.levels(each_draw(n, kind), f"The {n:g}-{predictor.unit} level")
        for n in checked_periods(periods, kind)
    ]
    return predictor.labelled(np.stack(levels, axis=2), "return_level", "return_period", periods)


def _predictive(predictor: Predictor, periods: Any, kind: str) -> xr.DataArray:
    falling = Tail.expected if kind == "recurrence" else lambda tail, z: -np.expm1(-tail.hazard(z))
    levels = [
        predictor.predictive_level(falling, 1 / n, each_draw(n, kind), f"The predictive {n:g}-{predictor.unit} level")
        for n in checked_periods(periods, kind)
    ]
    return predictor.labelled(np.array(levels), "predictive_return_level", "return_period", periods)


def _predictor(idata: Result, periods: Any, kind: str, newdata: Any, over: Over, within: Within) -> Predictor:
    longest, predictor = checked_periods(periods, kind).max(), Predictor(idata, newdata, over, within=within)
    predictor.check_horizon(longest)
    return predictor


@documented
def return_level(
    idata: Result, periods: Any, *, newdata: Any = None, over: Over = (), within: Within = None, kind: str = "annual"
) -> xr.DataArray:
    """Posterior draws of the N-year level.

    Parameters
    ----------
    newdata : DataFrame or dict, optional
        Covariates. Each row gets the level of a year spent wholly at those values. A periodic
        covariate that is left out runs through its cycle, so a seasonal model gives annual levels.
    over : str or list of str
        Further covariates that vary as they did in the record: within a year, as a factor ``"month"`` does, or from
        year to year, as any covariate of annual maxima does. The level is then that of a year taken at random.

    Returns
    -------
    DataArray
        With the dimensions ``(chain, draw, return_period)``, and one more along `newdata` or the fit's sites.

    See Also
    --------
    return_level_table : The median and credible interval of these draws.
    predictive_return_level : One level that includes the uncertainty.
    return_period : From a level to its period.

    Examples
    --------
    >>> idata = ev.sample(ev.gev_model(ev.datasets.portpirie()["sea_level"]), random_seed=1, progressbar=False)
    >>> round(float(ev.return_level(idata, 100).median()), 1)
    4.7
    """
    return level_draws(_predictor(idata, periods, kind, newdata, over, within), periods, kind)


@documented
def predictive_return_level(
    idata: Result, periods: Any, *, newdata: Any = None, over: Over = (), within: Within = None, kind: str = "annual"
) -> xr.DataArray:
    """The level that next year's maximum passes with probability 1/N, all uncertainty included.

    With ``M`` that maximum, it is the ``z`` that solves ``P(M <= z | data) = 1 - 1/N``.

    Returns
    -------
    DataArray
        Along ``return_period``, unless `periods` is one number; and along `newdata` or the fit's sites.

    See Also
    --------
    return_level : The level under each posterior draw.
    return_period : The inverse.
    maximum_quantile : The level for a span of several years.

    Examples
    --------
    >>> idata = ev.sample(ev.gev_model(ev.datasets.portpirie()["sea_level"]), random_seed=1, progressbar=False)
    >>> ev.predictive_return_level(idata, [10, 100]).dims
    ('return_period',)
    """
    return _predictive(_predictor(idata, periods, kind, newdata, over, within), periods, kind)


def level_table(
    predictor: Predictor, periods: Any, prob: float = 0.95, kind: str = "annual", interval: str = "quantile"
) -> pd.DataFrame:
    """`return_level_table`, without the warning on far periods."""
    periods = np.atleast_1d(periods)
    summary = credible_interval(level_draws(predictor, periods, kind), prob=prob, interval=interval)
    table = summary.assign(predictive=_predictive(predictor, periods, kind)).to_dataframe(summary["median"].dims)
    table.attrs = {"prob": prob, "units": predictor.record.units, "period_unit": predictor.unit}
    return table if predictor.unit == "year" else table.rename_axis(columns="periods in blocks")


@documented
def return_level_table(
    idata: Result,
    periods: Any = (10, 100, 1000),
    *,
    prob: float = 0.95,
    newdata: Any = None,
    over: Over = (),
    within: Within = None,
    kind: str = "annual",
    interval: str = "quantile",
) -> pd.DataFrame:
    """Return levels by period, with their credible intervals and the predictive level.

    Returns
    -------
    DataFrame
        A row for each ``return_period``, and for each row of `newdata` or site of the fit. The columns are the
        ``median``, the credible interval from ``lower`` to ``upper``, and the ``predictive`` level.

    See Also
    --------
    return_level : The draws behind the median and the interval.
    predictive_return_level : The last column.

    Examples
    --------
    >>> idata = ev.sample(ev.gev_model(ev.datasets.portpirie()["sea_level"]), random_seed=1, progressbar=False)
    >>> list(ev.return_level_table(idata, [10, 100]).columns)
    ['median', 'lower', 'upper', 'predictive']
    """
    return level_table(_predictor(idata, periods, kind, newdata, over, within), periods, prob, kind, interval)


@documented
def maximum_quantile(
    idata: Result, *, years: Any, q: Any = 0.5, newdata: Any = None, over: Over = (), within: Within = None
) -> xr.DataArray:
    """The level that the maximum over `years` stays below with predictive probability `q`.

    For minima it is the level that the minimum stays above.

    Parameters
    ----------
    years : float or sequence
        The length of the future span, such as a structure's design life.
    q : float or sequence
        The probability that the level is not passed in that span.

    Returns
    -------
    DataArray
        With the dimensions ``(years, q)``, less any that was given as one number; and one more along `newdata` or
        the fit's sites.

    See Also
    --------
    exceedance_probability : From a level to the risk over a span.
    design_life_level : For a span over which the covariates change.

    Examples
    --------
    >>> idata = ev.sample(ev.gev_model(ev.datasets.portpirie()["sea_level"]), random_seed=1, progressbar=False)
    >>> ev.maximum_quantile(idata, years=[25, 50], q=[0.5, 0.9]).dims
    ('years', 'q')
    """
    spans, chances = arguments.numbers("years", years, 0), arguments.numbers("q", q, 0, 1)
    predictor = Predictor(idata, newdata, over, within=within)
    predictor.check_horizon(spans.max())

    def level(span: float, chance: float) -> np.ndarray:
        return predictor.predictive_level(
            lambda tail, z: -np.expm1(-span * tail.hazard(z)),
            1 - chance,
            lambda tail: tail.at_hazard(-np.log(chance) / span),
            f"The {chance:g} quantile over {span:g} {predictor.unit}s",
        )

    parts = [
        predictor.labelled(np.array([level(span, chance) for chance in chances]), "maximum_quantile", "q", q)
        for span in spans
    ]
    quantiles = xr.concat(parts, pd.Index(np.atleast_1d(years), name="years"))
    return quantiles if np.ndim(years) else quantiles.squeeze("years")


def quantile_predictor(idata: Result, newdata: Any, over: Over) -> Predictor:
    """The predictor of one observation's distribution."""
    predictor = Predictor(idata, newdata, over)
    if RATE.name in predictor.record.parameters and P_EXCEED.name not in predictor.record.parameters:
        raise InputError(
            "This fit counts its exceedances by a rate, and so does not know their share of all the events. Ask for a "
            "return_level or a layer_cost; or for the law of one event, fit without rate and reported_above."
        )
    if predictor.record.required_tail().first_order:  # the censored model's published quantile takes -log(1 - p) as p
        predictor.tails = [replace(tail, binomial=True) for tail in predictor.tails]
    return predictor


@documented
def extreme_quantile(idata: Result, p: Any, *, newdata: Any = None, over: Over = ()) -> xr.DataArray:
    """Posterior draws of the level that one observation passes with probability `p`.

    For a model of maxima, one observation is one block's maximum.

    Parameters
    ----------
    p : float or sequence
        The probability in the tail: 0.01 for the 99% quantile, or value at risk.

    Returns
    -------
    DataArray
        With the dimensions ``(chain, draw, p)``, and one more along `newdata` or the fit's sites.

    See Also
    --------
    expected_shortfall : The mean beyond this level.
    return_level : The level for a period in years.

    Examples
    --------
    >>> idata = ev.sample(ev.gev_model(ev.datasets.portpirie()["sea_level"]), random_seed=1, progressbar=False)
    >>> round(float(ev.extreme_quantile(idata, 0.01).median()), 1)
    4.7
    """
    predictor = quantile_predictor(idata, newdata, over)
    levels = [
        predictor.levels(lambda tail, chance=chance: tail.at_probability(chance), f"The level with p={chance:g}")  # type: ignore[misc]
        for chance in arguments.numbers("p", p, 0, 1)
    ]
    return predictor.labelled(np.stack(levels, axis=2), "extreme_quantile", "p", p)
