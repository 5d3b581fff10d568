"""Stores that workers write: a lost worker, a torn chunk, and a store that is not shared."""

import os
import runpy
import shutil
import signal
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import dask
import dask.array
import numpy as np
import pytest
import xarray as xr
import zarr
from distributed import Client

import evmodels as ev
from evmodels.grids import scheduling
from evmodels.grids.cell import Recipe

from support import ROOT, gev_sample

loopback_cluster = runpy.run_path(ROOT / "benchmarks" / "loopback.py")["loopback_cluster"]

MAXIMA = xr.DataArray(gev_sample(400, 0.1).reshape(2, 5, 40), dims=("lat", "lon", "year"), attrs={"units": "m"})
CHUNKED = MAXIMA.chunk(lat=1, lon=2)
OPTIONS = {"dim": "year", "random_seed": 1, "draws": 50, "tune": 100, "chains": 2}


@pytest.fixture
def unsampled(monkeypatch):
    """The store is under test, so each cell reports its largest value."""
    monkeypatch.setattr(Recipe, "fit", lambda self, values, *rest: np.r_[np.full(self.width - 1, values.max()), 1])


@pytest.fixture
def threaded_client():
    """A cluster within this process, which therefore sees what a test patches."""
    options = {"processes": False, "protocol": "tcp", "host": "127.0.0.1", "dashboard_address": None}
    with Client(n_workers=1, threads_per_worker=1, **options) as client:
        yield client


def test_a_run_that_loses_a_worker_equals_an_unbroken_one(tmp_path, monkeypatch):
    def die_before_the_first_status():
        """The first worker to get so far is killed, with its chunk's numbers written and its status not."""
        write = zarr.Array.__setitem__

        def fatal(array, region, numbers):
            if array.basename == "status":
                with suppress(FileExistsError):
                    (tmp_path / "died").touch(exist_ok=False)
                    os.kill(os.getpid(), signal.SIGKILL)
            write(array, region, numbers)

        zarr.Array.__setitem__ = fatal

    with loopback_cluster(workers=2) as cluster:  # its processes have another working directory
        cluster.client.run(die_before_the_first_status)
        with monkeypatch.context() as patch:
            patch.setattr(zarr.Array, "__setitem__", _coordinates_only(zarr.Array.__setitem__))
            result = ev.fit_grid(CHUNKED.persist(), store="fits.zarr", **OPTIONS)
        assert {worker.poll() for worker in cluster.workers} == {None, -signal.SIGKILL}
        with pytest.raises(ev.InputError, match="does not see the store"):
            ev.fit_grid(CHUNKED, store=f"memory://{tmp_path.name}", **OPTIONS)  # each process has its own memory
    assert result["upper"].notnull().all()
    xr.testing.assert_identical(result, ev.fit_grid(MAXIMA, **OPTIONS))


def _coordinates_only(write):
    def checked(array, region, numbers):
        assert array.basename == "return_period", "the client wrote a result"
        write(array, region, numbers)

    return checked


def test_a_torn_chunk_is_fitted_again(tmp_path, unsampled):
    store = tmp_path / "fits.zarr"
    whole = ev.fit_grid(CHUNKED, store=store, **OPTIONS)
    for chunk in ("c/0/0", "c/1/2"):
        (store / "status" / chunk).unlink()
        (store / "xi" / chunk).write_bytes(b"half")
    xr.testing.assert_identical(ev.fit_grid(MAXIMA.chunk(lon=3, year=7), store=store, **OPTIONS), whole)


@pytest.mark.parametrize("lost", [0, 1])
def test_chunks_that_go_to_a_copy_of_the_store_are_missed(lost, tmp_path, unsampled, monkeypatch):
    def write(array, region, numbers, write=zarr.Array.__setitem__):
        if array.basename != "status" or region[0].start != lost:
            write(array, region, numbers)

    monkeypatch.setattr(zarr.Array, "__setitem__", write)
    monkeypatch.setattr("evmodels.grids.store._PATIENCE_SECONDS", 0)
    with pytest.raises(ev.InputError, match="have not arrived"):
        ev.fit_grid(CHUNKED, store=tmp_path / "fits.zarr", **OPTIONS)


