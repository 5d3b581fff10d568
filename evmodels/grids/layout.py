"""The files of a store besides its fits: its attributes, its coordinates and the description of each array.

The attributes are written first, and say whose store it is. Whatever else is missing can then be written again, whether
it was lost or the store's first writer was killed.
"""

import warnings
from collections.abc import Hashable
from typing import Any

import numpy as np
import xarray as xr

from evmodels.grids.cell import FAILED_CHECKS
from evmodels.grids.chunks import EVERY_CHUNK_WRITTEN, read
from evmodels.grids.location import JOB, Location
from evmodels.netcdf import without_slashes

_METADATA = "zarr.json"


def start_store(location: Location, blank: xr.Dataset, sizes: dict[Hashable, int]) -> None:
    """Write a store of the form of `blank`. It has no chunks, so it reads as NaN, with the status zero."""
    group, files = _in_memory(blank, sizes)
    location.put(_METADATA, files[_METADATA])
    _put_arrays(location, files, list(group.array_keys()))


def complete_layout(location: Location, blank: xr.Dataset, sizes: dict[Hashable, int]) -> None:
    """Write what is missing or damaged. The chunks keep their sizes if any array still tells them."""
    stored = location.group(location.attrs()[JOB])
    variables = {str(name): _opened(stored, str(name)) for name in blank.data_vars}
    survivor = next((array for array in variables.values() if array is not None), None)
    if survivor is None:
        location.remove("status")  # so that no chunk of another size counts as finished
    else:
        sizes = dict(zip(blank["status"].dims, survivor.chunks, strict=False))
    status = variables["status"]
    if status is not None and EVERY_CHUNK_WRITTEN not in status.attrs and not location.holds(FAILED_CHECKS):
        del variables[FAILED_CHECKS]  # an earlier version's store has no place for the flags

    with warnings.catch_warnings(action="ignore"):  # Zarr warned of its data types when the store was started
        group, files = _in_memory(blank, sizes)
    dims = group["return_level"].metadata.dimension_names
    listed = {*dims, *stored.attrs.get("coordinates", "").split()}
    coordinates = [name for name in group.array_keys() if name in listed and name not in blank.data_vars]
    lost = [name for name in coordinates if not _is_whole(_opened(stored, name), group[name])]
    _put_arrays(location, files, lost + [name for name, array in variables.items() if array is None])


def _opened(group: Any, name: str) -> Any:
    try:
        return group[name]
    except (KeyError, ValueError, TypeError):
        return None


def _is_whole(coordinate: Any, expected: Any) -> bool:
    if coordinate is None or read(coordinate, ...) is None:
        return False
    return coordinate.nchunks_initialized >= min(expected.nchunks_initialized, coordinate.nchunks)


def _put_arrays(location: Location, files: dict[str, bytes], names: list[str]) -> None:
    """An array's description comes after its values, and the status after all other arrays."""
    for name in sorted(names, key=lambda name: name == "status"):
        keys = [key for key in files if key.startswith(f"{name}/")]
        for key in sorted(keys, key=lambda key: key.endswith(_METADATA)):
            location.put(key, files[key])


def _in_memory(blank: xr.Dataset, sizes: dict[Hashable, int]) -> tuple[Any, dict[str, bytes]]:
    """A new store's group, and its files by their keys."""
    import zarr
    from zarr.codecs import ZstdCodec

    buffers: dict[str, Any] = {}
    store: Any = zarr.storage.MemoryStore(buffers)
    chunks = {name: [sizes.get(dim, length) for dim, length in x.sizes.items()] for name, x in blank.items()}
    renamed = without_slashes(blank)
    renamed.coords.to_dataset().drop_encoding().to_zarr(store, mode="w", zarr_format=3, consolidated=False)
    group = zarr.open_group(store, mode="r+", use_consolidated=False)
    for name, variable in renamed.data_vars.items():
        group.create_array(
            str(name),
            shape=variable.shape,
            dtype=variable.dtype,
            chunks=tuple(chunks[name]),
            compressors=ZstdCodec(checksum=True),
            fill_value=0 if name == "status" else np.nan,
            dimension_names=[str(dim) for dim in variable.dims],
            attributes=variable.attrs | ({EVERY_CHUNK_WRITTEN: 1} if name == "status" else {}),
        )
    group.attrs.update(renamed.attrs)
    return group, {key: buffer.to_bytes() for key, buffer in buffers.items()}
