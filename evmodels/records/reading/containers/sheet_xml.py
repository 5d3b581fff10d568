"""A workbook's XML, pruned before it is parsed: a sheet that is formatted to its far corner has millions of cells."""

import io
import re
import zipfile
from collections.abc import Iterator
from typing import IO

from evmodels.records.reading import sources

UNCALCULATED = "=formula"
"""The text of a cell whose formula has no stored result."""
_CHUNK = 2**22
_MOST_EXPANSION = 8  # times the limit on size, for the XML with its empty cells
_EMPTY_CELL = re.compile(rb'<c\sr="[^>]*(?:/>|(?<!/)></c>)')
_EMPTY_ROW = re.compile(rb'<row\sr="[^>]*(?:/>|(?<!/)></row>)')
_UNNUMBERED = re.compile(rb'<(?:c|row)(?:/?>|\s(?!r="))')
_TEXT_TYPE = b't="str"'
_FORMULA = rb"<c\b([^>]*)><f\b[^>]*(?:/>|(?<!/)>[^<]*</f>)(<v ?/>|<v>%b</v>)?</c>"


def pruned(raw: bytes, name: str) -> io.BytesIO:
    """The workbook without its empty cells and rows, and with `UNCALCULATED` for each formula without a result."""
    book, out, size = zipfile.ZipFile(io.BytesIO(raw)), io.BytesIO(), 0
    sources.check_size(sum(item.file_size for item in book.infolist()) // _MOST_EXPANSION, name)
    formula = re.compile(_FORMULA % (b"0?" if _has_placeholders(book) else b""))
    with zipfile.ZipFile(out, "w") as copy:
        for member in book.namelist():
            is_sheet = re.search(r"worksheets/[^/]+\.xml$", member)
            with book.open(member) as source, copy.open(member, "w") as target:
                for piece in _pieces(source):
                    kept = formula.sub(_marked, _without_empty(piece)) if is_sheet else piece
                    size += target.write(kept)
                    sources.check_size(size, name)
    return out


def _has_placeholders(book: zipfile.ZipFile) -> bool:
    """Some programs store 0 for every formula, and ask the spreadsheet to calculate them when it opens the file."""
    if "xl/workbook.xml" not in book.namelist():
        return False
    with book.open("xl/workbook.xml") as source:
        return b'fullCalcOnLoad="1"' in source.read(_CHUNK)


def _pieces(source: IO[bytes]) -> Iterator[bytes]:
    """The XML in pieces that end before a row, where there is one."""
    rest = b""
    while chunk := source.read(_CHUNK):
        chunk = rest + chunk
        end = chunk.rfind(b"<row ")
        end = end if end > 0 else len(chunk)
        yield chunk[:end]
        rest = chunk[end:]
    yield rest


def _without_empty(xml: bytes) -> bytes:
    if _UNNUMBERED.search(xml):  # such a cell or row has its place from the one before
        return xml
    return _EMPTY_ROW.sub(b"", _EMPTY_CELL.sub(b"", xml))


def _marked(cell: re.Match[bytes]) -> bytes:
    if _TEXT_TYPE in cell[1] and cell[2]:  # the result is stored, and is an empty text
        return cell[0]
    attributes = re.sub(rb'\st="\w*"', b"", cell[1])
    return b"<c%b %b><v>%b</v></c>" % (attributes, _TEXT_TYPE, UNCALCULATED.encode())
