"""Prints to a stream that may be closed, or that may lack some characters."""

import errno
import os
import sys
from contextlib import suppress
from typing import TextIO

_CLOSED_PIPE = (errno.EPIPE, errno.EINVAL)  # the second is that of Windows


def show(text: str) -> None:
    """Print a result. A reader that has stopped, as ``head`` does, is no error."""
    try:
        _print(text, sys.stdout)
    except OSError as error:
        if error.errno not in _CLOSED_PIPE:
            raise


def say(message: str) -> None:
    """Print progress, a warning or an error. The work goes on if nobody can be told."""
    with suppress(OSError):
        _print(message, sys.stderr)


def _print(text: str, stream: TextIO | None) -> None:
    if stream is None:
        return
    encoding = stream.encoding or "utf-8"
    try:
        print(text.encode(encoding, "replace").decode(encoding), file=stream, flush=True)
    except OSError:
        # Python flushes the stream at exit, and would report the same error there.
        with suppress(OSError), open(os.devnull, "wb") as nowhere:
            os.dup2(nowhere.fileno(), stream.fileno())
        raise
