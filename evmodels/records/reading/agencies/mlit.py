"""The Water Information System of Japan's Ministry of Land, Infrastructure, Transport and Tourism."""

import calendar
import re
from itertools import zip_longest

import pandas as pd

from evmodels.errors import InputError
from evmodels.records.reading.agencies.agency import Agency
from evmodels.records.reading.agencies.fields import HEAD, check_lines, numbered_lines
from evmodels.records.reading.table import Account, Request, Table

# These patterns hold whether or not the Japanese characters were decoded rightly.
_LEGEND = re.compile(r"\$:[^\x00-\x7f].*-:[^\x00-\x7f]")
_YEAR = r"(?m)^([12]\d{3})[^\x00-\x7f][^,\n]{0,2}[, ]*$"
_MONTH = r"^ *(0?[1-9]|1[0-2])[^\x00-\x7f]{1,3},"


class MLIT(Agency):
    """Wide tables, with a flag after each value. The general rules unfold those with a column for each hour."""

    name = "MLIT"
    bad_flags = {"$": "missing", "#": "station closed", "-": "not registered"}

    def own_table(self, text: str, request: Request, account: Account) -> Table | None:
        """The days of a daily file, in which each year has a line of its own, and then one for each month."""
        if not _LEGEND.search(text[:HEAD]) or not re.search(_YEAR, text[:HEAD]):
            return None
        if len(stations := set(re.findall(r"(?m)^[^,\n]+,(\d{15})[, ]*$", text))) > 1:
            raise InputError(f"The file joins the stations {sorted(stations)}. Save each as its own file.")
        lines = numbered_lines(text)
        years, months = (lines.str.extract(pattern)[0].astype(float) for pattern in (_YEAR, _MONTH))
        is_month = months.notna() & years.ffill().notna()
        check_lines(lines, lines.str.match(r" *\d") & years.isna() & ~is_month, "is neither a year nor one's month")
        years = years.ffill()
        rows = [
            (number, *day)
            for number, line in lines[is_month].items()
            for day in _days(line, int(years[number]), int(months[number]))
        ]
        return Table(pd.DataFrame(rows, columns=["line", "date", "value", "flag"]).set_index("line"))

    def recognises(self, table: Table) -> bool:
        """By the marks in its legend."""
        return bool(_LEGEND.search(table.preamble))


def _days(line: str, year: int, month: int) -> list[tuple[str, str, str]]:
    """The date, value and flag of each day. What follows the last is the month's mean or total."""
    n_days = calendar.monthrange(year, month)[1]
    cells = [cell.strip() for cell in line.split(",")[1 : 1 + 2 * n_days]]
    pairs = zip_longest(cells[::2], cells[1::2], fillvalue="")
    return [(f"{year}-{month:02}-{day:02}", value, flag) for day, (value, flag) in enumerate(pairs, 1)]
