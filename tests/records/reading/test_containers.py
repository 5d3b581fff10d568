"""Archives, workbooks, Parquet and netCDF give the series that was written, or advice that works."""

import ast
import bz2
import datetime
import decimal
import io
import lzma
import re
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
import xarray as xr
from openpyxl.utils.datetime import CALENDAR_MAC_1904
from typer.testing import CliRunner

import evmodels as ev
from evmodels.cli import app
from evmodels.records.reading import sources

from support import SHARED, external

DAYS = pd.date_range("2001-03-01", periods=40, name="time")
FLOW = pd.Series(np.random.default_rng(1).integers(8, 200, 40) / 4, DAYS, name="flow")
CSV = FLOW.to_csv().encode()


@pytest.fixture
def read(tmp_path):
    def reader(content, **options):
        path = tmp_path / "file"
        if isinstance(content, xr.Dataset):
            content.to_netcdf(path, engine=options.pop("engine", "h5netcdf"))
        else:
            path.write_bytes(as_bytes(content))
        series = ev.read_series(path, quiet=True, **options)
        report = series.attrs["report"]
        assert report["rows_read"] == report["n_values"] + report["n_missing"] + sum(report["dropped"].values())
        return series

    return reader


def as_bytes(content):
    out = io.BytesIO()
    if isinstance(content, pd.DataFrame):
        content.to_parquet(out)
    elif isinstance(content, openpyxl.Workbook):
        content.save(out)
    elif isinstance(content, dict):
        with zipfile.ZipFile(out, "w", zipfile.ZIP_DEFLATED) as archive:
            for name, member in content.items():
                archive.writestr(name, as_bytes(member))
    return out.getvalue() or content


def assert_flow(series, expected=FLOW):
    assert list(series.index) == list(expected.index)
    np.testing.assert_array_equal(series, expected)


def advice(read, content, **options):
    with pytest.raises(ev.InputError) as refusal:
        read(content, **options)
    name, value = re.search(r"as in (\w+)=(.*)\.$", str(refusal.value)).groups()
    return {name: ast.literal_eval(value)}


def said(series):
    return " ".join(series.attrs["report"]["lines"])


def book_of(rows=None, epoch=None):
    book = openpyxl.Workbook()
    book.epoch = epoch or book.epoch
    for row in rows or [("date", "flow"), *FLOW.items()]:
        book.active.append(row)
    return book


@pytest.mark.parametrize("compress", [bz2.compress, lzma.compress])
def test_compressed_text(read, compress):
    assert_flow(read(compress(CSV)))


@pytest.mark.parametrize("member", [CSV, FLOW.to_frame(), book_of()], ids=["text", "parquet", "xlsx"])
def test_a_zip_of_one_table_and_its_descriptions(read, member):
    series = read(
        {"d/": b"", "d/flow": member, "__MACOSX/d/._flow": b"x", "Metadaten_Geo.txt": CSV, "A_Note.txt": b"x"}
    )
    assert_flow(series)
    assert "Metadaten_Geo.txt" in said(series)


def test_a_zip_of_several_tables_leads_to_a_member_and_its_sheet(read):
    book = book_of()
    book.copy_worksheet(book.active)
    files = {"a.xlsx": book, "more/b.csv": (FLOW * 2).to_csv().encode()}
    assert_flow(read(files, **advice(read, files, **advice(read, files))))
    assert_flow(read(files, sheet="b.csv"), FLOW * 2)


@pytest.mark.parametrize("content", [{"a.csv": b"1\n" * 2**20}, pd.DataFrame({"x": np.ones(2**18)})], ids=["zip", "pq"])
def test_the_limit_on_size_is_on_the_unpacked_contents(read, content, monkeypatch):
    monkeypatch.setattr(sources, "MOST_BYTES", 2**20)
    with pytest.raises(ev.InputError, match="limit of 1 MB"):
        read(content)


@pytest.mark.parametrize("kind", ["Float64", "float32", "category", "double[pyarrow]", "string", "decimal"])
def test_parquet_columns_of_any_type(read, kind):
    gappy = FLOW.mask(FLOW.index.day == 3)
    exact = gappy.map(lambda value: decimal.Decimal(str(value)), na_action="ignore")
    assert_flow(read((exact if kind == "decimal" else gappy.astype(kind)).to_frame()), gappy)


