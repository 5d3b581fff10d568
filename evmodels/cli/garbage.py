"""Spares a short command the garbage collector's walks through the millions of objects that its imports make."""

import atexit
import gc
from collections.abc import Iterator
from contextlib import contextmanager

_NEW_OBJECTS_PER_COLLECTION = 200_000  # Python's own few hundreds bring many full collections during the imports


@contextmanager
def rare_collections() -> Iterator[None]:
    """Collect seldom within the block, and not at all when the interpreter exits, which frees everything anyway."""
    usual = gc.get_threshold()
    gc.set_threshold(_NEW_OBJECTS_PER_COLLECTION)
    atexit.register(gc.freeze)
    try:
        yield
    finally:
        gc.set_threshold(*usual)