def test_without_a_cluster_a_result_outlives_its_store(tmp_path, unsampled):
    result = ev.fit_grid(CHUNKED, store=tmp_path / "fits.zarr", **OPTIONS)
    shutil.rmtree(tmp_path / "fits.zarr")
    xr.testing.assert_identical(result, ev.fit_grid(MAXIMA, **OPTIONS))


def test_a_clusters_result_is_read_when_used_and_only_from_its_own_store(tmp_path, unsampled, threaded_client):
    store = tmp_path / "fits.zarr"
    result = ev.fit_grid(CHUNKED, store=store, **OPTIONS)
    assert result["xi"][1, 4].item() == MAXIMA[1, 4].max()
    assert result["status"][0, [3, 1]].values.tolist() == ["ok", "ok"]
    in_memory = ev.fit_grid(MAXIMA, store=store, **OPTIONS)
    shutil.rmtree(store)
    ev.fit_grid(CHUNKED + 1, store=store, **OPTIONS)
    with pytest.raises(ev.InputError, match="deleted or replaced"):
        result["mu"].load()
    np.testing.assert_array_equal(in_memory["mu"], MAXIMA.max("year"))


@pytest.mark.parametrize("source", ["persisted", "derived", "file"])
def test_a_cluster_takes_chunks_from_any_source(source, unsampled, threaded_client):
    MAXIMA.to_netcdf("maxima.nc", engine="h5netcdf")
    with xr.open_dataarray("maxima.nc", chunks={"lon": 2, "year": 15}) as file:
        da = {"persisted": CHUNKED.persist(), "derived": -(-CHUNKED).persist(), "file": file}[source]
        np.testing.assert_array_equal(ev.fit_grid(da, store="fits.zarr", **OPTIONS)["xi"], MAXIMA.max("year"))


def test_a_url_is_a_store(tmp_path, unsampled, monkeypatch):
    url = f"memory://{tmp_path.name}/fits.zarr"
    ev.fit_grid(CHUNKED, store=url, **OPTIONS)
    monkeypatch.setattr(Recipe, "fit", lambda *args: pytest.fail("a finished cell was fitted again"))
    np.testing.assert_array_equal(ev.fit_grid(CHUNKED, store=url, **OPTIONS)["xi"], MAXIMA.max("year"))
    with pytest.raises(ev.InputError, match="Cannot open"):
        ev.fit_grid(CHUNKED, store="nonesuch://fits.zarr", **OPTIONS)


def test_a_cluster_holds_few_tasks_at_a_time(monkeypatch, threaded_client):
    monkeypatch.setattr(scheduling, "_FEWEST_SUBMITTED", 4)
    blocks, taken = dask.array.arange(30, chunks=1), []
    tasks = (taken.append(i) or scheduling.Task((i,), np.sum) for i in range(30))
    found = [(total, len(taken) - done) for done, total in enumerate(scheduling.run_on_blocks(blocks, tasks))]
    assert sorted(total for total, _ in found) == list(range(30))
    assert max(outstanding for _, outstanding in found) == 4


@pytest.mark.parametrize("da", [MAXIMA[:, :3], MAXIMA[:, :3].chunk(), MAXIMA[:, :3].chunk(lon=1)])
def test_each_core_has_one_cell_with_at_most_one_spare(da, monkeypatch):
    together, threads = threading.Barrier(3, timeout=20), set()

    def fit(self, values, threshold, seed, cores):
        together.wait()
        threads.add((threading.get_ident(), cores))
        return np.ones(self.width)

    monkeypatch.setattr(Recipe, "fit", fit)
    with ThreadPoolExecutor(3) as pool, dask.config.set(num_workers=3, pool=pool):
        ev.fit_grid(da, **OPTIONS).compute()
    assert [cores for _, cores in threads] in ([1] * 3, [1] * 4)
