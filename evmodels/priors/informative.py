"""Priors that take a scale from the data, or a shape from experience."""

from dataclasses import dataclass

import numpy as np
import pymc as pm

from evmodels import arguments
from evmodels.distributions.parameter import ParameterPrior
from evmodels.priors import densities
from evmodels.priors.prior import Prior, Setting
from evmodels.priors.reference import ShapePrior


@dataclass(frozen=True)
class EmpiricalBayes(Prior):
    """Centred on the maximum likelihood estimate ``(m, d)`` of the location and scale (Scanzi, 2022).

    ``mu ~ Normal(m, d)``, ``sigma ~ Exponential(mean d)`` and ``xi ~ Cauchy(0, 1)`` above
    `xi_min`. Where the estimate does not exist, one from the sample's quantiles stands in,
    and the result's notes say so.

    Parameters
    ----------
    xi_min : float
        The lower bound of the shape, which must be negative.

    See Also
    --------
    Normal : A much wider prior around a rough estimate.
    MDI : A prior that takes nothing from the data.

    Examples
    --------
    >>> sea_level = ev.datasets.portpirie()["sea_level"]
    >>> model = ev.gev_model(sea_level, prior=ev.priors.EmpiricalBayes())
    """

    xi_min: float = -1.0

    def marginals(self, setting: Setting) -> dict[str, ParameterPrior]:
        """The independent factors, by parameter."""
        estimate = setting.estimate()
        lower = arguments.number("xi_min", self.xi_min, below=0)
        return {
            "mu": ParameterPrior(densities.NORMAL, (estimate.mu, estimate.sigma)),
            "sigma": ParameterPrior(densities.EXPONENTIAL, (1 / estimate.sigma, 0.0), 0.0),
            "xi": ParameterPrior(densities.CAUCHY, (lower,), lower),
        }


@dataclass(frozen=True)
class Normal(Prior):
    """Wide normals on ``mu``, ``log sigma`` and ``xi``.

    The first two are centred on a rough estimate, and `mu_sd` counts rough scales, so the
    prior stays wide whatever the units. For fixed numbers, pass a dict of distributions.

    Parameters
    ----------
    mu_sd : float
        The standard deviation of the location, in multiples of the rough estimate of the scale.
    log_sigma_sd : float
        The standard deviation of the logarithm of the scale.
    xi_sd : float
        The standard deviation of the shape, whose mean is zero.

    See Also
    --------
    WeaklyInformative : A prior on the shape with heavier tails.
    EmpiricalBayes : A narrower prior around the estimate.

    Examples
    --------
    >>> sea_level = ev.datasets.portpirie()["sea_level"]
    >>> model = ev.gev_model(sea_level, prior=ev.priors.Normal(xi_sd=0.3))
    """

    mu_sd: float = 100.0
    log_sigma_sd: float = 10.0
    xi_sd: float = 10.0

    def marginals(self, setting: Setting) -> dict[str, ParameterPrior]:
        """The independent factors, by parameter."""
        rough = setting.rough
        mu_sd, log_sigma_sd, xi_sd = (arguments.number(name, sd, 0) for name, sd in vars(self).items())
        return {
            "mu": ParameterPrior(densities.NORMAL, (rough.mu, mu_sd * rough.sigma)),
            "sigma": ParameterPrior(densities.LOG_NORMAL, (np.log(rough.sigma), log_sigma_sd), 0.0),
            "xi": ParameterPrior(densities.NORMAL, (0.0, xi_sd)),
        }


@dataclass(frozen=True)
class MartinsStedinger(ShapePrior):
    """The prior of Martins and Stedinger (2000) for floods: ``xi + 1/2 ~ Beta(9, 6)``.

    The shape lies between -1/2 and 1/2, with mean 0.1. Their paper gives it the other sign. The prior is flat in
    ``mu`` and ``log sigma``, and its name is ``"martins_stedinger"``.

    Parameters
    ----------
    alpha, beta : float
        The parameters of the beta distribution of ``xi + 1/2``.

    See Also
    --------
    WeaklyInformative : A prior that allows shapes beyond 1/2.
    classical.fit_gev : The same prior as a ``penalty``.

    Examples
    --------
    >>> sea_level = ev.datasets.portpirie()["sea_level"]
    >>> model = ev.gev_model(sea_level, prior=ev.priors.MartinsStedinger())
    """

    alpha: float = 9.0
    beta: float = 6.0

    def shape(self, family: str) -> ParameterPrior:
        """The factor in ``xi``."""
        constants = tuple(arguments.number(name, value, 0) for name, value in vars(self).items())
        return ParameterPrior(densities.CENTRED_BETA, constants, -0.5, 0.5, (pm.Beta.dist(*constants),))


@dataclass(frozen=True)
class WeaklyInformative(ShapePrior):
    """Flat in ``mu`` and ``log sigma``, with Student's t on two degrees of freedom for ``xi``.

        p(xi) ~ (1 + xi^2 / (2 scale^2))^(-3/2),  xi_min < xi < xi_max

    By default 70% of its mass lies within 0.25 of zero, which keeps the levels of a short record
    usable. Its tails fall slowly, so a hundred excesses can still show a shape of 0.7.

    Parameters
    ----------
    scale : float
        The scale of the t distribution. A smaller one holds the shape nearer to zero.
    xi_min, xi_max : float
        The bounds of the shape. `diagnose` reports a posterior that is piled on one.

    See Also
    --------
    MDI : The default reference prior.
    MartinsStedinger : A prior on the shape for floods.
    plots.prior_posterior : How far the data moved a parameter.

    Examples
    --------
    >>> twelve_years = ev.datasets.portpirie()["sea_level"].iloc[:12]
    >>> model = ev.gev_model(twelve_years, prior=ev.priors.WeaklyInformative(scale=0.15))
    """

    scale: float = 0.2
    xi_min: float = -1.0
    xi_max: float = 0.9

    def __post_init__(self) -> None:
        arguments.number("scale", self.scale, 0)
        arguments.number("xi_min", self.xi_min, below=0)
        arguments.number("xi_max", self.xi_max, 0)

    def shape(self, family: str) -> ParameterPrior:
        """The factor in ``xi``."""
        scale, lower, upper = float(self.scale), float(self.xi_min), float(self.xi_max)
        return ParameterPrior(densities.STUDENT_2, (scale, lower, upper), lower, upper)
