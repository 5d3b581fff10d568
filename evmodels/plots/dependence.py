"""Plots of dependence in the tail."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from evmodels import arguments, classical
from evmodels._compat import Result
from evmodels.arguments import Seed
from evmodels.conditional.levels import joint_exceedance_curve
from evmodels.conditional.simulation import simulate_conditional
from evmodels.conditional.simulator import Conditioned
from evmodels.plots import style


def _scatter(idata: Result, variable: str | None, ax: Axes | None) -> tuple[Axes, list[str], list[str]]:
    fit = Conditioned(idata)
    place = fit.place(variable or fit.names[1])
    ax = style.axes(ax)
    ax.plot(
        *fit.conditional.observations[:, [0, place]].T,
        ".",
        color=style.GREY,
        markersize=3,
        label="observed",
        rasterized=True,
    )
    names = [fit.names[0], fit.names[place]]
    return ax, names, [style.label(name, fit.conditional.units[name]) for name in names]


def conditional_extremes(
    idata: Result,
    variable: str | None = None,
    *,
    quantile: float = 0.99,
    size: int = 500,
    newdata: Any = None,
    random_seed: Seed = 0,
    ax: Axes | None = None,
) -> Axes:
    """The data, and simulated pairs beyond a `quantile` of the given variable. Draws `simulate_conditional`."""
    table = simulate_conditional(idata, quantile=quantile, size=size, newdata=newdata, random_seed=random_seed)
    ax, names, labels = _scatter(idata, variable, ax)
    ax.plot(
        table[names[0]],
        table[names[1]],
        "+",
        color=style.ORANGE,
        markersize=4,
        alpha=0.7,
        label=f"simulated above the {quantile:g} quantile",
    )
    return style.finish(ax, *labels)


def joint_curves(
    idata: Result,
    probabilities: Any = (1e-2, 1e-3, 1e-4),
    *,
    variable: str | None = None,
    prob: float = 0.95,
    newdata: Any = None,
    ax: Axes | None = None,
) -> Axes:
    """Curves of equal joint exceedance probability, with credible bands. Draws `joint_exceedance_curve`."""
    tables = [
        joint_exceedance_curve(idata, p, variable=variable, prob=prob, newdata=newdata)
        for p in np.atleast_1d(probabilities)
    ]
    ax, _, labels = _scatter(idata, variable, ax)
    for place, table in enumerate(tables):
        look = style.series(place, marker="")
        style.band(ax, table.index, table["lower"], table["upper"], None, look["color"])
        ax.plot(table.index, table["median"], label=f"joint probability {table.attrs['probability']:g}", **look)
    return style.finish(ax, *labels)


def conditional_residuals(idata: Result, variable: str | None = None, *, ax: Axes | None = None) -> Axes:
    """The residuals against the given variable, which should show no pattern.

    Draws `classical.conditional_residuals`.
    """
    fit = Conditioned(idata)
    table = classical.conditional_residuals(idata).sort_index()
    residuals = table.iloc[:, fit.place(variable or fit.names[1]) - 1]
    ax = style.axes(ax)
    ax.plot(residuals, ".", color=style.GREY, markersize=4, label="residual")
    window = residuals.rolling(max(len(table) // 5, 10), center=True)
    for q, line, text in ((0.1, ":", "running 10% and 90%"), (0.5, "-", "running median"), (0.9, ":", "_")):
        ax.plot(window.quantile(q), line, color=style.BLUE, label=text)
    return style.finish(
        ax, style.label(fit.names[0], "Laplace scale"), style.label(f"Standardised residual of {residuals.name}")
    )


def dependence_stability(table: pd.DataFrame, name: str = "alpha", *, ax: Axes | None = None) -> Axes:
    """``"alpha"`` or ``"beta"`` over thresholds. Draws the table that `ev.dependence_stability` returned."""
    rows = table.loc[arguments.choice("name", name, ("alpha", "beta"))]
    ax = style.axes(ax)
    for place, (variable, part) in enumerate(rows.groupby("variable")):
        x = part.index.get_level_values("quantile")
        look = style.series(place)
        style.band(ax, x, part["lower"], part["upper"], None, look["color"], 0.12)
        ax.plot(x, part["median"], label=style.label(variable), **look)
    return style.finish(ax, "Quantile of the threshold", name)


def _measures(table: pd.DataFrame, xlabel: str, ax: Axes | None) -> Axes:
    ax = style.axes(ax)
    for place, (name, text) in enumerate((("chi", "chi"), ("chibar", "chi-bar"))):
        look = style.series(place)
        style.band(ax, table.index, table[f"{name}_lower"], table[f"{name}_upper"], None, look["color"], 0.14)
        ax.plot(table.index, table[name], label=text, **look)
    ax.axhline(0, color=style.INK, linewidth=0.7)
    ax.set_ylim(max(ax.get_ylim()[0], -1.05), 1.05)
    return style.finish(ax, xlabel, "Tail dependence")


def chi(x: Any, y: Any, quantiles: Any = None, *, ax: Axes | None = None, **options: Any) -> Axes:
    """Chi and chi-bar by quantile, with their limits. Draws `classical.chi`, and takes its options."""
    return _measures(classical.chi(x, y, quantiles, **options), "Quantile", ax)


def lagged_chi(y: Any, lags: Any = range(1, 11), *, ax: Axes | None = None, **options: Any) -> Axes:
    """Chi and chi-bar of a series with its own future. Draws `classical.lagged_chi`, and takes its options."""
    return _measures(classical.lagged_chi(y, lags, **options), "Lag (steps)", ax)
