"""A Zarr store that a grid's fits are written to, chunk by chunk, so that a run can resume."""

import os
import socket
import time
from collections.abc import Callable, Hashable, Iterator
from dataclasses import dataclass
from functools import partial
from importlib.util import find_spec
from math import ceil
from typing import Any

import numpy as np
import xarray as xr

from evmodels.errors import InputError
from evmodels.grids import labels
from evmodels.grids.block import cores_for_each, fit_block, usable_cores
from evmodels.grids.cell import FAILED_CHECKS, Recipe
from evmodels.grids.job import Cells, Job
from evmodels.grids.location import JOB, Location
from evmodels.grids.scheduling import Task, current_client, run_on_blocks
from evmodels.grids.stored_result import stored_result
from evmodels.progress import tracked

Position = tuple[int, ...]
Region = tuple[slice, ...]
_CELLS_PER_CHUNK = 32
# NFS may hide another machine's new file for this long.
_PATIENCE_SECONDS = 60
_SHARE_IT = (
    "Workers write their own chunks, so choose a store that the client and all workers share: a path on a network "
    "file system, or a URL such as s3://bucket/fits.zarr. Or drop store, and call .compute() on the result."
)


class GridStore:
    """A chunk is finished once its status is no longer zero.

    The status is written last, and Zarr writes each file whole or not at all. So a writer may be killed at any point.
    """

    def __init__(self, store: str | os.PathLike[str]) -> None:
        if find_spec("zarr") is None:
            raise InputError("A store needs Zarr. Install evmodels with its extra, as in pip install '.[dask]'.")
        self.location = Location.of(store)

    def _existing(self) -> xr.Dataset | None:
        if self.location.is_free():
            return None
        try:
            stored = self.location.dataset()
        except (OSError, ValueError, KeyError):
            stored = xr.Dataset()
        if JOB not in stored.attrs:
            raise InputError(f"{self.location} exists, and is not the store of a grid of fits. Choose another path.")
        return stored

    def seed(self) -> int | None:
        """The seed of the run that is stored here, if any."""
        stored = self._existing()
        return None if stored is None else int(stored.attrs["random_seed"])

    def fill(self, job: Job, blank: xr.Dataset, show: bool) -> xr.Dataset:
        """Fit and write every unfinished chunk, and return the result. `blank` gives a new store its form.

        The result of a cluster's run is left unread, as it may not fit on the client.
        """
        if not job.cells.key.dims:
            raise InputError("A single series needs no store. Drop store, or use ev.analyze.")
        if (stored := self._existing()) is None:
            self._create(blank.assign_attrs(job.attrs()), _chunk_sizes(job.cells))
        else:
            job.check(stored, self.location)
        digest = self.location.dataset().attrs[JOB]
        status = self.location.group(digest)["status"]
        pending = _unfinished(status)
        chunked = job.cells.values.chunks is not None
        cores = cores_for_each(len(pending)) if chunked else usable_cores()
        writer = _ChunkWriter(self.location, digest, job.recipe, job.seed, cores)
        written = _written(job.cells, status.chunks, pending, writer)
        for count, region in enumerate(tracked(written, "Fitting chunks", len(pending), show)):
            if count == 0:  # so that a run whose chunks all go astray stops at once
                self._await(partial(_is_finished, status, region))
        if pending:
            self._await(lambda: not _unfinished(status))
        result = stored_result(self.location)
        if FAILED_CHECKS not in result:
            flags = blank[FAILED_CHECKS].variable
            result[FAILED_CHECKS] = flags.copy(data=np.broadcast_to(np.nan, flags.shape))
        return result if chunked and current_client() is not None else result.load()

    def _await(self, arrived: Callable[[], bool]) -> None:
        """A worker that has a copy of the store at the same path reports chunks that never come here."""
        deadline = time.monotonic() + _PATIENCE_SECONDS
        while not arrived():
            if time.monotonic() >= deadline:
                raise InputError(f"Chunks that workers wrote have not arrived in {self.location}. {_SHARE_IT}")
            time.sleep(1)

    def _create(self, blank: xr.Dataset, sizes: dict[Hashable, int]) -> None:
        """No chunk is written: one that is absent reads as NaN, with the status zero."""
        import zarr

        with self.location.creating() as address:
            coordinates = blank.coords.to_dataset().drop_encoding()
            coordinates.to_zarr(address, mode="w", zarr_format=3, consolidated=False)
            group = zarr.open_group(address, mode="r+", use_consolidated=False)
            for name, variable in blank.data_vars.items():
                group.create_array(
                    str(name),
                    shape=variable.shape,
                    dtype=variable.dtype,
                    chunks=tuple(sizes.get(dim, length) for dim, length in variable.sizes.items()),
                    fill_value=0 if name == "status" else np.nan,
                    dimension_names=[str(dim) for dim in variable.dims],
                    attributes=variable.attrs,
                )
            group.attrs.update(blank.attrs)  # last, as they mark the store as whole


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
                group[name][region] = column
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
        region = _region(position, sizes)
        return Task((*position, 0), partial(writer.write, region, threshold[region], key[region]))

    if cells.values.chunks is None:
        return (task(position).function(values[_region(position, sizes)]) for position in pending)
    return run_on_blocks(values.rechunk((*sizes, -1)), map(task, pending))


def _region(position: Position, sizes: tuple[int, ...]) -> Region:
    return tuple(slice(i * size, (i + 1) * size) for i, size in zip(position, sizes, strict=True))


def _is_finished(status: Any, region: Region) -> bool:
    return bool(status[region].all())


def _unfinished(status: Any) -> list[Position]:
    """One chunk is read at a time: to read them at once takes far more memory than they hold."""
    counts = [ceil(length / size) for length, size in zip(status.shape, status.chunks, strict=True)]
    return [position for position in np.ndindex(*counts) if not _is_finished(status, _region(position, status.chunks))]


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
