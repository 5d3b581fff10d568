"""What prediction, the priors and the classical fits ask of a family of distributions."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np

from evmodels.errors import InputError
from evmodels.families.parameter import MU, SIGMA, Parameter, PriorFormula
from evmodels.tails.reduced import Array, Namespace

_KNOWN: dict[str, "Family"] = {}


class Family(ABC):
    """A location-scale family, in the standardised value ``w = (y - location) / sigma``.

    The formulas take the array namespace `xp`, NumPy or PyTensor, and the values of the `shapes`
    in order. A subclass is known by its `name` as soon as it is defined, which is how a saved
    result finds it.

    Attributes
    ----------
    shapes : tuple of Parameter
        The parameters besides the location and the scale.
    of_maxima : bool
        A family of maxima has the location ``mu``, and its mass is ``-log F``, the expected
        number of points above a level. Any other starts at a threshold, which a value passes with
        the probability ``p_exceed``, and its mass is the survival function ``1 - F``.
    mdi_rate : float
        The default ``a`` of the prior ``exp(-a xi)``. A family with no ``xi`` leaves it alone.
    """

    name: ClassVar[str]
    shapes: ClassVar[tuple[Parameter, ...]]
    of_maxima: ClassVar[bool] = False
    mdi_rate: ClassVar[float] = 1.0

    def __init_subclass__(cls) -> None:
        _KNOWN[cls.name] = cls()

    def __eq__(self, other: object) -> bool:
        return type(other) is type(self)

    def __hash__(self) -> int:
        return hash(self.name)

    def __repr__(self) -> str:
        return f"family_named({self.name!r})"

    @property
    def location_and_scale(self) -> tuple[Parameter, ...]:
        """The scale, after the location where that is not a threshold."""
        return (MU, SIGMA) if self.of_maxima else (SIGMA,)

    @property
    def parameters(self) -> tuple[Parameter, ...]:
        """All that a fit estimates of the family."""
        return (*self.location_and_scale, *self.shapes)

    @abstractmethod
    def logpdf(self, xp: Namespace, w: Array, sigma: Array, *shapes: Array) -> Array:
        """The log density of ``y``: ``-inf`` outside the support."""

    @abstractmethod
    def log_mass(self, xp: Namespace, w: Array, *shapes: Array) -> Array:
        """The log of the mass above `w`: ``-inf`` beyond an upper end point, and at least 0 below a threshold."""

    @abstractmethod
    def at_log_mass(self, xp: Namespace, log_mass: Array, *shapes: Array) -> Array:
        """The inverse of `log_mass`.

        More mass than lies above the threshold must give a negative value, so that a level
        outside the model is refused.
        """

    @abstractmethod
    def initial_values(self, values: np.ndarray) -> dict[str, float]:
        """A rough estimate of each of the `parameters`, by name, from a sample. It only centres the sampler."""

    def lower_bound(self, name: str, largest: Array, others: Mapping[str, Array]) -> Array | None:
        """For a family that starts at zero: what the parameter `name` must exceed for the support to reach `largest`.

        `name` is the last shape, or ``"sigma"`` where that shape is fixed. `others` holds the rest.
        None means that there is no upper end point.
        """
        return None

    def jeffreys_prior(self, xi_max: float | None) -> PriorFormula:
        """The factor in ``xi`` of the Jeffreys prior, cut at `xi_max` if the posterior needs that to be proper."""
        raise InputError(f"The {self.name} family has no Jeffreys prior. Use prior='mdi'.")

    def to_scipy(self, location: float, sigma: float, *shapes: float) -> Any:
        """The frozen SciPy distribution. Only a family with a classical fit needs it."""
        raise InputError(f"The {self.name} family has no conversion to SciPy. Use extreme_quantile instead.")


def family_named(name: str) -> Family:
    """The family that a prior or a saved result names."""
    if name not in _KNOWN:
        raise InputError(
            f"The family {name!r} is not one of {sorted(_KNOWN)}. If a later evmodels fitted it, upgrade evmodels."
        )
    return _KNOWN[name]
