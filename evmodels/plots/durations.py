"""Rain against its duration, on log scales."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import LogLocator, NullFormatter, NullLocator, StrMethodFormatter

from evmodels._compat import Result
from evmodels.classical.idf import duration_fits
from evmodels.docstrings import documented
from evmodels.durations import label_of, named_durations
from evmodels.plots import style
from evmodels.prediction.idf import fitted_maxima, idf_table

_POINTS = 16  # along a curve, which is nearly straight


@documented
def idf(
    idata: Result,
    periods: Any = (2, 10, 100),
    *,
    quantity: str = "intensity",
    prob: float = 0.95,
    ax: Axes | None = None,
) -> Axes:
    """Intensity-duration-frequency curves with their credible bands, over the annual maxima. Draws `idf_table`.

    Parameters
    ----------
    idata : result
        What `sample` returned for `idf_model`.
    quantity : {"intensity", "depth"}
        The mean intensity per hour, or that times the duration.

    Returns
    -------
    Axes
        The intensity or depth against the duration, both on log scales.

    See Also
    --------
    idf_table : The numbers behind the curves.
    duration_scaling : A check of how the curves scale with duration.

    Examples
    --------
    >>> maxima = ev.simulate.duration_maxima(40, ["10min", "1h", "6h", "24h"], random_seed=1)
    >>> idata = ev.sample(ev.idf_model(maxima), random_seed=1, progressbar=False)
    >>> ev.plots.idf(idata).get_ylabel()
    'intensity (mm/h)'
    """
    maxima = fitted_maxima(idata)
    fitted = np.array(list(named_durations(maxima.columns).values()))
    hours = np.geomspace(fitted[0], fitted[-1], _POINTS)
    table = idf_table(idata, periods, [label_of(length) for length in hours], quantity=quantity, prob=prob)
    ax = style.axes(ax)
    is_open = np.isinf(fitted_maxima(idata, "upper") - fitted_maxima(idata, "lower"))  # a bound is not a value
    observed = maxima.mask(is_open).to_numpy() * (fitted if quantity == "depth" else 1)
    ax.plot(np.tile(fitted, len(maxima)), observed.ravel(), ".", color=style.GREY, markersize=3, label="annual maxima")
    for place, (period, curve) in enumerate(table.groupby("return_period")):
        line = style.series(place, marker="")
        style.band(ax, hours, curve["lower"], curve["upper"], None, line["color"])
        ax.plot(hours, curve["median"], label=f"{period:g}-year, with {prob:.0%} band", **line)
    ax.set_yscale("log")
    ax.yaxis.set(major_locator=LogLocator(subs=(1, 2, 5)), major_formatter=StrMethodFormatter("{x:g}"))
    ax.yaxis.set_minor_formatter(NullFormatter())
    _mark_durations(ax, maxima.columns)
    return style.finish(ax, "duration", style.quantity(table.attrs))


@documented
def duration_scaling(idata: Result, period: float = 10, *, prob: float = 0.95, ax: Axes | None = None) -> Axes:
    """Each duration's own level and interval, as a ratio to the joint fit's. Draws `classical.duration_fits`.

    Parameters
    ----------
    idata : result
        What `sample` returned for `idf_model`.
    prob : float
        The confidence level of each duration's own interval.

    Returns
    -------
    Axes
        The ratio against the duration. An interval that misses 1 speaks against the scaling at that duration.

    See Also
    --------
    classical.duration_fits : The numbers behind the plot.
    idf : The curves of the joint fit.

    Examples
    --------
    >>> maxima = ev.simulate.duration_maxima(40, ["1h", "6h", "24h"], random_seed=1)
    >>> idata = ev.sample(ev.idf_model(maxima, offset=0), random_seed=1, progressbar=False)
    >>> ev.plots.duration_scaling(idata).get_xlabel()
    'duration'
    """
    table = duration_fits(idata, period, prob=prob)
    hours = list(named_durations(table.index).values())
    own, lower, upper = (table[name] / table["joint"] for name in ("own", "own_lower", "own_upper"))
    ax = style.axes(ax)
    ax.axhline(1, color=style.INK, linewidth=1, label="all durations together")
    ax.vlines(hours, lower, upper, color=style.BLUE)
    ax.plot(hours, own, "o", color=style.BLUE, label=f"each duration alone, with {prob:.0%} interval")
    _mark_durations(ax, table.index)
    return style.finish(ax, "duration", f"{period:g}-year intensity, relative to the joint fit")


def _mark_durations(ax: Axes, durations: Any) -> None:
    hours = named_durations(durations)
    ax.set_xscale("log")
    ax.set_xticks(list(hours.values()), list(hours), rotation=45)
    ax.xaxis.set_minor_locator(NullLocator())
