import numpy as np
import pymc as pm
import pytest
from hypothesis import given, strategies as st
from scipy import integrate, stats

from evmodels.distributions.symbolic import INTERPRETED
from evmodels.families import GEV, Distribution
from evmodels.likelihoods.observations import Observations
from evmodels.tails import jeffreys, mixture
from evmodels.tails.reduced import reduced, standardised


@given(st.floats(-5, 8), st.floats(-1, 2))
def test_the_reduced_variate_inverts(g, xi):
    assert reduced(np, standardised(np, g, xi), xi) == pytest.approx(g, abs=1e-9)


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
