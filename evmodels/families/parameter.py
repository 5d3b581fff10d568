"""What is known of a parameter before any data."""

import math
from dataclasses import dataclass

import numpy as np

from evmodels.tails.reduced import Array

_TAIL_INDEX_SD = 0.2  # about that of the weakly informative prior
_MARGIN = 1e-3


@dataclass(frozen=True)
class PriorFormula:
    """One parameter's prior as plain values: a named density, its constants and its support."""

    density: str
    constants: tuple[float, ...]
    lower: float
    upper: float


@dataclass(frozen=True)
class Parameter:
    """A parameter of a family.

    Attributes
    ----------
    link : str
        The scale on which a formula acts: a key of `evmodels.terms.links.LINKS`.
    in_data_units : bool
        Whether it has the units of the data, as a location or a scale does.
    prior : PriorFormula or None
        The default prior of a shape, which must be proper. A shape without one is the tail index, of which the named
        priors speak.
    regular : pair of float
        Beyond these values the likelihood has no bound.
    """

    name: str
    link: str = "identity"
    in_data_units: bool = False
    prior: PriorFormula | None = None
    regular: tuple[float, float] = (-math.inf, math.inf)

    @property
    def stem(self) -> str:
        """How the names of a formula's variables begin, as ``log_sigma`` in ``log_sigma_coef``."""
        return self.name if self.link == "identity" else f"{self.link}_{self.name}"

    def at_deviate(self, deviate: Array) -> Array:
        """The value of a shape so many standard deviations from its prior's centre, kept in its regular range."""
        centre, sd = (0.0, _TAIL_INDEX_SD) if self.prior is None else self.prior.constants
        value = np.exp(centre + sd * deviate) if self.link == "log" else centre + sd * deviate
        return np.clip(value, self.regular[0] + _MARGIN, self.regular[1] - _MARGIN)


def log_normal(median: float, log_sd: float) -> PriorFormula:
    """A prior for a positive shape."""
    return PriorFormula("LogNormal", (math.log(median), log_sd), 0.0, math.inf)


MU = Parameter("mu", in_data_units=True)
SIGMA = Parameter("sigma", "log", in_data_units=True)
XI = Parameter("xi", regular=(-1.0, math.inf))
P_EXCEED = Parameter("p_exceed", "logit")
RATE = Parameter("rate", "log")
RATE_CV = Parameter("rate_cv", "log")
P_ZERO = Parameter("p_zero", "logit")
