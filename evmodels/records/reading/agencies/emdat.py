"""EM-DAT, the international database of disasters."""

from dataclasses import replace
from typing import Any

import pandas as pd

from evmodels.records.cells import BLANKS, as_text
from evmodels.records.reading.agencies.agency import Agency
from evmodels.records.reading.table import Account, Request, Table

_YEAR, _MONTH, _DAY = "Start Year", "Start Month", "Start Day"


class EMDAT(Agency):
    """A row for each event. A slow one, such as a drought, may have no day or no month."""

    name = "EM-DAT"
    bookkeeping = r"^(Year|Seq|(Start|End) (Year|Month|Day)|Latitude|Longitude|CPI)$"

    def recognises(self, table: Table) -> bool:
        """By the parts of the start, beside the number or the type of the disaster."""
        names = set(table.cells.columns)
        return {_YEAR, _MONTH, _DAY} <= names and bool(names & {"Dis No", "DisNo.", "Disaster Type"})

    def is_needed_for(self, table: Table) -> bool:
        """If any start is incomplete."""
        return bool(_unknown(table.cells).any(axis=None))

    def prepared(self, table: Table, request: Request, account: Account) -> Table:
        """The table with a whole date for each event."""
        unknown = _unknown(table.cells)
        if count := unknown.any(axis=1).sum():
            account.notes.append(f"{count} events of the file have no day or no month, and were put at the first.")
        parts = {name: as_text(table.cells[name]).mask(unknown[name], "1") for name in (_MONTH, _DAY)}
        return replace(table, cells=table.cells.assign(**parts))

    def time_columns(self, table: Table) -> list[str]:
        """The start."""
        return [_YEAR, _MONTH, _DAY]

    def attrs(self, series: pd.Series, table: Table, account: Account) -> dict[str, Any]:
        """The time between the events was quiet."""
        return {"sampling": "events"}


def _unknown(cells: pd.DataFrame) -> pd.DataFrame:
    return cells[[_MONTH, _DAY]].apply(lambda column: as_text(column).str.lower().isin(BLANKS))
