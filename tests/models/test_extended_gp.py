"""The extended GP, against its formula written with SciPy."""

import numpy as np
import pandas as pd
import pymc as pm
import pytest
from scipy import stats

import evmodels as ev

from support import assert_grid, assert_mean, fit, midpoints

SIGMA, WET = 5.0, 0.4


def rain(n, kappa, xi, seed=0):
    rng = np.random.default_rng(seed)
    return stats.genpareto(xi, scale=SIGMA).ppf(rng.uniform(size=n) ** (1 / kappa)) * (rng.uniform(size=n) < WET)


@pytest.mark.parametrize("step", [0, 1])
def test_the_posterior_matches_grid_integration(step):
    y = np.round(rain(1000, 1.5, 0.1)) if step else rain(400, 1.5, 0.1)
    idata = fit(ev.extended_gp_model(y, censor_below=None))
    values, counts = np.unique(y[y > 0], return_counts=True)

    def log_density(log_sigma, kappa, xi):
        gp = stats.genpareto(xi, scale=np.exp(log_sigma))
        if step:
            terms = (gp.cdf(values + 0.5) ** kappa - gp.cdf(values - 0.5) ** kappa) / (1 - gp.cdf(0.5) ** kappa)
        else:
            terms = kappa * gp.cdf(values) ** (kappa - 1) * gp.pdf(values)
        return np.log(terms) @ counts + (stats.lognorm(1).logpdf(kappa) - 0.6 * xi)[..., 0]

    axes = {"log_sigma": midpoints(0.2, 2.8, 45), "kappa": midpoints(0.6, 4.2, 45), "xi": midpoints(-0.4, 0.8, 35)}
    assert_grid(idata, log_density, **axes)
    assert_mean(idata.posterior["p_exceed"], (counts.sum() + 0.5) / (len(y) + 1))


@pytest.mark.parametrize("xi", [-0.2, 0.5])
@pytest.mark.parametrize("kappa", [0.5, 4])
def test_no_divergences(kappa, xi):
    idata = fit(ev.extended_gp_model(rain(750, kappa, xi)), draws=500, chains=2)
    assert not idata.sample_stats["diverging"].any()


@pytest.mark.parametrize("keep_zeros", [True, False])
def test_amounts_rounded_down_to_zero_do_not_bias_the_level(keep_zeros):
    kappa, xi, years = 0.5, 0.2, 200
    y = np.round(0.254 * np.round(rain(365 * years, kappa, xi) / 0.254), 1)
    model = ev.extended_gp_model(y if keep_zeros else y[y > 0], years=years)
    idata = fit(model, draws=500, chains=2, log_likelihood=False)
    truth = stats.genpareto(xi, scale=SIGMA).ppf((1 - (1 - 0.99 ** (1 / 365)) / WET) ** (1 / kappa))
    for draws, expected in ((ev.return_level(idata, 100), truth), (idata.posterior["kappa"], kappa)):
        assert abs(draws.mean() - expected) < 3.5 * draws.std()
    assert any("censored" in note for note in ev.describe(idata)["notes"])
    assert ev.return_level_table(ev.load(ev.save(idata, "fit.nc")), [100]).equals(ev.return_level_table(idata, [100]))


def test_kappa_of_one_is_the_gp_above_zero():
    y = rain(500, 1, 0.1)
    extended = fit(ev.extended_gp_model(y, years=10, kappa=1))
    plain = fit(ev.gp_model(y, 0, years=10))
    expected = ev.return_level(plain, 50)[..., 0]
    assert_mean(ev.return_level(extended, 50)[..., 0], float(expected.mean()), float(expected.std()) / 30)


def test_a_fixed_negative_shape_keeps_the_scale_inside_the_support():
    y = rain(500, 2, -0.2)
    idata = fit(ev.extended_gp_model(y, xi=-0.4, prior={"kappa": pm.Gamma.dist(2, 1)}), draws=300, chains=2)
    assert idata.posterior["sigma"].min() > 0.4 * y.max()
    assert not idata.sample_stats["diverging"].any()


def test_dates_give_the_rate_and_missing_values_are_counted():
    y = pd.Series(rain(1461, 1, 0.1), pd.date_range("2000-01-01", periods=1461))
    y.iloc[::100] = np.nan
    record = ev.extended_gp_model(y).evmodels_blueprint.record
    assert record.n_missing == 15
    assert record.per_year == pytest.approx(365.25, rel=0.01)
