"""The basis of a smooth field: that of ``pm.gp.HSGP`` (Solin and Sarkka, 2020), less its highest frequencies."""

from dataclasses import dataclass

import numpy as np

from evmodels.tails.reduced import Array, Namespace

MARGIN = 0.75
"""How far the basis reaches past the gauges, in half-lengths of the network. Every function is zero at its edge."""


def matern_amplitude(xp: Namespace, squared_frequency: Array, length: Array) -> Array:
    """The standard deviation of a function's weight, in a Matern 3/2 field of unit variance on the plane.

    It is the root of the spectral density of ``pm.gp.cov.Matern32``, whose gamma function the kernel lacks.
    """
    root = xp.sqrt(3 + length**2 * squared_frequency)
    return np.sqrt(6 * np.pi * 3**1.5) * length / (root**2 * xp.sqrt(root))


@dataclass(frozen=True)
class FieldBasis:
    """Products of two sines on a rectangle.

    Attributes
    ----------
    half_sides : tuple of float
        Of the rectangle, which is centred on zero.
    orders : tuple of pairs
        The number of half-waves that each function has along each side.
    """

    half_sides: tuple[float, float]
    orders: tuple[tuple[int, int], ...]

    @classmethod
    def around(cls, positions: np.ndarray, size: int) -> "FieldBasis":
        """The `size` smoothest functions on a rectangle that holds these positions with a margin."""
        half_sides = np.abs(positions).max(axis=0) + MARGIN
        orders = np.indices((size, size)).reshape(2, -1).T + 1
        lowest = np.argsort(np.hypot(*(orders / half_sides).T), kind="stable")[:size]
        return cls(tuple(half_sides.tolist()), tuple(map(tuple, orders[lowest].tolist())))

    @property
    def frequencies(self) -> np.ndarray:
        """Each function's angular frequency along each side."""
        return np.pi * np.array(self.orders) / (2 * np.array(self.half_sides))

    @property
    def squared_frequencies(self) -> np.ndarray:
        """Each function's eigenvalue of the Laplacian."""
        return (self.frequencies**2).sum(axis=1)

    def columns(self, positions: np.ndarray) -> np.ndarray:
        """Each function at each position; zero outside the rectangle."""
        half_sides = np.array(self.half_sides)
        from_corner = np.clip(positions, -half_sides, half_sides) + half_sides
        return np.sin(from_corner[:, None] * self.frequencies).prod(axis=-1) / np.sqrt(half_sides.prod())

    def share_of_margin(self, positions: np.ndarray) -> np.ndarray:
        """How far each position lies into the margin: 0 among the gauges, and 1 at the edge and beyond."""
        to_edge = (np.array(self.half_sides) - np.abs(positions)).min(axis=1)
        return np.clip(1 - to_edge / MARGIN, 0, 1)
