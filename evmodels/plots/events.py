"""The losses of a year, and the levels of subsets of the events."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib import ticker
from matplotlib.axes import Axes

from evmodels._compat import Result
from evmodels.docstrings import documented
from evmodels.errors import InputError
from evmodels.plots import style
from evmodels.prediction.annual_losses import annual_losses as losses_table
from evmodels.prediction.levels import Over
from evmodels.prediction.subset_levels import ALL, return_levels_by
from evmodels.prediction.subsets import Within

_PERIODS = (2, 3, 5, 10, 20, 50, 100, 200, 500)
_TITLES = {"occurrence": "the year's largest loss (occurrence)", "aggregate": "the year's total (aggregate)"}
_MAX_LEVEL_LABELS = 6


@documented
def annual_losses(
    idata: Result,
    periods: Any = _PERIODS,
    *,
    prob: float = 0.95,
    newdata: Any = None,
    over: Over = (),
    within: Within = None,
    ax: Axes | None = None,
) -> Axes:
    """The predictive occurrence and aggregate curves, with their credible bands. Draws `ev.annual_losses`.

    Parameters
    ----------
    newdata : DataFrame or dict, optional
        One row of covariates, or an ``exposure``.

    Returns
    -------
    Axes
        The loss against the return period, both on log scales. The title says which losses are counted.

    See Also
    --------
    return_levels : The largest loss alone, beside the observations.

    Examples
    --------
    >>> idata = ev.sample(ev.gp_model(ev.datasets.danish()["loss"], 10, years=11), random_seed=1, progressbar=False)
    >>> ev.plots.annual_losses(idata).get_title()
    'Losses above 10 alone'
    """
    table = losses_table(idata, periods, prob=prob, newdata=newdata, over=over, within=within)
    if len(table) > np.size(periods):
        raise InputError("newdata has several rows, and this draws the curves of one. Pass one row.")
    return draw_annual_losses(table, ax)


def draw_annual_losses(table: pd.DataFrame, ax: Axes | None = None) -> Axes:
    """`annual_losses`, from its table."""
    ax, x, positive = style.axes(ax), table.index.get_level_values(0), table.where(table > 0)
    for place, (curve, title) in enumerate(_TITLES.items()):
        look = style.series(place)
        band = None if place == 0 else f"{table.attrs['prob']:.0%} credible intervals"
        ax.plot(x, positive[curve], label=title, **look)
        lower = table[f"{curve}_lower"].clip(lower=table.attrs["above"] or None)
        style.band(ax, x, lower, positive[f"{curve}_upper"], band, look["color"])
    ax.set(xscale="log", yscale="log")
    ax.set_title(f"Losses above {table.attrs['above']:.6g} alone", fontsize="medium")
    for axis in (ax.xaxis, ax.yaxis):
        axis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5)))
        axis.set_major_formatter(ticker.StrMethodFormatter("{x:,.10g}"))
        axis.set_minor_formatter(ticker.NullFormatter())
    return style.finish(ax, "Return period (years)", style.quantity(table.attrs))


@documented
def levels_by(
    idata: Result,
    by: str,
    period: float = 100,
    *,
    sectors: Any = None,
    prob: float = 0.95,
    newdata: Any = None,
    over: Over = (),
    ax: Axes | None = None,
) -> Axes:
    """The level of each sector, month or other subset, beside that of all the events. Draws `return_levels_by`.

    Parameters
    ----------
    by, sectors, newdata
        As in `return_levels_by`.
    period : float
        The return period, in years.

    Returns
    -------
    Axes
        Each subset's median and credible interval. A subset with too few events is left blank.

    See Also
    --------
    return_levels : With ``within=``, one subset's levels by period.

    Examples
    --------
    >>> model = ev.gp_model("wind", 62.5, data=ev.datasets.hurricanes(), years=48)
    >>> ev.plots.levels_by(ev.sample(model, random_seed=1, progressbar=False), "month").get_xlabel()
    'month'
    """
    table = return_levels_by(idata, by, [period], sectors=sectors, prob=prob, newdata=newdata, over=over).droplevel(1)
    ax, whole, subsets = style.axes(ax), table.iloc[-1], table.iloc[:-1]
    x, ends = np.arange(len(subsets)), [-0.5, len(subsets) - 0.5]
    style.band(ax, ends, whole["lower"], whole["upper"], None, style.ORANGE)
    ax.plot(ends, [whole["median"]] * 2, "--", color=style.ORANGE, label=f"{ALL} together")
    lower, upper = (subsets[end].fillna(subsets["median"]) for end in ("lower", "upper"))
    ax.vlines(x, lower, upper, color=style.BLUE, label=f"{prob:.0%} credible interval")
    ax.plot(x, subsets["median"], "o", color=style.BLUE, label="each alone")
    for end, marker in (("lower", "v"), ("upper", "^")):
        if (is_open := subsets[end].isna() & subsets["median"].notna()).any():
            text = "the interval passes the threshold"
            ax.plot(x[is_open], subsets["median"][is_open], marker, color=style.BLUE, markersize=11, label=text)
    labels = [style.label(label) for label in subsets.index]
    ax.set_xticks(x, [label.replace(" to ", "\nto\n") for label in labels] if len(x) > _MAX_LEVEL_LABELS else labels)
    ax.set_xlim(*ends)
    return style.finish(ax, style.label(by), style.quantity(table.attrs, f"{period:g}-year {{}}"))
