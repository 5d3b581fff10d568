"""The errors and the warnings that the library raises on purpose."""

import os
import sys
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar

_PACKAGE = os.path.dirname(__file__) + os.sep
_collector: ContextVar[list[str] | None] = ContextVar("collector", default=None)


class InputError(ValueError):
    """The data or an argument cannot give a sound answer. The message names the remedy.

    It is a ``ValueError``.

    Examples
    --------
    >>> try:
    ...     ev.cluster_peaks([1, 2, 3], 10, run=1)
    ... except ev.InputError as error:
    ...     print(str(error).split(":")[0])
    0 values lie beyond the threshold
    """


class TooFewValuesError(InputError):
    """The data hold too few values, or too few distinct ones, for what was asked."""


class SeveralColumnsError(InputError):
    """A file has several columns that could hold the values. `names` lists them."""

    def __init__(self, message: str, names: Sequence[str] = ()) -> None:
        super().__init__(message)
        self.names = list(names)


class FitError(RuntimeError):
    """A sampler or an optimiser failed. The message says what to try next.

    It is a ``RuntimeError``.

    See Also
    --------
    FitWarning : For a fit that finished, but is doubtful.
    """


class FitWarning(UserWarning):
    """A result exists but is doubtful. The message says what to do.

    In a script that nobody watches, ``warnings.simplefilter("error", ev.FitWarning)`` turns each doubt into an error.

    See Also
    --------
    diagnose : The sampler's checks, as a table.
    """


class AssumptionWarning(FitWarning):
    """The data break an assumption of the model. `check_assumptions` gives the details.

    It is a `FitWarning`. Pass ``checks=False`` to skip the checks that raise it.
    """


def warn(message: str, category: type[FitWarning] = FitWarning) -> None:
    """Raise a `FitWarning` that points at the caller's own line."""
    if (messages := _collector.get()) is not None:
        if message not in messages:
            messages.append(message)
        return
    level, frame = 1, sys._getframe()
    while frame.f_back is not None and frame.f_code.co_filename.startswith(_PACKAGE):
        level, frame = level + 1, frame.f_back
    warnings.warn(message, category, stacklevel=level)


@contextmanager
def collected() -> Iterator[list[str]]:
    """Gather this thread's warnings in a list, without raising them."""
    messages: list[str] = []
    token = _collector.set(messages)
    try:
        yield messages
    finally:
        _collector.reset(token)
