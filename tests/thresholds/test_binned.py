import numpy as np
import pytest
from scipy import special, stats

import evmodels as ev
from evmodels.thresholds import binned

from support import gp_series, quietly, rain


def weigh(y, **options):
    return quietly(ev.weigh_thresholds, y, method="binned", random_seed=1, progressbar=False, **options)


def test_the_scores_match_integration_on_a_grid():
    y = np.sort(np.random.default_rng(2).weibull(1.3, 120))
    edges = (y[[29, 59, 89]] + y[[30, 60, 90]]) / 2
    table = weigh(y, thresholds=edges, draws=4000)["threshold_weights"]
    sigma, xi = np.meshgrid(np.geomspace(0.1, 3, 150), np.linspace(-0.995, 1.2, 150))
    for place, u in enumerate(edges):
        excesses, tail = y[y > u] - u, stats.genpareto(xi, 0, sigma)
        posterior = special.softmax(tail.logpdf(excesses[:, None, None]).sum(axis=0) - 0.6 * xi)
        shares = -np.diff(tail.sf(np.r_[edges[place:] - u, np.inf][:, None, None]), axis=0)
        inside = posterior > 0
        by_gp = sum(-30 * np.log(posterior[inside] @ (1 / share[inside])) for share in shares)
        # Leaving one out of the beta posterior, and out of the Dirichlet one below the threshold, has a closed form.
        above, below = len(excesses), 120 - len(excesses)
        by_side = above * np.log((above - 0.5) / 120) + below * np.log((below - 0.5) / 120)
        by_share = below * np.log(29.5 / (below - 1 + 0.5 * (place + 1)))
        # Each of 120 terms has a Monte Carlo error near 0.1 / sqrt(16000), and they largely cancel.
        assert float(table["score"][place]) == pytest.approx(by_gp + by_side + by_share, abs=0.1)
    np.testing.assert_allclose(table["weight"], special.softmax(table["score"].values / 5))


def test_thresholds_below_the_start_of_the_gp_get_little_weight():
    rng = np.random.default_rng(0)
    y = np.r_[rng.uniform(0, 1, 900), stats.genpareto(0.1, 1, 0.3).rvs(600, random_state=rng)]
    weight = weigh(y, thresholds=[0.1, 0.5, 1.0, 1.3], draws=300)["threshold_weights"]["weight"]
    assert weight.sel(threshold=[0.1, 0.5]).sum() < 0.05


def test_the_default_candidates_reach_down_only_where_the_gp_could_hold():
    rng = np.random.default_rng(0)
    exact, normal = rng.pareto(10, 1000), rng.normal(size=1000)
    levels = binned.wide_levels(exact, None)
    assert [(exact > level).sum() for level in levels[[0, -1]]] == [999, 30]
    assert (normal > binned.wide_levels(normal, None)[0]).sum() < 900


def test_minima_mirror_maxima_and_a_rounded_record_works():
    high, low = (weigh(sign * rain(), minima=sign < 0, obs_per_year=365.25, draws=200) for sign in (1, -1))
    np.testing.assert_allclose(low["threshold_weights"]["threshold"], -high["threshold_weights"]["threshold"])
    np.testing.assert_allclose(low["threshold_weights"]["weight"], high["threshold_weights"]["weight"], atol=0.02)


@pytest.mark.parametrize("options", [{"n_validation": 2}, {"formula": "x", "data": {"x": np.arange(200)}}])
def test_what_the_binned_score_cannot_do_is_refused(options):
    with pytest.raises(ev.InputError, match="northrop"):
        weigh(gp_series(200, 0.1), **options)
