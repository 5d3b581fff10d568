import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
import pytest
from hypothesis import given, strategies as st
from scipy import integrate, stats

import evmodels as ev
from evmodels.distributions.symbolic import INTERPRETED
from evmodels.families import GEV, GP, Distribution
from evmodels.likelihoods.observations import Observations
from evmodels.tails import jeffreys, mixture
from evmodels.tails.reduced import reduced, standardised

from support import fit

FAMILIES = [
    (ev.GenExtreme, lambda xi: stats.genextreme(-xi, 1, 2)),
    (ev.GenPareto, lambda xi: stats.genpareto(xi, 1, 2)),
]


def value(graph):
    with np.errstate(all="ignore"):
        return graph.eval(mode=INTERPRETED)


@pytest.mark.parametrize(("ours", "theirs"), FAMILIES)
@pytest.mark.parametrize("xi", [-0.7, -1e-6, 0, 0.3, 1.5])
@pytest.mark.parametrize("sign", [1, -1])
def test_functions_match_scipy(ours, theirs, xi, sign):
    y, q, law = np.array([-4, -0.5, 1.2, 3, 9, 40]), np.array([0, 0.01, 0.5, 0.999, 1]), theirs(xi)
    dist = ours.dist(sign * 1, 2, xi, minima=sign < 0)
    np.testing.assert_allclose(value(pm.logp(dist, sign * y)), law.logpdf(y), rtol=1e-9)
    np.testing.assert_allclose(
        value(pm.logcdf(dist, sign * y)), (law.logcdf if sign > 0 else law.logsf)(y), rtol=1e-7, atol=1e-12
    )
    np.testing.assert_allclose(value(pm.icdf(dist, q)), sign * law.ppf(q if sign > 0 else 1 - q), rtol=1e-8)


@pytest.mark.parametrize(("ours", "theirs"), FAMILIES)
def test_draws_follow_the_distribution(ours, theirs):
    draws = pm.draw(ours.dist(1, 2, [-0.3, 0.4], size=(4000, 2)), random_seed=1, mode=INTERPRETED)
    for column, xi in zip(draws.T, (-0.3, 0.4), strict=True):
        assert stats.kstest(column, theirs(xi).cdf).pvalue > 1e-4


def test_the_gradient_in_the_shape_runs_through_zero():
    xi = pt.dscalar()
    logp = pm.logp(ev.GenExtreme.dist(0, 1, xi), 1.0)
    function = pytensor.function([xi], [logp, pt.grad(logp, xi)], mode=INTERPRETED)
    for near in (0, 1e-12, -1e-12, 1e-7, -1e-7):
        np.testing.assert_allclose(function(near), [-1.36788, -0.68394], atol=5e-6)
    np.testing.assert_allclose(function(0.99999e-4), function(1.00001e-4), atol=1e-8)


def test_the_log_cdf_is_zero_above_the_end_point():
    assert value(pm.logcdf(ev.GenExtreme.dist(0, 1, -0.5), np.array([1.5, 2, 3]))) == pytest.approx([-0.0625, 0, 0])


def test_a_negative_scale_is_invalid():
    with pytest.raises(ValueError, match="sigma > 0"):
        value(pm.logp(ev.GenPareto.dist(0, -1, 0.1), 1.0))


def test_an_unobserved_pareto_stays_in_its_support():
    with pm.Model() as model:
        ev.GenPareto("z", 1.0, 2.0, -0.5)
    z = fit(model).posterior["z"].values
    assert stats.kstest(z[:, ::10].ravel(), stats.genpareto(-0.5, 1, 2).cdf).pvalue > 1e-4


@given(st.floats(-5, 8), st.floats(-1, 2))
def test_the_reduced_variate_inverts(g, xi):
    assert reduced(np, standardised(np, g, xi), xi) == pytest.approx(g, abs=1e-9)


@pytest.mark.parametrize("xi", [-0.4, 0, 0.5])
def test_interval_probabilities(xi):
    low, high = np.array([-1e100, 0.3, 1.0]), np.array([0.5, 0.9, 1e100])
    law = stats.genextreme(-xi)
    np.testing.assert_allclose(
        np.exp(Distribution(GEV, 0, 1, (xi,)).log_interval(np, low, high)),
        law.cdf(high) - law.cdf(np.maximum(low, -50)),
    )
    above = 0.2 * stats.genpareto(xi).sf([low, high])
    np.testing.assert_allclose(
        np.exp(Distribution(GP, 0, 1, (xi,)).log_interval(np, low, high, 0.2)),
        np.where(low < 0, 1, above[0]) - above[1],
    )


@pytest.mark.parametrize("xi", [-0.2, 1e-7, 0.4])
def test_scores_are_the_derivatives(xi):
    rows = Observations.of([0.3, 2.0, -np.inf, 0.5], [0.3, 2.0, -0.4, 0.7], count=[1, 2, 3, 1]).exposed([1, 0, 1, 1])
    x = np.array([0.1, 0.2, xi])

    def at(x):
        return Distribution(GEV, x[0], np.exp(x[1]), (x[2],))

    numeric = [(rows.log_likelihood(at(x + h)) - rows.log_likelihood(at(x - h))) / 2e-6 for h in 1e-6 * np.eye(3)]
    np.testing.assert_allclose(rows.scores(at(x)), numeric, atol=1e-7)


def test_the_jeffreys_factor_is_the_root_of_the_information():
    u = (np.arange(400_000) + 0.5) / 400_000

    def from_information(xi):
        y = stats.genextreme(-xi).ppf(u)
        scores = Observations.of(y, y).scores(Distribution(GEV, 0.0, 1.0, (xi,)))[1:]  # scale and shape
        return np.linalg.slogdet(scores @ scores.T / len(u))[1] / 2

    for xi in (0.0, 0.01, 0.3, 0.9):  # the midpoint rule misses the last 1/400,000 of each tail
        assert jeffreys.log_factor(np, xi, jeffreys.series(1.0)) == pytest.approx(from_information(xi), abs=0.02)
    far = np.array([-0.49, -0.2, 0.2, 2.5])
    np.testing.assert_allclose(jeffreys.log_factor(np, far, jeffreys.series(3.0)), jeffreys.closed_form(far), atol=1e-6)


@pytest.mark.parametrize(("name", "theta"), [("gamma", (3.0, 2.5)), ("lognormal", (1.0, 0.5)), ("normal", (3.0, 1.5))])
def test_the_mixture_is_a_density_with_an_exact_tail(name, theta):
    from evmodels.distributions.observed import SPLICED

    bulk, theta, u = mixture.BULKS[name], np.array(theta), np.float64(4.5)
    p = mixture.tail_share(np, bulk, *theta, u, 0.5)

    def mass(low, high):
        return integrate.quad(lambda y: np.exp(mixture.logpdf(np, bulk, y, *theta, u, 0.5, p, 2.0, 0.2)), low, high)[0]

    masses = [mass(-20 * (name == "normal"), 4), mass(4, 4.5), mass(4.5, 5), mass(5, np.inf)]
    assert sum(masses) == pytest.approx(1, abs=1e-6)
    assert masses[-1] == pytest.approx(p * stats.genpareto(0.2, 4.5, 2).sf(5))
    draws = pm.draw(SPLICED[name].dist(*theta, u, 0.5, p, 2.0, 0.2, size=20_000), random_seed=1, mode=INTERPRETED)
    counts = np.bincount(np.searchsorted([4, 4.5, 5], draws))
    assert stats.chisquare(counts, np.array(masses) / sum(masses) * 20_000).pvalue > 1e-4
