"""The names of a table's columns, and any row of units under them."""

import re
from dataclasses import dataclass, field

from evmodels.records.cells import BLANKS, TIME_OF_DAY
from evmodels.records.reading.layout.lines import Kind, Line
from evmodels.records.reading.layout.shape import Shape

_REACH = 4  # the lines above the first row among which the names are
_SPARE_NAMES = 8  # columns at the end may be named and never filled
_RULE_OR_FORMAT = re.compile(r"\d+[sdn]|[-=_ ]*")
_UNIT = re.compile(
    r"[(\[].*[)\]]|-|[mcdk]?m[23²³]?|ft|in|inch(es)?|kts?|knots|mph|%|s|sec|h|hours?|days?|min|°.{0,2}|deg\w*( ?[cf])?"
    r"|[cfk]|celsius|fahrenheit|kelvin|\S{1,8} ?/ ?\S.*|\S+ \S+-\d|[hk]?pa|mb(ar)?|cfs|cms|cumecs?|l|m[a-z]{0,3}d"
    r"|meters|metres|millimet\w+|feet|[$€£¥]|usd|eur|gbp|utc|gmt|(yy|dd|mm|hh)[ymdhst:/. -]*|yr|mo|dy|hr|mn|nmi"
    r"|ts|rn|avg|smp|tot|max",  # the last are a data logger's
    re.IGNORECASE,
)
_TIME_WORD = re.compile(r"(?i)date|time|datetime|year|day|text|string|units?")


@dataclass(frozen=True)
class Heading:
    """The line that names the columns, if there is one; those names; and the units by the place of their column."""

    line: Line | None = None
    names: list[str] = field(default_factory=list)
    units: dict[int, str] = field(default_factory=dict)


def heading_of(lines: list[Line], shape: Shape, separator: str) -> Heading:
    """The nearest line above the rows that could name them, unless it holds the units of the line above it."""
    above = range(shape.start - 1, max(shape.start - 1 - _REACH, -1), -1)
    candidates = [place for place in above if _could_name(shape, place, separator)]
    if not candidates:
        return Heading()
    place = candidates[0]
    if not all(_may_follow_names(lines[between], lines[place]) for between in range(place + 1, shape.start)):
        return Heading()
    while place - 1 in candidates and _are_units(lines[place], lines[place - 1]):
        place -= 1
    names = _names(lines[place], shape, separator)
    below = lines[place + 1]
    if place + 1 == shape.start or not _are_units(below, lines[place]):
        return Heading(lines[place], names)
    return Heading(lines[place], names, _units(below, lines[place], separator))


def _could_name(shape: Shape, place: int, separator: str) -> bool:
    line, spaced = shape.lines[place], separator == " "
    least = max(shape.data) + (0 if spaced else 1)  # one name may cover a date and its time of day
    most = shape.width + (0 if spaced or shape.width == 1 else _SPARE_NAMES)
    is_rule = all(_RULE_OR_FORMAT.fullmatch(cell) for cell in line.cells)
    words = [word for word in re.findall(r"[^\W\d_]+|[(\[%]", line.text) if word.lower() not in BLANKS - {"m", "mm"}]
    if not words and not shape.numbers_the_columns(place):
        return False  # a row that this separator splits badly
    if line.is_comment and spaced and not re.search(r"(?i)date|time|year|\by[yr]", line.text) and shape.width > 2:
        return False  # any remark has some number of words
    if 0 < line.kinds.count(Kind.TIME) < 3 and place + 1 < shape.start:
        return False  # a line of the preamble, such as the period of the record
    return shape.could_name(place) and least <= line.n_used <= max(most, spaced * (shape.width + 1)) and not is_rule


def _may_follow_names(line: Line, names: Line) -> bool:
    """Whether a line could stand between names and their rows. After a heading in brackets, say, the names are over."""
    return (
        line.is_comment
        or not re.match(r"\s*\[[^\]]{3,}\]\s*$", line.text)
        or _are_units(line, names)
        and len(line.cells) > 1
    )


def _are_units(line: Line, names: Line) -> bool:
    """Whether most of a line's cells are units, where those of the line above are not."""
    cells = [cell for cell in line.cells if cell]
    n_units = sum(bool(_UNIT.fullmatch(cell)) for cell in cells)
    n_time_words = sum(bool(_TIME_WORD.fullmatch(cell)) and not _UNIT.fullmatch(cell) for cell in cells)
    if n_units == len(cells):
        return True
    names_its_time = any(re.search("(?i)date|time|day|year|^#?yy", cell) for cell in names.cells[:3])
    return names_its_time and n_units > 0 and n_units + n_time_words >= 0.7 * len(cells)


def _names(line: Line, shape: Shape, separator: str) -> list[str]:
    names = [" ".join(name.split()) for name in line.cells[: line.n_used]]
    if separator != " " or len(names) != shape.width - 1:
        return names
    # One column has no name: a time of day, a remark at the end, or the row labels that R writes.
    clocks = [place for place, cell in enumerate(shape.first.cells) if TIME_OF_DAY.fullmatch(cell)]
    if clocks:
        return [*names[: clocks[0]], "time of day", *names[clocks[0] :]]
    ends_in_text = shape.first.kinds[-1] is Kind.TEXT and not shape.first.text.lstrip().startswith('"')
    return names if ends_in_text or len(shape.first.cells) < shape.width else ["", *names]


def _units(line: Line, names: Line, separator: str) -> dict[int, str]:
    places = list(range(len(line.cells)))
    if separator == " " and len(line.cells) != len(names.cells):  # each unit stands under its name
        middles = [[sum(word.span()) / 2 for word in re.finditer(r"[^\s#]+", each.text)] for each in (line, names)]
        places = [min(range(len(middles[1])), key=lambda place: abs(middles[1][place] - at)) for at in middles[0]]
    units = {place: cell.strip("()[]") for place, cell in zip(places, line.cells, strict=False)}
    return {place: unit for place, unit in units.items() if unit.strip("-")}
