"""What each agency's files mean beyond their numbers."""

import re
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from evmodels.records.reading.layout import Table

_NDBC_CODES = {
    **dict.fromkeys(("WDIR", "WD", "MWD", "ATMP", "WTMP", "DEWP"), 999.0),
    **dict.fromkeys(("PRES", "BAR"), 9999.0),
}
_KNMI_TRACES = ("RH", "RHX", "SQ", "RD")


@dataclass(frozen=True)
class Agency:
    """The conventions of one source. `bookkeeping` matches the columns that are never the value."""

    name: str | None = None
    column: str | None = None
    time: list[str] | None = None
    bookkeeping: str = r"(?i)^(column 1|index|id|row|rownames|no\.?|#)$"
    attrs: dict[str, Any] = field(default_factory=dict)


def agency_of(table: Table) -> Agency:
    """Recognise a source by its columns."""
    names = set(table.cells.columns)
    if {"peak_dt", "peak_va"} <= names:
        return Agency("USGS", "peak_va", ["peak_dt"], attrs={"sampling": "annual"})
    if {"MM", "DD", "hh"} <= names and names & {"WVHT", "WSPD"}:
        return Agency("NDBC")
    if {"STN", "YYYYMMDD"} <= names:
        return Agency("KNMI", bookkeeping="^STN$")
    if "STATIONS_ID" in names:
        return Agency("DWD", time=["MESS_DATUM"] if "MESS_DATUM" in names else None, bookkeeping="^(STATIONS_ID|QN.*)$")
    if {"SOUID", "DATE"} <= names or {"STAID", "DATE"} <= names:
        return Agency("ECA&D", bookkeeping="^(STAID|SOUID|Q_.*)$")
    return Agency()


def apply_codes(agency: Agency, table: Table, values: pd.Series, notes: list[str]) -> pd.Series:
    """Turn the agency's own codes into what they mean."""
    name = str(values.name)
    code = {"NDBC": _NDBC_CODES.get(name, 99.0), "DWD": -999.0, "ECA&D": -9999.0}.get(agency.name or "")
    coded = values == code
    if agency.name == "ECA&D" and f"Q_{name}" in table.cells:
        quality = table.cells[f"Q_{name}"].reindex(values.index)
        coded |= quality == "9"
        if suspect := int((quality == "1").sum()):
            notes.append(f"ECA&D marks {suspect} values as suspect. They were kept.")
    if coded.any():
        notes.append(f"{coded.sum()} values carry the {agency.name} code for missing.")
    if agency.name == "KNMI" and name in _KNMI_TRACES and (traces := values == -1).any():
        notes.append(f"{traces.sum()} values of -1 stand for a trace, and were read as 0.")
        values = values.mask(traces, 0.0)
    return values.mask(coded)


def units_of(agency: Agency, table: Table, name: str, notes: list[str]) -> str | None:
    """The units that the file states. Tenths stay tenths."""
    if agency.name == "USGS":
        return {"peak_va": "cfs", "gage_ht": "ft"}.get(name)
    legend = re.search(rf"(?m)^[\d -]*{re.escape(name)}\s*[=:].*?\bin (0\.1 ?[^\s)]+(?: Celsius)?)", table.preamble)
    if legend:
        units = legend[1].replace("&#176;", "°").replace("graden", "degrees")
        notes.append(f"The values are in tenths ({units}), and were not rescaled.")
        return units
    bracket = re.search(r"[(\[]([^()\[\]]*[^\d()\[\]][^()\[\]]*)[)\]]$", name)
    return table.units.get(name) or (bracket[1] if bracket else None)
