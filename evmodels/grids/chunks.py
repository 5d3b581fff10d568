"""The chunks of a store: where each lies, and whether it is whole."""

from collections.abc import Iterator, Mapping
from math import ceil
from typing import Any

import numpy as np

from evmodels.grids.cell import FAILED_CHECKS, STATUSES
from evmodels.grids.location import Location

Position = tuple[int, ...]
Region = tuple[slice, ...]
# This attribute of the status marks a store in which even a chunk of nothing but NaN has its file.
EVERY_CHUNK_WRITTEN = "evmodels_every_chunk_written"
_OK, _DOUBTFUL = STATUSES.index("ok"), STATUSES.index("doubtful")


def positions(status: Any) -> Iterator[Position]:
    """The position of each chunk."""
    return np.ndindex(*(ceil(length / size) for length, size in zip(status.shape, status.chunks, strict=True)))


def region_at(position: Position, sizes: tuple[int, ...]) -> Region:
    """The cells of a chunk."""
    return tuple(slice(i * size, (i + 1) * size) for i, size in zip(position, sizes, strict=True))


def read(array: Any, key: Any) -> np.ndarray | None:
    """Part of a Zarr array, or None if a file of it cannot be decoded."""
    try:
        return np.asarray(array.oindex[key])
    except (RuntimeError, ValueError, OverflowError):
        return None


def readable_statuses(status: Any) -> np.ndarray:
    """Every cell's status, which is zero in a chunk that cannot be decoded."""
    codes = np.zeros(status.shape, status.dtype)
    for position in positions(status):
        region = region_at(position, status.chunks)
        if (found := read(status, region)) is not None:
            codes[region] = found
    return codes


def is_finished(status: Any, region: Region) -> bool:
    """Whether no cell of the region is pending."""
    return bool(status[region].all())


def lacks_numbers(name: str, numbers: np.ndarray, status: np.ndarray) -> bool:
    """Whether a cell is ``ok`` without its number, which no fit gives. Its checks may have been skipped."""
    return name != FAILED_CHECKS and not np.isfinite(numbers[status == _OK]).all()


def is_damaged(location: Location, arrays: Mapping[str, Any], position: Position) -> bool:
    """Whether a chunk that is not simply pending has lost any of its numbers."""
    region = region_at(position, arrays["status"].chunks)
    status = read(arrays["status"], region)
    if status is None or not np.isin(status, range(len(STATUSES))).all():
        return True
    if not status.all():
        return False
    has_fits = np.isin(status, (_OK, _DOUBTFUL)).any()
    for name, array in arrays.items():
        numbers = read(array, region)
        if numbers is None or lacks_numbers(name, numbers, status):
            return True
        # Zarr reads a missing file as NaN, which a doubtful cell may also hold.
        must_have_file = has_fits and (name != FAILED_CHECKS or EVERY_CHUNK_WRITTEN in arrays["status"].attrs)
        if must_have_file and np.isnan(numbers).all() and not location.holds(_key(name, array, position)):
            return True
    return False


def _key(name: str, array: Any, position: Position) -> str:
    along_periods = (0,) * (array.ndim - len(position))
    return f"{name}/{array.metadata.encode_chunk_key((*position, *along_periods))}"
