"""Steps that the layouts of several agencies share."""

import io

import pandas as pd

from evmodels.errors import InputError
from evmodels.records.reading.layout import find_table
from evmodels.records.reading.table import Account, Table

HEAD = 20_000  # characters, within which a file shows whose it is


def numbered_lines(text: str) -> pd.Series:
    """The lines that are not blank, by their number."""
    lines = pd.Series(text.split("\n"), dtype=object).rename_axis("line")
    lines.index += 1
    return lines[lines.str.strip() != ""]


def split_lines(lines: pd.Series, names: list[str], separator: str = r"\s+") -> pd.DataFrame:
    """The fields of each line, as text. Where spaces separate them, none may be absent."""
    if lines.empty:
        raise InputError("The file has a header and no rows of data. Check the period that was downloaded.")
    ruler = ("\t" if separator == "\t" else " ").join(["x"] * (len(names) + 1))
    source = io.StringIO("\n".join([ruler, *lines]))
    try:
        cells = pd.read_csv(source, sep=separator, dtype=str, na_filter=False, header=None, quoting=3)
    except pd.errors.ParserError:
        check_lines(lines, lines.str.split(separator, regex=True).str.len() > len(names) + 1, "has too many fields")
        raise
    cells = cells.iloc[1:].fillna("").set_axis(lines.index)
    uneven = cells.pop(len(names)) != ""
    if separator != "\t":
        uneven |= cells[len(names) - 1] == ""
    check_lines(lines, uneven, f"does not have the fields {names}")
    return cells.set_axis(names, axis=1)


def table_under(names: list[str], text: str, start: int, separator: str, account: Account) -> Table:
    """The ordinary table that begins at `start`, with `names` in the place of its header. Lines keep their numbers."""
    header = separator.join(f'"{name}"' for name in names)
    blank_lines = "\n" * (text.count("\n", 0, start) - 1)
    return find_table(f"{blank_lines}{header}\n{text[start:]}", separator, account)


def check_lines(lines: pd.Series, wrong: pd.Series, fault: str) -> None:
    """Refuse the first line that is `wrong`."""
    if wrong.any():
        number = wrong.idxmax()
        raise InputError(f"Line {number}, {lines[number][:60]!r}, {fault} ({wrong.sum()} such lines). Mend it.")


def clock_times(cells: pd.DataFrame) -> pd.Series:
    """The times in the columns ``date`` and ``time``, which leave the table. The year comes first."""
    text = cells.pop("date") + " " + cells.pop("time").str.replace(".", ":", n=2, regex=False)
    times = pd.to_datetime(text.str.replace("/", "-", regex=False), format="ISO8601", errors="coerce")
    check_lines(text, times.isna(), "is not a time")
    return times
