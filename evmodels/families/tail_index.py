"""What the families share whose last shape is the tail index ``xi``: each is a law of the reduced variate."""

import numpy as np

from evmodels.families.family import Family
from evmodels.families.parameter import XI, Parameter
from evmodels.tails.reduced import OPEN, Array, Namespace, inside, reduced, reduced_slope


class TailIndexFamily(Family):
    """Its support is ``1 + xi w > 0``, and without a location also ``w >= 0``."""

    shapes: tuple[Parameter, ...] = (XI,)

    def support(self, xp: Namespace, *shapes: Array) -> tuple[Array, Array]:
        """``-1 / xi`` is the lower end of a heavy tail, and the upper end of a light one."""
        lower, upper = _reciprocal_ends(xp, shapes[-1], shapes[-1])
        return lower if self.has_location else 0.0, upper

    def end_points(self, xp: Namespace, *shapes: Array) -> tuple[Array, Array]:
        """They are finite already."""
        return self.support(xp, *shapes)

    def shape_bounds(self, xp: Namespace, highest: Array, lowest: Array) -> tuple[Array, Array]:
        """The support's condition is symmetric in ``xi`` and ``w``."""
        return _reciprocal_ends(xp, highest, lowest)

    def within(self, xp: Namespace, w: Array, *shapes: Array) -> tuple[Array, Array]:
        """The reduced variate is finite everywhere, so no value needs a stand-in."""
        is_inside = inside(w, shapes[-1])
        return is_inside if self.has_location else is_inside & (w >= 0), w


def _reciprocal_ends(xp: Namespace, positive: Array, negative: Array) -> tuple[Array, Array]:
    return -1 / xp.maximum(positive, 1 / OPEN), -1 / xp.minimum(negative, -1 / OPEN)


def process_scores(w: np.ndarray, is_value: Array, exposure: Array, xi: Array) -> np.ndarray:
    """`Family.scores` where the mass is ``(1 + xi w)^(-1/xi)``."""
    is_inside = inside(w, xi)
    w = np.where(is_inside, w, 0.0)
    g = reduced(np, w, xi)
    in_g = exposure * np.exp(-g) - is_value * (1 + xi)
    in_w = in_g / (1 + xi * w)
    return is_inside * np.array([-in_w, -in_w * w - is_value, in_g * reduced_slope(np, w, xi) - is_value * g])
