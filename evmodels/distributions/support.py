"""The map from the sampler's unbounded, unit-scale coordinates to a parameter.

The support of the GEV and GP moves with their parameters, and NUTS diverges at that wall.
A `SupportTransform` shifts and scales the sampler's coordinate, then bends it into the interval that
the prior, the data and the earlier parameters leave open. Away from the ends it is linear,
so the wall does not distort a posterior that keeps clear of it. It is a transform, with its
Jacobian, so the posterior is unchanged.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

import pytensor.tensor as pt
from pymc.logprob.transforms import Transform

from evmodels.tails.reduced import Array

OPEN = 1e30
"""An end that never binds."""


class Inputs(NamedTuple):
    """The inputs of a parameter's random variable.

    `settings` holds the centre, width, softness, lower and upper bound on the link scale,
    then the prior's constants. `shift` and `stretch` move the centre and scale the width.
    `lower` and `upper` are walls, one for each row where covariates move them.
    """

    rng: Any
    settings: Array
    shift: Array
    stretch: Array
    lower: Array
    upper: Array
    more: tuple[Array, ...]

    @classmethod
    def of(cls, inputs: tuple[Any, ...]) -> "Inputs":
        """Name the inputs of an operation."""
        rng, settings, shift, stretch, lower, upper, *more = inputs
        return cls(rng, settings, shift, stretch, lower, upper, tuple(more))


class _Line(NamedTuple):
    """A window with no end."""

    centre: Array
    width: Array

    def backward(self, r: Array) -> Array:
        return self.centre + self.width * r

    def forward(self, x: Array) -> Array:
        return (x - self.centre) / self.width

    def log_slope(self, r: Array) -> Array:
        return pt.log(pt.abs(self.width)) + pt.zeros_like(r)


def _map(inputs: Inputs, bounded: bool, lower: Array, upper: Array) -> "_Bend | _Line":
    centre, width, softness, least, most = (inputs.settings[i] for i in range(5))
    line = centre + inputs.shift, width * inputs.stretch
    return (
        _Bend(*line, softness * inputs.stretch, pt.maximum(least, lower), pt.minimum(most, upper))
        if bounded
        else _Line(*line)
    )


class _Bend(NamedTuple):
    centre: Array
    width: Array
    softness: Array
    lower: Array
    upper: Array

    def _overshoots(self, r: Array) -> tuple[Array, Array, Array]:
        z = self.centre + self.width * r
        return z, (self.lower - z) / self.softness, (z - self.upper) / self.softness

    def backward(self, r: Array) -> Array:
        z, under, over = self._overshoots(r)
        # The same function three ways, each free of cancellation in its own region.
        near_lower = self.lower + self.softness * (pt.softplus(-under) - pt.softplus(over))
        near_upper = self.upper - self.softness * (pt.softplus(-over) - pt.softplus(under))
        between = z + self.softness * (pt.softplus(under) - pt.softplus(over))
        return pt.where(under > 0, near_lower, pt.where(over > 0, near_upper, between))

    def forward(self, x: Array) -> Array:
        under, over = (self.lower - x) / self.softness, (x - self.upper) / self.softness
        return (x + self.softness * (pt.log1mexp(under) - pt.log1mexp(over)) - self.centre) / self.width

    def log_slope(self, r: Array) -> Array:
        _, under, over = self._overshoots(r)
        room = pt.log1mexp((self.lower - self.upper) / self.softness)
        return pt.log(pt.abs(self.width)) - pt.softplus(under) - pt.softplus(over) + room


@dataclass(frozen=True)
class SupportTransform(Transform):
    """Bends each element into its interval, on the log scale if `log` is set."""

    log: bool
    bounded: bool
    name = "window"
    ndim_supp = 0

    def _bend(self, inputs: tuple[Any, ...]) -> _Bend | _Line:
        named = Inputs.of(inputs)
        return _map(named, self.bounded, named.lower, named.upper)

    def backward(self, value: Array, *inputs: Any) -> Array:
        """From the sampler's coordinate to the parameter."""
        x = self._bend(inputs).backward(value)
        return pt.specify_shape(pt.exp(x) if self.log else x, value.type.shape)

    def forward(self, value: Array, *inputs: Any) -> Array:
        """From the parameter to the sampler's coordinate."""
        r = self._bend(inputs).forward(pt.log(value) if self.log else value)
        return pt.specify_shape(r, value.type.shape)

    def log_jac_det(self, value: Array, *inputs: Any) -> Array:
        """The log derivative of `backward`."""
        bend = self._bend(inputs)
        return bend.log_slope(value) + (bend.backward(value) if self.log else 0.0)


@dataclass(frozen=True)
class CoefficientTransform(Transform):
    """For a formula's coefficients, along the last axis, in the user's units.

    Inside, they are the level at the covariates' mean and the slopes of orthonormal
    columns. The slopes are free, and the level is bent so that every row clears its wall.
    The further inputs are the slopes' settings (centre, width, prior scale), the matrices
    to and from the user's units, and the orthonormal columns at the walls' rows.
    """

    walled: bool
    bounded: bool
    name = "window"
    ndim_supp = 1

    def _bend(self, inputs: Inputs, slopes: Array) -> _Bend | _Line:
        if not self.walled:
            return _map(inputs, self.bounded, -OPEN, OPEN)
        offset = pt.dot(inputs.more[3], slopes) if slopes.type.shape[-1] else 0.0
        return _map(inputs, self.bounded, pt.max(inputs.lower - offset), pt.min(inputs.upper - offset))

    def _slopes(self, value: Array, inputs: Inputs) -> Array:
        return _slope_shaped(inputs.more[0][0] + inputs.more[0][1] * value[..., 1:], value)

    def backward(self, value: Array, *inputs: Any) -> Array:
        """From the sampler's coordinates to the coefficients."""
        named = Inputs.of(inputs)
        slopes = self._slopes(value, named)
        level = self._bend(named, slopes).backward(value[..., 0])
        return pt.specify_shape(pt.dot(joined(level, slopes), named.more[1].T), value.type.shape)

    def forward(self, value: Array, *inputs: Any) -> Array:
        """From the coefficients to the sampler's coordinates."""
        named = Inputs.of(inputs)
        level, slopes = standard_coefficients(value, named)
        free = _slope_shaped((slopes - named.more[0][0]) / named.more[0][1], value)
        return pt.specify_shape(joined(self._bend(named, slopes).forward(level), free), value.type.shape)

    def log_jac_det(self, value: Array, *inputs: Any) -> Array:
        """The log determinant of `backward`, less a constant."""
        named = Inputs.of(inputs)
        return self._bend(named, self._slopes(value, named)).log_slope(value[..., 0])


def _slope_shaped(slopes: Array, value: Array) -> Array:
    return pt.specify_shape(slopes, (*value.type.shape[:-1], value.type.shape[-1] - 1))


def joined(level: Array, slopes: Array) -> Array:
    """The level followed by the slopes, along the last axis."""
    return level[..., None] if slopes.type.shape[-1] == 0 else pt.concatenate([level[..., None], slopes], axis=-1)


def standard_coefficients(value: Array, inputs: Inputs) -> tuple[Array, Array]:
    """The level at the covariates' mean and the orthonormal slopes."""
    inner = pt.specify_shape(pt.dot(value, inputs.more[2].T), value.type.shape)
    return inner[..., 0], _slope_shaped(inner[..., 1:], value)
