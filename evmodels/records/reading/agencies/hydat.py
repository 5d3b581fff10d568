"""Flows and levels of the Water Survey of Canada."""

from evmodels.records.cells import as_text
from evmodels.records.reading.agencies.agency import Agency
from evmodels.records.reading.table import Account, Request, Table

_UNITS = {"1": "m3/s", "2": "m"}


class HYDAT(Agency):
    """``PARAM`` is 1 for flow and 2 for level. No symbol disowns a value: they mark ice, estimates and partial days."""

    name = "HYDAT"
    bookkeeping = r"(?i)^(ID|PARAM|TYPE|SYM.*)$"

    def recognises(self, table: Table) -> bool:
        """By its station, its parameter and its symbols."""
        names = {str(name).upper() for name in table.cells.columns}
        return {"ID", "PARAM"} <= names and any(name.startswith("SYM") for name in names)

    def prepared(self, table: Table, request: Request, account: Account) -> Table:
        """The same table, with a note of what its parameters are."""
        if len(_parameters(table)) > 1:
            account.notes.append("The file holds both flows (PARAM 1) and levels (PARAM 2).")
        return table

    def units(self, table: Table, column: str, account: Account) -> str | None:
        """Those of the parameter that was selected."""
        parameters = _parameters(table)
        return _UNITS.get(parameters[0]) if len(parameters) == 1 else None


def _parameters(table: Table) -> list[str]:
    name = next(name for name in table.cells.columns if str(name).upper() == "PARAM")
    return as_text(table.cells[name]).unique().tolist()
