"""Any series, written in any layout, is read back whole or refused; and every row is accounted for."""

import calendar
import json
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import event, given, settings, strategies as st
from typer.testing import CliRunner

import evmodels as ev
from evmodels.cli import app

from support import SHARED, external, quietly

MONTHS = list(calendar.month_abbr)[1:]
TIMES = {
    "iso": (["date"], lambda t: [f"{t:%Y-%m-%dT%H:%M}"]),
    "dotted": (["Datum", "Zeit"], lambda t: [f"{t:%d.%m.%Y}", f"{t:%H:%M}"]),
    "offset": (["stamp"], lambda t: [f"{t:%Y-%m-%dT%H:%M:%S}+00:00"]),
    "compact": (["date"], lambda t: [f"{t:%Y%m%d%H}"]),
    "parts": (["Year", "Mnth", "Day", "Hr"], lambda t: [t.year, t.month, t.day, t.hour]),
    "odd parts": (["an", "ms", "jj", "hre"], lambda t: [t.year, f"{t.month:02d}", f"{t.day:02d}", t.hour]),
    "day of year": (["year", "doy", "hour"], lambda t: [t.year, t.day_of_year, t.hour]),
    "date and parts": (["time", "year", "month"], lambda t: [f"{t:%Y-%m-%dT%H:%M}", t.year, t.month]),
    "decimal": (["time"], lambda t: [f"{t.year + (t.day_of_year - 1 + t.hour / 24) / (365 + t.is_leap_year):.7f}"]),
}
NUMBERS = {
    "plain": lambda x: f"{x:.2f}",
    "comma": lambda x: f"{x:.2f}".replace(".", ","),
    "thousands": lambda x: f"{x:,.2f}",
    "dollars": lambda x: f"${x:,.2f}",
    "euros": lambda x: f"{x:,.2f}€".translate(str.maketrans(",.", ".,")),
    "starred": lambda x: f"{x:.2f}{'*' if x % 1 < 0.2 else ''}",
}


@dataclass
class Layout:
    shape: str
    times: str
    numbers: str
    separator: str
    encoding: str
    preamble: str
    header: str
    blank: str
    flagged: bool
    backwards: bool


def written(series, failed, layout):
    """The file's bytes, and the options that a user who knows the file would pass."""
    number = NUMBERS[layout.numbers]
    cells = {time: layout.blank if np.isnan(value) else number(value) for time, value in series.items()}
    names, stamp = TIMES[layout.times]
    options = {}
    if layout.shape == "wide":
        days = series.index.normalize().unique()
        if series.index.hour.any():
            names = ["date", *(f"{hour:02d}:00" for hour in range(24))]
            rows = [
                [f"{day:%Y-%m-%d}", *(cells.get(day + pd.Timedelta(hours=h), layout.blank) for h in range(24))]
                for day in days
            ]
        else:
            by_parts = {(time.year, time.day, time.month): cell for time, cell in cells.items()}
            names = ["year", "day", *MONTHS]
            rows = [
                [year, day, *(by_parts.get((year, day, month), layout.blank) for month in range(1, 13))]
                for year in days.year.unique()
                for day in range(1, 32)
            ]
    else:
        rows = [[*stamp(time), cell] for time, cell in cells.items()]
        names = [*names, "level"]
        if layout.flagged:
            names, rows = (
                [*names, "quality"],
                [[*row, "bad" if bad else "good"] for row, bad in zip(rows, failed, strict=True)],
            )
        if layout.shape == "long":
            names, options = ["station", *names], {"select": "North"}
            rows = [[station, *row] for row in rows for station in ("North", "South")]
    units = [["(m)" if name == "level" else "()" for name in names]] if layout.header == "units" else []
    lines = [*([] if layout.header == "none" else [names]), *units, *rows[:: -1 if layout.backwards else 1]]

    def quoted(cell):
        return f'"{cell}"' if layout.separator in str(cell) else str(cell)

    text = layout.preamble + "".join(layout.separator.join(map(quoted, line)) + "\n" for line in lines)
    return text.encode(layout.encoding), options


