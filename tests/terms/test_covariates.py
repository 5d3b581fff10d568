import os

import numpy as np
import pandas as pd
import pymc as pm
import pytest
from scipy import stats

import evmodels as ev
from evmodels import _compat
from evmodels.terms.cells import cells_of
from evmodels.terms.design import design_of

from support import external, fit, gev_sample, posterior_mode, quietly, reference, table

VENICE = ev.datasets.venice()
FRAME = pd.DataFrame({"x": np.arange(12.0), "g": list("abc") * 4, "wave dir": np.arange(12) * 30.0})


@pytest.fixture(scope="module")
def rising():
    year = np.arange(1941, 2021)
    return fit(ev.gev_model(gev_sample(80, 0, sigma=0.3) + 0.02 * (year - 1941), data={"year": year}, mu="year"))


@pytest.fixture(scope="module")
def seasons():
    """Thirty years of days, Gumbel about a sine: the annual maximum is Gumbel too."""
    days = pd.date_range("1990", "2019-12-31")
    centre = 2 * np.sin(2 * np.pi * days.day_of_year.to_numpy() / 365.25)
    y = pd.Series(centre + np.random.default_rng(0).gumbel(size=len(days)), days)
    return y, stats.gumbel_r(np.log(np.exp(centre).sum() / 30))


@pytest.mark.parametrize(
    ("formula", "names"),
    [
        ("x + I(x**2)", ["x", "I(x ** 2)"]),
        ("poly(x, 2)", ["(x-5.5)^1", "(x-5.5)^2"]),
        ("x * g", ["x", "g[b]", "g[c]", "x:g[b]", "x:g[c]"]),
        ("x:g", ["x:g[a]", "x:g[b]", "x:g[c]"]),
        ("harmonic(`wave dir`, 360)", ["sin(wave dir, 360)", "cos(wave dir, 360)"]),
        ("s(x, k=5)", ["x"]),
    ],
)
def test_term_names(formula, names):
    design = design_of(formula, FRAME)
    assert design.names == ["Intercept", *names]
    columns = design.standard(design.matrix(FRAME))[:, : design.n_linear]
    np.testing.assert_allclose(columns.T @ columns / 12, np.eye(design.n_linear), atol=1e-9)


def test_a_periodic_spline_wraps():
    design = design_of("s(`wave dir`, period=360)", FRAME)
    np.testing.assert_allclose(
        design.matrix(FRAME), design.matrix(FRAME.assign(**{"wave dir": FRAME["wave dir"] - 720})), atol=1e-9
    )


@pytest.mark.parametrize(
    "formula",
    [
        "__import__('os').mkdir('ran')",
        "I(open('ran', 'w'))",
        "{open('ran', 'w')}",
        "x.__class__",
        "s(x, k=open('ran', 'w'))",
        "I([x for x in x])",
        "y ~ x",
        "x - 1",
        "x +",
        "x + I(2 * x)",
        "z",
    ],
)
def test_bad_formulas_are_refused_and_run_nothing(formula):
    with pytest.raises(ev.InputError):
        ev.gev_model(gev_sample(12, 0), data=FRAME, mu=formula)
    assert not os.path.exists("ran")


def test_neither_a_column_name_nor_a_loaded_file_can_run_code(rising):
    name = "__import__('os').mkdir('ran')"
    assert design_of(f"`{name}`", pd.DataFrame({name: [1.0, 2, 4]})).names == ["Intercept", name]
    groups = _compat.groups(rising)
    facts = groups["description"].attrs["facts"]
    groups["description"] = groups["description"].assign_attrs(
        facts=facts.replace('"input": "year"', f'"input": "{name}"')
    )
    with pytest.raises(ev.InputError, match="not allowed"):
        ev.return_level(ev.load(ev.save(_compat.make_result(groups), "fit.nc")), 10, newdata={"year": [2000]})
    assert not os.path.exists("ran")


def test_the_slope_is_in_the_users_units(rising):
    slope = rising.posterior["mu_coef"].sel(mu_term="year")
    assert abs(slope.mean() - 0.02) < 4 * slope.std() < 0.008
    levels = ev.return_level(ev.load(ev.save(rising, "fit.nc")), [10, 100], newdata={"year": [1950, 2020]})
    assert levels.dims == ("chain", "draw", "return_period", "year")
    np.testing.assert_allclose(
        levels.sel(year=2020, return_period=100) - levels.sel(year=1950, return_period=100), 70 * slope
    )
    np.testing.assert_allclose(
        ev.parameter_curve(rising, "mu", {"year": [1990]}, derivative="year")[..., 0], slope, rtol=1e-6
    )


