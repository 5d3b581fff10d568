import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
import pytest
from scipy import stats

import evmodels as ev
from evmodels.distributions.symbolic import INTERPRETED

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
