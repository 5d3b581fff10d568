"""How each parameter of a fit is found from the draws, at any covariates."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from evmodels.errors import InputError
from evmodels.results.keef_bounds import Interval, KeefBounds
from evmodels.tails.durations import log_multiplier
from evmodels.terms.design import Design
from evmodels.terms.durations import DurationDesign
from evmodels.terms.links import LINKS

Draws = dict[str, np.ndarray]
"""Each variable's draws along the first axis, with the chains laid end to end."""


@dataclass(frozen=True)
class Fixed:
    """A parameter that was held at one number, or at one for each site."""

    value: float | list[float]

    def at(self, draws: Draws, covariates: pd.DataFrame) -> np.ndarray:
        """The value for each draw, with a last axis of length one in place of the rows."""
        return self.at_matrix(draws, None)

    def at_matrix(self, draws: Draws, matrix: np.ndarray | None) -> np.ndarray:
        """`at`, where a design matrix stands for the covariates."""
        n_draws = len(next(iter(draws.values())))
        value = np.asarray(self.value, dtype=float)[..., None]
        return np.full((n_draws, *value.shape), value)


@dataclass(frozen=True)
class Sampled:
    """A parameter that is one variable of the posterior."""

    variable: str

    def at(self, draws: Draws, covariates: pd.DataFrame) -> np.ndarray:
        """The variable's draws, with a last axis of length one in place of the rows."""
        return self.at_matrix(draws, None)

    def at_matrix(self, draws: Draws, matrix: np.ndarray | None) -> np.ndarray:
        """`at`, where a design matrix stands for the covariates."""
        if self.variable not in draws:
            raise InputError(
                f"The posterior lacks {self.variable!r}, which predictions need. Sample again, and keep it."
            )
        return draws[self.variable][..., None]


@dataclass(frozen=True)
class Regression:
    """A parameter that follows a formula through a link. The names of its variables begin with `stem`."""

    design: Design
    link: str
    stem: str

    @property
    def variables(self) -> tuple[str, str, str]:
        """The linear coefficients, the splines' weights and the network's. A model has those that it needs."""
        return f"{self.stem}_coef", f"{self.stem}_smooth", f"{self.stem}_network"

    @property
    def is_flexible(self) -> bool:
        """Whether the formula holds a spline or a network."""
        return bool(self.design.smooths or self.design.network)

    def at(self, draws: Draws, covariates: pd.DataFrame) -> np.ndarray:
        """Draws along the first axis, and the rows of the covariates along the last."""
        return self.at_matrix(draws, self.matrix(covariates))

    def matrix(self, covariates: pd.DataFrame) -> np.ndarray:
        """What `at_matrix` takes in place of these covariates."""
        return self.design.matrix(covariates)

    def predictor(self, draws: Draws, matrix: np.ndarray | None) -> np.ndarray:
        """The formula's value, on the link scale."""
        weights = [draws.get(variable) for variable in self.variables]
        return self.design.predictor(np, matrix, *weights)

    def at_matrix(self, draws: Draws, matrix: np.ndarray | None) -> np.ndarray:
        """`at`, where the design's matrix stands for the covariates."""
        return LINKS[self.link].inverse(np, self.predictor(draws, matrix))


@dataclass(frozen=True)
class Scaled(Regression):
    """A parameter that is a `base` value times a multiplier of the covariates, which other parameters can share.

    The multiplier is ``exp(coef . (x - mean x))``, with the design's columns after the intercept as ``x``. So `base`
    is the value at the covariates' mean. Another kind of multiplier overrides `multiplier`, and gets a saved name.
    """

    base: Fixed | Sampled

    def multiplier(self, draws: Draws, matrix: np.ndarray) -> np.ndarray:
        """Draws along the first axis, and the matrix's rows along the last."""
        return np.exp(draws[f"{self.stem}_coef"] @ (matrix[:, 1:] - self.design.column_means).T)

    def at_matrix(self, draws: Draws, matrix: np.ndarray | None) -> np.ndarray:
        """`at`, where the design's matrix stands for the covariates."""
        return self.base.at_matrix(draws, None) * self.multiplier(draws, np.asarray(matrix))


