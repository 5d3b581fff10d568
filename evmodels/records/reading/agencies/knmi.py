"""The Royal Netherlands Meteorological Institute."""

import pandas as pd

from evmodels.records.reading.agencies.agency import Agency
from evmodels.records.reading.table import Account, Request, Table

_WITH_TRACES = ("RH", "RHX", "SQ", "RD")


class KNMI(Agency):
    """Daily and hourly station files."""

    name = "KNMI"
    bookkeeping = "^STN$"

    def recognises(self, table: Table) -> bool:
        """By its first two columns."""
        return {"STN", "YYYYMMDD"} <= set(table.cells.columns)

    def screen(self, values: pd.Series, table: Table, request: Request, account: Account) -> pd.Series:
        """In rain and sunshine, -1 is a trace."""
        traces = (values == -1) & (values.name in _WITH_TRACES)
        if traces.any():
            account.notes.append(f"{traces.sum()} values of -1 stand for a trace, and were read as 0.")
        return values.mask(traces, 0.0)
