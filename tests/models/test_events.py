"""Lists of events: their Poisson count, rates that vary, exposure and reporting thresholds."""

import numpy as np
import pandas as pd
import pymc as pm
import pytest
from scipy import stats

import evmodels as ev
from evmodels.results.description import fit_record_of

from support import assert_grid, assert_mean, assert_moments, facts, fit, midpoints, quietly

YEARS = np.arange(2001, 2021)
LAYER_IN_2020 = 3000 * 400 * (1 / 500 - 1 / 2000)


def inflating_claims(seed=0):
    """3000 claims a year, of which those above 100 are listed."""
    rng, year = np.random.default_rng(seed), np.repeat(YEARS, 3000)
    claims = pd.DataFrame({"year": year, "paid": 20 * (1 + rng.pareto(2, len(year))) * 1.05 ** (year - 2020.0)})
    return claims[claims["paid"] > 100].reset_index(drop=True)


def events(counts, seed=0):
    year = np.repeat(YEARS, counts)
    return pd.DataFrame({"year": year, "size": 1 + np.random.default_rng(seed).exponential(2, len(year))})


def assert_covers(draws, truth):
    lower, upper = np.quantile(draws, [0.002, 0.998])
    assert lower < truth < upper < 4 * lower


@pytest.mark.parametrize("n_below", [0, 45])
def test_the_count_of_a_list_is_poisson(n_below):
    y = np.r_[1 + np.random.default_rng(0).exponential(size=30), np.linspace(0, 1, n_below)]
    idata = ev.load(ev.save(fit(ev.gp_model(y, 1, years=100)), "list.nc"))
    assert_moments(idata.posterior["rate"], 0.305, np.sqrt(30.5) / 100)
    assert_mean(ev.exceedance_probability(idata, 1, per_draw=True), 1 - (100 / 101) ** 30.5)
    assert_mean(idata.posterior["p_exceed"], 30.5 / (len(y) + 1))


def test_a_regular_record_keeps_the_binomial_model():
    y = np.random.default_rng(0).exponential(size=100)
    idata = fit(ev.gp_model(y, 0.5, obs_per_year=1))
    assert "rate" not in idata.posterior
    assert_mean(ev.exceedance_probability(idata, 0.5, per_draw=True), ((y > 0.5).sum() + 0.5) / 101)


def test_weighted_thresholds_and_the_classical_fit_count_in_the_same_way():
    y = 1 + np.random.default_rng(0).exponential(size=60)
    idata = quietly(ev.weigh_thresholds, y, thresholds=[1, 1.5], years=200, random_seed=1, progressbar=False)
    assert_moments(idata.posterior["rate"].isel(threshold=0), 60.5 / 200, np.sqrt(60.5) / 200)
    level = ev.classical.fit_gp(y, 1, years=200, xi=0).return_levels([10], "delta").iloc[0]
    sigma, log_count = y.mean() - 1, np.log(0.3 / -np.log(0.9))
    assert level["estimate"] == pytest.approx(1 + sigma * log_count)
    assert level["upper"] - level["estimate"] == pytest.approx(
        1.96 * sigma * np.hypot(1, log_count) / 60**0.5, rel=1e-3
    )


def test_exposure_and_reporting_thresholds_match_grid_integration():
    exposure, levels = pd.Series(np.linspace(50, 200, 20), YEARS), pd.Series(np.linspace(4, 0.5, 20), YEARS)
    table = events(np.random.default_rng(1).poisson(exposure / 20))
    table = table[table["size"] > table["year"].map(levels)]
    seen = ev.censor(table["size"].clip(upper=7), above=table["size"] > 7)
    idata = fit(ev.gp_model(seen, 1, data=table, xi=0, exposure=exposure, reported_above=levels))

    def log_density(rate, log_sigma):
        sigma = np.exp(log_sigma)
        expected = rate * exposure.to_numpy() / 200 * np.exp(-np.maximum(levels.to_numpy() - 1, 0) / sigma)
        sizes = -(table["size"] <= 7).sum() * log_sigma - (table["size"].clip(upper=7) - 1).sum() / sigma
        return ((len(table) - 0.5) * np.log(rate) + sizes)[..., 0] - expected.sum(-1)

    assert_grid(idata, log_density, rate=midpoints(4, 18), log_sigma=midpoints(0, 1.4))
    idata = ev.load(ev.save(idata, "exposure.nc"))
    cost = ev.layer_cost(idata, 2, 5, newdata={"exposure": [200, 300]})
    np.testing.assert_allclose(cost[..., 0], ev.layer_cost(idata, 2, 5))
    np.testing.assert_allclose(cost[..., 1], 1.5 * cost[..., 0])
    assert stats.kstest(ev.plots.quantile_table(idata)["model_probability"], "uniform").pvalue > 0.01
    assert ev.check_assumptions(idata)["passed"].all()
    assert idata.posterior.attrs["compiler"] == "kernel"


