"""Global Extreme Sea Level Analysis, versions 2 and 3."""

import re

import pandas as pd

from evmodels.errors import InputError
from evmodels.records.reading.agencies.agency import Agency, FlagFinder
from evmodels.records.reading.agencies.fields import HEAD, clock_times, numbered_lines, split_lines
from evmodels.records.reading.table import Account, Request, Table

_COLUMN = re.compile(r"(?im)^#\s*COLUMN\s+(\d+)\s+(.*)")
_USE = re.compile(r"(?i)\bused?\b")
_USUAL_NULL = -99.9999


class GESLA(Agency):
    """Comments, and then rows of date, time, level, the contributor's quality flag and GESLA's own."""

    name = "GESLA"
    bad_flags = {"3": "doubtful", "4": "a spike or wrong", "5": "missing", "unused": "not for analysis"}

    def own_table(self, text: str, request: Request, account: Account) -> Table | None:
        """The rows, under the columns that the comments describe."""
        head = text[:HEAD]
        described = {int(number): meaning for number, meaning in _COLUMN.findall(head)}
        if not re.search(r"(?im)^#\s*FORMAT VERSION", head) or not re.search(r"(?im)gesla|^#\s*SITE NAME", head):
            return None
        lines = numbered_lines(text)
        is_row = ~lines.str.startswith("#")
        comments = "\n".join(lines[~is_row])
        if len(sites := set(re.findall(r"(?i)SITE NAME\s+(.*\S)", comments))) > 1:
            raise InputError(f"The file joins the sites {sorted(sites)}. Save each as its own file.")
        account.drop((~is_row & is_row.cummax()).sum(), "comment lines")
        width = len(next(iter(lines[is_row]), "").split())
        use = next((number for number, meaning in described.items() if number > 3 and _USE.search(meaning)), 5)
        names = {1: "date", 2: "time", 3: "sea level", 4: "quality flag", use: "use flag"}
        cells = split_lines(lines[is_row], [names.get(n, f"column {n}") for n in range(1, max(width, 3) + 1)])
        cells["date"] = clock_times(cells)
        if "use flag" in cells:
            cells["use flag"] = cells["use flag"].map({"0": "unused"}).fillna("")
        if (zone := re.search(r"(?i)TIME ZONE HOURS\s+([+-]?\d+\.?\d*)", head)) and float(zone[1]):
            account.notes.append(f"The times are as written, {zone[1]} hours from UTC.")
        return Table(cells, comments, units={"sea level": "m"})

    def default_column(self, table: Table) -> str:
        """The third."""
        return "sea level"

    def time_columns(self, table: Table) -> list[str]:
        """The date, with its time of day."""
        return ["date"]

    def flag_columns(self, table: Table, column: str, usual: FlagFinder) -> list[str]:
        """Both, where the file has them."""
        return [name for name in ("quality flag", "use flag") if name in table.cells]

    def screen(self, values: pd.Series, table: Table, request: Request, account: Account) -> pd.Series:
        """A null is no level, whichever flags are kept."""
        return account.mask(values, values == _USUAL_NULL, "values with the GESLA code for missing")
