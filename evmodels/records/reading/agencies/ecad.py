"""The European Climate Assessment and Dataset."""

import pandas as pd

from evmodels.records.reading.agencies.agency import Agency
from evmodels.records.reading.table import Account, Request, Table

_MISSING = -9999.0


class ECAD(Agency):
    """Daily series, whose quality code is 0 for valid, 1 for suspect and 9 for missing."""

    name = "ECA&D"
    bookkeeping = "^(STAID|SOUID|Q_.*)$"
    bad_flags = {"9": "missing"}

    def recognises(self, table: Table) -> bool:
        """By its columns of sources or stations."""
        names = set(table.cells.columns)
        return "DATE" in names and bool(names & {"SOUID", "STAID"})

    def screen(self, values: pd.Series, table: Table, request: Request, account: Account) -> pd.Series:
        """Suspect values stay, and are counted."""
        quality = table.cells.get(f"Q_{values.name}")
        if quality is not None and (n_suspect := int((quality == "1").sum())):
            account.notes.append(f"ECA&D marks {n_suspect} values as suspect, with the flag '1'.")
        return account.mask(values, values == _MISSING, "values with the ECA&D code for missing")