def test_claims_that_inflate_are_priced_by_a_rate_that_rises():
    idata = fit(ev.gp_model("paid", 100, data=inflating_claims(), rate="year"))
    assert_covers(ev.layer_cost(idata, 500, 2000, newdata={"year": [2020]}), LAYER_IN_2020)
    assert_covers(ev.parameter_curve(idata, "rate", {"year": [2020]}), 120)
    assert ev.check_assumptions(idata).loc[["trend", "counts"], "passed"].all()
    with pytest.raises(ev.InputError, match="counts its exceedances by a rate"):
        ev.extreme_quantile(idata, 0.01, newdata={"year": [2020]})


@pytest.mark.parametrize(
    ("factory", "formulas"),
    [
        (ev.gp_model, {}),
        (ev.gp_model, {"sigma": "year", "p_exceed": "year"}),
        (ev.point_process_model, {"mu": "year", "sigma": "year"}),
    ],
)
def test_a_fit_that_misses_the_rise_fails_its_check_and_the_advice_works(factory, formulas):
    claims = inflating_claims()
    verdict = ev.check_assumptions(fit(factory("paid", 120, data=claims, **formulas), draws=200)).loc["trend"]
    assert verdict["finding"].startswith("The rate of")
    y = claims.set_index("year")["paid"]
    advised = quietly(eval, verdict["advice"].split("`")[1], {"ev": ev, "y": y})
    assert_covers(ev.layer_cost(fit(advised), 500, 2000, newdata={"year": [2020]}), LAYER_IN_2020)


def test_a_reporting_threshold_that_falls():
    claims, prices = inflating_claims(), pd.Series(1.05 ** (2020.0 - YEARS), YEARS)
    claims["paid"] *= claims["year"].map(prices)
    idata = fit(ev.gp_model("paid", 100, data=claims, reported_above=100 * prices))
    assert_covers(ev.layer_cost(idata, 500, 2000), LAYER_IN_2020)
    with pytest.warns(ev.FitWarning, match="by year in reported_above"):
        ev.gp_model("paid", 100 * claims["year"].map(prices), data=claims)


@pytest.fixture(scope="module")
def warming():
    days = pd.date_range("1981", "2020-12-31")
    return pd.Series(np.random.default_rng(0).exponential(size=len(days)) + np.linspace(0, 2, len(days)), days)


def test_a_trend_in_the_rate_is_named_beside_one_in_the_scale(warming):
    idata = fit(ev.gp_model(warming, 4.5, sigma="year"), draws=200)
    assert "The rate of exceedances changes" in ev.check_assumptions(idata).loc["trend", "finding"]
    with pytest.warns(ev.FitWarning, match="not how often they come"):
        ev.attribution(idata, 12, factual={"year": 2020}, counterfactual={"year": 1982})


@pytest.mark.parametrize("declustered", [False, True])
def test_attribution_and_the_weights_of_models_count_the_rate(warming, declustered):
    given = (ev.cluster_peaks(warming, 4.5, run=1),) if declustered else (warming, 4.5)
    fits = {formula: fit(ev.gp_model(*given, rate=formula, xi=0)) for formula in ("1", "year")}
    ratio = ev.attribution(fits["year"], 12, factual={"year": 2020}, counterfactual={"year": 1982})
    assert_covers(ratio["probability_ratio"], np.exp(2 * 38 / 40))
    assert quietly(ev.average_models, fits).weights["year"] > 0.9


