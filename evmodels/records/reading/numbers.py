"""Numbers as people write them."""

from collections.abc import Collection

import numpy as np
import pandas as pd

from evmodels import arguments
from evmodels.errors import InputError
from evmodels.records.cells import BLANKS, NUMBER, share_matching


def is_numeric(column: pd.Series) -> bool:
    """Whether most of a column's filled cells are numbers."""
    return share_matching(column, NUMBER) > 0.5


def _decimal_mark(text: pd.Series, separator: str) -> str:
    """A mark followed by exactly three digits could group thousands; any other use settles it."""
    marked = {mark: text[text.str.contains(mark, regex=False)] for mark in ",."}
    both = marked[","][marked[","].str.contains(".", regex=False)]
    if len(both):
        return "," if both.iloc[0].rfind(",") > both.iloc[0].rfind(".") else "."
    for mark, other in (",.", ".,"):
        cells = marked[mark]
        if not len(cells):
            continue
        if not cells.str.fullmatch(rf"[+-]?[1-9]\d{{0,2}}(\{mark}\d{{3}})+").all():
            return mark
        if (cells.str.count(rf"\{mark}") > 1).any() or len(marked[other]):
            return other
        # Among values like 1.234, a whole 950 suggests thousands.
        hundreds = (
            text.str.fullmatch(r"[+-]?\d{3}").any() and cells.str.fullmatch(rf"[+-]?\d{{1,2}}\{mark}\d{{3}}").any()
        )
        if (separator != ";" or not hundreds) if mark == "." else (separator == ";" and not hundreds):
            return mark
        raise InputError(
            f"Line {cells.index[0]}: {cells.iloc[0]!r} could have a decimal mark or a thousands separator. "
            "Pass decimal=',' or decimal='.'."
        )
    return "."


def parse_numbers(column: pd.Series, separator: str, decimal: str | None, missing: Collection[str]) -> pd.Series:
    """Floats, with NaN for a blank. Any other text is an error that names its line."""
    blank = column.str.lower().isin(BLANKS) | column.isin(list(missing))
    text = column[~blank].str.replace("−", "-").str.replace("[ '’\u00a0\u202f]", "", regex=True).str.replace("D", "e")
    mark = _decimal_mark(text, separator) if decimal is None else arguments.choice("decimal", decimal, ".,")
    group = "," if mark == "." else "."
    grouped = text[text.str.contains(group, regex=False)]
    misplaced = grouped.index[~grouped.str.fullmatch(rf"[+-]?[1-9]\d{{0,2}}(\{group}\d{{3}})+(\{mark}\d*)?")]
    values = pd.to_numeric(
        text.str.replace(group, "", regex=False).str.replace(mark, ".", regex=False), errors="coerce"
    ).astype(float)
    if len(wrong := values.index[~np.isfinite(values)].union(misplaced)):
        cell = column[wrong[0]]
        raise InputError(
            f"Line {wrong[0]}: {cell!r} in column {column.name!r} is not a number with the decimal mark {mark!r} "
            f"({len(wrong)} such cells). Mend it, or if it marks a missing value, pass missing=[{cell!r}]."
        )
    return values.reindex(column.index)
