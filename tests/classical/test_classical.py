import numpy as np
import pytest
from scipy import optimize, stats

import evmodels as ev
from evmodels import classical

from support import external, gev_sample, gp_series, quietly, rain, reference, sea_level, table


@external
@pytest.mark.parametrize("place", range(12))
def test_estimates_and_errors_match_r(place):
    case = reference("mle")["fits"][place]
    best, data, location = case["fits"][case["best"]], table(case["data"]), case.get("location", "constant")
    if case["data"] == "rain":
        found = (classical.fit_gp if case["model"] == "gp" else classical.fit_point_process)(
            data["rain"], 30, obs_per_year=365.25
        )
    else:
        options = {
            "data": data.assign(t=(data["year"] - 1950) / 100),
            "mu": "1" if location == "constant" else "t + soi" if "soi" in location else "t",
        }
        ranks = [f"r{rank + 1}" for rank in range(case.get("r", 0))]
        found = classical.fit_r_largest(ranks, **options) if ranks else classical.fit_gev("sea_level", **options)
    np.testing.assert_allclose(found.table["estimate"], list(best["estimate"].values()), rtol=1e-4)
    np.testing.assert_allclose(found.table["se"], list(best["se"].values()), rtol=1e-3)
    assert -found.loglik == pytest.approx(best["nll"], abs=1e-5)


def test_profile_intervals_match_evd():
    # Solved with the densities of evd 2.3-6.1.
    maxima, peaks = classical.fit_gev(sea_level()), classical.fit_gp(rain(), 30, obs_per_year=365.25)
    assert maxima.intervals().loc["xi"].tolist() == pytest.approx([-0.050110, -0.218157, 0.170406], abs=2e-5)
    assert maxima.return_levels([100]).loc[100].tolist() == pytest.approx([4.688404, 4.490437, 5.260705], rel=1e-5)
    assert peaks.intervals().loc["xi"].tolist()[1:] == pytest.approx([0.013562, 0.415440], abs=2e-5)
    assert peaks.return_levels([100], kind="recurrence").loc[100].tolist() == pytest.approx(
        [106.3431, 80.8642, 185.0356], rel=1e-4
    )
    assert maxima.return_levels([100], "delta").loc[100, "upper"] == pytest.approx(
        4.688404 + 1.959964 * 0.159004, rel=1e-4
    )


def test_a_profile_with_a_covariate_meets_the_deviance():
    venice = ev.datasets.venice()
    found = classical.fit_gev("r1", data=venice, mu="year")
    for slope in found.intervals().loc["mu_coef[year]", ["lower", "upper"]]:
        assert 2 * (found.loglik - classical.fit_gev(venice["r1"] - slope * venice["year"]).loglik) == pytest.approx(
            3.8415, abs=1e-3
        )
    assert found.return_levels([50], newdata={"year": [1940, 1980]}).index.names == ["return_period", "year"]


@pytest.mark.parametrize(
    "build",
    [
        lambda: classical.fit_gev(gev_sample(300, 0.1)),
        lambda: classical.fit_r_largest(ev.datasets.venice().set_index("year"), r=1),
        lambda: classical.fit_point_process(gp_series(400, 0.1), 0, years=100),
    ],
)
def test_the_bootstrap_agrees_with_the_information(build):
    found = build()
    widths = [
        (t["upper"] - t["lower"]).iloc[0]
        for t in (found.intervals(m, size=200, random_seed=1) for m in ("bootstrap", "delta"))
    ]
    assert widths[0] / widths[1] == pytest.approx(1, abs=0.28)  # four errors of a width from 200 resamples


@pytest.mark.parametrize(
    ("name", "log_weight"),
    [("martins_stedinger", lambda xi: stats.beta(9, 6).logpdf(xi + 0.5)), ("coles_dixon", lambda xi: -xi / (1 - xi))],
)
def test_penalised_fits(name, log_weight):
    y = gev_sample(30, 0.6)
    best = optimize.minimize(
        lambda t: -stats.genextreme(-t[2], *t[:2]).logpdf(y).sum() - log_weight(t[2]), [0, 1, 0.2], method="Nelder-Mead"
    )
    np.testing.assert_allclose(classical.fit_gev(y, penalty=name).table["estimate"], best.x, atol=1e-3)