def test_parquet_times(read):
    assert_flow(read(FLOW.tz_localize("Australia/Sydney").rename_axis(None).to_frame()))
    assert_flow(read(FLOW.to_period("D").to_frame()))
    assert_flow(read(pd.DataFrame({"date": DAYS.date, "flow": FLOW.to_numpy()})))
    assert_flow(read(FLOW.to_frame().assign(checked=DAYS[::-1])))
    hours = pd.date_range("2001-10-27", periods=40, freq="h")
    assert_flow(read(FLOW.set_axis(hours.tz_localize("UTC").tz_convert("CET")).to_frame()), FLOW.set_axis(hours))


def test_a_long_parquet_table(read):
    table = pd.concat({"A": FLOW * 2, "B": FLOW}, names=["station"]).to_frame()
    assert_flow(read(table, select="B"))
    with pytest.raises(ev.InputError, match="select="):
        read(table)


def stations(**coords):
    return xr.Dataset({"flow": (("site", "time"), [FLOW, FLOW * 2])}, {"time": DAYS, **coords})


@pytest.mark.parametrize("engine", ["h5netcdf", "scipy"])
@pytest.mark.parametrize(
    ("coords", "second"),
    [
        ({"site": ["A", "B"]}, "B"),
        ({"site": [17, 4]}, "site=4"),
        ({"site": [3, 3]}, "site=#1"),
        ({"name": ("site", np.array([b"Aa ", b"Bb "]))}, {"site": "Bb"}),
        ({"lat": ("site", [50.123, 54.0])}, {"lat": 54}),
        ({}, {"site": 1}),
    ],
)
def test_one_station_of_several(read, coords, second, engine):
    dataset = stations(**coords)
    assert_flow(read(dataset, engine=engine, **advice(read, dataset, engine=engine)))
    assert_flow(read(dataset, engine=engine, select=second), FLOW * 2)


def test_the_cell_that_holds_a_point(read):
    scale = xr.DataArray([[1, 2], [3, 4]], {"lat": np.float32([50.1, 50.6]), "lon": [356.0, 357.0]})
    grid = (FLOW.to_xarray() * scale).to_dataset(name="flow")
    assert_flow(read(grid, **advice(read, grid)))
    series = read(grid, select={"lat": 50.7, "lon": -4.2})
    assert_flow(series, FLOW * 3)
    assert "nearest lat to 50.7 is 50.6" in said(series)
    with pytest.raises(ev.InputError, match="lat has no 51"):
        read(grid, select={"lat": 51, "lon": 356})


def test_the_command_selects(tmp_path):
    stations(site=["A", "B"]).to_netcdf(tmp_path / "a.nc", engine="h5netcdf")
    assert "--select site=A" in " ".join(CliRunner().invoke(app, ["analyze", str(tmp_path / "a.nc")]).output.split())
    assert "--select" not in CliRunner().invoke(app, ["analyze", str(tmp_path / "a.nc"), "--select", "site=A"]).output


def test_stations_in_a_ragged_array(read):
    sizes = ("station", [40, 40], {"sample_dimension": "obs"})
    variables = {"flow": ("obs", np.r_[FLOW * 2, FLOW]), "time": ("obs", DAYS.append(DAYS)), "row_size": sizes}
    assert_flow(read(xr.Dataset(variables, {"station": ["A", "B"]}), select="B"))


def test_final_reanalysis_comes_before_preliminary(read):
    final, preliminary = FLOW.mask(np.arange(40) >= 30), np.r_[np.full(28, np.nan), 1, 1, FLOW.iloc[30:]]
    series = read(xr.Dataset({"flow": (("expver", "time"), [preliminary, final])}, {"time": DAYS, "expver": [5, 1]}))
    assert_flow(series)
    assert "10 values are preliminary. At 2 times" in said(series)
    newer = FLOW.rename_axis("valid_time").to_xarray().to_dataset()
    assert_flow(read(newer.assign_coords(number=0, expver=("valid_time", ["0001"] * 30 + ["0005"] * 10))))


def timed(counts, **attrs):
    return xr.Dataset({"flow": ("time", FLOW.to_numpy())}, {"time": ("time", counts, attrs)})


