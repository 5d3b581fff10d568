"""The terms (1 | group) and offset(x)."""

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

import evmodels as ev

from support import assert_mean, fit, gev_sample, gp_series, mean_error, midpoints, quietly

RNG = np.random.default_rng(0)
EFFECTS = RNG.normal(0, 3, 8)
SITES = pd.DataFrame({"site": np.repeat(list("abcdefgh"), 15), "year": np.tile(np.arange(2001, 2016), 8)})
SITES["y"] = 20 + np.repeat(EFFECTS, 15) + RNG.normal(0, 2, len(SITES))


def test_groups_match_the_closed_form_of_the_normal_model():
    idata = fit(ev.maxima_model("y", data=SITES, family="normal", mu="1 + (1 | site)", sigma=2), draws=2000)
    means, sds = SITES.groupby("site")["y"].mean().to_numpy(), midpoints(0, 15, 600)
    variances, scale = sds**2 + 4 / 15, np.ptp(np.quantile(SITES["y"], [0.16, 0.84])) / 2
    mass = stats.halfnorm(scale=scale).pdf(sds) * variances**-3.5 * np.exp(-8 * means.var() / 2 / variances)
    assert_mean(idata.posterior["mu_by_site_sd"], np.average(sds, weights=mass))

    idata = ev.load(ev.save(idata, "groups.nc"))
    shrunk = means.mean() + np.average(sds**2 / variances, weights=mass) * (means[2] - means.mean())
    assert_mean(ev.return_level(idata, 2, newdata={"site": ["c"]}), shrunk)
    with pytest.warns(ev.FitWarning, match=r"no extremes of site \['new'\]"):
        unseen = ev.return_level(idata, 2, newdata={"site": ["new"]})
    assert_mean((unseen - means.mean()) ** 2, np.average(sds**2 + variances / 8, weights=mass))
    assert list(idata.posterior["mu_by_site"].coords["mu_by_site_level"]) == list("abcdefgh")


def test_groups_of_excesses_and_of_their_rate():
    line = np.repeat([1, 2, 3, 4], 500)
    rng = np.random.default_rng(1)
    y = rng.exponential(np.array([1, 1.5, 2, 3])[line - 1])
    formulas = dict.fromkeys(("sigma", "p_exceed"), "(1 | line)")
    idata = fit(ev.gp_model(y, 2, data={"line": line}, obs_per_year=50, **formulas), draws=400)
    table = ev.return_level_table(idata, [10], newdata={"line": [1, 4]}, prob=0.999)
    truth = -np.array([1, 3]) * np.log(1 - 0.9 ** (1 / 50))
    assert ((table["lower"] < truth) & (truth < table["upper"])).all()


def test_a_series_of_days_in_each_group_is_not_taken_for_maxima():
    days = pd.DataFrame({"date": np.tile(pd.date_range("2001", "2005"), 2), "site": np.repeat(["a", "b"], 1462)})
    with pytest.raises(ev.InputError, match="each group's maxima first"):
        ev.gev_model("y", data=days.assign(y=gev_sample(len(days), 0)), mu="(1 | site)")


@pytest.mark.parametrize("minima", [False, True])
def test_an_offset_in_the_location_is_a_shift_of_the_data(minima):
    x, y = np.linspace(100, 140, 50), gev_sample(50, 0.1)
    options = {"data": {"x": x}, "mu": "offset(x)", "minima": minima}
    shifted = ev.return_level(fit(ev.gev_model(y + x, **options)), 20, newdata={"x": [120]}) - 120
    plain = ev.return_level(fit(ev.gev_model(y, minima=minima), seed=2), 20)
    assert_mean(shifted, float(plain.mean()), mean_error(plain))
    tables = ev.classical.fit_gev(y + x, **options).table, ev.classical.fit_gev(y, minima=minima).table
    np.testing.assert_allclose(*tables, atol=1e-4)


def test_an_offset_in_the_log_scale_is_a_change_of_units():
    y = gp_series(80, 0.1)
    size = np.random.default_rng(0).uniform(10, 1000, len(y))
    idata = fit(ev.gp_model(y * size, 0, data={"size": size}, sigma="offset(log(size))", obs_per_year=20))
    scaled = ev.return_level(ev.load(ev.save(idata, "offset.nc")), 20, newdata={"size": [100]}) / 100
    plain = ev.return_level(fit(ev.gp_model(y, 0, obs_per_year=20), seed=2), 20)
    assert_mean(scaled, float(plain.mean()), mean_error(plain))


def test_an_offset_in_the_rate():
    rng = np.random.default_rng(0)
    x = rng.uniform(2, 6, 3000)
    y = np.where(rng.uniform(size=len(x)) < special.expit(x - 7), 1, -1) * rng.exponential(size=len(x))
    idata = fit(ev.gp_model(y, 0, data={"x": x}, p_exceed="offset(x)", obs_per_year=100))
    levels = midpoints(-8, -6, 200)
    log_mass = stats.bernoulli.logpmf(y > 0, special.expit(x + levels[:, None])).sum(1) + stats.norm(0, 10).logpdf(
        levels
    )
    assert_mean(idata.posterior["logit_p_exceed_coef"], np.average(levels, weights=np.exp(log_mass - log_mass.max())))


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: ev.gev_model("y", data=SITES, mu="(year | site)"), "slope in each group"),
        (lambda: ev.gev_model("y", data=SITES, mu="year:(1 | site)"), "stand alone"),
        (lambda: ev.gev_model("y", data=SITES[:15], mu="(1 | site)"), "the one level"),
        (lambda: ev.gev_model("y", data=SITES, scale_by="offset(year)"), "offset"),
        (lambda: ev.classical.fit_gev("y", data=SITES, mu="(1 | site)"), r"C\(group\)"),
        (lambda: ev.quantile_threshold(SITES["y"], "(1 | site)", data=SITES), r"C\(group\)"),
    ],
)
def test_what_they_cannot_do_is_refused_by_name(build, message):
    with pytest.raises(ev.InputError, match=message):
        quietly(build)


def test_the_rate_of_groups_over_a_threshold_is_not_guessed():
    with pytest.warns(ev.FitWarning, match="pass obs_per_year="):
        ev.gp_model(gp_series(60, 0), 0, data={"site": list("abc") * 100}, sigma="(1 | site)", years=10)


def test_a_step_in_one_group_is_found_there():
    table = pd.DataFrame({"site": np.repeat(list("abcd"), 40), "year": np.tile(np.arange(1981, 2021), 4)})
    table["y"] = gev_sample(160, 0) + 4 * ((table["site"] == "c") & (table["year"] > 2000))
    verdict = ev.check_assumptions(fit(ev.gev_model("y", data=table, mu="(1 | site)"), draws=200)).loc["step"]
    assert not verdict["passed"]
    assert "at site 'c'" in verdict["finding"]
    assert "blocks_per_year" not in verdict["advice"]
