"""A water year is never taken for the calendar's."""

import numpy as np
import pandas as pd
import pytest

import evmodels as ev
from evmodels.analysis.source import read_input

pytestmark = pytest.mark.filterwarnings("error::evmodels.FitWarning")
WATER_YEARS = np.arange(1991, 2021)
PEAK_DAYS = pd.DatetimeIndex([f"{year - 1}-11-20" if year % 4 == 0 else f"{year}-03-05" for year in WATER_YEARS])


def table_of(days, columns, start=10):
    parts = {"water_year": days.year + (days.month >= start), "year": days.year, "month": days.month, "day": days.day}
    flow = np.random.default_rng(0).gumbel(100, 20, len(days)).round(1)
    return pd.DataFrame(parts)[columns].assign(flow=flow)


@pytest.fixture(params=["file", "frame"])
def record(request, tmp_path):
    def given(table, **options):
        table.to_csv(tmp_path / "file.csv", index=False)
        y = tmp_path / "file.csv" if request.param == "file" else table
        return read_input(y, None, {"column": "flow", **options}, True, None)[0]

    return given


@pytest.mark.parametrize("columns", [["water_year", "year", "month", "day"], ["year", "month", "day", "water_year"]])
def test_a_month_goes_with_the_calendar_year(record, columns):
    peaks = record(table_of(PEAK_DAYS, columns))
    assert list(peaks.index) == list(PEAK_DAYS)
    assert ev.classical.fit_gev(peaks).likelihood.fit_data.n_values == 30


@pytest.mark.parametrize("columns", [["water_year", "month", "day"], ["year", "water_year"]])
def test_maxima_without_a_whole_date_keep_their_water_years(record, columns):
    assert list(record(table_of(PEAK_DAYS, columns)).index) == list(WATER_YEARS)


@pytest.mark.parametrize("start", [10, 4])
@pytest.mark.parametrize("shift", [0, -1])
@pytest.mark.parametrize("name", ["water_year", "hydrological year"])
def test_the_order_of_the_days_and_a_leap_day_settle_the_dates(record, start, shift, name):
    days = pd.date_range("2003-01-01", "2005-12-31")
    table = table_of(days, ["water_year", "month", "day"], start)
    table["water_year"] += shift
    assert list(record(table.rename(columns={"water_year": name})).index) == list(days)


def test_without_a_leap_day_the_naming_is_in_doubt(record):
    days = pd.date_range("2000-10-01", "2002-09-30")
    with pytest.warns(ev.FitWarning, match="start in Oct.*year in which it ends"):
        assert list(record(table_of(days, ["water_year", "month", "day"])).index) == list(days)


def test_a_span_of_years_leaves_no_doubt(record):
    days = pd.date_range("2000-10-01", "2002-09-30")
    table = table_of(days, ["water_year", "month", "day"])
    table["water_year"] = [f"{year - 1}/{year % 100:02}" for year in table["water_year"]]
    assert list(record(table).index) == list(days)


def test_rows_that_hide_the_first_month_are_refused(record):
    days = pd.date_range("2000-10-01", "2002-09-30")
    table = table_of(days, ["water_year", "year", "month", "day"]).sort_values(["water_year", "month", "day"])
    with pytest.raises(ev.InputError, match="water years.*add a column 'year'"):
        record(table.drop(columns="year"))
    assert list(record(table).index) == list(days)


def test_a_wide_table_of_water_years(tmp_path):
    days = pd.date_range("2000-10-01", "2002-09-30")
    table = table_of(days, ["water_year", "month", "day"])
    wide = table.pivot_table("flow", ["water_year", "month"], "day")
    wide.loc[table.set_index(["water_year", "month"]).index.unique()].to_csv(tmp_path / "wide.csv")
    with pytest.warns(ev.FitWarning, match="year in which it ends"):
        flow = ev.read_series(tmp_path / "wide.csv", quiet=True)
    assert (list(flow.index), flow.tolist()) == (list(days), table["flow"].tolist())
