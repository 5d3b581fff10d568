"""Each break is named, with its size, and the call in its advice mends it."""

import re
import warnings
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import stats

import evmodels as ev

from support import SHARED, autoregressive, external, fit, gev_sample, quietly, rain, sea_level

FIXTURES = Path(__file__).parents[1] / "fixtures"


def annual(values):
    return pd.Series(values, pd.Index(1900 + np.arange(len(values)), name="year"))


def daily(values):
    return pd.Series(values, pd.date_range("1950", periods=len(values)))


def noise(n):
    return np.random.default_rng(n).exponential(size=n)


def rising():
    return annual(gev_sample(100, 0, mu=4, sigma=0.08) + 0.004 * np.arange(100))


def mistyped(*values):
    y = sea_level().copy()
    y.iloc[20 : 20 + len(values)] = values
    return y


def flows():
    return daily(np.exp(autoregressive(11000, 0.9, 0)))


def winter_gaps():
    y = daily(noise(22000))
    stormy = y.index.month <= 2
    return (y + 2.0 * stormy).mask(stormy & (y.index.year % 4 > 0))


def snowmelt():
    y = daily(4 * noise(17897))
    y[y.index.day_of_year == 135] = gev_sample(49, 0, mu=170, sigma=45)
    return y


def claims():
    return pd.Series(np.minimum(stats.genpareto(0.4).rvs(2000, random_state=1), 12))


def step():
    return annual(gev_sample(70, 0) + 3 * (np.arange(70) >= 40))


# The check that must fail, the data, and the model that breaks the assumption.
BREAKS = {
    "rising sea": ("trend", rising, ev.gev_model),
    "rising, undated": ("trend", lambda: rising().to_numpy(), ev.gev_model),
    "falling minima": ("trend", lambda: -rising(), lambda y: ev.gev_model(y, minima=True)),
    "more exceedances": (
        "trend",
        lambda: daily(noise(15000) + np.linspace(0, 1.5, 15000)),
        lambda y: ev.gp_model(y, 5),
    ),
    "new datum": ("step", step, ev.gev_model),
    "typed as 0": ("outlier", lambda: mistyped(0), ev.gev_model),
    "typed as 40": ("outlier", lambda: mistyped(40), ev.gev_model),
    "two typed as 0": ("outlier", lambda: mistyped(0, 0), ev.gev_model),
    "a wild excess": ("outlier", lambda: rain().mask(rain() > 86, 866), lambda y: ev.gp_model(y, 30, years=48)),
    "growing storms": (
        "trend",
        lambda: flows() * np.exp(np.linspace(0, 1.5, 11000)),
        lambda y: ev.gp_model(ev.cluster_peaks(y, 12, run=10)),
    ),
    "a wild storm": (
        "outlier",
        lambda: flows().mask(flows() == flows().max(), 9000),
        lambda y: ev.gp_model(ev.cluster_peaks(y, 5, run=10)),
    ),
    "daily flows": ("clusters", flows, lambda y: ev.gp_model(y, 7)),
    "winter gaps, maxima": ("seasonal_gaps", winter_gaps, ev.gev_model),
    "winter gaps, peaks": ("seasonal_gaps", winter_gaps, lambda y: ev.gp_model(ev.cluster_peaks(y, 5, run=1))),
    "twelve years": ("short_record", lambda: sea_level().iloc[48:60], ev.gev_model),
    "low flows": (
        "physical_bound",
        lambda: annual(np.random.default_rng(0).lognormal(1, 0.6, 40)),
        lambda y: ev.gev_model(y, minima=True),
    ),
    "capped claims": ("ties", claims, lambda y: ev.gp_model(y, 3, years=10)),
    "coarse maxima": ("ties", lambda: annual(2 * (gev_sample(80, 0) / 2).round()), ev.gev_model),
    "one flood a year": ("annual_maxima", snowmelt, lambda y: ev.gp_model(y, 60)),
}


@cache
def broken(name):
    check, data, factory = BREAKS[name]
    y = data()
    return check, y, fit(quietly(factory, y), checks=False)


def failed(idata, periods=None):
    table = ev.check_assumptions(idata, periods)
    return list(table.index[~table["passed"]])


@pytest.mark.parametrize("name", BREAKS)
def test_a_break_is_named_and_its_advice_works(name):
    check, y, idata = broken(name)
    assert check in failed(idata)
    (call,) = re.findall("`(.*?)`", ev.check_assumptions(idata).loc[check, "advice"])
    advised = quietly(eval, call, {"ev": ev, "np": np, "y": y})
    mended = advised.idata if isinstance(advised, ev.Analysis) else fit(advised, checks=False)
    if check == "short_record":  # no prior makes the record longer
        assert ev.return_level(mended, 100).quantile(0.975) < ev.return_level(idata, 100).quantile(0.975)
    else:
        assert check not in failed(mended)
        assert "clusters" not in failed(mended)


def test_capped_years_are_not_taken_to_disagree_with_the_fit():
    y = claims().clip(upper=8)
    idata = fit(ev.gp_model(ev.censor(y, above=y >= 8), 2, years=10), checks=False)
    assert ev.check_assumptions(idata).loc["annual_maxima", "passed"] is pd.NA


def test_a_river_that_dries_up_late_in_its_record_warns():
    y = annual(np.r_[np.random.default_rng(0).weibull(2, 32), np.zeros(8)])
    with pytest.warns(ev.FitWarning, match="mostly late"):
        ev.gev_model(y, minima=True, positive=True)


@pytest.mark.parametrize("name", ["daily flows", "winter gaps, maxima", "one flood a year"])
def test_a_loaded_result_gives_the_same_table(name):
    idata = broken(name)[2]
    ev.save(idata, "fit.nc")
    pd.testing.assert_frame_equal(ev.check_assumptions(ev.load("fit.nc")), ev.check_assumptions(idata))


