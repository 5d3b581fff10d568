"""How a result shows itself, at a prompt and in a notebook."""

import html
from collections.abc import Sequence
from typing import NamedTuple

import pandas as pd

_MOST_ROWS = 20
_ROWS_OF_A_LONGER_TABLE = 6


class Summary(NamedTuple):
    """A heading, a table, and the remarks under it."""

    heading: str
    table: pd.DataFrame
    remarks: Sequence[str] = ()

    def as_text(self) -> str:
        """For ``__repr__``."""
        return "\n".join([self.heading, self.table.to_string(), *self.remarks])

    def as_html(self, *, abridged: bool = False) -> str:
        """For ``_repr_html_``. If `abridged`, a long table shows only its first and last rows."""
        rows = _ROWS_OF_A_LONGER_TABLE if abridged and len(self.table) > _MOST_ROWS else None
        table = self.table.to_html(max_rows=rows, border=0)
        return notebook_html([html_heading(self.heading), table, html_list(self.remarks)])


def html_heading(text: str) -> str:
    """A line in bold."""
    return f"<p><strong>{html.escape(text)}</strong></p>"


def html_list(lines: Sequence[str]) -> str:
    """A bullet for each line."""
    items = "".join(f"<li>{html.escape(line)}</li>" for line in lines)
    return f"<ul>{items}</ul>" if items else ""


def notebook_html(parts: Sequence[str]) -> str:
    """The parts as one block, in which a notebook does not take dollar signs for a formula."""
    return f"<div class='tex2jax_ignore mathjax_ignore'>{''.join(parts)}</div>"
