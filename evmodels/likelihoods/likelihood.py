"""A likelihood as a function of one vector, for optimisers."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from evmodels.errors import FitError
from evmodels.families import Distribution
from evmodels.families.parameter import MU, SIGMA
from evmodels.likelihoods.fit_data import SCALING, FitData, Given
from evmodels.likelihoods.observations import Observations
from evmodels.tails.optimum import Optimum, minimise
from evmodels.tails.reduced import FAR, OPEN
from evmodels.terms.design import Design
from evmodels.terms.links import LINKS

Penalty = Callable[[float], tuple[float, float]]
"""A negative log weight on the tail index at the covariates' mean, and its derivative."""

_SPLINE_RIDGE = 4.0
_MAX_WIDENINGS, _WIDENING = 60, 0.2  # of the first guess, in scales


@dataclass(frozen=True)
class Block:
    """One free parameter's part of the vector. Its standard coefficients are ``centre + scale x``."""

    where: slice
    columns: np.ndarray
    centre: np.ndarray
    scale: float
    n_linear: int
    offset: np.ndarray | float


def cost_of(observations: Observations, distribution: Distribution, gradient: np.ndarray) -> float:
    """The negative log likelihood. It is infinite outside the support, and where the likelihood has no bound."""
    cost = -observations.log_likelihood(distribution).sum()
    shapes = zip(distribution.family.shapes, distribution.shapes, strict=True)
    is_regular = all(shape.regular[0] < np.min(x) and np.max(x) < shape.regular[1] for shape, x in shapes)
    return float(cost) if is_regular and np.isfinite(cost) and np.abs(gradient).max() < FAR else np.inf


