"""Censored values and historic floods in each model, against likelihoods that are written out with SciPy."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import optimize, stats

import evmodels as ev

from support import assert_grid, assert_mean, fit, gev_sample, gp_series, mean_error, midpoints, quietly

AXES = {"mu": midpoints(-1.2, 1.2, 90), "log_sigma": midpoints(-0.9, 0.7, 90)}
HISTORIC = ev.Historic(3.5, 60, [4.2], unmeasured=1)


def mass(y, mu, log_sigma):
    return np.exp(-(y - mu) / np.exp(log_sigma))


def log_rate(y, mu, log_sigma):
    return (np.log(mass(y, mu, log_sigma)) - log_sigma).sum(-1)


def assert_maximum(found, log_density):
    best = optimize.minimize(lambda x: -log_density(x[:1], x[1:]), [0.0, 0.0], method="Nelder-Mead", tol=1e-9).x
    np.testing.assert_allclose(found.table["estimate"], [best[0], np.exp(best[1])], atol=1e-4)


def test_the_r_largest_with_capped_maxima_and_historic_years():
    largest = -np.log(np.random.default_rng(0).exponential(size=(30, 3)).cumsum(axis=1))
    capped = (largest > 1.8) & (largest[:, [1]] < 1.8)
    seen = ev.censor(np.where(capped, 1.8, largest), above=capped)

    def log_density(mu, log_sigma):
        at = mu, log_sigma
        gauged = log_rate(largest[~capped], *at) - mass(largest[:, -1], *at).sum(-1)
        quiet = mass(3.5, *at)
        others = capped.sum() * np.log(mass(1.8, *at)) - 58 * quiet + np.log(-np.expm1(-quiet)) - mass(4.2, *at)
        return gauged + others[..., 0] + log_rate(np.array([4.2]), *at)

    assert capped.sum() >= 3
    assert_grid(fit(ev.r_largest_model(seen, xi=0, historic=HISTORIC)), log_density, **AXES)
    assert_maximum(ev.classical.fit_r_largest(seen, xi=0, historic=HISTORIC), log_density)


def test_the_point_process_with_a_cap_and_historic_years():
    y = gp_series(90, 0.0) - 1
    seen, points = ev.censor(np.minimum(y, 1.5), above=y > 1.5), y[y > -1]
    options = {"years": 30, "xi": 0, "historic": HISTORIC}

    def log_density(mu, log_sigma):
        at = mu, log_sigma
        counts = (y > 1.5).sum() * np.log(mass(1.5, *at)) + np.log(mass(3.5, *at))
        return (
            log_rate(np.r_[points[points <= 1.5], 4.2], *at)
            + (counts - 30 * mass(-1, *at) - 60 * mass(3.5, *at))[..., 0]
        )

    assert_grid(fit(ev.point_process_model(seen, -1, **options)), log_density, **AXES)
    assert_maximum(ev.classical.fit_point_process(seen, -1, **options), log_density)


def test_the_classical_gp_takes_a_cap():
    y = gp_series(90, 0.0)
    found = ev.classical.fit_gp(ev.censor(np.minimum(y, 2), above=y > 2), 0, xi=0, obs_per_year=10)
    assert found.table["estimate"].item() == pytest.approx(np.minimum(y[y > 0], 2).sum() / ((y > 0) & (y < 2)).sum())


def test_dated_historic_floods_follow_a_trend():
    years = np.arange(1961, 2001)
    y = pd.Series(gev_sample(40, 0) + 0.02 * (years - 1960), pd.Index(years, name="year"))
    historic = ev.Historic(2.0, 60, [2.7], span=range(1901, 1961), peak_years=[1950])
    found = ev.classical.fit_gev(y, mu="year", xi=0, historic=historic)
    intercept, slope, sigma = found.table["estimate"]
    quiet = np.setdiff1d(np.arange(1901, 1961), [1950])
    of_values = stats.gumbel_r(intercept + slope * np.r_[years, 1950], sigma).logpdf(np.r_[y, 2.7]).sum()
    assert found.loglik == pytest.approx(of_values + stats.gumbel_r(intercept + slope * quiet, sigma).logcdf(2).sum())
    with pytest.raises(ev.InputError, match="Give their dates"):
        ev.gev_model(y, mu="year", historic=ev.Historic(2.0, 60, [2.7]))


PLACES = np.random.default_rng(0).uniform(100, 200, size=(8, 2))
SEVERAL = {
    "regional": (ev.regional_gev_model, {}),
    "spatial": (ev.spatial_gev_model, {"n_basis": 10}),
}


@pytest.mark.parametrize("name", SEVERAL)
def test_sites_see_through_a_cap(name):
    factory, options = SEVERAL[name]
    maxima = ev.simulate.site_maxima(50, 10, 2, 0.1, positions=PLACES, random_seed=0)
    seen = ev.censor(maxima.clip(max=13.5), above=maxima > 13.5)
    table = ev.return_level_table(fit(factory(seen, dim="year", **options), draws=300), [50], prob=0.999)
    truth = stats.genextreme(-0.1, 10, 2).ppf(0.98)
    assert ((table["lower"] < truth) & (truth < table["upper"]) & (table["lower"] > 13.5)).all()


def test_one_sites_historic_floods_are_its_censored_years():
    maxima = ev.simulate.site_maxima(30, [10, 11, 12], 2, 0.1, random_seed=0)
    first = maxima["site"].values[0].item()
    options = {"dim": "year", "shared_storms": False}
    given = fit(ev.regional_gev_model(maxima, historic={first: ev.Historic(17, 40, [21])}, **options))
    earlier = np.full((40, 3), np.nan)
    earlier[:, 0] = [21] + [17] * 39
    table = xr.DataArray(np.vstack([earlier, maxima.transpose("year", "site")]), dims=("year", "site"))
    marked = fit(ev.regional_gev_model(ev.censor(table, below=table == 17), **options), seed=2)
    levels = [ev.return_level(idata, 50).isel(site=0) for idata in (given, marked)]
    assert_mean(levels[0], float(levels[1].mean()), mean_error(levels[1]))


def test_idf_sees_through_a_cap():
    maxima = ev.simulate.duration_maxima(60, ["10min", "1h", "6h"], mu=20, sigma=5, random_seed=0)
    caps = maxima.quantile(0.8)
    seen = ev.censor(maxima.clip(upper=caps, axis=1), above=maxima > caps)
    whole, censored = (
        ev.return_level_table(fit(quietly(ev.idf_model, x)), [20], newdata={"duration": ["1h"]}) for x in (maxima, seen)
    )
    assert caps["1h"] < censored["lower"].item() < whole["median"].item() < censored["upper"].item()


def test_censored_peaks_follow_a_formula():
    rng = np.random.default_rng(0)
    x = np.linspace(0, 2, 4000)
    y = x + rng.gumbel(size=len(x))
    idata = fit(ev.censored_pot_model(y, threshold=3.5, data={"x": x}, mu="x", obs_per_year=100, prior="mdi"))
    table = ev.return_level_table(idata, [10], newdata={"x": [0, 2]}, prob=0.999)
    truth = np.array([0, 2]) + stats.gumbel_r.ppf(0.9 ** (1 / 100))
    assert ((table["lower"] < truth) & (truth < table["upper"])).all()
    assert table["upper"].iloc[0] < table["upper"].iloc[1]


def test_the_extended_gp_follows_formulas():
    rng = np.random.default_rng(0)
    x = np.tile([0.0, 1.0], 2000)
    wet, sigma = 0.3 + 0.3 * x, 2 + 2 * x
    y = np.where(rng.uniform(size=len(x)) < wet, -sigma * np.log1p(-(rng.uniform(size=len(x)) ** (1 / 1.5))), 0).round(
        1
    )
    idata = fit(ev.extended_gp_model(y, data={"x": x}, sigma="x", p_exceed="x", obs_per_year=100), draws=400)
    levels = ev.extreme_quantile(ev.load(ev.save(idata, "rain.nc")), 1e-3, newdata={"x": [0, 1]})
    truth = -sigma[:2] * np.log1p(-((1 - 1e-3 / wet[:2]) ** (1 / 1.5)))
    assert (np.abs(levels.mean(("chain", "draw")) - truth) < 3.5 * levels.std(("chain", "draw"))).all()
