"""A progress bar for loops of fits."""

from collections.abc import Iterable
from importlib.util import find_spec
from typing import TypeVar

from rich.console import Console
from rich.progress import track

Item = TypeVar("Item")


def tracked(items: Iterable[Item], description: str, total: int, show: bool) -> Iterable[Item]:
    """The items, with a bar on a terminal or in a notebook that has widgets."""
    console = Console(stderr=True)
    visible = find_spec("ipywidgets") is not None if console.is_jupyter else console.is_terminal
    return track(items, description, total, console=console, transient=True) if show and visible else items
