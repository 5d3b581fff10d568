"""Finds the table in a text by its content: the separator, the header, and the rows."""

import csv
import io
import re
from collections import Counter
from dataclasses import dataclass

import pandas as pd

from evmodels.errors import InputError
from evmodels.records.cells import BLANKS, DATE, NUMBER, TIME_OF_DAY

SEPARATORS = ("\t", ";", ",", "|", " ")
_PROBE = 400


@dataclass(frozen=True)
class Table:
    """The cells as stripped text, indexed by their line in the file; and the text above the header."""

    cells: pd.DataFrame
    preamble: str
    separator: str
    units: dict[str, str]
    dropped: Counter[str]


def _split(line: str, separator: str) -> list[str]:
    line = " ".join(line.split()) if separator == " " else line
    try:
        return [cell.strip() for cell in next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])]
    except csv.Error:
        return [line]


def _kind(cell: str) -> int:
    """0 for text, 1 for a number, 2 for a time."""
    return 2 if DATE.fullmatch(cell) or TIME_OF_DAY.fullmatch(cell) else int(bool(NUMBER.fullmatch(cell)))


def _used(cells: list[str]) -> int:
    return max((place + 1 for place, cell in enumerate(cells) if cell), default=0)


@dataclass(frozen=True)
class _Layout:
    separator: str
    first: int
    width: int
    header: int | None
    score: tuple[float, ...]


def _layout(lines: list[tuple[int, str]], separator: str) -> _Layout | None:
    """How well a separator explains the first lines, and where the table would start."""
    rows = [(number, line.lstrip().startswith("#"), _split(line.lstrip("# "), separator)) for number, line in lines]
    rows = [row for row in rows if any(row[2])]
    kinds = [tuple(map(_kind, cells)) for _, _, cells in rows]
    data = [i for i, kind in enumerate(kinds) if any(kind) and not rows[i][1]]
    if not data:
        return None
    width = Counter(len(kinds[i]) for i in data).most_common(1)[0][0]
    usual = [
        Counter(kinds[i][j] for i in data if len(kinds[i]) > j and rows[i][2][j]).most_common(1) for j in range(width)
    ]
    filled = {j: found[0][0] for j, found in enumerate(usual) if found and found[0][0] and found[0][1] > len(data) / 2}
    if not filled:
        return None
    lead = min(filled)

    def is_row(i: int) -> bool:
        """A row leads with the usual kind of cell, whatever faults follow, or has nothing but blanks and such cells."""
        if (
            rows[i][1]
            or len(kinds[i]) <= lead
            or (len(kinds[i]) < width and len(filled) > 1 and sum(map(bool, kinds[i])) < 2)
        ):
            return False
        cells, kind = rows[i][2], kinds[i]
        blanks = BLANKS if i and is_named(i) else {""}
        return kind[lead] == filled[lead] or all(
            j >= len(kind) or kind[j] == k or cells[j].lower() in blanks for j, k in filled.items()
        )

    def is_named(i: int) -> bool:
        return not any(kinds[i - 1]) and not {"m", "mm"} & {cell.lower() for cell in rows[i][2]}

    def names(i: int) -> bool:
        cells = rows[i][2]
        wide = _used(cells) > max(filled) - (separator == " ") and _used(cells) <= width + 8 * (
            separator != " " and width > 1
        )
        return wide and not all(re.fullmatch(r"\d+[sdn]|[-=_ ]*", cell) for cell in cells) and not is_row(i)

    # A line of the preamble can look like a row, but then the header follows it.
    starts = (i for i in range(len(rows)) if is_row(i))
    first = next(
        (
            i
            for i in starts
            if width == 1 or i + 1 == len(rows) or any(kinds[i + 1]) or rows[i + 1][1] or not names(i + 1)
        ),
        data[0],
    )
    above = [i for i in range(first - 1, max(first - 4, -1), -1) if names(i)]
    header = above[0] if above else None
    if (
        len(above) > 1
        and above[1] == above[0] - 1
        and _are_units(rows[above[0]][2], rows[above[1]][1] and rows[above[0]][1])
    ):
        header = above[1]
    body = [cells for _, comment, cells in rows[first:] if not comment]
    steady = sum(len(cells) == width for cells in body) / len(body)
    parsed = [bool(_kind(cell)) or cell.lower() in BLANKS for cells in body for cell in cells]
    named = header is not None and _used(rows[header][2]) >= Counter(map(_used, body)).most_common(1)[0][0]
    score = (
        named and width > 1,
        round(steady * sum(parsed) / len(parsed), 1),
        named,
        -SEPARATORS.index(separator) - 9 * (width == 1),
    )
    return _Layout(separator, rows[first][0], width, None if header is None else rows[header][0], score)


def _are_units(cells: list[str], commented: bool) -> bool:
    known = r"[(\[].*[)\]]|-?|[mck]?m|ft|in|kt|%|s|°\w?|deg\w?|.*/.*|hpa|cfs|utc|gmt|(yy|dd|mm|hh)[ymdhs:/. -]*"
    return (commented and cells[0] == "yr") or all(re.fullmatch(known, cell, re.IGNORECASE) for cell in cells)


