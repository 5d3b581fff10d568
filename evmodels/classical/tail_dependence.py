"""Rank measures of dependence in the tail."""

from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from evmodels import arguments
from evmodels._compat import Result
from evmodels.conditional.simulator import Conditioned
from evmodels.errors import InputError
from evmodels.records.alignment import Labels, matching_rows
from evmodels.records.record import exact_record
from evmodels.records.times.axis import index_axis
from evmodels.records.values import as_series, is_labelled
from evmodels.results.covariates import spread_rows


def _pairs(x: Any, y: Any, data: Any) -> tuple[np.ndarray, np.ndarray]:
    """Two series side by side: by label if both have labels, and otherwise by position."""
    first, second = as_series(x, data, "x"), as_series(y, data)
    if not all(is_labelled(series) or isinstance(series, str) for series in (x, y)):
        return first.to_numpy(), second.to_numpy()
    axis = index_axis(second.index)
    rows = matching_rows(Labels(second, True, axis and axis.index), first.to_frame(), True, "x")
    return first.reset_index(drop=True).reindex(rows).to_numpy(), second.to_numpy()


def chi(
    x: Any, y: Any, quantiles: Any = None, *, data: Any = None, prob: float = 0.95, ties: str = "average"
) -> pd.DataFrame:
    """The measures ``chi`` and ``chibar`` of Coles, Heffernan and Tawn (1999), with delta-method limits.

    ``chi = 2 - log P(U < u, V < u) / log u`` tends to zero under asymptotic independence, and
    ``chibar = 2 log(1 - u) / log P(U > u, V > u) - 1`` tends to one under asymptotic dependence.
    A measure is NaN where no pair lies on its side of ``u``. The limits take pairs as independent.

    Parameters
    ----------
    x, y : array-like or str
        The two variables, or their columns in `data`. They are paired by label if both have labels, and otherwise by
        position. Incomplete pairs are left out, and counted in ``attrs["n_missing"]``.
    quantiles : sequence, optional
        The levels ``u``, between 0 and 1. By default 40, from 0.5 up to the one that 10 values pass, or to 0.8 if
        that is higher.
    data : DataFrame, optional
        The table that holds `x` and `y`, if they are column names.
    prob : float
        The confidence level: 0.95 gives a 95% confidence interval.
    ties : {"average", "ordinal"}
        Tied values share their mean rank, or are ranked in order of appearance.

    Returns
    -------
    DataFrame
        A row for each ``quantile``. The columns are ``chi``, ``chi_lower``, ``chi_upper``, ``chibar``,
        ``chibar_lower`` and ``chibar_upper``.

    See Also
    --------
    plots.chi : The same as a plot.
    lagged_chi : The same within one series.
    asymptotic_dependence : What a Heffernan-Tawn fit says of the limit.

    Examples
    --------
    >>> round(ev.classical.chi("wave", "surge", [0.9], data=ev.datasets.wavesurge())["chi"].item(), 4)
    0.3375
    """
    first, second = _pairs(x, y, data)
    complete = ~np.isnan(first + second) if len(first) == len(second) else np.zeros(0, dtype=bool)
    if (n := int(complete.sum())) < 10:
        raise InputError(
            f"x and y need one length and at least 10 complete pairs; they have {len(first)} and {len(second)} values."
        )
    u = (
        np.linspace(0.5, max(1 - 10 / n, 0.8), 40)
        if quantiles is None
        else arguments.numbers("quantiles", quantiles, 0, 1)
    )
    ranks = stats.rankdata(
        [first[complete], second[complete]], arguments.choice("ties", ties, ("average", "ordinal")), axis=1
    ) / (n + 1)
    below = np.searchsorted(np.sort(ranks.max(axis=0)), u) / n
    above = 1 - np.searchsorted(np.sort(ranks.min(axis=0)), u, "right") / n
    below, above = (np.where((share > 0) & (share < 1), share, np.nan) for share in (below, above))
    measures = {
        "chi": (2 - np.log(below) / np.log(u), np.sqrt((1 - below) / (n * below)) / -np.log(u)),
        "chibar": (
            2 * np.log1p(-u) / np.log(above) - 1,
            -2 * np.log1p(-u) / np.log(above) ** 2 * np.sqrt((1 - above) / (n * above)),
        ),
    }
    z = stats.norm.ppf((1 + arguments.probability("prob", prob)) / 2)
    columns: dict[str, np.ndarray] = {}
    for name, (value, error) in measures.items():
        columns |= {name: value, f"{name}_lower": value - z * error, f"{name}_upper": value + z * error}
    table = pd.DataFrame(columns, pd.Index(u, name="quantile"))
    table.attrs["n_missing"] = len(complete) - n
    return table


