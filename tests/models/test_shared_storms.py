"""The errors that sites share: their estimate, the maxima that it is made from, and the regional fit."""

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

import evmodels as ev
from evmodels.distributions.symbolic import INTERPRETED
from evmodels.families import GEV
from evmodels.likelihoods.information import information
from evmodels.likelihoods.shared_storms import FALSE_ALARMS, shared_storms_of
from evmodels.likelihoods.site_maxima import site_maxima
from evmodels.results.blueprint import Blueprint

from support import fit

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
    np.testing.assert_allclose(information(GEV, xi), scores @ scores.T / len(y), rtol=0.02, atol=0.005)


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
def test_independent_sites_seldom_share_anything(years, n_sites):
    regions = simulated(40 * years, n_sites).values.reshape(40, years, n_sites)
    alarms = sum(shared_storms_of(region).n_patterns > 0 for region in regions)
    assert alarms <= stats.binom(40, FALSE_ALARMS).ppf(0.9999)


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


def equal_sites(seed):
    return ev.simulate.site_maxima(30, np.full(15, 30), 6, 0.1, correlation=0.8, random_seed=seed)


def test_the_intervals_match_the_error_of_sites_that_share_their_storms(tmp_path):
    """The error of the pooled 100-year level is that of L-moment fits to many regions like the fitted one."""
    da = equal_sites(0)
    allowed, independent = (
        fit(ev.regional_gev_model(da, dim="year", shared_storms=wanted), chains=2, draws=500)
        for wanted in (True, False)
    )
    mu, sigma, xi = (float(allowed.posterior[name].mean()) for name in ("mu", "sigma", "xi"))
    regions = ev.simulate.site_maxima(6000, np.full(15, mu), sigma, xi, correlation=0.8, random_seed=1).values
    estimates = [ev.classical.fit_l_moments(region) for region in regions.reshape(200, -1)]
    error = np.log([stats.genextreme.ppf(0.99, -each.xi, each.mu, each.sigma) for each in estimates]).std()
    wide, narrow = (float(np.log(ev.return_level(idata, 100)).mean("site").std()) for idata in (allowed, independent))
    assert narrow < 0.6 * error < 0.9 * error < wide < 2 * error

    ev.save(allowed, tmp_path / "fit.nc")
    passed, failed = (
        ev.check_assumptions(idata).loc["site_dependence"] for idata in (ev.load(tmp_path / "fit.nc"), independent)
    )
    assert passed["passed"] and not failed["passed"]
    assert "count as about 1." in failed["finding"] and "shared_storms" in failed["advice"]


@pytest.mark.parametrize("minima", [False, True])
def test_the_pointwise_likelihood_is_the_models_and_holds_the_data_in_its_support(minima):
    da = ev.simulate.site_maxima(20, [1, 2, 3, 4], [1, 2, 3, 4], -0.3, correlation=0.9, random_seed=0)
    da[:5, 0] = np.nan
    model = ev.regional_gev_model(-da if minima else da, dim="year", minima=minima)
    values = model.replace_rvs_by_values(model.free_RVs)
    function = model.compile_fn([model.observedlogp, *values], inputs=model.value_vars, mode=INTERPRETED)
    rng = np.random.default_rng(0)
    for _ in range(5):
        logp, *drawn = function({value.name: rng.normal(0, 2, value.type.shape) for value in model.value_vars})
        draws = {rv.name: each[None] for rv, each in zip(model.free_RVs, drawn, strict=True)}
        assert np.isfinite(logp) and "storms_xi" in draws
        assert Blueprint.of(model).pointwise(draws).sum() == pytest.approx(logp)


def test_the_option_must_be_true_or_false():
    with pytest.raises(ev.InputError, match="True or False"):
        ev.regional_gev_model(equal_sites(0), dim="year", shared_storms="no")
