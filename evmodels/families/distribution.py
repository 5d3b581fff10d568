"""One member of a family. Every likelihood is made of its densities and chances, in NumPy or in PyTensor."""

from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

from evmodels.families.family import Family
from evmodels.families.parameter import MU, SIGMA
from evmodels.families.reflected import Reflected
from evmodels.tails.reduced import Array, Namespace, log1mexp
from evmodels.tails.special import gamma_log_tails

_MAX_LOG_MASS = 300.0  # stands for no mass, or for all of it, with a finite gradient
_MIN_SCALE = 1e-300  # keeps the logarithm finite where the data put no bound on the scale


class Distribution(NamedTuple):
    """A family with its parameters, on the scale where large is extreme. Rows run along the arrays' last axis."""

    family: Family
    location: Array
    scale: Array
    shapes: tuple[Array, ...]

    @classmethod
    def of(cls, family: Family, values: Mapping[str, Array], sign: float = 1.0) -> "Distribution":
        """From the parameters by name. Minima have the `sign` -1, and their ``mu`` is turned over."""
        location = signed(sign, values[MU.name]) if family.has_location else 0.0
        return cls(family, location, values[SIGMA.name], tuple(values[shape.name] for shape in family.shapes))

    def map(self, function: Callable[[Array], Array]) -> "Distribution":
        """With a function applied to each parameter."""
        return Distribution(
            self.family, function(self.location), function(self.scale), tuple(map(function, self.shapes))
        )

    def take(self, rows: np.ndarray) -> "Distribution":
        """At some of the rows. A parameter that is the same in all stays as it is."""
        return self.map(lambda x: x[..., rows] if np.ndim(x) and x.shape[-1] > 1 else x)

    def log_density(self, xp: Namespace, value: Array) -> Array:
        """``-inf`` outside the support."""
        return self.family.log_density(xp, self._deviation(value), self.scale, *self.shapes)

    def log_point(self, xp: Namespace, value: Array, exposure: Array = None) -> Array:
        """The log density of a point of the Poisson process, and of seeing none above it over an `exposure`."""
        intensity = self.family.log_intensity(xp, self._deviation(value), self.scale, *self.shapes)
        if exposure is None:
            return intensity
        return intensity - exposure * self.mass(xp, value) + xp.log(xp.where(exposure > 0, exposure, 1.0))

    def log_mass(self, xp: Namespace, level: Array) -> Array:
        """See `Family.log_mass`."""
        return self.family.log_mass(xp, self._deviation(level) / self.scale, *self.shapes)

    def at_log_mass(self, xp: Namespace, log_mass: Array) -> Array:
        """The inverse of `log_mass`."""
        return self.location + self.scale * self.family.at_log_mass(xp, log_mass, *self.shapes)

    def quantile(self, xp: Namespace, below: Array) -> Array:
        """The value with this probability below it."""
        return self.at_log_mass(xp, xp.log(-xp.log(below)) if self.family.of_maxima else xp.log1p(-below))

    def log_interval(self, xp: Namespace, lower: Array, upper: Array, weight: Array = None) -> Array:
        """The log probability between two levels, if the mass is multiplied by `weight`.

        For maxima, a `lower` of None is open. Under a threshold model, one below the threshold is.
        """
        weight = 1.0 if weight is None else weight
        if not self.family.of_maxima:
            low, high = (xp.log(weight) + self._bounded_log_mass(xp, level) for level in (lower, upper))
            low = xp.where(lower < self.location, 0.0, low)
            return low + log1mexp(xp, high - low)
        above = weight * self.mass(xp, upper)
        return -above if lower is None else log1mexp(xp, above - weight * self.mass(xp, lower)) - above

    def log_points(self, xp: Namespace, lower: Array, upper: Array, exposure: Array, at_least: Array = None) -> Array:
        """`log_point` for an interval. Under an exposure of one, it may hold `at_least` several points."""
        above = self.mass(xp, upper)
        expected = self.mass(xp, lower) - above
        any_points = log1mexp(xp, -expected) if at_least is None else gamma_log_tails(xp, expected, at_least)[0]
        return xp.where(exposure > 0, any_points - above, xp.log(expected))

    def least_log_scale(self, xp: Namespace, highest: Array, lowest: Array) -> Array:
        """The log scale above which the support holds these two values, given the other parameters."""
        lower, upper = self.family.end_points(xp, *self.shapes)
        if self.family.has_location:
            least = xp.maximum((highest - self.location) / upper, (lowest - self.location) / lower)
        else:  # one end is zero
            least = lowest / lower if isinstance(self.family, Reflected) else highest / upper
        return xp.log(xp.maximum(least, _MIN_SCALE))

    def location_bounds(self, xp: Namespace, highest: Array, lowest: Array, sign: float) -> tuple[Array, Array]:
        """Likewise the range of ``mu``, in the user's sign."""
        lower, upper = self.family.end_points(xp, *self.shapes)
        least, most = highest - self.scale * upper, lowest - self.scale * lower
        return (least, most) if sign > 0 else (-most, -least)

    def _deviation(self, value: Array) -> Array:
        """PyTensor would spread a division over ``value - 0``, and rewrite the ``0 / sigma`` without end."""
        return value if isinstance(self.location, float) and self.location == 0 else value - self.location

    def _bounded_log_mass(self, xp: Namespace, level: Array) -> Array:
        return xp.clip(self.log_mass(xp, level), -_MAX_LOG_MASS, _MAX_LOG_MASS)

    def mass(self, xp: Namespace, level: Array) -> Array:
        """The exponential of `log_mass`, with a finite gradient beyond the end points."""
        return xp.exp(self._bounded_log_mass(xp, level))


def signed(sign: float, value: Array) -> Array:
    """``sign * value``, which for maxima adds nothing to a graph."""
    return value if sign > 0 else -value


def confined_by_scale(family: Family, level: Mapping[str, float]) -> bool:
    """Whether a wide enough scale takes in any data. It does not if the location itself is an end point."""
    lower, upper = family.end_points(np, *(level[shape.name] for shape in family.shapes))
    return not family.has_location or bool(lower < 0 < upper)