def test_a_trend_and_a_step_are_told_apart():
    assert failed(broken("rising sea")[2]) == ["trend"]
    assert failed(broken("new datum")[2]) == ["step"]


def test_the_level_without_an_outlier_is_that_of_scipy():
    finding = ev.check_assumptions(broken("typed as 40")[2]).loc["outlier", "finding"]
    rest = mistyped(np.nan).dropna()
    expected = stats.genextreme(*stats.genextreme.fit(rest, 0.05, loc=3.87, scale=0.2)).isf(0.01)
    assert float(re.search(r"with it and ([\d.]+)", finding)[1]) == pytest.approx(expected, abs=0.005)


@pytest.mark.parametrize(
    "model",
    [
        lambda: ev.gev_model(sea_level()),
        lambda: ev.gev_model(ev.censor(sea_level(), above=sea_level() >= 4.3)),
        lambda: ev.gp_model(flows(), 7, run=10),
        lambda: ev.point_process_model(daily(noise(15000)), 5),
        lambda: ev.r_largest_model(daily(noise(15000)), r=3),
    ],
)
def test_a_sound_fit_passes(model):
    table = ev.check_assumptions(fit(model(), checks=False))
    assert list(table.columns) == ["passed", "finding", "advice"]
    assert table["passed"].notna().all() and table["passed"].all()


def test_sample_warns_once_unless_told_not_to():
    model = ev.gev_model(rising().mask(lambda y: y.index == 1950, 40))
    with pytest.warns(ev.AssumptionWarning, match="(?s)trend: .*outlier: ") as caught:
        ev.sample(model, random_seed=1, progressbar=False)
    assert [each.filename for each in caught if each.category is ev.AssumptionWarning] == [__file__]
    with warnings.catch_warnings():
        warnings.simplefilter("error", ev.AssumptionWarning)
        ev.sample(model, random_seed=1, progressbar=False, checks=False)


def test_an_outlier_shows_in_the_residuals_of_a_trend():
    y = annual(gev_sample(100, 0, sigma=0.1) + 0.1 * np.arange(100))
    y[1910] += 5  # well within the range of the values
    assert "outlier" in failed(fit(ev.gev_model(y, mu="year")))


def test_a_regional_fit_names_the_site():
    values = gev_sample(160, 0).reshape(40, 4)
    values[:, 2] += 0.15 * np.arange(40)
    da = xr.DataArray(values, {"site": list("abcd")}, ("year", "site"))
    table = ev.check_assumptions(fit(ev.regional_gev_model(da, dim="year"), draws=200, chains=2))
    assert not table.loc["trend", "passed"] and "site 'c'" in table.loc["trend", "finding"]


def test_several_thresholds_are_checked():
    options = {"random_seed": 1, "progressbar": False, "draws": 300}
    assert "clusters" in failed(quietly(ev.weigh_thresholds, flows(), thresholds=[6, 8], **options))
    assert "annual_maxima" in failed(quietly(ev.weigh_thresholds, snowmelt(), thresholds=[60, 100], **options))


@external
def test_a_snowmelt_river_disagrees_with_its_annual_maxima():
    y = quietly(ev.read_series, SHARED / "data" / "hydat_04JD005.csv.gz")
    peaks = quietly(ev.cluster_peaks, y, y.quantile(0.9), run=10)
    assert "annual_maxima" in failed(quietly(ev.weigh_thresholds, peaks, random_seed=1, progressbar=False))


def test_sorted_values_are_not_taken_for_a_trend():
    table = ev.check_assumptions(fit(ev.gev_model(np.sort(sea_level()))))
    assert table.loc["trend", "passed"] is pd.NA
    assert failed(fit(ev.gp_model(np.sort(rain()), 30, obs_per_year=365.25))) == []


def test_the_period_asked_decides_whether_the_record_is_short():
    idata = broken("twelve years")[2]
    assert "short_record" not in failed(idata, [2, 20])
    with pytest.raises(ev.InputError, match="periods"):
        ev.check_assumptions(idata, -1)


@pytest.mark.parametrize("path", sorted(FIXTURES.glob("*.nc")), ids=lambda path: path.name)
def test_an_earlier_result_says_what_could_not_be_checked(path):
    table = ev.check_assumptions(ev.load(path))
    assert (table["passed"].isna() == table["finding"].map(lambda text: "could not be made" in text)).all()
    if path.name.startswith("gp.v1"):
        assert table.loc["clusters", "passed"] is pd.NA


def test_the_summary_and_the_report_put_a_failure_beside_the_answer():
    analysis = quietly(ev.analyze, rising(), random_seed=1, progressbar=False)
    text = repr(analysis)
    assert text.index("trend: The extremes rise") < text.index("Return levels")
    assert [row["check"] for row in analysis.to_dict()["assumptions"] if row["passed"] is False] == ["trend"]
    page = analysis.to_html("report.html").read_text()
    assert page.index("The extremes rise") < page.index("<table")


def test_a_grid_flags_each_cell():
    da = xr.DataArray([sea_level(), mistyped(40), np.full(65, np.nan)], dims=("site", "year"))
    flags = ev.fit_grid(da, dim="year", random_seed=1, progressbar=False)["failed_checks"]
    masks = dict(zip(flags.attrs["flag_meanings"].split(), flags.attrs["flag_masks"], strict=True))
    np.testing.assert_array_equal(flags, [0, masks["outlier"], np.nan])
    unchecked = ev.fit_grid(da[:1], dim="year", random_seed=1, progressbar=False, checks=False)
    assert unchecked["failed_checks"].isnull().all() and unchecked["status"].item() == "ok"
