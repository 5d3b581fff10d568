"""The map from the sampler's unbounded, unit-scale coordinates to a parameter.

The support of the GEV and GP moves with their parameters, and NUTS diverges at its bounds.
A `SupportTransform` shifts and scales the sampler's coordinate, then bends it into the interval that
the prior, the data and the earlier parameters leave open. Away from the ends it is linear,
so a bound does not distort a posterior that keeps clear of it. It is a transform, with its
Jacobian, so the posterior is unchanged.
"""

from dataclasses import dataclass
from typing import NamedTuple

import pytensor.tensor as pt
from pymc.logprob.transforms import Transform
from pytensor.graph.basic import Variable

from evmodels.tails.reduced import OPEN, Array


class Settings(NamedTuple):
    """The leading rows of a parameter's settings, on the link scale. The prior's constants follow them."""

    centre: Array
    width: Array
    softness: Array
    least: Array
    most: Array


class SlopeInputs(NamedTuple):
    """The inputs that only a formula's coefficients have.

    `settings` holds the slopes' centre, width and prior scale. The two matrices lead to and from
    the user's units. `columns` are the orthonormal columns at the rows that bound the support.
    """

    settings: Array
    to_user: Array
    from_user: Array
    columns: Array

    @property
    def centre(self) -> Array:
        """The slopes where the sampler's coordinates are zero."""
        return self.settings[0]

    @property
    def width(self) -> Array:
        """Their change for a unit of those coordinates."""
        return self.settings[1]

    @property
    def prior_scale(self) -> Array:
        """The deviation of their normal prior."""
        return self.settings[2]


class Inputs(NamedTuple):
    """The inputs of a parameter's random variable.

    `shift` and `stretch` move the centre and scale the width. `lower` and `upper` are the bounds
    of the support, one for each row where covariates move them. `rest` holds a formula's
    `SlopeInputs`, if there is one, and then the variables that the prior is given.
    """

    rng: Variable
    stacked_settings: Array
    shift: Array
    stretch: Array
    lower: Array
    upper: Array
    rest: tuple[Array, ...]

    @classmethod
    def of(cls, inputs: tuple[Array, ...]) -> "Inputs":
        """Name the inputs of an operation."""
        rng, settings, shift, stretch, lower, upper, *rest = inputs
        return cls(rng, settings, shift, stretch, lower, upper, tuple(rest))

    @property
    def settings(self) -> Settings:
        """The transform's own settings."""
        return Settings(*(self.stacked_settings[row] for row in range(len(Settings._fields))))

    @property
    def slopes(self) -> SlopeInputs:
        """The inputs of a formula's coefficients."""
        return SlopeInputs(*self.rest[: len(SlopeInputs._fields)])

    def prior_arguments(self, n_constants: int, has_slopes: bool) -> list[Array]:
        """The prior's constants, and then the variables that it is given."""
        first = len(Settings._fields)
        constants = [self.stacked_settings[row] for row in range(first, first + n_constants)]
        given = self.rest[len(SlopeInputs._fields) :] if has_slopes else self.rest
        return [*constants, *given]


class _Line(NamedTuple):
    """The map into an interval with no end."""

    centre: Array
    width: Array

    def backward(self, r: Array) -> Array:
        return self.centre + self.width * r

    def forward(self, x: Array) -> Array:
        return (x - self.centre) / self.width

    def log_slope(self, r: Array) -> Array:
        return pt.log(pt.abs(self.width)) + pt.zeros_like(r)


def _map(inputs: Inputs, bounded: bool, lower: Array, upper: Array) -> "_Bend | _Line":
    settings = inputs.settings
    centre = settings.centre + inputs.shift
    width = settings.width * inputs.stretch
    if not bounded:
        return _Line(centre, width)
    softness = settings.softness * inputs.stretch
    return _Bend(centre, width, softness, pt.maximum(settings.least, lower), pt.minimum(settings.most, upper))


class _Bend(NamedTuple):
    """The map into an interval: a line that bends away from each end."""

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

    def _bend(self, inputs: tuple[Array, ...]) -> _Bend | _Line:
        named = Inputs.of(inputs)
        return _map(named, self.bounded, named.lower, named.upper)

    def backward(self, value: Array, *inputs: Array) -> Array:
        """From the sampler's coordinate to the parameter."""
        x = self._bend(inputs).backward(value)
        return pt.specify_shape(pt.exp(x) if self.log else x, value.type.shape)

    def forward(self, value: Array, *inputs: Array) -> Array:
        """From the parameter to the sampler's coordinate."""
        r = self._bend(inputs).forward(pt.log(value) if self.log else value)
        return pt.specify_shape(r, value.type.shape)

    def log_jac_det(self, value: Array, *inputs: Array) -> Array:
        """The log derivative of `backward`."""
        bend = self._bend(inputs)
        return bend.log_slope(value) + (bend.backward(value) if self.log else 0.0)


@dataclass(frozen=True)
class CoefficientTransform(Transform):
    """For a formula's coefficients, along the last axis, in the user's units.

    Inside, they are the level at the covariates' mean and the slopes of orthonormal
    columns. The slopes are free, and the level is bent so that every row is within the support.
    """

    bounded_by_rows: bool
    bounded: bool
    name = "window"
    ndim_supp = 1

    def _bend(self, inputs: Inputs, slopes: Array) -> _Bend | _Line:
        if not self.bounded_by_rows:
            return _map(inputs, self.bounded, -OPEN, OPEN)
        offset = pt.dot(inputs.slopes.columns, slopes) if slopes.type.shape[-1] else 0.0
        return _map(inputs, self.bounded, pt.max(inputs.lower - offset), pt.min(inputs.upper - offset))

    def _slopes(self, value: Array, inputs: Inputs) -> Array:
        return _slope_shaped(inputs.slopes.centre + inputs.slopes.width * value[..., 1:], value)

    def backward(self, value: Array, *inputs: Array) -> Array:
        """From the sampler's coordinates to the coefficients."""
        named = Inputs.of(inputs)
        slopes = self._slopes(value, named)
        level = self._bend(named, slopes).backward(value[..., 0])
        return pt.specify_shape(pt.dot(joined(level, slopes), named.slopes.to_user.T), value.type.shape)

    def forward(self, value: Array, *inputs: Array) -> Array:
        """From the coefficients to the sampler's coordinates."""
        named = Inputs.of(inputs)
        level, slopes = standard_coefficients(value, named)
        free = _slope_shaped((slopes - named.slopes.centre) / named.slopes.width, value)
        return pt.specify_shape(joined(self._bend(named, slopes).forward(level), free), value.type.shape)

    def log_jac_det(self, value: Array, *inputs: Array) -> Array:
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
    inner = pt.specify_shape(pt.dot(value, inputs.slopes.from_user.T), value.type.shape)
    return inner[..., 0], _slope_shaped(inner[..., 1:], value)
