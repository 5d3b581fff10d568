"""Maps of a level, and of how well it is known."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from evmodels import arguments
from evmodels.docstrings import documented
from evmodels.errors import InputError
from evmodels.plots import style
from evmodels.prediction import places

_COLOUR_MAPS = {"level": "viridis", "width": "cividis"}
_PERIOD = "return_period"
_FULL_CIRCLE = 360


@documented
def level_map(
    levels: places.Levels,
    period: float | None = None,
    *,
    quantity: str = "level",
    gauges: Any = None,
    coordinates: Sequence[str] | None = None,
    prob: float | None = None,
    ax: Axes | None = None,
    **colours: Any,
) -> Axes:
    """A map of the median level, or of the width of its interval. Draws `gridded_levels`, or dots at scattered places.

    Parameters
    ----------
    levels : Dataset or DataArray
        The result of `fit_grid` or `smooth_grid`; or draws from ``return_level(idata, periods, newdata=places)``,
        or their `credible_interval`.
    period : float, optional
        Which return period, if there are several.
    quantity : {"level", "width"}
        Colour by the median level, or by the width of its interval.
    gauges : DataFrame, dict, DataArray or Dataset, optional
        Places to mark. They have the map's two coordinates, under the same names.
    coordinates : pair of str, optional
        The names of the eastward and the northward coordinate, unless they are usual ones such as ``x`` and ``y``, or
        ``lon`` and ``lat``.
    prob : float, optional
        For draws, the probability of the interval; by default 0.95. Summaries keep the interval that they have.
    **colours
        For matplotlib, such as ``cmap``, ``vmin`` and ``vmax``.

    Returns
    -------
    Axes
        The map. Its colour bar is added to the same figure.

    See Also
    --------
    gridded_levels : The numbers behind the map.
    fit_grid : A fit to each cell of a grid.
    spatial_gev_model : Levels between gauges.

    Examples
    --------
    >>> import numpy as np, xarray as xr
    >>> maxima = xr.DataArray(np.random.default_rng(1).gumbel(size=(40, 2, 2)), dims=("year", "y", "x"))
    >>> result = ev.fit_grid(maxima, dim="year", random_seed=1, progressbar=False)
    >>> ev.plots.level_map(result, 100, quantity="width", gauges={"x": [0.2], "y": [0.7]}).get_xlabel()
    'x'
    """
    colours = {"cmap": _COLOUR_MAPS[arguments.choice("quantity", quantity, _COLOUR_MAPS)], **colours}
    summary = _at_period(places.level_summary(levels, prob), period)
    east, north = places.coordinate_names(summary, coordinates)
    summary = _one_map(summary, east, north)
    if places.is_list_of_places(summary, east, north) and places.lies_on_a_grid(summary, east, north):
        summary = places.gridded_levels(summary, coordinates=(east, north))
    if summary[east].dims == (east,) and summary[north].dims == (north,):
        summary = summary.sortby([summary[east], summary[north]])
    field = summary["return_level"] if quantity == "level" else summary["upper"] - summary["lower"]
    x, y, values = (array.transpose(*field.dims).values for array in xr.broadcast(field[east], field[north], field))
    marks = None if gauges is None else _gauge_positions(gauges, east, north, x)

    ax = style.axes(ax)
    ax.grid(False)
    try:
        if values.ndim == 2 and min(values.shape) > 1:
            painted: Any = ax.pcolormesh(x, y, values, shading="nearest", **colours)
        else:
            painted = ax.scatter(x, y, c=values, s=60, **colours)
    except AttributeError as error:  # Matplotlib's refusal of an option
        raise InputError(f"level_map passes further options to Matplotlib, where {error}. Drop it.") from None
    ax.figure.colorbar(painted, ax=ax, label=_colour_label(summary, quantity))
    if marks is not None:
        ax.scatter(*marks, s=16, marker="^", color="white", edgecolors=style.INK, linewidths=0.7, label="gauges")
        ax.legend(loc="lower right", bbox_to_anchor=(1, 1), borderaxespad=0, fontsize="small", frameon=False)
    middle = np.radians((y.min() + y.max()) / 2)
    ax.set_aspect(1 / np.cos(middle) if _is_longitude(east, x) and np.abs(y).max() <= 90 else 1)
    return style.finish(ax, *(style.label(name, summary[name].attrs.get("units")) for name in (east, north)))


def _at_period(summary: xr.Dataset, period: float | None) -> xr.Dataset:
    periods = np.atleast_1d(summary[_PERIOD]).tolist() if _PERIOD in summary.coords else []
    if period is None and len(periods) <= 1:
        return summary
    if period not in periods:
        raise InputError(f"These levels have the return periods {periods}. Pass one of them as period=.")
    return summary.sel({_PERIOD: period}) if _PERIOD in summary.dims else summary


def _one_map(summary: xr.Dataset, east: str, north: str) -> xr.Dataset:
    spatial = {*summary[east].dims, *summary[north].dims}
    others = [dim for dim in summary["return_level"].dims if dim not in spatial]
    if several := [dim for dim in others if summary.sizes[dim] > 1]:
        raise InputError(f"These levels also vary along {several}. Select one map, as with .isel({several[0]}=0).")
    return summary.squeeze(others)


def _is_longitude(name: str, values: np.ndarray) -> bool:
    return name.lower() in places.LONGITUDES and bool(np.abs(values).max() <= _FULL_CIRCLE)


def _gauge_positions(gauges: Any, east: str, north: str, mapped: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Longitudes are turned to the map's own convention."""
    try:
        if isinstance(gauges, xr.DataArray | xr.Dataset):
            gauges = dict(zip((east, north), xr.broadcast(gauges[east], gauges[north]), strict=True))
        x, y = np.array([np.ravel(gauges[east]), np.ravel(gauges[north])], dtype=float)
    except (KeyError, IndexError, TypeError, ValueError):
        raise InputError(f"gauges must be a table or a DataArray with numbers for {east} and {north}.") from None
    if missing := np.count_nonzero(~np.isfinite(x + y)):
        raise InputError(f"{missing} of the gauges lack {east} or {north}. Fill or drop them.")
    if _is_longitude(east, mapped) and _is_longitude(east, x):
        middle = (mapped.min() + mapped.max()) / 2
        x = x - _FULL_CIRCLE * np.round((x - middle) / _FULL_CIRCLE)
    return x, y


def _colour_label(summary: xr.Dataset, quantity: str) -> str:
    text = "level"
    if _PERIOD in summary.coords:
        unit = summary[_PERIOD].attrs.get("units", "years").removesuffix("s")
        text = f"{float(summary[_PERIOD]):g}-{unit} level"
    if quantity == "width":
        interval = f"{summary.attrs['prob']:.0%} interval" if "prob" in summary.attrs else "interval"
        text = f"{text}: width of {interval}"
    return style.label(text, summary["return_level"].attrs.get("units"))
