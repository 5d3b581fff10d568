"""The yearly number of claims above any level, in each draw."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from evmodels.errors import InputError
from evmodels.prediction.fits import Fit, mixed_draws
from evmodels.prediction.predictor import Predictor
from evmodels.results.record import FitRecord


def count_every_claim(predictor: Predictor) -> None:
    """Refuse a fit that hides claims. An extremal index makes a cluster count once, but each of its members is paid."""
    if predictor.record.threshold is None and predictor.record.required_tail().family.of_maxima:
        raise InputError("Every claim is paid, and block maxima hide all but one. Fit the claims by gp_model.")

    def without_theta(fit: Fit) -> Fit:
        parameters = {name: value for name, value in fit.record.parameters.items() if name != "theta"}
        return replace(fit, record=replace(fit.record, parameters=parameters))

    if "theta" in predictor.record.parameters:
        predictor.tails = [predictor.tail_of(without_theta(fit)) for fit in predictor.fits]
    predictor.check_marks()


def least_level_with_data(record: FitRecord) -> float:
    """Over several thresholds, a result keeps the values beyond the least extreme one. Otherwise this is infinite."""
    extremes = record.extremes
    if record.candidates is None or record.covariates.names or extremes is None or extremes.thresholds is None:
        return np.inf
    tail = record.required_tail()
    return float((tail.sign * extremes.thresholds).max() + tail.floor_offset)


def kaplan_meier(record: FitRecord) -> tuple[np.ndarray, np.ndarray]:
    """The sorted extremes, and the share that survives before the first and after each."""
    extremes = record.required_extremes()
    values = record.required_tail().sign * extremes.values
    has_caps = record.series is not None and record.series.capped and extremes.censored is not None
    is_capped = np.asarray(extremes.censored) if has_caps else np.zeros(len(values), bool)
    order = np.lexsort((is_capped, values))
    at_risk = np.arange(len(values), 0, -1)
    return values[order], np.r_[1, np.cumprod(1 - ~is_capped[order] / at_risk)]


@dataclass(frozen=True)
class Claims:
    """Those of one `row` of a predictor. Below a draw's own threshold, the data fill in if the result holds any."""

    predictor: Predictor
    row: int

    def __post_init__(self) -> None:
        if "theta" in self.predictor.record.parameters:
            raise InputError("A year's total depends on how the values cluster. Add up each event's, and fit those.")
        if any(tail.n_years > 1 for tail in self.predictor.tails):
            raise InputError("A year's total needs the covariates that differ between years. Give them in newdata.")

    @cached_property
    def _source(self) -> np.ndarray:
        """The fit that each draw comes from, and its place there."""
        pairs = mixed_draws(self.predictor.fits, lambda place, index: np.column_stack([0 * index + place, index]))
        return pairs.reshape(-1, 2)

    def __len__(self) -> int:
        return len(self._source)

    @cached_property
    def floors(self) -> np.ndarray:
        """Each draw's threshold."""
        return self.predictor.draws(lambda tail: tail.floor)[..., self.row].ravel()

    @cached_property
    def start(self) -> float:
        """The least level above which every draw knows the claims."""
        return float(min(least_level_with_data(self.predictor.record), self.floors.max()))

    @cached_property
    def excess_variance(self) -> np.ndarray:
        """See `Tail.excess_variance`."""
        return self.predictor.draws(lambda tail: tail.excess_variance)[..., self.row].ravel()

    @cached_property
    def _empirical(self) -> tuple[np.ndarray, np.ndarray]:
        return kaplan_meier(self.predictor.record)

    def above(self, levels: np.ndarray, draws: np.ndarray) -> np.ndarray:
        """The expected number in a year. `levels` has a row for each of the `draws`."""
        floors, (fit, place) = self.floors[draws, None], self._source[draws].T
        modelled, expected = np.maximum(levels, floors), np.empty(levels.shape)
        for each in np.unique(fit):
            tail = self.predictor.tails[each].take(place[fit == each], slice(self.row, self.row + 1))
            expected[fit == each] = tail.expected(modelled[fit == each])
        if self.start >= floors.max():
            return expected
        values, heights = self._empirical
        shares = [heights[np.searchsorted(values, x, side="right")] for x in (np.minimum(levels, floors), floors)]
        return expected * shares[0] / shares[1]

    def chance_of_any(self, expected: np.ndarray, draws: np.ndarray) -> np.ndarray:
        """That a year has a claim above a level, from the number `expected`."""
        return -np.expm1(log_generating(-expected, self.excess_variance[draws, None]))

    def largest(self, chance: float) -> np.ndarray:
        """The level that a year's largest claim passes with this chance; zero if so many years have no claim."""
        hazard, draws = -np.log1p(-chance), np.arange(len(self))
        levels = self.predictor.draws(lambda tail: tail.at_hazard(hazard))[..., self.row].ravel()
        if self.start < self.floors.max() and (short := np.flatnonzero(levels < self.floors)).size:
            values, heights = self._empirical
            spread = self.excess_variance[short]
            needed = np.where(spread == 0, hazard, np.expm1(spread * hazard) / np.where(spread == 0, 1, spread))
            share = needed / self.above(np.full((len(short), 1), self.start), short)[:, 0]
            levels[short] = values[np.minimum(np.searchsorted(-heights[1:], -share), len(values) - 1)]
        has_any = self.chance_of_any(self.above(np.full((len(self), 1), self.start), draws), draws)[:, 0]
        return np.where(has_any > chance, np.maximum(levels, self.start), 0.0)


def log_generating(poisson: np.ndarray, excess_variance: np.ndarray) -> np.ndarray:
    """The log of a count's generating function, from that of a Poisson count with the same mean."""
    if not excess_variance.any():
        return poisson
    spread = np.where(excess_variance == 0, 1e-12, excess_variance)
    return -np.log1p(-spread * poisson) / spread
