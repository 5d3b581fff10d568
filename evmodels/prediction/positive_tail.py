"""The tail of a quantity that is never negative: one that was fitted on the log scale, or whose minima can be zero."""

from dataclasses import dataclass, replace
from typing import cast

import numpy as np

from evmodels.prediction.tail import Tail

_LEAST_POSITIVE = np.finfo(float).tiny


@dataclass(frozen=True)
class PositiveTail(Tail):
    """Levels and the floor are ``sign * y``, as in any tail.

    Attributes
    ----------
    log_scale : bool
        Whether the location and the scale describe ``sign * log y``.
    zero_mass : ndarray
        For minima ``-log(1 - p_zero)``, which every level down to zero adds to the family's mass.
    """

    sign: float
    log_scale: bool
    zero_mass: np.ndarray

    def take(self, *index: np.ndarray | slice) -> "PositiveTail":
        """Some draws, or some draws and rows."""
        return replace(cast(PositiveTail, super().take(*index)), zero_mass=self.zero_mass[index])

    def given_positive(self) -> "PositiveTail":
        """The tail of the values that are not zero."""
        return replace(self, zero_mass=np.zeros_like(self.zero_mass))

    def mass(self, z: np.ndarray) -> np.ndarray:
        """One observation's mass at or beyond `z` in each season."""
        level = self.sign * np.asarray(z)
        of_positive = super().mass(self.sign * np.log(np.maximum(level, _LEAST_POSITIVE)) if self.log_scale else z)
        if self.sign > 0:
            return of_positive
        return (level > 0)[..., None] * of_positive + (level >= 0)[..., None] * self.zero_mass

    def at_mass(self, mass: np.ndarray) -> np.ndarray:
        """The inverse of `mass`. It is zero where the zeros alone have that much."""
        remaining = mass[..., None] - self.zero_mass
        with np.errstate(over="ignore", divide="ignore", invalid="ignore"):
            standard = self.family.at_log_mass(np, np.log(remaining / self.weight), *self.shapes)
            fitted = self.sign * (self.location + self.scale * standard)
            level = np.maximum(np.exp(fitted) if self.log_scale else fitted, _LEAST_POSITIVE)
        return self.sign * np.where((remaining > 0) | (self.sign > 0), level, 0.0)