@dataclass(frozen=True)
class ScaledByDuration(Scaled):
    """A parameter of rain's intensity, which is `base` at a duration of `reference` hours."""

    design: DurationDesign
    exponent: Fixed | Sampled
    offset: Fixed | Sampled
    reference: float

    @classmethod
    def of(
        cls,
        base: Fixed | Sampled,
        exponent: Fixed | Sampled,
        offset: Fixed | Sampled,
        reference: float,
        fitted: tuple[float, float],
    ) -> "ScaledByDuration":
        """`fitted` holds the hours of the shortest and the longest duration."""
        return cls(DurationDesign.between(*fitted), "log", "duration", base, exponent, offset, reference)

    def multiplier(self, draws: Draws, matrix: np.ndarray) -> np.ndarray:
        """Draws along the first axis, and the matrix's rows along the last."""
        exponent, offset = (value.at_matrix(draws, None) for value in (self.exponent, self.offset))
        return np.exp(log_multiplier(np, matrix[:, 0], self.reference, exponent, offset))


@dataclass(frozen=True)
class ConstrainedBeta(Regression):
    """The ``beta`` of a conditional extremes fit, held within the range that the Keef constraints leave it."""

    bounds: KeefBounds

    def at_matrix(self, draws: Draws, matrix: np.ndarray | None) -> np.ndarray:
        """`at`, where the design's matrix stands for the covariates."""
        return self.bounds.held_beta(np, self.predictor(draws, matrix))


@dataclass(frozen=True)
class ConstrainedAlpha(Regression):
    """The ``alpha`` of a conditional extremes fit, held within its Keef interval at the same covariates' `beta`."""

    bounds: KeefBounds
    beta: Sampled | ConstrainedBeta

    def matrix(self, covariates: pd.DataFrame) -> np.ndarray:
        """The columns of this design, and then those of `beta`'s."""
        own = self.design.matrix(covariates)
        return own if isinstance(self.beta, Sampled) else np.hstack([own, self.beta.matrix(covariates)])

    def predictor_and_interval(self, draws: Draws, matrix: np.ndarray | None) -> tuple[np.ndarray, Interval]:
        """The formula's value, and the interval into which it is bent."""
        network = self.design.network
        n_own = self.design.n_additive + (0 if network is None else len(network.inputs))
        own, of_beta = np.hsplit(np.asarray(matrix), [n_own])
        return self.predictor(draws, own), self.bounds.alpha(np, self.beta.at_matrix(draws, of_beta))

    def at_matrix(self, draws: Draws, matrix: np.ndarray | None) -> np.ndarray:
        """`at`, where the result of `matrix` stands for the covariates."""
        predictor, interval = self.predictor_and_interval(draws, matrix)
        return interval.hold(np, predictor)


ParameterValue = Fixed | Sampled | Regression


@dataclass(frozen=True)
class Bound:
    """The bounds that a prior puts on a variable, so that a posterior piled on one is noticed.

    Attributes
    ----------
    to_level : tuple of float or None
        For a formula's coefficients: the weights that give the parameter at the covariates' mean.
    """

    variable: str
    lower: float
    upper: float
    to_level: tuple[float, ...] | None = None

    @classmethod
    def of(cls, variable: str, prior: Any, is_positive: bool = False) -> "Bound":
        """Those of a prior. Every positive parameter has the bound zero, which no prior chose."""
        return cls(variable, -np.inf if is_positive and prior.lower == 0 else prior.lower, prior.upper)

    def bounded_draws(self, draws: Draws) -> np.ndarray:
        """The draws of what is bounded."""
        values = draws[self.variable]
        return values if self.to_level is None else values @ np.array(self.to_level)
