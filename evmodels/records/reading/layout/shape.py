"""Where the rows of a table start, and what they look like."""

from collections import Counter
from dataclasses import dataclass
from functools import cached_property

from evmodels.records.cells import BLANKS
from evmodels.records.reading.layout.lines import Kind, Line

_FEWEST_NUMBERED_COLUMNS = 10
_FEW_ROWS = 20


@dataclass(frozen=True)
class Shape:
    """The usual row among some lines.

    Attributes
    ----------
    width : int
        Its number of cells.
    data : dict
        The kind of each column, by its place, that mostly holds numbers or times.
    """

    lines: list[Line]
    width: int
    data: dict[int, Kind]

    @cached_property
    def start(self) -> int:
        """The place of the first row. A line of the preamble can look like a row, but then names follow it."""
        rows = (place for place in range(len(self.lines)) if self.is_row(place))
        with_data = next(place for place, line in enumerate(self.lines) if line.n_data and not line.is_comment)
        return next((place for place in rows if not self._precedes_names(place)), with_data)

    @property
    def first(self) -> Line:
        """The first row."""
        return self.lines[self.start]

    @property
    def body(self) -> list[Line]:
        """The rows."""
        return [line for line in self.lines[self.start :] if not line.is_comment]

    @property
    def n_used(self) -> int:
        """The cells that a row usually fills."""
        return Counter(line.n_used for line in self.body).most_common(1)[0][0]

    @property
    def regularity(self) -> float:
        """The share of rows of the usual width, times the share of cells that are data or blank."""
        even = sum(len(line.cells) == self.width for line in self.body) / len(self.body)
        cells = [(cell, kind) for line in self.body for cell, kind in zip(line.cells, line.kinds, strict=True)]
        return even * sum(kind is not Kind.TEXT or cell.lower() in BLANKS for cell, kind in cells) / len(cells)

    def is_row(self, place: int) -> bool:
        """A row leads with the usual kind of cell, whatever faults follow, or has only blanks and such cells."""
        line, lead = self.lines[place], min(self.data)
        is_lone_number = len(line.cells) < self.width and len(self.data) > 1 and line.n_data < 2
        if line.is_comment or len(line.cells) <= lead or is_lone_number or self.numbers_the_columns(place):
            return False
        if line.kinds[lead] == self.data[lead] or self._is_undated_row(place):
            return True
        blanks = BLANKS if self._follows_names(place) else {""}
        present = {column: kind for column, kind in self.data.items() if column < len(line.cells)}
        return all(
            line.kinds[column] == kind or line.cells[column].lower() in blanks for column, kind in present.items()
        )

    def could_name(self, place: int) -> bool:
        """Whether a line that is no row has about a cell for each column."""
        return not self.is_row(place) and self.lines[place].n_used >= max(self.data)

    def _is_undated_row(self, place: int) -> bool:
        """Whether a line under whole names has numbers where the rows do, as an event whose date is "TBA" has."""
        line, above = self.lines[place], self.lines[place - 1]
        numeric = [column for column, kind in self.data.items() if kind is Kind.NUMBER]
        under_names = place > 0 and not above.n_data and above.n_used >= self.width == len(line.cells)
        return under_names and bool(numeric) and all(line.kinds[column] is Kind.NUMBER for column in numeric)

    def _follows_names(self, place: int) -> bool:
        """Under the names, a word such as NA is a blank; but ``m`` and ``mm`` are then more likely units."""
        is_units = {"m", "mm"} & {cell.lower() for cell in self.lines[place].cells}
        return place > 0 and not self.lines[place - 1].n_data and not is_units

    def _precedes_names(self, place: int) -> bool:
        """Whether names come after this line and before any other row, with rows of another pattern below them."""
        if self.width == 1:
            return False
        later = range(place + 1, min(place + 4, len(self.lines)))
        for other in later:
            line = self.lines[other]
            if line.n_data or line.is_comment:
                return False
            if self.could_name(other) and line.n_used > max(self.data) and not self._repeats_the_top(place, other):
                return any(map(self.is_row, range(other + 1, len(self.lines))))
        return False

    def _repeats_the_top(self, place: int, other: int) -> bool:
        return any(line.cells == self.lines[other].cells for line in self.lines[:place])

    def numbers_the_columns(self, place: int) -> bool:
        """Whether a line counts up as the names of a wide table do, by hour, day, month or year."""
        line = self.lines[place]
        numbers = [int(cell.removesuffix(":00")) for cell in line.cells if cell.removesuffix(":00").isdecimal()]
        counts_up = len(numbers) >= _FEWEST_NUMBERED_COLUMNS and numbers == list(range(numbers[0], numbers[-1] + 1))
        return counts_up and (len(numbers) == line.n_data) and line.kinds[0] is Kind.TEXT


def shape_of(lines: list[Line]) -> Shape | None:
    """The usual row, or None if no column mostly holds numbers or times."""
    rows = [line for line in lines if line.n_data and not line.is_comment]
    if not rows:
        return None
    rows = rows[len(rows) // 2 :] if len(rows) > _FEW_ROWS else rows  # a long preamble can outnumber a short table
    cells_by_width: Counter[int] = Counter()
    for line in reversed(rows):
        cells_by_width[len(line.cells)] += line.n_data
    width = cells_by_width.most_common(1)[0][0]
    later = [line for line in rows if len(line.cells) >= width / 2]
    data: dict[int, Kind] = {}
    for column in range(width):
        kinds = Counter(line.kinds[column] for line in later if column < len(line.cells) and line.cells[column])
        for kind, count in kinds.most_common(1):
            if kind is not Kind.TEXT and count > len(later) / 2:
                data[column] = kind
    return Shape(lines, width, data) if data else None
