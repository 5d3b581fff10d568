"""The Norwegian Water Resources and Energy Directorate."""

import re

import pandas as pd

from evmodels.errors import InputError
from evmodels.records.reading.agencies.agency import Agency
from evmodels.records.reading.agencies.fields import HEAD, numbered_lines, split_lines
from evmodels.records.reading.table import Account, Request, Table

_SERIES = re.compile(r"(?m)^#DCHA +(\S+)")
_MISSING = -9999.0


class NVE(Agency):
    """Comments that identify the series, and then a time such as ``19731210/1200`` and a value on each line."""

    name = "NVE"

    def own_table(self, text: str, request: Request, account: Account) -> Table | None:
        """The rows of the file's one series."""
        if not _SERIES.search(text[:HEAD]):
            return None
        if len(series := set(_SERIES.findall(text))) > 1:
            raise InputError(f"The file joins the series {sorted(series)}. Save each as its own file.")
        lines = numbered_lines(text)
        return Table(split_lines(lines[~lines.str.startswith("#")], ["time", "value"]))

    def time_columns(self, table: Table) -> list[str]:
        """The date, with its time of day."""
        return ["time"]

    def screen(self, values: pd.Series, table: Table, request: Request, account: Account) -> pd.Series:
        """One code serves every quantity."""
        return account.mask(values, values == _MISSING, "values with the NVE code for missing")
