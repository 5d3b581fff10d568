"""From the user's coordinates to a plane that has no units, on which the gauges lie between -1 and 1."""

from dataclasses import dataclass

import numpy as np

from evmodels.errors import InputError, warn

EARTH_RADIUS = 6371.0  # km
_WIDEST_ARC = 45.0  # degrees from the centre, at which the projection stretches some distances by 11%
_TURNS = np.radians(np.arange(180))


@dataclass(frozen=True)
class Projection:
    """A projection if the coordinates are degrees, and then a turn, a shift and one scale for both axes.

    Attributes
    ----------
    names : tuple of str
        The two coordinates. In degrees the longitude is first.
    centre : tuple of float or None
        The longitude and latitude about which the azimuthal equidistant projection is taken. None for a plane.
    turn : float
        The angle, in radians, that lays the network's length along the first axis.
    origin : tuple of float
        The middle of the network, after the turn.
    half_length : float
        Of the network, in the coordinates' units; or for degrees, in km.
    """

    names: tuple[str, str]
    centre: tuple[float, float] | None
    turn: float
    origin: tuple[float, float]
    half_length: float

    @classmethod
    def around(cls, names: tuple[str, str], points: np.ndarray, degrees: bool) -> "Projection":
        """The projection that puts the tightest rectangle round these points, of shape (points, 2)."""
        centre = _centre_of(names, points) if degrees else None
        flat = points if centre is None else _azimuthal(points, centre)
        sides = np.array([np.ptp(_turned(flat, turn), axis=0) for turn in _TURNS])
        perimeters = np.where(sides[:, 0] >= sides[:, 1], sides.sum(axis=1), np.inf)
        turn = float(_TURNS[perimeters.argmin()])
        turned = _turned(flat, turn)
        first, second = (turned.min(axis=0) + turned.max(axis=0)) / 2
        return cls(names, centre, turn, (float(first), float(second)), float(np.ptp(turned[:, 0]) / 2))

    @property
    def distance_units(self) -> str | None:
        """The units of `half_length`, if they are known."""
        return None if self.centre is None else "km"

    def positions(self, points: np.ndarray) -> np.ndarray:
        """Where these points lie on the plane."""
        if self.centre is not None:
            _check_degrees(self.names, points, "The fit took them as degrees, so give these in degrees too.")
            points = _azimuthal(points, self.centre)
        return (_turned(points, self.turn) - self.origin) / self.half_length


def could_be_degrees(points: np.ndarray) -> bool:
    """Whether the two columns lie within the ranges of a longitude and a latitude."""
    return bool((np.abs(points) <= [360, 90]).all())


def _check_degrees(names: tuple[str, str], points: np.ndarray, remedy: str) -> None:
    if not could_be_degrees(points):
        extents = (f"{name} runs from {x.min():g} to {x.max():g}" for name, x in zip(names, points.T, strict=True))
        raise InputError(f"{' and '.join(extents)}, which cannot be a longitude and a latitude. {remedy}")


def _centre_of(names: tuple[str, str], points: np.ndarray) -> tuple[float, float]:
    """The mean direction from the Earth's centre, to which the date line is nothing special."""
    _check_degrees(
        names, points, "If they are projected, as in km, pass degrees=False. Otherwise name the longitude first."
    )
    longitude, latitude = np.radians(points.T)
    x, y, z = np.mean(
        [np.cos(latitude) * np.cos(longitude), np.cos(latitude) * np.sin(longitude), np.sin(latitude)], axis=1
    )
    centre = float(np.degrees(np.arctan2(y, x))), float(np.degrees(np.arctan2(z, np.hypot(x, y))))
    arc = np.degrees(np.hypot(*_azimuthal(points, centre).T).max() / EARTH_RADIUS)
    if arc > _WIDEST_ARC:
        warn(
            f"A site lies {arc:.0f} degrees from the network's centre, so no flat map keeps the distances between "
            "the sites. Check the coordinates, or fit each region alone."
        )
    return centre


def _azimuthal(points: np.ndarray, centre: tuple[float, float]) -> np.ndarray:
    """Kilometres east and north, with the true distance and bearing from the centre."""
    across, latitude, middle = np.radians(points[:, 0] - centre[0]), np.radians(points[:, 1]), np.radians(centre[1])
    east = np.cos(latitude) * np.sin(across)
    north = np.cos(middle) * np.sin(latitude) - np.sin(middle) * np.cos(latitude) * np.cos(across)
    up = np.sin(middle) * np.sin(latitude) + np.cos(middle) * np.cos(latitude) * np.cos(across)
    distance = EARTH_RADIUS * np.arctan2(np.hypot(east, north), up)
    bearing = np.arctan2(east, north)
    return distance[:, None] * np.column_stack([np.sin(bearing), np.cos(bearing)])


def _turned(points: np.ndarray, turn: float) -> np.ndarray:
    return points @ np.array([[np.cos(turn), -np.sin(turn)], [np.sin(turn), np.cos(turn)]])
