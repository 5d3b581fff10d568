import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given, strategies as st

import evmodels as ev

from support import fit, quietly

RNG = np.random.default_rng(0)


def daily(start, end, **options):
    index = pd.date_range(start, end, **options)
    return pd.Series(np.random.default_rng(1).gumbel(size=len(index)), index)


def facts(model):
    return model.evmodels_blueprint.description.facts


def test_annual_maxima_dated_new_years_day_are_all_used():
    y = daily("1901", "2017", freq="YS")
    assert len(ev.block_maxima(y)) == facts(ev.gev_model(y))["n_observations"] == 117


def test_a_storm_across_new_year():
    y = daily("2000", "2001-12-31 23:00", freq="h") * 0
    y["2000-12-31 23:00"], y["2001-01-01 03:00"] = 10, 9
    assert ev.block_maxima(y).values.tolist() == [10, 9]
    water = ev.block_maxima(y, start_month=10, min_coverage=0)
    assert water.to_frame()["r1"].to_dict() == {2000: 0, 2001: 10, 2002: 0}


@pytest.mark.parametrize(("calendar", "days", "years"), [("noleap", 365, 1000), ("360_day", 360, 30)])
def test_model_calendars_and_a_thousand_years(calendar, days, years):
    values = RNG.gumbel(size=days * years)
    da = xr.DataArray(values, {"time": xr.date_range("0001", periods=len(values), calendar=calendar, use_cftime=True)})
    np.testing.assert_array_equal(ev.block_maxima(da, min_coverage=1).values, values.reshape(years, days).max(axis=1))
    assert ev.cluster_peaks(da, 5, run="2D").years == pytest.approx(years)


def test_a_thousand_years_of_datetimes_and_integer_years():
    assert len(ev.block_maxima(daily("1001-01-01", "2000-12-31", unit="s"))) == 1000
    assert ev.block_maxima(pd.Series(RNG.gumbel(size=40), range(1950, 1990))).years == 40
    values = RNG.gumbel(size=600)
    np.testing.assert_array_equal(
        ev.block_maxima(pd.Series(values, np.repeat(range(1950, 2000), 12))).values, values.reshape(50, 12).max(1)
    )


def test_undated_blocks_label_their_periods_in_blocks():
    maxima = ev.block_maxima(RNG.gumbel(size=3000), block=30)
    assert len(maxima) == 100
    table = ev.return_level_table(fit(ev.gev_model(maxima), draws=200), [10])
    assert table.attrs["period_unit"] == "block"
    assert "blocks" in str(table)


@pytest.mark.parametrize("absent", [False, True])
def test_missing_years_do_not_halve_the_rate(absent):
    y = daily("1981", "2020-12-31")
    gappy = y.where(y.index.year % 2 == 0)
    gappy = gappy.dropna() if absent else gappy
    assert ev.cluster_peaks(gappy, 4, run=1).years == pytest.approx(20, rel=0.002)
    assert facts(ev.gp_model(gappy, 4))["per_year"] == pytest.approx(365.25)
    maxima = ev.block_maxima(gappy)
    assert (len(maxima), len(maxima.left_out)) == (20, 20 - absent)


def test_events_observe_their_span_and_unclear_dates_are_refused():
    y = daily("1981", "2020-12-31")
    assert facts(ev.gp_model(y[y > 3.5], 4))["years"] == pytest.approx(40, rel=0.02)
    thinned = y[RNG.uniform(size=len(y)) < 0.4]
    for unclear in (thinned, y.where(y > 3.5)):
        with pytest.raises(ev.InputError, match="sampling="):
            ev.cluster_peaks(unclear, 4, run=1)
    assert ev.cluster_peaks(thinned, 4, run=1, sampling="regular").years == pytest.approx(16, rel=0.03)
    assert facts(ev.gp_model(thinned, 4, years=40))["years"] == 40


@pytest.mark.parametrize(
    "index",
    [
        pd.bdate_range("2001", "2010-12-31"),
        pd.date_range("2001", "2010-12-31", freq="MS"),
        pd.date_range("2001", "2005-12-31 23:00", freq="6h").append(
            pd.date_range("2006", "2010-12-31 23:00", freq="h")
        ),
        (hours := pd.date_range("2001", "2010-12-31 23:00", freq="h"))[hours.hour.isin([7, 13, 19])],
        (days := pd.date_range("2000-12", "2010-02-28"))[days.month.isin([12, 1, 2])],
        pd.date_range("2001", "2010-12-31", tz="Europe/Amsterdam"),
    ],
    ids=["weekdays", "months", "changing step", "timetable", "winters", "daylight saving"],
)
def test_ten_years_are_ten_years(index):
    y = pd.Series(RNG.gumbel(size=len(index)), index)
    assert ev.cluster_peaks(y, 1, run=1).years == pytest.approx(10, rel=0.005)
    assert len(ev.block_maxima(y, start_month=12 if index[0].month == 12 else 1)) == 10


