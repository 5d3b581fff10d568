"""A score for thresholds: how well each fit predicts the number of values between the candidates.

The candidates cut the line into bins. Above its own threshold a fit gives each bin the GP's
probability. Below it, the bins share the rest as the data do. So every fit predicts the same
counts, and a low threshold is judged on all that it claims to describe, not on the top values alone.

The constants were chosen on the five cases of Murphy, Tawn and Varty (2024), and on lognormal, beta
and Student samples. ``benchmarks/threshold_accuracy.py`` reports on fresh samples and other distributions.
"""

from typing import NamedTuple

import numpy as np

from evmodels.results.parameters import Draws
from evmodels.tails import gp
from evmodels.tails.gp_estimates import gp_estimates
from evmodels.thresholds.candidates import MOST_EXCEEDANCES, ladder_of, tidied
from evmodels.thresholds.scores import importance_weights

TEMPERING = 5.0
"""The scores are divided by this. A bias too small to show in the counts can still matter far beyond them."""

_N_CANDIDATES = 12
_TOP_EXCEEDANCES = 30
_SPACING_POWER = 0.25  # the candidates are even in this power of their exceedances, between even and logarithmic
_PRIOR_COUNT = 0.5  # Jeffreys' prior on the shares of the bins below a threshold
_HOPELESS = 10 * TEMPERING  # a score this far behind the best has a weight under 1 in 20,000
_LEAST_PROBABILITY = 1e-300


class Bins(NamedTuple):
    """Rising `edges`, and the `counts` below the first, between each pair and above the last. Large is extreme."""

    edges: np.ndarray
    counts: np.ndarray

    @classmethod
    def of(cls, edges: np.ndarray, values: np.ndarray, n_observations: int) -> "Bins":
        """Observations that are not among the values lie below all the edges."""
        above = (values > edges[:, None]).sum(axis=1)
        return cls(edges, -np.diff(np.r_[n_observations, above, 0]))

    def from_threshold(self, place: int) -> np.ndarray:
        """The count at or below an edge, and then that of each bin above it."""
        return np.r_[self.counts[: place + 1].sum(), self.counts[place + 1 :]]

    def probabilities(self, place: int, sigma: np.ndarray, xi: np.ndarray, p_exceed: np.ndarray) -> np.ndarray:
        """Those of `from_threshold` under a binomial-GP model, with a column for each draw."""
        gaps = self.edges[place:, None] - self.edges[place]
        survival = p_exceed * np.exp(gp.logsf(np, gaps / sigma, xi))
        return np.maximum(-np.diff(survival, axis=0, prepend=1.0, append=0.0), _LEAST_PROBABILITY)

    def score_below(self, place: int) -> float:
        """The leave-one-out log probability of the bins of the values below an edge, given that they are below it."""
        counts = self.counts[: place + 1]
        others = counts[counts > 0] - 1
        return float((others + 1) @ np.log((others + _PRIOR_COUNT) / (counts.sum() - 1 + _PRIOR_COUNT * len(counts))))


def score(bins: Bins, place: int, draws: Draws) -> tuple[np.ndarray, float]:
    """The sum of every observation's leave-one-out log probability of its bin, and the largest Pareto k.

    What is left out is the knowledge of one value's bin. So a bin's values share one term, and none needs a refit.
    """
    counts = bins.from_threshold(place)
    probabilities = bins.probabilities(place, draws["sigma"], draws["xi"], draws["p_exceed"])[counts > 0]
    weights, pareto_k = importance_weights(np.log(probabilities))
    predictive = np.einsum("ij,ij->i", weights, probabilities)
    return np.array([counts[counts > 0] @ np.log(predictive) + bins.score_below(place)]), pareto_k.max(initial=0.0)


def wide_levels(values: np.ndarray, years: float | None, floor: float | None = None) -> np.ndarray:
    """About twelve rising levels, down to the least value. The lowest are left out if they could get no weight."""
    ladder = ladder_of(values, years, floor, _TOP_EXCEEDANCES)
    ends = np.array([max(min(ladder.n, MOST_EXCEEDANCES), ladder.fewest), ladder.fewest]) ** _SPACING_POWER
    levels = ladder.nearest(np.linspace(ends[0], ends[1], _N_CANDIDATES) ** (1 / _SPACING_POWER))
    bins = Bins.of(levels, values, len(values))
    scores = np.array([_rough_score(bins, place, values) for place in range(len(levels))])
    return tidied(levels[np.argmax(scores > scores.max() - _HOPELESS) :], floor)


def _rough_score(bins: Bins, place: int, values: np.ndarray) -> float:
    """`score` at the maximum likelihood estimate."""
    excesses = values[values > bins.edges[place]] - bins.edges[place]
    probabilities = bins.probabilities(place, *gp_estimates(excesses[None]), np.array(len(excesses) / len(values)))
    return float(bins.from_threshold(place) @ np.log(probabilities[:, 0])) + bins.score_below(place)
