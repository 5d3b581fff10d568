from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import evmodels as ev
from evmodels.prediction.fits import fits_of

from support import external, fit, gev_sample, quietly, table

WARMING = np.linspace(0, 1, 50)
CLIMATES = {"factual": {"gmst": 1.0}, "counterfactual": {"gmst": 0.0}}
SHORT = {"draws": 100, "chains": 2, "tune": 200}
DAYS = pd.date_range("1991", "2010-12-31")
DAILY_WARMING = pd.DataFrame({"gmst": np.linspace(0, 1, len(DAYS))}, DAYS)
DAILY = np.exp(0.3 * DAILY_WARMING["gmst"] + 0.2 * np.cos(2 * np.pi * DAYS.day_of_year.to_numpy() / 365.25))
DAILY = (DAILY * np.random.default_rng(0).exponential(size=len(DAYS))).rename("rain")


def assert_ratio(ratio, p1, p0):
    """Draws in which the event is impossible in both climates have a test of their own."""
    possible = (p1 > 0) | (p0 > 0)
    with np.errstate(divide="ignore"):
        np.testing.assert_allclose(ratio.values[possible], p1[possible] / p0[possible])


@cache
def shift_fit(sign=1):
    values = sign * (gev_sample(50, -0.25, mu=30) + 1.5 * WARMING)
    return fit(ev.gev_model(values, data={"gmst": WARMING}, mu="gmst", minima=sign < 0), **SHORT)


@cache
def scale_fit():
    values = gev_sample(50, 0.1, mu=40, sigma=9) * np.exp(0.2 * WARMING)
    return fit(ev.gev_model(values, data={"gmst": WARMING}, scale_by="gmst"), **SHORT)


def with_draws(slope, xi):
    """A shift fit whose location is zero in the counterfactual, and whose scale is one."""
    draws = {"mu_coef": np.column_stack([np.zeros(len(xi)), slope]), "sigma": np.ones(len(xi)), "xi": np.array(xi)}
    return replace(fits_of(shift_fit())[0], draws=draws, chains=1)


@pytest.mark.parametrize("sign", [1, -1])
def test_a_shift_fit_against_scipy(sign):
    idata = shift_fit(sign)
    draws = ev.attribution(idata, sign * 33, **CLIMATES).squeeze("level")
    intercept, slope = np.moveaxis(idata.posterior["mu_coef"].values, -1, 0)
    shape, sigma = -idata.posterior["xi"].values, idata.posterior["sigma"].values
    p1, p0 = (stats.genextreme.sf(33, shape, sign * mu, sigma) for mu in (intercept + slope, intercept))
    assert 0 < (p0 == 0).mean() < 1
    assert_ratio(draws["probability_ratio"], p1, p0)
    np.testing.assert_allclose(1 / draws["return_period"], p1)
    np.testing.assert_allclose(draws["intensity_change"], slope)
    assert "percent_change" not in draws

    row = ev.attribution_table(idata, sign * 33, **CLIMATES).loc["probability_ratio"]
    assert row["share_infinite"] == (p0 == 0).mean()
    assert row["upper"] == np.inf
    assert row["predictive"] == pytest.approx(p1.mean() / p0.mean())


@pytest.mark.filterwarnings("ignore:The level 90 is impossible")
def test_a_scale_fit_against_scipy_after_a_round_trip():
    idata = ev.load(ev.save(scale_fit(), "fit.nc"))
    draws = ev.attribution(idata, [70, 90], **CLIMATES).sel(level=90)
    mu, sigma, xi = (idata.posterior[name].values for name in ("mu", "sigma", "xi"))
    factor = np.exp(idata.posterior["scaling_coef"].values[..., 0])

    def survival(level, multiplier):
        return stats.genextreme.sf(level, -xi, mu * multiplier, sigma * multiplier)

    assert_ratio(draws["probability_ratio"], survival(90, factor), survival(90, 1))
    possible = survival(90, factor) > 0
    np.testing.assert_allclose(draws["intensity_change"].values[possible], (90 - 90 / factor)[possible])
    np.testing.assert_allclose(draws["percent_change"], 100 * (factor - 1))
    as_rare = optimize.brentq(lambda level: survival(level, 1).mean() - survival(90, factor).mean(), 40, 200)
    summary = ev.attribution_table(idata, [70, 90], **CLIMATES)
    assert summary.loc[(90, "intensity_change"), "predictive"] == pytest.approx(90 - as_rare)
    assert summary.notna().all(axis=None)


def test_an_event_that_is_impossible_in_both_climates_compares_the_end_points():
    """The counterfactual end point is 2, so the factual ones are 3, 1, 2 and 5."""
    posterior = with_draws(slope=[1, -1, 0, 3], xi=[-0.5] * 4)
    with pytest.warns(ev.FitWarning, match="impossible in both climates in 75%"):
        draws = ev.attribution(posterior, 4, **CLIMATES)
    assert draws["probability_ratio"].values.ravel().tolist() == [np.inf, 0, 1, np.inf]
    assert draws["probability_ratio"].attrs["n_impossible_in_both"] == [3]
    np.testing.assert_allclose(draws["intensity_change"].values.ravel(), [1, -1, 0, 3], atol=1e-12)


@pytest.mark.parametrize("level", [-1e4, -3, 50, 1e4])
def test_nothing_is_nan_however_far_the_level(level):
    for xi in ([-0.5, -0.2], [-0.5, 0.0, 0.5, 1.2]):
        posterior = with_draws(slope=np.ones(len(xi)), xi=xi)
        assert not quietly(ev.attribution, posterior, level, **CLIMATES).to_dataarray().isnull().any()
        assert quietly(ev.attribution_table, posterior, level, **CLIMATES).notna().all(axis=None)


