import numpy as np
import pytest
from scipy import stats

from evmodels.families import GEV, GP, Distribution
from evmodels.likelihoods.observations import Observations


@pytest.mark.parametrize("xi", [-0.4, 0, 0.5])
def test_interval_probabilities(xi):
    low, high = np.array([-1e100, 0.3, 1.0]), np.array([0.5, 0.9, 1e100])
    law = stats.genextreme(-xi)
    np.testing.assert_allclose(
        np.exp(Distribution(GEV, 0, 1, (xi,)).log_interval(np, low, high)),
        law.cdf(high) - law.cdf(np.maximum(low, -50)),
    )
    above = 0.2 * stats.genpareto(xi).sf([low, high])
    np.testing.assert_allclose(
        np.exp(Distribution(GP, 0, 1, (xi,)).log_interval(np, low, high, 0.2)),
        np.where(low < 0, 1, above[0]) - above[1],
    )


@pytest.mark.parametrize("xi", [-0.2, 1e-7, 0.4])
def test_scores_are_the_derivatives(xi):
    rows = Observations.of([0.3, 2.0, -np.inf, 0.5], [0.3, 2.0, -0.4, 0.7], count=[1, 2, 3, 1]).exposed([1, 0, 1, 1])
    x = np.array([0.1, 0.2, xi])

    def at(x):
        return Distribution(GEV, x[0], np.exp(x[1]), (x[2],))

    numeric = [(rows.log_likelihood(at(x + h)) - rows.log_likelihood(at(x - h))) / 2e-6 for h in 1e-6 * np.eye(3)]
    np.testing.assert_allclose(rows.scores(at(x)), numeric, atol=1e-7)
