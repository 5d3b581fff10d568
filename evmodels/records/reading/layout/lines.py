"""The first lines of a text, split into cells, with the kind of each cell."""

import csv
import re
from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property, lru_cache

from evmodels.records.cells import DATE, NUMBER, TIME_OF_DAY
from evmodels.records.reading.numbers import is_decorated_number

SEPARATORS = ("\t", ";", ",", "|", " ")
_MOST_LINES = 5000  # in which the table must start
_PROBE = 400  # the lines from which its layout is judged
_PROBE_COMMENTS = 50
_CELL_OF_SEVERAL_LINES = re.compile(r'(?m)(^|[,;\t|])"[^"\n,;\t|][^"\n]*\n[^"]{0,500}"([,;\t|]|$)')


class Kind(IntEnum):
    """What a cell holds. An empty one is text."""

    TEXT = 0
    NUMBER = 1
    TIME = 2


@lru_cache(maxsize=4096)
def kind_of(cell: str) -> Kind:
    """The kind of one stripped cell."""
    if DATE.fullmatch(cell) or TIME_OF_DAY.fullmatch(cell):
        return Kind.TIME
    return Kind.NUMBER if NUMBER.fullmatch(cell) or is_decorated_number(cell) else Kind.TEXT


@dataclass(frozen=True)
class Line:
    """One line under one separator. `number` counts from zero."""

    number: int
    text: str
    cells: list[str]

    @property
    def is_comment(self) -> bool:
        """Whether it starts with a hash. The names of the columns may."""
        return self.text.lstrip().startswith("#")

    @cached_property
    def kinds(self) -> list[Kind]:
        """The kind of each cell."""
        return [kind_of(cell) for cell in self.cells]

    @property
    def n_data(self) -> int:
        """The cells that hold a number or a time."""
        return sum(kind is not Kind.TEXT for kind in self.kinds)

    @property
    def n_used(self) -> int:
        """The cells up to the last that is not empty."""
        return max((place + 1 for place, cell in enumerate(self.cells) if cell), default=0)


def split(text: str, separator: str) -> list[str]:
    """The stripped cells of one line. Any run of white space is one space."""
    text = " ".join(with_whole_clocks(text).split()) if separator == " " else text
    try:
        return [cell.strip() for cell in next(csv.reader([text], delimiter=separator, skipinitialspace=True), [])]
    except csv.Error:
        return [text]


def with_whole_clocks(text: str) -> str:
    """The text with no space in a time such as ``3:00 PM``, for when spaces separate the cells."""
    return re.sub(r"(?<=\d:\d\d) +(?=[AaPp][Mm]\b)", "", text)


def joined_cells(text: str) -> str:
    """The text, with each quoted cell on one line."""
    if '"' not in text or not _CELL_OF_SEVERAL_LINES.search(text):
        return text
    return re.sub(r'"[^"]*"', lambda match: match[0].replace("\n", " "), text)


def first_lines(text: str) -> dict[int, str]:
    """The lines near the top that are not empty, by their number."""
    head = text.split("\n", _MOST_LINES)[:_MOST_LINES]
    return {number: line for number, line in enumerate(head) if line.strip()}


def probe(head: dict[int, str], separator: str) -> list[Line]:
    """The lines to judge a separator by: the first ones, but of a long run of comments only the last."""
    plain = [number for number, text in head.items() if not text.startswith("#")][:_PROBE]
    comments = [number for number, text in head.items() if text.startswith("#")][-_PROBE_COMMENTS:]
    probed = (
        Line(number, head[number], split(head[number].lstrip("# "), separator)) for number in sorted(plain + comments)
    )
    return [line for line in probed if any(line.cells)]
