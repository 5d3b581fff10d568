"""The same record gives the same answer through each door, however its times are written."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given, settings, strategies as st

import evmodels as ev

from support import autoregressive, facts, gev_sample, quietly

DAYS = pd.date_range("2001", "2020-12-31")
RAIN = pd.Series(10 * np.exp(0.5 * autoregressive(len(DAYS), 0.7, 0)), DAYS, name="rain")
MAXIMA = RAIN.groupby(DAYS.year).max().to_numpy()
TIMES = {
    "dates": {"date": DAYS},
    "dates in a zone": {"when": DAYS.tz_localize("Australia/Sydney")},
    "python dates": {"day": DAYS.date},
    "periods": {"period": DAYS.to_period()},
    "text": {"Datum": DAYS.strftime("%d.%m.%Y")},
    "text with an offset": {"stamp": DAYS.strftime("%Y-%m-%dT00:00:00+10:00")},
    "compact numbers": {"date": DAYS.strftime("%Y%m%d").astype(int)},
    "parts": {"year": DAYS.year, "month": DAYS.month, "day": DAYS.day},
    "parts in another order": {"Day": DAYS.day * 1.0, "Month": DAYS.strftime("%b"), "Year": DAYS.year},
    "a date beside its parts": {"date": DAYS, "year": DAYS.year, "month": DAYS.month},
    "day of the year": {"year": DAYS.year, "day": DAYS.day_of_year},
    "decimal years": {"year": np.round(DAYS.year + (DAYS.day_of_year - 1) / (365 + DAYS.is_leap_year), 5)},
    "decimal years of a mean length": {"time": np.round(DAYS.year + (DAYS.day_of_year - 0.5) / 366, 4)},
}


def table(name):
    return pd.DataFrame({**TIMES[name], "rain": RAIN.to_numpy()})


def fitted_values(model):
    return model.evmodels_blueprint.description.arrays["values"]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", TIMES)
def test_every_door_finds_the_days(name):
    rows = table(name).sample(frac=1, random_state=0)
    indexed = rows.set_index(list(TIMES[name]))["rain"]
    rows.to_csv("rain.csv", index=False)
    for y, data in (
        ("rain", rows),
        (rows["rain"], rows),
        (rows, None),
        (indexed, None),
        (ev.read_series("rain.csv"), None),
    ):
        np.testing.assert_allclose(fitted_values(ev.gev_model(y, data=data)), MAXIMA)
        assert facts(ev.gp_model(y, 30, data=data))["years"] == pytest.approx(20, rel=0.002)
    np.testing.assert_allclose(ev.block_maxima(rows).values, MAXIMA)
    pd.testing.assert_series_equal(ev.classical.fit_l_moments(indexed), ev.classical.fit_l_moments(MAXIMA))


def test_analyze_reads_a_table_as_it_reads_its_file():
    options = {"threshold": 25, "draws": 100, "random_seed": 1, "periods": [10]}
    expected = quietly(ev.analyze, RAIN, **options)
    assert "come in clusters" in dict(expected.choices)["run"]
    rows = table("parts").assign(stage=1.0)
    unnamed = rows.rename(columns={"year": "a", "month": "b", "day": "c"})
    rows.to_csv("rain.csv", index=False)
    for y, reading in (
        (rows, {}),
        ("rain.csv", {}),
        (unnamed, {"time": ["a", "b", "c"]}),
        (rows[["year", "rain"]], {}),
    ):
        found = quietly(ev.analyze, y, column="rain", **reading, **options)
        pd.testing.assert_frame_equal(found.return_levels, expected.return_levels, rtol=2e-3)


@pytest.mark.parametrize("name", ["text", "parts", "decimal years"])
def test_a_grid_finds_the_days(name):
    options = {"dim": "row", "draws": 100, "random_seed": 1}
    dated = xr.DataArray(RAIN.to_numpy(), {"row": DAYS})
    da = xr.DataArray(RAIN.to_numpy(), {key: ("row", np.asarray(x)) for key, x in TIMES[name].items()}, "row")
    xr.testing.assert_allclose(
        ev.fit_grid(da, **options)["return_level"], ev.fit_grid(dated, **options)["return_level"]
    )


ENSEMBLE = pd.DataFrame(
    {"member": np.repeat(range(20), 30), "year": np.tile(range(1991, 2021), 20), "tmax": gev_sample(600, -0.1)}
)


@pytest.mark.parametrize("columns", [["member", "year", "tmax"], ["year", "tmax"]])
def test_every_member_of_an_ensemble_is_used(columns):
    analysis = quietly(ev.analyze, ENSEMBLE[columns], column="tmax", obs_per_year=1, draws=100, random_seed=1)
    assert [ev.describe(analysis.idata)[key] for key in ("model", "n_observations", "years")] == ["gev", 600, 600]


def test_several_maxima_a_year_need_a_label_or_a_rate(recwarn):
    assert facts(ev.gev_model("tmax", data=ENSEMBLE, mu="year"))["years"] == 600
    assert facts(ev.gev_model("tmax", data=ENSEMBLE[["year", "tmax"]], blocks_per_year=1))["years"] == 600
    assert not [caught for caught in recwarn if caught.category is ev.FitWarning]
    with pytest.warns(ev.FitWarning, match="blocks_per_year=1"):
        assert facts(ev.gev_model("tmax", data=ENSEMBLE[["year", "tmax"]]))["years"] == 600
    with pytest.warns(ev.FitWarning, match="obs_per_year=1"):
        ev.gev_model(ENSEMBLE.set_index("year")["tmax"])


def test_dated_peaks_of_several_sites_are_all_used():
    water_year = DAYS.year + (DAYS.month > 9)
    flows = [pd.Series(gev_sample(len(DAYS), 0, seed), DAYS)["2001-10":"2020-09"] for seed in range(5)]
    peaks = [flow[flow.groupby(water_year[DAYS.isin(flow.index)]).idxmax()] for flow in flows]
    rows = pd.concat(peaks, keys=list("abcde"), names=["site", "date"]).rename("flow").reset_index()
    assert facts(ev.gev_model("flow", data=pd.concat([rows, rows[:1]])))["years"] == 96
    with pytest.warns(ev.FitWarning, match="blocks_per_year=1"):
        assert facts(ev.gev_model("flow", data=rows[["date", "flow"]]))["years"] == 95


def test_months_are_not_sites():
    monthly = RAIN.groupby([DAYS.year.rename("year"), DAYS.strftime("%b").rename("variable")]).max().reset_index()
    with pytest.warns(ev.FitWarning, match="12 values to each year"):
        ev.gev_model("rain", data=monthly)


def test_the_dates_of_other_things_do_not_count_the_years():
    rng = np.random.default_rng(0)
    claims = pd.DataFrame({"loss": rng.pareto(3, 500), "year_built": rng.integers(1900, 2020, 500)})
    assert facts(ev.gp_model("loss", 0.5, data=claims.assign(date_of_birth=rng.choice(DAYS, 500))))["years"] is None
    with pytest.warns(ev.FitWarning, match="dates something else, pass years="):
        ev.gp_model("loss", 0.5, data=claims.rename(columns={"year_built": "year"}))


def test_days_that_are_counted_out_or_are_a_models():
    assert len(ev.block_maxima(table("parts").drop(columns="day"), block="month")) == 240
    days = xr.date_range("2001", periods=3600, calendar="360_day", use_cftime=True)
    rows = pd.DataFrame({"year": days.year, "month": days.month, "day": days.day, "rain": RAIN.to_numpy()[:3600]})
    assert facts(ev.gp_model("rain", 25, data=rows))["years"] == 10


def test_two_sites_are_not_one_series():
    sites = pd.concat([table("dates").assign(site="a"), table("dates").assign(site="b")]).sort_values("date")
    for call in (lambda: ev.gev_model("rain", data=sites), lambda: ev.gp_model("rain", 30, data=sites)):
        with pytest.raises(ev.InputError, match="the column 'site' tells them apart.*obs_per_year="):
            call()
    pooled = ev.cluster_peaks(sites[["date", "site", "rain"]], 30, run=2, obs_per_year=365.25)
    assert (len(pooled), pooled.years) == (2 * len(ev.cluster_peaks(RAIN, 30, run=2)), 40)


def test_times_that_cannot_be_read_are_not_ignored_in_silence():
    rows = table("dates").assign(date=DAYS.strftime("%d/%m/%y"))
    with pytest.warns(ev.FitWarning, match="could not be read.*two digits"):
        ev.gp_model("rain", 30, data=rows)
    found = quietly(ev.analyze, rows, date_format="%d/%m/%y", model="gev", draws=50)
    assert ev.describe(found.idata)["years"] == 20


HOURS = pd.date_range("2011-01-01", "2020-12-31 21:00", freq="3h", tz="UTC")
SEA = pd.Series(np.exp(0.45 * autoregressive(len(HOURS), 0.9, 1)), HOURS, name="hs")


def contained(series, container):
    if container == "DataArray":
        return series.tz_convert(None).rename_axis("time").to_xarray()
    rows = series.rename_axis("time").reset_index()
    if container == "CSV":
        rows.to_csv("sea.csv", index=False)
        return ev.read_series("sea.csv", quiet=True)
    return rows if container == "DataFrame" else series


@settings(max_examples=12)
@given(
    order=st.integers(0, 100),
    container=st.sampled_from(["Series", "DataFrame", "DataArray", "CSV"]),
    zone=st.sampled_from(["UTC", "Europe/Oslo", "America/St_Johns", "Pacific/Auckland"]),
    scale=st.sampled_from([1e-3, 1, 3.28084, 1e4]),
    offset=st.sampled_from([0, -7, 273.15]),
    keep=st.sampled_from(["all", "winters", "weekdays", "nine in ten"]),
)
def test_the_answer_is_free_of_order_container_zone_and_units(order, container, zone, scale, offset, keep):
    def answer(y, threshold):
        peaks = ev.cluster_peaks(y, threshold, run="36h")
        levels = quietly(ev.classical.fit_gp(peaks).return_levels, [20], "delta")
        return len(peaks), peaks.years, levels["estimate"].item()

    masks = {"all": HOURS.year > 0, "winters": HOURS.quarter == 1, "weekdays": HOURS.day_of_week < 5}
    series = SEA[masks.get(keep, np.random.default_rng(0).uniform(size=len(SEA)) < 0.9)]
    changed = (scale * series + offset).tz_convert(zone).sample(frac=1, random_state=order)
    n_peaks, years, level = answer(contained(changed, container), scale * 2.2 + offset)
    assert (n_peaks, years, (level - offset) / scale) == pytest.approx(answer(series, 2.2), rel=1e-3)