OTHER_FITS = {
    "gp": lambda: fit(ev.gp_model(DAILY, 4, data=DAILY_WARMING, sigma="gmst", p_exceed="gmst"), **SHORT),
    "point_process": lambda: fit(ev.point_process_model(DAILY, 4, data=DAILY_WARMING, mu="gmst"), **SHORT),
    "seasons": lambda: fit(
        ev.gp_model(DAILY, 4, data=DAILY_WARMING, sigma="gmst + harmonic(day_of_year, period=365.25)"), **SHORT
    ),
    "thresholds": lambda: quietly(
        ev.weigh_thresholds,
        DAILY,
        quantiles=[0.95, 0.97],
        data=DAILY_WARMING,
        formula="gmst",
        random_seed=1,
        progressbar=False,
        **SHORT,
    ),
    "logarithms": lambda: fit(
        ev.gev_model(
            14 * np.exp(-gev_sample(50, 0.0) / 4 + WARMING / 5),
            data={"gmst": WARMING},
            mu="gmst",
            minima=True,
            positive=True,
        ),
        **SHORT,
    ),
    "average": lambda: ev.average_models({"a": scale_fit(), "b": scale_fit()}, weights={"a": 0.3, "b": 0.7}),
}


@pytest.mark.parametrize("name", OTHER_FITS)
def test_other_fits_agree_with_their_own_probabilities(name):
    idata, level = OTHER_FITS[name](), 65 if name == "average" else 10
    draws = ev.attribution(idata, level, **CLIMATES).squeeze("level")

    def probability(level, gmst):
        return ev.exceedance_probability(idata, level, newdata={"gmst": [gmst]}, per_draw=True).values[..., 0, 0]

    assert_ratio(draws["probability_ratio"], probability(level, 1), probability(level, 0))
    for draw in (0, 57):
        as_rare = level - float(draws["intensity_change"][1, draw])
        assert probability(as_rare, 0)[1, draw] == pytest.approx(probability(level, 1)[1, draw])
    assert ev.attribution_table(idata, level, **CLIMATES).notna().all(axis=None)
    for plot in (ev.plots.attribution_trend, ev.plots.attribution_levels):
        assert np.isfinite(plot(idata, level, **CLIMATES).dataLim.bounds).all()
    if name == "gp":
        with pytest.raises(ev.InputError, match="below the threshold"):
            ev.attribution(idata, 3, **CLIMATES)


def test_the_record_moves_by_the_shift():
    idata = shift_fit()
    moved = ev.plots.climate_record_table(idata, **CLIMATES)
    slope = float(idata.posterior["mu_coef"][..., 1].median())
    np.testing.assert_allclose(moved["factual"], moved["level"] + slope * (1 - WARMING))
    np.testing.assert_allclose(moved["counterfactual"], moved["level"] - slope * WARMING)
    assert moved.loc[moved["factual"].idxmax(), "return_period"] == 51


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"factual": 1.0}, "must be a dict"),
        ({"factual": {"gmst": [0, 1]}}, "one finite value"),
        ({"factual": {"gmst": np.nan}}, "one finite value"),
        ({"factual": {"gmst": 1, "nino": 0}}, "Only one of"),
        ({"factual": {"year": 1}, "counterfactual": {"year": 0}}, "does not depend"),
        ({"over": "gmst"}, "one place"),
        ({"level": 0}, "above zero"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(ev.InputError, match=message):
        ev.attribution(scale_fit(), **{"level": 80, **CLIMATES} | options)


def test_a_stationary_fit_is_refused_and_a_far_climate_gets_a_warning():
    with pytest.raises(ev.InputError, match="no covariates"):
        ev.attribution(fit(ev.gev_model(gev_sample(30, 0.1)), **SHORT), 3, **CLIMATES)
    with pytest.warns(ev.FitWarning, match="counterfactual climate has gmst = -1"):
        ev.attribution(scale_fit(), 80, factual={"gmst": 1}, counterfactual={"gmst": -1})


def at_the_estimate(name, column, **formula):
    data = table(name)
    best = quietly(ev.classical.fit_gev, column, data=data, **formula)
    estimate = best._as_fit(best.optimum.x[None], 1.0)
    draws = quietly(ev.attribution, estimate, data[column].iloc[-1], factual={"gmst": 0}, counterfactual={"gmst": -1.2})
    return {quantity: value.item() for quantity, value in draws.items()}


@external
@pytest.mark.parametrize(("column", "period", "change"), [("cpc", 231, 2.30), ("era5", 37, 1.64), ("mswx", 264, 2.22)])
def test_the_published_sahel_heat(column, period, change):
    answer = at_the_estimate("sahel", column, mu="gmst")
    assert (round(answer["return_period"]), round(answer["intensity_change"], 2)) == (period, change)
    assert answer["probability_ratio"] == np.inf


@external
def test_the_published_kivu_rain():
    answer = at_the_estimate("kivu", "rx5day", scale_by="gmst")
    assert (round(answer["probability_ratio"], 3), round(answer["percent_change"], 1)) == (0.406, -8.8)
    assert answer["return_period"] == pytest.approx(385, abs=1)  # the published fit stops just short of the maximum


def test_a_level_that_every_year_passes_warns():
    idata = fit(ev.gev_model("r1", data=ev.datasets.venice(), mu="year"), draws=100)
    with pytest.warns(ev.FitWarning, match="no extreme"):
        ev.attribution(idata, 1.94, factual={"year": 1981}, counterfactual={"year": 1931})
