import numpy as np
import pandas as pd
import pytest
from scipy import stats

import evmodels as ev
from evmodels.thresholds.candidates import default_levels

from support import Z, external, fit, mean_error, midpoints, quietly, rain, reference, table


def weigh(y, **options):
    return quietly(ev.weigh_thresholds, y, random_seed=1, progressbar=False, **options)


@external
def test_gom_matches_threshr():
    case = reference("threshold_weights")["cases"][0]
    idata = weigh(table("gom")["hs"], quantiles=case["threshold_quantiles"], obs_per_year=3, draws=2500, n_validation=2)
    found = idata["threshold_weights"]
    assert found["n_exceedances"].values.tolist() == case["n_excesses"]
    np.testing.assert_allclose(found["weight"], case["quadrature"]["weights"]["v85"], atol=0.015)
    np.testing.assert_allclose(
        found["validation_weight"][0], np.array(case["quadrature"]["weights"]["v80"], dtype=float), atol=0.015
    )
    averaged = case["runs"][0]["threshold_averaged"]["v85"]
    assert float(ev.predictive_return_level(idata, 100)) == pytest.approx(
        averaged["predictive_return_level"][0], rel=0.03
    )
    assert float(ev.maximum_quantile(idata, years=100, q=0.5)) == pytest.approx(
        averaged["median_of_N_year_max"][0], rel=0.03
    )


def test_scores_match_brute_force_refits():
    y = np.sort(np.random.default_rng(2).weibull(1.3, 40))
    levels = [y[17], y[27]]
    scores = weigh(y, thresholds=levels, draws=4000)["threshold_weights"]["score"].values
    for u, score in zip(levels, scores, strict=True):
        total, error = 0.0, []
        for row in range(int((y <= u).sum()) - 1, len(y)):  # the values at or below u are interchangeable
            posterior = fit(ev.gp_model(np.delete(y, row), u), seed=row, log_likelihood=False).posterior
            law, p = stats.genpareto(posterior["xi"], u, posterior["sigma"]), posterior["p_exceed"].values
            density = p * law.pdf(y[row]) if y[row] > levels[1] else 1 - p * law.sf(levels[1])
            count = (y <= u).sum() if y[row] <= u else 1
            total += count * np.log(density.mean())
            error.append(count * mean_error(density) / density.mean())
        # The importance-sampled score has about the same error again.
        assert abs(score - total) < Z * np.sqrt(2) * np.linalg.norm(error)


def test_predictions_are_the_weighted_mixture():
    idata = weigh(rain(), thresholds=[35, 15, 25], prior_weights=[1, 4, 2], obs_per_year=365.25)
    found = (
        idata["threshold_weights"].to_dataframe()
        if hasattr(idata["threshold_weights"], "to_dataframe")
        else idata["threshold_weights"].to_dataset().to_dataframe()
    )
    expected = np.exp(found["score"] - found["score"].max()) * [4, 2, 1]
    np.testing.assert_allclose(found["weight"], expected / expected.sum())
    sigma, xi, p = (idata.posterior[name].values for name in ("sigma", "xi", "p_exceed"))
    each = 1 - ((1 - p * stats.genpareto(xi, found.index, sigma).sf(90)) ** 365.25).mean(axis=(0, 1))
    assert float(ev.exceedance_probability(idata, 90)) == pytest.approx(each @ found["weight"])
    sampled = ev.exceedance_probability(idata, 90, per_draw=True)[..., 0]
    assert abs(sampled.mean() - each @ found["weight"]) < Z * mean_error(sampled)
    pd.testing.assert_frame_equal(
        ev.return_level_table(ev.load(ev.save(idata, "fit.nc"))), ev.return_level_table(idata)
    )


def test_minima_get_mirrored_weights():
    high, low = (
        weigh(sign * rain(), quantiles=[0.95, 0.99, 0.995], minima=sign < 0)["threshold_weights"] for sign in (1, -1)
    )
    np.testing.assert_allclose(low["threshold"], -high["threshold"])
    np.testing.assert_allclose(low["weight"], high["weight"], atol=0.03)


RNG = np.random.default_rng(0)


