"""A sheet of an xlsx workbook, as tab-separated text, so that one reader finds the table in both."""

import csv
import datetime
import io
import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice
from typing import Any

import pandas as pd

from evmodels.errors import InputError
from evmodels.records.cells import NUMBER
from evmodels.records.reading.agencies.agency import Agency
from evmodels.records.reading.choosing import listed
from evmodels.records.reading.containers import text
from evmodels.records.reading.containers.sheet_xml import UNCALCULATED, pruned
from evmodels.records.reading.layout import find_table
from evmodels.records.reading.table import Account, Request, Table, check_width

_NEAR_COLUMNS = 26  # up to Z an empty column keeps its place, so that "column 3" is C
_USUAL_EPOCH = datetime.datetime(1899, 12, 30)
_DAY_ONE = (datetime.datetime(1900, 1, 1), datetime.datetime(1904, 1, 2))  # which is also how 24:00 is stored
_TIME_NAME = re.compile(r"(?i)date|day|time|date[ _]?time|year|month")
_HALF_SECOND = datetime.timedelta(milliseconds=500)


def read(raw: bytes, name: str, request: Request, account: Account, *, in_archive: bool) -> tuple[pd.Series, Agency]:
    """The series on the sheet that is wanted, or on the only one with numbers."""
    import openpyxl

    try:
        book = openpyxl.load_workbook(pruned(raw, name), read_only=True, data_only=True)
        content = _sheet_text(_chosen(book, request.sheet, f"{name}/" if in_archive else ""))
    except InputError:
        raise
    except Exception as error:  # openpyxl lets through whatever its zip and XML parsers raise
        raise InputError(f"{name} is not a readable xlsx workbook ({error}). Save it again as xlsx or CSV.") from None
    try:
        table = _with_header(find_table(content, "\t", account))
        _check_formulas(table, request)
        series, agency = text.read_table(table, request, account)
    except InputError as error:
        if UNCALCULATED not in content:
            raise
        raise InputError(
            f"The sheet has {content.count(UNCALCULATED)} formulas whose results were never stored. Open it in a "
            f"spreadsheet program and save it, which stores them. As it stands: {error}"
        ) from None
    return _from_epoch(series, book.epoch, account), agency


def _chosen(book: Any, sheet: str | None, prefix: str) -> Any:
    pages = {page.title: page for page in book.worksheets}
    if sheet in pages:
        return pages[sheet]
    filled = [title for title, page in pages.items() if _holds_numbers(page)]
    if not filled:
        raise InputError(f"The workbook has no table of numbers on its sheets {listed(pages)}. Check the file.")
    if sheet is not None or len(filled) > 1:
        raise InputError(
            f"The workbook has data on the sheets {listed(filled)}. Choose one, as in sheet={prefix + filled[0]!r}."
        )
    return pages[filled[0]]


def _holds_numbers(page: Any) -> bool:
    """Whether a sheet could be a table, and is not just notes."""
    rows = (row for row in _rows(page) if any(NUMBER.fullmatch(cell) or cell == UNCALCULATED for cell in row.values()))
    return len(list(islice(rows, 2))) == 2


def _rows(page: Any) -> Iterator[dict[int, str]]:
    """The filled cells of each row, by their place."""
    page.reset_dimensions()  # some writers record a wrong size, which would cut the table short
    for row in page.iter_rows(values_only=True):
        cells = {place: _cell_text(value) for place, value in enumerate(row) if value is not None}
        for place in cells:
            if place and isinstance(row[place - 1], datetime.time) and row[place] in _DAY_ONE:
                cells[place] = "24:00"
        yield {place: cell for place, cell in cells.items() if cell}


def _sheet_text(page: Any) -> str:
    rows: list[dict[int, str]] = []
    used: set[int] = set()
    for row in _rows(page):
        used.update(row)
        check_width(len(used))
        rows.append(row)
    last_near = max((place for place in used if place < _NEAR_COLUMNS), default=0)
    places = sorted(used.union(range(last_near)))
    out = io.StringIO()
    writer = csv.writer(out, delimiter="\t", lineterminator="\n")
    writer.writerows([row.get(place, "") for place in places] if row else [] for row in rows)
    return out.getvalue()


def _cell_text(value: Any) -> str:
    if isinstance(value, datetime.datetime):
        return (value + _HALF_SECOND).isoformat(" ", "seconds")
    if isinstance(value, datetime.time):
        value = datetime.datetime.combine(_USUAL_EPOCH, value) - _USUAL_EPOCH
    if isinstance(value, datetime.timedelta):
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        clock = f"{minutes // 60:02}:{minutes % 60:02}"
        return f"{clock}:{seconds:02}" if seconds else clock
    return " ".join(str(value).split())


def _with_header(table: Table) -> Table:
    """A spreadsheet turns a name such as 09:00 into a time, after which its row looks like one of the preamble."""
    preamble, _, last = table.preamble.rpartition("\n")
    names = [name.removesuffix(" 00:00:00") for name in last.strip("\t").split("\t")]
    fits = len(set(names)) == len(names) == table.cells.shape[1]
    if table.named or not fits or not _TIME_NAME.fullmatch(names[0]):
        return table
    return replace(table, cells=table.cells.set_axis(names, axis=1), preamble=preamble, named=True)


def _check_formulas(table: Table, request: Request) -> None:
    """A column of formulas must not be passed over for another, unless the user names that one."""
    names = [name for name, column in table.cells.items() if (column == UNCALCULATED).mean() > 0.5]
    if names and request.column is None:
        raise InputError(f"The columns {listed(names)} hold no values. To read another, name it with column=.")


def _from_epoch(series: pd.Series, epoch: datetime.datetime, account: Account) -> pd.Series:
    """Cells that are formatted as dates follow the workbook's epoch. Bare numbers of days must be moved to it."""
    serial = [place for place, note in enumerate(account.notes) if "30 December 1899" in note]
    if serial and epoch != _USUAL_EPOCH:
        account.notes[serial[0]] = account.notes[serial[0]].replace("30 December 1899", "1 January 1904")
        series.index = series.index + (epoch - _USUAL_EPOCH)
    return series
