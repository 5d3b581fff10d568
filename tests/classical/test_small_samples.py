"""Estimators on samples that are small enough to work by hand, where an order statistic out of place shows."""

from itertools import combinations

import numpy as np
import pytest
from scipy import integrate, stats

import evmodels as ev

from support import sea_level

# Above the fourth largest, the three largest have the log excesses 4, 2 and 1. Their moments are 7/3 and 7.
LOGS_BY_HAND = np.exp([3.0, 0.0, 5.0, 1.0, 2.0])


def test_hills_estimator():
    assert ev.classical.hill(LOGS_BY_HAND, 3) == pytest.approx(7 / 3)


def test_the_moment_estimator():
    assert ev.classical.moment(LOGS_BY_HAND, 3) == pytest.approx(7 / 3 + 1 - 0.5 / (1 - (7 / 3) ** 2 / 7))


def test_pickands_estimator():
    # The second, fourth and eighth largest are 23, 11 and 8, so the spacings are 12 and 3.
    assert ev.classical.pickands([40, 23, 15, 11, 10, 9.5, 9, 8, 1], 2) == pytest.approx(2)


def test_l_moments_are_means_over_subsamples():
    y = [1.0, 2.0, 4.0, 7.0, 12.0, 30.0]
    l2 = np.mean([b - a for a, b in combinations(y, 2)]) / 2
    l3 = np.mean([c - 2 * b + a for a, b, c in combinations(y, 3)]) / 3
    l4 = np.mean([d - 3 * c + 3 * b - a for a, b, c, d in combinations(y, 4)]) / 4
    assert ev.classical.l_moments(y).tolist() == pytest.approx([np.mean(y), l2, l3 / l2, l4 / l2])


def test_the_fitted_gev_has_the_samples_l_moments():
    mu, sigma, xi = ev.classical.fit_l_moments(sea_level())
    quantile = stats.genextreme(-xi, mu, sigma).ppf

    def l_moment(legendre_coefficients):
        return integrate.quad(lambda u: quantile(u) * np.polyval(legendre_coefficients, u), 0, 1)[0]

    l1, l2, l3 = l_moment([1]), l_moment([2, -1]), l_moment([6, -6, 1])
    assert ev.classical.l_moments(sea_level()).tolist()[:3] == pytest.approx([l1, l2, l3 / l2], rel=1e-5)
