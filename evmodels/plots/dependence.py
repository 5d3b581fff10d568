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
from evmodels.docstrings import documented
from evmodels.errors import InputError
from evmodels.options import check_options, keywords_of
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


@documented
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
    """The data, and simulated pairs beyond a `quantile` of the given variable. Draws `simulate_conditional`.

    Parameters
    ----------
    idata : result
        What `sample` returned for `heffernan_tawn_model`.
    variable : str, optional
        Which of the other variables to draw; by default the first.
    quantile : float
        Simulate where the given variable is above this quantile, which must be at least that of the fit.
    size : int
        The number of simulated pairs.
    newdata : DataFrame or dict, optional
        Rows of covariates, which are pooled in one answer. By default, those of the fit's large rows.

    Returns
    -------
    Axes
        The other variable against the given one, in the units of the data.

    See Also
    --------
    simulate_conditional : The simulated pairs.
    joint_curves : Curves of equal joint probability.

    Examples
    --------
    >>> pairs = ev.simulate.gaussian_pairs(500, 0.7, random_seed=1)
    >>> model = ev.heffernan_tawn_model(pairs, given="x", quantile=0.8, margins="laplace", constrained=False)
    >>> idata = ev.sample(model, random_seed=1, progressbar=False)
    >>> ev.plots.conditional_extremes(idata, quantile=0.99).get_ylabel()
    'y'
    """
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


@documented
def joint_curves(
    idata: Result,
    probabilities: Any = (1e-2, 1e-3, 1e-4),
    *,
    variable: str | None = None,
    prob: float = 0.95,
    newdata: Any = None,
    ax: Axes | None = None,
) -> Axes:
    """Curves of equal joint exceedance probability, with credible bands. Draws `joint_exceedance_curve`.

    Parameters
    ----------
    idata : result
        What `sample` returned for `heffernan_tawn_model`.
    probabilities : float or sequence
        For each curve, the probability that one observation passes both levels together.
    variable : str, optional
        Which of the other variables to draw; by default the first.
    prob : float
        The probability of the credible band around each curve.
    newdata : DataFrame or dict, optional
        Rows of covariates, which are pooled in one answer. By default, those of the fit's large rows.

    Returns
    -------
    Axes
        The other variable's level against the given one's, over the data.

    See Also
    --------
    joint_exceedance_curve : The numbers behind a curve.
    joint_exceedance_probability : The probability of one pair of levels.

    Examples
    --------
    >>> pairs = ev.simulate.gaussian_pairs(500, 0.7, random_seed=1)
    >>> model = ev.heffernan_tawn_model(pairs, given="x", quantile=0.8, margins="laplace", constrained=False)
    >>> idata = ev.sample(model, random_seed=1, progressbar=False)
    >>> ev.plots.joint_curves(idata, 0.01).get_ylabel()
    'y'
    """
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


@documented
def conditional_residuals(idata: Result, variable: str | None = None, *, ax: Axes | None = None) -> Axes:
    """The residuals against the given variable, which should show no pattern.

    Draws `classical.conditional_residuals`.

    Parameters
    ----------
    idata : result
        What `sample` returned for `heffernan_tawn_model`.
    variable : str, optional
        Which of the other variables to draw; by default the first.

    Returns
    -------
    Axes
        The residuals against the given variable on the Laplace scale, with their running 10%, 50% and 90% quantiles.

    See Also
    --------
    classical.conditional_residuals : The numbers behind the plot.
    classical.residual_independence : A test for a pattern.

    Examples
    --------
    >>> pairs = ev.simulate.gaussian_pairs(500, 0.7, random_seed=1)
    >>> model = ev.heffernan_tawn_model(pairs, given="x", quantile=0.8, margins="laplace", constrained=False)
    >>> idata = ev.sample(model, random_seed=1, progressbar=False)
    >>> ev.plots.conditional_residuals(idata).get_ylabel()
    'Standardised residual of y'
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


@documented
def dependence_stability(table: pd.DataFrame, name: str = "alpha", *, ax: Axes | None = None) -> Axes:
    """A Heffernan-Tawn parameter over thresholds. Above an adequate one, it stays within its intervals.

    Parameters
    ----------
    table : DataFrame
        What `evmodels.dependence_stability` returned.
    name : {"alpha", "beta"}
        The parameter to draw.

    Returns
    -------
    Axes
        The posterior median and credible interval against the quantile of the threshold, for each variable.

    See Also
    --------
    evmodels.dependence_stability : The table that is drawn.
    plots.conditional_residuals : A check at one threshold.

    Examples
    --------
    >>> pairs = ev.simulate.gaussian_pairs(500, 0.7, random_seed=1)
    >>> table = ev.dependence_stability(
    ...     pairs, given="x", quantiles=[0.7, 0.8], margins="laplace", random_seed=1, progressbar=False
    ... )
    >>> ev.plots.dependence_stability(table, "beta").get_ylabel()
    'beta'
    """
    if not isinstance(table, pd.DataFrame) or list(table.index.names) != ["parameter", "quantile", "variable"]:
        raise InputError("table must be the result of ev.dependence_stability. Call that first.")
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


@documented
def chi(x: Any, y: Any, quantiles: Any = None, *, ax: Axes | None = None, **options: Any) -> Axes:
    """The measures of tail dependence chi and chi-bar, by quantile. Draws `classical.chi`.

    Parameters
    ----------
    x, y : array-like or str
        The two variables, or their columns in ``data``. Incomplete pairs are left out.
    quantiles : sequence, optional
        The levels ``u``, between 0 and 1. By default 40, from 0.5 up to the one that 10 values pass, or to 0.8 if
        that is higher.
    **options
        Passed to `classical.chi`: ``data``, ``prob`` and ``ties``.

    Returns
    -------
    Axes
        Both measures and their confidence intervals, against the quantile.

    See Also
    --------
    classical.chi : The numbers behind the plot, and their formulas.
    plots.lagged_chi : The same within one series.

    Examples
    --------
    >>> ev.plots.chi("wave", "surge", data=ev.datasets.wavesurge()).get_ylabel()
    'Tail dependence'
    """
    check_options(options, chi, keywords_of(classical.chi))
    return _measures(classical.chi(x, y, quantiles, **options), "Quantile", ax)


@documented
def lagged_chi(y: Any, lags: Any = range(1, 11), *, ax: Axes | None = None, **options: Any) -> Axes:
    """Chi and chi-bar of a series with its own future. Draws `classical.lagged_chi`.

    Parameters
    ----------
    y : array-like
        The whole series, in the order of time.
    lags : int or sequence
        How many steps later the second value of each pair comes.
    **options
        Passed to `classical.lagged_chi`: ``quantile`` and ``prob``.

    Returns
    -------
    Axes
        Both measures and their confidence intervals, against the lag.

    See Also
    --------
    classical.lagged_chi : The numbers behind the plot.
    extremal_index : Another measure of clustering.

    Examples
    --------
    >>> surge = ev.datasets.wavesurge()["surge"]
    >>> ev.plots.lagged_chi(surge, quantile=0.9).get_xlabel()
    'Lag (steps)'
    """
    check_options(options, lagged_chi, keywords_of(classical.lagged_chi))
    return _measures(classical.lagged_chi(y, lags, **options), "Lag (steps)", ax)
