"""Plots for choosing a threshold and a run."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from evmodels import _compat, arguments, classical
from evmodels._compat import Result
from evmodels.classical.threshold_choice import gp_kurtosis
from evmodels.errors import InputError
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


def threshold_weights(idata: Result, *, ax: Axes | None = None) -> Axes:
    """The weight of each threshold, by run or by validation threshold if there are several.

    Draws the group of that name.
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


def levels_by_threshold(
    idata: Result,
    period: float = 100,
    *,
    prob: float = 0.95,
    newdata: Any = None,
    kind: str = "annual",
    ax: Axes | None = None,
) -> Axes:
    """One return level under each threshold, beside the average. Draws `levels_by_threshold_table`."""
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


def mean_residual_life(
    y: Any, thresholds: Any = None, *, prob: float = 0.95, minima: bool = False, ax: Axes | None = None
) -> Axes:
    """The mean excess, which is linear where the GP holds. Draws `classical.mean_residual_life`."""
    table = classical.mean_residual_life(y, thresholds, prob=prob, minima=minima)
    ylabel = style.label("Mean excess", table.attrs["units"])
    return _against_threshold(table, ("mean_excess", "lower", "upper"), f"{prob:.0%} confidence interval", ylabel, ax)


def parameter_stability(
    y: Any,
    thresholds: Any = None,
    *,
    name: str = "xi",
    prob: float = 0.95,
    minima: bool = False,
    ax: Axes | None = None,
) -> Axes:
    """``"xi"`` or ``"modified_scale"``, which are constant where the GP holds.

    Draws `classical.parameter_stability`.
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


def dispersion_index(
    y: Any,
    thresholds: Any = None,
    *,
    obs_per_year: float | None = None,
    prob: float = 0.95,
    minima: bool = False,
    ax: Axes | None = None,
) -> Axes:
    """The variance over the mean of the yearly counts. Draws `classical.dispersion_index`."""
    table = classical.dispersion_index(y, thresholds, obs_per_year=obs_per_year, prob=prob, minima=minima)
    return _against_threshold(
        table, ("dispersion", "lower", "upper"), f"{prob:.0%} range of Poisson counts", "Dispersion index", ax
    )


def l_moments(y: Any, thresholds: Any = None, *, minima: bool = False, ax: Axes | None = None) -> Axes:
    """The excesses' L-moment ratios beside the GP's curve. Draws `classical.l_moment_ratios`."""
    table = classical.l_moment_ratios(y, thresholds, minima=minima)
    ax = style.axes(ax)
    t3 = np.linspace(max(table["t3"].min() - 0.1, -1), min(table["t3"].max() + 0.1, 1), 50)
    ax.plot(t3, gp_kurtosis(t3), color=style.INK, linewidth=1, label="generalised Pareto")
    points = ax.scatter(table["t3"], table["t4"], 22, table.index, cmap="cividis", label="excesses")
    ax.figure.colorbar(points, ax=ax, label=style.quantity(table.attrs, "Threshold of {}"))
    return style.finish(ax, "L-skewness", "L-kurtosis")


def extremal_index(y: Any, *, ax: Axes | None = None, **options: Any) -> Axes:
    """The K-gaps estimate over thresholds and runs, with 95% intervals.

    Draws `classical.kgaps_test`, and takes its options.
    """
    table = classical.kgaps_test(y, **options)
    ax = style.axes(ax)
    for place, (run, rows) in enumerate(table.groupby("run", sort=False)):
        x = rows.index.get_level_values("quantile")
        look = style.series(place)
        style.band(ax, x, rows["lower"], rows["upper"], None, look["color"], 0.1)
        ax.plot(x, rows["theta"], label=f"run {run}", **look)
    ax.set_ylim(0, 1.02)
    return style.finish(ax, "Quantile of the threshold", "Extremal index")


def kgaps_test(y: Any, *, ax: Axes | None = None, **options: Any) -> Axes:
    """The information matrix statistic over thresholds and runs.

    Draws `classical.kgaps_test`, and takes its options.
    """
    table = classical.kgaps_test(y, **options)
    ax = style.axes(ax)
    for place, (run, rows) in enumerate(table.groupby("run", sort=False)):
        ax.plot(rows.index.get_level_values("quantile"), rows["statistic"], label=f"run {run}", **style.series(place))
    ax.axhline(3.841, color=style.GREY, linewidth=3, alpha=0.5, label="rejected above, at 5%")
    return style.finish(ax, "Quantile of the threshold", "Information matrix statistic")