def test_empty_years_are_left_out_and_counted():
    y = daily("2001", "2010-12-31") + 10
    maxima = ev.block_maxima(y.mask(y.index.year.isin([2003, 2004, 2008])))
    assert maxima.left_out["reason"].to_dict() == dict.fromkeys([2003, 2004, 2008], "empty")
    assert maxima.values.min() > 10
    assert "3 of 10 blocks were left out" in repr(maxima)


def test_summer_parts_two_storms_and_one_missing_value_does_not():
    y = daily("2000-12", "2002-02-28") * 0
    y["2001-02-28"], y["2001-12-01"] = 5, 6
    assert len(ev.cluster_peaks(y[y.index.month.isin([12, 1, 2])], 1, run=3)) == 2
    storm = pd.Series([0, 0, 5, np.nan, 6, 0, 0, 0], pd.date_range("2000", periods=8))
    for form, run in ((storm, 1), (storm.dropna(), 1), (storm, "1D"), (storm.to_numpy(), 1)):
        assert ev.cluster_peaks(form, 1, run=run).values.tolist() == [6]


def test_fragments_count_for_their_time_and_a_far_period_warns():
    y = daily("2001", "2010-12-31")
    y = y[(y.index.year <= 2004) | y.index.month.isin([4, 5])]
    peaks = ev.cluster_peaks(y, 3, run=1)
    assert peaks.years == pytest.approx(5, abs=0.01)
    with pytest.warns(ev.FitWarning, match="extrapolates far beyond the 5 years"):
        ev.return_level(fit(ev.gp_model(peaks)), 100)


def test_a_record_value_in_a_dropped_block_is_pointed_out():
    y = daily("2001", "2005-03-01")
    y.iloc[-1] = 50
    assert "most extreme value, 50" in repr(ev.block_maxima(y))


def test_seasons_months_and_the_r_largest():
    y = daily("2000-12", "2010-11-30")
    assert len(ev.block_maxima(y, block="season", start_month=12)) == 40
    assert ev.block_maxima(y, block="month").blocks_per_year == 12
    winters = ev.block_maxima(y, start_month=12, months=[12, 1, 2], r=3)
    np.testing.assert_array_equal(winters.values[0], y["2000-12":"2001-02"].nlargest(3))
    assert facts(ev.r_largest_model(ev.cluster_peaks(y, 2, run=2), r=3))["r"] == 3


def test_a_daily_series_is_not_mistaken_for_maxima():
    assert facts(ev.gev_model(daily("1991", "2020-12-31")))["n_observations"] == 30


def test_covariates_follow_their_values_through_sorting():
    y = daily("1951", "2020", freq="YS")
    data = pd.DataFrame({"x": RNG.normal(size=70)}, y.index)
    models = [
        ev.gev_model(y, data=data, mu="x"),
        ev.gev_model(y[::-1], data=data, mu="x"),
        ev.gev_model(y[::-1], data={"x": data["x"].values[::-1]}, mu="x"),
    ]
    for model in models:
        np.testing.assert_array_equal(model["mu_observation_matrix"].get_value()[:, 1], data["x"])


VALUES = st.lists(st.integers(0, 9), min_size=3, max_size=60)


@given(VALUES, st.integers(1, 4))
def test_peaks_match_a_plain_loop(values, run):
    values, expected, quiet = [*values, 9], [], run
    for value in values:
        if value > 5:
            expected = [*expected, value] if quiet >= run else [*expected[:-1], max(expected[-1], value)]
        quiet = 0 if value > 5 else quiet + 1
    dated = pd.Series(values, pd.date_range("2000", periods=len(values), freq="h")).sample(frac=1, random_state=0)
    assert ev.cluster_peaks(values, 5, run=run).values.tolist() == expected
    assert ev.cluster_peaks(dated, 5, run=f"{run}h").values.tolist() == expected
    assert (-ev.cluster_peaks(-dated, -5, run=run, minima=True).values).tolist() == expected


@given(st.integers(0, 400), st.integers(40, 1500), st.integers(1, 12))
def test_maxima_match_pandas(offset, n, month):
    index = pd.date_range("1999", periods=offset + n)[offset:]
    y = pd.Series(np.random.default_rng(n).normal(size=n), index)
    expected = y.groupby(index.year + ((index.month >= month) & (month > 1))).max()
    assert (
        quietly(ev.block_maxima, y, start_month=month, min_coverage=0).to_frame()["r1"].to_dict() == expected.to_dict()
    )
