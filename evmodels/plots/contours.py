"""An environmental contour over its data."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from evmodels.contours.outside import matching_pair
from evmodels.contours.stored import checked_contour, names_of, units_of
from evmodels.docstrings import documented
from evmodels.errors import collected
from evmodels.plots import style

_DOTS: dict[str, Any] = {"linestyle": "none", "marker": ".", "markeredgewidth": 0, "rasterized": True, "zorder": 1}


@documented
def contour(contour: xr.Dataset, data: Any = None, *, ax: Axes | None = None) -> Axes:
    """Each period's contour and band, over the fitted rows. Draws the ``polygon`` of `environmental_contour`.

    Parameters
    ----------
    contour : Dataset
        What `environmental_contour` returned.
    data : DataFrame, dict or Dataset, optional
        Other rows of the same two columns, such as later years, to draw in place of the fitted ones.

    Returns
    -------
    Axes
        The second variable against the first. Rows outside the innermost median contour are darker.

    See Also
    --------
    environmental_contour : The contours that are drawn.
    design_points : Points of a contour to design for.
    events_outside : How often a contour was passed.

    Examples
    --------
    >>> pairs = ev.simulate.gaussian_pairs(4000, 0.5, random_seed=1)
    >>> contour = ev.environmental_contour(pairs, [10], angles=8, obs_per_year=100, random_seed=1)
    >>> ev.plots.contour(contour).get_xlabel()
    'x'
    """
    rows = checked_contour(contour)["observed"].values
    if data is not None:
        with collected():  # a picture needs no rate, so any will do, and doubts about it do not matter
            rows = matching_pair(contour, data, 1.0, None, {}).values
    return draw_contour(contour, rows, ax)


def draw_contour(contour: xr.Dataset, rows: np.ndarray, ax: Axes | None = None) -> Axes:
    """`contour`, over an array of rows. Those outside the innermost median contour are darker."""
    ax = style.axes(ax)
    innermost = contour["distance"].sel(statistic="median").min("return_period").values
    outside = (rows @ contour["normal"].values.T > innermost).any(axis=1)
    ax.plot(*rows[~outside].T, color=style.GREY, markersize=3, alpha=0.5, **_DOTS)
    ax.plot(*rows[outside].T, color=style.INK, markersize=5, **_DOTS)
    for place, period in enumerate(contour["return_period"].values):
        polygon = contour["polygon"].sel(return_period=period)
        line = style.series(place, marker="")
        # The inner edge runs backwards, which leaves a hole.
        ring = np.vstack([polygon.sel(statistic="upper").values, polygon.sel(statistic="lower").values[::-1]])
        ax.fill(*ring.T, color=line["color"], alpha=0.16, linewidth=0)
        text = f"{period:g}-year, with {contour.attrs['prob']:.0%} band"
        ax.plot(*polygon.sel(statistic="median").values.T, label=text, **line)
    xlabel, ylabel = map(style.label, names_of(contour), units_of(contour))
    ax.set(xlabel=xlabel, ylabel=ylabel)
    ax.legend(loc="lower right", fontsize="small", framealpha=0.85, edgecolor="none")
    return ax
