"""A result whose numbers stay in the store until they are used."""

from typing import Any

import numpy as np
import xarray as xr
from xarray.backends import BackendArray
from xarray.core import indexing

from evmodels.errors import InputError
from evmodels.grids.cell import STATUSES
from evmodels.grids.chunks import lacks_numbers, read
from evmodels.grids.job import SETTINGS
from evmodels.grids.location import JOB, Location
from evmodels.netcdf import with_original_names

_STATUS_NAMES = np.array(STATUSES)


def stored_result(location: Location) -> xr.Dataset:
    """The variables, unread and without coordinates. As with `xarray.open_dataset`, each acts as a NumPy array."""
    stored = location.dataset()
    variables = {}
    for name, variable in stored.data_vars.items():
        array = _StoredArray(location, stored.attrs[JOB], str(name), variable.shape)
        unread: Any = indexing.LazilyIndexedArray(array)
        lazy = indexing.MemoryCachedArray(indexing.CopyOnWriteArray(unread))
        variables[name] = xr.Variable(variable.dims, lazy, {} if name == "status" else variable.attrs)
    attrs = {name: value for name, value in stored.attrs.items() if name not in (JOB, SETTINGS)}
    return with_original_names(xr.Dataset(variables, attrs=attrs))


class _StoredArray(BackendArray):
    """Zarr alone would read a deleted store as NaN, and a replaced one as another run's numbers."""

    def __init__(self, location: Location, digest: str, name: str, shape: tuple[int, ...]) -> None:
        self.location, self.digest, self.name, self.shape = location, digest, name, shape
        self.dtype = _STATUS_NAMES.dtype if name == "status" else np.dtype(float)

    def __getitem__(self, key: indexing.ExplicitIndexer) -> Any:
        return indexing.explicit_indexing_adapter(key, self.shape, indexing.IndexingSupport.OUTER, self._read)

    def _read(self, key: tuple[Any, ...]) -> np.ndarray:
        group = self.location.group(self.digest)
        if group is None:
            raise InputError(
                f"This result is read from {self.location}, which has been moved, deleted or replaced. "
                "Call .load() on a result before you remove its store."
            )
        numbers = read(group[self.name], key)
        status = numbers if self.name == "status" else read(group["status"], key[: group["status"].ndim])
        if numbers is None or status is None or lacks_numbers(self.name, numbers, status):
            raise InputError(
                f"A chunk of {self.name} in {self.location} is missing or damaged. Repeat the call of fit_grid, "
                "which fits it again."
            )
        return np.asarray(_STATUS_NAMES[numbers] if self.name == "status" else numbers, self.dtype)
