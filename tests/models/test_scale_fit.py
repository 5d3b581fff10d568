import numpy as np
import pandas as pd
import pymc as pm
import pytest
from scipy import optimize, stats

import evmodels as ev
from evmodels.results.description import fit_record_of

from support import assert_grid, assert_mean, external, fit, gev_sample, mean_error, midpoints, quietly, table

WARMING = np.linspace(0, 1.2, 40)
RAIN = pd.DataFrame(
    {
        "year": np.arange(1981, 2021),
        "gmst": WARMING,
        "rain": gev_sample(40, 0.1, mu=40, sigma=9) * np.exp(0.3 * WARMING),
    }
)


def log_density(values, mu, sigma, xi, log_multiplier):
    return stats.genextreme.logpdf(values, -xi, mu * np.exp(log_multiplier), sigma * np.exp(log_multiplier))


@pytest.mark.parametrize(("xi", "minima"), [(0.2, False), (-0.3, False), (-0.3, True)])
def test_the_posterior_against_grid_integration(xi, minima):
    sign, centred = -1 if minima else 1, WARMING - WARMING.mean()
    values = sign * gev_sample(40, xi, mu=sign * 40, sigma=6) * np.exp(0.3 * centred)
    idata = fit(ev.gev_model(values, data={"x": centred}, scale_by="x", xi=xi, minima=minima))

    def posterior(mu, log_sigma, scaling_coef):
        likelihood = log_density(sign * values, sign * mu, np.exp(log_sigma), xi, scaling_coef * centred).sum(-1)
        return likelihood + stats.norm.logpdf(scaling_coef[..., 0] * centred.std())

    axes = {"mu": midpoints(33, 47, 40), "log_sigma": midpoints(1, 2.7, 40), "scaling_coef": midpoints(-0.1, 0.7, 40)}
    assert_grid(idata, posterior, **axes)
    assert ev.diagnose(idata).divergences == 0


def test_the_answer_does_not_depend_on_the_origin_or_units_of_the_covariate():
    levels = []
    for origin, unit in ((0, 1), (2000, 30), (1e6, 1)):
        idata = fit(ev.gev_model(RAIN["rain"], data={"x": origin + unit * WARMING}, scale_by="x"))
        assert ev.diagnose(idata).divergences == 0
        levels.append(np.log(ev.return_level(idata, 20, newdata={"x": [origin + unit]})))
    assert_mean(levels[1], float(levels[0].mean()), mean_error(levels[0]))
    assert_mean(levels[2], float(levels[0].mean()), mean_error(levels[0]))
    assert "too far from zero" in ev.diagnose(idata).problems[-1]


def test_mu_and_sigma_are_the_values_at_zero_and_the_pointwise_terms_use_them():
    data = RAIN.assign(nino=np.sin(np.arange(40)))
    idata = fit(ev.gev_model("rain", data=data, scale_by="gmst + nino"), draws=50)
    draw = idata.posterior.isel(chain=0, draw=0)
    assert list(draw["scaling_term"].values) == ["gmst", "nino"]
    log_multiplier = data[["gmst", "nino"]].to_numpy() @ draw["scaling_coef"].values
    expected = log_density(data["rain"], *(float(draw[name]) for name in ("mu", "sigma", "xi")), log_multiplier)
    np.testing.assert_allclose(idata.log_likelihood["y"][0, 0], expected)


@pytest.mark.parametrize("formula", ["gmst", "poly(gmst, 2)"])
def test_the_kernel_compiles_a_scale_fit(formula, caplog):
    fit(ev.gev_model("rain", data=RAIN, scale_by=formula, xi="gmst"), draws=20)
    assert "Numba" not in caplog.text


def test_an_own_prior_is_in_the_users_units():
    prior = {"scaling_coef": pm.Normal.dist([0.07], 1e-4)}
    assert_mean(fit(ev.gev_model("rain", data=RAIN, scale_by="gmst", prior=prior)).posterior["scaling_coef"], 0.07)


def test_fixing_a_value_at_zero_is_noticed():
    model = pm.do(ev.gev_model("rain", data=RAIN, scale_by="gmst"), {"mu": 30.0})
    assert "mu_at_mean" in ev.diagnose(fit(model, draws=50)).problems[-1]