LAYOUTS = st.builds(
    Layout,
    shape=st.sampled_from(["plain", "long", "wide"]),
    times=st.sampled_from(list(TIMES)),
    numbers=st.sampled_from(list(NUMBERS)),
    separator=st.sampled_from([",", ";", "\t", "|", " "]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    preamble=st.sampled_from(
        ["", "Pegel Köln\n\n", "# made up in 2020\n", "lat = 52.1\nlon = 4.3\n", "  44.82\n 133.00\n"]
    ),
    header=st.sampled_from(["names", "units", "none"]),
    blank=st.sampled_from(["NA", "", "---"]),
    flagged=st.booleans(),
    backwards=st.booleans(),
)


@settings(max_examples=120)
@given(layout=LAYOUTS, step=st.sampled_from(["h", "D"]), n=st.integers(30, 420), seed=st.integers(0, 1000))
def test_a_series_is_read_back_whole_or_refused(layout, step, n, seed):
    rng = np.random.default_rng(seed)
    index = pd.date_range(pd.Timestamp("1999-12-01") + pd.Timedelta(days=int(rng.integers(900))), periods=n, freq=step)
    series = pd.Series(np.round(rng.gamma(2, 10.0 ** rng.integers(4), n), 2), index).mask(rng.uniform(size=n) < 0.05)
    layout.flagged &= layout.header != "none" and layout.shape != "wide"  # a flag without a name means nothing
    failed = (rng.uniform(size=n) < 0.05) & layout.flagged
    raw, options = written(series, failed, layout)
    Path("record").write_bytes(raw)
    try:
        found = quietly(ev.read_series, "record", quiet=True, **options)
    except ev.InputError:
        event("refused")
        can_be_placed = layout.blank or layout.separator != " "
        assert layout.header == "none" or not can_be_placed
        return
    report, expected = found.attrs["report"], series.mask(failed).dropna()
    assert found.dropna().to_dict() == expected.to_dict()
    assert report["rows_read"] == report["n_values"] + report["n_missing"] + sum(report["dropped"].values())
    assert sum(report["masked"].values()) == (failed & series.notna()).sum()
    if layout.shape != "wide":
        assert report["rows_read"] == n * (2 if layout.shape == "long" else 1) + (layout.header == "units")


def read(text, **options):
    Path("record").write_text(text, encoding="utf-8")
    return ev.read_series("record", quiet=True, **options)


def lines(rows, separator=","):
    return "".join(separator.join(map(str, row)) + "\n" for row in rows)


DAYS = pd.date_range("2003-01-01", "2004-12-31")
FLOW = pd.Series(np.round(np.random.default_rng(0).gamma(2, 20, len(DAYS)), 1), DAYS)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "text",
    [
        "year day rain\n() () (mm)\n" + lines(((t.year, t.day_of_year, x) for t, x in FLOW.items()), " "),
        lines((("0102", t.year, f"{t:%m}", f"{t:%d}", x, "A") for t, x in FLOW.items()), " "),
        lines((t.day, t.month, t.year, x) for t, x in FLOW.items()),
        "#Timestamp;Value\n" + lines(((f"{t:%Y-%m-%d}T00:00:00.000+10:00", x) for t, x in FLOW.items()), ";"),
        lines([["YEAR", "MONTH", *(f"FLOW{day}" for day in range(1, 32))]])
        + lines([*key, *x, *[""] * (31 - len(x))] for key, x in FLOW.groupby([DAYS.year, DAYS.month])),
        "month,day,2003,2004\n"
        + lines((t.month, t.day, FLOW.get(f"2003{t:%m%d}", ""), x) for t, x in FLOW["2004":].items()),
        lines(
            (
                [y, d, *(FLOW.get(f"{y}{m:02d}{d:02d}", -999) for m in range(1, 13))]
                for y in (2003, 2004)
                for d in range(1, 32)
            ),
            " ",
        ),
    ],
    ids=["day of year", "no names", "day first", "local day", "wide by day", "wide by year", "wide without names"],
)
def test_a_daily_record_in_its_many_shapes(text):
    assert read(text).to_dict() == FLOW.to_dict()


def test_a_wide_table_of_months():
    rows = [[year, *range(year % 7, year % 7 + 24, 2), 400] for year in range(1991, 2001)]
    named = read(lines([["Year", *MONTHS, "Annual"], *rows]))
    assert (len(named), named["1995-03"].item(), named.max()) == (120, 4, 28)
    with pytest.raises(ev.InputError, match="wide='month'"):
        read(lines(rows))
    assert read(lines(rows), wide="month").to_dict() == named.to_dict()
    with pytest.warns(ev.FitWarning, match="holds one month alone"):
        assert len(read(lines([["Year", *MONTHS, "Annual"], *rows]), column="Mar")) == 10
    water = read(lines([["Year", *MONTHS[9:], *MONTHS[:9]], ["1995/96", *range(12)], ["1996/97", *range(2, 26, 2)]]))
    assert (water["1995-10"].item(), water["1997-09"].item()) == (0, 24)


