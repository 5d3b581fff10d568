"""Threshold weights and averaged predictions, against leave-one-out posteriors that are integrated on a grid."""

import numpy as np
import pytest
from scipy import special, stats

import evmodels as ev

from support import Z, assert_mean, fit, mean_error, midpoints, quietly

Y = np.sort(np.random.default_rng(0).weibull(1.3, 120))
THRESHOLDS = [Y[39], Y[59], Y[79]]
OBS_PER_YEAR = 3
SIGMA, XI = (axis.ravel() for axis in np.meshgrid(np.exp(midpoints(-2, 1.2, 120)), midpoints(-1, 1.2, 120)))
# The largest standard deviations, over ten seeds, of the scores and the weights from 10,000 draws.
SCORE_ERROR, WEIGHT_ERROR = 0.065, 0.017


def posterior(values, threshold):
    """The mass on the grid under the default prior, and the conjugate posterior of the chance of an exceedance."""
    excesses = values[values > threshold] - threshold
    log_density = stats.genpareto.logpdf(excesses[:, None], XI, scale=SIGMA).sum(axis=0) - 0.6 * XI
    return special.softmax(log_density), stats.beta(len(excesses) + 0.5, len(values) - len(excesses) + 0.5)


def scores(threshold, validation_thresholds):
    """The sums of leave-one-out log predictive densities, censored at each validation threshold."""
    tail, n = stats.genpareto(XI, threshold, SIGMA), len(Y)
    above = Y[threshold < Y]
    log_densities = tail.logpdf(above[:, None])
    masses = [special.softmax(np.delete(log_densities, i, axis=0).sum(axis=0) - 0.6 * XI) for i in range(len(above))]
    whole_mass, _ = posterior(Y, threshold)
    # The mean chance of an exceedance, without one exceedance and without one other value.
    p_fewer, p_same = (len(above) - 0.5) / n, (len(above) + 0.5) / n
    totals = []
    for level in validation_thresholds:
        survival = tail.sf(level)
        predictive = [
            p_fewer * mass @ np.exp(log_density) if value > level else 1 - p_fewer * mass @ survival
            for value, mass, log_density in zip(above, masses, log_densities, strict=True)
        ]
        totals.append(np.log(predictive).sum() + (n - len(above)) * np.log(1 - p_same * whole_mass @ survival))
    return totals


def chance_below(level, threshold, years):
    """The predictive chance that no value passes the level in so many years."""
    mass, p_exceed = posterior(Y, threshold)
    p = p_exceed.ppf(midpoints(0, 1, 100))[:, None]
    survival = stats.genpareto.sf(level, XI, threshold, SIGMA)
    return ((1 - p * survival) ** (OBS_PER_YEAR * years)).mean(axis=0) @ mass


def chance_below_by_draw(idata, level, years):
    sigma, xi, p = (idata.posterior[name].values for name in ("sigma", "xi", "p_exceed"))
    thresholds = idata.posterior["threshold"].values if sigma.ndim == 3 else THRESHOLDS[0]
    return (1 - p * stats.genpareto.sf(level, xi, thresholds, sigma)) ** (OBS_PER_YEAR * years)


@pytest.fixture(scope="module")
def weighed():
    options = {"obs_per_year": OBS_PER_YEAR, "n_validation": 2, "draws": 2500, "progressbar": False}
    return quietly(ev.weigh_thresholds, Y, thresholds=THRESHOLDS, random_seed=1, **options)


def test_the_scores_and_weights_at_each_validation_threshold(weighed):
    at_second, at_highest = np.transpose([scores(threshold, THRESHOLDS[1:]) for threshold in THRESHOLDS])
    found = weighed["threshold_weights"]
    assert found["n_exceedances"].values.tolist() == [80, 60, 40]
    np.testing.assert_allclose(found["score"], at_highest, atol=Z * SCORE_ERROR)
    np.testing.assert_allclose(found["weight"], special.softmax(at_highest), atol=Z * WEIGHT_ERROR)
    np.testing.assert_allclose(found["validation_weight"][0, :2], special.softmax(at_second[:2]), atol=Z * WEIGHT_ERROR)


def test_averaged_levels_have_their_predictive_chances(weighed):
    weights = weighed["threshold_weights"]["weight"].values
    hundred_year_level = float(ev.predictive_return_level(weighed, 100))
    median_maximum = float(ev.maximum_quantile(weighed, years=100, q=0.5))
    for level, years, expected in ((hundred_year_level, 1, 0.99), (median_maximum, 100, 0.5)):
        chance = weights @ [chance_below(level, threshold, years) for threshold in THRESHOLDS]
        assert abs(chance - expected) < Z * mean_error(chance_below_by_draw(weighed, level, years) @ weights)


def test_the_maximum_at_one_threshold_has_its_predictive_chance():
    idata = fit(ev.gp_model(Y, THRESHOLDS[0], obs_per_year=OBS_PER_YEAR), log_likelihood=False)
    level = float(ev.maximum_quantile(idata, years=1000, q=0.9))
    by_draw = chance_below_by_draw(idata, level, 1000)
    assert by_draw.mean() == pytest.approx(0.9)
    assert_mean(by_draw, chance_below(level, THRESHOLDS[0], 1000))


def test_the_kgaps_scores_of_the_newlyn_surges():
    # Leave-one-gap-out scores under a uniform prior, with theta integrated on a grid of 4000 points.
    quantiles, expected = [0.8, 0.85, 0.9, 0.93, 0.95], [-178.1941, -172.4674, -168.9002, -167.256, -167.2651]
    surge = ev.datasets.wavesurge()["surge"]
    idata = ev.weigh_kgaps_thresholds(surge, run=6, quantiles=quantiles, draws=2500, random_seed=1, progressbar=False)
    found = idata["threshold_weights"]
    np.testing.assert_allclose(found["score"], expected, atol=Z * SCORE_ERROR)
