"""The DIA files of Rijkswaterstaat, in the Netherlands."""

import re

import pandas as pd

from evmodels.errors import InputError
from evmodels.records.reading.agencies.agency import Agency
from evmodels.records.reading.table import READ_IT_YOURSELF, Account, Request, Table

_VALUES = re.compile(r"\[WRD\]([^\[]*)")
_ENTRY = re.compile(r"(?m)^([A-Z]{3});(.*)")
_PERIOD = re.compile(r"(\d{8};\d{4});(\d{8};\d{4});([1-9]\d*);min")


class Rijkswaterstaat(Agency):
    """Blocks of cells such as ``157/0:``, a value and its quality. The line ``TYD`` gives their times."""

    name = "Rijkswaterstaat"
    bad_flags = {"99": "gap"}

    def own_table(self, text: str, request: Request, account: Account) -> Table | None:
        """The values of every block. A block keeps the entries of the one before, unless it states its own."""
        if not text.lstrip().startswith("[IDT;"):
            return None
        if "[WRD]" not in text:
            raise InputError("The DIA file has no section [WRD] of values. Check the period that was downloaded.")
        entries: dict[str, str] = {}
        blocks, sections = [], _VALUES.split(text)
        for header, values in zip(sections[::2], sections[1::2], strict=False):
            entries |= dict(_ENTRY.findall(header))
            blocks.append(_block(entries, values))
        return Table(pd.concat(blocks, ignore_index=True))

    def default_column(self, table: Table) -> str:
        """The only one."""
        return "value"

    def units(self, table: Table, column: str, account: Account) -> str | None:
        """Those of the parameter that was selected."""
        return table.cells["units"].iloc[0] or None


def _block(entries: dict[str, str], values: str) -> pd.DataFrame:
    period = _PERIOD.match(entries.get("TYD", ""))
    if period is None:
        raise InputError(f"Only DIA series with a fixed step in minutes are read. {READ_IT_YOURSELF}")
    first, last = pd.to_datetime([period[1], period[2]], format="%Y%m%d;%H%M", errors="coerce")
    if pd.isna(first) or pd.isna(last):
        raise InputError(f"The line TYD;{period[0]} does not give two times. Mend it.")
    step = pd.Timedelta(minutes=int(period[3]))
    cells = pd.Series("".join(values.split()).strip(":").split(":")).str.partition("/")
    if len(cells) != (n_times := (last - first) // step + 1):
        raise InputError(
            f"The line TYD;{period[0]} gives {n_times} times, and {len(cells)} values follow it. Check that the "
            "file is whole."
        )
    station, quantity, datum = (entries.get(key, "").split(";")[0] for key in ("LOC", "PAR", "HDH"))
    units = entries.get("EHD", "").strip("; ").split(";")[-1]
    return pd.DataFrame(
        {
            "time": pd.date_range(first, last, freq=step),
            "station": station,
            "parameter": f"{quantity} {units} {datum}".strip(),
            "units": units,
            "value": cells[0],
            "quality": cells[2],
        }
    )
