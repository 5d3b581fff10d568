"""Smooth bounds on alpha and beta, which keep their curves within the Keef constraints at any covariates."""

from dataclasses import dataclass, fields
from typing import NamedTuple

import numpy as np

from evmodels.tails.reduced import Array, Namespace
from evmodels.terms.links import LINKS

# Saved results depend on both.
_DEGREE = 4
_ROUNDING = 0.03


class Interval(NamedTuple):
    """The values within `half_width` of `middle`."""

    middle: Array
    half_width: Array

    def position(self, value: Array) -> Array:
        """Where a value lies, from -1 at the lower end to 1 at the upper."""
        return (value - self.middle) / self.half_width

    def hold(self, xp: Namespace, value: Array) -> Array:
        """Bend any value into the interval. In its middle part the value stays nearly as it is."""
        return self.middle + self.half_width * LINKS["within_one"].inverse(xp, self.position(value))


def bound_terms(xp: Namespace, link: Array) -> list[Array]:
    """The functions of ``-log(1 - beta)`` of which a bound on alpha is a weighted sum.

    They are its powers, and those times its rounded absolute value, since the Keef region has a corner at beta = 0.
    """
    corner = xp.sqrt(link**2 + _ROUNDING**2)
    powers = [xp.ones_like(link)]
    for _ in range(_DEGREE):
        powers.append(powers[-1] * link)
    return powers + [corner * power for power in powers]


def _weighted_sum(weights: tuple[Array, ...], terms: list[Array]) -> Array:
    return sum(weight * term for weight, term in zip(weights, terms, strict=True))


@dataclass(frozen=True)
class KeefBounds:
    """A region of (alpha, beta) for each variable. Every array has the shape (variables, 1).

    Attributes
    ----------
    beta : Interval
        The range of ``-log(1 - beta)``.
    alpha_middle, alpha_half_width : tuple of arrays
        The weights of the `bound_terms`.
    """

    beta: Interval
    alpha_middle: tuple[Array, ...]
    alpha_half_width: tuple[Array, ...]

    @classmethod
    def of(cls, beta: Array, alpha_middle: Array, alpha_half_width: Array) -> "KeefBounds":
        """From tables with one column for each variable."""

        def rows(table: Array) -> tuple[Array, ...]:
            return tuple(np.asarray(table, dtype=float)[..., None])

        return cls(Interval(*rows(beta)), rows(alpha_middle), rows(alpha_half_width))

    def tables(self) -> dict[str, np.ndarray]:
        """The arguments of `of`."""
        return {field.name: np.array(getattr(self, field.name))[..., 0] for field in fields(self)}

    def held_beta(self, xp: Namespace, predictor: Array) -> Array:
        """The value of beta, from the predictor of its formula."""
        return LINKS["below_one"].inverse(xp, self.beta.hold(xp, predictor))

    def alpha(self, xp: Namespace, beta: Array) -> Interval:
        """What alpha may be, at a beta within its range."""
        terms = bound_terms(xp, -xp.log1p(-beta))
        return Interval(_weighted_sum(self.alpha_middle, terms), _weighted_sum(self.alpha_half_width, terms))
