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
    """The data or an argument cannot give a sound answer. The message names the remedy."""


class TooFewValuesError(InputError):
    """The data hold too few values, or too few distinct ones, for what was asked."""


class SeveralColumnsError(InputError):
    """A file has several columns that could hold the values. `names` lists them."""

    def __init__(self, message: str, names: Sequence[str] = ()) -> None:
        super().__init__(message)
        self.names = list(names)


class FitError(RuntimeError):
    """A sampler or an optimiser failed. The message says what to try next."""


class FitWarning(UserWarning):
    """A result exists but is doubtful. The message says what to do."""


class AssumptionWarning(FitWarning):
    """The data break an assumption of the model. `check_assumptions` gives the details."""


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
