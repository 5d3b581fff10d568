"""Reads the rows of a table whose layout is known."""

import io
import re

import numpy as np
import pandas as pd

from evmodels.errors import InputError
from evmodels.records.cells import NUMBER
from evmodels.records.reading.layout.lines import split, with_whole_clocks
from evmodels.records.reading.layout.shape import Shape
from evmodels.records.reading.table import OTHER_LAYOUT, Account

_SPARE_COLUMNS = 3  # to catch a row with too many fields, or a remark after its values


def read_body(text: str, separator: str, shape: Shape, names: list[str], account: Account) -> pd.DataFrame:
    """The rows of `text`, which starts at the first of them, as stripped cells by line number."""
    width, n_comments = max(shape.width, len(names)), 0
    if "#" in text:
        text, n_comments = re.subn(r"(?m)^[ \t]*#(?!N/A|VALUE|DIV|REF|NUM).*", "", text)
    if separator == " " and re.search(r"(?i)\d[ap]m\b", " ".join(shape.first.cells)):
        text = with_whole_clocks(text)
    cells = _cells(text, separator, width, shape.first.number)
    present = (cells != "").to_numpy()

    empty = ~present.any(axis=1)
    account.drop(n_comments, "comment lines")
    account.drop(max(empty.sum() - n_comments, 0), "empty rows")
    repeated = (cells.iloc[:, : len(names)] == names).all(axis=1).to_numpy() if names else np.zeros(len(cells), bool)
    account.drop(repeated.sum(), "repeated headers")
    keep = ~empty & ~repeated
    last = text.rsplit("\n", 1)[-1]
    if last.strip() and shape.width > 2 and 1 < len(split(last, separator)) <= max(shape.data):
        account.drop(keep[-1], "cut-off last rows")
        keep[-1] = False

    if separator == " ":
        uneven, limit = _shifted(cells, present, shape), width
    else:
        limit = len(names) if len(names) >= shape.width else width
        uneven = present[:, limit:].any(axis=1)
    if (uneven & keep).any():
        raise _uneven(cells.index[uneven & keep][0], limit, separator)
    return cells.iloc[keep, :width].set_axis(_labels(names, width), axis=1)


def _cells(text: str, separator: str, width: int, first: int) -> pd.DataFrame:
    ruler = separator.join(["x"] * (width + _SPARE_COLUMNS)) + "\n"  # its length sets the number of columns
    try:
        cells = pd.read_csv(
            io.StringIO(ruler + text),
            sep=r"\s+" if separator == " " else separator,
            header=None,
            dtype=str,
            na_filter=False,
            skip_blank_lines=False,
            skipinitialspace=True,
        ).iloc[1:]
    except pd.errors.ParserError as error:
        if line := re.search(r"line (\d+)", str(error)):
            raise _uneven(int(line[1]) + first - 1, width, separator) from None
        raise InputError("A quotation mark is never closed. Mend that line, or pass sep=.") from None
    cells = cells.fillna("").apply(lambda column: column.str.strip())
    return cells.set_axis((cells.index + first).rename("line"))


def _shifted(cells: pd.DataFrame, present: np.ndarray, shape: Shape) -> np.ndarray:
    """Where spaces separate, an absent or an extra value moves the others. A word after the values moves none."""
    last = max(shape.data)
    starts_as_data = cells[0].str.match(r"[-+\d]").to_numpy(dtype=bool)
    shifted = starts_as_data & ~present[:, last]
    for column in range(last + 1, cells.shape[1]):
        filled = cells[column][present[:, column]]
        if column >= shape.width and len(filled):
            shifted[present[:, column]] |= filled.str.fullmatch(NUMBER.pattern, case=False).to_numpy(dtype=bool)
    if last + 1 < shape.width:  # a short row that ends in a word has its flag in the place of a value
        ends_early = starts_as_data & present[:, last] & ~present[:, last + 1]
        shifted[ends_early] |= cells[last][ends_early].isin(cells[last + 1].unique()).to_numpy()
    return shifted


def _uneven(line: int, width: int, separator: str) -> InputError:
    remedy = "Mend that line, or pass sep= if another character separates them."
    if separator == " ":
        remedy = "Write NA in any empty cell, and start a line that is no row of the table with #."
    return InputError(
        f"Line {line} does not have the table's {width} fields, so its values cannot be placed. {remedy} {OTHER_LAYOUT}"
    )


def _labels(names: list[str], width: int) -> list[str]:
    """A distinct name for each column."""
    labels = [name or f"column {place + 1}" for place, name in enumerate(names + [""] * (width - len(names)))]
    return [f"{name} ({place + 1})" if labels.count(name) > 1 else name for place, name in enumerate(labels)]
