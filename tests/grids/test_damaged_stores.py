"""A store that has lost some of its files, or part of one."""

import os
import shutil
import zipfile
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import evmodels as ev
from evmodels.grids.cell import STATUSES, Recipe
from evmodels.grids.location import Location
from evmodels.grids.stored_result import stored_result

from support import ROOT, gev_sample, quietly

STORE = Path("fits.zarr")
MAXIMA = xr.DataArray(gev_sample(120, 0.1).reshape(3, 40), {"site": list("abc")}, ("site", "year"))
MAXIMA = MAXIMA.assign_coords(height=("site", [1.0, 2.0, 3.0]))
OPTIONS = {"dim": "year", "random_seed": 1, "draws": 200, "chains": 2}
DAMAGE = {
    "lost": Path.unlink,
    "emptied": lambda path: path.write_bytes(b""),
    "cut short": lambda path: path.write_bytes(path.read_bytes()[:-5]),
    "one bit": lambda path: path.write_bytes(flipped(path.read_bytes())),
}
pytestmark = pytest.mark.filterwarnings("error::evmodels.FitWarning")


def flipped(content):
    return content[:-6] + bytes([content[-6] ^ 1]) + content[-5:]


def unsampled(monkeypatch, status="ok", number=np.max):
    """Each cell reports one number for everything. Gives the list of the cells that are fitted."""
    fitted = []

    def fit(self, values, *rest):
        fitted.append(values)
        return np.r_[np.full(self.width - 1, number(values)), STATUSES.index(status)]

    monkeypatch.setattr(Recipe, "fit", fit)
    return fitted


def run(store=STORE):
    return ev.fit_grid(MAXIMA.chunk(site=2), store=store, **OPTIONS)


@pytest.mark.parametrize(
    ("damage", "status", "file"),
    [
        *((damage, "ok", "return_level/c/1/0") for damage in DAMAGE),
        ("lost", "doubtful", "r_hat/c/1"),
        ("lost", "ok", "failed_checks/c/1"),
    ],
)
def test_a_damaged_chunk_alone_is_fitted_again(damage, status, file, monkeypatch):
    fitted = unsampled(monkeypatch, status)
    whole = run()
    DAMAGE[damage](STORE / file)
    with pytest.warns(ev.FitWarning, match="1 of the 2 chunks .* missing or damaged"):
        xr.testing.assert_identical(run(), whole)
    assert len(fitted) == 3 + 1


@pytest.mark.parametrize(
    ("damage", "file"),
    [
        ("cut short", "status/c/0"),
        ("lost", "status/zarr.json"),
        ("cut short", "xi/zarr.json"),
        ("cut short", "site/c/0"),
        ("lost", "height/c/0"),
    ],
)
def test_other_damaged_files_are_written_again(damage, file, monkeypatch):
    unsampled(monkeypatch)
    whole = run()
    stored = xr.open_zarr(STORE, consolidated=False).load()
    DAMAGE[damage](STORE / file)
    xr.testing.assert_identical(quietly(ev.fit_grid, MAXIMA, store=STORE, **OPTIONS), whole)
    xr.testing.assert_identical(xr.open_zarr(STORE, consolidated=False), stored)


@pytest.mark.parametrize("name", ["upper", "failed_checks"])
def test_a_lost_variable_is_fitted_again(name, monkeypatch):
    unsampled(monkeypatch)
    whole = run()
    shutil.rmtree(STORE / name)
    with pytest.warns(ev.FitWarning, match="2 of the 2 chunks"):
        xr.testing.assert_identical(run(), whole)


@pytest.mark.parametrize("status", ["doubtful", "empty"])
def test_a_chunk_that_rightly_holds_nan_is_kept(status, monkeypatch):
    fitted = unsampled(monkeypatch, status, lambda values: np.nan)
    xr.testing.assert_identical(run(), run())
    assert len(fitted) == 3


@pytest.mark.parametrize("damage", ["lost", "cut short"])
def test_an_unread_result_refuses_a_chunk_that_was_damaged_since(damage, monkeypatch):
    unsampled(monkeypatch)
    run()
    unread = stored_result(Location.of(STORE))
    DAMAGE[damage](STORE / "upper/c/1/0")
    assert unread["upper"][0, 1] == MAXIMA[0].max()
    with pytest.raises(ev.InputError, match="chunk of upper .* missing or damaged"):
        unread["upper"].load()


@pytest.mark.parametrize(("damage", "file"), [("lost", "upper/c/0/0"), ("cut short", "status/c/0")])
def test_a_store_of_the_first_format_is_mended(damage, file, monkeypatch):
    fitted = unsampled(monkeypatch)
    zipfile.ZipFile(ROOT / "tests" / "fixtures" / "grid_stores.v1.zip").extractall()
    values = np.round(10 - 2 * np.log(-np.log((np.arange(60) * 37 % 61 + 1) / 62)), 3).reshape(2, 30)
    da = xr.DataArray(values, {"site": ["a", "b"], "year": np.arange(1991, 2021)}, attrs={"units": "m"})
    DAMAGE[damage](Path("interrupted.zarr", file))
    with pytest.warns(ev.FitWarning) as caught:
        result = ev.fit_grid(da, store="interrupted.zarr", **OPTIONS)
    assert any("missing or damaged" in str(warning.message) for warning in caught)
    assert result["upper"].notnull().all()
    np.testing.assert_array_equal(fitted, values)


def test_an_empty_folder_becomes_the_store_and_is_not_replaced(monkeypatch):
    unsampled(monkeypatch)
    STORE.mkdir()
    monkeypatch.chdir(STORE)
    run(".")
    assert "status" in os.listdir()


def test_a_dimension_may_have_a_slash(monkeypatch):
    fitted = unsampled(monkeypatch)
    for _ in range(2):
        result = ev.fit_grid(MAXIMA.rename(site="gauge/id"), store=STORE, **OPTIONS)
        assert result["xi"].sel({"gauge/id": "b"}) == MAXIMA[1].max()
    assert len(fitted) == 3
