"""NOAA's Integrated Surface Database, in the CSV files called global-hourly."""

import re
from dataclasses import replace
from typing import NamedTuple

import pandas as pd

from evmodels.errors import InputError
from evmodels.records.cells import as_text
from evmodels.records.reading.agencies.agency import Agency, FlagFinder, in_tenths
from evmodels.records.reading.table import Account, Request, Table


class _Quantity(NamedTuple):
    field: str
    place: int  # among the parts of the field; the quality code comes next
    missing: str
    units: str


_QUANTITIES = {
    "WND": _Quantity("WND", 3, "9999", "0.1 m/s"),
    "WND_DIRECTION": _Quantity("WND", 0, "999", "degrees"),
    "OC1": _Quantity("OC1", 0, "9999", "0.1 m/s"),
    "TMP": _Quantity("TMP", 0, "+9999", "0.1 °C"),
    "DEW": _Quantity("DEW", 0, "+9999", "0.1 °C"),
    "SLP": _Quantity("SLP", 0, "99999", "0.1 hPa"),
    "CIG": _Quantity("CIG", 0, "99999", "m"),
    "VIS": _Quantity("VIS", 0, "999999", "m"),
}
_RAIN_FIELDS = ("AA1", "AA2", "AA3", "AA4")
_RAIN = re.compile(r"RAIN_(\d+)H")
_SUMMARIES = ("SOD", "SOM")
_LABELS = ("STATION", "DATE", "SOURCE", "REPORT_TYPE")


class ISD(Agency):
    """Each field holds several parts between commas: ``+0123,1`` is 123 tenths, with the quality code 1."""

    name = "NOAA ISD"
    bad_flags = {"2": "suspect", "6": "suspect", "3": "erroneous", "7": "erroneous"}
    knows_its_codes = True

    def recognises(self, table: Table) -> bool:
        """By a field that is written in parts."""
        cells = table.cells.head(50).rename(columns=lambda name: str(name).upper())
        fields = [name for name in ("WND", "TMP", "DEW", "SLP", "OC1", "AA1") if name in cells]
        in_parts = any(as_text(cells[name]).str.fullmatch(r"[+-]?\d+(,\w+)+").any() for name in fields)
        return in_parts and "DATE" in cells and ("STATION" in cells or "REPORT_TYPE" in cells)

    def prepared(self, table: Table, request: Request, account: Account) -> Table:
        """The one quantity that is wanted, and its quality code."""
        cells = table.cells.rename(columns=lambda name: str(name).upper())
        rain = _rain(cells)
        names = [name for name, quantity in _QUANTITIES.items() if quantity.field in cells]
        names += [f"RAIN_{hours}H" for hours in sorted(set(rain["hours"]))]
        name = names[0] if request.column is None and len(names) == 1 else str(request.column).upper()
        if name not in names:
            raise InputError(f"The fields of this ISD file give the quantities {names}. Choose one with column=.")
        if period := _RAIN.fullmatch(name):
            rain = rain[rain["hours"] == int(period[1])].groupby(level=0).first()
            account.drop(len(cells) - len(rain), f"reports without a total over {period[1]} hours")
            cells, values, quality = cells.loc[rain.index], rain["depth"].replace("9999", ""), rain["quality"]
        else:
            if "REPORT_TYPE" in cells:
                is_summary = as_text(cells["REPORT_TYPE"]).isin(_SUMMARIES)
                account.drop(is_summary.sum(), "summaries of a day or a month")
                cells = cells[~is_summary]
            quantity = _QUANTITIES[name]
            parts = as_text(cells[quantity.field]).str.split(",")
            values = parts.str[quantity.place].fillna("").replace(quantity.missing, "")
            quality = parts.str[quantity.place + 1].fillna("")
        labels = cells[[label for label in _LABELS if label in cells]]
        return replace(table, cells=labels.assign(quality=quality, **{name: values}))

    def default_column(self, table: Table) -> str:
        """The quantity that was prepared."""
        return str(table.cells.columns[-1])

    def flag_columns(self, table: Table, column: str, usual: FlagFinder) -> list[str]:
        """The quality code."""
        return ["quality"]

    def units(self, table: Table, column: str, account: Account) -> str:
        """The format fixes them."""
        units = _QUANTITIES[column].units if column in _QUANTITIES else "0.1 mm"
        return in_tenths(units, account) if units.startswith("0.1") else units


def _rain(cells: pd.DataFrame) -> pd.DataFrame:
    """Any of four fields can hold the total over any period, so it is the period that makes a series."""
    fields = [as_text(cells[name]) for name in _RAIN_FIELDS if name in cells] or [pd.Series(dtype=str)]
    rain = pd.concat(fields).str.extract(r"^(?P<hours>\d\d),(?P<depth>\d{4}),\w,(?P<quality>\w)$").dropna()
    return rain[rain["hours"] != "99"].astype({"hours": int})