def lagged_chi(y: Any, lags: Any = range(1, 11), *, quantile: float = 0.95, prob: float = 0.95) -> pd.DataFrame:
    """`chi` between a series and itself some steps later, by ``lag``. Gaps keep their length.

    Parameters
    ----------
    y : array-like
        The whole series, in the order of time.
    lags : int or sequence
        How many steps later the second value of each pair comes.
    quantile : float
        The level ``u`` at which dependence is measured, between 0 and 1.
    prob : float
        The confidence level: 0.95 gives a 95% confidence interval.

    Returns
    -------
    DataFrame
        A row for each ``lag``. The columns are ``chi``, ``chi_lower``, ``chi_upper``, ``chibar``, ``chibar_lower``
        and ``chibar_upper``.

    See Also
    --------
    chi : The two measures, and their formulas.
    plots.lagged_chi : The same as a plot.

    Examples
    --------
    >>> surge = ev.datasets.wavesurge()["surge"]
    >>> ev.classical.lagged_chi(surge, [1, 2, 5]).shape
    (3, 6)
    """
    record = exact_record(y)
    step = np.r_[0, record.steps_between().cumsum()]
    rows = {}
    for lag in (arguments.count("lags", lag) for lag in np.atleast_1d(lags)):
        _, earlier, later = np.intersect1d(step + lag, step, return_indices=True)
        rows[lag] = chi(record.values[earlier], record.values[later], [quantile], prob=prob).iloc[0]
    return pd.DataFrame(rows).T.rename_axis("lag")


def conditional_residuals(idata: Result) -> pd.DataFrame:
    """A Heffernan-Tawn fit's mean standardised residuals, by the given variable's Laplace value.

    Parameters
    ----------
    idata : result
        What `sample` returned for `heffernan_tawn_model`.

    Returns
    -------
    DataFrame
        A row for each observation above the threshold, indexed by the given variable on the Laplace scale. Each other
        variable has a column of residuals, averaged over at most 200 posterior draws.

    See Also
    --------
    residual_independence : A test of these residuals.
    plots.conditional_residuals : The same as a plot.

    Examples
    --------
    >>> pairs = ev.simulate.gaussian_pairs(500, 0.7, random_seed=1)
    >>> model = ev.heffernan_tawn_model(pairs, given="x", quantile=0.8, margins="laplace", constrained=False)
    >>> idata = ev.sample(model, random_seed=1, progressbar=False)
    >>> list(ev.classical.conditional_residuals(idata).columns)
    ['y']
    """
    fit = Conditioned(idata)
    index = spread_rows(len(fit.fit))[:200]
    residuals = fit.residuals({name: x[index] for name, x in fit.fit.draws.items()}).mean(axis=0)
    return pd.DataFrame(residuals.T, pd.Index(fit.conditional.given_values, name=fit.names[0]), fit.names[1:])


def residual_independence(idata: Result) -> pd.DataFrame:
    """Kendall's tau between a Heffernan-Tawn fit's residuals and the given variable, by ``variable``.

    ``tau`` tests their level and ``spread_tau`` their distance from the median. A small p-value says
    that the threshold is too low. The fit has absorbed part of any trend, so the tests are lenient.

    Parameters
    ----------
    idata : result
        What `sample` returned for `heffernan_tawn_model`.

    Returns
    -------
    DataFrame
        A row for each other ``variable``, with ``tau`` and its ``p_value``, and ``spread_tau`` and its
        ``spread_p_value``.

    See Also
    --------
    conditional_residuals : The residuals that are tested.
    dependence_stability : The fit over a range of thresholds.

    Examples
    --------
    >>> pairs = ev.simulate.gaussian_pairs(500, 0.7, random_seed=1)
    >>> model = ev.heffernan_tawn_model(pairs, given="x", quantile=0.8, margins="laplace", constrained=False)
    >>> idata = ev.sample(model, random_seed=1, progressbar=False)
    >>> list(ev.classical.residual_independence(idata).columns)
    ['tau', 'p_value', 'spread_tau', 'spread_p_value']
    """
    residuals = conditional_residuals(idata)
    rows = {}
    for name, z in residuals.items():
        level, spread = (stats.kendalltau(residuals.index, series) for series in (z, (z - z.median()).abs()))
        rows[name] = {
            "tau": level.statistic,
            "p_value": level.pvalue,
            "spread_tau": spread.statistic,
            "spread_p_value": spread.pvalue,
        }
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("variable")
