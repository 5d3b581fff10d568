"""The generalised Pareto family, of excesses over a threshold."""

import numpy as np

from evmodels.families.parameter import PriorFormula
from evmodels.families.tail_index import TailIndexFamily, process_scores
from evmodels.tails import initial_values
from evmodels.tails.reduced import Array, Namespace, log_intensity, reduced_or_limit, standardised_or_limit


class GeneralisedPareto(TailIndexFamily):
    """``1 - F(w) = (1 + xi w)^(-1/xi)`` for ``w >= 0`` (Coles, 2001, chapter 4)."""

    name = "gp"
    has_location = False
    of_maxima = False
    mdi_rate = 0.6  # Northrop, Attalides and Jonathan (2017) found that this predicts best

    def log_density(self, xp: Namespace, deviation: Array, sigma: Array, *shapes: Array) -> Array:
        """The intensity of the limiting Poisson process, from the threshold on."""
        density = log_intensity(xp, deviation, sigma, *shapes)
        return density if xp is np and np.all(deviation >= 0) else xp.where(deviation >= 0, density, -np.inf)

    def log_mass(self, xp: Namespace, w: Array, *shapes: Array) -> Array:
        """The log survival function, continued below the threshold by the same formula."""
        return -reduced_or_limit(xp, w, *shapes)

    def at_log_mass(self, xp: Namespace, log_mass: Array, *shapes: Array) -> Array:
        """The inverse of `log_mass`."""
        return standardised_or_limit(xp, -log_mass, *shapes)

    def scores(self, w: np.ndarray, is_value: Array, exposure: Array, *shapes: Array) -> np.ndarray:
        """In closed form."""
        return process_scores(w, is_value, exposure, *shapes)

    def initial_values(self, values: np.ndarray) -> dict[str, float]:
        """By matching quantiles."""
        _, sigma, xi = initial_values.of_excesses(values)
        return {"sigma": sigma, "xi": xi}

    def jeffreys_prior(self, xi_max: float | None) -> PriorFormula:
        """It needs no cut (Castellanos and Cabras, 2007)."""
        return PriorFormula("GPJeffreys", (), -0.5, np.inf)


GP = GeneralisedPareto()
