"""The agencies' own formats, on invented values."""

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import evmodels as ev
from evmodels.cli import app
from evmodels.errors import InputError

from support import SHARED, external

PEAKS = """[STATION NUMBER]\n1\n[END]\n[POT Details]\nRecord Period,01 Jan 2001,31 Dec 2006\nThreshold, 10\n[End]
[POT Gaps]\n01 Jan 2002,30 Jun 2002\n[End]\n[POT Rejected]\n01 Jun 2002,31 Dec 2002\n[End]\n[POT Values]
03 Feb 2001, 14, 1\n09 Aug 2002, 90, 5\n05 Mar 2003, 21, 2\n11 Dec 2003, 12, 1\n20 Jan 2005, 33, 3\n02 Nov 2006, 17, 2
[End]\n"""
MAXIMA = """[am details]\nyear type,water year,jan\n[end]\n[am rejected]\n2002,2003\n[end]\n[am values]
03 feb 2001, 14\n09 mar 2002, 90\n05 nov 2003, 21\n11 jan 2004, 12\n[end]\n"""
RDB = "agency_cd\tsite_no\tdatetime\t7_00060\t7_00060_cd\n5s\t15s\t20d\t14n\t10s\n" + "".join(
    f"USGS\t01\t2001-01-0{day}\t{flow}\tA\n" for day, flow in enumerate([4, "Eqp", 6], 1)
)


def daily(template, cells):
    return "".join(template.format(day=day, cell=cell) + "\n" for day, cell in enumerate(cells, 1))


def read(tmp_path, text, **options):
    (tmp_path / "file.txt").write_bytes(text.replace("\n", "\r\n").encode())
    return ev.read_series(tmp_path / "file.txt", quiet=True, **options)


FILES = {
    "winfap": (MAXIMA, None, [14, 12]),
    "rdb": (RDB, None, [4, 6]),
    "ghcn": ("XX000000001200102PRCP   12  0  900 X0   30  0\n", None, [12, 30]),
    "watstore": ("Z01234567\n301234567       1936        9007\n301234567       19500304    200\n", None, [900, 200]),
    "bodc": (
        " Cycle Date Time ASLVZZ01 Residual\n Number yyyy\n"
        + daily("{day}) 2001/01/0{day} 00.00.00 {cell} 0.1", ["1.5", "9.0M", "2.5T"]),
        None,
        [1.5, 2.5],
    ),
    "gesla": (
        "# FORMAT VERSION 4.0\n# SITE NAME A\n"
        + daily("2001/01/0{day} 00:00:00 {cell}", ["1.5 1 1", "9.0 1 0", "2.5 0 1"]),
        None,
        [1.5, 2.5],
    ),
    "isd": (
        "STATION,DATE,WND\n" + daily('1,2001-01-0{day}T00:00:00,"160,1,N,{cell}"', ["0040,1", "0900,3", "0055,1"]),
        "WND",
        [40, 55],
    ),
    "ncei": (
        "STATION,DATE,PRCP,PRCP_ATTRIBUTES\n" + daily("A,2001-01-0{day},{cell}", ['4,",,0"', '90,",G,0"', '0,"T,,0"']),
        "PRCP",
        [4, 0],
    ),
    "eccc": (
        "Date/Time,Total Rain (mm),Total Rain Flag\n" + daily("2001-01-0{day},{cell}", ["4.5,", "90.1,A", "2.5,E"]),
        "Total Rain",
        [4.5, 2.5],
    ),
}


@pytest.mark.parametrize("source", FILES)
def test_what_a_source_disowns_is_left_out(source, tmp_path):
    text, column, expected = FILES[source]
    assert read(tmp_path, text, column=column).dropna().tolist() == expected


def test_overlapping_gaps_are_counted_once(tmp_path):
    peaks = read(tmp_path, PEAKS)
    assert peaks.attrs["report"]["dropped"] == {"peaks in rejected periods": 1}
    assert ev.cluster_peaks(peaks, 10, run=0).years == pytest.approx(1826 / 365.25)
    assert ev.cluster_peaks(peaks[peaks > 15], 15, run=0).years == pytest.approx(1826 / 365.25)


def test_a_slice_of_peaks_does_not_keep_the_whole_period(tmp_path):
    with pytest.warns(UserWarning, match="3 of the 5 peaks"):
        assert ev.cluster_peaks(read(tmp_path, PEAKS)[:"2003"], 10, run=0).years < 3


def test_a_threshold_below_the_files_is_refused_in_any_units(tmp_path):
    with pytest.raises(InputError, match="peaks over 100,"):
        ev.gp_model(10 * read(tmp_path, PEAKS), threshold=90)


