"""A Zarr store that a grid's fits are written to, chunk by chunk, so that a run can resume."""

import os
import socket
import time
from collections.abc import Callable, Hashable, Iterator
from dataclasses import dataclass
from functools import partial
from importlib.util import find_spec
from typing import Any

import numpy as np
import xarray as xr

from evmodels.errors import InputError, warn
from evmodels.grids import labels
from evmodels.grids.block import cores_for_each, fit_block, usable_cores
from evmodels.grids.cell import FAILED_CHECKS, Recipe
from evmodels.grids.chunks import Position, Region, is_damaged, is_finished, positions, readable_statuses, region_at
from evmodels.grids.job import SETTINGS, Cells, Job
from evmodels.grids.layout import complete_layout, start_store
from evmodels.grids.location import JOB, Location
from evmodels.grids.scheduling import Task, current_client, run_on_blocks
from evmodels.grids.stored_result import stored_result
from evmodels.progress import tracked

_CELLS_PER_CHUNK = 32
# NFS may hide another machine's new file for this long.
_PATIENCE_SECONDS = 60
_SHARE_IT = (
    "Workers write their own chunks, so choose a store that the client and all workers share: a path on a network "
    "file system, or a URL such as s3://bucket/fits.zarr. Or drop store, and call .compute() on the result."
)


class GridStore:
    """A chunk is finished once its status is no longer zero, and for as long as all its numbers can be read.

    The status is written last, and Zarr writes each file whole or not at all. So a writer may be killed at any point.
    """

    def __init__(self, store: str | os.PathLike[str]) -> None:
        if find_spec("zarr") is None:
            raise InputError("A store needs Zarr. Install evmodels with its extra, as in pip install '.[dask]'.")
        self.location = Location.of(store)

    def _attrs(self) -> dict[str, Any] | None:
        """Those of the store that is here, if any."""
        if self.location.is_free():
            return None
        try:
            attrs = self.location.attrs()
        except (OSError, ValueError, KeyError, TypeError):
            attrs = {}
        if JOB not in attrs:
            raise InputError(
                f"{self.location} exists, and is not the store of a grid of fits, or its zarr.json is damaged. "
                "Choose another path."
            )
        return attrs

    def seed(self) -> int | None:
        """The seed of the run that is stored here, if any."""
        attrs = self._attrs()
        return None if attrs is None else int(attrs["random_seed"])

    def fill(self, job: Job, blank: xr.Dataset, show: bool) -> xr.Dataset:
        """Fit and write every unfinished chunk, and return the result. `blank` gives a new store its form.

        The result of a cluster's run is left unread, as it may not fit on the client.
        """
        if not job.cells.key.dims:
            raise InputError("A single series needs no store. Drop store, or use ev.analyze.")
        digest = self._prepare(job, blank)
        status = self.location.group(digest)["status"]
        pending = _unfinished(status)
        if pending:
            self.location.remove_partial_chunks()
        chunked = job.cells.values.chunks is not None
        cores = cores_for_each(len(pending)) if chunked else usable_cores()
        writer = _ChunkWriter(self.location, digest, job.recipe, job.seed, cores)
        written = _written(job.cells, status.chunks, pending, writer)
        for count, region in enumerate(tracked(written, "Fitting chunks", len(pending), show)):
            if count == 0:  # so that a run whose chunks all go astray stops at once
                self._await(partial(is_finished, status, region))
        if pending:
            self._await(lambda: not _unfinished(status))
        result = stored_result(self.location)
        if FAILED_CHECKS not in result:
            flags = blank[FAILED_CHECKS].variable
            result[FAILED_CHECKS] = flags.copy(data=np.broadcast_to(np.nan, flags.shape))
        return result if chunked and current_client() is not None else result.load()

    def _prepare(self, job: Job, blank: xr.Dataset) -> str:
        """Make the store, or check and mend the one that is here. Gives the digest that it is known by."""
        sizes = _chunk_sizes(job.cells)
        if (attrs := self._attrs()) is None:
            start_store(self.location, blank.assign_attrs(job.attrs()), sizes)
            return job.attrs()[JOB]
        job.check(xr.Dataset(attrs=attrs) if SETTINGS in attrs else self._first_format(), self.location)
        complete_layout(self.location, blank, sizes)
        self._reset_damaged(attrs[JOB], [str(name) for name in blank.data_vars])
        return attrs[JOB]

    def _first_format(self) -> xr.Dataset:
        """What the check of such a store reads. A status that cannot be read counts as pending."""
        try:
            stored = self.location.dataset()[["status", "return_level"]]
        except (RuntimeError, ValueError, KeyError) as error:
            raise InputError(f"{self.location} is damaged beyond its chunks ({error}). Choose another path.") from None
        status = self.location.group(stored.attrs[JOB])["status"]
        return stored.assign(status=stored["status"].copy(data=readable_statuses(status)))

    def _reset_damaged(self, digest: str, names: list[str]) -> None:
        """Make each damaged chunk pending again."""
        group = self.location.group(digest)
        arrays = {name: group[name] for name in names if name in group}
        status = arrays["status"]
        damaged = [position for position in positions(status) if is_damaged(self.location, arrays, position)]
        for position in damaged:
            self.location.group(digest, writable=True)["status"][region_at(position, status.chunks)] = 0
        if damaged:
            warn(
                f"{len(damaged)} of the {status.nchunks} chunks in {self.location} had missing or damaged files, and "
                "are fitted again. Check the disk, or how the store was copied."
            )

    def _await(self, arrived: Callable[[], bool]) -> None:
        """A worker that has a copy of the store at the same path reports chunks that never come here."""
        deadline = time.monotonic() + _PATIENCE_SECONDS
        while not arrived():
            if time.monotonic() >= deadline:
                raise InputError(f"Chunks that workers wrote have not arrived in {self.location}. {_SHARE_IT}")
            time.sleep(1)


