"""Hub'Eau, the service of France's river gauges."""

from evmodels.records.cells import as_text
from evmodels.records.reading.agencies.agency import Agency
from evmodels.records.reading.table import Account, Table

_QUANTITY = "grandeur_hydro_elab"
_UNITS = {"Q": "l/s", "H": "mm"}  # by the first letter of the quantity, as in QmnJ


class HubEau(Agency):
    """Daily and monthly values, as CSV or JSON. Each row names its quantity."""

    name = "Hub'Eau"

    def recognises(self, table: Table) -> bool:
        """By the names of its dates and values."""
        return {"date_obs_elab", "resultat_obs_elab"} <= set(table.cells.columns)

    def default_column(self, table: Table) -> str:
        """The result."""
        return "resultat_obs_elab"

    def time_columns(self, table: Table) -> list[str]:
        """The date of the observation. That of its processing is another column."""
        return ["date_obs_elab"]

    def units(self, table: Table, column: str, account: Account) -> str | None:
        """The service fixes them."""
        return _UNITS.get(as_text(table.cells[_QUANTITY]).iloc[0][:1]) if _QUANTITY in table.cells else None
