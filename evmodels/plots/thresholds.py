"""Plots for choosing a threshold and a run."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from evmodels import _compat, arguments, classical
from evmodels._compat import Result
from evmodels.classical.threshold_choice import gp_kurtosis
from evmodels.docstrings import documented
from evmodels.errors import InputError
from evmodels.options import check_options, keywords_of
from evmodels.plots import style
from evmodels.prediction.checks import levels_by_threshold_table
from evmodels.prediction.levels import level_table
from evmodels.prediction.predictor import Predictor
from evmodels.results import weights
from evmodels.results.description import fit_record_of


def _threshold_label(idata: Result) -> str:
    record = fit_record_of(idata)
    if record.candidates is not None and record.candidates.rules is not None:
        return "Quantile of the threshold"
    return style.fitted_quantity(record, "Threshold of {}")


@documented
def threshold_weights(idata: Result, *, ax: Axes | None = None) -> Axes:
    """The weight of each threshold, by run or by validation threshold if there are several.

    Draws the result's group ``threshold_weights``.

    Parameters
    ----------
    idata : result
        What `weigh_thresholds` or `weigh_kgaps_thresholds` returned.

    Returns
    -------
    Axes
        The weight against the threshold, or against its quantile if it follows covariates.

    See Also
    --------
    levels_by_threshold : What the choice of threshold does to a level.
    weigh_thresholds : How the weights are found.

    Examples
    --------
    >>> rain = ev.datasets.rain()["rain"]
    >>> idata = ev.weigh_thresholds(rain, thresholds=[25, 30], obs_per_year=365.25, random_seed=1, progressbar=False)
    >>> ev.plots.threshold_weights(idata).get_ylabel()
    'Weight'
    """
    xlabel = _threshold_label(idata)
    if weights.GROUP not in _compat.group_names(idata):
        raise InputError(
            "idata has no threshold weights. Pass the result of weigh_thresholds or weigh_kgaps_thresholds."
        )
    table = _compat.group(idata, weights.GROUP)
    ax = style.axes(ax)
    weight = table.get("validation_weight", table["weight"])
    other = next((dim for dim in weight.dims if dim != "threshold"), None)
    for place, value in enumerate([None] if other is None else weight[other].values):
        line = weight if other is None else weight.isel({other: place})
        ax.plot(line["threshold"], line, label=other and f"{other} {value:.4g}", **style.series(place))
    ax.set_ylim(bottom=0)
    return style.finish(ax, xlabel, "Weight")


@documented
def levels_by_threshold(
    idata: Result,
    period: float = 100,
    *,
    prob: float = 0.95,
    newdata: Any = None,
    kind: str = "annual",
    ax: Axes | None = None,
) -> Axes:
    """One return level under each threshold, beside the average. Draws `levels_by_threshold_table`.

    Parameters
    ----------
    idata : result
        What `weigh_thresholds` returned.
    newdata : DataFrame or dict, optional
        One row of covariates to predict at.

    Returns
    -------
    Axes
        The level and its credible interval against the threshold. The area of a point grows with its weight.

    See Also
    --------
    levels_by_threshold_table : The numbers behind the plot.
    threshold_weights : The weights alone.

    Examples
    --------
    >>> rain = ev.datasets.rain()["rain"]
    >>> idata = ev.weigh_thresholds(rain, thresholds=[25, 30], obs_per_year=365.25, random_seed=1, progressbar=False)
    >>> ax = ev.plots.levels_by_threshold(idata, 100)
    """
    table = levels_by_threshold_table(idata, period, prob=prob, newdata=newdata, kind=kind)
    return draw_levels_by_threshold(table, idata, period, prob, newdata, kind, ax)


def draw_levels_by_threshold(
    table: pd.DataFrame, idata: Result, period: float, prob: float, newdata: Any, kind: str, ax: Axes | None
) -> Axes:
    """`levels_by_threshold`, for a caller that has its table already."""
    predictor = Predictor(idata, newdata)
    average = level_table(predictor, [period], prob, kind).iloc[0]
    ax = style.axes(ax)
    ax.axhspan(average["lower"], average["upper"], color=style.ORANGE, alpha=0.12, linewidth=0)
    ax.axhline(average["median"], color=style.ORANGE, linestyle="--", label=f"average, with its {prob:.0%} interval")
    ax.vlines(table.index, table["lower"], table["upper"], color=style.BLUE, linewidth=1)
    ax.scatter(
        table.index,
        table["median"],
        8 + 90 * table["weight"] / table["weight"].max(),
        style.BLUE,
        label="each threshold, sized by weight",
    )
    ax.margins(y=0.2)
    return style.finish(
        ax, _threshold_label(idata), style.fitted_quantity(predictor.record, f"{period:g}-year level of {{}}")
    )


def _against_threshold(
    table: pd.DataFrame, columns: tuple[str, str, str], text: str, ylabel: str, ax: Axes | None
) -> Axes:
    ax = style.axes(ax)
    middle, lower, upper = columns
    style.band(ax, table.index, table[lower], table[upper], text)
    ax.plot(table.index, table[middle], label="estimate", **style.series(0))
    return style.finish(ax, style.quantity(table.attrs, "Threshold of {}"), ylabel)


@documented
def mean_residual_life(
    y: Any, thresholds: Any = None, *, prob: float = 0.95, minima: bool = False, ax: Axes | None = None
) -> Axes:
    """The mean excess, which is linear in the threshold where the generalised Pareto distribution holds.

    Draws `classical.mean_residual_life`.

    Parameters
    ----------
    y : array-like or Extremes
        The whole series, or the result of `cluster_peaks`.
    thresholds : sequence, optional
        The levels to try, in the units of the data. By default up to 30, from about the median into the tail. Those
        that leave fewer than 5 exceedances are left out.
    prob : float
        The confidence level: 0.95 gives a 95% confidence interval.

    Returns
    -------
    Axes
        The mean excess and its interval, against the threshold.

    See Also
    --------
    classical.mean_residual_life : The numbers behind the plot.
    parameter_stability : The fitted parameters, by threshold.

    Examples
    --------
    >>> rain = ev.datasets.rain()["rain"]
    >>> ax = ev.plots.mean_residual_life(rain)
    """
    table = classical.mean_residual_life(y, thresholds, prob=prob, minima=minima)
    ylabel = style.label("Mean excess", table.attrs["units"])
    return _against_threshold(table, ("mean_excess", "lower", "upper"), f"{prob:.0%} confidence interval", ylabel, ax)


@documented
def parameter_stability(
    y: Any,
    thresholds: Any = None,
    *,
    name: str = "xi",
    prob: float = 0.95,
    minima: bool = False,
    ax: Axes | None = None,
) -> Axes:
    """The shape or the modified scale, which are constant where the generalised Pareto distribution holds.

    Draws `classical.parameter_stability`.

    Parameters
    ----------
    y : array-like or Extremes
        The whole series, or the result of `cluster_peaks`.
    thresholds : sequence, optional
        The levels to try, in the units of the data. By default up to 30, from about the median into the tail. Those
        that leave fewer than 5 exceedances are left out.
    name : {"xi", "modified_scale"}
        The shape, or the scale carried back to the least extreme threshold.
    prob : float
        The confidence level: 0.95 gives a 95% confidence interval.

    Returns
    -------
    Axes
        The estimate and its interval, against the threshold. The title counts any thresholds without an estimate.

    See Also
    --------
    classical.parameter_stability : The numbers behind the plot.
    mean_residual_life : The mean excess, by threshold.

    Examples
    --------
    >>> rain = ev.datasets.rain()["rain"]
    >>> ev.plots.parameter_stability(rain, [20, 25, 30, 35]).get_ylabel()
    'Shape xi'
    """
    arguments.choice("name", name, ("xi", "modified_scale"))
    table = classical.parameter_stability(y, thresholds, prob=prob, minima=minima)
    ylabel = "Shape xi" if name == "xi" else style.label("Modified scale", table.attrs["units"])
    ax = _against_threshold(
        table, (name, f"{name}_lower", f"{name}_upper"), f"{prob:.0%} confidence interval", ylabel, ax
    )
    if failed := int((~table["converged"].astype(bool)).sum()):
        ax.set_title(f"{failed} of {len(table)} thresholds have no estimate", fontsize="medium")
    return ax


@documented
def dispersion_index(
    y: Any,
    thresholds: Any = None,
    *,
    obs_per_year: float | None = None,
    prob: float = 0.95,
    minima: bool = False,
    ax: Axes | None = None,
) -> Axes:
    """The variance over the mean of the yearly counts. Draws `classical.dispersion_index`.

    Parameters
    ----------
    y : array-like or Extremes
        The whole series, or the result of `cluster_peaks`.
    thresholds : sequence, optional
        The levels to try, in the units of the data. By default up to 30, from about the median into the tail. Those
        that leave fewer than 5 exceedances are left out.
    prob : float
        The probability with which Poisson counts keep the index within the range.

    Returns
    -------
    Axes
        The index against the threshold, with the range of Poisson counts. Above that range, exceedances cluster.

    See Also
    --------
    classical.dispersion_index : The numbers behind the plot.
    extremal_index : Another measure of clustering.

    Examples
    --------
    >>> rain = ev.datasets.rain()["rain"]
    >>> ev.plots.dispersion_index(rain, obs_per_year=365.25).get_ylabel()
    'Dispersion index'
    """
    table = classical.dispersion_index(y, thresholds, obs_per_year=obs_per_year, prob=prob, minima=minima)
    return _against_threshold(
        table, ("dispersion", "lower", "upper"), f"{prob:.0%} range of Poisson counts", "Dispersion index", ax
    )


@documented
def l_moments(y: Any, thresholds: Any = None, *, minima: bool = False, ax: Axes | None = None) -> Axes:
    """The excesses' L-moment ratios, beside the curve of the generalised Pareto distribution.

    Draws `classical.l_moment_ratios`.

    Parameters
    ----------
    y : array-like or Extremes
        The whole series, or the result of `cluster_peaks`.
    thresholds : sequence, optional
        The levels to try, in the units of the data. By default up to 30, from about the median into the tail. Those
        that leave fewer than 5 exceedances are left out.

    Returns
    -------
    Axes
        The L-kurtosis against the L-skewness, with a point for each threshold. A colour bar is added to the figure.

    See Also
    --------
    classical.l_moment_ratios : The numbers behind the plot.
    parameter_stability : The fitted parameters, by threshold.

    Examples
    --------
    >>> rain = ev.datasets.rain()["rain"]
    >>> ev.plots.l_moments(rain).get_ylabel()
    'L-kurtosis'
    """
    table = classical.l_moment_ratios(y, thresholds, minima=minima)
    ax = style.axes(ax)
    t3 = np.linspace(max(table["t3"].min() - 0.1, -1), min(table["t3"].max() + 0.1, 1), 50)
    ax.plot(t3, gp_kurtosis(t3), color=style.INK, linewidth=1, label="generalised Pareto")
    points = ax.scatter(table["t3"], table["t4"], 22, table.index, cmap="cividis", label="excesses")
    ax.figure.colorbar(points, ax=ax, label=style.quantity(table.attrs, "Threshold of {}"))
    return style.finish(ax, "L-skewness", "L-kurtosis")


@documented
def extremal_index(y: Any, *, ax: Axes | None = None, **options: Any) -> Axes:
    """The K-gaps estimate of the extremal index over thresholds and runs, with 95% intervals.

    Draws `classical.kgaps_test`.

    Parameters
    ----------
    y : array-like, list or DataFrame
        The whole series in the order of time, a list of its separate segments, or a table with a segment in each
        column.
    **options
        Passed to `classical.kgaps_test`: ``quantiles``, ``runs``, ``censored_ends`` and ``minima``.

    Returns
    -------
    Axes
        The extremal index against the quantile of the threshold, with a line for each run.

    See Also
    --------
    classical.kgaps_test : The numbers behind the plot.
    plots.kgaps_test : Which thresholds and runs the data reject.

    Examples
    --------
    >>> surge = ev.datasets.wavesurge()["surge"]
    >>> ev.plots.extremal_index(surge, runs=[1, 6]).get_ylabel()
    'Extremal index'
    """
    check_options(options, extremal_index, keywords_of(classical.kgaps_test))
    table = classical.kgaps_test(y, **options)
    ax = style.axes(ax)
    for place, (run, rows) in enumerate(table.groupby("run", sort=False)):
        x = rows.index.get_level_values("quantile")
        look = style.series(place)
        style.band(ax, x, rows["lower"], rows["upper"], None, look["color"], 0.1)
        ax.plot(x, rows["theta"], label=f"run {run}", **look)
    ax.set_ylim(0, 1.02)
    return style.finish(ax, "Quantile of the threshold", "Extremal index")


@documented
def kgaps_test(y: Any, *, ax: Axes | None = None, **options: Any) -> Axes:
    """The information matrix statistic of the K-gaps model, over thresholds and runs.

    Draws `classical.kgaps_test`.

    Parameters
    ----------
    y : array-like, list or DataFrame
        The whole series in the order of time, a list of its separate segments, or a table with a segment in each
        column.
    **options
        Passed to `classical.kgaps_test`: ``quantiles``, ``runs``, ``censored_ends`` and ``minima``.

    Returns
    -------
    Axes
        The statistic against the quantile of the threshold, with a line for each run. Above the grey line, the pair
        is rejected at the 5% level.

    See Also
    --------
    classical.kgaps_test : The numbers behind the plot.
    extremal_index : The estimates themselves.

    Examples
    --------
    >>> surge = ev.datasets.wavesurge()["surge"]
    >>> ev.plots.kgaps_test(surge, runs=[1, 6]).get_ylabel()
    'Information matrix statistic'
    """
    check_options(options, kgaps_test, keywords_of(classical.kgaps_test))
    table = classical.kgaps_test(y, **options)
    ax = style.axes(ax)
    for place, (run, rows) in enumerate(table.groupby("run", sort=False)):
        ax.plot(rows.index.get_level_values("quantile"), rows["statistic"], label=f"run {run}", **style.series(place))
    ax.axhline(3.841, color=style.GREY, linewidth=3, alpha=0.5, label="rejected above, at 5%")
    return style.finish(ax, "Quantile of the threshold", "Information matrix statistic")