def test_annual_maxima_of_peaks_tell_quiet_years_from_gaps(tmp_path):
    with pytest.warns(UserWarning, match="1 observed blocks have no peak"):
        maxima = ev.block_maxima(read(tmp_path, PEAKS))
    assert maxima.left_out["coverage"].to_dict() == {2002: 0, 2004: 1}


@pytest.mark.filterwarnings("ignore")
def test_analyze_uses_the_observed_time_of_peaks(tmp_path):
    rng = np.random.default_rng(0)
    days = pd.Timestamp("1961-01-01") + pd.to_timedelta(np.sort(rng.choice(14000, 120, replace=False)), "D")
    rows = "".join(f"{day:%d %b %Y}, {10 + rng.exponential(4):.3f}, 1\n" for day in days)
    path = tmp_path / "peaks.pt"
    path.write_text(PEAKS.replace("01 Jan 2001", "01 Jan 1961").replace("[POT Values]\n", f"[POT Values]\n{rows}"))
    analysis = ev.analyze(path, draws=100, tune=200, random_seed=1)
    assert "45 years were counted" in " ".join(ev.describe(analysis.idata)["notes"])


@external
@pytest.mark.parametrize(("name", "count"), [("winfap_37017.AM", 34), ("winfap_37017.PT", 138)])
def test_real_winfap_files(name, count):
    assert ev.read_series(SHARED / "file-samples" / name, quiet=True).count() == count


def long_file(kind):
    rng = np.random.default_rng(0)
    if kind == "dly":
        lines = [
            f"XX000000001{year}{month:02d}PRCP" + "".join(f"{rain:5.0f}  0" for rain in rng.exponential(60, 31))
            for year in range(2001, 2011)
            for month in range(1, 13)
        ]
        return "\n".join(lines).replace("  0", " X0", 1)
    rows = "".join(f"01 Mar {year}, {rng.gumbel(20, 4):.3f}\n" for year in range(1961, 2001))
    if kind == "am":
        return MAXIMA.replace("[am values]\n", f"[am values]\n{rows}")
    return PEAKS.replace("01 Jan 2001", "01 Jan 1961").replace("[POT Values]\n", f"[POT Values]\n{rows}")


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    ("kind", "left_out"),
    [("am", "2 peaks of rejected water years"), ("pt", "1 peaks in rejected periods"), ("dly", "failed a quality")],
)
def test_the_report_says_what_was_left_out(kind, left_out, tmp_path):
    path = tmp_path / f"gauge.{kind}"
    path.write_text(long_file(kind))
    assert (
        CliRunner()
        .invoke(app, ["analyze", str(path), "--out", str(tmp_path / "out"), "--draws", "100", "--tune", "200"])
        .exit_code
        == 0
    )
    assert left_out in next(tmp_path.rglob("*.html")).read_text()


@pytest.mark.parametrize("header", ["", "ID,DATE,ELEMENT,DATA_VALUE,M_FLAG,Q_FLAG,S_FLAG,OBS_TIME\n"])
def test_ghcn_rows_leave_out_what_failed(header, tmp_path):
    rows = [
        ("PRCP", 12, ""),
        ("TMAX", 80, ""),
        ("PRCP", 9000, "X"),
        ("TMAX", 90, ""),
        ("PRCP", 7, ""),
        ("TMAX", 85, ""),
    ]
    text = "".join(
        f"USC00999991,2001010{1 + i // 2},{name},{x},,{flag},0,0700\n" for i, (name, x, flag) in enumerate(rows)
    )
    (tmp_path / "rows.csv").write_text(header + text)
    rain = ev.read_series(tmp_path / "rows.csv", column="PRCP")
    assert (rain.dropna().tolist(), rain.attrs["units"], len(rain.attrs["report"]["masked"])) == ([12, 7], "0.1 mm", 1)


def test_sparse_peaks_over_a_threshold_are_no_annual_maxima(tmp_path):
    peaks = "".join(
        f"0{day} Feb {year}, {30 + year % 17 + day}.0, 1.0\n" for year in range(1971, 2001, 3) for day in (1, 9)
    )
    details = "[POT Details]\nRecord Period,01 Jan 1971,31 Dec 2000\nThreshold,30.0\n[End]\n"
    (tmp_path / "a.pt").write_text(f"{details}[POT Values]\n{peaks}[End]\n")
    with pytest.warns(ev.FitWarning, match="peak"):
        assert ev.classical.fit_gev(ev.read_series(tmp_path / "a.pt"), xi=0).likelihood.fit_data.n_values == 10