def test_a_rate_follows_a_yearly_index_through_years_without_events():
    rng = np.random.default_rng(0)
    index = pd.DataFrame({"enso": rng.normal(size=20)}, pd.Index(YEARS, name="year"))
    counts = np.maximum(rng.poisson(2 * np.exp(index["enso"])), np.isin(YEARS, [2001, 2020]))
    y = events(counts).set_index("year")["size"]
    coefficients = fit(ev.gp_model(y, 1, data=index, rate="enso", xi=0)).posterior["log_rate_coef"]
    a, b = np.meshgrid(midpoints(-0.5, 2), midpoints(0, 2.2))
    log_rate = a[..., None] + b[..., None] * index["enso"].to_numpy()
    log_mass = stats.poisson.logpmf(counts, np.exp(log_rate)).sum(-1) + log_rate.mean(-1) / 2
    mass = np.exp(log_mass) * stats.norm(0, 1.5).pdf(b * index["enso"].std(ddof=0))
    assert (counts == 0).any()
    assert_mean(coefficients[..., 1], np.average(b, weights=mass))


def test_a_seasonal_rate_gives_annual_levels():
    rng = np.random.default_rng(0)
    days = pd.date_range("1991", "2020-12-31")
    dates = days[rng.uniform(size=len(days)) < 0.03 * np.exp(np.cos(2 * np.pi * days.day_of_year / 365.25))]
    y = pd.Series(rng.exponential(size=len(dates)), dates)
    seasonal, plain = (fit(ev.gp_model(y, 0, years=30, xi=0, rate=x)) for x in ("harmonic(day_of_year, 365.25)", "1"))
    assert float(ev.return_level(seasonal, 50).mean()) == pytest.approx(float(ev.return_level(plain, 50).mean()), 0.01)


def test_counts_that_vary_too_much_are_named_and_the_negative_binomial_fits_them():
    rng = np.random.default_rng(0)
    counts = rng.poisson(rng.gamma(3, 10, 20))
    y = events(counts).set_index("year")["size"]
    verdict = ev.check_assumptions(fit(ev.gp_model(y, 1, xi=0), draws=200)).loc["counts"]
    assert not verdict["passed"]
    idata = fit(eval(verdict["advice"].split("`")[1], {"ev": ev, "y": y}))

    def log_density(rate, rate_cv):
        of_counts = stats.nbinom.logpmf(counts, rate_cv**-2, 1 / (1 + rate * rate_cv**2)).sum(-1)
        return of_counts - (np.log(rate) + rate_cv**2)[..., 0] / 2

    assert_grid(idata, log_density, rate=midpoints(10, 70, 120), rate_cv=midpoints(0.1, 1.5, 120))
    rate, cv, sigma = (idata.posterior[name].values for name in ("rate", "rate_cv", "sigma"))
    level = ev.return_level(idata, 5).values[..., 0]
    np.testing.assert_allclose(stats.nbinom.pmf(0, cv**-2, 1 / (1 + rate * np.exp((1 - level) / sigma) * cv**2)), 0.8)


def test_historic_floods_beside_a_list():
    y = 1 + np.random.default_rng(0).exponential(size=30)
    idata = fit(ev.gp_model(y, 1, years=20, xi=0, historic=ev.Historic(4, 100, [4.5, 6], unmeasured=3)))

    def log_density(rate, log_sigma):
        sigma = np.exp(log_sigma)
        sizes = -32 * log_sigma - ((y - 1).sum() + 3.5 + 5 + 3 * 3) / sigma
        return (34.5 * np.log(rate) + sizes - rate * (20 + 100 * np.exp(-3 / sigma)))[..., 0]

    assert_grid(idata, log_density, rate=midpoints(0.4, 3.2), log_sigma=midpoints(-0.7, 0.7))


def test_the_rate_takes_a_prior_or_a_number():
    y = 1 + np.random.default_rng(0).exponential(size=30)
    assert_mean(fit(ev.gp_model(y, 1, years=10, prior={"rate": pm.Gamma.dist(20, 20)})).posterior["rate"], 50 / 30)
    fixed = fit(ev.gp_model(y, 1, years=10, rate=2), draws=50)
    assert float(ev.exceedance_probability(fixed, 1)) == pytest.approx(1 - np.exp(-2))


