"""Flows and levels of the Water Survey of Canada."""

from evmodels.records.cells import as_text
from evmodels.records.reading.agencies.agency import Agency
from evmodels.records.reading.table import Account, Request, Table

_UNITS = {"1": "m3/s", "47": "m3/s", "discharge": "m3/s", "2": "m", "46": "m", "water level": "m"}


class HYDAT(Agency):
    """The archive has ``PARAM``, 1 for flow and 2 for level; the web service has ``Parameter/Paramètre``.

    No symbol disowns a value: they mark ice, estimates and partial days.
    """

    name = "HYDAT"
    bookkeeping = r"(?i)^(ID|PARAM.*|TYPE|SYM.*|(Qualifier|Approval|Grade).*)$"
    label_columns = ("ID",)

    def recognises(self, table: Table) -> bool:
        """By its station and its parameter, beside its symbols or its values."""
        names = {str(name).strip().upper() for name in table.cells.columns}
        is_own = any(name.startswith(("SYM", "VALUE/VALEUR")) for name in names)
        return is_own and "ID" in names and _parameter_column(table) is not None

    def is_needed_for(self, table: Table) -> bool:
        """If it holds several parameters."""
        return len(_parameters(table)) > 1

    def prepared(self, table: Table, request: Request, account: Account) -> Table:
        """The same table, with a note of what its parameters are."""
        if "PARAM" in table.cells and len(_parameters(table)) > 1:
            account.notes.append("The file holds both flows (PARAM 1) and levels (PARAM 2).")
        return table

    def units(self, table: Table, column: str, account: Account) -> str | None:
        """Those of the parameter that was selected."""
        parameters = _parameters(table)
        return _UNITS.get(parameters[0].lower().split("/")[0]) if len(parameters) == 1 else None


def _parameter_column(table: Table) -> str | None:
    return next((name for name in table.cells if str(name).upper().split("/")[0] in ("PARAM", "PARAMETER")), None)


def _parameters(table: Table) -> list[str]:
    return as_text(table.cells[_parameter_column(table)]).unique().tolist()
