"""Which cells of a grid are neighbours, and how rough a field on them is."""

from collections.abc import Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np
import xarray as xr
from scipy import sparse

from evmodels.errors import InputError
from evmodels.prediction.places import LONGITUDES

_SPATIAL_NAMES = (*LONGITUDES, "lat", "latitude", "x", "y", "rlon", "rlat", "easting", "northing")
_FULL_CIRCLE = 360
# A step this many times the shorter of the steps beside it is a gap, where a row or more has been left out.
_GAP = 1.75
_FEWEST_CELLS = 3  # a second difference spans three


class Axis(NamedTuple):
    """The position of the next cell along a dimension, or -1 where there is none."""

    following: np.ndarray

    @classmethod
    def of(cls, coordinate: xr.DataArray) -> "Axis":
        """From labels in any order. Longitudes lie on a circle."""
        values = coordinate.values
        if values.dtype.kind not in "iuf" or not np.isfinite(values).all():
            raise InputError(
                f"The labels of {coordinate.name} are not all numbers, so its cells have no neighbours. Give it "
                "positions, or unstack it. For scattered sites, use spatial_gev_model."
            )
        values = values.astype(float)
        in_degrees_east = coordinate.attrs.get("units") == "degrees_east"
        is_circle = (in_degrees_east or str(coordinate.name).lower() in LONGITUDES) and np.ptp(values) <= _FULL_CIRCLE
        if is_circle:
            values = values % _FULL_CIRCLE
        if len(np.unique(values)) < len(values):
            raise InputError(f"{coordinate.name} has the same position twice. Drop the repeat.")
        order = np.argsort(values)
        steps = np.diff(values[order], append=values.min() + _FULL_CIRCLE if is_circle else np.inf)
        is_linked = steps < _GAP * np.minimum(np.roll(steps, 1), np.roll(steps, -1))
        following = np.empty_like(order)
        following[order] = np.where(is_linked, np.roll(order, -1), -1)
        return cls(following)


def spatial_dims(status: xr.DataArray, over: str | Sequence[str] | None) -> list[str]:
    """The dimensions to smooth along: those that were named, or else those with the names of space."""
    dims = [str(dim) for dim in status.dims]
    if over is None:
        over = [dim for dim in dims if dim.lower() in _SPATIAL_NAMES]
    chosen = [over] if isinstance(over, str) else list(over)
    if not 1 <= len(chosen) <= 2 or len(set(chosen) & set(dims)) < len(chosen):
        raise InputError(
            f"Pass over= with the one or two of the dimensions {dims} along which cells are neighbours. "
            "For scattered sites, use spatial_gev_model."
        )
    if max(status.sizes[dim] for dim in chosen) < _FEWEST_CELLS:
        raise InputError(f"Smoothing needs {_FEWEST_CELLS} cells in a line. Use the result of fit_grid as it is.")
    return [dim for dim in dims if dim in chosen]


def second_differences(present: np.ndarray, axes: Sequence[Axis]) -> sparse.csr_array:
    """The matrix ``D`` for which ``|D f|^2`` is the bending energy of a thin plate, over the cells that are present.

    No difference reaches over an absent cell. A plane has no energy, so a slope is not flattened at a coast.
    """

    def shifted(cells: np.ndarray, axis: int) -> np.ndarray:
        following = axes[axis].following
        exists = np.expand_dims(following >= 0, [other for other in range(cells.ndim) if other != axis])
        return np.where(exists, cells.take(following, axis), -1)

    def differences(stencil: list[np.ndarray], weights: np.ndarray) -> sparse.csr_array:
        cells = np.column_stack([part.ravel() for part in stencil])
        cells = cells[(cells >= 0).all(axis=1)]
        rows = np.repeat(np.arange(len(cells)), len(weights))
        entries = np.tile(weights, len(cells))
        return sparse.csr_array((entries, (rows, cells.ravel())), shape=(len(cells), int(present.sum())))

    here = np.where(present, np.cumsum(present).reshape(present.shape) - 1, -1)
    ahead = [shifted(here, axis) for axis in range(here.ndim)]
    bends = [differences([here, step, shifted(step, axis)], np.array([1.0, -2, 1])) for axis, step in enumerate(ahead)]
    twists = [
        differences([here, ahead[i], ahead[j], shifted(ahead[i], j)], np.sqrt(2) * np.array([1, -1, -1, 1]))
        for i, j in combinations(range(here.ndim), 2)
    ]
    return sparse.csr_array(sparse.vstack(bends + twists))


def with_neighbours(present: np.ndarray, axes: Sequence[Axis]) -> np.ndarray:
    """The cells that are present, less those that no second difference reaches."""
    reached = np.zeros_like(present)
    reached[present] = abs(second_differences(present, axes)).sum(axis=0) > 0
    return reached
