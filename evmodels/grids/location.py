"""Where a store is, in a form that means the same to every process."""

import os
import shutil
from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import xarray as xr

from evmodels.errors import InputError
from evmodels.writing import is_draft, write_file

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
        if self._is_url:
            files, folder = self._file_system()
            return not files.exists(folder) or not files.ls(folder)
        path = Path(self.address)
        return not path.exists() or (path.is_dir() and all(map(is_draft, path.iterdir())))

    def _file_system(self) -> tuple[Any, str]:
        if find_spec("fsspec") is None:
            raise InputError("A URL needs fsspec. Install evmodels with its extra, as in pip install '.[dask]'.")
        from fsspec.core import url_to_fs

        try:
            return url_to_fs(self.address)
        except (ImportError, ValueError) as error:
            raise InputError(f"Cannot open {self}: {error}. Install its driver, or choose a path.") from None

    def holds(self, key: str) -> bool:
        """Whether the store has this file or folder."""
        if not self._is_url:
            return Path(self.address, key).exists()
        files, folder = self._file_system()
        return bool(files.exists(f"{folder}/{key}"))

    def put(self, key: str, content: bytes) -> None:
        """Write one of the store's files, whole or not at all."""
        if not self._is_url:
            write_file(Path(self.address, key), content)
            return
        files, folder = self._file_system()
        files.makedirs(f"{folder}/{key}".rpartition("/")[0], exist_ok=True)
        files.pipe_file(f"{folder}/{key}", content)

    def remove(self, key: str) -> None:
        """Delete one of the store's folders, if it is there."""
        if not self.holds(key):
            return
        if self._is_url:
            files, folder = self._file_system()
            files.rm(f"{folder}/{key}", recursive=True)
        else:
            shutil.rmtree(Path(self.address, key))

    def remove_partial_chunks(self) -> None:
        """Delete what Zarr was writing to a disk when it was killed."""
        if not self._is_url:
            for path in list(Path(self.address).glob("*/c/**/*.partial")):
                path.unlink(missing_ok=True)

    def attrs(self) -> dict[str, Any]:
        """The store's own attributes, which can be read though its arrays are damaged."""
        import zarr

        return dict(zarr.open_group(self.address, mode="r", use_consolidated=False).attrs)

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
