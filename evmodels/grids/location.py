"""Where a store is, in a form that means the same to every process."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import xarray as xr

from evmodels.errors import InputError

JOB = "evmodels_job"


@dataclass(frozen=True)
class Location:
    """An absolute path, since a worker has its own working directory, or an fsspec URL."""

    address: str

    @classmethod
    def of(cls, store: str | os.PathLike[str]) -> "Location":
        """The location that a user named."""
        name = os.fspath(store).removeprefix("file://")
        return cls(name if "://" in name else str(Path(name).expanduser().resolve()))

    def __str__(self) -> str:
        return self.address

    @property
    def _is_url(self) -> bool:
        return "://" in self.address

    def is_free(self) -> bool:
        """Whether there is nothing here, or an empty folder."""
        if not self._is_url:
            path = Path(self.address)
            return not path.exists() or (path.is_dir() and not any(path.iterdir()))
        if find_spec("fsspec") is None:
            raise InputError("A URL needs fsspec. Install evmodels with its extra, as in pip install '.[dask]'.")
        from fsspec.core import url_to_fs

        try:
            files, folder = url_to_fs(self.address)
        except (ImportError, ValueError) as error:
            raise InputError(f"Cannot open {self}: {error}. Install its driver, or choose a path.") from None
        return not files.exists(folder) or not files.ls(folder)

    @contextmanager
    def creating(self) -> Iterator[str]:
        """Where to write a new store. On a disk that is another name, so that an interrupt leaves no half of one."""
        if self._is_url:
            yield self.address
            return
        path = Path(self.address)
        draft = path.with_name(f".{path.name}.part")
        yield str(draft)
        os.replace(draft, path)

    def dataset(self) -> xr.Dataset:
        """The store, with its variables unread."""
        return xr.open_zarr(self.address, chunks=None, consolidated=False)

    def group(self, digest: str, writable: bool = False) -> Any:
        """The Zarr group, or None unless this process finds that job's store here."""
        import zarr

        try:
            group = zarr.open_group(self.address, mode="r", use_consolidated=False)
        except (FileNotFoundError, NotADirectoryError):
            return None
        if group.attrs.get(JOB) != digest:
            return None
        return zarr.open_group(self.address, mode="r+", use_consolidated=False) if writable else group