def test_a_long_table_is_never_merged_in_silence():
    rows = [
        (f"{t:%Y%m%d}", element, x + shift)
        for t, x in FLOW[:40].items()
        for element, shift in (("TMAX", 0), ("PRCP", 1))
    ]
    text = lines([("date", "what", "reading"), *rows])
    with pytest.raises(ev.InputError, match=r"select=\{'what': 'TMAX'\}"):
        read(text)
    for options in ({"select": {"what": "PRCP"}}, {"select": "what=PRCP"}, {"select": "prcp"}, {"column": "PRCP"}):
        series = read(text, **options)
        assert (series.tolist(), series.attrs["report"]["dropped"]) == (
            (FLOW[:40] + 1).tolist(),
            {"rows of another what": 40},
        )
    with pytest.warns(ev.FitWarning, match="merged, as asked"):
        read(text, duplicates="max")
    in_turn = [(1 + (t.year > 2003), f"{t:%Y-%m-%d}", x) for t, x in FLOW.items()]
    with pytest.warns(ev.FitWarning, match="follow one another"):
        assert len(read(lines([("station", "date", "flow"), *in_turn]))) == len(FLOW)
    with pytest.raises(ev.InputError, match="PARAM"):
        read(lines([("PARAM", "date", "flow"), *in_turn]))


def test_an_incomplete_date_names_the_rest_of_it():
    text = lines(
        [("date", "slot", "x"), *((f"{t:%Y-%m-%d}", h, x + h) for t, x in FLOW[:9].items() for h in (0, 6, 12, 18))]
    )
    with pytest.raises(ev.InputError, match=r"time=\['date', 'slot'\]"):
        read(text, column="x")
    assert read(text, time=["date", "slot"]).attrs["report"]["step"] == "6 hours"


def test_rows_that_share_a_time_and_differ_are_never_dropped():
    losses = "name,date,cost\na,2000-03-01,12\nb,2001-07-19,31\nc,2003-06-01,25\nd,2003-06-01,84\n"
    losses += "e,2003-06-01,25\nf,2007-02-03,19\n"
    assert sorted(read(losses)) == [12, 19, 25, 25, 31, 84]
    autumn = read(
        lines([("time", "x"), *((f"2021-10-31 {hour:02d}:00", i**2) for i, hour in enumerate([0, 1, 2, 2, 3, 4]))])
    )
    assert (len(autumn), autumn.attrs["report"]["dropped"]) == (6, {})
    pairs = lines([("date", "loss"), *((f"{t:%Y-%m-%d}", x * k) for t, x in FLOW.items() for k in (1, 2))])
    with pytest.raises(ev.InputError, match="duplicates='keep'"):
        read(pairs)
    assert ev.classical.fit_gp(read(pairs, duplicates="keep"), 100, resolution=None).table.notna().all(axis=None)


@pytest.mark.parametrize(
    ("text", "options", "values", "masked"),
    [
        ("Missing values: -999\ndate,x\n2020-01-01,1\n2020-01-02,-999\n2020-01-03,3\n", {}, [1, 3], 1),
        ('"S","Spike"\n"E","Estimated"\n\ndate,x,flag\n2020-01-01,1,E\n2020-01-02,9,S\n2020-01-03,3,\n', {}, [1, 3], 1),
        ("date,x,qc\n2020-01-01,1,1\n2020-01-02,9,4\n2020-01-03,3,1\n", {"bad_flags": 4}, [1, 3], 1),
        ("flag,date,x\nok,2020-01-01,1\nbad,2020-01-02,9\nok,2020-01-03,3\n", {}, [1, 3], 1),
        ("date,x,status\n2020-01-01,1,ok\n2020-01-02,9,Failed\n2020-01-03,3,ok\n", {"bad_flags": []}, [1, 9, 3], 0),
        ("date,x,Days of accumulation\n2020-01-01,1,1\n2020-01-02,,\n2020-01-03,30,2\n", {}, [1], 1),
        ("date,x\n2020-01-01,1.5\n2020-01-02,9.5Q\n2020-01-03,3.5\n", {"bad_flags": "Q"}, [1.5, 3.5], 1),
        ("date,x\n2020-01-01,1.5 mm\n2020-01-02,9.5 mm\n", {}, [1.5, 9.5], 0),
        ('date,x\n2020-01-01,"$1,250"\n2020-02-11,$950\n2020-07-03,($20.50)\n', {}, [1250, 950, -20.5], 0),
        (
            "yr mm rain sun\n2020 1 4.5 1.0#\n2020 2 7.0* 2.0#\n2020 3 5.5 3.0# Provisional\n",
            {"column": "rain"},
            [4.5, 7, 5.5],
            0,
        ),
    ],
)
def test_values_as_they_come(text, options, values, masked):
    series = read(text, **options)
    assert (series.dropna().tolist(), sum(series.attrs["report"]["masked"].values())) == (values, masked)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("date,x\n2020-01-01,1.5M\n2020-01-02,950k\n2020-01-03,3\n", "bad_flags=.*multipliers"),
        ("date,x\n2020-01-01,$5\n2020-01-02,€7\n", "mixes the currencies"),
        ("date,x\n2020-01-01,5\n2020-01-02,>70\n2020-01-03,4\n", "ev.censor"),
        (lines([range(1001)] * 3), "1001 columns, above the limit of 1000"),
        (lines([[f"gauge {i}" for i in range(900)], range(900), range(1, 901)]), "and 888 more"),
    ],
    ids=["multipliers", "currencies", "over range", "too wide", "many columns"],
)
def test_a_refusal_is_short_and_names_its_cause(text, message):
    with pytest.raises(ev.InputError, match=message) as refusal:
        read(text)
    assert len(str(refusal.value)) < 400


