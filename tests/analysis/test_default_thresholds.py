"""The defaults of `analyze` for a series: its thresholds, its checks, and floods that come once a year."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import evmodels as ev
from evmodels.report.page import Report

from support import SHARED, external, gev_sample, quietly, rain

DAYS = pd.date_range("1971", "2020-12-31")


def analyze(y, **options):
    return quietly(ev.analyze, y, random_seed=1, progressbar=False, draws=300, **options)


def snowmelt():
    """One flood each May, whose peak is Gumbel(100, 20), above a small daily noise."""
    rng = np.random.default_rng(0)
    peaks = rng.gumbel(100, 20, 50)[DAYS.year - 1971]
    return pd.Series(peaks * np.exp(-(((DAYS.day_of_year - 135) / 12) ** 2)) + rng.uniform(0, 2, len(DAYS)), DAYS)


def assert_half_the_years_pass(analysis, series):
    maxima = ev.block_maxima(series).values
    passing = (maxima > analysis.return_levels.loc[2, "median"]).sum()
    assert abs(passing - len(maxima) / 2) < np.sqrt(len(maxima))  # two binomial standard deviations


def test_one_flood_a_year_is_fitted_by_its_annual_maxima():
    analysis = analyze(snowmelt())
    assert "once a year" in dict(analysis.choices)["model"]
    assert_half_the_years_pass(analysis, snowmelt())


@external
def test_the_snowmelt_floods_of_a_canadian_river():
    path = SHARED / "data" / "hydat_04JD005.csv.gz"
    assert_half_the_years_pass(analyze(path), ev.read_series(path))


@pytest.mark.parametrize("options", [{"model": "gp"}, {"kind": "recurrence"}])
def test_the_gp_is_kept_where_it_was_asked_for_or_counts_events(options):
    assert ev.describe(analyze(snowmelt(), periods=[20], **options).idata)["model"] == "gp"


def test_the_report_checks_the_average_against_the_eqd_threshold():
    analysis = analyze(rain(), obs_per_year=365.25)
    assert analysis.idata["threshold_weights"].attrs["method"] == "binned"
    found = Report(analysis).tables["likelihood_check"].filter(like="EQD", axis=0).iloc[0]
    assert analysis.return_levels.loc[100, "lower"] < found["estimate"] < analysis.return_levels.loc[100, "upper"]


def test_the_earlier_defaults_can_be_restored():
    y = np.random.default_rng(0).pareto(8, 300)
    earlier = analyze(y, obs_per_year=10, prior="mdi", threshold_method="northrop").idata
    direct = quietly(ev.weigh_thresholds, y, obs_per_year=10, random_seed=1, draws=300, progressbar=False)
    xr.testing.assert_equal(earlier["threshold_weights"]["weight"], direct["threshold_weights"]["weight"])


def test_a_failed_check_warns_once_and_can_be_turned_off():
    rising = gev_sample(100, 0) + np.linspace(0, 5, 100)
    with pytest.warns(ev.AssumptionWarning, match="trend") as caught:
        analysis = ev.analyze(rising, obs_per_year=1, random_seed=1, progressbar=False)
    assert sum(warning.category is ev.AssumptionWarning for warning in caught) == 1
    assert "trend" in repr(analysis)
    assert not analyze(rising, obs_per_year=1, checks=False).failed_assumptions
