"""A family for minima that follow it as it is. Inside, large is always extreme, so this is the law of ``-w``."""

from typing import Any, Self

import numpy as np

from evmodels.families.family import Family
from evmodels.families.parameter import MU
from evmodels.tails.reduced import Array, Namespace, log1mexp


class Reflected(Family):
    """It has the name and the parameters of the `original`."""

    def __new__(cls, *args: Any) -> Self:
        """A result names the original."""
        return object.__new__(cls)

    def __init__(self, original: Family) -> None:
        self.original = original
        self.name, self.shapes = original.name, original.shapes
        self.has_location, self.log_base = original.has_location, original.log_base

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Reflected) and other.original == self.original

    def __hash__(self) -> int:
        return hash(self.original)

    def logpdf(self, xp: Namespace, w: Array, *shapes: Array) -> Array:
        """The log density of ``w``."""
        return self.original.logpdf(xp, -w, *shapes)

    def logcdf(self, xp: Namespace, w: Array, *shapes: Array) -> Array:
        """The original's other tail."""
        return self.original.logsf(xp, -w, *shapes)

    def support(self, xp: Namespace, *shapes: Array) -> tuple[Array, Array]:
        """The original's, turned over."""
        lower, upper = self.original.support(xp, *shapes)
        return -upper, -lower

    def at_log_mass(self, xp: Namespace, log_mass: Array, *shapes: Array) -> Array:
        """From the original's mass at the same place."""
        return -self.original.at_log_mass(xp, xp.log(-log1mexp(xp, -xp.exp(log_mass))), *shapes)

    def initial_values(self, values: np.ndarray) -> dict[str, float]:
        """The original's, with the location turned over."""
        return {name: -x if name == MU.name else x for name, x in self.original.initial_values(-values).items()}

    @property
    def has_end_point(self) -> bool:
        """As the original has."""
        return self.original.has_end_point


def oriented(family: Family, sign: float) -> Family:
    """The family of the values times their sign, which is -1 for minima."""
    family = original_of(family)
    is_mirrored = not family.of_maxima or (family.mirrors and family.has_location)
    return family if sign > 0 or is_mirrored else Reflected(family)


def original_of(family: Family) -> Family:
    """The family as the user knows it."""
    return family.original if isinstance(family, Reflected) else family