def test_a_rare_flag_on_the_largest_value_warns():
    rows = [(f"{t:%Y-%m-%d}", x, "Z" if x == FLOW.max() else "") for t, x in FLOW.items()]
    with pytest.warns(ev.FitWarning, match=r"bad_flags=\['Z'\]"):
        read(lines([("date", "flow", "flag"), *rows]))


CLAIMS = [(f"C{i}", f"{t:%Y-%m-%d}", x) for i, (t, x) in enumerate(FLOW[::37].items())]


def test_a_claim_without_a_date_is_never_lost_in_silence():
    names, undated = ("claim", "date", "paid"), ("C99", "TBA", 9000)
    with pytest.raises(ev.InputError, match="Line 2: cannot read the time 'TBA'"):
        read(lines([names, undated, *CLAIMS]))
    with pytest.warns(ev.FitWarning, match="no time and were left out.*9000"):
        read(lines([names, *CLAIMS, undated]))
    with pytest.raises(ev.InputError, match="'currency'"):
        read(lines([(*names, "currency"), *((*row, "JPY" if row is CLAIMS[4] else "USD") for row in CLAIMS)]))


@pytest.mark.parametrize("label", [("", "2005-01-31"), ("Insgesamt", "2004-12-31")])
def test_a_total_is_no_loss(label):
    series = read(lines([("claim", "date", "paid"), *CLAIMS, (*label, round(FLOW[::37].sum(), 1))]))
    assert (series.tolist(), series.attrs["report"]["dropped"]) == (FLOW[::37].tolist(), {"rows of totals": 1})


HOURS = pd.date_range("2020-01-13", periods=40, freq="h")


@pytest.mark.parametrize(
    ("names", "pattern", "separator", "options"),
    [
        ("Date Time", "%Y-%m-%d %I:%M %p", " ", {}),
        ("Data;Hora UTC", "%Y/%m/%d;%H00 UTC", ";", {}),
        ("Datum;Zeit", "%d.%m.%Y;%H.00", ";", {}),
        ("Date(NZST)", "%Y%m%d:%H%M", ",", {}),
        ("timestamp", None, ",", {}),
        ("Date", "%H:%M %d/%m/%Y", ",", {"date_format": "%H:%M %d/%m/%Y"}),
    ],
)
def test_times_of_day_as_they_come(names, pattern, separator, options):
    stamps = HOURS.strftime(pattern) if pattern else HOURS.as_unit("s").asi8
    series = read(lines([(names, "level"), *zip(stamps, FLOW, strict=False)], separator), **options)
    assert series.to_dict() == dict(zip(HOURS, FLOW, strict=False))


def test_times_that_cannot_be_read_warn():
    with pytest.warns(ev.FitWarning, match="'Date'.*undated"):
        read(lines([("Date", "level"), *zip(HOURS.strftime("%H:%M %d/%m/%Y"), FLOW, strict=False)]))


