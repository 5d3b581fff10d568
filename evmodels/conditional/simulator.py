"""A conditional extremes fit as a simulator of the other variables, given a large one."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from evmodels import arguments
from evmodels._compat import Result
from evmodels.conditional import bootstrap, equation
from evmodels.conditional.extrapolation import eligible_rows, widened, with_asymptotic_dependence
from evmodels.errors import InputError
from evmodels.prediction.fits import Fit, fits_of
from evmodels.prediction.rows import check_used, designs_of, rows_of
from evmodels.results.covariates import GOLDEN_STEP, spread_rows
from evmodels.results.parameters import Draws
from evmodels.tails import laplace
from evmodels.tails.laplace import Margin
from evmodels.tails.reduced import Array

N_DRAWS = 400
_ROWS_FOR_A_DRAW = 6000
_VALUES_IN_A_BATCH = 400_000


class Conditioned:
    """One fit, at the covariates of its own large rows or at those of `newdata`.

    `peers` are the other fits that get the same `newdata`.

    Attributes
    ----------
    names : list of str
        The variables, the given one first.
    """

    def __init__(self, idata: Result, newdata: Any = None, peers: Sequence[Fit] = ()) -> None:
        self.fit = fits_of(idata)[0]
        self.record = self.fit.record
        if self.record.conditional is None:
            raise InputError(f"This needs a fit of heffernan_tawn_model, not one of the {self.record.model} model.")
        self.conditional = self.record.conditional
        self.names = [self.record.name, *self.conditional.others]
        self.threshold = self.conditional.laplace_threshold
        self.own = self.record.covariates.at_extremes
        self.at_own = newdata is None or not self.record.covariates.names
        designs = designs_of(self.fit)
        rows = rows_of(newdata, designs)
        self.frame = self.own if self.at_own else rows.covariates(designs)
        check_used(newdata, [self.fit, *peers])
        rows.check_range(designs)

    @property
    def margins_vary(self) -> bool:
        """Whether a Laplace value means different levels at different rows of covariates."""
        return any(margin.rules for margin in self.conditional.margins) and len(self.frame) > 1

    def place(self, name: str) -> int:
        """A variable's position."""
        if name not in self.names:
            raise InputError(f"The fit has no variable {name!r}. Choose from {self.names}.")
        return self.names.index(name)

    def start(self, quantile: float | None) -> float:
        """The Laplace value of a quantile of the given variable; by default the fit's threshold."""
        if quantile is None:
            return self.threshold
        if quantile < self.conditional.quantile:
            raise InputError(
                f"quantile={quantile:g} is below the fit's {self.conditional.quantile:g}, which is outside the model. "
                "Raise it, or fit with a lower quantile."
            )
        return float(laplace.from_log_survival(np.log1p(-quantile)))

    def parameters(self, draws: Draws, frame: pd.DataFrame) -> list[np.ndarray]:
        """``alpha``, ``beta``, ``mu`` and ``psi``, in shapes that broadcast to (draws, variables, rows)."""
        parameters = (self.record.parameter(name).at(draws, frame) for name in equation.NAMES)
        return [value if value.ndim == 3 else value[:, None] for value in parameters]

    def residuals(self, draws: Draws) -> np.ndarray:
        """The standardised residuals, of shape (draws, variables, rows)."""
        x, y = self.conditional.given_values, self.conditional.other_values
        return equation.residual(np, y.T, x, *self.parameters(draws, self.own))

    def batches(
        self, n_draws: int, size: int, rng: np.random.Generator, regular: bool = False
    ) -> Iterator["SimulationBatch"]:
        """Batches of `size` simulated rows for each of `n_draws` evenly chosen posterior draws.

        With `regular`, each draw uses every residual as often as its weight says, against evenly
        spread values of the given variable, which makes averages far less noisy.
        """
        all_draws = self._predictive_draws(n_draws)
        n_draws = len(next(iter(all_draws.values())))
        n_values = n_draws * max(size, len(self.conditional.given_values))
        for places in np.array_split(np.arange(n_draws), min(-(-n_values // _VALUES_IN_A_BATCH), n_draws)):
            shape = (len(places), size)
            draws = {name: x[places] for name, x in all_draws.items()}
            residual = self._residual_rows(draws, shape, rng, regular)
            if regular:
                uniform = (np.arange(size) * GOLDEN_STEP + rng.uniform(size=(len(places), 1))) % 1
            else:
                uniform = rng.uniform(size=shape)
            row = rng.integers(max(len(self.frame), 1), size=shape)
            noise = None
            if not self.conditional.plain:
                noise = bootstrap.kernel_noise((len(places), len(self.names) - 1, size), rng)
            yield SimulationBatch(self, draws, residual, noise, row, -np.log1p(-uniform))

    def each_draw(self, function: Callable[["SimulationBatch"], np.ndarray], n_draws: int = N_DRAWS) -> np.ndarray:
        """A `function` of each draw's simulation. A fixed seed makes it a plain function of the result."""
        batches = self.batches(n_draws, _ROWS_FOR_A_DRAW, np.random.default_rng(0), regular=True)
        return np.concatenate([function(batch) for batch in batches])

    def rows_per_year(self, obs_per_year: float | None) -> float:
        """The fit's rows, or storms, in a year."""
        if obs_per_year is not None and self.record.run is not None:
            raise InputError("This fit is of storms, and counts them itself. Leave out obs_per_year here.")
        if obs_per_year is not None:
            return arguments.number("obs_per_year", obs_per_year, 0)
        if self.record.per_year is None:
            raise InputError(
                "The fit does not know how many rows make a year. Pass obs_per_year to heffernan_tawn_model."
            )
        return self.record.per_year

    def _residual_rows(
        self, draws: Draws, shape: tuple[int, int], rng: np.random.Generator, regular: bool
    ) -> np.ndarray:
        n_draws, size = shape
        n = len(self.conditional.given_values)
        if self.conditional.plain and regular:
            return (np.arange(size) + rng.integers(n, size=(n_draws, 1))) % n
        if self.conditional.plain:
            return rng.integers(n, size=shape)
        positions = (np.arange(size) + rng.uniform(size=(n_draws, 1))) / size if regular else rng.uniform(size=shape)
        return bootstrap.bootstrap_rows(eligible_rows(draws, self.conditional), positions, rng)

    def _predictive_draws(self, n_draws: int) -> Draws:
        """Some evenly chosen posterior draws, with the doubt about the extrapolation added."""
        chosen = spread_rows(len(self.fit))[:n_draws]
        draws = {name: x[chosen] for name, x in self.fit.draws.items()}
        if (weights := self.conditional.asymptotic_weights) is None:
            return draws
        return with_asymptotic_dependence(widened(draws, self.fit.draws, self.conditional), weights)


@dataclass(frozen=True)
class SimulationBatch:
    """The random choices of a simulation, each of shape (draws, size).

    They are the row whose residuals are used, whole, so that the variables keep their
    dependence; the noise that smooths them, for each variable; the row of covariates; and how
    far the given variable lies above its start.
    """

    source: Conditioned
    draws: Draws
    residual: np.ndarray
    noise: np.ndarray | None
    row: np.ndarray
    excess: np.ndarray

    @cached_property
    def _residuals(self) -> np.ndarray:
        observed = self.source.residuals(self.draws)
        chosen = np.take_along_axis(observed, self.residual[:, None], -1)
        return chosen if self.noise is None else bootstrap.smoothed(chosen, observed, self.noise)

    def _at_rows(self, value: Array) -> Array:
        if np.ndim(value) == 0 or value.shape[-1] == 1:
            return value
        return (
            value[self.row]
            if value.ndim == 1
            else np.take_along_axis(value, self.row if value.ndim == 2 else self.row[:, None], -1)
        )

    def laplace(self, start: Any) -> np.ndarray:
        """All the variables on the Laplace scale, of shape (draws, variables, size)."""
        x = (start + self.excess)[:, None]
        source = self.source
        parameters = map(self._at_rows, source.parameters(self.draws, source.frame))
        others = equation.value(np, self._residuals, x, *parameters)
        return np.concatenate([x, others], axis=1)

    def _margin(self, place: int) -> Margin | None:
        source = self.source
        if not source.conditional.margins:
            return None
        margin = source.conditional.margins[place]
        tail = [
            source.record.parameter(margin.prefix + name).at(self.draws, source.frame)
            for name in ("sigma", "xi", "p_exceed")
        ]
        return Margin(margin.body, *map(self._at_rows, [*margin.threshold_and_spread(source.frame), *tail]))

    def in_units(self, place: int, values: np.ndarray) -> np.ndarray:
        """One variable's Laplace values in the user's units, through each draw's own tail."""
        margin = self._margin(place)
        return values if margin is None else margin.from_laplace(values)

    def level(self, place: int, level: float) -> np.ndarray:
        """A level in the user's units on the Laplace scale, of shape (draws, size)."""
        margin = self._margin(place)
        # Beyond an end point nothing passes; a finite stand-in keeps the arithmetic clean.
        return np.broadcast_to(
            level if margin is None else np.minimum(margin.to_laplace(level), 700), self.excess.shape
        )
