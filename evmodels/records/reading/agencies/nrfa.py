"""The CSV files of the UK's National River Flow Archive."""

import re
from dataclasses import replace

from evmodels.records.reading.agencies.agency import Agency
from evmodels.records.reading.agencies.fields import HEAD, table_under
from evmodels.records.reading.table import Account, Request, Table

_ENTRY = re.compile(r'(?m)^"?(file|database|station|dataType|data)"?([,;\t])"?(\w+)"?\2"?([^"\n]*).*\n')


class NRFA(Agency):
    """Lines of a group, a key and an entry; then a date, a value and sometimes a flag, without names."""

    name = "NRFA"

    def own_table(self, text: str, request: Request, account: Account) -> Table | None:
        """The rows, under the name and the units of their type of data."""
        lines = list(_ENTRY.finditer(text[:HEAD]))
        entries = {(line[1], line[3]): line[4].strip(",;\t ") for line in lines}
        if not {("station", "id"), ("dataType", "name")} <= set(entries):
            return None
        # A reader that takes the header's final line for the names calls the values "last".
        name = "last" if request.column == "last" else entries["dataType", "name"]
        table = table_under(["date", name, "flag"], text, lines[-1].end(), lines[-1][2], account)
        units = entries.get(("dataType", "units"))
        return replace(table, units={name: units} if units else {})

    def default_column(self, table: Table) -> str:
        """The only one."""
        return str(table.cells.columns[1])
