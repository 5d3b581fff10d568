"""The weakly informative prior, against SciPy and against integration on a grid."""

import numpy as np
import pytensor.tensor as pt
import pytest
from scipy import stats

import evmodels as ev

STUDENT = stats.t(2, scale=0.2)


def sampled(model):
    return ev.sample(model, random_seed=1, progressbar=False)


def test_the_density_and_quantiles_are_those_of_a_truncated_t():
    shape = ev.priors.WeaklyInformative().shape("gev")
    constants = [pt.constant(value, dtype="float64") for value in shape.constants]
    below, mass = STUDENT.cdf(-1), STUDENT.cdf(0.9) - STUDENT.cdf(-1)
    u = np.linspace(0.01, 0.99, 9)
    xi = STUDENT.ppf(below + u * mass)
    np.testing.assert_allclose(shape.law.quantile(u, *constants).eval(mode="FAST_COMPILE"), xi, atol=1e-8)
    log_density = shape.law.log_density(xi, *constants).eval(mode="FAST_COMPILE")
    np.testing.assert_allclose(log_density, STUDENT.logpdf(xi) - np.log(mass))


@pytest.mark.parametrize("unit", [1, 1e4])
def test_the_posterior_of_a_heavy_tail_is_that_of_a_grid_in_any_unit(unit):
    excesses = stats.genpareto(0.7).ppf((np.arange(100) + 0.5) / 100)
    xi, sigma = np.linspace(0.0025, 0.8975, 180), np.geomspace(0.4, 4, 60)
    likelihood = np.exp(stats.genpareto.logpdf(excesses[:, None, None], xi, scale=sigma[:, None]).sum(axis=0))
    expected = np.average(xi, weights=likelihood.sum(axis=0) * STUDENT.pdf(xi))
    series = unit * np.random.default_rng(0).permutation(np.r_[excesses, -excesses])
    draws = sampled(ev.gp_model(series, 0, years=50, prior="weakly_informative"))["posterior"]["xi"].values
    assert draws.mean() == pytest.approx(expected, abs=4 * draws.std() / np.sqrt(1000))
    assert np.quantile(draws, 0.975) > 0.7


@pytest.mark.parametrize("constants", [{"scale": 0}, {"xi_min": 0.1}, {"xi_max": np.inf}, {"xi_max": None}])
def test_impossible_constants_are_refused(constants):
    with pytest.raises(ev.InputError, match=next(iter(constants))):
        ev.priors.WeaklyInformative(**constants)
