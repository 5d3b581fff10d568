"""Minima that cannot be negative: positive levels, and a share of zeros."""

import json
import re

import numpy as np
import pandas as pd
import pymc as pm
import pytest
from scipy import stats
from typer.testing import CliRunner

import evmodels as ev
from evmodels.cli import app
from evmodels.report.page import Report

from support import assert_moments, fit, quietly

WEIBULL = stats.weibull_min(1.5, scale=10)
YEARS = pd.Index(range(1981, 2021), name="year")


def analyze(y, **options):
    return quietly(ev.analyze, y, minima=True, random_seed=1, progressbar=False, **options)


def annual_lows(n_zeros=0, seed=0):
    rng = np.random.default_rng(seed)
    lows = WEIBULL.rvs(len(YEARS), random_state=rng)
    lows[rng.choice(len(YEARS), n_zeros, replace=False)] = 0
    return pd.Series(lows, YEARS, name="flow")


def daily_flows():
    noise = np.random.default_rng(0).standard_normal(30 * 365 + 9)
    flows = np.exp(2 + np.convolve(noise, np.ones(10) / np.sqrt(10), "valid"))
    return pd.Series(flows, pd.date_range("1990", periods=len(flows)), name="flow")


def draws_of(idata, *names):
    return [idata["posterior"][name].values for name in names]


@pytest.fixture(scope="module")
def with_zeros():
    return fit(ev.gev_model(annual_lows(n_zeros=4), minima=True, positive=True))


@pytest.mark.parametrize("seed", range(3))
def test_positive_flows_get_positive_levels_unless_that_is_turned_off(seed):
    analysis, plain = analyze(annual_lows(seed=seed)), analyze(annual_lows(seed=seed), positive=False)
    assert (analysis.return_levels > 0).all(axis=None)
    assert "positive=False" in dict(analysis.choices)["positive"]
    assert plain.return_levels.loc[1000, "lower"] < 0


def test_minima_that_go_negative_are_left_as_they_are():
    analysis = analyze(annual_lows() - 5)
    assert not analysis.tail.log_scale
    assert "positive" not in dict(analysis.choices)


def test_levels_and_chances_are_scipys_for_the_mixture(with_zeros):
    mu, sigma, xi, p_zero = draws_of(with_zeros, "mu", "sigma", "xi", "p_zero")
    negated_logs = stats.genextreme(-xi, -mu, sigma)
    share = (1 / 8 - p_zero) / (1 - p_zero)
    expected = np.where(share > 0, np.exp(-negated_logs.isf(share)), 0)
    assert 0 < (expected == 0).mean() < 1
    np.testing.assert_allclose(ev.return_level(with_zeros, 8).squeeze(), expected, rtol=1e-6, atol=1e-200)
    chances = [0, p_zero.mean(), (p_zero + (1 - p_zero) * negated_logs.sf(-np.log(2))).mean()]
    np.testing.assert_allclose(ev.exceedance_probability(with_zeros, [-1, 0, 2]), chances)


def test_the_share_of_zeros_has_its_beta_posterior(with_zeros):
    beta = stats.beta(4.5, 36.5)
    assert_moments(with_zeros["posterior"]["p_zero"], beta.mean(), beta.std())
    assert ev.describe(with_zeros)["years"] == 40
    assert list(ev.plots.observed_levels(with_zeros)["level"][:5] == 0) == [True] * 4 + [False]


def test_predictive_levels_are_zero_where_zeros_are_that_common(with_zeros):
    assert ev.return_period(with_zeros, float(ev.predictive_return_level(with_zeros, 5))) == pytest.approx(5)
    assert ev.predictive_return_level(with_zeros, 10) == 0
    assert ev.maximum_quantile(with_zeros, years=30) == 0
    assert ev.design_life_level(with_zeros, {"year": range(30)}, probability=0.1) == 0
    waiting = ev.expected_waiting_level(with_zeros, {"year": range(5)}, period=8)
    np.testing.assert_allclose(waiting, ev.return_level(with_zeros, 8).squeeze(), atol=1e-6)
    assert ev.extreme_quantile(with_zeros, 0.1).min() == 0


def test_a_saved_result_keeps_its_scale(with_zeros, tmp_path):
    ev.save(with_zeros, tmp_path / "fit.nc")
    loaded = ev.load(tmp_path / "fit.nc")
    pd.testing.assert_frame_equal(ev.return_level_table(loaded, [2, 10]), ev.return_level_table(with_zeros, [2, 10]))
    assert loaded["description"].attrs["format_version"] == 3  # an earlier release must not read logarithms as flows


def test_the_pointwise_likelihood_is_that_of_the_flows():
    lows = annual_lows()
    idata = fit(ev.gev_model(lows, minima=True, positive=True))
    mu, sigma, xi = (draws[0, 0] for draws in draws_of(idata, "mu", "sigma", "xi"))
    expected = stats.genextreme(-xi, -mu, sigma).logpdf(-np.log(lows)) - np.log(lows)
    np.testing.assert_allclose(idata["log_likelihood"]["y"][0, 0], expected, rtol=1e-5)


