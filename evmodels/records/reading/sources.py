"""A file's bytes, decompressed and within the limit on size."""

import bz2
import gzip
import io
import lzma
import re
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

from evmodels.errors import InputError

MOST_BYTES = 256 * 2**20
"""Ten times a century of hourly values."""
_COMPRESSIONS: dict[bytes, Callable[..., Any]] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh[1-9]1AY&SY": bz2.open,
    rb"\xfd7zXZ\x00": lzma.open,
}
_OLD_OFFICE = b"\xd0\xcf\x11\xe0"


def check_size(n_bytes: int, name: str) -> None:
    """Refuse contents past the limit."""
    if n_bytes > MOST_BYTES:
        raise InputError(
            f"{name} holds more than the limit of {MOST_BYTES // 2**20} MB. Cut it down to the time and value columns."
        )


def read_bytes(path: Path) -> bytes:
    """The contents of a file, decompressed."""
    if not path.is_file():
        raise InputError(f"There is no file {path}. Check the path.")
    check_size(path.stat().st_size, path.name)
    try:
        return decompressed(path.read_bytes(), path.name)
    except OSError as error:
        raise _unreadable(path.name, error) from None


def decompressed(raw: bytes, name: str) -> bytes:
    """The bytes, less any gzip, bz2 or xz."""
    opener = next((opener for start, opener in _COMPRESSIONS.items() if re.match(start, raw)), None)
    if opener is not None:
        try:
            raw = opener(io.BytesIO(raw)).read(MOST_BYTES + 1)
        except (OSError, EOFError, zlib.error, lzma.LZMAError) as error:
            raise _unreadable(name, error) from None
    check_size(len(raw), name)
    if raw.startswith(_OLD_OFFICE):
        raise InputError(f"{name} is in the old xls format, or has a password. Save it as xlsx or CSV.")
    return raw


def is_zip(raw: bytes) -> bool:
    """Whether these are the bytes of a zip file, which a workbook is too."""
    return raw[:4] in (b"PK\x03\x04", b"PK\x05\x06")


def _unreadable(name: str, error: Exception) -> InputError:
    return InputError(f"Cannot read {name} ({error}). Check that the file is whole and readable.")