def test_a_failure_is_an_error():
    with pytest.raises(ev.FitError, match="no interior maximum"):
        classical.fit_gev(gev_sample(25, -1.4))
    y = np.r_[gev_sample(14, 0, mu=10), 100]
    assert (
        classical.fit_gev(y).loglik >= stats.genextreme.logpdf(y, *stats.genextreme.fit(y, -0.5, loc=10)).sum() - 1e-6
    )


def test_minima_scipy_and_the_deviance_test():
    high, low = classical.fit_gev(sea_level()), classical.fit_gev(-sea_level(), minima=True)
    np.testing.assert_allclose(low.return_levels([50]).iloc[0], -high.return_levels([50]).iloc[0, [0, 2, 1]], rtol=1e-5)
    assert high.to_scipy().logpdf(sea_level()).sum() == pytest.approx(high.loglik)
    peaks = classical.fit_gp(rain(), 30)
    assert peaks.to_scipy().logpdf(rain()[rain() > 30]).sum() == pytest.approx(peaks.loglik)
    gumbel = classical.fit_gev(sea_level(), xi=0)
    assert gumbel.loglik == pytest.approx(stats.gumbel_r.logpdf(sea_level(), *stats.gumbel_r.fit(sea_level())).sum())
    assert classical.deviance_test(gumbel, high)["deviance"] == pytest.approx(0.24, abs=0.005)  # Coles (2001), 3.4.1
    assert gumbel.aic == pytest.approx(4 - 2 * gumbel.loglik)
    with pytest.raises(ev.InputError, match="special case"):
        classical.deviance_test(high, gumbel)


@pytest.mark.parametrize("xi", [-0.3, 0, 0.3])
def test_moment_fits_recover_exact_quantiles(xi):
    u = (np.arange(200_000) + 0.5) / 200_000
    assert classical.fit_l_moments(stats.genextreme(-xi, 3, 2).ppf(u)).tolist() == pytest.approx([3, 2, xi], abs=2e-3)
    y = stats.genpareto(xi, 3, 2).ppf(u)
    assert classical.fit_l_moments(y, 3).tolist() == pytest.approx([3, 2, xi], abs=2e-3)
    assert classical.pickands(y, 1000) == pytest.approx(xi, abs=2e-3)
    assert classical.moment(y, 2000) == pytest.approx(xi, abs=0.06)
    assert classical.hill((1 - u) ** -0.5, 2000) == pytest.approx(0.5, abs=2e-3)
    ratios = classical.l_moment_ratios(y, [3, 4])
    np.testing.assert_allclose(ratios["t4"], ratios["gp_t4"], atol=2e-3)
    np.testing.assert_allclose(
        classical.mean_residual_life(y, [3, 4])["mean_excess"], np.array([2, 2 + xi]) / (1 - xi), rtol=2e-3
    )
    stability = classical.parameter_stability(y[25::50], [3, 4])
    np.testing.assert_allclose(stability[["xi", "modified_scale"]], [[xi, 2]] * 2, atol=0.02)


def test_the_dispersion_index_sees_clusters():
    y = np.random.default_rng(0).exponential(size=20_000)
    alone, tripled = (classical.dispersion_index(np.repeat(y, n), [4], obs_per_year=100 * n).iloc[0] for n in (1, 3))
    assert alone["dispersion"] == pytest.approx((y > 4).reshape(200, 100).sum(1).var(ddof=1) / (y > 4).sum() * 200)
    assert tripled["dispersion"] == pytest.approx(3 * alone["dispersion"])
    assert tripled["dispersion"] > tripled["upper"]


@external
def test_chi_matches_texmex_and_evd():
    for case in reference("conditional")["chi"]:
        options = {"quantiles": case["u"], "data": table(case["data"])}
        ordinal, average = (classical.chi(*case["variables"], ties=ties, **options) for ties in ("ordinal", "average"))
        np.testing.assert_allclose(ordinal.T, [case[name] for name in ordinal], atol=1e-5)
        np.testing.assert_allclose(average[["chi", "chibar"]].T, [case["evd_chi"], case["evd_chibar"]], atol=1e-8)


def test_lagged_chi_of_a_max_autoregression():
    found = quietly(classical.lagged_chi, ev.simulate.max_autoregressive(100_000, 0.4, random_seed=1), [1, 2, 3])
    assert (found["chi_lower"] < 0.6**found.index).all()
    assert (found["chi_upper"] > 0.6**found.index).all()
