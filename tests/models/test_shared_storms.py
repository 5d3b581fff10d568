"""The errors that sites share: their estimate, the maxima that it is made from, and the regional fit."""

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

import evmodels as ev
from evmodels.likelihoods.shared_storms import shared_storms_of
from evmodels.likelihoods.site_maxima import site_maxima
from evmodels.tails import gev

LONG = 1000
ERROR = 4 / np.sqrt(LONG)  # of a correlation


def simulated(years, n_sites, **options):
    return ev.simulate.site_maxima(years, np.zeros(n_sites), 1, 0.1, random_seed=1, **options)


def covariance(storms):
    return storms.loadings @ storms.loadings.T


@pytest.mark.parametrize("xi", [0.0, 0.25, -0.1])
def test_the_information_is_the_covariance_of_scipys_scores(xi):
    y = stats.genextreme(-xi).ppf((np.arange(200_000) + 0.5) / 200_000)

    def logpdf(step):
        return stats.genextreme.logpdf(y, -xi - step[2], step[0], np.exp(step[1]))

    scores = np.array([(logpdf(step) - logpdf(-step)) / 2e-6 for step in 1e-6 * np.eye(3)])
    np.testing.assert_allclose(gev.information(xi), scores @ scores.T / len(y), rtol=0.02, atol=0.005)


def test_the_simulator_has_its_margins_and_its_correlation():
    positions = [[0, 0], [3, 4], [60, 80]]
    da = ev.simulate.site_maxima(
        LONG, [1, 2, 3], 2, 0.2, correlation=0.9, positions=positions, storm_range=10, random_seed=1
    )
    normal = special.ndtri(stats.genextreme(-0.2, [1, 2, 3], 2).cdf(da.values))
    assert all(stats.kstest(column, "norm").pvalue > 0.001 for column in normal.T)
    np.testing.assert_allclose(np.corrcoef(normal.T)[0], [1, 0.9 * np.exp(-0.5), 0], atol=ERROR)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"correlation": -0.1}, "from 0 to 1"),
        ({"storm_range": 1}, "positions"),
        ({"positions": np.eye(2)}, "same sites"),
    ],
)
def test_the_simulator_refuses(options, message):
    with pytest.raises(ev.InputError, match=message):
        simulated(10, 3, **options)


@pytest.mark.parametrize(("years", "n_sites"), [(30, 15), (12, 200), (3, 2)])
def test_independent_sites_share_nothing(years, n_sites):
    storms = shared_storms_of(simulated(years, n_sites).values)
    assert (storms.n_patterns, storms.effective_sites) == (0, n_sites)


def test_one_correlation_gives_one_pattern():
    storms = shared_storms_of(simulated(LONG, 10, correlation=0.6).values)
    assert storms.n_patterns == 1
    np.testing.assert_allclose(LONG * covariance(storms), 0.6 * 9 / 10, atol=ERROR)
    assert 1 / storms.effective_sites == pytest.approx((1 + 9 * 0.6) / 10, abs=ERROR)


def test_only_shared_years_count():
    values = simulated(2 * LONG, 6, correlation=0.9).values
    apart = np.where(np.arange(2 * LONG)[:, None] % 6 == np.arange(6), values, np.nan)
    assert shared_storms_of(apart).n_patterns == 0
    values[:LONG, :3] = values[LONG:, 3:] = np.nan
    expected = np.kron(np.eye(2), np.full((3, 3), 0.9 * 2 / 3))
    np.testing.assert_allclose(LONG * covariance(shared_storms_of(values)), expected, atol=ERROR)


@pytest.mark.parametrize("located", [False, True])
def test_distant_groups_err_apart(located):
    positions = np.column_stack([np.repeat([0, 1000], 5), np.arange(10) / 10])
    values = simulated(LONG, 10, correlation=0.8, positions=positions, storm_range=100).values
    storms = shared_storms_of(values, positions=positions if located else None)
    expected = np.kron(np.eye(2), np.full((5, 5), 0.8 * 4 / 5))
    np.testing.assert_allclose(LONG * covariance(storms), expected, atol=ERROR)


@pytest.mark.parametrize("years", [range(12), range(2001, 1989, -1), pd.date_range("1990", periods=12, freq="YS")])
def test_each_value_keeps_its_year(years):
    da = simulated(12, 3).assign_coords(year=years)
    da[:4, 0] = da[7, 1] = np.nan
    np.testing.assert_array_equal(site_maxima(da.T, "year", True).by_year, -da.sortby("year").values)
