"""The generalised Pareto family, of excesses over a threshold."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from evmodels.families.family import Family
from evmodels.families.parameter import XI, PriorFormula
from evmodels.tails import gp, initial_values
from evmodels.tails.reduced import Array, Namespace, reduced_or_limit, standardised


class GeneralisedPareto(Family):
    """``1 - F(w) = (1 + xi w)^(-1/xi)`` for ``w >= 0`` (Coles, 2001, chapter 4)."""

    name = "gp"
    shapes = (XI,)
    mdi_rate = 0.6  # Northrop, Attalides and Jonathan (2017) found that this predicts best

    def logpdf(self, xp: Namespace, w: Array, sigma: Array, *shapes: Array) -> Array:
        """The log density of ``y``."""
        return gp.logpdf(xp, w, sigma, *shapes)

    def log_mass(self, xp: Namespace, w: Array, *shapes: Array) -> Array:
        """The log survival function, continued below the threshold by the same formula."""
        return -reduced_or_limit(xp, w, *shapes)

    def at_log_mass(self, xp: Namespace, log_mass: Array, *shapes: Array) -> Array:
        """The inverse of `log_mass`."""
        return standardised(xp, -log_mass, *shapes)

    def initial_values(self, values: np.ndarray) -> dict[str, float]:
        """By matching quantiles."""
        _, sigma, xi = initial_values.of_excesses(values)
        return {"sigma": sigma, "xi": xi}

    def lower_bound(self, name: str, largest: Array, others: Mapping[str, Array]) -> Array:
        """From ``sigma + xi largest > 0``."""
        return -others["sigma"] / largest if name == "xi" else -others["xi"] * largest

    def jeffreys_prior(self, xi_max: float | None) -> PriorFormula:
        """It needs no cut (Castellanos and Cabras, 2007)."""
        return PriorFormula("GPJeffreys", (), -0.5, np.inf)

    def to_scipy(self, location: float, sigma: float, *shapes: float) -> Any:
        """The distribution of an exceedance."""
        from scipy import stats  # not above: it is slow to import

        return stats.genpareto(*shapes, location, sigma)


GP = GeneralisedPareto()
