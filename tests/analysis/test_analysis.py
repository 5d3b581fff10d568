import json
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import stats
from typer.testing import CliRunner

import evmodels as ev
from evmodels.cli import app
from evmodels.records.record import record_of
from evmodels.records.storms import storms_of
from evmodels.report.page import Report

from support import gev_sample, quietly, sea_level


def analyze(y, **options):
    return quietly(ev.analyze, y, random_seed=1, progressbar=False, **options)


def command(*words):
    return CliRunner().invoke(app, list(map(str, words)))


def choices(analysis):
    return dict(analysis.choices)


def test_annual_maxima_are_noticed():
    analysis = analyze(ev.datasets.portpirie(), periods=[10, 100])
    assert ev.describe(analysis.idata)["model"] == "gev"
    pd.testing.assert_frame_equal(analysis.return_levels, ev.return_level_table(analysis.idata, [10, 100]))
    assert not analysis.warnings
    with pytest.warns(ev.FitWarning, match="taken as annual maxima"):
        ev.analyze(sea_level(), random_seed=1)


def test_clusters_are_noticed_and_allowed_for():
    y = pd.Series(
        np.log(ev.simulate.max_autoregressive(18_263, 0.25, random_seed=1)), pd.date_range("1971", periods=18_263)
    )
    allowed, ignored = (analyze(y, run=run, periods=[5], draws=500, prob=0.999) for run in ("auto", None))
    assert "come in clusters" in choices(allowed)["run"]
    assert "as asked" in choices(ignored)["run"]
    truth = np.log(365.25 * 0.25 / -np.log(0.8))
    assert allowed.return_levels.loc[5, "lower"] < truth < allowed.return_levels.loc[5, "upper"]
    assert ignored.return_levels.loc[5, "median"] > allowed.return_levels.loc[5, "median"] + 0.5


def test_independent_values_are_rarely_declustered():
    found = [
        storms_of(record_of(np.random.default_rng(seed).gumbel(size=5000)), 1, 20, None, "auto").peaks
        for seed in range(50)
    ]
    assert sum(peaks is not None for peaks in found) <= 3  # six tests at 0.2% each


@pytest.mark.parametrize(
    ("shape", "supported"),
    [(lambda t: 0 * t, "stationary"), (lambda t: 3 * t, "linear"), (lambda t: 3 * np.cos(7 * t), "smooth")],
)
def test_the_trend_that_the_data_support(shape, supported):
    years = pd.Index(range(1931, 2021), name="year")
    analysis = analyze(pd.Series(gev_sample(90, 0) + shape(np.linspace(0, 1, 90)), years), trend=True, draws=500)
    assert analysis.trend.supported == supported
    assert ("in 2020" in analysis.answer) == (supported != "stationary")
    assert analysis.return_levels.index.name == "return_period"


@pytest.mark.parametrize("name", ["<script>alert(1)</script>", "=1+1", r"$\frac", r"$\frac$"])
def test_names_stay_text(name, tmp_path):
    ev.datasets.portpirie().rename(columns={"sea_level": name}).to_csv("levels.csv", index=False)
    analysis = analyze("levels.csv", column=name)
    page = analysis.write(tmp_path / "out").read_text()
    assert "<script" not in page + analysis._repr_html_()
    assert name.replace("<", "&lt;").replace(">", "&gt;") in page
    assert set(re.findall(r'(?:src|href)="(.{5})', page)) == {"data:"}
    assert not re.search(r"url\(|@import|https?:", re.sub(r'"data:[^"]*"', "", page))
    assert pd.read_csv(tmp_path / "out" / "extremes.csv").columns[1] == ("'=1+1" if name == "=1+1" else name)


def test_the_reports_code_repeats_the_analysis(tmp_path):
    import html

    ev.datasets.portpirie().to_csv("levels.csv", index=False)
    analysis = quietly(ev.analyze, "levels.csv", periods=[20], prior="flat")
    page, scope = analysis.to_html("report.html").read_text(), {}
    exec(html.unescape(re.search(r"<pre><code>(.*)</code></pre>", page, re.DOTALL)[1]), scope)
    pd.testing.assert_frame_equal(scope["analysis"].return_levels, analysis.return_levels)
    with pytest.raises(ev.InputError, match="force"):
        analysis.to_html("report.html")


