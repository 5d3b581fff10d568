"""eHYD, the portal of Austria's Hydrographic Service."""

import re

from evmodels.records.reading.agencies.agency import Agency
from evmodels.records.reading.agencies.fields import HEAD, check_lines, numbered_lines
from evmodels.records.reading.table import Account, Request, Table

_START = re.compile(r"(?m)^Werte:[ \t;]*$")
_ROW = r"^\s*(?P<time>\d+\.\d+\.\d{4}(?: +\d+:[\d:]+)?)[\s;]+(?P<value>[^\s;]*)[\s;]*$"
_GAP = r"L\S{1,2}cke"  # Lücke, in whichever encoding


class EHYD(Agency):
    """The values follow the line ``Werte:``. The dated lines above it give the gauge's zero and position."""

    name = "eHYD"

    def own_table(self, text: str, request: Request, account: Account) -> Table | None:
        """The rows under the header, which names the quantity and its units."""
        start = _START.search(text[:HEAD])
        if start is None or not re.search(r"Messstelle:|HZB-Nummer:", header := text[: start.start()]):
            return None
        lines = numbered_lines(text).loc[header.count("\n") + 2 :]
        lines = lines[lines.str.strip("; \t") != ""]
        cells = lines.str.extract(_ROW)
        check_lines(lines, cells["time"].isna(), "is not a time and a value")
        values = cells.pop("value").str.replace(f"^{_GAP}$", "", regex=True).str.replace(",", ".")
        name, units = _entry(header, "Exportzeitreihe") or "Wert", _entry(header, "Einheit")
        return Table(cells.assign(**{name: values}), units={name: units} if units else {})

    def default_column(self, table: Table) -> str:
        """The only one."""
        return str(table.cells.columns[-1])


def _entry(header: str, key: str) -> str | None:
    entry = re.search(rf"(?m)^{key}:[ \t;]*([^;,\n]*)", header)
    return entry[1].strip(" []") if entry else None
