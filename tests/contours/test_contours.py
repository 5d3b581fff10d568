"""Contours against closed forms and hand cases, under changes that must not matter, and with bad input."""

import json
import warnings
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import spatial, stats
from typer.testing import CliRunner

import evmodels as ev
from evmodels.cli import app
from evmodels.contours import geometry
from evmodels.report.contour import ContourReport

from support import Z, autoregressive, quietly

MEAN, COVARIANCE = np.array([1.0, -20.0]), np.array([[1.0, 3.0], [3.0, 25.0]])


def contour_of(data, periods=(10,), **options):
    defaults = {"angles": 4, "random_seed": 1, "chains": 2, "draws": 500, "checks": False}
    return quietly(ev.environmental_contour, data, periods, **defaults | options)


def normal_rows(n=20_000, seed=0):
    return pd.DataFrame(np.random.default_rng(seed).multivariate_normal(MEAN, COVARIANCE, n), columns=["a", "b"])


@cache
def normal_contour():
    return contour_of(normal_rows(), [10, 50], angles=12, obs_per_year=100)


def sea_states(n=7305):
    days = pd.date_range("2001", periods=n, name="time")
    height = np.exp(0.5 * autoregressive(n, 0.8, 1))
    return pd.DataFrame({"hs": height, "tz": 4 * np.sqrt(height) + np.exp(0.4 * autoregressive(n, 0.8, 2))}, days)


def assert_alike(first, second):
    """Two medians of 1000 draws each differ by about 2% of a 95% band."""
    band = (first.sel(statistic="upper") - first.sel(statistic="lower")).values
    assert (
        np.abs(first.sel(statistic="median").values - second.sel(statistic="median").values) < Z * 0.02 * band
    ).all()


def test_a_bivariate_normal_has_its_closed_form():
    contour = normal_contour()
    normals = contour["normal"].values
    spread = np.sqrt(np.einsum("ai,ij,aj->a", normals, COVARIANCE, normals))
    reach = contour["distance"].sel(return_period=10, statistic="median").values - normals @ MEAN
    assert np.linalg.norm(normals, axis=1) == pytest.approx(1)
    assert reach == pytest.approx(spread * stats.norm.ppf(0.9 ** (1 / 100)), rel=0.08)


@pytest.mark.parametrize("n_angles", [4, 5, 36])
def test_the_polygon_is_that_of_qhull(n_angles):
    normals = geometry.unit_normals(360 * np.arange(n_angles) / n_angles, np.array([1.0, 30.0]))
    distances = np.random.default_rng(n_angles).uniform(1, 2, n_angles)
    expected = spatial.HalfspaceIntersection(np.column_stack([normals, -distances]), np.zeros(2)).intersections
    vertices = geometry.intersection(normals, distances, np.array([False, False]))
    assert np.sort(vertices, axis=0) == pytest.approx(np.sort(expected, axis=0))


def test_a_polygon_stops_at_zero():
    normals = geometry.unit_normals(np.array([0, 90, 180, 270]), np.ones(2))
    vertices = geometry.intersection(normals, np.array([1.0, 2, 3, 4]), np.array([True, False]))
    assert set(map(tuple, vertices.round(12))) == {(1, -4), (1, 2), (0, 2), (0, -4)}


def test_design_points_lie_on_the_contour():
    contour = normal_contour()
    points = ev.design_points(contour).loc[50]
    distance = contour["distance"].sel(return_period=50, statistic="median").values
    excess = points[["a", "b"]].to_numpy() @ contour["normal"].values.T - distance
    assert excess.max(axis=1) == pytest.approx(0, abs=1e-9)
    assert list(points["on_own_side"]) == list(np.diag(excess) > -1e-9)


def test_units_do_not_matter():
    factors, offsets = np.array([1e-4, 1e3]), np.array([0.0, -7e4])
    first = normal_contour()
    second = contour_of(normal_rows() * factors + offsets, [10, 50], angles=12, obs_per_year=100)
    length = np.linalg.norm(second["normal"].values * factors, axis=1, keepdims=True)
    assert second["normal"].values * factors / length == pytest.approx(first["normal"].values)
    assert_alike(first["distance"], (second["distance"] - (second["normal"].values @ offsets)[:, None]) / length)


def test_a_storm_counts_once():
    rows = normal_rows(4000)
    once = contour_of(rows, obs_per_year=200)
    thrice = contour_of(rows.loc[rows.index.repeat(3)].reset_index(drop=True), obs_per_year=600, run=1)
    independent = contour_of(rows, obs_per_year=200, run=1)
    assert_alike(independent["distance"], thrice["distance"])
    assert int(thrice["rows_outside"][0]) == 3 * int(thrice["events_outside"][0])
    assert once.attrs["run"] == 0


