"""The named priors as cases of one density for each parameter, so that one compiled model serves them all.

A prior's constants are data, and those of a term that it lacks make that term zero. The densities
leave out their normalising constants and cannot be drawn from: they are for sampling a posterior.
"""

from collections.abc import Callable, Collection
from dataclasses import dataclass, replace
from typing import NamedTuple

import pytensor.tensor as pt

from evmodels.distributions.parameter import ParameterPrior, PriorDensity
from evmodels.families import family_named
from evmodels.priors import densities
from evmodels.priors.prior import Prior, Setting
from evmodels.tails import jeffreys
from evmodels.tails.reduced import Array


class _LocationTerms(NamedTuple):
    """``-((mu - mean) inverse_sd)^2 / 2``."""

    mean: Array = 0.0
    inverse_sd: Array = 0.0


class _ScaleTerms(NamedTuple):
    """``power log sigma - rate sigma``."""

    power: Array = 0.0
    rate: Array = 0.0


class _ShapeTerms(NamedTuple):
    """``-rate xi - decay log(1 + curvature xi^2)``, and two terms ``power log(1 + slope xi)``."""

    rate: Array = 0.0
    decay: Array = 0.0
    curvature: Array = 0.0
    first_power: Array = 0.0
    first_slope: Array = 0.0
    second_power: Array = 0.0
    second_slope: Array = 0.0


def _location(mu: Array, mean: Array, inverse_sd: Array) -> Array:
    return -pt.sqr((mu - mean) * inverse_sd) / 2


def _scale(sigma: Array, power: Array, rate: Array) -> Array:
    return power * pt.log(sigma) - rate * sigma


def _shape(xi: Array, *constants: Array) -> Array:
    terms = _ShapeTerms(*constants)
    first = terms.first_power * pt.log1p(terms.first_slope * xi)
    second = terms.second_power * pt.log1p(terms.second_slope * xi)
    return first + second - terms.rate * xi - terms.decay * pt.log1p(terms.curvature * pt.sqr(xi))


def _gev_shape(xi: Array, *constants: Array) -> Array:
    """After the other terms come a switch for the Jeffreys factor, and its series. Switched off, it is read at zero."""
    n_terms = len(_ShapeTerms._fields)
    is_jeffreys, *series = constants[n_terms:]
    return _shape(xi, *constants[:n_terms]) + is_jeffreys * jeffreys.log_factor(pt, is_jeffreys * xi, series)


_DENSITIES = {
    "mu": PriorDensity("AnyLocation", _location),
    "sigma": PriorDensity("AnyScale", _scale),
    "xi": PriorDensity("AnyShape", _shape),
}
_GEV_SHAPE = PriorDensity("AnyGEVShape", _gev_shape)
_IDLE_SERIES = jeffreys.series(1.0)  # any will do, since they all have one length

# For each parameter and each of its own densities, the terms as a function of that density's constants.
_TERMS: dict[str, dict[PriorDensity, Callable[..., tuple[float, ...]]]] = {
    "mu": {
        densities.FLAT: _LocationTerms,
        densities.NORMAL: lambda mean, sd: _LocationTerms(mean, 1 / sd),
    },
    "sigma": {
        densities.LOG_FLAT: lambda: _ScaleTerms(power=-1.0),
        densities.EXPONENTIAL: lambda rate, start: _ScaleTerms(rate=rate),
    },
    "xi": {
        densities.FLAT: _ShapeTerms,
        densities.EXPONENTIAL: lambda rate, start: _ShapeTerms(rate=rate),
        densities.CAUCHY: lambda lower: _ShapeTerms(decay=1.0, curvature=1.0),
        densities.STUDENT_2: lambda scale, lower, upper: _ShapeTerms(decay=1.5, curvature=0.5 / scale**2),
        densities.GP_JEFFREYS: lambda: _ShapeTerms(
            first_power=-1.0, first_slope=1.0, second_power=-0.5, second_slope=2.0
        ),
        densities.CENTRED_BETA: lambda alpha, beta: _ShapeTerms(
            first_power=alpha - 1, first_slope=2.0, second_power=beta - 1, second_slope=-2.0
        ),
        densities.GEV_JEFFREYS: lambda *series: _ShapeTerms(),
    },
}


def _as_case(name: str, marginal: ParameterPrior, of_maxima: bool) -> ParameterPrior:
    law, constants = _DENSITIES[name], tuple(_TERMS[name][marginal.law](*marginal.constants))
    if name == "xi" and of_maxima:
        law = _GEV_SHAPE
        constants += (1.0, *marginal.constants) if marginal.law is densities.GEV_JEFFREYS else (0.0, *_IDLE_SERIES)
    return replace(marginal, law=law, constants=constants, given=())


@dataclass(frozen=True)
class Interchangeable(Prior):
    """Any named prior but `Normal`, in a form whose graph is the same for all.

    A factory cannot see through it to refuse ties that make the posterior improper. Pass it the plain prior first.
    """

    prior: Prior

    @property
    def flat_slopes(self) -> bool:  # type: ignore[override]
        """As for the plain prior."""
        return self.prior.flat_slopes

    def marginals(self, setting: Setting) -> dict[str, ParameterPrior]:
        """The independent factors, by parameter."""
        of_maxima = family_named(setting.family).of_maxima
        return {name: _as_case(name, marginal, of_maxima) for name, marginal in self.prior.marginals(setting).items()}

    def label(self, family: str) -> str:
        """As for the plain prior."""
        return self.prior.label(family)

    def fewest_for(self, family: str, free: Collection[str]) -> int:
        """As for the plain prior."""
        return self.prior.fewest_for(family, free)
