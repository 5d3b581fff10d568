"""What the likelihood, prediction, the priors and the classical fits ask of a family of distributions."""

from typing import Any, ClassVar

import numpy as np

from evmodels.errors import InputError
from evmodels.families.parameter import MU, SIGMA, Parameter, PriorFormula
from evmodels.tails.reduced import OPEN, Array, Namespace

_KNOWN: dict[str, "Family"] = {}


class Family:
    """A location-scale family, in the standardised value ``w = (y - location) / sigma``.

    The formulas take the array namespace `xp`, NumPy or PyTensor, and the values of the `shapes`
    in order. A subclass is known by its `name` as soon as it is defined, which is how a saved
    result finds it.

    Attributes
    ----------
    shapes : tuple of Parameter
        The parameters besides the location and the scale.
    has_location : bool
        Whether ``mu`` is a parameter. Otherwise the family starts at zero, or at a threshold.
    of_maxima : bool
        The mass of a family of maxima is ``-log F``, the expected number of points above a level. Any other is of
        the values that pass a threshold, with the probability ``p_exceed``, and its mass is ``1 - F``.
    mdi_rate : float
        The default ``a`` of the prior ``exp(-a xi)``. A family with no ``xi`` leaves it alone.
    """

    name: ClassVar[str]
    shapes: ClassVar[tuple[Parameter, ...]] = ()
    has_location: ClassVar[bool] = True
    of_maxima: ClassVar[bool] = True
    mdi_rate: ClassVar[float] = 1.0

    def __init_subclass__(cls) -> None:
        if "name" in vars(cls):
            _KNOWN[cls.name] = cls()

    def __eq__(self, other: object) -> bool:
        return type(other) is type(self)

    def __hash__(self) -> int:
        return hash(self.name)

    def __repr__(self) -> str:
        return f"family_named({self.name!r})"

    @property
    def location_and_scale(self) -> tuple[Parameter, ...]:
        """The scale, after any location."""
        return (MU, SIGMA) if self.has_location else (SIGMA,)

    @property
    def parameters(self) -> tuple[Parameter, ...]:
        """All that a fit estimates of the family."""
        return (*self.location_and_scale, *self.shapes)

    @property
    def tail_index(self) -> Parameter | None:
        """The shape that the named priors speak of."""
        return next((shape for shape in self.shapes if shape.prior is None), None)

    def logpdf(self, xp: Namespace, w: Array, *shapes: Array) -> Array:
        """The log density of ``w``, inside the support."""
        raise NotImplementedError

    def support(self, xp: Namespace, *shapes: Array) -> tuple[Array, Array]:
        """The least and the greatest ``w``."""
        return -OPEN if self.has_location else 0.0, OPEN

    def within(self, xp: Namespace, w: Array, *shapes: Array) -> tuple[Array, Array]:
        """Whether `w` is inside the support, and a stand-in at which the formulas are finite where it is not."""
        lower, upper = self.support(xp, *shapes)
        inside, margin = (w > lower) & (w < upper), xp.minimum((upper - lower) / 2, 1.0)
        return inside, xp.where(inside, w, xp.clip(0.0, lower + margin, upper - margin))

    def log_density(self, xp: Namespace, deviation: Array, sigma: Array, *shapes: Array) -> Array:
        """The log density of a value that lies so far above the location: ``-inf`` outside the support."""
        inside, w = self.within(xp, deviation / sigma, *shapes)
        return xp.where(inside, self.logpdf(xp, w, *shapes) - xp.log(sigma), -np.inf)

    def log_intensity(self, xp: Namespace, deviation: Array, sigma: Array, *shapes: Array) -> Array:
        """Likewise, the log of the rate at which the mass falls."""
        density = self.log_density(xp, deviation, sigma, *shapes)
        return density + xp.exp(self.log_mass(xp, deviation / sigma, *shapes)) if self.of_maxima else density

    def log_mass(self, xp: Namespace, w: Array, *shapes: Array) -> Array:
        """The log of the mass above `w`: ``-inf`` beyond an upper end point, and at least 0 below a threshold."""
        raise NotImplementedError

    def at_log_mass(self, xp: Namespace, log_mass: Array, *shapes: Array) -> Array:
        """The inverse of `log_mass`. More mass than lies above a threshold gives a negative value."""
        raise NotImplementedError

    def initial_values(self, values: np.ndarray) -> dict[str, float]:
        """A rough estimate of each of the `parameters`, by name, from a sample. It only centres the sampler."""
        raise NotImplementedError

    def shape_bounds(self, xp: Namespace, highest: Array, lowest: Array) -> tuple[Array, Array]:
        """The range of the last shape in which the support holds these two values of ``w``."""
        return -OPEN, OPEN

    def scores(self, w: np.ndarray, is_value: Array, exposure: Array, *shapes: Array) -> np.ndarray | None:
        """The slopes of `is_value` times the log intensity, less `exposure` times the mass, if they have a formula.

        They lie along a new first axis: in the location, in units of the scale; in the log scale; and in each shape,
        on the scale of its link.
        """
        return None

    def jeffreys_prior(self, xi_max: float | None) -> PriorFormula:
        """The factor in ``xi`` of the Jeffreys prior, cut at `xi_max` if the posterior needs that to be proper."""
        raise InputError(f"The {self.name} family has no Jeffreys prior. Use prior='mdi'.")

    def to_scipy(self, location: float, sigma: float, *shapes: float) -> Any:
        """The frozen SciPy distribution."""
        raise InputError(f"The {self.name} family has no conversion to SciPy. Use extreme_quantile instead.")


def family_named(name: str) -> Family:
    """The family that a prior or a saved result names."""
    if name not in _KNOWN:
        raise InputError(
            f"The family {name!r} is not one of {sorted(_KNOWN)}. If a later evmodels fitted it, upgrade evmodels."
        )
    return _KNOWN[name]
