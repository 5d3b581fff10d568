"""Reference priors: flat in ``mu`` and ``log sigma``, times a factor in ``xi``.

Northrop and Attalides (2016) give the conditions for a proper posterior that are enforced here.
"""

from dataclasses import dataclass

import numpy as np

from evmodels import arguments
from evmodels.distributions.parameter import ParameterPrior
from evmodels.errors import InputError
from evmodels.families import family_named
from evmodels.priors import densities
from evmodels.priors.prior import Prior, Setting

_VALUES_FOR_A_FLAT_SHAPE = 2


class ShapePrior(Prior):
    """Flat in the location and the log scale, with a proper factor in the shape."""

    def shape(self, family: str) -> ParameterPrior:
        """The factor in ``xi``."""
        raise NotImplementedError

    def marginals(self, setting: Setting) -> dict[str, ParameterPrior]:
        """The independent factors, by parameter."""
        return {"mu": densities.FLAT_LOCATION, "sigma": densities.FLAT_LOG_SCALE, "xi": self.shape(setting.family)}

    def fewest(self, family: str) -> int:
        """The fewest values that give a proper posterior: one for each parameter whose prior is flat."""
        return len(family_named(family).location_and_scale)


def _unbounded(bound: float | None) -> bool:
    return bound is None or (arguments.is_number(bound) and bool(np.isinf(bound)))


@dataclass(frozen=True)
class MDI(ShapePrior):
    """The maximal data information (MDI) prior, ``exp(-a xi)`` for ``xi >= xi_min``.

    It is flat in ``mu`` and ``log sigma``. It is the default of `gev_model` and `gp_model`, and its name is
    ``"mdi"``.

    Parameters
    ----------
    a : float, optional
        The rate at which the density falls with the shape. By default Euler's constant for the generalised extreme
        value distribution. For the generalised Pareto it is 0.6, which Northrop, Attalides and Jonathan (2017) found
        to predict best; its plain MDI prior has ``a=1``.
    xi_min : float
        The lower bound of the shape, which must be negative. Without a finite bound the posterior is improper.

    See Also
    --------
    WeaklyInformative : A prior that steadies a short record.
    plots.prior_posterior : How far the data moved a parameter.

    Examples
    --------
    >>> model = ev.gp_model(ev.datasets.rain()["rain"], 30, obs_per_year=365.25, prior=ev.priors.MDI(a=1))
    """

    a: float | None = None
    xi_min: float = -1.0

    def __post_init__(self) -> None:
        if _unbounded(self.xi_min):
            raise InputError(
                "Without a lower bound on xi, the MDI prior gives an improper posterior at every sample size. "
                "Pass a finite xi_min."
            )
        arguments.number("xi_min", self.xi_min, below=0)
        if self.a is not None:
            arguments.number("a", self.a, 0)

    def shape(self, family: str) -> ParameterPrior:
        """The factor in ``xi``."""
        a = self.a or family_named(family).mdi_rate
        return ParameterPrior(densities.EXPONENTIAL, (a, self.xi_min), self.xi_min)

    def label(self, family: str) -> str:
        """The prior's name and constants, for a result."""
        return f"MDI(a={self.shape(family).constants[0]:.4g}, xi_min={self.xi_min:g})"


@dataclass(frozen=True)
class Jeffreys(ShapePrior):
    """The Jeffreys prior of the shape, on ``xi > -1/2``.

    It is flat in ``mu`` and ``log sigma``. Its name is ``"jeffreys"``.

    Parameters
    ----------
    xi_max : float
        The upper bound of the shape for the generalised extreme value distribution, whose posterior is improper
        without one. The generalised Pareto needs none, and this does not apply to it.

    See Also
    --------
    MDI : The default reference prior.
    Flat : A prior that is flat in the shape.

    Examples
    --------
    >>> sea_level = ev.datasets.portpirie()["sea_level"]
    >>> model = ev.gev_model(sea_level, prior=ev.priors.Jeffreys(xi_max=0.8))
    """

    xi_max: float = 1.0

    def shape(self, family: str) -> ParameterPrior:
        """The factor in ``xi``."""
        xi_max = None if _unbounded(self.xi_max) else self.xi_max
        return densities.from_formula(family_named(family).jeffreys_prior(xi_max))


@dataclass(frozen=True)
class Flat(ShapePrior):
    """Flat in ``mu``, ``log sigma``, ``xi`` and the slopes of the location, so that the mode is the likelihood's.

    Its name is ``"flat"``.

    Parameters
    ----------
    xi_min : float or None
        The lower bound on the shape. Below -1 the likelihood is unbounded, but the posterior stays proper.

    See Also
    --------
    MDI : The default reference prior.
    classical.fit_gev : The maximum of the likelihood itself.

    Examples
    --------
    >>> sea_level = ev.datasets.portpirie()["sea_level"]
    >>> model = ev.gev_model(sea_level, prior=ev.priors.Flat())
    """

    xi_min: float | None = -1.0
    flat_slopes = True

    def shape(self, family: str) -> ParameterPrior:
        """The factor in ``xi``."""
        return ParameterPrior(
            densities.FLAT,
            lower=-np.inf if _unbounded(self.xi_min) else arguments.number("xi_min", self.xi_min, below=0),
        )

    def fewest(self, family: str) -> int:
        """The fewest values that give a proper posterior."""
        return super().fewest(family) + _VALUES_FOR_A_FLAT_SHAPE