def test_censored_values_are_scaled_too():
    exact = fit(ev.gev_model("rain", data=RAIN, scale_by="gmst")).posterior["scaling_coef"]
    rounded = ev.censor(RAIN["rain"].round(1), resolution=0.1)
    censored = fit(ev.gev_model(rounded, data=RAIN[["gmst"]], scale_by="gmst")).posterior["scaling_coef"]
    assert_mean(censored, float(exact.mean()), mean_error(exact))


def test_the_likelihood_fit_against_scipy():
    def cost(p):
        return -log_density(RAIN["rain"], *p[:3], p[3] * WARMING).sum()

    best = optimize.minimize(cost, [40, 9, 0.1, 0.3], method="Nelder-Mead", options={"xatol": 1e-7, "fatol": 1e-10})
    scaled = ev.classical.fit_gev("rain", data=RAIN, scale_by="gmst")
    assert list(scaled.table.index) == ["mu", "sigma", "xi", "scaling_coef[gmst]"]
    np.testing.assert_allclose(scaled.table["estimate"], best.x, rtol=1e-4)
    mu, sigma, xi, slope = best.x
    level = scaled.return_levels([50], "delta", newdata={"gmst": [1.0]})["estimate"].item()
    assert level == pytest.approx(stats.genextreme.isf(0.02, -xi, mu, sigma) * np.exp(slope), rel=1e-4)
    assert ev.classical.deviance_test(ev.classical.fit_gev("rain", data=RAIN), scaled)["df"] == 1
    with pytest.raises(ev.InputError, match="special case"):
        ev.classical.deviance_test(scaled, ev.classical.fit_gev("rain", data=RAIN, mu="gmst", sigma="gmst"))


@external
def test_kivu_reaches_at_least_the_published_maximum():
    """World Weather Attribution's estimates stop just short of the maximum."""
    kivu, published = table("kivu"), np.array([45.43, 6.748, 0.053, -0.0769])
    scaled = ev.classical.fit_gev("rx5day", data=kivu, scale_by="gmst")
    assert 0 < scaled.loglik - log_density(kivu["rx5day"], *published[:3], published[3] * kivu["gmst"]).sum() < 1e-4
    assert (abs(scaled.table["estimate"] - published) < 0.01 * scaled.table["se"]).all()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"mu": "gmst"}, "cannot be combined with mu"),
        ({"sigma": 3}, "cannot be combined with sigma"),
        ({"scale_by": "1"}, "formula of covariates"),
        ({"scale_by": WARMING}, "formula of covariates"),
        ({"scale_by": "s(gmst)"}, "takes no s"),
        ({"data": RAIN.assign(rain=RAIN["rain"] - 45)}, "are negative"),
        ({"minima": True, "positive": True}, "scale fit already"),
        ({"historic": ev.Historic(120, 50, [130])}, "no covariates"),
        ({"prior": {"scaling_coef": pm.Normal.dist([0, 0], 1)}}, "one element for each"),
        ({"leave_out": 2021}, "from 1981 to 2020"),
        ({"leave_out": True}, "must name the year"),
        ({"leave_out": range(1981, 2021)}, "nothing to fit"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(ev.InputError, match=message):
        ev.gev_model("rain", **{"data": RAIN, "scale_by": "gmst"} | options)


def test_leaving_out_a_year_is_dropping_its_row_and_is_noted():
    left = ev.classical.fit_gev("rain", data=RAIN, scale_by="gmst", leave_out=[1990, 2020])
    dropped = ev.classical.fit_gev("rain", data=RAIN[~RAIN["year"].isin([1990, 2020])], scale_by="gmst")
    pd.testing.assert_frame_equal(left.table, dropped.table)
    assert "Left out on request, 2 of 40 values" in repr(left)
    undated = ev.classical.fit_gev(RAIN["rain"].to_numpy(), leave_out=39)
    assert undated.loglik == ev.classical.fit_gev(RAIN["rain"].to_numpy()[:39]).loglik


def test_leaving_out_goes_by_the_year_of_the_block():
    days = pd.date_range("1990-10-01", "2010-09-30")
    daily = pd.Series(np.random.default_rng(0).exponential(size=len(days)), days)
    daily["1999-11-15"] = 50.0
    maxima = ev.block_maxima(daily, start_month=10)
    record = fit_record_of(fit(quietly(ev.gev_model, maxima, mu="year", leave_out=2000), draws=20))
    assert record.years == 19
    assert record.extremes.values.max() < 50
    assert 2000 not in record.covariates.at_extremes["year"].to_numpy()
