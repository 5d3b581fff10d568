"""Any family that starts at zero, as a PyMC distribution and as the chance of an interval."""

from functools import cache
from typing import Any

import numpy as np
import pytensor.tensor as pt
from pymc.distributions.distribution import Continuous

from evmodels.distributions.symbolic import InversionRV
from evmodels.families import Family, family_named
from evmodels.tails.reduced import FAR, Array, Namespace, log1mexp

_LOG_OF_NOTHING = -300.0  # stands for the log of zero, with a finite gradient


def log_survival(xp: Namespace, family: Family, level: Array, sigma: Array, *shapes: Array) -> Array:
    """``log P(Y > level)``. The family is never asked about zero, where its gradient may not exist."""
    positive = level > 0
    return xp.where(positive, family.log_mass(xp, xp.where(positive, level / sigma, 1.0), *shapes), 0.0)


def log_interval(xp: Namespace, family: Family, lower: Array, upper: Array, sigma: Array, *shapes: Array) -> Array:
    """``log P(lower < Y <= upper)``. An `upper` of `FAR` leaves the interval open."""
    is_open = upper >= FAR
    above_lower = log_survival(xp, family, lower, sigma, *shapes)
    above_upper = log_survival(xp, family, xp.where(is_open, lower, upper), sigma, *shapes)
    log_share_beyond = xp.where(is_open, _LOG_OF_NOTHING, xp.maximum(above_upper - above_lower, _LOG_OF_NOTHING))
    return above_lower + log1mexp(xp, log_share_beyond)


@cache
def distribution_for(family: Family) -> type[Continuous]:
    """The law of a value given that it passes a level, from that level, ``sigma`` and the shapes.

    Each family gets classes of its own, because compiled densities are told apart by class.
    """
    scalars = ",".join("()" for _ in range(1 + len(family.parameters)))

    class FamilyRV(InversionRV):
        name = family.name
        extended_signature = f"[rng],[size],{scalars}->[rng],()"
        _print_name = (type(family).__name__, f"\\operatorname{{{type(family).__name__}}}")

        @staticmethod
        def invert(u: Array, *params: Array) -> Array:
            level, sigma, *shapes = params
            log_mass = pt.log(u) + log_survival(pt, family, level, sigma, *shapes)
            return sigma * family.at_log_mass(pt, log_mass, *shapes)

    class FamilyDistribution(Continuous):
        rv_type = FamilyRV
        rv_op = FamilyRV.rv_op

        @classmethod
        def dist(cls, *params: Array, **kwargs: Any) -> Array:
            return super().dist(list(params), **kwargs)

        def logp(value: Array, level: Array, sigma: Array, *shapes: Array) -> Array:
            density = family.logpdf(pt, value / sigma, sigma, *shapes)
            return pt.where(value >= level, density - log_survival(pt, family, level, sigma, *shapes), -np.inf)

    # Pickle finds a class by its name in its module.
    for kind in (FamilyRV, FamilyDistribution):
        kind.__name__ = kind.__qualname__ = f"{kind.__name__}_{family.name}"
        kind.__module__ = __name__
        globals()[kind.__name__] = kind
    return FamilyDistribution


def __getattr__(name: str) -> Any:
    """Make a family's classes when a new process unpickles a model."""
    kind, _, family = name.partition("_")
    if kind not in ("FamilyRV", "FamilyDistribution"):
        raise AttributeError(name)
    distribution_for(family_named(family))
    return globals()[name]
