"""A formula of the sites' covariates, together with where the places lie among the gauges."""

from dataclasses import dataclass, fields
from functools import cached_property

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from evmodels.errors import InputError, warn
from evmodels.terms.design import Design
from evmodels.terms.field_basis import FieldBasis
from evmodels.terms.projection import Projection

_FAR = 0.5  # half-lengths of the network from the nearest gauge, so a quarter of its length
_FAR_SPACINGS = 3  # a sparse network has wider gaps than that within it
SAME_PLACE = 1e-9
"""Positions that are closer than this differ by rounding alone."""


def points_of(frame: pd.DataFrame, names: tuple[str, str]) -> np.ndarray:
    """The coordinates of each row, of shape (rows, 2)."""
    for name in names:
        if frame[name].dtype.kind not in "iuf" or not np.isfinite(frame[name]).all():
            raise InputError(f"The coordinate {name!r} must hold finite numbers. Convert it, or drop the bad rows.")
    return frame[list(names)].to_numpy(dtype=float)


@dataclass(frozen=True)
class Gauges:
    """The sites of a spatial fit, and the plane and the basis that they define.

    Attributes
    ----------
    columns : dict
        The coordinates and covariates of each gauge.
    """

    columns: dict[str, list]
    projection: Projection
    basis: FieldBasis

    @cached_property
    def table(self) -> pd.DataFrame:
        """One row for each gauge."""
        return pd.DataFrame(self.columns)

    @cached_property
    def positions(self) -> np.ndarray:
        """Where the gauges lie on the plane."""
        return self.positions_of(self.table)

    def positions_of(self, frame: pd.DataFrame) -> np.ndarray:
        """Where the rows lie on the plane."""
        return self.projection.positions(points_of(frame, self.projection.names))

    def nearest(self, positions: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The distance on the plane to the nearest gauge, and which gauge that is."""
        return KDTree(self.positions).query(positions)

    def check_reach(self, frame: pd.DataFrame) -> None:
        """Warn of places that are far from every gauge."""
        distances, _ = self.nearest(self.positions_of(frame))
        spacing = np.median(KDTree(self.positions).query(self.positions, k=[2])[0])
        if not (n_far := int((distances > max(_FAR, _FAR_SPACINGS * spacing)).sum())):
            return
        scale, units = self.projection.half_length, self.projection.distance_units or "units"
        warn(
            f"{n_far} of the {len(frame)} places lie far outside the network: up to {distances.max() * scale:.3g} "
            f"{units} from the nearest gauge, and the network is {2 * scale:.3g} long. The answer there is the "
            f"formula's, with the region's spread, and the data cannot check it. Check that "
            f"{' and '.join(self.projection.names)} are in the units of the fit, or add gauges nearer to them."
        )


@dataclass(frozen=True)
class PlaceDesign(Design):
    """A design that reads the two coordinates too. They are the last two columns of its matrix."""

    coordinates: tuple[str, str]

    @classmethod
    def of(cls, design: Design, coordinates: tuple[str, str]) -> "PlaceDesign":
        """A site's covariates do not change through the year, so none counts as cyclic."""
        own = {field.name: getattr(design, field.name) for field in fields(Design)}
        own |= {"covariates": list(dict.fromkeys([*coordinates, *design.covariates])), "cyclic": []}
        return cls(**own, coordinates=coordinates)

    def matrix(self, frame: pd.DataFrame) -> np.ndarray:
        """The formula's columns, and then the coordinates."""
        points = points_of(frame, self.coordinates)
        return np.hstack([super().matrix(frame), points])
