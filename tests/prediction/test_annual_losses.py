"""The year's largest loss and its total, against exact and published values, and direct simulation."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from typer.testing import CliRunner

import evmodels as ev
from evmodels.cli import app
from evmodels.prediction.fits import fits_of
from evmodels.prediction.totals import total_survival

from support import Z, fit, quietly

ONE = np.ones((1, 1))


def known(rate, sigma, xi, threshold=0.0, cv=None):
    """A fit whose draws are these numbers."""
    y = pd.Series(
        threshold + np.linspace(0.1, 3, 30), pd.Index(np.repeat([2001, 2002, 2003], [9, 10, 11]), name="year")
    )
    (own,) = fits_of(fit(quietly(ev.gp_model, y, threshold, overdispersed=cv is not None), draws=10, chains=1))
    values = np.broadcast_arrays(np.atleast_1d(rate), sigma, xi, cv or 0.0, 1.0)
    draws = dict(zip(("rate", "sigma", "xi", "rate_cv", "p_exceed"), np.array(values, dtype=float), strict=True))
    return replace(own, draws=draws | {"events_per_year": draws["rate"]})


@pytest.mark.parametrize(
    ("cv", "chances", "total", "largest"),
    [(None, [0.18506123, 0.01485275], 10.70638, 5.69876), (0.5**0.5, [0.21112304, 0.04175966], 14.15608, 5.69625)],
)
def test_exponential_losses_have_their_exact_curves(cv, chances, total, largest):
    table = quietly(ev.annual_losses, known(3, 1, 0, cv=cv), [*(1 / np.array(chances)), 100])
    np.testing.assert_allclose(table["aggregate"], [5, 10, total], rtol=3e-4)
    assert table["occurrence"].iloc[-1] == pytest.approx(largest, abs=1e-5)
    np.testing.assert_allclose(table["aggregate_upper"], table["aggregate"], rtol=3e-4)


def test_the_published_total_of_gamma_losses():
    survival = total_survival(lambda x: 10 * stats.gamma(2).sf(x), 0, 22, 0 * ONE, 0 * ONE, 0.5 * ONE, 256)
    below = 1 - survival.chances[0]
    assert below[0] == pytest.approx(6.293e-5, rel=1e-3)
    assert (0.5 * np.searchsorted(below, [0.5, 0.9, 0.99, 0.999])).tolist() == [19.5, 30.5, 41, 49.5]


def test_a_heavy_tail_does_not_wrap_round():
    assert quietly(ev.annual_losses, known(20, 1, 0.7), [100])["aggregate"].item() == pytest.approx(352.4, abs=0.1)


def test_the_published_premium_with_reinstatements():
    terms = {"reinstatements": 2, "aggregate_deductible": 100, "reinstatement_premium": 1}
    assert ev.layer_cost(known(0.5, 83.34, 0.834), 0, 100, **terms).item() == pytest.approx(4.32016, abs=1e-3)


def simulated_years(rng, rate, sigma, xi, threshold):
    counts = rng.poisson(rate)
    year = np.repeat(np.arange(len(counts)), counts)
    sizes = threshold + stats.genpareto.rvs(xi[year], scale=sigma[year], random_state=rng)
    return year, sizes


@pytest.mark.parametrize("xi", [-0.2, 0.5, 1.1])
@pytest.mark.parametrize("rate", [0.1, 4, 1000])
def test_the_predictive_total_agrees_with_simulation(rate, xi):
    rng, n_years = np.random.default_rng(0), 4000 if rate > 100 else 200_000
    rates, shapes = rate * rng.lognormal(0, 0.02 if rate > 100 else 0.2, 1000), rng.normal(xi, 0.05, 1000)
    table = quietly(ev.annual_losses, known(rates, 2.0, shapes, threshold=1), [2, 20, 200])
    draw = np.arange(n_years) % 1000
    year, sizes = simulated_years(rng, rates[draw], np.full(n_years, 2.0), shapes[draw], 1)
    totals = np.bincount(year, sizes, n_years)
    for period, level in table["aggregate"].items():
        if level == 0:
            assert np.mean(totals > 0) < 1 / period
        else:
            assert abs(np.mean(totals > level) - 1 / period) < Z * np.sqrt((1 - 1 / period) / period / n_years)
    assert (table.filter(like="aggregate").to_numpy() >= table.filter(like="occurrence").to_numpy()).all()


def test_the_interval_is_that_of_each_draws_own_total():
    rng = np.random.default_rng(0)
    rates, shapes = rng.gamma(30, 0.2, 300), rng.normal(0.4, 0.15, 300)
    every = known(rates, 2.0, shapes, threshold=1)
    alone = (replace(every, draws={name: x[[i]] for name, x in every.draws.items()}) for i in range(300))
    own = [quietly(ev.annual_losses, draw, [50])["aggregate"].item() for draw in alone]
    row = quietly(ev.annual_losses, every, [50]).iloc[0]
    np.testing.assert_allclose(row[["aggregate_lower", "aggregate_upper"]], np.quantile(own, [0.025, 0.975]), rtol=0.02)


@pytest.mark.parametrize(("reinstatements", "deductible"), [(0, 0), (1, 3), (None, 6)])
def test_a_layers_yearly_terms_agree_with_simulation(reinstatements, deductible):
    n = 400_000
    year, sizes = simulated_years(np.random.default_rng(0), np.full(n, 5), np.full(n, 2), np.full(n, 0.4), 1)
    limit = np.inf if reinstatements is None else 5 * (reinstatements + 1)
    paid = np.clip(np.bincount(year, np.clip(sizes - 3, 0, 5), n) - deductible, 0, limit)
    cost = ev.layer_cost(known(5, 2, 0.4, 1), 3, 8, reinstatements=reinstatements, aggregate_deductible=deductible)
    assert abs(cost.item() - paid.mean()) < Z * paid.std() / np.sqrt(n)


def test_what_the_total_leaves_out_is_said_and_the_occurrence_is_the_predictive_level():
    idata = fit(ev.gp_model(ev.datasets.danish()["loss"], 20, years=11))
    with pytest.warns(ev.FitWarning) as caught:
        table = ev.annual_losses(idata, [10, 100])
    messages = " ".join(str(warning.message) for warning in caught)
    assert "above 20 alone. The 2131 smaller values" in messages
    assert "mean of the yearly total is infinite" in messages
    levels = ev.return_level_table(idata, [10, 100])
    np.testing.assert_allclose(table.filter(like="occurrence"), levels[["predictive", "lower", "upper"]], rtol=1e-5)


def test_over_several_thresholds_the_total_starts_at_the_least():
    y = 1 + np.random.default_rng(0).exponential(size=4000)
    idata = quietly(ev.weigh_thresholds, y, thresholds=[1, 2, 3], years=40, random_seed=1, progressbar=False)
    table = quietly(ev.annual_losses, idata, [2], prob=0.998)
    assert table.attrs["above"] == 1
    assert table["aggregate"].item() == pytest.approx(y.sum() / 40, rel=0.015)


def test_the_command_takes_losses_and_their_exposure_to_a_report(tmp_path):
    rng, years = np.random.default_rng(0), np.arange(2001, 2021)
    exposure = pd.DataFrame({"year": years, "policies": np.linspace(1000, 4000, 20)})
    year = np.repeat(years, rng.poisson(exposure["policies"] / 50))
    dates = pd.to_datetime(year.astype(str)) + pd.to_timedelta(rng.integers(365, size=len(year)), "D")
    pd.DataFrame({"date": dates, "loss": 5 + rng.exponential(10, len(year))}).to_csv("claims.csv", index=False)
    exposure.to_csv("policies.csv", index=False)
    words = ["analyze", "claims.csv", "--exposure", "policies.csv", "--out", "report", "--seed", "1"]
    result = CliRunner().invoke(app, words)
    assert result.exit_code == 0, result.output
    assert "Losses in a year" in (tmp_path / "report" / "report.html").read_text()
    table = pd.read_csv("report/annual_losses.csv", index_col=0)
    assert table.loc[2, "aggregate"] == pytest.approx(80 * 15, rel=0.1)
    assert table.loc[100, "occurrence_lower"] < 5 + 10 * np.log(8000) < table.loc[100, "occurrence_upper"]
    assert "Assumptions that fail" not in result.output
