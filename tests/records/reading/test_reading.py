import gzip
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, strategies as st

import evmodels as ev
from evmodels.records.reading import sources

from support import SHARED, external

CLEAN = pd.Series(
    np.round(np.random.default_rng(0).gumbel(3, 2, 45), 2), pd.date_range("2020-01-20", periods=45), name="level"
)


def read(text, **options):
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "record"
        path.write_bytes(text if isinstance(text, bytes) else text.encode())
        return ev.read_series(path, quiet=True, **options)


def assert_clean(series):
    assert series.tolist() == CLEAN.tolist()
    assert list(series.index) == list(CLEAN.index)


@given(
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"]),
    separator=st.sampled_from([",", ";", "\t", "|", "  ", " , "]),
    comma=st.booleans(),
    dates=st.sampled_from(
        ["%Y-%m-%d", "%d.%m.%Y", "%d/%m/%Y", "%m/%d/%Y", "%Y%m%d", "%Y/%m/%d", "%d-%b-%Y", "%Y-%m-%dT00:00:00Z"]
    ),
    title=st.sampled_from(["", "Pegel Köln, 2020\n\n", "# made up\n# version 2\n", "Station: 17\n"]),
    newline=st.sampled_from(["\n", "\r\n", "\r", "\n\n"]),
    backwards=st.booleans(),
    zipped=st.booleans(),
)
def test_every_spelling_gives_the_clean_result(encoding, separator, comma, dates, title, newline, backwards, zipped):
    mark = "," if comma and "," not in separator else "."
    rows = [f"{time:{dates}}{separator}{str(value).replace('.', mark)}" for time, value in CLEAN.items()]
    raw = (title + newline.join([f"date{separator}level", *rows[:: -1 if backwards else 1], ""])).encode(encoding)
    assert_clean(read(gzip.compress(raw) if zipped else raw))


def test_workbooks_and_netcdf(tmp_path):
    with pd.ExcelWriter(tmp_path / "a.xlsx") as book:
        CLEAN.rename_axis("date").to_excel(book, sheet_name="data", startrow=2, startcol=1)
        book.sheets["data"]["A1"] = "Harbour gauge"
    assert_clean(ev.read_series(tmp_path / "a.xlsx"))
    for engine in ("h5netcdf", "scipy"):
        CLEAN.rename_axis("time").to_xarray().assign_attrs(units="m").to_netcdf(tmp_path / "a.nc", engine=engine)
        series = read(gzip.compress((tmp_path / "a.nc").read_bytes()))
        assert_clean(series)
        assert series.attrs["units"] == "m"


@pytest.mark.parametrize(
    ("text", "option", "fix", "values"),
    [
        ("date,x\n01/02/2020,1\n01/03/2020,2\n", "dayfirst", {"dayfirst": True}, [1, 2]),
        ("date,x\n13/02/68,1\n14/02/68,2\n", "date_format", {"date_format": "%d/%m/%y"}, [1, 2]),
        ("predicted,verified\n1,2\n3,4\n", "column", {"column": "Verified"}, [2, 4]),
        ("x\n1\n-999\n3\n2\n", "missing", {"missing": -999}, [1, 3, 2]),
        ("x\n1\n999\n3\n2\n", "missing", {"missing": []}, [1, 999, 3, 2]),
        ("x\n1\n2\nT\n3\n", "missing", {"missing": "T"}, [1, 2, 3]),
        ("year;x\n2001;1.250\n2002;950\n", "decimal", {"decimal": ","}, [1250, 950]),
        ("start,end,x\n2020-01-01,2020-01-02,1\n2020-01-02,2020-01-03,2\n", "time", {"time": "end"}, [1, 2]),
        ("year,x\n2001,1\n2001,2\n2002,3\n2002,4\n", "duplicates", {"duplicates": "max"}, [2, 4]),
    ],
)
def test_an_ambiguity_names_its_option(text, option, fix, values):
    with pytest.raises(ev.InputError, match=f"{option}="):
        read(text)
    assert read(text, **fix).dropna().tolist() == values


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "no table"),
        (b"\x00\x01\x02\x03abcdefghijklmnop", "not text"),
        (b"\x1f\x8b\x08broken", "Cannot read"),
        (b"PK\x03\x04broken", "xlsx"),
        ("date,x\n2020-01-01,1\n2020-02-31,2\n2020-03-01,3\n", "Line 3"),
        ("date,x\n2020-01-01,1\n2020-01-02,2,5\n2020-01-03,3\n", "Line 3"),
        ("a b c\n1 2 3\n4 6\n7 8 9\n1 1 1\n", "Line 3"),
    ],
)
def test_a_broken_file_says_where(text, message):
    with pytest.raises(ev.InputError, match=message):
        read(text)


def test_the_size_limit_holds_after_unzipping(monkeypatch):
    monkeypatch.setattr(sources, "MOST_BYTES", 2**20)
    with pytest.raises(ev.InputError, match="limit of 1 MB"):
        read(gzip.compress(b"1\n" * 2**20))


def test_the_report_counts_everything():
    series = read(
        "date,x\n2020-01-01,\n2020-01-02,4\n\n2020-01-02,4\n# "
        "note\n2020-01-03,NA\n2020-01-04,2\n2020-01-05,3\nTotal,9\n"
    )
    report = series.attrs["report"]
    assert (report["rows_read"], report["n_values"], report["n_missing"], report["largest"]) == (9, 3, 2, 4)
    assert sorted(report["dropped"].values()) == [1, 1, 1, 1]


