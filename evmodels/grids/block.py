"""The fits of a block of cells, on the cores that this process may use."""

import os
import sys
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from importlib.util import find_spec
from math import ceil
from typing import TypeVar

import numpy as np

from evmodels import arguments
from evmodels.grids.cell import Recipe
from evmodels.progress import tracked

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")
# Enough that one slow cell does not leave the other threads idle.
_QUEUED_PER_THREAD = 8
_SERIAL_SCHEDULERS = ("sync", "synchronous", "single-threaded")


def fit_block(
    values: np.ndarray,
    threshold: np.ndarray,
    key: np.ndarray,
    recipe: Recipe,
    seed: int,
    cores: int,
    show: bool = False,
) -> np.ndarray:
    """A row for each cell. Cells run side by side, so that one is sampled while the next holds Python's lock."""
    if _on_a_worker():
        cores = 1  # a cluster gives each of its cores a task
    threads = min(cores, key.size)

    def fit(cell: tuple[int, ...]) -> tuple[tuple[int, ...], np.ndarray]:
        cell_seed = arguments.child_seed(seed, int(key[cell]))
        return cell, recipe.fit(values[cell].astype(float), float(threshold[cell]), cell_seed, cores // threads)

    rows = np.empty((*key.shape, recipe.width))
    for cell, row in tracked(_in_threads(fit, np.ndindex(key.shape), threads), "Fitting cells", key.size, show):
        rows[cell] = row
    return rows


def cores_for_each(blocks: int) -> int:
    """A block's share of this machine's cores, when so many blocks are ready to run."""
    return ceil(usable_cores() / max(blocks, 1))


def usable_cores() -> int:
    """The cores of this process. Dask also knows a container's quota, and any limit that the user has set."""
    if find_spec("dask") is None:
        return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    import dask.system

    if dask.config.get("scheduler", None) in _SERIAL_SCHEDULERS:
        return 1
    return int(dask.config.get("num_workers", None) or dask.system.CPU_COUNT)


def _on_a_worker() -> bool:
    if "distributed" not in sys.modules:
        return False
    try:
        sys.modules["distributed"].get_worker()
    except ValueError:
        return False
    return True


def _in_threads(function: Callable[[Item], Outcome], items: Iterable[Item], threads: int) -> Iterator[Outcome]:
    """As ``Executor.map``, which would queue a future for every cell at once."""
    if threads <= 1:
        yield from map(function, items)
        return
    pool = ThreadPoolExecutor(threads)
    queued: deque[Future[Outcome]] = deque()
    try:
        for item in items:
            queued.append(pool.submit(function, item))
            if len(queued) >= _QUEUED_PER_THREAD * threads:
                yield queued.popleft().result()
        while queued:
            yield queued.popleft().result()
    finally:
        pool.shutdown(cancel_futures=True)