def find_table(text: str, separator: str | None) -> Table:
    """Split a text into its preamble and its table."""
    if re.search(
        r'(?m)(^|[,;\t|])"[^"\n,;\t|][^"\n]*\n[^"]{0,500}"([,;\t|]|$)', text[:500_000]
    ):  # a cell of several lines
        text = re.sub(r'"[^"]*"', lambda match: match[0].replace("\n", " "), text)
    head = text.split("\n", 5000)[:5000]
    lines = [(number, line) for number, line in enumerate(head) if line.strip()]
    if lines and (hint := re.fullmatch(r'"?sep=(.)"?', lines[0][1].strip("\n "))):
        separator, lines = separator or hint[1], lines[1:]
    if (
        separator is not None
        and (separator := {"tab": "\t", "\\t": "\t", "space": " "}.get(separator, separator)) not in SEPARATORS
    ):
        raise InputError(f"sep must be one of {SEPARATORS}, not {separator!r}.")
    comments = [line for line in lines if line[1].startswith("#")][-50:]
    probe = sorted(comments + [line for line in lines if not line[1].startswith("#")][:_PROBE])
    layouts = [layout for each in ([separator] if separator else SEPARATORS) if (layout := _layout(probe, each))]
    if not layouts:
        raise InputError("The file holds no table of numbers. Check that it is the right file, or pass sep=.")
    layout = max(layouts, key=lambda layout: layout.score)
    names = [] if layout.header is None else _split(head[layout.header].lstrip("# "), layout.separator)
    names = [" ".join(name.split()) for name in names[: _used(names)]]
    if layout.separator == " " and len(names) == layout.width - 1:
        clock = [j for j, cell in enumerate(_split(head[layout.first], " ")) if TIME_OF_DAY.fullmatch(cell)]
        names = names[: clock[0]] + ["time of day"] + names[clock[0] :] if clock else ["", *names]
    cells, dropped = _body(text.split("\n", layout.first)[-1], layout, names)
    between = [] if layout.header is None else [line for line in head[layout.header + 1 : layout.first] if line.strip()]
    dropped["lines between the header and the table"] += len(between)
    second = _split(between[0].lstrip("# "), layout.separator) if between else []
    units = (
        dict(zip(names, (cell.strip("()[]") for cell in second), strict=False))
        if second and _are_units(second, True)
        else {}
    )
    return Table(cells, "\n".join(head[: layout.header or layout.first]), layout.separator, units, dropped)


def _body(text: str, layout: _Layout, names: list[str]) -> tuple[pd.DataFrame, Counter[str]]:
    width, spaced = max(layout.width, len(names)), layout.separator == " "
    text, comments = re.subn(r"(?m)^[ \t]*#(?!N/A).*", "", text) if "#" in text else (text, 0)
    ruler = layout.separator.join(["x"] * (width + 1)) + "\n"  # sets the width, with one column to catch overflow
    try:
        cells = pd.read_csv(
            io.StringIO(ruler + text),
            sep=r"\s+" if spaced else layout.separator,
            header=None,
            dtype=str,
            na_filter=False,
            skip_blank_lines=False,
            skipinitialspace=True,
        ).iloc[1:]
    except pd.errors.ParserError as error:
        where = re.search(r"line (\d+)", str(error))
        problem = (
            f"Line {int(where[1]) + layout.first - 1} has more than the table's {width} fields"
            if where
            else "A quotation mark is never closed"
        )
        raise InputError(f"{problem}. Mend that line, or pass sep=.") from None
    cells = (
        cells.fillna("").apply(lambda column: column.str.strip()).set_axis((cells.index + layout.first).rename("line"))
    )
    present = (cells != "").to_numpy()
    drop = {"empty rows": ~present.any(axis=1)}
    if names:
        drop["repeated headers"] = (cells.iloc[:, : len(names)] == names).all(axis=1).to_numpy()
    last = text.rsplit("\n", 1)[-1]
    if last.strip() and 1 < len(_split(last, layout.separator)) < layout.width and layout.width > 2:
        drop["cut-off last rows"] = cells.index == cells.index[-1]
    keep = ~pd.DataFrame(drop).any(axis=1).to_numpy()
    limit = len(names) if names and not spaced and len(names) >= layout.width else width
    uneven = keep & (
        present[:, limit:].any(axis=1)
        | (spaced & ~present[:, layout.width - 1] & cells[0].str.match(r"[-+\d]").to_numpy())
    )
    if uneven.any():
        raise InputError(
            f"Line {cells.index[uneven][0]} does not have the table's {limit} fields, so its values cannot be placed. "
            "Mend that line, or pass sep=."
        )
    labels = [name or f"column {place + 1}" for place, name in enumerate(names + [""] * (width - len(names)))]
    labels = [f"{name} ({place + 1})" if labels.count(name) > 1 else name for place, name in enumerate(labels)]
    dropped = Counter({reason: int(rows.sum()) for reason, rows in drop.items()}) + Counter({"comment lines": comments})
    return cells.iloc[keep, :width].set_axis(labels, axis=1), dropped - Counter({"empty rows": comments})
