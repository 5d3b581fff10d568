import numpy as np
import pandas as pd
import pymc as pm
import pytest
from scipy import stats

import evmodels as ev

from support import assert_grid, assert_summary, external, fit, midpoints, quietly, reference, table

HAND = [0, 0, 0, 5, 5, 0, 0, 0, 5, 0]


def series(name):
    return table(name)["surge"] if name == "newlyn" else table(name).iloc[:, 2:]


def test_a_case_by_hand():
    # Times 1 and 4 give gaps 0 and 3; the ends give 2 and 0. The rate is 0.3.
    found = ev.classical.kgaps(HAND, 1, run=1)
    assert [found[key] for key in ("n_zero", "n_positive", "scaled_sum", "n_gaps")] == pytest.approx([1, 1.5, 1.5, 3])
    assert found["theta"] == pytest.approx(2 / 3)
    assert ev.classical.runs_estimator(HAND, 1) == pytest.approx(2 / 3)


def test_gaps_and_segments_agree():
    joined = pd.Series(HAND + [np.nan] * 3 + HAND, pd.date_range("2000", periods=23))
    expected = ev.classical.kgaps([HAND, HAND], 1)
    for form in (joined, joined.dropna(), joined.to_numpy(), np.column_stack([HAND, HAND])):
        assert ev.classical.kgaps(form, 1) == pytest.approx(expected)
    assert ev.classical.kgaps(joined, 1, run="2D") == ev.classical.kgaps(joined, 1, run=2)


def test_the_posterior_under_the_users_prior():
    idata = fit(quietly(ev.kgaps_model, HAND, 1, prior=pm.Beta.dist(2, 5)))
    assert_grid(
        idata,
        lambda theta: (np.log((1 - theta) * theta**3) - 1.5 * theta + stats.beta(2, 5).logpdf(theta))[..., 0],
        theta=midpoints(0, 1, 500),
    )


@external
@pytest.mark.parametrize("name", ["newlyn", "cheeseboro"])
def test_estimates_match_exdex(name):
    y = series(name)
    for case in reference("kgaps")[name]:
        found = ev.classical.kgaps(y, case["threshold"], run=case["K"], censored_ends=case["inc_cens"])
        keys = {
            "n_zero": "N0",
            "n_positive": "N1",
            "scaled_sum": "sum_qs",
            "theta": "theta",
            "se": "se",
            "loglik": "max_loglik",
            "n_gaps": "n_kgaps",
        }
        keys |= {"statistic": "imt", "p_value": "imt_p"} if name == "newlyn" else {}
        assert [found[key] for key in keys] == pytest.approx([case[key] for key in keys.values()], rel=1e-6)
        assert [found["lower"], found["upper"]] == pytest.approx(case["lik_interval_95"], abs=1e-4)


@external
def test_the_grid_and_the_other_estimators_match():
    y = series("newlyn")
    for case in reference("kgaps")["newlyn_choose_uk"]:
        found = ev.classical.kgaps_test(
            y, quantiles=case["threshold_quantiles"], runs=case["K"], censored_ends=case["inc_cens"]
        )
        np.testing.assert_allclose(found["statistic"].unstack(), case["imt"], rtol=1e-6)
    for case in reference("kgaps")["newlyn_other_estimators"]:
        assert ev.classical.intervals_estimator(y, case["threshold"]) == pytest.approx(case["intervals"])
        assert ev.classical.runs_estimator(y, case["threshold"], run=6) == pytest.approx(case["runs_r6"])


@external
def test_posteriors_match_revdbayes():
    for case in reference("kgaps")["posterior"]:
        model = ev.kgaps_model(series(case["data"]), case["threshold"], run=case["K"], censored_ends=case["inc_cens"])
        assert_summary(fit(model, log_likelihood=False).posterior["theta"], case["theta"])


@external
def test_the_newlyn_weights():
    case = reference("kgaps_weights")
    idata = ev.weigh_kgaps_thresholds(
        series("newlyn"), run=case["K"], quantiles=case["threshold_quantiles"], random_seed=1
    )
    np.testing.assert_allclose(idata["threshold_weights"]["weight"], case["weights"], atol=0.02)


def test_a_grid_of_runs_prefers_the_true_one():
    idata = ev.weigh_kgaps_thresholds(
        ev.simulate.pareto_ar2(8000, random_seed=1), run=[1, 6], quantiles=[0.9, 0.95], random_seed=1
    )
    weight = idata["threshold_weights"]["weight"]
    assert idata.posterior["theta"].dims == ("chain", "draw", "threshold", "run")
    assert weight.sel(run=6).sum() > 0.99


@pytest.mark.parametrize(
    ("process", "run", "theta"),
    [(ev.simulate.cauchy_ar1, 1, 0.3), (ev.simulate.pareto_ar2, 6, 0.25), (ev.simulate.logistic_chain, 12, 0.33)],
)
def test_the_processes_have_their_extremal_index(process, run, theta):
    x = process(100_000, random_seed=1)
    found = ev.classical.kgaps(x, np.quantile(x, 0.997), run=run)
    assert abs(found["theta"] - theta) < 4 * found["se"]


def test_the_margins_of_the_processes():
    assert (
        stats.kstest(ev.simulate.max_autoregressive(50_000, 0.3, random_seed=1)[::50], stats.invweibull(1).cdf).pvalue
        > 1e-4
    )
    assert stats.kstest(ev.simulate.logistic_chain(50_000, random_seed=1)[::50], stats.gumbel_r.cdf).pvalue > 1e-4


def test_repeating_each_value_adds_no_information():
    y = np.random.default_rng(0).exponential(size=10_000)
    once = fit(ev.gp_model(y, 3.5, years=50))
    repeated = fit(ev.gp_model(np.repeat(y, 4), 3.5, years=50, run=1))
    assert float(repeated.posterior["theta"].mean()) == pytest.approx(0.25, abs=0.02)
    # The sandwich estimates a deviation from 300 clusters to within some 10%. Unadjusted, the ratio is 0.5.
    for name in ("xi", "sigma", "p_exceed"):
        assert 0.75 < float(repeated.posterior[name].std() / once.posterior[name].std()) < 1.3
    levels = [ev.return_level(idata, 20) for idata in (once, repeated)]
    assert abs(levels[0].median() - levels[1].median()) < 0.5 * levels[0].std()


def test_a_cluster_never_counts_for_more_than_one_observation():
    # Storms of four independent values: their sandwich alone would leave the tail's likelihood as it is.
    rng = np.random.default_rng(0)
    y = np.repeat(rng.uniform(size=10_000) < 0.03, 4) * rng.exponential(size=40_000)
    ignoring, allowing = (fit(ev.gp_model(y, 0, years=50, run=run)).posterior["xi"] for run in (None, 1))
    assert float(allowing.std() / ignoring.std()) == pytest.approx(2, rel=0.15)  # each deviation is known to some 2.5%
