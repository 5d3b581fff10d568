"""Levels at places, in the one form that maps and netCDF files take."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr

from evmodels.errors import InputError
from evmodels.prediction.intervals import credible_interval

LONGITUDES = ("lon", "longitude", "long")
_USUAL_COORDINATES = (
    ("x", "y"),
    ("lon", "lat"),
    ("long", "lat"),
    ("longitude", "latitude"),
    ("easting", "northing"),
    ("rlon", "rlat"),
)
_SUMMARIES = ("return_level", "lower", "upper")
# Places count as a masked grid if they fill this share of it, with so many on the average line.
_LEAST_FILL = 0.05
_FEWEST_ON_A_LINE = 2

Levels = xr.DataArray | xr.Dataset


def gridded_levels(
    levels: Levels, *, coordinates: Sequence[str] | None = None, prob: float | None = None
) -> xr.Dataset:
    """Levels at the points of a grid, with one dimension for each coordinate.

    Parameters
    ----------
    levels : DataArray or Dataset
        Draws from ``return_level(idata, periods, newdata=places)``, or their `credible_interval`.
    coordinates : pair of str, optional
        The names of the eastward and the northward coordinate, unless they are usual ones such as
        ``x`` and ``y``, or ``lon`` and ``lat``.
    prob : float, optional
        For draws, the probability of the interval. The default is 0.95.

    Returns
    -------
    Dataset
        ``return_level`` (the median), ``lower`` and ``upper``, as from `fit_grid`. Points of the grid
        that are not among the places are NaN. Write it with ``.to_netcdf(path)``.

    See Also
    --------
    spatial_gev_model : The model that predicts at any place.
    return_level : The draws at those places.

    Examples
    --------
    >>> import numpy as np, xarray as xr
    >>> places = {"x": ("row", [0, 1, 2, 0, 1, 2]), "y": ("row", [0, 0, 0, 1, 1, 1])}
    >>> draws = xr.DataArray(np.ones((1, 50, 6)), places, ("chain", "draw", "row"))
    >>> ev.gridded_levels(draws)["upper"].dims
    ('y', 'x')
    """
    summary = level_summary(levels, prob)
    east, north = coordinate_names(summary, coordinates)
    if not is_list_of_places(summary, east, north):
        return summary
    if not lies_on_a_grid(summary, east, north):
        raise InputError(
            f"These places are scattered, and form no grid of {east} and {north}. Predict at the points of a grid, "
            "or keep them as a list: ev.credible_interval(draws) goes to netCDF too."
        )
    place = str(summary[east].dims[0])
    index: dict[Any, Any] = {place: [north, east]}
    indexed = summary.drop_vars({place} - {east, north}, errors="ignore").set_index(index)
    gridded = indexed.unstack(place).sortby([north, east])
    return gridded.assign_coords({name: gridded[name].assign_attrs(summary[name].attrs) for name in (east, north)})


def level_summary(levels: Levels, prob: float | None) -> xr.Dataset:
    """Draws, their summary or a grid's result, with ``return_level``, ``lower`` and ``upper``."""
    if isinstance(levels, xr.DataArray):
        prob = 0.95 if prob is None else prob
        levels = credible_interval(levels, prob=prob).assign_attrs(prob=prob)
    if isinstance(levels, xr.Dataset) and "median" in levels and "return_level" not in levels:
        levels = levels.rename(median="return_level")
    if not isinstance(levels, xr.Dataset) or not all(name in levels for name in _SUMMARIES):
        raise InputError(
            "levels must be draws from return_level, their credible_interval, or the result of fit_grid or smooth_grid."
        )
    if prob is not None and prob != levels.attrs.get("prob"):
        raise InputError("These levels already have their intervals. Drop prob, or pass draws.")
    return levels


def coordinate_names(levels: xr.Dataset, coordinates: Sequence[str] | None) -> tuple[str, str]:
    """The names of the eastward and the northward coordinate."""
    names = [str(name) for name in (*levels.coords, *levels.dims)]
    if coordinates is None:
        spelled = {name.lower(): name for name in names}
        usual = [(spelled[x], spelled[y]) for x, y in _USUAL_COORDINATES if x in spelled and y in spelled]
        coordinates = usual[0] if usual else ()
    if isinstance(coordinates, str) or len(coordinates) != 2 or len(set(coordinates) & set(names)) != 2:
        raise InputError(
            f"A map needs two coordinates, and these levels have {sorted(set(names))}. Pass coordinates= with the "
            "names of the eastward and the northward one. Levels have positions only if their places were in newdata=."
        )
    for name in coordinates:
        if levels[name].dtype.kind not in "iuf" or not np.isfinite(levels[name]).all():
            raise InputError(f"The coordinate {name} must be a number at every place. Fill or drop the others.")
    return coordinates[0], coordinates[1]


def is_list_of_places(levels: xr.Dataset, east: str, north: str) -> bool:
    """Whether both coordinates lie along one dimension."""
    return levels[east].ndim == 1 and levels[east].dims == levels[north].dims


def lies_on_a_grid(levels: xr.Dataset, east: str, north: str) -> bool:
    """Whether a list of places is a grid, whole or masked."""
    points = np.column_stack([levels[east], levels[north]])
    if repeats := len(points) - len(np.unique(points, axis=0)):
        raise InputError(f"{repeats} of the places repeat another's {east} and {north}. Select one row for each place.")
    columns, rows = (len(np.unique(values)) for values in points.T)
    return len(points) >= max(_LEAST_FILL * columns * rows, _FEWEST_ON_A_LINE * max(columns, rows))