def test_an_axis_gives_the_variables_own_level():
    data = sea_states()
    contour = contour_of(data, run="3D")
    peaks = ev.cluster_peaks(data["hs"], float(contour["threshold"][0]), run="3D")
    idata = quietly(ev.sample, ev.gp_model(peaks, prior="weakly_informative"), random_seed=2, progressbar=False)
    own = ev.credible_interval(ev.return_level(idata, 10)).to_dataarray("statistic").squeeze()
    assert_alike(own, contour["distance"].sel(angle=0, return_period=10))


def test_gaps_are_unobserved_and_the_order_of_rows_does_not_matter():
    data = sea_states()
    blanked = data.assign(tz=data["tz"].mask(data.index.year == 2005))
    first, second = contour_of(blanked), contour_of(blanked.dropna().sample(frac=1, random_state=0).reset_index())
    assert first.attrs["years"] == pytest.approx(19, abs=0.01)
    assert "6940 of 7305 rows have both" in first.attrs["notes"]
    xr.testing.assert_allclose(first["distance"], second["distance"])


def test_variables_that_cannot_be_negative_are_not():
    rng = np.random.default_rng(0)
    data = {"rain": rng.exponential(size=4000) * (rng.uniform(size=4000) < 0.4), "wind": rng.weibull(1.5, 4000)}
    contour = contour_of(data, [100], angles=8, obs_per_year=365)
    assert contour["polygon"].min() == 0
    assert (contour["distance"].sel(angle=180) == 0).all()
    assert (contour["distance"].sel(angle=[225, 270]) <= 0).all()
    assert contour["events_outside"].item() < 10  # dry days lie on the contour, not outside it


def test_a_capped_variable_is_named_as_such():
    with pytest.warns(ev.FitWarning, match="At 0 degrees: Many events tie"):
        ev.environmental_contour(normal_rows(4000).clip(upper=3), 10, angles=4, obs_per_year=100, checks=False)


def test_a_coarsely_rounded_side_is_held_and_named():
    data = normal_rows(4000)
    data["a"] = data["a"].round().clip(lower=0)
    data.loc[:4, "a"] = -1
    contour = contour_of(data, obs_per_year=100)
    assert (contour["distance"].sel(angle=180) == 1).all()
    assert "At 180 degrees: Many events tie" in contour.attrs["warnings"]


def test_a_stormy_month_is_not_one_event():
    data = sea_states()
    contour = contour_of(data, run=10, n_peaks=60)
    assert len(ev.cluster_peaks(data["hs"], float(contour["threshold"][0]), run=10)) == pytest.approx(60, abs=3)


def test_counts_outside_by_hand():
    contour = contour_of(sea_states(), run=2).sel(return_period=[10])
    later = pd.DataFrame({"tz": 5.0, "hs": 1.0}, pd.date_range("2030", periods=1461))
    later.iloc[[10, 11, 13, 500], 1] = 50  # two storms
    later.iloc[[11, 900], 0] = 80  # one of them again, and a third
    counts = ev.events_outside(contour, later).loc[10]
    assert list(counts[["events_outside", "rows_outside", "most_on_one_side", "mean_per_side"]]) == [3, 5, 2, 1]
    assert counts["expected_per_side"] == pytest.approx(-4 * np.log(0.9), rel=1e-3)
    assert 1 < counts["expected_outside"] / counts["expected_per_side"] <= 4
    with pytest.warns(ev.FitWarning, match="0.5 times as often"):
        ev.events_outside(contour, later[::2])


def test_units_are_kept_and_must_agree():
    data = sea_states().to_xarray()
    data["hs"].attrs["units"] = "m"
    contour = contour_of(data)
    assert ev.plots.contour(contour).get_xlabel() == "hs (m)"
    data["hs"].attrs["units"] = "ft"
    with pytest.raises(ev.InputError, match="Convert it to m"):
        ev.events_outside(contour, data)


@pytest.mark.parametrize("engine", ["h5netcdf", "scipy"])
def test_it_survives_netcdf(engine):
    contour = normal_contour()
    contour.to_netcdf("contour.nc", engine=engine)
    loaded = xr.load_dataset("contour.nc", engine=engine)
    xr.testing.assert_equal(loaded, contour)
    pd.testing.assert_frame_equal(ev.design_points(loaded), ev.design_points(contour), check_index_type=False)
    later = [ev.events_outside(each, normal_rows(seed=1), obs_per_year=100) for each in (loaded, contour)]
    pd.testing.assert_frame_equal(*later)
    ev.plots.contour(loaded, normal_rows(500))


def test_the_warnings_of_all_directions_are_one():
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        contour = ev.environmental_contour(
            normal_rows(2000), 10, angles=12, obs_per_year=100, draws=20, tune=100, chains=2, checks=False
        )
    (message,) = (str(each.message) for each in caught if issubclass(each.category, ev.FitWarning))
    assert "In 12 directions, as at 0: The effective sample size" in message
    assert contour.attrs["warnings"] == message


def test_a_missing_code_and_a_trend_are_named_with_their_column():
    data = sea_states()
    data.iloc[[5, 900], 1] = -999
    data["hs"] *= np.linspace(1, 3, len(data))
    doubts = contour_of(data, checks=True).attrs["warnings"]
    assert "In 'tz': The value -999 occurs 2 times" in doubts
    assert "\n- hs: " in doubts


