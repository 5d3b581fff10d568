"""A Zarr store that a grid's fits are written to, chunk by chunk, so that a run can resume."""

import os
from collections.abc import Callable, Hashable, Iterator
from importlib.util import find_spec
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from evmodels.errors import InputError
from evmodels.grids.job import JOB, SETTINGS, Cells, Job
from evmodels.progress import tracked

Region = dict[Any, slice]
_CELLS_PER_CHUNK = 32
_ZARR: dict[str, Any] = {"consolidated": False}


class GridStore:
    """A chunk is finished once its status is no longer zero, and the status is written last."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        if find_spec("zarr") is None:
            raise InputError("A store needs Zarr. Install evmodels with its extra, as in pip install '.[dask]'.")
        self.path = Path(path).expanduser()

    def _existing(self) -> xr.Dataset | None:
        if not self.path.exists() or (self.path.is_dir() and not any(self.path.iterdir())):
            return None
        try:
            stored = xr.open_zarr(self.path, chunks=None, **_ZARR)
        except (OSError, ValueError, KeyError):
            stored = xr.Dataset()
        if JOB not in stored.attrs:
            raise InputError(f"{self.path} exists, and is not the store of a grid of fits. Choose another path.")
        return stored

    def seed(self) -> int | None:
        """The seed of the run that is stored here, if any."""
        stored = self._existing()
        return None if stored is None else int(stored.attrs["random_seed"])

    def fill(self, job: Job, fit: Callable[[Cells], xr.Dataset], blank: xr.Dataset, show: bool) -> xr.Dataset:
        """Fit and write every unfinished chunk, and return the whole result."""
        cells = job.cells
        if not cells.key.dims:
            raise InputError("A single series needs no store. Drop store, or use ev.analyze.")
        if (stored := self._existing()) is None:
            self._create(blank.assign_attrs(job.attrs()), _chunk_sizes(cells))
        else:
            job.check(stored, self.path)
        pending = self._unfinished()
        parts = _computed(pending, lambda region: fit(cells.within(region)), cells.values.chunks is not None)
        for region, part in tracked(parts, "Fitting chunks", len(pending), show):
            part = part.drop_vars(list(part.coords)).drop_attrs()
            for piece in (part.drop_vars("status"), part[["status"]]):
                piece.to_zarr(self.path, region=region, **_ZARR)
        result = xr.open_zarr(self.path, chunks=None, **_ZARR).load().drop_encoding()
        result.attrs = {name: value for name, value in result.attrs.items() if name not in (JOB, SETTINGS)}
        return result

    def _unfinished(self) -> list[Region]:
        status = xr.open_zarr(self.path, chunks=None, **_ZARR)["status"].variable.load()
        spans = [
            [slice(start, min(start + size, length)) for start in range(0, length, size)]
            for length, size in zip(status.shape, status.encoding["chunks"], strict=True)
        ]
        regions = (dict(zip(status.dims, span, strict=True)) for span in product(*spans))
        return [region for region in regions if not status.isel(region).all()]

    def _create(self, blank: xr.Dataset, sizes: dict[Hashable, int]) -> None:
        """Under another name first, so that an interrupt cannot leave half a store."""
        blank, encoding = blank.drop_encoding(), {}
        for name in list(blank.data_vars):
            variable = blank.variables[name]
            encoding[name] = {"chunks": [sizes.get(dim, length) for dim, length in variable.sizes.items()]}
            if name != "status":
                blank[name] = variable.copy(data=np.full(variable.shape, np.nan))
        draft = self.path.with_name(f".{self.path.name}.part")
        blank.to_zarr(draft, mode="w", encoding=encoding, **_ZARR)
        os.replace(draft, self.path)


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


def _computed(
    regions: list[Region], fit: Callable[[Region], xr.Dataset], lazy: bool
) -> Iterator[tuple[Region, xr.Dataset]]:
    """Results as they finish. They are written here, so a cluster's workers need no shared disk."""
    client = None
    if lazy and find_spec("distributed") is not None:
        import distributed

        try:
            client = distributed.get_client()
        except ValueError:
            client = None
    if client is None:
        yield from ((region, fit(region).compute()) for region in regions)
        return
    futures = {client.compute(fit(region)): region for region in regions}
    for future in distributed.as_completed(list(futures)):
        yield futures.pop(future), future.result()
