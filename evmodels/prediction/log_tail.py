"""The tail of minima that were fitted on the log scale."""

from dataclasses import dataclass, replace
from typing import cast

import numpy as np

from evmodels.prediction.tail import Tail

_LEAST_POSITIVE = np.finfo(float).tiny


@dataclass(frozen=True)
class LogTail(Tail):
    """The location and scale describe ``-log y``. Levels and the floor are ``-y``, as for any minima.

    Attributes
    ----------
    zero_mass : ndarray
        ``-log(1 - p_zero)``, which every level down to zero adds to the family's mass.
    """

    zero_mass: np.ndarray

    def take(self, *index: np.ndarray | slice) -> "LogTail":
        """Some draws, or some draws and rows."""
        return replace(cast(LogTail, super().take(*index)), zero_mass=self.zero_mass[index])

    def given_positive(self) -> "LogTail":
        """The tail of the values that are not zero."""
        return replace(self, zero_mass=np.zeros_like(self.zero_mass))

    def mass(self, z: np.ndarray) -> np.ndarray:
        """One observation's mass at or beyond `z` in each season."""
        level = -np.asarray(z)
        of_positive = super().mass(-np.log(np.maximum(level, _LEAST_POSITIVE)))
        return (level > 0)[..., None] * of_positive + (level >= 0)[..., None] * self.zero_mass

    def at_mass(self, mass: np.ndarray) -> np.ndarray:
        """The inverse of `mass`. It is zero where the zeros alone have that much."""
        remaining = mass[..., None] - self.zero_mass
        with np.errstate(over="ignore", divide="ignore", invalid="ignore"):
            reduced = self.family.at_log_mass(np, np.log(remaining / self.weight), *self.shapes)
            level = np.maximum(np.exp(-(self.location + self.scale * reduced)), _LEAST_POSITIVE)
        return -np.where(remaining > 0, level, 0.0)
