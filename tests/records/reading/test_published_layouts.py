"""Habits of published files, each in a few lines of invented values."""

import pandas as pd
import pytest

import evmodels as ev


@pytest.fixture
def read(tmp_path):
    def written_and_read(lines, **options):
        path = tmp_path / "file.txt"
        path.write_text("\n".join(lines) + "\n")
        return ev.read_series(path, quiet=True, **options)

    return written_and_read


def times(*stamps):
    return [pd.Timestamp(stamp) for stamp in stamps]


def test_the_repeated_hour_of_a_usgs_series_becomes_two_in_utc(read):
    clock = [("00:00", "CDT"), ("01:00", "CDT"), ("01:00", "CST"), ("02:00", "CST")]
    lines = ["agency_cd\tsite_no\tdatetime\ttz_cd\t7_00060\t7_00060_cd", "5s\t15s\t20d\t6s\t14n\t10s"]
    lines += [f"USGS\t01\t2019-11-03 {hour}\t{zone}\t{flow}\tA" for flow, (hour, zone) in enumerate(clock, 20)]
    series = read(lines)
    assert series.tolist() == [20, 21, 22, 23]
    assert list(series.index) == list(pd.date_range("2019-11-03 05:00", periods=4, freq="h"))


def test_hydat_flows_and_levels_are_never_mixed(read):
    lines = ["ID,PARAM,Date,Value,SYM"]
    lines += [f"01AA001,1,2004/05/0{day},{30 + day}.5," for day in (1, 2, 3)]
    lines += [f"01AA001,2,2004/05/0{day},1.{day}," for day in (1, 2, 3)]
    with pytest.raises(ev.InputError, match="PARAM"):
        read(lines, column="Value")
    flows, levels = (read(lines, column="Value", select={"PARAM": parameter}) for parameter in (1, 2))
    assert (flows.tolist(), flows.attrs["units"]) == ([31.5, 32.5, 33.5], "m3/s")
    assert (levels.tolist(), levels.attrs["units"]) == ([1.1, 1.2, 1.3], "m")


def test_a_daily_summary_among_isd_reports_is_left_out(read):
    reports = [("00:00", "FM-15", "0040"), ("01:00", "FM-15", "0055"), ("01:59", "SOD", "0300")]
    lines = ["STATION,DATE,REPORT_TYPE,WND"]
    lines += [f'1,2001-01-01T{hour}:00,{kind},"160,1,N,{speed},1"' for hour, kind, speed in reports]
    assert read(lines, column="WND").tolist() == [40, 55]


def test_one_ghcn_element_of_several(read):
    lines = ["XX000000001200102PRCP   12  0   30  0", "XX000000001200102TMAX  151  0  163  0"]
    assert read(lines, column="tmax").dropna().tolist() == [151, 163]
    with pytest.raises(ev.InputError, match="PRCP.*TMAX"):
        read(lines)


def test_a_span_of_two_years_is_named_after_its_end(read):
    series = read(["water year,peak", "1998/99,31.5", "1999/00,44.0", "2000/01,27.5"])
    assert [str(label)[:4] for label in series.index] == ["1999", "2000", "2001"]
    assert series.tolist() == [31.5, 44, 27.5]


def test_decimal_years_in_the_middle_of_each_month(read):
    series = read(["year,level", "1975.8750,7012", "1975.9583,7040", "1976.0417,6985", "1976.1250,7003"])
    assert list(series.index) == times("1975-11", "1975-12", "1976-01", "1976-02")


@pytest.mark.parametrize("dates", [["2004,2,28", "2004,2,29", "2004,3,1"], ["2004,59", "2004,60", "2004,61"]])
def test_the_parts_of_a_date_are_taken_in_the_order_given(read, dates):
    parts = list("abc")[: dates[0].count(",") + 1]
    lines = [",".join([*parts, "flow"]), *(f"{date},{flow}.5" for flow, date in enumerate(dates))]
    assert list(read(lines, time=parts, column="flow").index) == times("2004-02-28", "2004-02-29", "2004-03-01")


def test_units_belong_to_the_names_that_they_stand_under(read):
    lines = [
        "   yyyy  mm   tmax    rain",
        "              degC      mm",
        "   1988   3   11.5    62.5",
        "   1988   4   13.0    48.0",
        "   1988   5   17.5    35.5",
    ]
    assert [read(lines, column=name).attrs["units"] for name in ("tmax", "rain")] == ["degC", "mm"]


def test_parts_date_the_rows_whose_date_is_blank(read):
    lines = ["date,year,month,day,flow", "2004-05-01,2004,5,1,3.5", ",2004,5,2,9.5", "2004-05-03,2004,5,3,4.5"]
    series = read(lines, column="flow")
    assert series.tolist() == [3.5, 9.5, 4.5]
    assert list(series.index) == times("2004-05-01", "2004-05-02", "2004-05-03")


def test_hours_across_a_line_may_each_have_a_flag(read):
    lines = ["date," + ",".join(f"{hour:02}:00,flag{hour}" for hour in range(24))]
    for day in (1, 2):
        lines.append(f"2004-05-0{day}," + ",".join(f"{100 * day + hour},A" for hour in range(24)))
    series = read(lines)
    assert series.tolist() == [*range(100, 124), *range(200, 224)]
    assert list(series.index) == list(pd.date_range("2004-05-01", periods=48, freq="h"))


def test_daily_times_with_a_zone_keep_their_local_day(tmp_path):
    days = pd.date_range("2004-05-01", periods=4, tz="Asia/Tokyo")
    pd.DataFrame({"time": days, "flow": [3.5, 9.5, 4.5, 2.5]}).to_parquet(tmp_path / "flow.parquet")
    assert list(ev.read_series(tmp_path / "flow.parquet", quiet=True).index) == list(days.tz_localize(None))
