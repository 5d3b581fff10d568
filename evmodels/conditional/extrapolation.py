"""The values of ``alpha`` and ``beta`` with which a constant fit predicts beyond its data."""

import numpy as np

from evmodels.conditional import keef
from evmodels.conditional.lesser import MOST_ROWS
from evmodels.results.covariates import GOLDEN_STEP
from evmodels.results.margins import ConditionalRecord
from evmodels.results.parameters import Draws

# At a threshold, alpha and beta have not reached their limits, and the posterior knows nothing of that.
# This factor brings the intervals of a Gaussian copula with correlation 0.5 to about their nominal coverage.
WIDENING = 1.75


def widened(draws: Draws, posterior: Draws, conditional: ConditionalRecord) -> Draws:
    """Move some `draws` away from the mean of the `posterior`. One that would leave the allowed region stays."""
    means = {name: posterior[name].mean(axis=0) for name in ("alpha", "beta")}
    alpha, beta = (mean + WIDENING * (draws[name] - mean) for name, mean in means.items())
    allowed = (np.abs(alpha) <= 1) & (beta < 1)
    beta = np.where(allowed, beta, draws["beta"])
    if conditional.horizon is not None:
        for place, y in enumerate(conditional.other_values.T):
            low, high = keef.interval(conditional.given_values, y, beta[:, place], conditional.horizon)
            allowed[:, place] &= (low <= alpha[:, place]) & (alpha[:, place] <= high)
    return {**draws, "alpha": np.where(allowed, alpha, draws["alpha"]), "beta": np.where(allowed, beta, draws["beta"])}


def with_asymptotic_dependence(draws: Draws, weights: np.ndarray) -> Draws:
    """Give each variable's share of the draws, evenly spread, to ``alpha = 1`` and ``beta = 0``."""
    places = 1 + np.arange(len(draws["alpha"]))
    is_asymptotic = (places[:, None] * GOLDEN_STEP) % 1 < weights
    return {
        **draws,
        "alpha": np.where(is_asymptotic, 1.0, draws["alpha"]),
        "beta": np.where(is_asymptotic, 0.0, draws["beta"]),
    }


def eligible_rows(draws: Draws, conditional: ConditionalRecord) -> np.ndarray:
    """The rows whose residuals each draw may use, of shape (draws, rows).

    The weight of asymptotic dependence speaks of the largest rows alone, so its draws use only those.
    """
    x = conditional.given_values
    eligible = np.ones((len(next(iter(draws.values()))), len(x)), bool)
    if conditional.asymptotic_weights is not None:
        eligible[(draws["alpha"] == 1).any(axis=1)] = x >= np.sort(x)[-MOST_ROWS:][0]
    return eligible