@pytest.mark.parametrize("sign", [1, -1])
def test_the_likelihood_is_checked_against_the_posterior_at_its_own_threshold(sign):
    y = sign * np.random.default_rng(0).exponential(size=1000)
    analysis = analyze(y, obs_per_year=20, minima=sign < 0, periods=[100], draws=250)
    leading = analysis.threshold_weights["weight"].idxmax()
    alone = ev.return_level_table(analysis.idata.sel(threshold=[leading]), [100]).loc[100]
    table, _ = Report(analysis).likelihood
    assert table.iloc[0].tolist() == pytest.approx(alone[["median", "lower", "upper"]].tolist())
    assert alone["lower"] < table.iloc[1, 0] < alone["upper"]


def test_the_demo_prints_and_writes_and_does_not_overwrite():
    done = command("demo", "--out", "out")
    assert all(title in done.stdout for title in ("Return levels", "Threshold weights", "R-hat"))
    saved = ev.return_level_table(ev.load("out/fit.nc"), [100]).loc[100]
    assert pd.read_csv("out/return_levels.csv", index_col=0).loc[100].tolist() == pytest.approx(saved.tolist())
    assert saved["lower"] < 106.3 < saved["upper"]  # Coles (2001), 4.4.1
    assert Path("out/return_levels.png").read_bytes()[1:4] == b"PNG"
    again = command("demo", "--out", "out")
    assert again.exit_code == 2
    assert "--force" in again.stderr


def test_json_and_plain_errors():
    ev.datasets.rain().to_csv("rain.csv", index=False)
    done = command(
        "analyze",
        "rain.csv",
        "--column",
        "rain",
        "--obs-per-year",
        365.25,
        "--threshold",
        30,
        "--periods",
        "10,100",
        "--json",
    )
    assert [row["return_period"] for row in json.loads(done.stdout)["return_levels"]] == [10, 100]
    for words, message in (
        (["rain.csv", "--column", "snow"], "no column 'snow'"),
        (["none.csv"], "no file"),
        (["rain.csv", "--periods", "ten"], "--periods"),
    ):
        failed = command("analyze", *words)
        assert (failed.exit_code, failed.stdout) == (2, "")
        assert message in failed.stderr


@pytest.mark.parametrize("out", ["out.nc", "out.zarr"])
def test_the_grid_command(out):
    xr.Dataset(
        {"rain": (("time", "x"), gev_sample(80, 0).reshape(40, 2))},
        {"time": pd.date_range("1981", periods=40, freq="YS")},
    ).to_netcdf("in.nc")
    assert "2 ok" in command("grid", "in.nc", "--variable", "rain", "--out", out, "--seed", 1).stdout
    with xr.open_dataset(out, **({"engine": "zarr", "consolidated": False} if out.endswith("zarr") else {})) as result:
        assert result["return_level"].notnull().all()


def test_a_trend_that_is_not_shown_is_not_denied():
    years = pd.RangeIndex(1981, 2021, name="year")
    noise = stats.gumbel_r.ppf((np.random.default_rng(0).permutation(40) + 0.5) / 40)
    noise -= np.polyval(np.polyfit(years, noise, 1), years)
    verdicts = set()
    for rise in (0.0, 0.02):
        maxima = pd.Series(noise + rise * (years - 2000), years)
        analysis = quietly(ev.analyze, maxima, trend=True, random_seed=1, progressbar=False, draws=500)
        trend, weights = analysis.trend, analysis.trend.table["weight"]
        assert f"linear {weights['linear']:.2f}" in trend.verdict
        if trend.supported == "stationary":
            assert "neither show a trend nor rule one out" in trend.verdict
            assert any("of the weight" in warning for warning in analysis.warnings) == (weights["stationary"] < 0.5)
        verdicts.add(trend.supported)
    assert "stationary" in verdicts
