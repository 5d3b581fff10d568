"""The checks of a fit that pools sites."""

import numpy as np
import pytest
from scipy import stats

import evmodels as ev
from evmodels.checks.discordant_site import Region, discordant_sites

from support import ROOT, fit

SITES = 18
REGION = Region(np.zeros(SITES), np.ones(SITES), (np.full(SITES, 0.1),))


def columns(seed, years=40, mu=0.0, sigma=1.0, xi=0.1):
    rng = np.random.default_rng(seed)
    own = rng.normal(mu, 0.1, SITES), sigma * rng.lognormal(0, 0.1, SITES), xi
    return list(ev.simulate.site_maxima(years, *own, correlation=0.3, random_seed=rng).values.T)


def test_sound_regions_seldom_have_a_discordant_site():
    alarms = sum(bool(discordant_sites(columns(seed), REGION)) for seed in range(300))
    assert alarms <= stats.binom(300, 0.02).ppf(0.999)


@pytest.mark.parametrize(
    ("feature", "fault"),
    [("location", {"mu": 3}), ("scale", {"sigma": 0.2}), ("shape", {"xi": -0.9, "sigma": 1.3, "years": 200})],
)
def test_the_site_and_its_fault_are_named(feature, fault):
    values = columns(0, fault.get("years", 40))
    values[4] = columns(1, **fault)[4]
    assert [(each.site, each.feature) for each in discordant_sites(values, REGION)] == [(4, feature)]


def test_two_discordant_sites_do_not_hide_each_other():
    values = columns(0)
    values[2], values[9] = values[2] / 25.4, values[9] / 25.4
    assert {each.site for each in discordant_sites(values, REGION._replace(location=None))} == {2, 9}


def test_short_records_are_not_compared():
    assert discordant_sites(columns(0, years=9), REGION) is None


def test_a_fit_names_a_site_in_other_units():
    da = ev.simulate.site_maxima(30, np.full(15, 30), 6, 0.1, random_seed=0)
    da[:, 3] /= 25.4
    table = ev.check_assumptions(fit(ev.regional_gev_model(-da, dim="year", minima=True), draws=200, chains=1))
    assert not table.loc["discordant_site", "passed"]
    assert table.loc["discordant_site", "finding"].startswith("At site 3, the values spread 0.0")


def test_a_result_stored_without_years_cannot_be_checked():
    row = ev.check_assumptions(ev.load(ROOT / "tests/fixtures/regional_gev.v1.arviz1.nc")).loc["site_dependence"]
    assert "could not be made" in row["finding"]


def test_on_a_map_a_site_is_compared_with_its_neighbours():
    positions = np.random.default_rng(0).uniform(size=(SITES, 2))
    mu = 20 * positions[:, 0]
    west = int(mu.argsort()[4])
    region = REGION._replace(positions=positions)
    assert discordant_sites(columns(0, mu=mu), region) == []
    mu[west] = mu.mean() + 5
    assert discordant_sites(columns(0, mu=mu), REGION) == []
    assert [(each.site, each.feature) for each in discordant_sites(columns(0, mu=mu), region)] == [(west, "location")]


def test_a_spatial_fit_names_a_site_that_is_odd_only_for_its_place():
    positions = np.random.default_rng(0).uniform(size=(30, 2))
    mu = 20 + 30 * positions[:, 0]
    west = int(positions[:, 0].argsort()[7])
    mu[west] = mu.max()
    da = ev.simulate.site_maxima(30, mu, 4, 0.1, positions=positions, random_seed=0)
    table = ev.check_assumptions(fit(ev.spatial_gev_model(da, dim="year"), draws=150, tune=200, chains=1))
    assert table.loc["discordant_site", "finding"].startswith(f"At site {west}, the values lie")
    assert table.loc["discordant_site", "finding"].count("At site") == 1
