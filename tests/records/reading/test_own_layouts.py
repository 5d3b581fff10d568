"""Sources with layouts of their own give their series or an honest refusal. All values are invented."""

import json

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import evmodels as ev
from evmodels.analysis.source import read_input
from evmodels.cli import app

from support import SHARED, external

pytestmark = pytest.mark.filterwarnings("error::evmodels.FitWarning")

IMGW = """" 150000001","ŁĘG","Rzeka (1)","2011","02","31",120,4.500,99.9,"12"
" 150000001","ŁĘG","Rzeka (1)","2011","03","01",9999,99999.999,99.9,"1"
" 150000001","ŁĘG","Rzeka (1)","2011","03","02",135,7.250,99.9,"1"
"""
NVE = """#RTIM 20200101/0900
#DCHA 1.2.0.1001.1  -9999
20101231/1200 4.500000
20110101/1200 -9999.000000
20110102/1200 7.250000
"""
EHYD = """Messstelle:      ;Au
Pegelnullpunkt:
  gültig seit:   ;Höhe [m]:
   01.01.1980    ;300,10
Exportzeitreihe: ;Abfluss,I,Mit
Einheit:         ;m³/s
Werte:
31.12.2010 00:00:00 ;   4,500
01.01.2011 00:00:00 ;Lücke
02.01.2011 00:00:00 ;   7,250
"""
DIA_BLOCK = """[W3H]
PAR;WATHTE;Waterhoogte;J
EHD;I;cm
LOC;HAVEN;Haven
[RKS]
TYD;20101231;0000;20110102;0000;1440;min
[WRD]
4.5/0:-999999999/99:
7.25/25:
"""
DIA = "[IDT;*DIF*;A;CENT;20200101]\n" + DIA_BLOCK
MLIT = (
    "観測所記号,300000000000001\n# フラグの意味： $:欠測, -:未登録\n,1日,,2日,\n"
    f"2010年\n12月,{' ,-,' * 30}4.50, ,55.5, \n2011年\n1月,-9999.99,$,7.25, \n"
)
NRFA = """file,timestamp,2020-01-01T09:00:00
station,id,99001
dataType,name,Gauged Daily Flow
dataType,units,m3/s
data,first,2010-12-31
data,last,2011-01-02
2010-12-31,4.500
2011-01-01,,M
2011-01-02,7.250
"""
YAHOO = "Price,Close,High\nTicker,ABC,ABC\nDate,,\n2010-12-31,4.5,5.5\n2011-01-01,,\n2011-01-02,7.25,8.5\n"
HUBEAU = [
    {"grandeur_hydro_elab": "QmnJ", "date_obs_elab": date, "resultat_obs_elab": flow, "date_prod": "2020-01-01"}
    for date, flow in (("2010-12-31", 4.5), ("2011-01-01", None), ("2011-01-02", 7.25))
]
EMDAT = """Dis No,Year,Disaster Type,Start Year,Start Month,Start Day,Total Deaths
2001-1,2001,Storm,2001,3,9,12
2002-1,2002,Flood,2002,7,,40
2003-1,2003,Storm,2003,2,5,
2004-1,2004,Drought,2004,,,75
"""
FILES = {
    "imgw": (IMGW, "cp1250", {}, "m3/s"),
    "imgw with an empty column": (IMGW.replace("\n", ",\n"), "utf-8", {}, "m3/s"),
    "nve": (NVE, "ascii", {}, None),
    "nve without its header": (NVE.split("\n", 2)[2], "ascii", {"missing": -9999}, None),
    "ehyd": (EHYD, "latin-1", {}, "m³/s"),
    "ehyd with spaces": (EHYD.replace(";", " ").replace("4,5", "4.5").replace("7,2", "7.2"), "utf-8", {}, "m³/s"),
    "dia": (DIA, "ascii", {}, "cm"),
    "mlit": (MLIT, "utf-8", {}, None),
    "mlit as served": (MLIT, "shift-jis", {}, None),
    "nrfa": (NRFA, "ascii", {}, "m3/s"),
    "yahoo": (YAHOO, "ascii", {"column": "Close"}, None),
    "two tickers": (YAHOO.replace("High", "Close").replace("ABC\n", "XYZ\n"), "ascii", {"column": "Close ABC"}, None),
    "hubeau": (json.dumps({"next": None, "data": HUBEAU}, indent=1), "ascii", {}, "l/s"),
    "hubeau csv": (pd.DataFrame(HUBEAU).to_csv(sep=";", index=False, lineterminator="\n"), "ascii", {}, "l/s"),
}


@pytest.fixture
def read(tmp_path):
    def written_and_read(text, written_as="utf-8", **options):
        (tmp_path / "file").write_bytes(text.replace("\n", "\r\n").encode(written_as))
        return ev.read_series(tmp_path / "file", quiet=True, **options)

    return written_and_read


def by_day(series):
    return {f"{day:%Y-%m-%d}": value for day, value in series.dropna().items()}


@pytest.mark.parametrize("source", FILES)
def test_a_source_gives_its_dates_values_and_units(read, source):
    text, encoding, options, units = FILES[source]
    series = read(text, encoding, **options)
    assert by_day(series) == {"2010-12-31": 4.5, "2011-01-02": 7.25}
    assert series.attrs["units"] == units


def test_an_nrfa_series_is_named_after_its_type_of_data(read):
    assert read(NRFA).name == "Gauged Daily Flow"
    assert read(NRFA, column="last").count() == 2