@pytest.mark.parametrize("code", [999999999, 8888, -6999, -777])
def test_a_usual_code_is_refused_unless_the_file_declares_it(code):
    text = lines([("date", "x"), *((date, x) for _, date, x in CLAIMS), ("2005-01-01", code)])
    with pytest.raises(ev.InputError, match=rf"missing=\[{code}\]"):
        read(text)
    assert read(f"Data that are missing or out of range are given as: {code}\n{text}").count() == len(CLAIMS)


def test_days_across_a_line_that_is_dated_by_its_month():
    rows = ([f"{days.index[0]:%Y-%m-%d}", *days, *[""] * (31 - len(days))] for _, days in FLOW.resample("MS"))
    assert read(lines([["Data", *(f"Vazao{day:02d}" for day in range(1, 32))], *rows])).to_dict() == FLOW.to_dict()


def test_one_line_is_one_series():
    assert read(lines([FLOW.tolist() * 3])).tolist() == FLOW.tolist() * 3


MADE_UP = SHARED / "file-samples" / "made-up"
EXPECTED = json.loads((MADE_UP / "expected.json").read_text()) if MADE_UP.is_dir() else {"none": {}}
SELECTIONS = {"hydat_two_params.csv": {"PARAM": 1}, "two_stations.nc": "North"}


@external
@pytest.mark.parametrize("name", EXPECTED)
def test_the_made_up_samples(name):
    expected = EXPECTED[name]
    series = ev.read_series(MADE_UP / name, select=SELECTIONS.get(name), **expected["options"]).dropna()
    assert (len(series), series.max(), series.sum()) == pytest.approx(
        [expected[key] for key in ("count", "max", "sum")], abs=0.006
    )
    if name != "water_years.csv":  # either end of a water year may name it
        assert [str(series.index[row])[: len(expected[key])] for row, key in ((0, "first"), (-1, "last"))] == [
            expected["first"],
            expected["last"],
        ]
    if "years" in expected:
        assert series.attrs["report"]["years"] == pytest.approx(expected["years"], abs=0.01)


@external
@pytest.mark.parametrize(
    ("name", "options", "count", "first", "step"),
    [
        ("apsim_ames.met", {"column": "rain"}, 6742, "2000-01-01", "1 day"),
        ("bodc_2005WHI.txt", {"bad_flags": "N"}, 1489, "2005-01-01", "15 minutes"),
        ("bom_wdo.csv", {}, 3, "2010-01-01", "1 day"),
        ("camels_daymet.txt", {"column": "prcp"}, 1461, "2000-01-01 12:00", "1 day"),
        ("camels_streamflow.txt", {}, 1096, "2000-01-01", "1 day"),
        ("eccc_hourly.csv", {"column": "Wind Spd"}, 720, "2003-09-01", "1 hour"),
        ("hadcet_daily.dat", {}, 3653, "1772-01-01", "1 day"),
        ("japan_mlit.dat", {}, 744, "2004-01-01 01:00", "1 hour"),
        ("ncei_long_form.csv", {"column": "PRCP"}, 40, "2014-01-01", "1 day"),
        (
            "noaa_billion_dollar.csv",
            {"column": "Total CPI-Adjusted Cost", "time": "Begin Date"},
            323,
            "1980-04-10",
            None,
        ),
        ("pcse_nl1.xlsx", {"column": "RAIN"}, 1795, "2004-01-01", "1 day"),
        ("psmsl_61.rlrdata", {"column": "column 2", "missing": -99999}, 1658, "1885-02-01", "1 month"),
    ],
)
def test_the_agencies_samples_keep_every_row_and_their_dates(name, options, count, first, step):
    series = ev.read_series(SHARED / "file-samples" / name, **options)
    assert (len(series), series.index[0], series.attrs["report"]["step"]) == (count, pd.Timestamp(first), step)


def test_a_list_of_losses_goes_to_a_report_that_says_what_was_left_out():
    rng = np.random.default_rng(0)
    rows = [
        (f"C{i}", f"{day:%Y-%m-%d}", f'"${1000 * rng.pareto(3):,.2f}"', "ok")
        for i, day in enumerate(DAYS[rng.integers(731, size=900)])
    ]
    Path("losses.csv").write_text(
        lines([("claim", "date", "paid", "status"), *rows, ("C900", "2004-01-01", "$5", "invalid")])
    )
    done = CliRunner().invoke(app, ["analyze", "losses.csv", "--threshold", "800", "--draws", "100", "--out", "out"])
    page = Path("out/report.html").read_text()
    assert done.exit_code == 0
    assert all(
        text in page for text in ("900 values, 1 missing", "1 values flagged", "All were kept, as separate events")
    )