@dataclass(frozen=True)
class _ChunkWriter:
    """Fits a chunk and writes it, in whichever process holds its values."""

    location: Location
    digest: str
    recipe: Recipe
    seed: int
    cores: int

    def write(self, region: Region, threshold: np.ndarray, key: np.ndarray, values: np.ndarray) -> Region:
        self._group()  # before the work is spent
        rows = fit_block(values, threshold, key, self.recipe, self.seed, self.cores)
        numbers = labels.columns(rows, self.recipe)
        status = numbers.pop("status")
        group = self._group()
        for name, column in numbers.items():
            if name != FAILED_CHECKS or name in group:  # an earlier version's store has no place for the flags
                group[name].with_config({"write_empty_chunks": True})[region] = column
        group["status"][region] = status.astype(np.int8)
        return region

    def _group(self) -> Any:
        group = self.location.group(self.digest, writable=True)
        if group is None:
            raise InputError(f"A worker on {socket.gethostname()} does not see the store {self.location}. {_SHARE_IT}")
        return group


def _written(cells: Cells, sizes: tuple[int, ...], pending: list[Position], writer: _ChunkWriter) -> Iterator[Region]:
    """Each pending chunk's region, once it is in the store."""
    values, threshold, key = (variable.data for variable in cells)

    def task(position: Position) -> Task:
        region = region_at(position, sizes)
        return Task((*position, 0), partial(writer.write, region, threshold[region], key[region]))

    if cells.values.chunks is None:
        return (task(position).function(values[region_at(position, sizes)]) for position in pending)
    return run_on_blocks(values.rechunk((*sizes, -1)), map(task, pending))


def _unfinished(status: Any) -> list[Position]:
    """One chunk is read at a time: to read them at once takes far more memory than they hold."""
    return [position for position in positions(status) if not is_finished(status, region_at(position, status.chunks))]


def _chunk_sizes(cells: Cells) -> dict[Hashable, int]:
    if chunks := cells.values.chunksizes:
        return {dim: max(chunks[dim]) for dim in cells.key.dims}
    return tile_sizes(dict(cells.key.sizes))


def tile_sizes(shape: dict[Hashable, int]) -> dict[Hashable, int]:
    """Chunks of a few seconds' work, within this shape."""
    sizes, room = {}, _CELLS_PER_CHUNK
    for dim in reversed(shape):
        sizes[dim] = min(shape[dim], room)
        room = max(room // sizes[dim], 1)
    return sizes