@pytest.mark.parametrize(
    "y",
    [
        RNG.exponential(size=300),
        RNG.exponential(3, 2000).round(),
        RNG.exponential(size=3000) * (RNG.uniform(size=3000) < 0.08),
        RNG.normal(size=10**6),
    ],
    ids=["plain", "rounded", "zero-heavy", "long"],
)
def test_default_candidates_are_sound(y):
    levels = default_levels(y, None)
    left = [(y > level).sum() for level in levels]
    assert len(set(left)) == len(left) >= 5
    assert 35 <= left[-1] <= 70
    assert left[0] <= min(3000, 0.55 * (y > y.min()).sum())
    assert not np.isin(levels, y).any()


def test_thresholds_that_follow_a_covariate():
    rng = np.random.default_rng(1)
    data = pd.DataFrame({"x": rng.uniform(size=2000)}).assign(y=lambda d: 5 * d["x"] + rng.exponential(size=2000))
    idata = weigh("y", data=data, formula="x", quantiles=[0.6, 0.8, 0.95], obs_per_year=40)
    found = idata["threshold_weights"]
    assert found["threshold"].values.tolist() == [0.6, 0.8, 0.95]
    np.testing.assert_allclose(found["n_exceedances"], [800, 400, 100], atol=3)
    levels = ev.return_level(ev.load(ev.save(idata, "fit.nc")), 10, newdata={"x": [0.2, 0.8]})
    truth = 5 * levels["x"] + stats.expon.ppf(0.9 ** (1 / 40))
    assert (abs(levels.mean(("chain", "draw")) - truth) < 4 * levels.std(("chain", "draw"))).all()


def test_varying_thresholds_score_as_constant_ones_when_the_covariate_is_idle():
    y = np.repeat(np.random.default_rng(1).exponential(size=401), 2)
    options = {"quantiles": [0.5, 0.85], "draws": 2000}
    varying = weigh(y, data={"side": ["a", "b"] * 401}, formula="side", **options)["threshold_weights"]["score"]
    # An idle slope costs about one unit of score at most.
    np.testing.assert_allclose(varying, weigh(y, **options)["threshold_weights"]["score"] - 0.5, atol=0.75)


@pytest.mark.parametrize("sign", [1, -1])
def test_censored_scores_match_grid_integration(sign):
    y = np.random.default_rng(3).exponential(size=150)
    lower, upper, row = y.copy(), y.copy(), np.arange(150)
    binned, capped, under = row % 3 == 0, y > 3, (row % 10 == 1) & (y < 2)
    lower[binned], upper[binned] = np.floor(2 * y[binned]) / 2, np.ceil(2 * y[binned]) / 2
    lower[capped], upper[capped] = 3, np.inf
    lower[under], upper[under] = -np.inf, 2
    bounds = dict(zip(("lower", "upper")[::sign], (sign * lower, sign * upper), strict=True))
    found = weigh(ev.censor(sign * y, **bounds), thresholds=[sign * 0.5, sign * 1.5], minima=sign < 0, draws=4000)

    log_sigma, xi, p = np.ix_(midpoints(-2, 2, 40), midpoints(-1, 3, 50), midpoints(0.05, 0.85, 50))
    prior = np.exp(-0.6 * xi) * stats.beta(0.5, 0.5).pdf(p)

    def likelihood(low, high, u, v):
        law = stats.genpareto(xi, u, np.exp(log_sigma))
        if high <= v or low == -np.inf:
            return 1 - p * law.sf(max(high, v))
        return p * (law.pdf(low) if low == high else law.sf(low) - law.sf(high)) + 1e-300

    for u, score in zip((0.5, 1.5), found["threshold_weights"]["score"].values, strict=True):
        own = [np.log(likelihood(low, high, u, u)) for low, high in zip(lower, upper, strict=True)]
        total, expected = sum(own), 0.0
        for low, high, term in zip(lower, upper, own, strict=True):
            weight = prior * np.exp(total - term - (total - term).max())
            expected += np.log((weight * likelihood(low, high, u, 1.5)).sum() / weight.sum())
        # The terms' errors cancel at first order, since the score is near its peak over the parameters.
        assert score == pytest.approx(expected, abs=0.15)
