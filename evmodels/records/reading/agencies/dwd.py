"""The German weather service."""

import pandas as pd

from evmodels.records.reading.agencies.agency import Agency
from evmodels.records.reading.table import Account, Request, Table

_MISSING = -999.0


class DWD(Agency):
    """Files of the Climate Data Center."""

    name = "DWD"
    bookkeeping = "^(STATIONS_ID|QN.*)$"

    def recognises(self, table: Table) -> bool:
        """By its column of stations."""
        return "STATIONS_ID" in table.cells.columns

    def time_columns(self, table: Table) -> list[str] | None:
        """Some files give the time in a second zone too."""
        return ["MESS_DATUM"] if "MESS_DATUM" in table.cells.columns else None

    def screen(self, values: pd.Series, table: Table, request: Request, account: Account) -> pd.Series:
        """One code serves every column."""
        return account.mask(values, values == _MISSING, "values with the DWD code for missing")
