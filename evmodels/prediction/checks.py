"""The observed extremes beside what the fit expects of them."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from evmodels import arguments
from evmodels._compat import Result
from evmodels.docstrings import documented
from evmodels.errors import InputError
from evmodels.prediction.evaluation import tail_at
from evmodels.prediction.fits import Fit, fits_of, own_extremes
from evmodels.prediction.imputation import completed
from evmodels.prediction.intervals import interval_ends
from evmodels.prediction.levels import level_table
from evmodels.prediction.positive_tail import PositiveTail
from evmodels.prediction.predictor import Predictor
from evmodels.results.covariates import spread_rows
from evmodels.results.record import FittedExtremes
from evmodels.results.thresholds import ByRule

_DRAWS = 500


@dataclass(frozen=True)
class _Comparison:
    """The extremes on the scale where large is extreme, and replicates of them, of shape (draws, extremes)."""

    observed: np.ndarray
    chances: np.ndarray
    replicates: np.ndarray
    censored: np.ndarray
    attrs: dict[str, Any]


def _leading_fit(idata: Result) -> Fit:
    fit = max(fits_of(idata), key=lambda fit: fit.weight)
    fit.record.required_tail()
    return fit


def _extremes(fit: Fit) -> tuple[FittedExtremes, pd.DataFrame]:
    """The fit's own extremes, with their thresholds, and their covariates."""
    beyond, thresholds = own_extremes(fit)
    frame = fit.record.covariates.at_extremes.reindex(range(len(beyond)))
    return replace(fit.record.required_extremes(), thresholds=thresholds).take(beyond), frame[beyond]


def _compare(idata: Result) -> _Comparison:
    fit = _leading_fit(idata)
    extremes, frame = _extremes(fit)
    record, sign, thresholds = fit.record, fit.record.required_tail().sign, extremes.thresholds
    fit = replace(fit, draws={name: x[spread_rows(len(fit))[:_DRAWS]] for name, x in fit.draws.items()})
    if extremes.site is not None:
        tail = tail_at(fit, frame.iloc[:1]).take(slice(None), extremes.site)
    else:
        tail = tail_at(fit, frame, thresholds=thresholds)
    if isinstance(tail, PositiveTail):
        tail = tail.given_positive()
    values = sign * completed(extremes, tail, sign)
    u = np.random.default_rng(0).uniform(size=(len(fit), len(values)))
    exceeding = thresholds is not None
    top = np.inf if thresholds is None else tail.mass(sign * thresholds)[..., 0]
    if exceeding and not record.required_tail().first_order:
        above, replicates = tail.mass(values)[..., 0] / np.maximum(top, 1e-300), tail.at_mass(u * top)
    else:
        above, replicates = (
            np.expm1(-tail.mass(values)[..., 0]) / np.expm1(-top),
            tail.at_mass(-np.log1p(u * np.expm1(-top))),
        )
    attrs: dict[str, Any] = {"name": record.name, "units": record.units, "sign": sign, "scale": "data"}
    attrs["threshold"] = thresholds[0] if thresholds is not None and np.ptp(thresholds) == 0 else None
    replicates = replicates[..., 0]
    if len(frame.columns) or extremes.site is not None or record.threshold_varies:
        # The extremes differ in law, so compare what is left once each one's own law is taken out.
        law = stats.expon if exceeding else stats.gumbel_r
        values, replicates = law.isf(np.clip(np.median(above, axis=0), 1e-300, 1 - 1e-16)), law.isf(u)
        attrs |= {"sign": 1.0, "scale": "exponential" if exceeding else "Gumbel"}
    censored = np.zeros(len(values), bool) if extremes.censored is None else extremes.censored
    return _Comparison(values, 1 - above.mean(axis=0), replicates, censored, attrs)


@documented
def quantile_table(idata: Result, *, prob: float = 0.95) -> pd.DataFrame:
    """The ordered extremes beside the fit, for quantile-quantile and probability plots.

    Over thresholds or models, the fit of most weight is checked. A censored value is drawn from the fit, within its
    bounds, so a right model gives uniform probabilities. Historic floods, and zeros that have a share of their own,
    are left out.

    Parameters
    ----------
    prob : float
        The probability of the predictive band, which shows where data from the fitted model would lie.

    Returns
    -------
    DataFrame
        A row for each ``rank``, from the least extreme. ``observed`` goes with ``expected`` and the predictive band
        from ``lower`` to ``upper``. They are in the units of the data; or with covariates or several sites, they are
        Gumbel or exponential residuals. ``model_probability`` goes with ``empirical_probability`` and the band from
        ``probability_lower`` to ``probability_upper``. ``censored`` marks the censored values.

    See Also
    --------
    qq : The plot of the quantiles.
    pp : The plot of the probabilities.

    Examples
    --------
    >>> idata = ev.sample(ev.gev_model(ev.datasets.portpirie()["sea_level"]), random_seed=1, progressbar=False)
    >>> len(ev.plots.quantile_table(idata))
    65
    """
    comparison = _compare(idata)
    order, ordered, sign = (
        np.argsort(comparison.observed),
        np.sort(comparison.replicates, axis=1),
        comparison.attrs["sign"],
    )
    rank = np.arange(1, len(order) + 1)
    lower, upper = interval_ends(sign * ordered, prob, "quantile")
    least, most = stats.beta.interval(prob, rank, rank[::-1])
    columns = {
        "observed": sign * comparison.observed[order],
        "expected": sign * np.median(ordered, axis=0),
        "lower": lower,
        "upper": upper,
    }
    columns |= {"empirical_probability": rank / (len(rank) + 1), "model_probability": comparison.chances[order]}
    columns |= {"probability_lower": least, "probability_upper": most, "censored": comparison.censored[order]}
    table = pd.DataFrame(columns, pd.Index(rank, name="rank"))
    table.attrs = comparison.attrs
    return table


