import numpy as np
import pandas as pd
import pytest
from scipy import stats

import evmodels as ev
from evmodels.tails.laplace import Margin

from support import (
    assert_grid,
    external,
    fit,
    midpoints,
    posterior_mode,
    quietly,
    reference,
    table,
)

WINTER = ev.datasets.winter()


def model_of(data, **options):
    return quietly(ev.heffernan_tawn_model, data, **{"given": "x", "quantile": 0.95, "margins": "laplace", **options})


@pytest.fixture(scope="module")
def leeds():
    return fit(model_of(WINTER, given="NO", quantile=0.7, margins="semiparametric", constrained=False, plain=True))


def test_the_posterior_matches_grid_integration():
    data = ev.simulate.gaussian_pairs(1200, 0.6, random_seed=1)
    x, y = data[data["x"] > data["x"].quantile(0.95)].to_numpy().T

    def density(alpha, beta, mu, **fixed):
        return stats.norm(alpha * x + mu * x**beta, 1.1 * x**beta).logpdf(y).sum(-1)

    idata = fit(model_of(data, constrained=False, psi=1.1))
    assert_grid(idata, density, alpha=midpoints(-1, 1), beta=midpoints(-0.3, 0.75, 30), mu=midpoints(-3, 4, 100))


def test_margins_that_are_not_laplace_are_refused():
    with pytest.raises(ev.InputError, match="standard Laplace"):
        model_of(WINTER, given="NO")


@external
def test_the_mode_is_the_exact_likelihoods():
    expected = pd.DataFrame(reference("conditional")["fits"][1]["dependence_exact_mle"])
    model = model_of(table("winter_laplace"), given="NO", quantile=0.7, constrained=False)
    mode = posterior_mode(model, fit(model, draws=300))
    np.testing.assert_allclose([mode[name] for name in ("alpha", "beta", "mu", "psi")], expected.iloc[:4], atol=2e-3)


@external
def test_conditional_means_are_close_to_texmexs(leeds):
    expected = reference("conditional")["fits"][1]["predict"]["variables"]
    means = ev.simulate_conditional(leeds, quantile=0.99, size=100_000, random_seed=1).mean()
    for name in ("NO", "NO2", "SO2", "PM10"):  # texmex plugs in its estimates, where these average over the posterior
        assert means[name] == pytest.approx(expected[name]["mean"], rel=0.07)


def test_margins_return_tied_values_to_themselves():
    body = np.sort(WINTER["O3"][WINTER["O3"] <= 28]) - 28.0
    margin = Margin(body, 28.0, 1.0, 6.0, -0.2, 1 - len(body) / len(WINTER))
    np.testing.assert_allclose(
        margin.from_laplace(margin.to_laplace(WINTER["O3"].to_numpy(), middle=True)), WINTER["O3"]
    )
    assert stats.laplace.sf(margin.to_laplace(20.0)) == pytest.approx((WINTER["O3"] > 20).mean())


@pytest.mark.parametrize(("rho", "levels"), [(0.7, (5.0, 5.0)), (0.7, (6.0, 2.0)), (-0.7, (4.0, -1.0))])
def test_joint_probabilities_match_the_gaussian_copula(rho, levels):
    idata = fit(model_of(ev.simulate.gaussian_pairs(30_000, rho, random_seed=2)), log_likelihood=False)
    exact = stats.multivariate_normal(cov=[[1, rho], [rho, 1]]).cdf(stats.norm.ppf(stats.laplace.sf(levels)))
    draws = ev.joint_exceedance_probability(idata, dict(zip("xy", levels, strict=True)), per_draw=True)
    # The residuals are a sample too: 1500 of them, of which this share reaches the level.
    residual_error = exact / np.sqrt(1500 * exact / stats.laplace.sf(levels[0]))
    assert abs(draws.mean() - exact) < 3 * np.hypot(draws.std(), residual_error) < 0.7 * exact
    for y in (0.0, 7.0, 12.0):
        joint = quietly(ev.joint_exceedance_probability, idata, {"x": 4.0, "y": y}, per_draw=True)
        assert joint.max() <= stats.laplace.sf(max(4.0, y)) * (1 + 1e-9)


def test_the_joint_predictions_agree_with_each_other(leeds):
    leeds = ev.load(ev.save(leeds, "fit.nc"))
    levels = ev.conditional_return_level(leeds, [1], obs_per_year=100).loc[1]
    draws = ev.simulate_conditional(leeds, quantile=0.99, size=50_000, random_seed=1)
    assert levels.loc["PM10", "median"] == pytest.approx(draws["PM10"].median(), rel=0.02)
    curve = ev.joint_exceedance_curve(leeds, 0.005, variable="PM10")
    point = {"NO": curve.index[10], "PM10": curve["median"].iloc[10]}
    found = ev.joint_exceedance_probability(leeds, point)
    assert found["lower"] < 0.005 < found["upper"]
    assert float(found) == pytest.approx(0.005, rel=0.15)
    with pytest.raises(ev.InputError, match="outside the model"):
        ev.joint_exceedance_probability(leeds, {"NO": 50, "PM10": 100})
    assert (ev.classical.residual_independence(leeds)["p_value"] > 0.01).all()


def test_the_whole_joint_tail():
    data = ev.simulate.gaussian_pairs(30_000, 0.7, random_seed=3)
    fits = [fit(model_of(data, given=name), log_likelihood=False) for name in "xy"]
    tail = ev.simulate_joint_tail(fits, quantile=0.99, size=5000, random_seed=1)
    assert tail[["x", "y"]].max(axis=1).min() > stats.laplace.ppf(0.99)
    exact = 1 - stats.multivariate_normal(cov=[[1, 0.7], [0.7, 1]]).cdf([stats.norm.ppf(0.99)] * 2)
    assert tail.attrs["probability"] == pytest.approx(exact, rel=0.05)


def test_margins_and_dependence_that_follow_a_direction():
    data = ev.simulate.willems_case("1.1", 6000, random_seed=3)
    swell = 10 + 3 * np.cos(np.radians(data["direction"]))
    cycle = "harmonic(direction, 360)"
    model = model_of(
        data.assign(x=data["x"] + swell),
        variables=["y"],
        quantile=0.9,
        margins="semiparametric",
        margin_formula=cycle,
        alpha=cycle,
    )
    idata = ev.load(ev.save(fit(model, draws=400, tune=400), "fit.nc"))
    contrast = ev.parameter_curve(idata, "alpha", {"direction": [-90, 90]}).diff("direction")
    assert abs(contrast.mean() - 0.4) < 3 * contrast.std() < 0.3
    for direction, centre in ((0, 13), (180, 7)):
        draws = ev.simulate_conditional(idata, quantile=0.99, newdata={"direction": [direction]}, random_seed=1)
        # Three scales above the threshold, where 600 excesses leave the harmonic scale an error of 8%.
        assert draws["x"].median() == pytest.approx(centre + stats.laplace.ppf(0.995), abs=4 * 3 * 0.08)
    passed = np.mean((data["x"] + swell > 16) & (data["y"] > 1))
    assert float(ev.joint_exceedance_probability(idata, {"x": 16, "y": 1})) == pytest.approx(
        passed, abs=3 * np.sqrt(passed / 6000)
    )


def test_the_simulated_pairs_have_their_laws():
    pairs = ev.simulate.willems_case("2", random_seed=1)
    assert stats.kstest(pairs["y"], "laplace").pvalue > 1e-4
    assert stats.binomtest(int((pairs.max(axis=1) < 0).sum()), 30_000, 0.5 ** np.sqrt(2)).pvalue > 1e-4