def test_new_covariates_are_checked(rising):
    with pytest.warns(ev.FitWarning, match="outside the fitted range of 1941 to 2020"):
        ev.return_level(rising, 10, newdata={"year": [2100]})
    for newdata in (None, {"soi": [1]}):
        with pytest.raises(ev.InputError, match=r"depends on the covariates \['year'\]"):
            ev.return_level(rising, 10, newdata=newdata)
    idata = fit(ev.gev_model(gev_sample(60, 0), data={"g": list("abc") * 20}, mu="g"))
    with pytest.raises(ev.InputError, match="level 'd'"):
        ev.return_level(idata, 10, newdata={"g": ["d"]})


def test_with_constant_covariates_the_four_levels_are_the_stationary_ones(rising):
    one, span = {"year": [2000]}, {"year": [2000] * 50}
    level = ev.return_level(rising, 50, newdata=one)[..., 0, 0]
    coef, sigma, xi = (rising.posterior[name].values for name in ("mu_coef", "sigma", "xi"))
    np.testing.assert_allclose(level, stats.genextreme(-xi, coef @ [1, 2000], sigma).ppf(0.98))
    np.testing.assert_allclose(ev.expected_events_level(rising, span), level)
    np.testing.assert_allclose(ev.expected_waiting_level(rising, span, period=50), level)
    np.testing.assert_allclose(ev.design_life_level(rising, span, probability=1 - 0.98**50, per_draw=True), level)
    stationary = ev.maximum_quantile(rising, years=50, q=0.9, newdata=one).item()
    assert float(ev.design_life_level(rising, span, probability=0.1)) == pytest.approx(stationary)


def test_under_a_trend_the_levels_meet_their_definitions(rising):
    years = np.arange(1981, 2021)
    coef, sigma, xi = (rising.posterior[name].values[..., None] for name in ("mu_coef", "sigma", "xi"))

    def below(level):
        return stats.genextreme(-xi, coef[..., 0, :] + coef[..., 1, :] * years, sigma).cdf(np.asarray(level)[..., None])

    span = {"year": years}
    assert below(ev.design_life_level(rising, span, probability=0.2)).prod(-1).mean() == pytest.approx(0.8)
    np.testing.assert_allclose((1 - below(ev.expected_events_level(rising, span))).sum(-1), 1, rtol=1e-6)
    chances = below(ev.expected_waiting_level(rising, span, period=20))
    longer = np.concatenate([chances, np.repeat(chances[..., -1:], 400, axis=-1)], axis=-1)
    np.testing.assert_allclose(1 + longer.cumprod(-1).sum(-1), 20, rtol=1e-5)


@external
@pytest.mark.parametrize("place", [2, 3, 7, 9])
def test_flat_prior_modes_are_the_likelihoods(place):
    case = reference("mle")["fits"][place]
    best, data = case["fits"][case["best"]], table(case["data"]).assign(t=lambda d: (d["year"] - 1950) / 100)
    options = {"data": data, "mu": "t + soi" if "soi" in case["location"] else "t", "prior": "flat"}
    ranks = [f"r{rank + 1}" for rank in range(case.get("r", 0))]
    model = ev.r_largest_model(ranks, **options) if ranks else ev.gev_model("sea_level", **options)
    mode = posterior_mode(model, fit(model, draws=200))
    found = np.r_[mode["mu_coef"], mode["sigma"], mode["xi"]]
    assert (np.abs(found - list(best["estimate"].values())) < 0.01 * np.array(list(best["se"].values()))).all()


@pytest.mark.parametrize(
    "formulas", [{"mu": "s(year)"}, {"mu": "s(year)", "sigma": "s(year)"}, {"mu": "nn(year, hidden=2)"}]
)
def test_curves_converge_on_venice(formulas):
    idata = fit(ev.gev_model("r1", data=VENICE, **formulas))
    diagnosis = ev.diagnose(idata)
    assert diagnosis.r_hat <= 1.01
    assert diagnosis.ess >= 400
    assert diagnosis.divergences < 10
    rise = ev.parameter_curve(idata, "mu", {"year": [1931, 1981]}).diff("year")
    assert abs(rise.mean() - 50 * 0.564) < 2 * rise.std()  # the slope of Coles (2001)


def test_a_spline_finds_a_bend_and_its_band_holds_the_draws():
    x = np.linspace(0, 1, 150)
    fits = {
        mu: fit(ev.gev_model(np.sin(6 * x) + gev_sample(150, 0, sigma=0.3), data={"x": x}, mu=mu))
        for mu in ("x", "s(x)")
    }
    curve, draws = ev.curve_table(fits["s(x)"], "mu", {"x": x}), ev.parameter_curve(fits["s(x)"], "mu", {"x": x}).values
    assert np.sqrt(np.mean((curve["median"] - np.sin(6 * x)) ** 2)) < 0.15
    held = ((draws >= curve["simultaneous_lower"].values) & (draws <= curve["simultaneous_upper"].values)).all(-1)
    assert held.mean() == pytest.approx(0.95, abs=0.002)
    assert ev.average_models(fits).weights["s(x)"] > 0.9
    average = ev.average_models(fits, weights={"x": 3, "s(x)": 1})
    each = [ev.exceedance_probability(idata, 2, newdata={"x": [0.3]}).item() for idata in fits.values()]
    assert ev.exceedance_probability(average, 2, newdata={"x": [0.3]}).item() == pytest.approx(
        np.dot(each, [0.75, 0.25])
    )


