"""A Zarr store that a grid's fits are written to, chunk by chunk, so that a run can resume."""

import hashlib
import os
import zlib
from collections.abc import Callable, Iterator
from importlib.util import find_spec
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from evmodels.errors import InputError
from evmodels.progress import tracked

Region = dict[Any, slice]
_CELLS = 32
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
            found = xr.open_zarr(self.path, chunks=None, **_ZARR)
        except (OSError, ValueError, KeyError):
            found = xr.Dataset()
        if "evmodels_job" not in found.attrs:
            raise InputError(f"{self.path} exists, and is not the store of a grid of fits. Choose another path.")
        return found

    def seed(self) -> int | None:
        """The seed of the run that is stored here, if any."""
        found = self._existing()
        return None if found is None else int(found.attrs["random_seed"])

    def fill(
        self,
        inputs: xr.Dataset,
        dim: str,
        fit: Callable[[xr.Dataset], xr.Dataset],
        blank: xr.Dataset,
        options: str,
        show: bool,
    ) -> xr.Dataset:
        """Fit and write every unfinished chunk, and return the whole result."""
        dims, job = inputs["key"].dims, _fingerprint(inputs, dim, options)
        if not dims:
            raise InputError("A single series needs no store. Drop store, or use ev.analyze.")
        if self._existing() is None:
            chunks = inputs["values"].chunksizes
            self._create(
                blank, {d: max(chunks[d]) for d in dims} if chunks else tile_sizes(dict(inputs["key"].sizes)), job
            )
        found = xr.open_zarr(self.path, chunks=None, **_ZARR)
        if found.attrs["evmodels_job"] != job:
            raise InputError(
                f"{self.path} holds a run with other data, options or seed. Repeat that call, or choose another path."
            )
        status, sizes = found["status"].load(), found["status"].encoding["chunks"]
        spans = [
            [slice(start, start + size) for start in range(0, inputs.sizes[d], size)]
            for d, size in zip(dims, sizes, strict=True)
        ]
        pending = [
            region
            for region in (dict(zip(dims, span, strict=True)) for span in product(*spans))
            if not status.isel(region).all()
        ]
        for region, part in tracked(
            _computed(pending, lambda region: fit(inputs.isel(region)), bool(inputs.chunks)),
            "Fitting chunks",
            len(pending),
            show,
        ):
            part = part.drop_vars(list(part.coords)).drop_attrs()
            for piece in (part.drop_vars("status"), part[["status"]]):
                piece.to_zarr(
                    self.path, region={d: slice(s.start, s.start + part.sizes[d]) for d, s in region.items()}, **_ZARR
                )
        result = xr.open_zarr(self.path, chunks=None, **_ZARR).load().drop_encoding()
        del result.attrs["evmodels_job"]
        return result

    def _create(self, blank: xr.Dataset, sizes: dict[Any, int], job: str) -> None:
        """Under another name first, so that an interrupt cannot leave half a store."""
        blank = blank.map(
            lambda x: x if x.name == "status" else x.copy(data=np.full(x.shape, np.nan)), keep_attrs=True
        ).drop_encoding()
        encoding = {name: {"chunks": [sizes.get(d, x.sizes[d]) for d in x.dims]} for name, x in blank.data_vars.items()}
        draft = self.path.with_name(f".{self.path.name}.part")
        blank.assign_attrs(evmodels_job=job).to_zarr(draft, mode="w", encoding=encoding, **_ZARR)
        os.replace(draft, self.path)


def tile_sizes(shape: dict[Any, int]) -> dict[Any, int]:
    """Chunks of a few seconds' work, within this shape."""
    sizes, room = {}, _CELLS
    for d in reversed(shape):
        sizes[d] = min(shape[d], room)
        room = max(room // sizes[d], 1)
    return sizes


def _fingerprint(inputs: xr.Dataset, dim: str, options: str) -> str:
    """Changes with any value, date, coordinate or option, and not with the chunks."""
    sums = xr.apply_ufunc(
        lambda x: zlib.crc32(np.nan_to_num(x.astype(float), nan=1e300).tobytes()),
        inputs["values"],
        input_core_dims=[[dim]],
        vectorize=True,
        dask="parallelized",
        output_dtypes=[np.int64],
    )
    digest = hashlib.sha256(f"{options}{inputs.get_index(dim).astype(str).tolist()}".encode())
    for array in (sums, inputs["threshold"], inputs["key"]):
        digest.update(np.ascontiguousarray(array.values).tobytes())
    return digest.hexdigest()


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
