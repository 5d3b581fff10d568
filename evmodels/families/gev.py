"""The generalised extreme value family, of block maxima and of the point process behind them."""

import numpy as np

from evmodels import arguments
from evmodels.errors import InputError
from evmodels.families.parameter import PriorFormula
from evmodels.families.tail_index import TailIndexFamily, process_scores
from evmodels.tails import initial_values, jeffreys
from evmodels.tails.reduced import Array, Namespace, log_intensity, reduced_or_limit, standardised_or_limit

_LARGEST_JEFFREYS_CUT = 10


class GeneralisedExtremeValue(TailIndexFamily):
    """``-log F(w) = (1 + xi w)^(-1/xi)`` (Coles, 2001, chapter 3)."""

    name = "gev"
    mdi_rate = np.euler_gamma

    def log_density(self, xp: Namespace, deviation: Array, sigma: Array, *shapes: Array) -> Array:
        """That of a point with none above it."""
        return log_intensity(xp, deviation, sigma, shapes[0], is_largest=True)

    def log_intensity(self, xp: Namespace, deviation: Array, sigma: Array, *shapes: Array) -> Array:
        """That of the limiting Poisson process."""
        return log_intensity(xp, deviation, sigma, *shapes)

    def log_mass(self, xp: Namespace, w: Array, *shapes: Array) -> Array:
        """``log(-log F(w))``."""
        return -reduced_or_limit(xp, w, *shapes)

    def at_log_mass(self, xp: Namespace, log_mass: Array, *shapes: Array) -> Array:
        """The inverse of `log_mass`."""
        return standardised_or_limit(xp, -log_mass, *shapes)

    def scores(self, w: np.ndarray, is_value: Array, exposure: Array, *shapes: Array) -> np.ndarray:
        """In closed form."""
        return process_scores(w, is_value, exposure, *shapes)

    def initial_values(self, values: np.ndarray) -> dict[str, float]:
        """By matching quantiles."""
        return initial_values.of_maxima(values)._asdict()

    def jeffreys_prior(self, xi_max: float | None) -> PriorFormula:
        """It must be cut above (Northrop and Attalides, 2016)."""
        if xi_max is None:
            raise InputError(
                "Without an upper bound on xi, the GEV's Jeffreys prior gives an improper posterior at every "
                "sample size. Pass a finite xi_max."
            )
        upper = arguments.number("xi_max", xi_max, 0, _LARGEST_JEFFREYS_CUT)
        return PriorFormula("GEVJeffreys", jeffreys.series(upper), -0.5, upper)


GEV = GeneralisedExtremeValue()
