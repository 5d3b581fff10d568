import json

import numpy as np
import pandas as pd
import pytest

import evmodels as ev
from evmodels.analysis.source import read_input

from support import SHARED, external, gev_sample, quietly

HEADER = (
    "# made up\nagency_cd\tsite_no\tpeak_dt\tpeak_va\tpeak_cd\tgage_ht\tgage_ht_cd\n5s\t15s\t10d\t8s\t33s\t8s\t27s\n"
)
FLOWS = gev_sample(30, 0, mu=2000, sigma=400).round()
GAUGED = [(f"{1991 + i}-04-01", f"{flow:g}", "", f"{flow / 500:.2f}", "") for i, flow in enumerate(FLOWS)]
GREAT_FLOOD = ("1901-05-01", "9000", "7", "18.0", "")


@pytest.fixture
def read(tmp_path):
    def peaks(*rows):
        path = tmp_path / "peaks.rdb"
        path.write_text(HEADER + "".join("\t".join(["USGS", "01", *row]) + "\n" for row in [*rows, *GAUGED]))
        return ev.read_series(path, quiet=True)

    return peaks


@pytest.mark.parametrize("code", ["O", "2,O", "2O", "Bd, O", "BmO"])
def test_an_opportunistic_peak_is_left_out_and_counted(read, code):
    censored = ev.usgs_censoring(read(("1950-05-01", "8000", code, "", "")))
    np.testing.assert_array_equal(censored.series, FLOWS)
    assert censored.historic is None
    assert any(note.startswith("1 opportunistic") for note in censored.notes)


def test_a_large_opportunistic_peak_is_no_quiet_year(read):
    censored = quietly(ev.usgs_censoring, read(GREAT_FLOOD, ("1950-05-01", "9500", "O", "", "")))
    assert censored.historic == ev.Historic(9000, 89, [9000])


@pytest.mark.parametrize("code", ["7", "27", "7Bd", "2, 7"])
def test_a_stage_above_a_measured_flood_is_an_unmeasured_flood(read, code):
    censored = quietly(ev.usgs_censoring, read(("1881-05-01", "", code, "21.0", ""), GREAT_FLOOD))
    assert censored.historic == ev.Historic(9000, 110, [9000], unmeasured=1)


@pytest.mark.parametrize(("stage", "stage_code"), [("12.0", ""), ("", ""), ("21.0", "1"), ("21.0", "3,5")])
def test_a_stage_that_proves_nothing_leaves_its_year_out(read, stage, stage_code):
    censored = quietly(ev.usgs_censoring, read(GREAT_FLOOD, ("1920-05-01", "", "7", stage, stage_code)))
    assert censored.historic == ev.Historic(9000, 89, [9000])
    assert any("no discharge" in note and "left out" in note for note in censored.notes)


def test_stages_alone_need_a_perception_level(read):
    peaks = read(("1901-05-01", "", "7", "21.0", ""))
    censored = ev.usgs_censoring(peaks)
    assert censored.historic is None
    assert "perception_level=" in censored.notes[0]
    censored = ev.usgs_censoring(peaks, perception_level=FLOWS.max())
    assert censored.historic == ev.Historic(FLOWS.max(), 90, unmeasured=1)


def test_analyze_applies_the_codes_of_a_series(read):
    peaks = read(("1990-05-01", "3000", "O", "", ""))
    for peak_codes, count in ((True, 30), (False, 31)):
        analysis = quietly(ev.analyze, peaks, peak_codes=peak_codes, random_seed=1, progressbar=False)
        assert ev.describe(analysis.idata)["n_observations"] == count


def test_an_assumed_perception_level_warns_and_a_stated_one_does_not(read, recwarn):
    stated = ev.usgs_censoring(read(GREAT_FLOOD), perception_level=9000)
    assert not recwarn
    with pytest.warns(ev.FitWarning, match="assumed.*9000 in 90 ungauged years.*perception_level="):
        assert ev.usgs_censoring(read(GREAT_FLOOD)).historic == stated.historic


@pytest.mark.parametrize(("year", "quantile"), [(1901, 0.3), (1990, 0.3), (1901, 0.7)])
def test_a_modest_historic_peak_is_no_perception_level(read, year, quantile):
    peaks = read((f"{year}-05-01", f"{np.quantile(FLOWS, quantile):.0f}", "7", "", ""))
    with pytest.warns(ev.FitWarning, match="1 historic peaks.*left out.*gauged years pass them"):
        censored = ev.usgs_censoring(peaks)
    assert censored.historic is None
    np.testing.assert_array_equal(censored.series, FLOWS)


def test_a_modest_historic_peak_neither_lowers_the_level_nor_starts_the_span(read):
    censored = quietly(ev.usgs_censoring, read(("1850-05-01", "1900", "7", "", ""), GREAT_FLOOD))
    assert censored.historic == ev.Historic(9000, 90, [9000])


