"""An agency's codes, fill values and signs keep their meaning. All values are invented."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import evmodels as ev
from evmodels.analysis.source import read_input

pytestmark = pytest.mark.filterwarnings("error::evmodels.FitWarning")
NAN = np.nan


@pytest.fixture
def read(tmp_path):
    def written_and_read(content, **options):
        path = tmp_path / "file"
        if isinstance(content, xr.Dataset):
            content.to_netcdf(path, engine="h5netcdf")
        else:
            path.write_text("\n".join(content) + "\n", encoding="utf-8")
        return ev.read_series(path, quiet=True, **options)

    return written_and_read


def daily(cells):
    days = pd.date_range("2001-01-01", periods=len(cells))
    return ["date,x", *(f"{day:%Y-%m-%d},{cell}" for day, cell in zip(days, cells, strict=True))]


@pytest.mark.parametrize(("parameter", "dry"), [("00060", 0), ("00065", NAN)])
def test_a_dry_channel_has_no_discharge_and_an_unknown_stage(read, parameter, dry):
    cells = ["4\tA", "Dry\tA", "ZFl\tP", "Pr\tA", "\tP Dry", "Ice\tP", "--\tP", "6\tA"]
    lines = [f"agency_cd\tsite_no\tdatetime\t7_{parameter}_00003\t7_{parameter}_00003_cd"]
    series = read(lines + [f"USGS\t01\t2001-01-0{day}\t{cell}" for day, cell in enumerate(cells, 1)])
    np.testing.assert_array_equal(series, [4, dry, dry, NAN, dry, NAN, NAN, 6])
    assert series.attrs["report"]["masked"]["values given as 'Pr'"] == 1


@pytest.mark.parametrize("labels", [("discharge/débit", "water level/niveau"), ("47", "46")])
def test_canadian_flows_and_levels_are_never_merged(read, tmp_path, labels):
    lines = [" ID,Date,Parameter/Paramètre,Value/Valeur,Symbol/Symbole"]
    lines += [f"01AA001,2004-05-0{day},{labels[0]},{30 + day}.5," for day in (1, 2, 3)]
    lines += [f"01AA001,2004-05-0{day},{labels[1]},1.{day}," for day in (4, 5, 6)]
    with pytest.raises(ev.InputError, match="select={'Parameter/Paramètre'"):
        read(lines)
    with pytest.raises(ev.InputError, match="select={'Parameter/Paramètre'"):
        read_input(pd.read_csv(tmp_path / "file"), None, {"column": "Value/Valeur"}, True, None)
    flows, levels = (read(lines, select={"Parameter/Paramètre": label}) for label in labels)
    assert (flows.tolist(), flows.attrs["units"]) == ([31.5, 32.5, 33.5], "m3/s")
    assert (levels.tolist(), levels.attrs["units"]) == ([1.4, 1.5, 1.6], "m")


def test_canadian_stations_are_never_merged(read):
    rows = [f"01AA00{1 + day % 2},1,2004-05-0{day},{day}.5," for day in range(1, 7)]
    with pytest.raises(ev.InputError, match="select={'ID'"):
        read(["ID,PARAM,Date,Value,SYM", *rows])


def isd(reports):
    rows = [f'1,2001-01-01T{time}:00,{kind},"01,{depth:04},{condition},5"' for time, kind, depth, condition in reports]
    return ["STATION,DATE,REPORT_TYPE,AA1", *rows]


def test_each_hour_of_isd_rain_counts_once(read):
    reports = [("00:20", "FM-16", 10), ("00:53", "FM-15", 30), ("01:00", "FM-12", 30), ("01:15", "FM-15", 5)]
    reports += [("01:53", "FM-15", 20), ("02:10", "FM-16", 7), ("03:53", "FM-15", 0)]
    rain = read(isd([(*report, 9) for report in reports]), column="RAIN_1H")
    assert (rain.tolist(), set(rain.index.minute)) == ([30, 20, 0], {53})
    assert sorted(rain.attrs["report"]["dropped"].values()) == [2, 2]


def test_isd_depths_that_are_not_the_hours_total_are_left_out(read):
    lines = isd([(f"0{hour}:53", "FM-15", 10 + hour, condition) for hour, condition in enumerate("914IJE")])
    rain = read(lines, column="RAIN_1H")
    assert (rain.dropna().tolist(), sum(rain.attrs["report"]["masked"].values())) == ([10, 15], 4)
    assert read(lines, column="RAIN_1H", bad_flags=[]).count() == 6


@pytest.mark.parametrize(("column", "kept"), [("GDR", [99, 120]), ("GST", [15.1, 9.5]), ("GTIME", [5, 25])])
def test_each_column_of_continuous_winds_has_its_code(read, column, kept):
    rows = ["00 99 12.3 99 15.1 0005", "10 100 11.0 999 99.0 9999", "20 110 8.0 120 9.5 0025"]
    lines = ["#YY MM DD hh mm WDIR WSPD GDR GST GTIME", *(f"2022 01 01 00 {row}" for row in rows)]
    assert read(lines, column=column).dropna().tolist() == kept


FLOWS = np.random.default_rng(0).lognormal(size=60).round(3).tolist()


@pytest.mark.parametrize("codes", [[-100], [-100] * 9, [-1] * 3, [-50] * 2, [-1000], [-9998] * 2])
def test_a_negative_code_among_flows_is_never_a_flow(read, codes):
    with pytest.raises(ev.InputError, match=rf"missing=\[{codes[0]}\]"):
        read(daily(FLOWS + codes))
    assert read(daily(FLOWS + codes), missing=codes[0]).dropna().tolist() == FLOWS


@pytest.mark.parametrize(
    "values", [[-1, -1, *range(12)], [-100, -100, -60, -5, 20, 140], [-3, *FLOWS], [-0.4, -0.4, *FLOWS]]
)
def test_ordinary_negative_values_are_no_codes(read, values):
    assert read(daily(values)).tolist() == values


def test_parentheses_are_an_accountants_minus(read):
    lines = daily(["2.25", "(1.50)", '"(1,200.00)"', "4.00"])
    with pytest.raises(ev.InputError, match=r"bad_flags=\[\].*parentheses as negative"):
        read(lines)
    assert read(lines, bad_flags=[]).tolist() == [2.25, -1.5, -1200, 4]
    assert read(lines, bad_flags="()").dropna().tolist() == [2.25, 4]


@pytest.mark.parametrize(("meaning", "value"), [("estimated", 1.5), ("negative", -1.5)])
def test_a_legend_says_what_parentheses_mean(read, meaning, value):
    assert read([f"# () = {meaning}", *daily(["2.25", "(1.50)", "4.00"])]).tolist() == [2.25, value, 4]


def packed(numbers, dtype, **attrs):
    times = pd.date_range("2001-01-01", periods=len(numbers))
    return xr.Dataset({"rain": ("time", np.array(numbers, dtype), {"scale_factor": 0.1, **attrs})}, {"time": times})


@pytest.mark.parametrize(
    ("dtype", "fill", "attrs"),
    [
        ("u2", 65535, {}),
        ("i2", -32767, {}),
        ("i4", -2147483647, {}),
        ("u1", 255, {}),
        ("i2", -1, {"_Unsigned": "true"}),
    ],
)
def test_the_default_fill_of_a_packed_variable_is_missing(read, dtype, fill, attrs):
    rain = read(packed([10, fill, 25, 0], dtype, **attrs))
    np.testing.assert_allclose(rain, [1, NAN, 2.5, 0])
    assert rain.attrs["report"]["masked"] == {"values that were never written": 1}


def test_a_packing_that_may_reach_the_default_fill_warns(read):
    dataset = packed([0, 65535, 50000, 20000], "u2")
    with pytest.warns(ev.FitWarning, match=r"default fill.*missing=\[\]"):
        read(dataset)
    assert read(dataset, missing=[]).max() == pytest.approx(6553.5)


def test_a_stated_fill_replaces_the_default(read):
    np.testing.assert_allclose(read(packed([10, 65535, 7], "u2", _FillValue=7)), [1, 6553.5, NAN])


@pytest.mark.parametrize("calendar", ["standard", "noleap"])
@pytest.mark.parametrize("stamp", [0, 180, 365])
def test_a_period_keeps_its_own_year_wherever_it_is_stamped(read, calendar, stamp):
    starts = 365 * np.arange(3)
    attrs = {"units": "days since 2001-01-01", "calendar": calendar, "bounds": "edges"}
    variables = {"peak": ("time", [3.5, 9.5, 4.5]), "edges": (("time", "side"), np.c_[starts, starts + 365])}
    peaks = read(xr.Dataset(variables, {"time": ("time", starts + stamp, attrs)}), column="peak")
    assert list(peaks.index.year) == [2001, 2002, 2003]


@pytest.mark.parametrize("cell", ["($1.50)", "$(1.50)", "$ (1.50)"])
def test_a_currency_may_stand_outside_the_parentheses(read, cell):
    assert read(daily(["$2.25", cell, "$4.00"])).tolist() == [2.25, -1.5, 4]


def test_a_station_number_does_not_stand_in_for_an_empty_column(read):
    lines = [f"9931\t{day}\t10\t1988\t" for day in range(1, 32)]
    with pytest.raises(ev.InputError, match="'column 5' is empty.*column='column 1'"):
        read(lines)
    assert read(lines, column="column 1").eq(9931).all()
