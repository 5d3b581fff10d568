"""The conditions on a contour that a design is checked against."""

import pandas as pd
import xarray as xr

from evmodels import arguments
from evmodels.contours.geometry import farthest_point, touches
from evmodels.contours.stored import STATISTICS, checked_contour, names_of, own_names, units_of


def design_points(contour: xr.Dataset, *, statistic: str = "median") -> pd.DataFrame:
    """The point of a contour that lies farthest in each direction.

    At 0 degrees the first variable is largest, and at 90 the second. Where an edge faces the direction,
    its middle is given.

    Parameters
    ----------
    contour : Dataset
        From `environmental_contour`.
    statistic : {"median", "lower", "upper"}
        The median contour, or the inner or outer edge of its band.

    Returns
    -------
    DataFrame
        By ``return_period`` and ``angle``, the two variables in their own units. ``on_own_side`` is False where
        other half-planes cut this one off, so that the point falls short of its own direction's level. If a
        variable has one of these three names, the table's own gets the prefix ``contour_``.

    See Also
    --------
    environmental_contour : Makes the contour.
    events_outside : Checks it against a record.

    Examples
    --------
    >>> pairs = ev.simulate.gaussian_pairs(4000, 0.5, random_seed=1)
    >>> contour = ev.environmental_contour(pairs, [10], angles=8, obs_per_year=100, random_seed=1)
    >>> list(ev.design_points(contour).columns)
    ['x', 'y', 'on_own_side']
    """
    chosen = checked_contour(contour).sel(statistic=arguments.choice("statistic", statistic, STATISTICS))
    rows = [
        (*farthest_point(polygon, normal), touches(polygon, normal, distance))
        for polygon, distances in zip(chosen["polygon"].values, chosen["distance"].values, strict=True)
        for normal, distance in zip(contour["normal"].values, distances, strict=True)
    ]
    dims = ["return_period", "angle"]
    index = pd.MultiIndex.from_product([contour.indexes[dim] for dim in dims], names=own_names(contour, dims))
    table = pd.DataFrame(rows, index, [*names_of(contour), *own_names(contour, ["on_own_side"])])
    table.attrs["units"] = {
        name: units or None for name, units in zip(names_of(contour), units_of(contour), strict=True)
    }
    return table
