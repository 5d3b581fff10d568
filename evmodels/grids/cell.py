"""The fit of one cell of a grid, as a row of numbers."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import pymc as pm

from evmodels.analysis.plan import Blocks, annual_extremes
from evmodels.checks.assumptions import CHECKS, OF_ONE_SERIES, verdicts_of
from evmodels.errors import InputError, TooFewValuesError, collected, warn
from evmodels.families import GEV, GP, Family
from evmodels.families.parameter import P_EXCEED
from evmodels.inference.compiling import graph_work
from evmodels.inference.diagnostics import diagnose_draws
from evmodels.inference.nuts import run_nuts
from evmodels.models.gp import gp_model
from evmodels.models.maxima import maxima_model
from evmodels.prediction.fits import Fit
from evmodels.prediction.intervals import interval_ends
from evmodels.prediction.levels import each_draw
from evmodels.prediction.predictor import Predictor
from evmodels.records import split_season
from evmodels.records.clusters import Run
from evmodels.records.extremes import Extremes
from evmodels.records.record import Record, record_of
from evmodels.records.storms import storms_of
from evmodels.report.findings import PriorArgument
from evmodels.results.blueprint import Blueprint

STATUSES = ("pending", "ok", "doubtful", "empty", "too few values", "constant", "refused", "failed")
LEVELS = ("return_level", "lower", "upper")
FAILED_CHECKS = "failed_checks"
CHECK_MASKS = {name: 1 << place for place, name in enumerate(list(CHECKS)[: len(OF_ONE_SERIES)])}
_FEWEST = 3
# A value that lies this many times the range of all the others beyond them is hardly a measurement. Even with
# xi = 1, only about one record in this many has such a maximum.
_STRAY_RANGES = 100
_SPLIT_SEASON = (
    f"{split_season.START_OF_MESSAGE} at some cells, which biases their levels. Their status is 'doubtful'. Pass a "
    "start_month in the quiet season; ev.block_maxima of one such cell names it."
)


@dataclass(frozen=True)
class Recipe:
    """How to fit every cell. See `fit_grid` for the fields.

    A store compares every field. Give a new one a default, so that the stores made before it still resume.
    """

    index: pd.Index
    model: str
    periods: tuple[float, ...]
    trend: bool
    quantile: float
    run: Run | None
    obs_per_year: float | None
    start_month: int
    min_coverage: float
    prior: PriorArgument
    minima: bool
    prob: float
    draws: int
    chains: int
    last_year: float
    resolution: float | str | None = "auto"
    years: float | None = None
    tune: int | None = None
    target_accept: float | None = None
    checks: bool = True
    family: Family = GEV

    @property
    def parameters(self) -> tuple[str, ...]:
        """The parameters that a prior may name."""
        own = self.family.parameters if self.model == "gev" else (*GP.parameters, P_EXCEED)
        return tuple(each.name for each in own)

    @property
    def trend_name(self) -> str:
        """Of the yearly change in the parameter that a trend moves, on the scale of its link."""
        return f"{self.family.level_parameter.stem}_trend"

    @property
    def scalars(self) -> tuple[str, ...]:
        """The names of a row's numbers after its levels."""
        return (*self._medians, "r_hat", "ess", "divergences", FAILED_CHECKS, "status")

    @property
    def _medians(self) -> tuple[str, ...]:
        """The quantities whose posterior medians a row holds."""
        if self.model == "gp":
            return ("threshold", P_EXCEED.name, *(each.name for each in GP.parameters))
        moved, *others = self.parameters
        return (moved, self.trend_name, *others) if self.trend else self.parameters

    @property
    def width(self) -> int:
        """The length of a row."""
        return len(LEVELS) * len(self.periods) + len(self.scalars)

    def build(self, values: np.ndarray, threshold: float) -> pm.Model:
        """One cell's model."""
        record = record_of(pd.Series(values, self.index), guess_years=self.model == "gev")
        record = record.at_rate(self.obs_per_year, self.years)
        return self._gp_model(record, threshold) if self.model == "gp" else self._maxima_model(record)

    def _gp_model(self, record: Record, threshold: float) -> pm.Model:
        """A threshold of NaN stands for the cell's own quantile."""
        sign, years = -1 if self.minima else 1, record.years()
        if years is None:
            raise InputError("The series have no dates, so the GP needs their rate. Pass obs_per_year=.")
        if np.isnan(threshold):
            threshold = sign * np.quantile(sign * record.values, self.quantile)
        peaks = storms_of(record, sign, years, threshold, self.run).peaks
        return gp_model(peaks or record, threshold, resolution=self.resolution, prior=self.prior, minima=self.minima)

    def _maxima_model(self, record: Record) -> pm.Model:
        blocks = Blocks(self.start_month, self.min_coverage, self.minima, self.resolution)
        maxima = annual_extremes(record, record, blocks)
        covariates = None
        if record.timeline is None:  # without dates, the labels stand for the years
            covariates = {"year": np.asarray(maxima.blocks if isinstance(maxima, Extremes) else self.index)}
        formulas: dict[str, Any] = {self.family.level_parameter.name: "year" if self.trend else "1"}
        return maxima_model(
            maxima, family=self.family, data=covariates, prior=self.prior, minima=self.minima, **formulas
        )

    def fit(self, values: np.ndarray, threshold: float, seed: int, cores: int | None) -> np.ndarray:
        """The row. A cell that cannot be fitted has NaN for all but its status."""
        row = np.full(self.width, np.nan)
        status = _unfit_status(values)
        if status is None:
            status, row[:-1] = self._attempt(values, threshold, seed, cores)
        row[-1] = STATUSES.index(status)
        return row

    def _attempt(
        self, values: np.ndarray, threshold: float, seed: int, cores: int | None
    ) -> tuple[str, np.ndarray | float]:
        """A cell's status and its numbers, of which the last is its failed checks."""
        try:
            with collected() as doubts:
                numbers = self._numbers(values, threshold, seed, cores)
        except TooFewValuesError:
            return "too few values", np.nan
        except InputError:
            return "refused", np.nan
        except MemoryError:
            raise  # no fault of the cell's, so a store must not record it as finished
        except Exception:  # wild values can break any library on the way, and must cost this cell alone
            return "failed", np.nan
        if any(doubt.startswith(split_season.START_OF_MESSAGE) for doubt in doubts):
            warn(_SPLIT_SEASON)  # a status cannot say why, and one option may mend every cell
        if doubts or _has_stray_value(values) or not np.isfinite(numbers[:-1]).all():
            return "doubtful", numbers
        return "ok", numbers

    def _numbers(self, values: np.ndarray, threshold: float, seed: int, cores: int | None) -> np.ndarray:
        with graph_work():
            model = self.build(values, threshold)
        run = run_nuts(
            model,
            random_seed=seed,
            draws=self.draws,
            tune=self.tune,
            target_accept=self.target_accept,
            chains=self.chains,
            cores=cores,
        )
        fit = Fit(Blueprint.required(model).record, run.flat, 1.0, self.chains)
        divergences, target_accept = int(run.statistics["diverging"].sum()), run.settings["target_accept"]
        diagnosis = diagnose_draws(fit.record, [fit.draws], np.ones(1), self.chains, divergences, target_accept)
        diagnosis.warn()
        predictor = Predictor(fit, {"year": [self.last_year]} if self.trend else None)
        levels = np.column_stack([predictor.levels(each_draw(n, "annual"), "The level").ravel() for n in self.periods])
        draws: dict[str, Any] = {"threshold": fit.record.level, **fit.draws}
        if self.trend:
            moved = self.family.level_parameter
            draws[moved.name] = fit.record.parameter(moved.name).at(fit.draws, pd.DataFrame({"year": [self.last_year]}))
            draws[self.trend_name] = fit.draws[f"{moved.stem}_coef"][:, 1]
        medians = [np.median(draws[name]) for name in self._medians]
        ends = interval_ends(levels, self.prob, "quantile").ravel()
        convergence = [diagnosis.r_hat, diagnosis.ess, diagnosis.divergences]
        return np.r_[np.median(levels, axis=0), ends, medians, convergence, self._failed_checks(fit)]

    def _failed_checks(self, fit: Fit) -> float:
        """The sum of the masks of the checks that fail, or NaN if none was asked for."""
        if not self.checks:
            return np.nan
        verdicts = verdicts_of(fit, self.periods)
        return sum(CHECK_MASKS[name] for name, verdict in verdicts.items() if verdict.passed is False)


def _unfit_status(values: np.ndarray) -> str | None:
    """The status of a series that is not worth trying."""
    valid = values[~np.isnan(values)]
    if not len(valid):
        return "empty"
    if len(valid) < _FEWEST:
        return "too few values"
    return "constant" if valid.min() == valid.max() else None


def _has_stray_value(values: np.ndarray) -> bool:
    """Whether the least or the greatest value looks like a fill value. Nobody looks at each cell of a grid."""
    distinct = np.unique(values[~np.isnan(values)])
    if len(distinct) <= _FEWEST:
        return False
    widest_gap = max(distinct[1] - distinct[0], distinct[-1] - distinct[-2])
    return bool(widest_gap > _STRAY_RANGES * (distinct[-2] - distinct[1]))