def test_ndbc_codes_differ_by_column():
    text = "#YY  MM DD hh mm WDIR WSPD WVHT PRES\n#yr mo dy hr mn degT m/s m hPa\n" + "".join(
        f"2020 01 02 {hour:02d} {minute}0 {99 if minute else 999} 3.0 {2.5 if minute == 1 else 99.0} "
        f"{999.0 if minute else 9999.0}\n"
        for hour in range(5)
        for minute in range(6)
    )
    waves = read(text, column="WVHT")
    assert (waves.count(), waves.attrs["report"]["step"], waves.attrs["units"]) == (5, "1 hour", "m")
    assert waves.first_valid_index() == pd.Timestamp("2020-01-02 00:10")
    assert set(read(text, column="WDIR").dropna()) == {99}
    assert set(read(text, column="PRES").dropna()) == {999}


def test_knmi_dwd_and_ecad():
    knmi = (
        "SOURCE: made up\n\nTN = Minimum (in 0.1 degrees Celsius)\nRH = Rain (in 0.1 mm) (-1 for <0.05 mm)\n\n# "
        "STN,YYYYMMDD,   TN,   RH\n\n"
    )
    knmi += "  260,20200101,   -1,   -1\n  260,20200102,   12,     \n  260,20200103,    3,   40\n"
    assert read(knmi, column="TN").tolist() == [-1, 12, 3]
    rain = read(knmi, column="RH")
    assert (rain.dropna().tolist(), rain.attrs["units"]) == ([0, 40], "0.1 mm")
    for stamp, last in (("", "2020-01-03"), ("06", "2020-01-03 06:00"), ("0610", "2020-01-03 06:10")):
        dwd = "STATIONS_ID;MESS_DATUM;QN_3;  FX;eor\n" + "".join(
            f"  44;2020010{day}{stamp};{day};{x};eor\n" for day, x in ((1, 4.5), (2, -999), (3, 7.0))
        )
        assert read(dwd).dropna().to_dict() == {pd.Timestamp(last) - pd.Timedelta(days=2): 4.5, pd.Timestamp(last): 7}
    ecad = (
        "A MADE-UP DATA SET, file created on 01-02-2020\n\n01-06 SOUID: Source identifier\n17-21 RR   : "
        "Precipitation amount in 0.1 mm\n\n"
    )
    ecad += (
        " SOUID,    DATE,   RR, Q_RR\n   100,19500101,   12,    0\n   100,19500102,-9999,    9\n   100,19500103,  "
        "300,    9\n   100,19500104,    0,    0\n"
    )
    series = read(ecad)
    assert (series.dropna().tolist(), series.attrs["units"]) == ([12, 0], "0.1 mm")


USGS = "# made up\nagency_cd\tsite_no\tpeak_dt\tpeak_tm\tpeak_va\tpeak_cd\n5s\t15s\t10d\t6s\t8s\t33s\n" + "".join(
    f"USGS\t01\t{date}\t\t{flow}\t{code}\n"
    for date, flow, code in [
        ("1850-00-00", 9000, "7,Bm"),
        ("2000-03-01", 50, "4"),
        ("2000-11-00", 900, "2,8"),
        *((f"{2002 + i}-04-01", 300 + 37 * i**2, "") for i in range(12)),
    ]
)


def test_usgs_peaks_keep_their_year_and_their_codes():
    peaks = read(USGS)
    assert (len(peaks), peaks.idxmax().year, peaks.attrs["report"]["years"]) == (15, 1850, 15)
    censored = ev.usgs_censoring(peaks, perception_level=9000)
    assert censored.to_frame().iloc[:2, 1:].to_numpy().tolist() == [[-np.inf, 50], [900, np.inf]]
    assert censored.historic == ev.Historic(9000, 150, [9000])
    assert ev.gev_model(censored).evmodels_blueprint.description.facts["years"] == 164


@external
@pytest.mark.parametrize(
    ("name", "column", "count", "largest", "step"),
    [
        ("coops_api_8729108_6min.csv", "Water Level", 724, 6.647, "6 minutes"),
        ("dwd_wetter_tag_01684.txt", "HAGEL", 299, 1, "1 day"),
        ("knmi_etmgeg_249.txt", "RH", 247, 363, "1 day"),
        ("ndbc_stdmet_historical_46097.txt", "WVHT", 50, 1.63, "1 hour"),
        ("ndbc_stdmet_realtime_46097.txt", "WDIR", 295, 360, "10 minutes"),
        ("usgs_peaks_01594440.rdb", None, 20, 16800, "1 year"),
    ],
)
def test_the_agencies_own_files(name, column, count, largest, step):
    series = ev.read_series(SHARED / "file-samples" / name, column=column)
    assert (series.count(), series.max(), series.attrs["report"]["step"]) == (count, largest, step)
    assert series.index.is_monotonic_increasing
    if name.startswith("coops"):
        assert len(ev.cluster_peaks(series, 6, run=1)) == 1
    if name.startswith("ndbc"):  # two rows an hour carry waves in real time, and they observe the whole hour
        assert ev.read_series(SHARED / "file-samples" / name, column="WVHT").attrs["report"][
            "years"
        ] * 8766 == pytest.approx(49 if "realtime" in name else 50, abs=1)


def test_a_cell_of_two_lines_and_serial_times_lose_nothing():
    assert read('date,remark,x\n2020-01-01,"two\nlines",1\n2020-01-02,none,2\n2020-01-03,,3\n').tolist() == [1, 2, 3]
    assert read("time,x\n43831.25,1\n43831.5,2\n").index[0] == pd.Timestamp("2020-01-01 06:00")
