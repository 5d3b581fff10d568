"""What an analysis was given, and what it decided. These are known before PyMC and ArviZ are imported."""

from dataclasses import dataclass
from typing import Any, NamedTuple


class Choice(NamedTuple):
    """One decision, and the option of `analyze` that changes it."""

    option: str
    text: str


@dataclass(frozen=True)
class Source:
    """The file's name, the reader's account of it, and the options that repeat the analysis."""

    file: str | None
    lines: list[str]
    options: dict[str, Any]
