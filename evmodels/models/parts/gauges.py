"""The sites' coordinates and covariates, read from a DataArray and checked."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from scipy.spatial import KDTree

from evmodels.errors import InputError, warn
from evmodels.records.record import code_cautions
from evmodels.terms.field_basis import FieldBasis
from evmodels.terms.places import SAME_PLACE, Gauges, points_of
from evmodels.terms.projection import Projection, could_be_degrees

_LONGITUDES = ("lon", "long", "lng", "longitude")
_LATITUDES = ("lat", "latitude")
_HARMLESS_SQUEEZE = 0.9  # the least ratio of a degree east to a degree north at which the two readings hardly differ
_SHOWN = 5
_STRAY_RADII = 6  # in median distances from the network's middle


def gauges_of(
    da: xr.DataArray, sites: str, coordinates: Any, covariates: Sequence[str], degrees: bool | None, n_basis: int
) -> tuple[Gauges, str]:
    """The gauges along the dimension `sites`, and a note on how their coordinates were read."""
    names = _coordinate_names(coordinates)
    table = site_table(da, sites, [*names, *covariates])
    points = points_of(table, names)
    if not np.ptp(points, axis=0).any():
        raise InputError(f"Every site has the same {names[0]} and {names[1]}. Give each site its own coordinates.")
    if degrees is None:
        degrees = _are_degrees(da, names, points)
    if degrees and (_is_latitude(da[names[0]]) or _is_longitude(da[names[1]])):
        names, points = (names[1], names[0]), points[:, ::-1]
    projection = Projection.around(names, points, bool(degrees))
    positions = projection.positions(points)
    _check_distinct(positions, table.index)
    _warn_of_strays(positions, table.index)
    columns = {str(name): column.tolist() for name, column in table.items()}
    reading = "longitude and latitude, in degrees" if degrees else "distances on a plane, in one unit"
    note = f"{names[0]} and {names[1]} were taken as {reading}."
    return Gauges(columns, projection, FieldBasis.around(positions, n_basis)), note


def site_table(da: xr.DataArray, sites: str, names: Sequence[str]) -> pd.DataFrame:
    """These coordinates of `da`, as numbers or text, with a row for each site."""
    at_hand = [name for name, values in da.coords.items() if values.dims == (sites,)]
    columns = {}
    for name in names:
        if name not in at_hand:
            raise InputError(
                f"da has no coordinate {name!r} along {sites!r} alone; it has {at_hand}. The coordinates and the "
                f"covariates need one value for each site. Add it with da.assign_coords({name}=({sites!r}, values)), "
                "or name another in coordinates= or the formula."
            )
        values = da[name].values
        is_number = values.dtype.kind in "biuf"
        if (is_bad := ~np.isfinite(values) if is_number else pd.isna(values)).any():
            raise InputError(
                f"{name!r} is missing at {is_bad.sum()} sites, such as {da[sites].values[is_bad][:_SHOWN].tolist()}. "
                "Fill it in, or drop those sites."
            )
        for caution in code_cautions(values.astype(float)) if is_number else ():
            warn(f"In the sites' {name!r}: {caution}")
        columns[name] = values.astype(float if is_number else str)
    return pd.DataFrame(columns, index=pd.Index(da[sites].values.tolist(), tupleize_cols=False))


def _coordinate_names(coordinates: Any) -> tuple[str, str]:
    is_pair = isinstance(coordinates, list | tuple) and len(coordinates) == 2
    if not is_pair or not all(isinstance(name, str) for name in coordinates) or coordinates[0] == coordinates[1]:
        raise InputError(f"coordinates must name two coordinates of da, such as ('lon', 'lat'), not {coordinates!r}.")
    return coordinates[0], coordinates[1]


def _units(coordinate: xr.DataArray) -> str:
    return str(coordinate.attrs.get("units", "")).lower()


def _is_longitude(coordinate: xr.DataArray) -> bool:
    return str(coordinate.name).lower() in _LONGITUDES or _units(coordinate).endswith("east")


def _is_latitude(coordinate: xr.DataArray) -> bool:
    return str(coordinate.name).lower() in _LATITUDES or _units(coordinate).endswith("north")


def _are_degrees(da: xr.DataArray, names: tuple[str, str], points: np.ndarray) -> bool:
    """By the coordinates' units, or else their names. It warns where neither tells and the answer matters."""
    pair = [da[name] for name in names]
    units = [_units(coordinate) for coordinate in pair]
    if all(unit.startswith("deg") for unit in units):
        return True
    if all(units):
        if units[0] != units[1]:
            raise InputError(f"{names[0]} is in {units[0]} and {names[1]} in {units[1]}. Convert them to one unit.")
        return False
    if any(map(_is_longitude, pair)) and any(map(_is_latitude, pair)):
        return True
    is_squeezed = np.cos(np.radians(np.abs(points[:, 1]).mean())) < _HARMLESS_SQUEEZE
    may_wrap = np.ptp(points[:, 0]) > 180
    if could_be_degrees(points) and (is_squeezed or may_wrap):
        warn(
            f"{names[0]} and {names[1]} could be a longitude and a latitude, but were taken as distances on a plane. "
            "Pass degrees=True if they are degrees, and degrees=False if not."
        )
    return False


def _check_distinct(positions: np.ndarray, labels: pd.Index) -> None:
    if pairs := sorted(KDTree(positions).query_pairs(SAME_PLACE)):
        shown = [(labels[first], labels[second]) for first, second in np.array(pairs[:_SHOWN])]
        raise InputError(
            f"Some sites have the same coordinates: {', '.join(f'{a} and {b}' for a, b in shown)}. Join the records of "
            "one place into one site, or give the coordinates more digits."
        )


def _warn_of_strays(positions: np.ndarray, labels: pd.Index) -> None:
    """One misplaced gauge stretches the map, and leaves the others too close together for the field to resolve."""
    radii = np.linalg.norm(positions - np.median(positions, axis=0), axis=1)
    is_stray = radii > _STRAY_RADII * np.median(radii)
    if 0 < is_stray.sum() <= _SHOWN:
        warn(
            f"The sites {labels[is_stray].tolist()} lie far from all the others, which makes the field too coarse for "
            "the rest. Check their coordinates, or leave them out."
        )