@pytest.mark.parametrize("code", ["3", "3,7", "23"])
def test_the_failure_of_a_dam_is_left_out_and_counted(read, code):
    censored = ev.usgs_censoring(read(("1990-05-01", "90000", code, "", "")))
    np.testing.assert_array_equal(censored.series, FLOWS)
    assert censored.historic is None
    assert "1 peaks (code 3), the largest 90000, came from the failure of a dam, and were left out." in censored.notes


CODED = [
    ("1901-05-01", 9000, "7,2", ["HISTORIC", "ESTIMATED"]),
    ("1950-05-01", 8000, "O", ["OPPORTUNISTIC"]),
    ("1987-11-01", 500, "4", ["LESSTHAN"]),
    ("1989-05-01", 4000, "8,6", ["GREATERTHAN", "REGULATED"]),
    ("1990-05-01", 70000, "3", ["DAMFAILURE"]),
]


def api_peaks():
    rows = [(date, flow, words) for date, flow, _, words in CODED] + [(row[0], float(row[1]), None) for row in GAUGED]
    table = pd.DataFrame(rows, columns=["time", "value", "qualifier"])
    dates = pd.DatetimeIndex(table["time"])
    return table.assign(water_year=dates.year + (dates.month > 9), year=dates.year, month=dates.month, day=dates.day)


def as_given(y, **reading):
    return quietly(read_input, y, None, reading, True, None)[0]


@pytest.mark.parametrize("form", ["csv", "commas", "retyped", "parquet", "json", "frame", "rdb frame"])
def test_the_words_of_the_api_mean_what_the_codes_do(read, tmp_path, form):
    table, given = api_peaks(), tmp_path / "peaks"
    rdb = as_given(read(*[(date, str(flow), codes, "", "") for date, flow, codes, _ in CODED]))
    if form == "csv":
        table.to_csv(given)
    elif form == "commas":
        table[["time", "water_year", "value"]].assign(qualifier=table["qualifier"].str.join(",")).to_csv(given)
    elif form == "retyped":
        table[["time", "value", "qualifier"]].rename(columns=str.title).to_csv(given)
    elif form == "parquet":
        table.to_parquet(given)
    elif form == "json":
        given.write_text(json.dumps({"features": [{"properties": row} for row in table.to_dict("records")]}))
    else:
        given = table if form == "frame" else pd.read_csv(tmp_path / "peaks.rdb", sep="\t", skiprows=[0, 2])
    record = as_given(given)
    assert record.historic == rdb.historic == ev.Historic(9000, 87, [9000])  # 1901 to 1987
    assert record.bounds[:, :2].tolist() == [[-np.inf, 4000], [500, np.inf]]
    np.testing.assert_array_equal(record.bounds, rdb.bounds)
    assert list(record.index) == list(rdb.index)


def test_a_peak_without_a_time_is_dated_by_its_water_year():
    table = api_peaks()
    table.loc[0, ["time", "year", "month", "day"]] = None
    assert as_given(table).historic == ev.Historic(9000, 87, [9000])


@pytest.mark.parametrize(
    ("name", "labels"), [("parameter_code", ["00060", "00065"]), ("monitoring_location_id", ["USGS-1", "USGS-2"])]
)
def test_the_series_of_the_api_are_never_merged(name, labels):
    other = api_peaks().assign(value=5.0, time=lambda table: table["time"].str.replace("-01$", "-09", regex=True))
    table = pd.concat([api_peaks().assign(**{name: labels[0]}), other.assign(**{name: labels[1]})])
    with pytest.raises(ev.InputError, match=f"select={{'{name}'"):
        as_given(table)
    np.testing.assert_array_equal(as_given(table, select={name: labels[0]}).values[2:], FLOWS)


def test_a_historic_stage_without_a_discharge_is_not_lost_in_silence():
    table = api_peaks().assign(parameter_code="00060")
    table.loc[0, "parameter_code"] = "00065"
    with pytest.warns(ev.FitWarning, match="1 historic peaks have a stage and no discharge"):
        read_input(table, None, {"select": "00060"}, True, None)


def test_an_unknown_qualifier_warns_and_can_be_left_out():
    table = api_peaks().iloc[1:].copy()
    table.loc[5, "qualifier"] = "NEWWORD"
    with pytest.warns(ev.FitWarning, match=r"bad_flags=\['NEWWORD'\]"):
        read_input(table, None, {}, True, None)
    np.testing.assert_array_equal(as_given(table, bad_flags=["NEWWORD", "4", "8"]).values, FLOWS[1:])


def test_daily_values_with_the_same_names_are_no_peaks():
    days = pd.date_range("2001", "2003")
    table = pd.DataFrame({"time": days, "water_year": days.year, "value": np.sin(days.day), "qualifier": "ESTIMATED"})
    assert as_given(table, column="value").timeline.sampling == "regular"


@external
def test_a_real_peak_file():
    censored = ev.usgs_censoring(ev.read_series(SHARED / "file-samples" / "usgs_peaks_01594440.rdb", quiet=True))
    assert (len(censored), np.isinf(censored.upper).sum(), censored.historic) == (20, 1, None)
