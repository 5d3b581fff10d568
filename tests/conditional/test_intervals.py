"""What the joint intervals carry beyond the plain posterior."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats

import evmodels as ev
from evmodels.conditional import bootstrap, equation
from evmodels.conditional.lesser import LesserTail, largest_lesser_values

from support import fit, quietly

FIXTURES = Path(__file__).parent.parent / "fixtures"
FAR = stats.laplace.isf(1e-4)
LEVELS = {"x": FAR, "y": FAR}


def fitted(data, **options):
    model = quietly(ev.heffernan_tawn_model, data, given="x", quantile=0.95, margins="laplace", **options)
    return fit(model, draws=300)


def test_asymptotic_dependence_is_reached_and_kept_in_a_file():
    idata = ev.load(ev.save(fitted(ev.simulate.logistic_pairs(5000, 0.5, random_seed=1)), "fit.nc"))
    found = ev.joint_exceedance_probability(idata, LEVELS)
    assert found["lower"] < 1e-4 * (2 - 2**0.5) < found["upper"]
    assert ev.asymptotic_dependence(idata)["y"] > 0.5
    assert "asymptotic dependence has the weight" in ev.describe(idata)["notes"][-1]


def test_independent_variables_get_no_weight():
    idata = fitted(ev.simulate.gaussian_pairs(5000, 0.0, random_seed=1))
    found = ev.joint_exceedance_probability(idata, {"x": FAR, "y": stats.laplace.isf(0.2)})
    assert ev.asymptotic_dependence(idata)["y"] < 1e-6
    assert found["lower"] < 0.2e-4 < found["upper"]


@pytest.mark.parametrize("options", [{"plain": True}, {"alpha": 0.3}, {"beta": 0}])
def test_a_plain_or_fixed_model_is_not_averaged(options):
    with pytest.raises(ev.InputError, match="not averaged"):
        ev.asymptotic_dependence(fitted(ev.simulate.logistic_pairs(1000, random_seed=1), **options))


def test_the_plain_model_under_asymptotic_dependence_is_a_mean_over_its_residuals():
    data = ev.simulate.logistic_pairs(5000, random_seed=2)
    x, y = data[data["x"] > data["x"].quantile(0.95)].to_numpy().T
    chances = np.minimum(np.exp(y - x), 1)
    plain, smoothed = (
        ev.joint_exceedance_probability(fitted(data, alpha=1, beta=0, plain=plain), LEVELS, per_draw=True) / 1e-4
        for plain in (True, False)
    )
    assert float(plain.mean()) == pytest.approx(chances.mean(), abs=0.002)
    # The Bayesian bootstrap gives a mean its standard error. Smoothing takes a little off it.
    assert float(smoothed.std()) == pytest.approx(stats.sem(chances), rel=0.2)
    assert float(plain.std()) < stats.sem(chances) / 3


def test_the_weight_is_a_ratio_of_integrated_likelihoods():
    largest = largest_lesser_values(ev.simulate.gaussian_pairs(800, 0.7, random_seed=1).to_numpy())[:, 0]
    tail = LesserTail.of(largest)

    def likelihood(eta):
        return np.prod(
            stats.expon.pdf(largest[:-1], tail.threshold, eta) / stats.expon.pdf(largest[:-1], tail.threshold)
        )

    assert tail.count == 80
    assert tail.asymptotic_weight == pytest.approx(1 / (1 + integrate.quad(likelihood, 0.1, 1)[0]), rel=1e-3)


def test_smoothing_keeps_the_means_and_the_covariance():
    rng = np.random.default_rng(1)
    residuals = (np.array([[2, 0], [-1.5, 0.5]]) @ rng.exponential(size=(2, 100)))[None]
    chosen = np.tile(residuals, 2000)
    found = bootstrap.smoothed(chosen, residuals, bootstrap.kernel_noise(chosen.shape, rng))[0]
    np.testing.assert_allclose(found.mean(axis=1), residuals[0].mean(axis=1), atol=0.01)
    np.testing.assert_allclose(np.cov(found), np.cov(residuals[0], ddof=0), rtol=0.01)
    assert found[0].max() > residuals[0, 0].max()


def test_the_sinh_arcsinh_density_integrates_to_its_quantiles():
    dependence, shape = (0.4, 0.2, 0.3, 1.5), (0.6, 1.3)
    level = equation.value(np, equation.from_normal(np, 1.0, *shape), 4.0, *dependence)
    below = integrate.quad(lambda y: np.exp(equation.sinh_arcsinh_logpdf(np, y, 4.0, *dependence, *shape)), -60, level)
    assert below[0] == pytest.approx(stats.norm.cdf(1))


def test_skewed_residuals_are_recovered():
    rng = np.random.default_rng(1)
    x, y = rng.laplace(size=(2, 20_000))
    large = x > 2
    z = equation.from_normal(np, rng.normal(size=large.sum()), -0.5, 1.2)
    y[large] = 0.5 * x[large] + x[large] ** 0.2 * z
    idata = fitted(pd.DataFrame({"x": x, "y": y}), residuals="sinh_arcsinh", constrained=False)
    for name, truth in {"alpha": 0.5, "beta": 0.2, "skew": -0.5, "tail_weight": 1.2}.items():
        draws = idata.posterior[name]
        assert abs(draws.mean() - truth) < 3.5 * draws.std() < 0.5


def test_joint_tail_names_a_model_that_is_too_low():
    data = ev.simulate.logistic_pairs(5000, 0.5, random_seed=3)
    assert ev.check_assumptions(fitted(data)).loc["joint_tail", "passed"]
    passed, finding, advice = ev.check_assumptions(fitted(data, alpha=0.3, beta=0)).loc["joint_tail"]
    assert not passed
    assert "largest rows" in finding
    assert "lesser variable" in finding
    assert "`alpha=1, beta=0`" in advice
    assert ev.check_assumptions(fitted(data, alpha=1, beta=0)).loc["joint_tail", "passed"]


def test_a_result_of_the_first_release_warns_and_is_not_checked():
    idata = ev.load(FIXTURES / "heffernan_tawn.v1.arviz0.nc")
    with pytest.warns(ev.FitWarning, match="Fit the data again"):
        ev.joint_exceedance_probability(idata, {"NO": 400, "SO2": 30})
    assert ev.check_assumptions(idata)["passed"].isna().all()
