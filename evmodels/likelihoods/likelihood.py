"""A likelihood as a function of one vector, for optimisers."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from evmodels.errors import FitError
from evmodels.likelihoods.fit_data import SCALING, FitData
from evmodels.tails.initial_values import InitialValues
from evmodels.tails.optimum import Optimum, minimise
from evmodels.terms.design import Design

NAMES = ("mu", "sigma", "xi")
Penalty = Callable[[float], tuple[float, float]]
"""A negative log weight on the shape at the covariates' mean, and its derivative."""


@dataclass(frozen=True)
class Block:
    """One free parameter's part of the vector. Its standard coefficients are ``centre + scale x``."""

    where: slice
    columns: np.ndarray
    centre: np.ndarray
    scale: float
    n_linear: int


class Likelihood:
    """The negative log likelihood in coordinates of unit scale, which are zero at the initial estimate.

    The parameters are ``(mu, log sigma, xi)`` on the scale where large is extreme. A spline's
    coefficients get a mild ridge. A scale fit's slopes come last, and its ``mu`` and ``sigma`` are
    those at the covariates' mean.
    """

    def __init__(self, fit_data: FitData, penalty: Penalty | None = None) -> None:
        self.fit_data = fit_data
        self.penalty = penalty
        self.blocks: dict[str, Block] = {}
        guess = fit_data.guess
        self.size = 0
        levels = {"mu": guess.level.mu, "sigma": np.log(guess.level.sigma), "xi": guess.level.xi}
        for name in (name for name in NAMES if name in fit_data.free):
            form = fit_data.forms[name]
            columns = np.ones((len(fit_data.points.values), 1))
            n_linear = 1
            if isinstance(form, Design):
                columns = form.standard(fit_data.matrices[name])[:, : form.n_additive]
                n_linear = form.n_linear
            centre = np.r_[levels[name], guess.trend if name == "mu" else np.zeros(columns.shape[1] - 1)]
            where = slice(self.size, self.size + len(centre))
            self.blocks[name] = Block(where, columns, centre, guess.level.sigma if name == "mu" else 1.0, n_linear)
            self.size += len(centre)
        if fit_data.scaling is not None:
            columns = fit_data.scaling.standard(fit_data.matrices[SCALING])[:, 1:]
            where = slice(self.size, self.size + len(guess.scaling))
            variation = guess.level.sigma / np.hypot(guess.level.mu, guess.level.sigma)
            self.blocks[SCALING] = Block(where, columns, guess.scaling, variation, len(guess.scaling))
            self.size = where.stop
        self.ridge = np.concatenate(
            [4.0 * (np.arange(len(b.centre)) >= b.n_linear) for b in self.blocks.values()] or [np.zeros(0)]
        )

    def coefficients(self, x: np.ndarray, name: str) -> np.ndarray:
        """One parameter's standard coefficients."""
        block = self.blocks[name]
        return block.centre + block.scale * x[..., block.where]

    def parameters(self, x: np.ndarray, at_mean: bool = False) -> list[np.ndarray]:
        """``mu``, ``sigma`` and ``xi`` at each row, or at the covariates' mean."""
        values = []
        for name in NAMES:
            if name in self.blocks:
                coefficients = self.coefficients(x, name)
                value = coefficients[0] if at_mean else self.blocks[name].columns @ coefficients
                values.append(np.exp(value) if name == "sigma" else value)
            else:
                values.append(np.asarray(self.fit_data.forms[name]) * (self.fit_data.sign if name == "mu" else 1))
        if at_mean or SCALING not in self.blocks:
            return values
        mu, sigma, xi = values
        multiplier = self._multiplier(x)
        return [mu * multiplier, sigma * multiplier, xi]

    def _multiplier(self, x: np.ndarray) -> np.ndarray:
        return np.exp(self.blocks[SCALING].columns @ self.coefficients(x, SCALING))

    def scores(self, x: np.ndarray) -> np.ndarray:
        """The gradient of each row's log likelihood, of shape (rows, size)."""
        mu, sigma, xi = self.parameters(x)
        scores = dict(zip(NAMES, self.fit_data.points.scores(mu, sigma, xi), strict=True))
        if SCALING in self.blocks:
            scores[SCALING] = mu * scores["mu"] + scores["sigma"]
            scores["mu"] = self._multiplier(x) * scores["mu"]
        return np.hstack([block.columns * (block.scale * scores[name][:, None]) for name, block in self.blocks.items()])

    def __call__(self, x: np.ndarray) -> tuple[float, np.ndarray]:
        """The value and the gradient. The likelihood is unbounded for ``xi < -1``, so that is out of bounds."""
        parameters = self.parameters(x)
        value = -self.fit_data.points.loglik(*parameters).sum() + self.ridge @ x**2 / 2
        gradient = self.ridge * x - self.scores(x).sum(axis=0)
        if self.penalty is not None and "xi" in self.blocks:
            cost, slope = self.penalty(self.coefficients(x, "xi")[0])
            value += cost
            gradient[self.blocks["xi"].where.start] += slope
        if not (np.isfinite(value) and np.abs(gradient).max() < 1e100) or np.min(parameters[2]) <= -1:
            return np.inf, np.zeros(self.size)
        return float(value), gradient

    def start(self) -> np.ndarray:
        """The guess, moved towards a Gumbel tail and a wider scale until the data are inside the support."""
        x = np.zeros(self.size)
        with np.errstate(all="ignore"):
            for _ in range(60):
                if np.isfinite(self(x)[0]):
                    break
                for name, block in self.blocks.items():
                    level = self.coefficients(x, name)[0]
                    xi = np.mean(self.parameters(x)[2])
                    x[block.where.start] += {
                        "xi": -level / 2,
                        "sigma": 0.2,
                        SCALING: 0.0,
                        "mu": -0.2 * np.sign(xi) * ("xi" not in self.blocks),
                    }[name]
        return x

    def maximise(self) -> Optimum:
        """The maximum likelihood estimate, or a `FitError`."""
        return minimise(self, self.start())


def estimate(fit_data: FitData) -> tuple[InitialValues, bool]:
    """The maximum likelihood estimate at the covariates' mean, or else the guess; and which it is."""
    if fit_data.intervals is None:
        likelihood = Likelihood(fit_data)
        try:
            return InitialValues(*map(float, likelihood.parameters(likelihood.maximise().x, at_mean=True))), True
        except FitError:
            pass
    return fit_data.guess.level, False
