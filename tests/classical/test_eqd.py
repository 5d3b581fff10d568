import numpy as np
import pytest
from scipy import stats

import evmodels as ev
from evmodels.tails.gp_estimates import gp_estimates


def uniform_then_gp(seed):
    """The GP holds above 1, which is the 0.4 quantile."""
    rng = np.random.default_rng(seed)
    return np.r_[rng.uniform(0, 1, 400), stats.genpareto(0.1, 1, 0.3).rvs(600, random_state=rng)]


@pytest.mark.parametrize("xi", [-0.6, 0.0, 0.3, 1.5])
def test_the_estimates_are_scipys(xi):
    samples = stats.genpareto(xi, 0, 3).rvs((3, 150), random_state=0)
    for sample, sigma, shape in zip(samples, *gp_estimates(samples), strict=True):
        expected_shape, _, expected_sigma = stats.genpareto.fit(sample, floc=0)
        assert (sigma, shape) == (pytest.approx(expected_sigma, rel=0.01), pytest.approx(expected_shape, abs=0.01))


def test_a_shape_below_minus_one_stops_at_the_uniform():
    sample = stats.genpareto(-2).rvs((1, 100), random_state=0)
    np.testing.assert_allclose(np.ravel(gp_estimates(sample)), [sample.max(), -1], rtol=1e-3)


def test_the_discrepancy_matches_a_plain_loop():
    y, rng = uniform_then_gp(0)[-80:], np.random.default_rng(5)
    level = np.median(y)
    probabilities, gaps = np.arange(1, 501) / 501, []
    for _ in range(40):
        resample = rng.choice(y[y > level] - level, 40)
        fitted = stats.genpareto(*stats.genpareto.fit(resample, floc=0))
        gaps.append(np.abs(fitted.ppf(probabilities) - np.quantile(resample, probabilities)).mean())
    found = ev.classical.eqd_threshold(y, quantiles=[0.5], n_bootstrap=2000, random_seed=1).table["eqd"].item()
    assert found == pytest.approx(np.mean(gaps), abs=4 * stats.sem(gaps))


def test_it_finds_where_the_gp_starts_in_either_tail():
    y, options = uniform_then_gp(1), {"quantiles": np.arange(10) / 10, "random_seed": 1}
    high, low = ev.classical.eqd_threshold(y, **options), ev.classical.eqd_threshold(-y, minima=True, **options)
    assert 0.3 <= high.quantile <= 0.6
    assert float(low) == -float(high)
    assert high.n_exceedances == (y > high.threshold).sum()


def test_candidates_with_too_few_values_are_counted_or_refused():
    y = uniform_then_gp(0)
    with pytest.warns(ev.FitWarning, match="1 quantiles leave fewer than 10"):
        assert len(ev.classical.eqd_threshold(y, quantiles=[0.9, 0.995]).table) == 1
    with pytest.raises(ev.InputError, match="No candidate"):
        ev.classical.eqd_threshold(y[:8])
