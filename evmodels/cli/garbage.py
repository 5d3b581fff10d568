"""Spares a short command the garbage collector's walks through the many objects that its imports make."""

import atexit
import gc
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def no_collections() -> Iterator[None]:
    """Look for no cycles within the block, nor when the interpreter exits, which frees everything anyway.

    Arrays are still freed as soon as nothing refers to them. The cycles of one analysis take some tens of megabytes.
    """
    was_enabled = gc.isenabled()
    gc.disable()
    atexit.register(gc.freeze)
    try:
        yield
    finally:
        # This pair moves all objects to the oldest generation. Otherwise a collection of them would start at once.
        gc.freeze()
        gc.unfreeze()
        if was_enabled:
            gc.enable()
