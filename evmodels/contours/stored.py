"""Reads the Dataset of a contour, fresh or from a netCDF file."""

from collections.abc import Iterable
from typing import Any

import xarray as xr

from evmodels.errors import InputError

STATISTICS = ("median", "lower", "upper")
BY_ANGLE = ("n_peaks", "threshold", "xi", "r_hat", "ess", "divergences")


def checked_contour(contour: Any) -> xr.Dataset:
    """Refuse anything but a contour with all its dimensions."""
    if not isinstance(contour, xr.Dataset) or not {"distance", "normal", "polygon"} <= set(contour):
        raise InputError("contour must be the Dataset that ev.environmental_contour returns.")
    if contour["distance"].dims != ("return_period", "angle", "statistic"):
        raise InputError("The contour has lost a dimension. Select with a list, as in .sel(return_period=[50]).")
    return contour


def names_of(contour: xr.Dataset) -> list[str]:
    """The names of the two variables."""
    return [str(name) for name in contour["column"].values]


def units_of(contour: xr.Dataset) -> list[str]:
    """Their units, which are empty where unknown."""
    return [str(units) for units in contour["column_units"].values]


def own_names(contour: xr.Dataset, names: Iterable[Any]) -> list[str]:
    """A table's own labels. One that a variable has too, such as ``angle``, gets the prefix ``contour_``."""
    return [f"contour_{name}" if name in names_of(contour) else name for name in names]
