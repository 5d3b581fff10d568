"""Finds the table in a text by its content.

For each separator, `lines` splits the top of the text, `shape` finds the usual row and the first of them,
and `names` finds the header. Under the separator that explains most, `body` reads all the rows.
"""

import re

import pandas as pd

from evmodels.errors import InputError
from evmodels.records.cells import NUMBER
from evmodels.records.reading.layout import lines
from evmodels.records.reading.layout.body import read_body
from evmodels.records.reading.layout.lines import SEPARATORS
from evmodels.records.reading.layout.names import Heading, heading_of
from evmodels.records.reading.layout.shape import Shape, shape_of
from evmodels.records.reading.table import OTHER_LAYOUT, Account, Table, check_width

_SEPARATOR_NAMES = {"tab": "\t", "\\t": "\t", "space": " "}
_FEWEST_IN_A_LINE = 10  # a lone line of fewer numbers is more likely one row of a table


def find_table(text: str, separator: str | None, account: Account) -> Table:
    """Split a text into its preamble and its table."""
    text = lines.joined_cells(text)
    head = lines.first_lines(text)
    separators = _separators(head, separator)
    if (table := _single_line(head, separators, account)) is not None:
        return table
    _check_width(head, separators)
    readings = []
    for each in separators:
        probe = lines.probe(head, each)
        if (shape := shape_of(probe)) is not None:
            readings.append((each, shape, heading_of(probe, shape, each)))
    if not readings:
        raise InputError(
            f"The file holds no table of numbers. Check that it is the right file, or pass sep=. {OTHER_LAYOUT}"
        )
    separator, shape, heading = max(readings, key=lambda reading: _merit(*reading))
    first = shape.first.number
    cells = read_body(text.split("\n", first)[-1], separator, shape, heading.names, account)
    start = first if heading.line is None else heading.line.number
    between = sum(start < number < first for number in head)
    account.drop(between, "lines between the header and the table")
    preamble = "\n".join(line for number, line in head.items() if number < start)
    units = {str(cells.columns[place]): unit for place, unit in heading.units.items() if place < cells.shape[1]}
    return Table(cells, preamble, separator, units, named=heading.line is not None)


def _separators(head: dict[int, str], separator: str | None) -> list[str]:
    """The separators to try. A spreadsheet's own first line, ``sep=;``, names one and leaves `head`."""
    first = next(iter(head), None)
    if first is not None and (hint := re.fullmatch(r'"?sep=(.)"?', head[first].strip("\n "))):
        separator = separator or hint[1]
        del head[first]
    if separator is None:
        return list(SEPARATORS)
    separator = _SEPARATOR_NAMES.get(separator, separator)
    if separator not in SEPARATORS:
        raise InputError(f"sep must be one of {SEPARATORS}, not {separator!r}.")
    return [separator]


def _single_line(head: dict[int, str], separators: list[str], account: Account) -> Table | None:
    """A file of one long line of numbers, as a column."""
    if len(head) != 1:
        return None
    ((number, text),) = head.items()
    for separator in separators:
        cells = lines.split(text.strip().rstrip(separator), separator)
        if len(cells) >= _FEWEST_IN_A_LINE and sum(map(bool, map(NUMBER.fullmatch, cells))) > 0.9 * len(cells):
            account.notes.append("The file is one line of values, which was read as one undated series.")
            column = pd.DataFrame({"column 1": cells}, pd.Index([number + 1] * len(cells), name="line"))
            return Table(column, separator=separator, named=False)
    return None


def _check_width(head: dict[int, str], separators: list[str]) -> None:
    """Before any line is parsed, so that the refusal is quick. One long line above a table is only a remark."""
    last = list(head.values())[-2:]
    for separator in separators:
        counts = [
            len(line.split()) if separator == " " else line.rstrip(separator).count(separator) + 1 for line in last
        ]
        check_width(min(counts, default=0))


def _merit(separator: str, shape: Shape, heading: Heading) -> tuple[float, ...]:
    """A separator is best if it gives names to several columns, and then if it gives even rows of numbers."""
    names_all = heading.line is not None and heading.line.n_used >= shape.n_used
    is_split = shape.width > 1
    return names_all and is_split, round(shape.regularity, 1), names_all, is_split, -SEPARATORS.index(separator)
