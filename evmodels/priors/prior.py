"""What every prior provides, and what it may ask of the data."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from typing import ClassVar

from evmodels.distributions.parameter import ParameterPrior
from evmodels.families import Family, family_named
from evmodels.tails.initial_values import InitialValues
from evmodels.tails.reduced import Array


@dataclass(frozen=True)
class Setting:
    """The model that a prior is for, in the user's units.

    Attributes
    ----------
    family : str
        The family's name, such as ``"gev"`` or ``"gp"``.
    rough : InitialValues
        A robust first guess.
    estimate : callable
        The maximum likelihood estimate, or the rough one where that does not exist.
    plain : bool
        Whether this is a stationary model of the maximum with all three parameters free.
    """

    family: str
    rough: InitialValues
    estimate: Callable[[], InitialValues]
    plain: bool

    @classmethod
    def at(cls, family: Family, level: Mapping[str, float]) -> "Setting":
        """For a model that has one estimate to offer, and is no plain model of the maximum."""
        return cls(family.name, guess_of(level), lambda: guess_of(level), plain=False)


def guess_of(level: Mapping[str, float]) -> InitialValues:
    """A family's parameters as a prior sees them. A location or a tail index that it lacks is zero."""
    return InitialValues(*(float(level.get(name, 0.0)) for name in InitialValues._fields))


class Prior:
    """The base class of the priors.

    Pass an instance of one of its subclasses to a model as ``prior=``. For distributions of your own, pass a dict of
    PyMC ``.dist()`` objects by parameter name.

    See Also
    --------
    MDI : The default reference prior.
    WeaklyInformative : A prior that steadies a short record.
    ColesTawn : A prior from what an expert expects of return levels.
    """

    flat_slopes: ClassVar[bool] = False

    def marginals(self, setting: Setting) -> dict[str, ParameterPrior]:
        """The independent factors, by parameter."""
        raise NotImplementedError

    def label(self, family: str) -> str:
        """The prior's name and constants, for a result."""
        return repr(self)

    def fewest(self, family: str) -> int:
        """The fewest values that give a proper posterior when all parameters are free. A proper prior needs none."""
        return 0

    def fewest_for(self, family: str, free: Collection[str]) -> int:
        """The same when only these parameters are free."""
        location_and_scale = {parameter.name for parameter in family_named(family).location_and_scale}
        if (index := family_named(family).tail_index) is None or index.name not in free:
            return min(self.fewest(family), len(location_and_scale.intersection(free)))
        return max(self.fewest(family) - len(location_and_scale.difference(free)), 0)

    def joint(self, mu: Array, sigma: Array, xi: Array) -> Array:
        """Any further log density that ties the parameters together."""
        return None

    def anchors(self) -> tuple[float, ...]:
        """Levels that must lie inside the support, besides the data."""
        return ()
