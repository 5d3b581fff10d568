"""The buoys of NOAA's National Data Buoy Center. Each column has its own code for missing."""

import pandas as pd

from evmodels.records.reading.agencies.agency import Agency
from evmodels.records.reading.table import Account, Request, Table

_CODES = (99.0, 999.0, 9999.0)
_DIRECTIONS = ("WDIR", "WD", "DIR", "MWD", "GDR", "SwD", "WWD")
_PRESSURES = ("PRES", "BAR")
_OWN_CODES = dict.fromkeys(_DIRECTIONS, _CODES[1:]) | dict.fromkeys(_PRESSURES, _CODES[2:])


class NDBC(Agency):
    """Standard meteorological files, continuous winds and summaries of waves."""

    name = "NDBC"
    knows_its_codes = True

    def recognises(self, table: Table) -> bool:
        """By its parts of the time, beside waves or wind."""
        names = set(table.cells.columns)
        return {"MM", "DD", "hh"} <= names and bool(names & {"WVHT", "WSPD"})

    def screen(self, values: pd.Series, table: Table, request: Request, account: Account) -> pd.Series:
        """A direction of 99 and a pressure of 999 are real."""
        codes = _OWN_CODES.get(str(values.name), _CODES)
        return account.mask(values, values.isin(codes), "values with the NDBC code for missing")
