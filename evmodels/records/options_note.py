"""A note of the options by which extremes were drawn. A result keeps its notes, so advice can repeat the options."""

import ast
from collections.abc import Iterable
from typing import Any

import numpy as np

_START = "The options of {function} were "


def options_note(function: str, **options: Any) -> tuple[str, ...]:
    """No note if every option is None. Values are numbers, text or lists of numbers."""
    given = [f"{name}={np.asarray(value).tolist()!r}" for name, value in options.items() if value is not None]
    return (f"{_START.format(function=function)}{', '.join(given)}.",) if given else ()


def noted_options(function: str, notes: Iterable[str]) -> dict[str, str]:
    """The code of each value in the last such note."""
    start, options = _START.format(function=function), {}
    for note in notes:
        if note.startswith(start):
            call = ast.parse(f"call({note.removeprefix(start).removesuffix('.')})", mode="eval").body
            options = {str(word.arg): ast.unparse(word.value) for word in getattr(call, "keywords", ())}
    return options