BAD = {
    "constant at 3": lambda x: x.assign(tz=3.0),
    "collinear": lambda x: x.assign(tz=(x["hs"] / 0.3048).round(3)),
    "Only 50 rows have both": lambda x: x.assign(tz=x["tz"][:50]),
    "do not overlap": lambda x: {"hs": x["hs"][:3000], "tz": x["tz"][3000:]},
    "clocks differ": lambda x: {"hs": x["hs"], "tz": x["tz"].shift(freq="10min")},
    "time zone": lambda x: {"hs": x["hs"], "tz": x["tz"].tz_localize("UTC")},
    "Name two with columns=": lambda x: x.assign(wind=x["hs"] ** 2),
    "For one variable": lambda x: x["hs"].reset_index(),
    "obs_per_year": lambda x: x.to_numpy(),
    "'tz' has no values": lambda x: x.assign(tz=np.nan),
    "'tz' holds 7305 values that are text": lambda x: x.assign(tz="calm"),
}


@pytest.mark.parametrize("message", BAD)
def test_bad_data_are_refused(message):
    with pytest.raises(ev.InputError, match=message):
        contour_of(BAD[message](sea_states()))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"angles": 3}, "at least 4"),
        ({"periods": 1}, "recurrence"),
        ({"periods": 1.01, "n_peaks": 20}, "A larger n_peaks="),
        ({"n_peaks": 5000}, "a smaller n_peaks="),
        ({"positive": "wind"}, "positive must be"),
        ({"columns": ["hs", "hs"]}, "two different"),
        ({"angle": 8}, "no option 'angle'"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(ev.InputError, match=message):
        contour_of(sea_states(), **options)


def command(*words):
    return CliRunner().invoke(app, ["contour", *words, "--angles", "4", "--seed", "1", "--no-checks"])


def test_the_command_writes_a_report_whose_code_repeats_it():
    data = sea_states().round(4).rename(columns={"hs": "<b>hs (m)"})
    data[:5000].to_csv("sea.csv", sep=";", decimal=",")
    data[5000:].to_csv("later.csv")
    result = command("sea.csv", "--compare", "later.csv", "--json")
    assert {row["record"] for row in json.loads(result.stdout)["events_outside"]} == {"fitted", "compared"}
    page = Path("evmodels-contour/report.html").read_text()
    assert "<b>" not in page and "://" not in page and page.count("data:image/png") == 2
    scope = {}
    exec(page.split("<pre><code>")[1].split("</code>")[0].replace("&#39;", "'"), scope)
    xr.testing.assert_equal(scope["contour"], xr.load_dataset("evmodels-contour/contour.nc"))
    assert "exists already" in command("sea.csv", "--out", "evmodels-contour").stderr


@pytest.mark.parametrize("name", ["sea.csv", "sea.nc"])
def test_the_command_asks_which_columns(name):
    data = sea_states().assign(wind=lambda x: x["hs"] ** 2)
    data.to_csv(name) if name.endswith("csv") else data.to_xarray().to_netcdf(name)
    result = command(name)
    assert result.exit_code == 2 and "['hs', 'tz', 'wind']" in result.stderr and "--columns" in result.stderr
    assert "tz reaches" in command(name, "--columns", "tz,hs").stdout


def test_zeros_that_stand_apart_and_other_units_warn():
    rows = pd.DataFrame(np.random.default_rng(1).normal(8, 1, (3000, 2)), columns=["hs", "tz"])
    options = {"angles": 4, "obs_per_year": 100, "random_seed": 1, "progressbar": False}
    with pytest.warns(ev.FitWarning, match="'tz' is exactly zero in 12 rows"):
        contour = ev.environmental_contour(rows.assign(tz=rows["tz"].mask(rows.index < 12, 0)), [10], **options)
    with pytest.warns(ev.FitWarning, match="'hs' varies 3.3 times"):
        ev.events_outside(contour, rows.assign(hs=3.28 * rows["hs"]), obs_per_year=100)


@pytest.mark.parametrize("names", [("angle", "statistic"), ("return_period", "on_own_side"), ("largest", "column")])
def test_a_variable_may_have_the_name_of_a_label_of_the_tables(names, tmp_path):
    pairs = ev.simulate.gaussian_pairs(2000, 0.5, random_seed=1).set_axis(names, axis=1)
    contour = quietly(ev.environmental_contour, pairs, [10], angles=4, obs_per_year=100, draws=50, chains=1)
    points = ev.design_points(contour).reset_index()
    own_level = contour["distance"].sel(return_period=10, angle=0, statistic="median")
    assert points[names[0]].max() == pytest.approx(float(own_level))
    report = ContourReport(contour, "sea.csv", {}, None)
    report.write_folder(tmp_path / "out", force=False)
    assert report.to_dict()["largest"][0][names[0]] == pytest.approx(float(own_level))
    assert names[0] in report.as_text(str)
