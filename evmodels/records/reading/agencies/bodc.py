"""The tide gauges of the British Oceanographic Data Centre."""

import re

import pandas as pd

from evmodels.errors import InputError
from evmodels.records.reading.agencies.agency import Agency
from evmodels.records.reading.agencies.fields import HEAD, clock_times, numbered_lines, split_lines
from evmodels.records.reading.table import Account, Request, Table

_NAMES = re.compile(r"(?im)^ *Cycle +Date +Time +(\S.*)\n *Number\b")
_NULL = -99.0


class BODC(Agency):
    """Numbered rows of sea level and residual. A letter is glued to a flagged number."""

    name = "BODC"
    bad_flags = {"M": "improbable", "N": "null"}
    good_flags = ("T",)  # interpolated

    def own_table(self, text: str, request: Request, account: Account) -> Table | None:
        """The rows of one file, or of several years' files that were joined."""
        if (header := _NAMES.search(text[:HEAD])) is None:
            return None
        if len(sites := {site.strip() for site in re.findall(r"\nSite:(.*)", text)}) > 1:
            raise InputError(f"The file joins the sites {sorted(sites)}. Save each as its own file.")
        lines = numbered_lines(text)
        is_row = lines.str.match(r"\s*\d")
        account.drop((~is_row & is_row.cummax()).sum(), "lines of later headers")
        names = header[1].split()
        cells = split_lines(lines[is_row], ["cycle", "date", "time", *names]).drop(columns="cycle")
        cells["date"] = clock_times(cells)
        return Table(cells, text[: header.start()], units=dict.fromkeys(names, "m"))

    def default_column(self, table: Table) -> str:
        """The sea level, which comes before the residual."""
        return str(table.cells.columns[0])

    def time_columns(self, table: Table) -> list[str]:
        """The date, with its time of day."""
        return ["date"]

    def screen(self, values: pd.Series, table: Table, request: Request, account: Account) -> pd.Series:
        """A null is no level, whichever flags are kept."""
        if values.isna().all() and request.bad_flags is None:
            raise InputError("BODC flags every value as improbable (M) or null (N). To keep M, pass bad_flags=['N'].")
        return account.mask(values, values == _NULL, "values with the BODC code for missing")