def _edges(values: np.ndarray, count: int) -> np.ndarray:
    """Equal bars that hold whole rounding cells, with one long bar for any far outliers on each side."""
    low, high = np.quantile(values, [0.1, 0.9])
    near = values[np.abs(values - (low + high) / 2) <= 3 * (high - low)] if high > low else values
    step = np.diff(np.unique(values)).min(initial=np.ptp(values) or 1.0)
    width = np.ceil((np.ptp(near) + step) / count / step) * step
    edges = near.min() - step / 2 + width * np.arange((np.ptp(near) + step / 2) // width + 2)
    return np.unique(np.r_[min(edges[0], values.min()), edges, max(edges[-1], values.max())])


@documented
def density_table(idata: Result, *, bins: int | None = None, prob: float = 0.95) -> pd.DataFrame:
    """The extremes' histogram as a density, with what the fit expects in each bar.

    Parameters
    ----------
    bins : int, optional
        Roughly how many bars. Each holds whole rounding steps, and far outliers share a long bar. By default from 5
        to 20, by the number of extremes.
    prob : float
        The probability of the predictive band, which shows where data from the fitted model would lie.

    Returns
    -------
    DataFrame
        A row for each bar, with its edges ``left`` and ``right``, the ``observed`` and ``expected`` densities, and
        the predictive band from ``lower`` to ``upper``. The scale is that of `quantile_table`.

    See Also
    --------
    density : The same as a plot.
    quantile_table : The ordered extremes beside the fit.

    Examples
    --------
    >>> idata = ev.sample(ev.gev_model(ev.datasets.portpirie()["sea_level"]), random_seed=1, progressbar=False)
    >>> list(ev.plots.density_table(idata).columns)
    ['left', 'right', 'observed', 'expected', 'lower', 'upper']
    """
    comparison = _compare(idata)
    sign, n = comparison.attrs["sign"], len(comparison.observed)
    count = int(np.clip(np.sqrt(n) + 2, 5, 20)) if bins is None else arguments.count("bins", bins)
    edges = _edges(sign * comparison.observed, count)
    heights = np.array([np.histogram(sign * x, edges)[0] for x in (comparison.observed, *comparison.replicates)]) / (
        n * np.diff(edges)
    )
    lower, upper = interval_ends(heights[1:], prob, "quantile")
    table = pd.DataFrame(
        {
            "left": edges[:-1],
            "right": edges[1:],
            "observed": heights[0],
            "expected": heights[1:].mean(axis=0),
            "lower": lower,
            "upper": upper,
        }
    )
    table.attrs = comparison.attrs
    return table


@documented
def levels_by_threshold_table(
    idata: Result, period: float = 100, *, prob: float = 0.95, newdata: object = None, kind: str = "annual"
) -> pd.DataFrame:
    """The `period`-year level under each threshold alone, with its ``weight``.

    Parameters
    ----------
    idata : result
        What `weigh_thresholds` returned.
    newdata : DataFrame or dict, optional
        One row of covariates to predict at.

    Returns
    -------
    DataFrame
        A row for each ``threshold``, with the posterior ``median``, the credible interval from ``lower`` to
        ``upper``, the ``predictive`` level and the ``weight``. A threshold that follows covariates is labelled by its
        quantile.

    See Also
    --------
    levels_by_threshold : The same as a plot.
    return_level_table : The levels averaged over the thresholds.

    Examples
    --------
    >>> rain = ev.datasets.rain()["rain"]
    >>> idata = ev.weigh_thresholds(rain, thresholds=[25, 30], obs_per_year=365.25, random_seed=1, progressbar=False)
    >>> list(ev.plots.levels_by_threshold_table(idata, 100).columns)
    ['median', 'lower', 'upper', 'predictive', 'weight']
    """
    fits, rows = fits_of(idata), {}
    if fits[0].record.candidates is None or hasattr(idata, "members"):
        raise InputError("idata has one threshold or none. Pass the result of weigh_thresholds.")
    for fit in fits:
        table = level_table(Predictor(fit, newdata), [period], prob, kind)[["median", "lower", "upper", "predictive"]]
        if len(table) > 1:
            raise InputError(f"newdata has {len(table)} rows, and this compares thresholds at one. Pass one row.")
        threshold = fit.record.threshold
        label = threshold.rule.quantile if isinstance(threshold, ByRule) else fit.record.level
        rows[label] = {**table.iloc[0], "weight": fit.weight}
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("threshold")
