"""A grid on two worker processes that write to one store: its memory, its cost per cell, and the loss of a worker."""

import argparse
import resource
import sys
import tempfile
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import NamedTuple

import numpy as np
import psutil
import xarray as xr
from loopback import loopback_cluster

import evmodels as ev

YEARS = 60
GLOBAL_CELLS = 1440 * 721  # at a quarter of a degree
MOST_MEGABYTES = 1000
MOST_COST_RATIO = 1.2
SHARE_BEFORE_THE_KILL = 1 / 3
OPTIONS = {"dim": "year", "random_seed": 1, "progressbar": False}


class Sizes(NamedTuple):
    """Numbers of cells."""

    small: int
    large: int
    chunk: int
    plain: int


FULL = Sizes(small=2000, large=20000, chunk=50, plain=200)
QUICK = Sizes(small=50, large=100, chunk=5, plain=30)


def maxima(cells):
    return xr.DataArray(np.random.default_rng(cells).gumbel(size=(cells, YEARS)), dims=("cell", "year"))


def cpu_seconds(cluster):
    """Of the client, the scheduler and the workers together."""
    others = [psutil.Process(process.pid).cpu_times() for process in (cluster.scheduler, *cluster.workers)]
    return time.process_time() + sum(times.user + times.system for times in others)


def peak_megabytes():
    bytes_per_unit = 1 if sys.platform == "darwin" else 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * bytes_per_unit / 1e6


def verdict(met):
    return "met" if met else "MISSED"


def warm_up(cluster, folder):
    """Imports and compiling are paid once, so they would flatter the larger grid."""
    cluster.client.run(lambda: ev.fit_grid(maxima(1), **OPTIONS).sizes)
    ev.fit_grid(maxima(4).chunk(cell=1), store=folder / "warm.zarr", **OPTIONS)


def timed_run(cluster, da, store):
    """The result, and the CPU seconds of one cell."""
    cells = da.sizes["cell"]
    cpu_before, start = cpu_seconds(cluster), time.perf_counter()
    result = ev.fit_grid(da, store=store, **OPTIONS)
    seconds = time.perf_counter() - start
    cost = (cpu_seconds(cluster) - cpu_before) / cells
    peaks = cluster.client.run(peak_megabytes).values()
    print(f"{cells} cells: {seconds:.0f} s, {cost:.4f} CPU s a cell, {int((result['status'] == 'ok').sum())} ok")
    print(
        f"  peak memory of the workers: {' and '.join(f'{peak:.0f}' for peak in peaks)} MB "
        f"(at most {MOST_MEGABYTES}: {verdict(max(peaks) <= MOST_MEGABYTES)})"
    )
    return result, cost


def finished_cells(store):
    if not store.exists():
        return 0
    return np.count_nonzero(xr.open_zarr(store, chunks=None, consolidated=False)["status"])


def lose_a_worker(cluster, da, store, unbroken):
    cells, over = da.sizes["cell"], threading.Event()

    def kill_on_the_way():
        while not over.wait(0.1) and finished_cells(store) < SHARE_BEFORE_THE_KILL * cells:
            pass
        cluster.workers[0].kill()
        return finished_cells(store)

    with ThreadPoolExecutor(1) as pool:
        killing = pool.submit(kill_on_the_way)
        try:
            result = ev.fit_grid(da, store=store, **OPTIONS)
        finally:
            over.set()
    if killing.result() == cells:
        sys.exit("The run ended before its worker was killed, so it shows nothing.")
    equal = result.identical(unbroken)
    print(f"{cells} cells, with a worker killed after {killing.result()}: equal to the unbroken run: {equal}")
    if not equal:
        sys.exit(1)


def on_a_cluster(sizes, folder):
    small, large = (maxima(cells).chunk(cell=sizes.chunk) for cells in (sizes.small, sizes.large))
    with loopback_cluster(workers=2) as cluster:
        warm_up(cluster, folder)
        unbroken, small_cost = timed_run(cluster, small, folder / "small.zarr")
        _, large_cost = timed_run(cluster, large, folder / "large.zarr")
        ratio = large_cost / small_cost
        print(f"Ratio of cost per cell: {ratio:.2f} (at most {MOST_COST_RATIO}: {verdict(ratio <= MOST_COST_RATIO)})")
        print(f"A global quarter-degree grid at the second rate: {GLOBAL_CELLS * large_cost / 3600:.1f} CPU hours")
        lose_a_worker(cluster, small, folder / "broken.zarr", unbroken)


def without_a_cluster(cells):
    ev.fit_grid(maxima(1), **OPTIONS)
    cpu_before, start = time.process_time(), time.perf_counter()
    ev.fit_grid(maxima(cells), **OPTIONS)
    cpu, seconds = time.process_time() - cpu_before, time.perf_counter() - start
    print(f"{cells} cells without a cluster: {cpu / cells:.4f} CPU s a cell, {cpu / seconds:.2f} cores busy")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="at most 100 cells")
    sizes = QUICK if parser.parse_args().quick else FULL
    with tempfile.TemporaryDirectory() as folder:
        on_a_cluster(sizes, Path(folder))
    without_a_cluster(sizes.plain)
