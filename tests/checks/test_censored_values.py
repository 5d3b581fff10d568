"""A bound is not a value: in the plots, the checks and the weights of models."""

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

import evmodels as ev

from support import external, fit, gev_sample, gp_series, quietly, table


def peaks_fit(name):
    peaks = table(f"peaks/{name}").set_index("year")
    return fit(ev.gev_model(ev.censor(peaks["upper"], lower=peaks["lower"], upper=peaks["upper"])))


def test_plotting_positions_by_hand():
    y = np.r_[np.linspace(1, 3, 18), 12.0]
    points = ev.plots.observed_levels(fit(ev.gev_model(y, historic=ev.Historic(10, 81, [11, 15])), draws=50))
    assert points["level"][:4].tolist() == [15, 12, 11, 3]
    np.testing.assert_allclose(1 / points["return_period"][:4], [0.0075, 0.015, 0.0225, 0.03 + 0.97 / 19])


def test_historic_floods_beside_peaks_over_a_threshold():
    y = gp_series(60, 0.0)
    historic = ev.Historic(y.max() + 1, 70, [y.max() + 2])
    points = ev.plots.observed_levels(fit(ev.gp_model(y, 0, years=30, historic=historic), draws=50))
    np.testing.assert_allclose(-np.log1p(-1 / points["return_period"][:2]), [0.005, 0.01 + 2 / 61])


@external
def test_the_flood_of_1921_at_pueblo_and_no_step_at_the_gauges_start():
    idata = peaks_fit("arkansas")
    points = ev.plots.observed_levels(idata)
    assert points.iloc[0][["level", "return_period"]].tolist() == pytest.approx([91_500, 219])
    assert ev.check_assumptions(idata).loc[["step", "trend"], "passed"].all()


@external
def test_the_historic_floods_of_the_big_sandy_are_shown():
    ax = ev.plots.return_levels(peaks_fit("big_sandy"))
    shown = next(line for line in ax.lines if line.get_label() == "observed").get_ydata()
    assert sorted(shown)[-3:] == [18_500, 21_000, 25_000]


def test_a_right_trend_model_with_censored_values_passes_its_checks():
    years, failures = pd.RangeIndex(1941, 2021, name="year"), 0
    for seed in range(12):
        y = pd.Series(gev_sample(80, 0.1, seed) + np.linspace(0, 4, 80), years)
        floor = y.quantile(0.25)
        idata = fit(ev.gev_model(ev.censor(y.clip(lower=floor), below=y < floor), mu="year"), draws=200)
        failures += not ev.check_assumptions(idata)["passed"].all()
    assert failures <= stats.binom(12, 0.05).ppf(0.999)


def test_a_trend_is_still_found_among_censored_values():
    y = pd.Series(gev_sample(80, 0.1) + np.linspace(0, 3, 80), pd.RangeIndex(1941, 2021, name="year"))
    idata = fit(ev.gev_model(ev.censor(y.clip(lower=1), below=y < 1)), draws=200)
    assert not ev.check_assumptions(idata).loc[["trend", "step"], "passed"].all()


def test_the_probabilities_of_a_capped_record_are_uniform():
    y = gp_series(1500, 0.1)
    idata = fit(ev.gp_model(ev.censor(np.minimum(y, 1.7), above=y > 1.7), 0, obs_per_year=100), draws=200)
    quantiles = ev.plots.quantile_table(ev.load(ev.save(idata, "capped.nc")))
    assert 0.15 < quantiles["censored"].mean() < 0.25
    assert stats.kstest(quantiles["model_probability"], "uniform").pvalue > 0.01


def test_minima_that_are_rounded_to_zero_are_not_dry():
    law = stats.weibull_min(1.2, scale=2.76)
    y = law.rvs(150, random_state=0).round()
    idata = fit(ev.gev_model(ev.censor(y, resolution=1), minima=True, positive=True))
    low = ev.return_level_table(idata, [50], prob=0.99).iloc[0]
    assert "p_zero" not in idata.posterior
    assert 0 < low["lower"] < law.ppf(0.02) < low["upper"] < 0.5


@pytest.mark.parametrize("slope", [1.5, 0.0])
def test_the_weights_of_models_score_their_rates(slope):
    rng = np.random.default_rng(0)
    t = np.linspace(-1, 1, 5000)
    y = np.where(rng.uniform(size=len(t)) < special.expit(slope * t - 3.5), 1, -1) * rng.exponential(size=len(t))
    formulas = {"constant": "1", "trend": "t"}
    fits = {name: fit(ev.gp_model(y, 0, data={"t": t}, p_exceed=x, years=50)) for name, x in formulas.items()}
    comparison = quietly(ev.average_models, fits).comparison
    gain = comparison.loc["trend", "elpd"] - comparison.loc["constant", "elpd"]
    a, b = fits["trend"].posterior["logit_p_exceed_coef"].mean(("chain", "draw")).values
    ratio = (
        stats.bernoulli.logpmf(y > 0, special.expit(a + b * t)) - stats.bernoulli.logpmf(y > 0, np.mean(y > 0))
    ).sum()
    assert gain == pytest.approx(ratio - 1, abs=1)
    assert slope == 0 or comparison.loc["trend", "weight"] > 0.9


def test_fits_of_differently_censored_data_are_not_weighed():
    y = gev_sample(60, 0)
    fits = {"whole": fit(ev.gev_model(y), draws=50), "censored": fit(ev.gev_model(ev.censor(y, below=y < 0)), draws=50)}
    with pytest.raises(ev.InputError, match="not a pointwise likelihood of the same data"):
        ev.average_models(fits)
