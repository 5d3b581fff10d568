"""The record, the return levels, and the checks of a fit."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib import ticker
from matplotlib.axes import Axes

from evmodels._compat import Result
from evmodels.docstrings import documented
from evmodels.errors import InputError, collected
from evmodels.plots import style
from evmodels.prediction.checks import density_table, quantile_table
from evmodels.prediction.levels import level_table
from evmodels.prediction.plotting_positions import observed_levels
from evmodels.prediction.predictor import Predictor
from evmodels.prediction.subsets import Within
from evmodels.records.overview import record_table

_MOST_CURVES = 6


@documented
def record(y: Any, threshold: Any = None, *, minima: bool = False, ax: Axes | None = None) -> Axes:
    """A series, or the source of `Extremes`, with its extremes marked. Draws `record_table`.

    Parameters
    ----------
    y : array-like or Extremes
        A series; or the result of `block_maxima` or `cluster_peaks`, whose whole source is shown.
    threshold : float or array-like, optional
        One level, or one for each value. The values of a series that are beyond it count as extreme. Cluster peaks
        bring their own.
    minima : bool
        The extremes of a series are its values below the threshold. `Extremes` know their own side.

    Returns
    -------
    Axes
        The values against time. The line breaks at each gap.

    See Also
    --------
    record_table : The numbers behind the plot.
    cluster_peaks : The peaks of storms.
    block_maxima : The maxima of years.

    Examples
    --------
    >>> ax = ev.plots.record(ev.cluster_peaks(ev.datasets.rain()["rain"], 30, run=1))
    """
    table = record_table(y, threshold, minima=minima)
    ax = style.axes(ax)
    time, value = (
        np.insert(table[name].to_numpy(), np.flatnonzero(table["after_gap"]), np.nan) for name in ("time", "value")
    )
    ax.plot(time, value, color=style.GREY, linewidth=0.6, marker="." if len(table) < 500 else "", label="record")
    if table["threshold"].notna().any():
        ax.plot(table["time"], table["threshold"], "--", color=style.INK, linewidth=1, label="threshold")
    if len(extremes := table[table["extreme"]]):
        ax.plot(extremes["time"], extremes["value"], "o", color=style.ORANGE, markersize=3, label="extremes")
    return style.finish(ax, "Year" if table.attrs["dated"] else "Observation", style.quantity(table.attrs))


def _observations(ax: Axes, x: pd.Series, y: pd.Series, censored: pd.Series, how: str = "drawn in its bounds") -> None:
    for rows, face, text in ((~censored, style.INK, "observed"), (censored, "none", f"censored, {how}")):
        if rows.any():
            ax.plot(x[rows], y[rows], "o", color=style.INK, markerfacecolor=face, markersize=3.5, label=text)


@documented
def return_levels(
    idata: Result,
    periods: Any = None,
    *,
    prob: float = 0.95,
    newdata: Any = None,
    over: Any = (),
    within: Within = None,
    ax: Axes | None = None,
) -> Axes:
    """The levels with their band, the predictive curve and the observations.

    Draws `return_level_table` and `observed_levels`. Several rows of `newdata`, or sites, get a curve each.

    Parameters
    ----------
    periods : sequence, optional
        The return periods at which the curve is computed, in years. By default 25, evenly spaced on a log scale, to
        well beyond the length of the record.
    newdata : DataFrame or dict, optional
        The covariates to predict at. Each row gets a curve, up to six.

    Returns
    -------
    Axes
        The level against the return period, which is on a log scale.

    See Also
    --------
    return_level_table : The numbers behind the curves.
    observed_levels : The numbers behind the points.
    qq : A check of the fit that also serves with covariates.

    Examples
    --------
    >>> idata = ev.sample(ev.gev_model(ev.datasets.portpirie()["sea_level"]), random_seed=1, progressbar=False)
    >>> ax = ev.plots.return_levels(idata)
    """
    predictor = Predictor(idata, newdata, over, within=within)
    points = observed_levels(idata)
    if within is not None or predictor.rows.exposures() is not None:  # the record's periods do not hold for those
        points = points.iloc[:0]
    if periods is None:
        shortest = max(1.1, 1.05 * predictor.shortest_period())
        is_exact = ~points["censored"].astype(bool)
        if is_exact.any() and not is_exact.iloc[-1]:  # the fit says nothing of the mildest years, which were censored
            shortest = max(shortest, points["return_period"][is_exact].min())
        periods = np.geomspace(
            shortest,
            max(10 * shortest, 2 * (predictor.record.years or 0), 1000 if (predictor.record.years or 0) >= 20 else 100),
            25,
        )
    with collected():  # a doubt about one of many plotted periods is for the table that the user asks for
        table = level_table(predictor, periods, prob)
    curves = list(table.groupby(level=1, sort=False)) if table.index.nlevels > 1 else [(None, table)]
    if len(curves) > _MOST_CURVES and not predictor.record.sites:
        raise InputError(f"newdata has {len(curves)} rows, too many curves to tell apart. Give at most {_MOST_CURVES}.")
    ax = style.axes(ax)
    for place, (key, curve) in enumerate(curves):
        x = curve.index.get_level_values(0)
        look = style.series(place, marker="")
        name = "posterior median" if key is None else style.label(f"{table.index.names[1]} {key}")
        if len(curves) > _MOST_CURVES:
            look = {"color": style.BLUE, "linewidth": 0.8}
            name = "_"
        else:
            style.band(
                ax, x, curve["lower"], curve["upper"], None if place else f"{prob:.0%} credible interval", look["color"]
            )
        ax.plot(x, curve["median"], label=name, **look)
    if len(curves) == 1:
        ax.plot(x, table["predictive"], "--", color=style.ORANGE, label="predictive")
    points = points[points["return_period"] >= np.min(periods)]
    _observations(ax, points["return_period"], points["level"], points["censored"].astype(bool), "as recorded")
    ax.set_xscale("log")
    ax.xaxis.set_major_formatter(ticker.StrMethodFormatter("{x:g}"))
    if table["lower"].min() > 0 and table["upper"].max() > 8 * table["median"].max():
        ax.set_yscale("log")  # a heavy tail would flatten everything else
    return style.finish(ax, f"Return period ({predictor.unit}s)", style.fitted_quantity(predictor.record))


def _scale(table: pd.DataFrame, what: str) -> str:
    if table.attrs["scale"] != "data":
        return what.format(f"residual ({table.attrs['scale']} scale)")
    return style.quantity(table.attrs, what)


def _titled(ax: Axes, table: pd.DataFrame) -> Axes:
    if table.attrs["threshold"] is not None:
        ax.set_title(f"Beyond the threshold {table.attrs['threshold']:.4g}", fontsize="medium")
    return ax


@documented
def qq(idata: Result, *, prob: float = 0.95, ax: Axes | None = None) -> Axes:
    """The quantile-quantile plot: the ordered extremes against their expected values, with a predictive band.

    Draws `quantile_table`. The points of a good fit lie near the diagonal.

    Parameters
    ----------
    prob : float
        The probability of the predictive band, which shows where data from the fitted model would lie.

    Returns
    -------
    Axes
        The observed extremes against the expected ones. With covariates or several sites, both are Gumbel or
        exponential residuals.

    See Also
    --------
    quantile_table : The numbers behind the plot.
    pp : The same check on the scale of probability.
    density : The same check as a histogram.

    Examples
    --------
    >>> idata = ev.sample(ev.gev_model(ev.datasets.portpirie()["sea_level"]), random_seed=1, progressbar=False)
    >>> ax = ev.plots.qq(idata)
    """
    table = quantile_table(idata, prob=prob)
    ax = style.axes(ax)
    style.band(ax, table["expected"], table["lower"], table["upper"], f"{prob:.0%} predictive band")
    ax.plot(table["expected"], table["expected"], color=style.BLUE, linewidth=1)
    _observations(ax, table["expected"], table["observed"], table["censored"])
    values = table[["expected", "observed"]].to_numpy()
    if table.attrs["scale"] == "data" and values.min() > 0 and values.max() > 15 * np.median(values):
        ax.set(xscale="log", yscale="log")
    else:  # the band of the last few values can dwarf the data
        ax.set_ylim(*np.clip(ax.get_ylim(), values.min() - np.ptp(values) / 2, values.max() + np.ptp(values) / 2))
    return style.finish(_titled(ax, table), _scale(table, "Expected {}"), _scale(table, "Observed {}"))


@documented
def pp(idata: Result, *, prob: float = 0.95, ax: Axes | None = None) -> Axes:
    """The probability plot: the extremes' fitted probabilities against their empirical ones, with a band.

    Draws `quantile_table`. The points of a good fit lie near the diagonal.

    Parameters
    ----------
    prob : float
        The probability of the predictive band, which shows where data from the fitted model would lie.

    Returns
    -------
    Axes
        The fitted probability against the empirical one.

    See Also
    --------
    quantile_table : The numbers behind the plot.
    qq : The same check in the units of the data, which shows the tail better.

    Examples
    --------
    >>> idata = ev.sample(ev.gev_model(ev.datasets.portpirie()["sea_level"]), random_seed=1, progressbar=False)
    >>> ev.plots.pp(idata).get_ylabel()
    'Fitted probability'
    """
    table = quantile_table(idata, prob=prob)
    ax = style.axes(ax)
    x = table["empirical_probability"]
    style.band(ax, x, table["probability_lower"], table["probability_upper"], f"{prob:.0%} predictive band")
    ax.plot([0, 1], [0, 1], color=style.BLUE, linewidth=1)
    _observations(ax, x, table["model_probability"], table["censored"])
    return style.finish(_titled(ax, table), "Empirical probability", "Fitted probability")


@documented
def density(idata: Result, *, bins: int | None = None, prob: float = 0.95, ax: Axes | None = None) -> Axes:
    """The extremes' histogram, with what the fit expects in each bar. Draws `density_table`.

    Parameters
    ----------
    bins : int, optional
        Roughly how many bars. Each holds whole rounding steps, and far outliers share a long bar. By default from 5
        to 20, by the number of extremes.
    prob : float
        The probability of the predictive band, which shows where data from the fitted model would lie.

    Returns
    -------
    Axes
        The density against the value; with covariates or several sites, against its residual.

    See Also
    --------
    density_table : The numbers behind the plot.
    qq : A check that shows the tail better.

    Examples
    --------
    >>> idata = ev.sample(ev.gev_model(ev.datasets.portpirie()["sea_level"]), random_seed=1, progressbar=False)
    >>> ax = ev.plots.density(idata, bins=8)
    """
    table = density_table(idata, bins=bins, prob=prob)
    ax = style.axes(ax)
    middle = (table["left"] + table["right"]) / 2
    ax.bar(middle, table["observed"], table["right"] - table["left"], color="0.82", edgecolor="white", label="observed")
    ax.vlines(
        middle, table["lower"], table["upper"], color=style.BLUE, alpha=0.6, label=f"{prob:.0%} predictive interval"
    )
    ax.plot(middle, table["expected"], "o-", color=style.BLUE, markersize=4, label="expected")
    widths = table["right"] - table["left"]
    if len(long := table[widths > 1.5 * widths.median()]):  # the bars of far outliers would squash the rest
        ax.set_xlim(table.drop(long.index)["left"].min(), table.drop(long.index)["right"].max())
        ax.plot([], [], " ", label=f"{(long['observed'] * widths).sum():.1%} of the values lie further out")
    units = table.attrs["units"] if table.attrs["scale"] == "data" else None
    return style.finish(_titled(ax, table), _scale(table, "{}"), style.label("Density", units and f"per {units}"))