TABLE, ONES = events(np.arange(20) % 3 + 2).assign(line=lambda table: table.index % 2), pd.Series(1.0, YEARS)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"exposure": ONES.drop(2005)}, "exposure is missing for the year 2005"),
        ({"exposure": ONES.mask(YEARS == 2005)}, "exposure is missing for the year 2005"),
        ({"exposure": ONES.mask(YEARS == 2005, 0)}, "exposure is 0 in 2005"),
        ({"exposure": [1.0] * 20}, "each year once in its index"),
        ({"exposure": ONES, "years": 30}, "names 20 years"),
        ({"reported_above": 3 * ONES}, "short of their own year's reporting threshold"),
        ({"reported_above": ONES[1:]}, "reported_above is missing for the year 2001"),
        ({"rate": "line"}, "predict with within="),
        ({"rate": "year", "p_exceed": "year"}, "Drop one"),
        ({"rate": "year", "run": 1}, "cluster_peaks"),
        ({"y": TABLE["size"].to_numpy(), "data": None, "years": 20, "exposure": ONES}, "needs each event's date"),
    ],
)
def test_bad_input_is_named(options, message):
    with pytest.raises(ev.InputError, match=message):
        quietly(ev.gp_model, **{"y": "size", "threshold": 1, "data": TABLE} | options)


def test_years_still_to_come_in_the_exposure_warn():
    with pytest.warns(ev.FitWarning, match=r"\[2021, 2022, 2023\] were counted as observed"):
        ev.gp_model("size", 1, data=TABLE, exposure=pd.Series(2.0, range(2001, 2024)))


@pytest.mark.parametrize("is_inclusive", [True, False])
def test_rounded_values_were_listed_by_what_was_recorded(is_inclusive):
    table = events(np.full(20, 400) + np.arange(20) % 7 * 5)
    table["size"] = (table["size"] - 0.5).round()
    listed = table[table["size"] >= 3]
    idata = fit(ev.gp_model("size", 0.5, data=listed, xi=0, reported_above=3 if is_inclusive else 2, years=20))
    assert abs(idata.posterior["rate"].mean() - len(table) / 20) < 3.5 * idata.posterior["rate"].std()


def test_one_reporting_threshold_leaves_the_years_as_they_are():
    dates = pd.Timestamp("2000-10") + pd.to_timedelta(np.sort(np.random.default_rng(0).uniform(0, 1600, 300)), "D")
    y = pd.Series(1 + np.random.default_rng(1).exponential(size=300), dates)
    years = [facts(ev.gp_model(y, 1, **options))["years"] for options in ({}, {"reported_above": 1})]
    assert years[1] == pytest.approx(years[0])
    with pytest.warns(ev.FitWarning, match="only a part of 200"):
        ev.gp_model(y, 1, exposure=pd.Series(1.0, range(2000, 2006)))


def test_the_row_numbers_of_a_long_list_are_not_its_years():
    table = events(np.arange(20) + 150).assign(line=lambda table: table.index % 2)
    with pytest.raises(ev.InputError, match="differs within a year"):
        ev.gp_model(table.set_index("year")["size"], 1, data=table[["line"]].to_dict("list"), rate="line")


def test_a_whole_year_is_not_taken_for_its_first_day_in_silence():
    rng = np.random.default_rng(0)
    days = pd.date_range("2011", "2020-12-31")
    dates = days.repeat(rng.poisson(0.05 * np.exp(0.3 * np.arange(len(days)) / 365.25)))
    idata = fit(ev.gp_model(pd.Series(rng.exponential(size=len(dates)), dates), 0, rate="year", years=10), draws=200)
    with pytest.warns(ev.FitWarning, match="give 2020.5"):
        ev.layer_cost(idata, 0, 1, newdata={"year": [2020]})
    assert_covers(ev.parameter_curve(idata, "rate", {"year": [2020.5]}), 0.05 * 365.25 * np.exp(0.3 * 9.5))


def test_a_joint_period_includes_the_uncertainty_of_the_number_of_storms():
    rng = np.random.default_rng(0)
    dates = pd.Timestamp("1971") + pd.to_timedelta(np.sort(rng.uniform(0, 18_000, 200)), "D")
    table = pd.DataFrame(rng.multivariate_normal([0, 0], [[1, 0.8], [0.8, 1]], 200), dates, ["wave", "surge"])
    idata = fit(quietly(ev.heffernan_tawn_model, table, given="wave", quantile=0.6, plain=True), draws=500)
    levels, per_year = {"wave": 0.8, "surge": 0.0}, fit_record_of(idata).per_year
    periods = [ev.joint_return_period(idata, levels, obs_per_year=rate) for rate in (None, per_year)]
    counted, stated = (np.log(float(period["upper"] / period["lower"])) / 3.92 for period in periods)
    assert counted**2 - stated**2 == pytest.approx(1 / 200, rel=0.6)
