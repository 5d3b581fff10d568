"""The fits of a block of cells, on the cores that this process may use."""

import sys
from importlib.util import find_spec
from math import ceil

import numpy as np

from evmodels import arguments
from evmodels.grids.cell import Recipe
from evmodels.inference import threads
from evmodels.progress import tracked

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
    n_threads = min(threads.threads_for_fits(cores), key.size)
    cores_each = max(cores // max(n_threads, 1), 1)

    def fit(cell: tuple[int, ...]) -> tuple[tuple[int, ...], np.ndarray]:
        cell_seed = arguments.child_seed(seed, int(key[cell]))
        return cell, recipe.fit(values[cell].astype(float), float(threshold[cell]), cell_seed, cores_each)

    rows = np.empty((*key.shape, recipe.width))
    fits = threads.in_threads(fit, np.ndindex(key.shape), n_threads)
    for cell, row in tracked(fits, "Fitting cells", key.size, show):
        rows[cell] = row
    return rows


def cores_for_each(blocks: int) -> int:
    """A block's share of this machine's cores, when so many blocks are ready to run."""
    return ceil(usable_cores() / max(blocks, 1))


def usable_cores() -> int:
    """The cores of this process. Dask also knows a container's quota, and any limit that the user has set."""
    if find_spec("dask") is None:
        return threads.usable_cores()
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
