"""The buoys of NOAA's National Data Buoy Center. Each column has its own code for missing."""

import pandas as pd

from evmodels.records.reading.agencies.agency import Agency
from evmodels.records.reading.table import Account, Request, Table

_CODES = {**dict.fromkeys(("WDIR", "WD", "MWD", "ATMP", "WTMP", "DEWP"), 999.0), "PRES": 9999.0, "BAR": 9999.0}
_USUAL_CODE = 99.0


class NDBC(Agency):
    """Standard meteorological files."""

    name = "NDBC"
    knows_its_codes = True

    def recognises(self, table: Table) -> bool:
        """By its parts of the time, beside waves or wind."""
        names = set(table.cells.columns)
        return {"MM", "DD", "hh"} <= names and bool(names & {"WVHT", "WSPD"})

    def screen(self, values: pd.Series, table: Table, request: Request, account: Account) -> pd.Series:
        """A direction of 99 and a pressure of 999 are real."""
        code = _CODES.get(str(values.name), _USUAL_CODE)
        return account.mask(values, values == code, "values with the NDBC code for missing")
