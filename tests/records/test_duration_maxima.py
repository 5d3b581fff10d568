import numpy as np
import pandas as pd
import pytest
import xarray as xr

import evmodels as ev
from evmodels.durations import hours_of, label_of, rate_units

from support import quietly

DURATIONS = {"30min": 1, "1h": 2, "6h": 12}


def gauge(years=3, units="mm"):
    times = pd.date_range("2001", str(2001 + years), freq="30min", inclusive="left")
    rng = np.random.default_rng(0)
    rain = pd.Series(rng.exponential(size=len(times)) * (rng.uniform(size=len(times)) < 0.1), times)
    rain.attrs = {"units": units} if units else {}
    return rain


def notes(maxima):
    return " ".join(maxima.attrs["notes"])


@pytest.mark.parametrize("start_month", [1, 10])
def test_against_pandas_rolling_windows(start_month):
    rain = gauge()
    rain.iloc[5000:5200] = np.nan
    maxima = ev.duration_maxima(rain, list(DURATIONS), start_month=start_month, min_coverage=0.1)
    years = rain.index.year + ((start_month > 1) & (rain.index.month >= start_month))
    for name, steps in DURATIONS.items():
        expected = 2 * rain.rolling(steps).mean().groupby(years).max()
        assert maxima[name].to_dict() == pytest.approx(expected.to_dict())
    assert maxima.attrs["units"] == "mm/h"
    assert "12% at 30min, 6% at 1h." in notes(maxima)


def test_equivalent_records_agree():
    rain = gauge()
    expected = ev.duration_maxima(rain, list(DURATIONS))
    per_day = rain * 48
    per_day.attrs = {"units": "mm/day"}
    for series, options in [
        (per_day, {}),
        (2 * gauge(units=None), {"holds": "intensity"}),
        (rain.iloc[::-1], {}),
        (rain.tz_localize("UTC"), {}),
        (rain[rain > 0].reindex(rain.index[rain > 0].union(rain.index[[0, -1]]), fill_value=0), {"absent": "dry"}),
    ]:
        np.testing.assert_allclose(ev.duration_maxima(series, list(DURATIONS), **options), expected)


def test_a_model_calendar_and_a_flux():
    times = xr.date_range("2001", periods=720, freq="D", calendar="360_day", use_cftime=True)
    flux = xr.DataArray(np.arange(720) % 2 / 3600, {"time": times}, attrs={"units": "kg m-2 s-1"})
    maxima = ev.duration_maxima(flux)
    assert list(maxima.index) == [2001, 2002]
    assert maxima.loc[2002].to_dict() == pytest.approx({"24h": 1, "2d": 1 / 2, "3d": 2 / 3, "5d": 3 / 5})


def test_values_without_units_are_not_read_in_silence():
    with pytest.warns(ev.FitWarning, match="2 times what it should be.*holds="):
        ev.duration_maxima(gauge(units=None))


def test_absent_rows_are_gaps_and_that_is_said():
    rain = gauge()
    rain = rain.drop(rain["2002-02":"2002-09"].index)
    with pytest.warns(ev.FitWarning) as caught:
        maxima = ev.duration_maxima(rain, ["1h"])
    assert "no row, and were taken as gaps" in str(caught[0].message)
    assert list(maxima.index) == [2001, 2003]
    assert "1 of 3 maxima, in [2002], were left out" in notes(maxima)
    assert len(ev.duration_maxima(rain, ["1h"], absent="dry")) == 3


def test_a_storm_beside_a_gap_is_not_lost_in_silence():
    rain = gauge()
    rain.iloc[100:103] = [np.nan, 90, np.nan]
    with pytest.warns(ev.FitWarning, match=r"In \[2001\], a window with a gap"):
        maxima = ev.duration_maxima(rain, ["30min", "1h"])
    assert maxima.loc[2001, "30min"] == 180
    assert maxima.loc[2001, "1h"] < 20


@pytest.mark.parametrize(
    ("change", "durations", "message"),
    [
        (lambda rain: rain[rain > 0], None, "hardly any value is zero.*absent='dry'"),
        (lambda rain: rain.cumsum(), None, "running total"),
        (lambda rain: rain.replace(0, -1), None, "negative"),
        (lambda rain: rain.to_numpy(), None, "date index"),
        (lambda rain: pd.concat([rain, rain[:3]]), None, "3 times are repeated"),
        (lambda rain: pd.concat([rain, rain[:3].shift(freq="7min")]), None, "off the usual step of 30min"),
        (lambda rain: rain[:5000], None, "No year has 80%"),
        (lambda rain: rain, ["45min"], "not a multiple"),
        (lambda rain: rain, [60], "60 is not a duration"),
        (lambda rain: rain, ["1h", "60min"], "name one twice"),
    ],
)
def test_refusals(change, durations, message):
    with pytest.raises(ev.InputError, match=message):
        quietly(ev.duration_maxima, change(gauge()), durations)


def test_durations_and_units():
    assert [hours_of(x) for x in ("90 min", "1.5h", "2D", pd.Timedelta("6h"))] == [1.5, 1.5, 48, 6]
    assert [label_of(x) for x in (1 / 6, 1.5, 24, 72)] == ["10min", "90min", "24h", "3d"]
    assert [rate_units(x) for x in ("mm", "in/hr", "mm per 6h", None)] == [None, ("in", 1), ("mm", 6), None]


def test_an_outage_that_was_recorded_as_dry_warns():
    rain = ev.simulate.rain_gauge(4, random_seed=1)
    rain.iloc[100_000:200_000] = 0
    with pytest.warns(ev.FitWarning, match="No rain fell for 3[45]. days"):
        ev.duration_maxima(rain, ["1h"], holds="depth")
