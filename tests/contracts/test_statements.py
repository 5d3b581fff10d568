"""What results and refusals state is true and complete."""

import numpy as np
import pymc as pm
import pytest
import xarray as xr

import evmodels as ev

from support import ROOT, fit, quietly, rain, sea_level

PROPER = {"mu": pm.Normal.dist(2, 1), "sigma": pm.LogNormal.dist(0, 0.3), "xi": pm.Normal.dist(0, 0.1)}


def summary(values, **options):
    draws = xr.DataArray(np.array(values, dtype=float)[None], dims=("chain", "draw"))
    found = ev.credible_interval(draws, **options)
    return [float(found[name]) for name in ("lower", "median", "upper")]


@pytest.mark.parametrize(
    ("n_infinite", "interval", "expected"),
    [
        (5, "quantile", [10, 50, 90]),
        (20, "quantile", [10, 50, np.inf]),
        (60, "quantile", [10, np.inf, np.inf]),
        (101, "quantile", [np.inf] * 3),
        (20, "hdi", [0, 50, 80]),
        (30, "hdi", [20, 50, np.inf]),
        (101, "hdi", [np.inf] * 3),
    ],
)
def test_intervals_of_infinite_draws(n_infinite, interval, expected):
    values = np.r_[np.arange(101 - n_infinite), np.full(n_infinite, np.inf)]
    np.testing.assert_allclose(summary(values, prob=0.8, interval=interval), expected)
    np.testing.assert_allclose(summary(-values, prob=0.8, interval=interval), -np.array(expected[::-1]))


def test_infinite_draws_have_no_normal_interval():
    with pytest.raises(ev.InputError, match="infinite.*interval='quantile'"):
        summary([1, 2, np.inf], interval="normal")


def test_describe_states_what_was_fixed():
    assert ev.describe(fit(ev.gev_model(sea_level(), xi=0), draws=50))["fixed"] == {"xi": 0}


@pytest.mark.parametrize("path", sorted((ROOT / "tests" / "fixtures").glob("*.v1.*.nc")), ids=lambda path: path.name)
def test_the_origin_of_excesses_is_not_stated_as_fixed(path):
    assert "mu" not in ev.describe(ev.load(path)).get("fixed", {})


def test_a_printed_likelihood_fit_states_its_threshold_and_rate():
    text = repr(quietly(ev.classical.fit_gp, rain().to_numpy(), 30, obs_per_year=365.25, xi=0.1))
    assert "Fixed: xi = 0.1\n" in text
    assert "Threshold: 30, with 152 exceedances among 17531 values" in text
    assert f"{152 / 17531 * 365.25:.4g} per year" in text


@pytest.mark.parametrize("prior", ["normal", PROPER])
def test_a_proper_prior_takes_three_maxima_with_a_warning(prior):
    with pytest.warns(ev.FitWarning, match="the prior decides"):
        model = ev.gev_model([1.0, 2.0, 4.0], prior=prior)
    assert np.isfinite(fit(model, draws=100).posterior["mu"]).all()
    with pytest.raises(ev.InputError, match="The fit needs at least 3"):
        ev.gev_model([1.0, 2.0], prior=prior)


@pytest.mark.parametrize("prior", ["mdi", "flat"])
def test_a_fixed_parameter_lowers_the_values_needed(prior):
    assert len(quietly(ev.gev_model, [1.0, 2.0], prior=prior, xi=0).free_RVs) == 2


def test_ties_are_called_improper_only_where_they_are():
    tied = np.r_[np.zeros(12), np.arange(1.0, 21)]
    for options in ({}, {"xi": 2}, {"mu": 0}):
        with pytest.raises(ev.InputError, match="improper"):
            ev.gev_model(tied, **options)
    with pytest.raises(ev.InputError, match="improper"):
        quietly(ev.gev_model, [1.0], mu=1, xi=0)
    for prior in ("normal", PROPER):
        with pytest.warns(ev.FitWarning, match="may collapse"):
            ev.gev_model(tied, prior=prior)
    with ev.errors.collected() as doubts:
        ev.gev_model(tied, mu=3)
        ev.gev_model(tied, prior={"sigma": pm.Uniform.dist(1, 20)})
    assert not any("collapse" in doubt for doubt in doubts)