def test_fits_of_other_data_do_not_compare(rising):
    with pytest.raises(ev.InputError, match="same data"):
        ev.average_models({"a": rising, "b": fit(ev.gev_model(gev_sample(80, 0)))})


def test_a_varying_shape_and_the_users_prior_on_coefficients():
    x = np.linspace(0, 1, 400)
    y = stats.genextreme(0.3 - 0.6 * x).rvs(random_state=1)
    prior = {"mu_coef": pm.Normal.dist([0, 0.5], [1, 0.001])}
    posterior = fit(ev.gev_model(y + 0.5 * x, data={"x": x}, mu="x", xi="x", prior=prior)).posterior
    assert float(posterior["mu_coef"].sel(mu_term="x").std()) == pytest.approx(0.001, rel=0.1)
    slope = posterior["xi_coef"].sel(xi_term="x")
    assert abs(slope.mean() - 0.6) < 4 * slope.std() < 0.6


@pytest.mark.parametrize("kind", ["process", "varying gp", "level gp"])
def test_a_seasonal_model_gives_the_annual_level(seasons, kind):
    (y, annual), cycle = seasons, "harmonic(day_of_year, 365.25)"
    threshold = ev.quantile_threshold(y, cycle, quantile=0.97)
    summer = y.index.month.isin([3, 4, 5])
    assert (y > threshold)[summer].mean() == pytest.approx(0.03, abs=0.008)
    if kind == "process":
        model = ev.point_process_model(y, threshold, mu=cycle)
    else:
        model = ev.gp_model(y, threshold) if kind == "varying gp" else ev.gp_model(y, 5, p_exceed=cycle)
    idata = ev.load(ev.save(fit(model), "fit.nc"))
    assert ev.diagnose(idata).ok
    level = ev.return_level(idata, 10)
    assert abs(level.mean() - annual.ppf(0.9)) < 4 * level.std()
    # Day by day, under one draw, the year stays below its level with probability 0.9.
    days, z = {"day_of_year": np.arange(1.0, 366)}, float(level[0, 0, 0])
    at = {
        name: ev.parameter_curve(idata, name, days).values[0, 0]
        for name in ("sigma", "xi", "mu" if kind == "process" else "p_exceed")
    }
    if kind == "process":
        below = stats.genextreme(-at["xi"], at["mu"], at["sigma"]).cdf(z) ** (1 / 365)
    else:
        below = 1 - at["p_exceed"] * stats.genpareto(
            at["xi"], threshold["1990"].values if kind == "varying gp" else 5, at["sigma"]
        ).sf(z)
    assert below.prod() == pytest.approx(0.9, abs=1e-3)


def test_the_pointwise_terms_of_a_process_sum_to_its_likelihood(seasons):
    y = seasons[0]
    model = ev.point_process_model(y, 5.0, mu="harmonic(day_of_year, 365.25)")
    idata = fit(model, draws=100)
    coef, sigma, xi = (idata.posterior[name].values[0, 0] for name in ("mu_coef", "sigma", "xi"))
    angle = 2 * np.pi * y.index.day_of_year.to_numpy() / 365.25
    law = stats.genextreme(-xi, coef @ [angle * 0 + 1, np.sin(angle), np.cos(angle)], sigma)
    exact = law.logcdf(5.0).sum() / 365.25 + (law.logpdf(y) - law.logcdf(y))[y > 5].sum()
    assert float(idata.log_likelihood["y"][0, 0].sum()) == pytest.approx(exact)
    with pytest.warns(ev.FitWarning, match="cells="):
        ev.sample(
            ev.point_process_model(y, 5.0, mu="harmonic(day_of_year, 365.25)", cells=2),
            draws=50,
            tune=100,
            random_seed=1,
            progressbar=False,
        )


def test_cells_keep_sums():
    x = np.random.default_rng(0).normal(size=(20_000, 2))
    cells = cells_of(x, 512)
    assert len(cells.counts) <= 512
    assert cells.counts @ np.exp(cells.means(x).sum(axis=1) / 2) == pytest.approx(
        np.exp(x.sum(axis=1) / 2).sum(), rel=0.005
    )


def test_rows_without_a_covariate_are_counted():
    data = VENICE.assign(year=VENICE["year"].where(VENICE["year"] > 1933))
    idata = fit(quietly(ev.gev_model, "r1", data=data, mu="year"), draws=50)
    assert (ev.describe(idata)["n_observations"], ev.describe(idata)["n_missing"]) == (48, 3)