def test_times_that_xarray_does_not_decode(read):
    months = FLOW.set_axis(pd.date_range("1960-02", periods=40, freq="MS"))
    assert_flow(read(timed(np.arange(1, 41), units="months since 1960-01-01")), months)
    assert_flow(read(timed(DAYS.strftime("%Y%m%d").astype(int).to_numpy())))
    assert_flow(read(timed(DAYS.strftime("%Y%m%d").astype(float).to_numpy(), units="day as %Y%m%d.%f")))
    assert_flow(read(timed(np.arange(40))), FLOW.reset_index(drop=True))
    assert read(timed(np.arange(1950, 1990)).rename(time="year")).index[0] == 1950
    assert read(timed(np.arange(40), units="days since 2001-02-01", calendar="360_day")).index[29].day == 30
    broken = timed(np.arange(40), units="days since the flood")
    with pytest.raises(ev.InputError, match="time=False"):
        read(broken)
    assert len(read(broken, time=False)) == 40


def test_netcdf_flags_codes_and_repeats(read):
    dataset = FLOW.to_xarray().assign_attrs(ancillary_variables="check").to_dataset()
    meanings = {"flag_values": [1, 4], "flag_meanings": "good_data probably_bad"}
    dataset["check"] = ("time", np.where(DAYS.day == 3, 4, 1), meanings)
    assert_flow(read(dataset), FLOW.mask(DAYS.day == 3))
    assert_flow(read(dataset, bad_flags=[]))
    assert read(dataset.isel(time=[0, *range(40)])).attrs["report"]["rows_read"] == 41
    coded = FLOW.mask(DAYS.day == 3, -999.9).astype("float32").to_xarray().to_dataset()
    with pytest.raises(ev.InputError, match=r"missing=\[-999.9\]"):
        read(coded)
    assert_flow(read(coded, missing=-999.9), FLOW.mask(DAYS.day == 3))
    coded["flow"].attrs["valid_min"] = 0.0
    with pytest.warns(ev.FitWarning, match="valid range"):
        assert_flow(read(coded), FLOW.mask(DAYS.day == 3))


def test_only_filled_cells_count_towards_the_limit_on_columns(read):
    book = book_of()
    for cell in ("XFD1", "XFD20", "A1048576", "XFD1048576"):
        book.active[cell].number_format = "0.00"
    assert_flow(read(book))
    with pytest.raises(ev.InputError, match="1200 columns"):
        read(book_of([list(range(1200))] * 3))


@pytest.mark.parametrize("name", [37017, 2.5, datetime.datetime(2020, 1, 1), datetime.time(9)])
def test_a_header_need_not_be_text(read, name):
    series = read(book_of([("date", name), *FLOW.items()]))
    assert_flow(series)
    assert series.name != "column 2"


def test_a_header_of_times_of_day(read):
    rows = [(day, *np.arange(24) * 0.5 + value) for day, value in FLOW.items()]
    series = read(book_of([("date", *map(datetime.time, range(24))), *rows]))
    assert (len(series), series["2001-03-01 05:00"]) == (960, FLOW.iloc[0] + 2.5)


def test_dates_that_count_from_1904(read):
    assert_flow(read(book_of(epoch=CALENDAR_MAC_1904)))
    bare = [((day - pd.Timestamp("1904")).days, value) for day, value in FLOW.items()]
    assert_flow(read(book_of([("date", "flow"), *bare], CALENDAR_MAC_1904)))


def test_formulas_without_results(read):
    book = book_of([("date", "flow", "twice"), *((day, value, "=B2*2") for day, value in FLOW.items())])
    for options in ({}, {"column": "twice"}):
        with pytest.raises(ev.InputError, match="40 formulas"):
            read(book, **options)
    assert_flow(read(book, column="flow"))
    assert_flow(read(book_of([("date", "flow"), *FLOW.items(), ("Total", "=SUM(B2:B41)")])))


@external
@pytest.mark.parametrize(
    ("name", "options", "rows", "first"),
    [
        ("ahccd.nc", {"column": "pr", "select": "Amos"}, 23360, "1950-01-01"),
        ("usgs_deadrun.parquet", {}, 31, "2018-06-01"),
        ("made-up/one_csv.zip", {}, 12, "1990-10-01"),
        ("made-up/flow.parquet", {}, 12, "1990-10-01"),
        ("made-up/era5_expver.nc", {}, 12, "1990-10-01"),
        ("made-up/two_stations.nc", {"select": "North"}, 12, "1990-10-01"),
        ("made-up/formatted_far_column.xlsx", {}, 100, "1980-01-01"),
    ],
)
def test_published_files(name, options, rows, first):
    series = ev.read_series(SHARED / "file-samples" / name, quiet=True, **options)
    assert (len(series), str(series.index[0])[:10]) == (rows, first)
    if rows == 12:
        assert series.sum() == pytest.approx(82.181, abs=1e-3)
