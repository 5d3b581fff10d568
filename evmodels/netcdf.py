"""Datasets as the bytes of a netCDF file, and under names that such a file can hold."""

import json
from collections.abc import Mapping

import xarray as xr

from evmodels.errors import InputError
from evmodels.memory import has_room_for

_ORIGINAL_NAMES = "evmodels_original_names"
_MEMORY_PER_BYTE = 1.2  # a buffer that grows keeps some room to spare


def netcdf_bytes(groups: Mapping[str, xr.Dataset], to_shrink: str = "") -> memoryview:
    """A file with these groups, of which ``"/"`` is the root. `to_shrink` says how the user can make it smaller.

    It is built in memory, because HDF5 crashes the process after a write that failed, as on a full disk.
    """
    size = sum(group.nbytes for group in groups.values())
    if not has_room_for(_MEMORY_PER_BYTE * size):
        raise InputError(
            f"The file is built in memory, which has no room for its {size / 1e9:.2g} GB. "
            f"Free some memory{to_shrink and f', or {to_shrink}'}."
        )
    try:
        tree = xr.DataTree.from_dict({name: without_slashes(group) for name, group in groups.items()})
        return tree.to_netcdf(engine="h5netcdf")
    except (TypeError, ValueError, NotImplementedError) as error:
        raise InputError(
            f"netCDF cannot hold a name, label or attribute of this result ({error}). Change it to plain text or "
            "numbers, or remove it."
        ) from error


def without_slashes(dataset: xr.Dataset) -> xr.Dataset:
    """The dataset with ``gauge_id`` for ``gauge/id``, since netCDF and a DataTree take a slash for a path."""
    taken = {*dataset.variables, *dataset.dims}
    new_names = {}
    for name in sorted(name for name in taken if isinstance(name, str) and "/" in name):
        new_name = name.replace("/", "_")
        while new_name in taken:
            new_name += "_"
        taken.add(new_name)
        new_names[name] = new_name
    if not new_names:
        return dataset
    originals = json.dumps({new: old for old, new in new_names.items()})
    return dataset.rename(new_names).assign_attrs({_ORIGINAL_NAMES: originals})


def with_original_names(dataset: xr.Dataset) -> xr.Dataset:
    """The inverse of `without_slashes`."""
    if _ORIGINAL_NAMES not in dataset.attrs:
        return dataset
    originals = json.loads(dataset.attrs[_ORIGINAL_NAMES])
    present = {*dataset.variables, *dataset.dims}
    restored = dataset.rename({new: old for new, old in originals.items() if new in present})
    restored.attrs = {key: value for key, value in dataset.attrs.items() if key != _ORIGINAL_NAMES}
    return restored