def test_one_threshold_gives_the_levels_of_a_fit_to_the_logarithms():
    flows = daily_flows()
    own = fit(ev.gp_model(flows, 1.0, minima=True, positive=True))
    by_hand = fit(ev.gp_model(np.log(flows), 0.0, minima=True))
    np.testing.assert_allclose(ev.return_level_table(own), np.exp(ev.return_level_table(by_hand)), rtol=1e-4)


@pytest.mark.parametrize("run", ["auto", None])
def test_an_average_over_thresholds_is_that_of_the_logarithms(run):
    flows = daily_flows()
    options = {"run": run, "draws": 250, "prior": "weakly_informative", "periods": [10, 1000]}
    own, by_hand = analyze(flows, **options), analyze(np.log(flows), **options)
    np.testing.assert_allclose(own.threshold_weights.index, np.exp(by_hand.threshold_weights.index), rtol=0.01)
    np.testing.assert_allclose(own.return_levels["median"], np.exp(by_hand.return_levels["median"]), rtol=0.1)
    assert [each.passed for each in own.verdicts.values()] == [
        by_hand.verdicts[name].passed if name != "physical_bound" else True for name in own.verdicts
    ]


def test_a_series_with_zeros_is_fitted_by_its_annual_minima():
    flows = (daily_flows() - 0.35).clip(lower=0)
    analysis = analyze(flows)
    assert analysis.tail.n_zeros == (flows.groupby(flows.index.year).min() == 0).sum() > 0
    assert analysis.return_levels.loc[1000, "median"] == 0


def test_flows_below_a_gauges_limit_are_censored_and_not_zero():
    lows = annual_lows()
    analysis = analyze(ev.censor(lows.clip(lower=2), below=lows < 2))
    assert analysis.tail.n_zeros == 0
    assert 0 < analysis.return_levels.loc[100, "median"] < 2


def test_a_trend_is_stated_as_a_percentage():
    analysis = analyze(annual_lows() * np.exp(-0.08 * np.arange(40)), trend=True, draws=250)
    assert "percent a decade" in analysis.trend.verdict
    assert (analysis.return_levels > 0).all(axis=None)


def test_the_checks_speak_of_flows_and_not_of_logarithms():
    lows = annual_lows()
    lows[2000] = 1e-100
    finding = analyze(lows).verdicts["outlier"].finding
    assert "1e-100 (2000)" in finding
    without = float(re.search(r"and (\S+) without", finding)[1])
    assert without == pytest.approx(analyze(lows.drop(2000)).return_levels.loc[100, "median"], rel=0.5)
    assert "fall by a factor of" in analyze(annual_lows() * np.exp(-0.08 * np.arange(40))).verdicts["trend"].finding


def test_a_prior_in_the_datas_units_keeps_the_datas_scale():
    analysis = analyze(annual_lows(), prior={"mu": pm.Normal.dist(10, 3)}, draws=100)
    assert not analysis.tail.log_scale
    assert any("levels may be" in warning for warning in analysis.warnings)


@pytest.mark.parametrize(
    "y", [annual_lows(), annual_lows(n_zeros=4), daily_flows().round(1)], ids=["gev", "zeros", "gp"]
)
def test_the_reports_cross_checks_are_in_the_datas_units(y):
    analysis = analyze(y, periods=[5], draws=250)
    report, (_, lower, upper, _) = Report(analysis), analysis.return_levels.loc[5]
    assert report.tables["prior_sensitivity"]["median"].between(lower, upper).all()
    if not analysis.tail.n_zeros:
        assert report.tables["likelihood_check"]["estimate"].between(lower, upper).all()
    assert ev.plots.quantile_table(analysis.idata)["lower"].min() > 0


def test_the_command_can_turn_it_off(tmp_path):
    annual_lows().to_csv(tmp_path / "lows.csv")
    words = ["analyze", str(tmp_path / "lows.csv"), "--minima", "--json", "--seed", "1"]
    on, off = (json.loads(CliRunner().invoke(app, words + more).stdout) for more in ([], ["--no-positive"]))
    assert off["return_levels"][-1]["lower"] < 0 < on["return_levels"][-1]["lower"]


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: ev.gev_model(annual_lows(), positive=True), "is for minima"),
        (lambda: ev.gev_model(annual_lows() - 5, minima=True, positive=True), "are negative"),
        (lambda: ev.gev_model(annual_lows(), minima=True, positive="no"), "True or False"),
        (lambda: analyze(annual_lows(n_zeros=39)), "39 of the 40 minima are zero"),
        (lambda: ev.gp_model(annual_lows(n_zeros=4), 8, minima=True, positive=True), "only the GEV"),
    ],
)
def test_what_has_no_logarithm_is_refused(build, message):
    with pytest.raises(ev.InputError, match=message):
        build()
