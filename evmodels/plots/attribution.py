"""The two customary plots of an attribution study."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib import ticker
from matplotlib.axes import Axes

from evmodels import arguments
from evmodels._compat import Result
from evmodels.docstrings import documented
from evmodels.errors import InputError, collected
from evmodels.plots import style
from evmodels.prediction.attribution_climates import CLIMATES, FACTUAL, Climate, climate_predictor, climate_rows
from evmodels.prediction.attribution_record import climate_record_table
from evmodels.prediction.intervals import credible_interval
from evmodels.prediction.levels import Over, level_draws
from evmodels.prediction.predictor import Predictor
from evmodels.records.covariates import pick_columns

_POINTS = 25
_LONGEST_PERIOD = 1000
_LOOKS: tuple[dict[str, Any], ...] = (
    {"color": style.ORANGE, "linestyle": "-"},
    {"color": style.BLUE, "linestyle": "--"},
)
_MARKERS = ("o", "s")


@documented
def attribution_trend(
    idata: Result,
    level: float | None = None,
    *,
    factual: Climate,
    counterfactual: Climate,
    periods: Any = (5, 50),
    covariate: str | None = None,
    over: Over = (),
    prob: float = 0.95,
    ax: Axes | None = None,
) -> Axes:
    """The record against a covariate, with the fitted levels.

    Draws `climate_record_table` and `return_level_table`.

    Parameters
    ----------
    idata : result
        A fit of one variable with covariates.
    level : float, optional
        The size of the event, in the units of the data, to mark on the plot.
    factual, counterfactual : dict
        One value of each covariate: in the climate as it is, and in the one that it is compared with.
    periods : float or sequence
        The return periods whose levels are drawn, in years.
    covariate : str, optional
        The numeric covariate to plot along; by default the one in which the climates differ. The others keep their
        factual values.

    Returns
    -------
    Axes
        The extremes and the fitted levels against the covariate, with a vertical line at each climate.

    See Also
    --------
    attribution_levels : The return levels of both climates.
    attribution_table : The summary to report.
    climate_record_table : The numbers behind the points.

    Examples
    --------
    >>> model = ev.gev_model("r1", data=ev.datasets.venice(), mu="year")
    >>> idata = ev.sample(model, random_seed=1, progressbar=False)
    >>> ax = ev.plots.attribution_trend(idata, 150, factual={"year": 1981}, counterfactual={"year": 1931})
    """
    points = climate_record_table(idata, factual=factual, counterfactual=counterfactual, over=over)
    rows = climate_rows(factual, counterfactual)
    rows = pick_columns(rows, list(rows.columns))
    covariate = _covariate(rows, points, covariate)
    seen = np.r_[points[covariate], rows[covariate]]
    sweep = np.linspace(seen.min(), seen.max(), _POINTS)
    with collected():  # the doubts are for the table that the user asks for
        predictor = Predictor(idata, rows.iloc[[FACTUAL] * _POINTS].assign(**{covariate: sweep}), over)
        curves = credible_interval(level_draws(predictor, np.atleast_1d(periods)), prob=prob)
    ax = style.axes(ax)
    for place, period in enumerate(curves["return_period"].values):
        curve, look = curves.isel(return_period=place), style.series(place, marker="")
        style.band(ax, sweep, curve["lower"], curve["upper"], _band_label(place, prob), look["color"])
        ax.plot(sweep, curve["median"], label=f"{period:g}-{predictor.unit} level", **look)
    for censored, group in points.groupby("censored"):
        face, text = ("none", "censored, as recorded") if censored else (style.INK, "observed")
        ax.plot(group[covariate], group["level"], "o", color=style.INK, markerfacecolor=face, markersize=3, label=text)
    for climate, value in zip(CLIMATES, rows[covariate], strict=True):
        ax.axvline(value, color=style.GREY, linestyle=":", linewidth=1)
        ax.text(value, 1.01, climate, transform=ax.get_xaxis_transform(), ha="center", va="bottom", fontsize="small")
    if level is not None:
        event = rows[covariate].iloc[FACTUAL], arguments.number("level", level)
        ax.plot(*event, "*", color=style.PURPLE, markeredgecolor=style.INK, markersize=12, label="event")
    return style.finish(ax, style.label(covariate), style.fitted_quantity(predictor.record))


def _covariate(rows: pd.DataFrame, points: pd.DataFrame, chosen: str | None) -> str:
    numeric = [str(name) for name in rows.select_dtypes("number") if name in points]
    if not numeric:
        raise InputError("The climates give no numeric covariate to plot along. Use plots.attribution_levels.")
    if chosen is not None:
        return arguments.choice("covariate", chosen, numeric)
    differing = [name for name in numeric if rows[name].nunique() > 1]
    if len(differing) != 1:
        raise InputError(
            f"The climates differ in {len(differing)} numeric covariates. Pass covariate=, from {numeric}."
        )
    return differing[0]


def _band_label(place: int, prob: float) -> str | None:
    return None if place else f"{prob:.0%} credible interval"


@documented
def attribution_levels(
    idata: Result,
    level: float | None = None,
    *,
    factual: Climate,
    counterfactual: Climate,
    periods: Any = None,
    over: Over = (),
    prob: float = 0.95,
    ax: Axes | None = None,
) -> Axes:
    """The return level curves of both climates, and the event. Draws `return_level_table` and `climate_record_table`.

    The gap between the curves is the probability ratio along the event's line, and the change of intensity across it.

    Parameters
    ----------
    idata : result
        A fit of one variable with covariates.
    level : float, optional
        The size of the event, in the units of the data, to mark on the plot.
    factual, counterfactual : dict
        One value of each covariate: in the climate as it is, and in the one that it is compared with.
    periods : sequence, optional
        The return periods at which the curves are computed, in years. By default 25, evenly spaced on a log scale, to
        1000 or more.

    Returns
    -------
    Axes
        The level against the return period, which is on a log scale.

    See Also
    --------
    attribution_trend : The record against a covariate.
    attribution_table : The summary to report.
    climate_record_table : The numbers behind the points.

    Examples
    --------
    >>> model = ev.gev_model("r1", data=ev.datasets.venice(), mu="year")
    >>> idata = ev.sample(model, random_seed=1, progressbar=False)
    >>> ax = ev.plots.attribution_levels(idata, 150, factual={"year": 1981}, counterfactual={"year": 1931})
    """
    points = climate_record_table(idata, factual=factual, counterfactual=counterfactual, over=over)
    with collected():  # the doubts are for the table that the user asks for
        predictor = climate_predictor(idata, factual, counterfactual, over)
        if periods is None:
            shortest = max(1.1, 1.05 * predictor.shortest_period())
            periods = np.geomspace(shortest, max(10 * shortest, _LONGEST_PERIOD), _POINTS)
        curves = credible_interval(level_draws(predictor, np.atleast_1d(periods)), prob=prob)
    periods = curves["return_period"].values
    points = points[points["return_period"] >= periods.min()]
    ax = style.axes(ax)
    for place, (climate, look, marker) in enumerate(zip(CLIMATES, _LOOKS, _MARKERS, strict=True)):
        curve = curves.isel({predictor.rows.dims[0]: place})
        style.band(ax, periods, curve["lower"], curve["upper"], _band_label(place, prob), look["color"])
        ax.plot(periods, curve["median"], label=climate, **look)
        if len(points):
            text = f"record, moved to the {climate}"
            ax.plot(points["return_period"], points[climate], marker, color=look["color"], markersize=3, label=text)
    if level is not None:
        ax.axhline(arguments.number("level", level), color=style.INK, linestyle=":", label="event")
    ax.set_xscale("log")
    ax.xaxis.set_major_formatter(ticker.StrMethodFormatter("{x:g}"))
    return style.finish(ax, f"Return period ({predictor.unit}s)", style.fitted_quantity(predictor.record))
