"""What the cells of a column look like: blanks, numbers, dates or times of day."""

import re
from typing import Any

import numpy as np
import pandas as pd

BLANKS = frozenset(
    {"", "na", "n/a", "n.a.", "nan", "null", "none", "mm", "m", "-", "--", "---", "#n/a", "missing", ".", "?", "–", "—"}
)
MONTH_NAMES = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_MONTH = rf"({'|'.join(MONTH_NAMES)})[a-z]*\.?"
_CLOCK = r"(([ T_,]+\d{1,2}[:.]?\d{2}[\d:.]*\s*([ap]m)?|T\d\d| \d{1,2} ?[ap]m)\s*(z|utc|gmt|[+-][\d:]+)?)?"
NUMBER = re.compile(r"[+\-−]?(\d[\d.,'’\u00a0\u202f]*( \d{3}[\d.,]*)*|[.,]\d+)([ed][+-]?\d+)?", re.IGNORECASE)
DATE = re.compile(
    rf"([a-z]+day,? )?(\d{{1,4}}[-/.]\d{{1,2}}[-/.]\d{{1,4}}|\d{{4}}[-/]\d{{2}}|\d{{8}}(?=[T ])"
    rf"|(\d{{1,2}}(st|nd|rd|th)?[-/ .]*)?{_MONTH}[-/ .]*(\d{{1,2}}(st|nd|rd|th)?,?[-/ ]+)?\d{{2,4}}){_CLOCK}",
    re.IGNORECASE,
)
TIME_OF_DAY = re.compile(r"\d{1,2}:\d{2}(:\d{2}(\.\d+)?)?\s*([ap]m)?", re.IGNORECASE)
_SAMPLE_SIZE = 300


def as_text(column: pd.Series) -> pd.Series:
    """A column of any type as stripped text, in which a missing value is empty and 1950.0 is ``1950``."""
    present = column.notna()
    text = column.astype(object).where(present, "").astype(str).str.strip()
    return text.str.removesuffix(".0") if column.dtype.kind == "f" else text


def filled(column: pd.Series, most: int = 2000) -> pd.Series:
    """Some of a column's cells that are not blank, as text, from along its whole length."""
    cells = column.dropna()
    if cells.dtype.kind == "O":
        cells = cells[cells != ""]
    cells = as_text(cells.iloc[:: max(len(cells) // most, 1)])
    return cells[~cells.str.lower().isin(BLANKS)]


def share_matching(column: pd.Series, pattern: re.Pattern[str]) -> float:
    """The share of the filled cells that match a compiled pattern."""
    cells = filled(column, _SAMPLE_SIZE)
    return float(np.mean([bool(pattern.fullmatch(cell)) for cell in cells])) if len(cells) else 0.0


def as_numbers(column: pd.Series) -> pd.Series:
    """Plain numbers, with either decimal mark, as floats; NaN for any other cell."""
    if column.dtype.kind not in "iuf":
        column = pd.to_numeric(as_text(column).str.replace(",", "."), errors="coerce")
    return pd.Series(column.to_numpy(dtype=float, na_value=np.nan), column.index, name=column.name)


def place_of(column: pd.Series, label: Any) -> str:
    """Where a cell is, for a message: its line in a file, or its row in a table."""
    return f"{'Line' if column.index.name == 'line' else 'Row'} {label}"