class Likelihood:
    """The negative log likelihood in coordinates of unit scale, which are zero at the initial estimate.

    The parameters are on the scales of their links, and large is extreme. A spline's coefficients get a mild ridge.
    A scale fit's slopes come last, and its ``mu`` and ``sigma`` are those at the covariates' mean.
    """

    def __init__(self, fit_data: FitData, penalty: Penalty | None = None) -> None:
        self.fit_data = fit_data
        self.penalty = penalty
        self.blocks: dict[str, Block] = {}
        self.size = 0
        guess, matrices = fit_data.guess, fit_data.observations.matrices
        unit = guess.level[SIGMA.name]
        for parameter in (each for each in fit_data.family.parameters if each.name in fit_data.free):
            name, form = parameter.name, fit_data.forms[parameter.name]
            columns, n_linear, offset = np.ones((len(fit_data.observations), 1)), 1, np.zeros(1)
            if isinstance(form, Design):
                columns, n_linear = form.standard(matrices[name])[:, : form.n_additive], form.n_linear
                offset = offset + form.offset(matrices[name]) * (fit_data.sign if parameter == MU else 1)
            slopes = guess.trend if parameter == MU else np.zeros(columns.shape[1] - 1)
            centre = np.r_[LINKS[parameter.link].apply(guess.level[name]) - offset.mean(), slopes]
            self._add(name, columns, centre, unit if parameter == MU else 1.0, n_linear, offset)
        if fit_data.scaling is not None:
            columns = fit_data.scaling.standard(matrices[SCALING])[:, 1:]
            variation = unit / np.hypot(guess.level.get(MU.name, 0.0), unit)
            self._add(SCALING, columns, guess.scaling, variation, len(guess.scaling))
        ridges = [_SPLINE_RIDGE * (np.arange(len(b.centre)) >= b.n_linear) for b in self.blocks.values()]
        self.ridge: np.ndarray = np.concatenate([np.zeros(0), *ridges])

    def _add(
        self,
        name: str,
        columns: np.ndarray,
        centre: np.ndarray,
        scale: float,
        n_linear: int,
        offset: np.ndarray | float = 0.0,
    ) -> None:
        self.blocks[name] = Block(slice(self.size, self.size + len(centre)), columns, centre, scale, n_linear, offset)
        self.size += len(centre)

    def coefficients(self, x: np.ndarray, name: str) -> np.ndarray:
        """One parameter's standard coefficients."""
        block = self.blocks[name]
        return block.centre + block.scale * x[..., block.where]

    def values(self, x: np.ndarray, at_mean: bool = False) -> dict[str, np.ndarray]:
        """The parameters at each row, or at the covariates' mean."""
        values = {}
        for parameter in self.fit_data.family.parameters:
            if (name := parameter.name) in self.blocks:
                coefficients = self.coefficients(x, name)
                predictor = coefficients[0] if at_mean else self.blocks[name].columns @ coefficients
                predictor = predictor if at_mean else predictor + self.blocks[name].offset
                values[name] = LINKS[parameter.link].inverse(np, predictor)
            elif isinstance(self.fit_data.forms[name], Given):
                values[name] = np.asarray(self.fit_data.guess.level[name])
            else:
                values[name] = np.asarray(self.fit_data.forms[name]) * (self.fit_data.sign if parameter == MU else 1)
            if parameter.in_data_units and SCALING in self.blocks and not at_mean:
                values[name] = values[name] * self._multiplier(x)
        return values

    def distribution(self, x: np.ndarray, at_mean: bool = False) -> Distribution:
        """That of the `values`."""
        return Distribution.of(self.fit_data.family, self.values(x, at_mean))

    def _multiplier(self, x: np.ndarray) -> np.ndarray:
        return np.exp(self.blocks[SCALING].columns @ self.coefficients(x, SCALING))

    def scores(self, x: np.ndarray) -> np.ndarray:
        """The gradient of each row's log likelihood, of shape (rows, size)."""
        distribution = self.distribution(x)
        names = [parameter.name for parameter in (MU, SIGMA, *distribution.family.shapes)]
        scores = dict(zip(names, self.fit_data.observations.scores(distribution), strict=True))
        if SCALING in self.blocks:
            scores[SCALING] = distribution.location * scores[MU.name] + scores[SIGMA.name]
            scores[MU.name] = self._multiplier(x) * scores[MU.name]
        return np.hstack([block.columns * (block.scale * scores[name][:, None]) for name, block in self.blocks.items()])

    def __call__(self, x: np.ndarray) -> tuple[float, np.ndarray]:
        """The value and the gradient."""
        gradient = self.ridge * x - self.scores(x).sum(axis=0)
        value = cost_of(self.fit_data.observations, self.distribution(x), gradient) + self.ridge @ x**2 / 2
        index = self.fit_data.family.tail_index
        if self.penalty is not None and index is not None and index.name in self.blocks:
            cost, slope = self.penalty(self.coefficients(x, index.name)[0])
            value += cost
            gradient[self.blocks[index.name].where.start] += slope
        return (float(value), gradient) if np.isfinite(value) else (np.inf, np.zeros(self.size))

    def start(self) -> np.ndarray:
        """The guess, moved towards a shape of zero and a wider scale until the data are inside the support."""
        family, x = self.fit_data.family, np.zeros(self.size)
        shapes = [shape.name for shape in family.shapes if shape.name in self.blocks and shape.link == "identity"]
        with np.errstate(all="ignore"):
            for _ in range(_MAX_WIDENINGS):
                if np.isfinite(self(x)[0]):
                    break
                lower, upper = family.end_points(np, *self.distribution(x, at_mean=True).shapes)
                is_free = bool(shapes) and lower < 0 < upper
                outwards = 0 if is_free else int(upper < OPEN / 2) - int(lower > -OPEN / 2)
                steps = {name: -self.coefficients(x, name)[0] / 2 for name in shapes}
                steps |= {MU.name: _WIDENING * outwards, SIGMA.name: _WIDENING}
                for name, block in self.blocks.items():
                    x[block.where.start] += steps.get(name, 0.0)
        return x

    def maximise(self) -> Optimum:
        """The maximum likelihood estimate, or a `FitError`."""
        return minimise(self, self.start())


def estimate(fit_data: FitData) -> dict[str, float] | None:
    """The maximum likelihood estimate at the covariates' mean, if there is one."""
    if not fit_data.family.of_maxima and (fit_data.observations.lower < 0).any():  # those rows need p_exceed too
        return None
    likelihood = Likelihood(fit_data)
    try:
        return {name: float(value) for name, value in likelihood.values(likelihood.maximise().x, True).items()}
    except FitError:
        return None