def test_imgw_months_are_hydrological_in_a_data_frame_too(read, tmp_path):
    stages = read(IMGW, column="column 7", time=["column 4", "column 5", "column 6"])
    assert by_day(stages) == {"2010-12-31": 120, "2011-01-02": 135}
    record, _ = read_input(pd.read_csv(tmp_path / "file", header=None), None, {"column": 6}, True, None)
    assert list(record.index) == list(stages.dropna().index)


def test_the_statistics_of_a_monthly_imgw_file_are_no_days(read):
    rows = [(month, kind, 10 * month + kind, month + 10) for month in (1, 2) for kind in (1, 2, 3)]
    text = "".join("150000001,A,B,2011,{},{},100,{}.5,99.9,{}\n".format(*row) for row in rows)
    with pytest.raises(ev.InputError, match="select={'statistic'"):
        read(text)
    assert by_day(read(text, select="max")) == {"2010-11-01": 13.5, "2010-12-01": 23.5}


def test_disasters_without_a_day_or_an_amount_keep_their_rows(read, tmp_path):
    deaths = read(EMDAT)
    assert by_day(deaths) == {"2001-03-09": 12, "2002-07-01": 40, "2004-01-01": 75}
    assert np.isnan(deaths["2003-02-05"])
    assert any(line.startswith("2 events of the file have no day") for line in deaths.attrs["report"]["lines"])
    record, _ = read_input(pd.read_csv(tmp_path / "file"), None, {"column": "Total Deaths"}, True, None)
    assert list(record.index) == list(deaths.dropna().index)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (DIA.replace("7.25/25:", ""), "3 times, and 2 values"),
        (DIA.replace(";1440;min", ""), r"fixed step.*pd\.Series"),
        (DIA + DIA_BLOCK.replace("HAVEN", "SLUIS"), "select={'station': 'HAVEN'}"),
        (NVE + NVE.replace("1.2.0", "1.3.0"), "joins the series"),
        (MLIT + MLIT.replace("0001", "0002"), "joins the stations"),
        (EHYD + "Ende\n", "Line 11, 'Ende'"),
        ('{"data-stream": ["2011-01-01", 4.5]}', r"JSON is not read.*pd\.Series"),
        ('[\n{"day": "2011-01-01",\n"flow": 4.5}\n]', r"JSON is not read.*pd\.Series"),
        ('{"flow": 4.5}\n{"flow": 7.5}\n', r"JSON is not read.*pd\.Series"),
        ('{"data": [\n{"flow": 4.5},\n', "starts as JSON, and is not valid"),
        ("<flows>\n<flow>4.5</flow>\n</flows>\n", r"layout is not one that is read.*pd\.Series"),
    ],
)
def test_a_refusal_names_its_cause(read, text, cause):
    with pytest.raises(ev.InputError, match=cause):
        read(text)


def test_a_total_under_the_months_does_not_make_them_days_of_the_year(read):
    rows = "".join(f"{2001 + month},{month},9,{month}.5\n" for month in range(1, 13))
    series = read(f"a,b,c,x\n{rows}Total,78,108,84\n", column="x", time=["a", "b", "c"])
    assert list(series.index.month) == list(range(1, 13))


def test_a_description_in_json_may_stand_above_a_table(read):
    assert read('{"gauge": "A"}\ndate,flow\n2011-01-01,4.5\n2011-01-02,7.25\n').tolist() == [4.5, 7.25]


def test_one_page_of_a_longer_answer_warns(read):
    with pytest.warns(ev.FitWarning, match="one page"):
        read(json.dumps({"next": "page=2", "data": HUBEAU}))


def test_times_in_an_unknown_form_are_not_dropped_in_silence(read):
    text = "".join(f"2011010{day}@1200,{day}.5\n" for day in range(1, 6))
    with pytest.warns(ev.FitWarning, match="could not be read as times"):
        read(text)
    assert read(text, time="column 1", date_format="%Y%m%d@%H%M").index[0] == pd.Timestamp("2011-01-01 12:00")


def test_the_command_line_refuses_to_merge_imgw_stations(tmp_path):
    (tmp_path / "flows.csv").write_text(IMGW + IMGW.replace("150000001", "150000002"), encoding="utf-8")
    done = CliRunner().invoke(app, ["analyze", str(tmp_path / "flows.csv")])
    assert done.exit_code != 0
    assert "--select" in done.output


UNREAD = SHARED / "file-samples" / "unread"
EXPECTED = json.loads((UNREAD / "expected.json").read_text(encoding="utf-8")) if UNREAD.is_dir() else {"none": {}}
NEEDS_AN_OPTION = {"minus100.txt": r"missing=\[-100\]", "imgw_hydro_year.csv": "select=", "emdat.csv": "column="}


@external
@pytest.mark.parametrize("with_options", [True, False])
@pytest.mark.parametrize("name", EXPECTED)
def test_no_sample_of_these_layouts_is_misread(name, with_options):
    expected = EXPECTED[name]
    if not with_options and name in NEEDS_AN_OPTION:
        with pytest.raises(ev.InputError, match=NEEDS_AN_OPTION[name]):
            ev.read_series(UNREAD / name)
        return
    series = ev.read_series(UNREAD / name, **(expected["options"] if with_options else {})).dropna()
    assert (len(series), series.min(), series.max(), series.sum()) == pytest.approx(
        [expected[key] for key in ("count", "min", "max", "sum")], abs=0.006
    )
    assert list(series.index[[0, -1]]) == [pd.Timestamp(expected[key]) for key in ("first", "last")]
    if "units" in expected:
        assert series.attrs["units"] == expected["units"]
