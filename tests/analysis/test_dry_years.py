"""Records whose mildest years would pass for a very heavy tail, and fits that do not converge."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from typer.testing import CliRunner

import evmodels as ev
from evmodels.cli import app

from support import SHARED, external, quietly

WET_YEARS = stats.gumbel_r(1500, 900)


def analyze(y, **options):
    return quietly(ev.analyze, y, random_seed=1, progressbar=False, **options)


def desert_stream(n_wet, dry):
    """Annual peaks: Gumbel floods in the wet years, and those given in the others. Also the true 100-year flood."""
    peaks = np.r_[np.abs(WET_YEARS.ppf((np.arange(n_wet) + 0.5) / n_wet)), dry]
    years = pd.RangeIndex(1950, 1950 + len(peaks), name="year")
    return pd.Series(np.random.default_rng(0).permutation(peaks), years), WET_YEARS.isf(0.01 * len(peaks) / n_wet)


def assert_sound(analysis, truth):
    level = analysis.return_levels.loc[100]
    assert analysis.diagnosis.ok
    assert level["lower"] < truth < level["upper"]
    assert level["predictive"] < 2 * truth


@pytest.mark.parametrize(
    ("n_wet", "dry"),
    [(30, np.geomspace(0.5, 300, 30)), (45, np.zeros(15)), (20, np.zeros(30))],
    ids=["trickles", "zeros", "mostly zeros"],
)
def test_dry_years_do_not_make_the_tail_heavy(n_wet, dry):
    peaks, truth = desert_stream(n_wet, dry)
    analysis = analyze(peaks)
    assert_sound(analysis, truth)
    assert "mildest years" in dict(analysis.choices)["prior"]
    assert analysis.fit_record.years == len(peaks)
    assert 2 not in analysis.return_levels.index
    assert "censored" in dict(analysis.choices)["periods"]


def test_minima_mirror_maxima():
    peaks, truth = desert_stream(30, np.geomspace(0.5, 300, 30))
    level = analyze(-peaks, minima=True).return_levels.loc[100]
    assert level["lower"] < -truth < level["upper"]
    assert level["predictive"] > -2 * truth


def test_the_maxima_of_a_daily_series_are_censored_too():
    peaks, truth = desert_stream(30, np.zeros(10))
    days = pd.date_range("1950", "1989-12-31")
    flow = pd.Series(np.where(days.day_of_year == 180, peaks.loc[days.year], 0.0), days)
    assert_sound(analyze(flow, model="gev"), truth)


def test_a_period_among_the_censored_years_is_warned_of():
    peaks, _ = desert_stream(45, np.zeros(15))
    assert any("censored" in warning for warning in analyze(peaks, periods=[2, 100]).warnings)


def test_a_fit_that_did_not_converge_gives_no_level(tmp_path):
    peaks, _ = desert_stream(5, np.r_[np.zeros(12), np.geomspace(1, 3000, 65)])
    analysis = analyze(peaks, prior="mdi", draws=40, tune=60)
    assert not analysis.to_dict()["diagnostics"]["converged"]
    assert "did not converge" in analysis.answer
    assert not any(character.isdigit() for character in analysis.answer)
    assert "Return levels" not in repr(analysis)
    assert {row["median"] for row in analysis.to_dict()["return_levels"]} == {None}
    page = quietly(analysis.to_html, tmp_path / "report.html").read_text()
    assert "did not converge" in page
    assert "Levels by return period" not in page


def test_a_level_far_beyond_the_record_is_warned_of():
    losses = stats.genextreme(-2).ppf((np.random.default_rng(0).permutation(12) + 0.5) / 12)
    assert any("far beyond" in warning for warning in analyze(losses, obs_per_year=1, prior="mdi").warnings)


def test_a_table_of_intervals_is_read_as_censored_values(tmp_path):
    peaks, _ = desert_stream(40, [])
    table = pd.DataFrame({"lower": peaks.where(peaks > 1000, 0), "upper": peaks.clip(lower=1000), "threshold": 1000})
    table.to_csv(tmp_path / "peaks.csv")
    expected = analyze(ev.censor(table["upper"], below=peaks <= 1000)).return_levels
    for y in (table, table.reset_index(), tmp_path / "peaks.csv"):
        assert analyze(y).return_levels.to_numpy() == pytest.approx(expected.to_numpy(), rel=0.05)


@external
@pytest.mark.parametrize("station", ["USGS06477500", "USGS08190500", "USGS08202700"])
def test_real_gauges_with_very_low_years(station):
    whole = pd.read_csv(SHARED / "data" / "stations" / "us_floods.csv.gz").query("station == @station")
    analysis = analyze(whole.set_index("year")["value"].iloc[:25])
    assert analysis.prior == "weakly_informative"
    assert analysis.diagnosis.ok
    assert analysis.return_levels.loc[100, "predictive"] < 3 * whole["value"].max()


@external
def test_orestimba_creek_agrees_with_bulletin_17c():
    result = CliRunner().invoke(app, ["analyze", str(SHARED / "data/peaks/orestimba.csv"), "--json", "--seed", "1"])
    level = next(row for row in json.loads(result.stdout)["return_levels"] if row["return_period"] == 100)
    assert level["lower"] < 13_800 < level["upper"] < 2 * 13_800  # England and others (2019)
