"""Daily and instantaneous values of the US Geological Survey, in its tab-separated RDB files."""

import re

import pandas as pd

from evmodels.errors import InputError
from evmodels.records.reading.agencies.agency import Agency
from evmodels.records.reading.agencies.fields import HEAD, check_lines, numbered_lines, split_lines
from evmodels.records.reading.table import Account, Request, Table

_NAMES = r"(?im)^agency_cd\tsite_no\tdatetime\b"
_WIDTHS = r"(?i)\d*[sdn](\t\d*[sdn])+\s*$"
_TEXT_CODE = r"[A-Za-z]{3}|Pr|Nd|\*+"  # such as Ice, Eqp (equipment), Ssn (out of season) and Pr (partial record)
_NO_FLOW = r"(?i)\b(?:Dry|ZFl)\b"
_DISCHARGES = {"00060", "00061", "30208"}
_MISSING = -999999
_HOURS_FROM_UTC = {
    **{"UTC": 0, "GMT": 0, "AST": -4, "ADT": -3, "EST": -5, "EDT": -4, "CST": -6, "CDT": -5, "MST": -7, "MDT": -6},
    **{"PST": -8, "PDT": -7, "AKST": -9, "AKDT": -8, "HST": -10, "HDT": -9, "SST": -11, "GST": 10, "CHST": 10},
}
_UNITS = {"00060": "cfs", "00065": "ft", "00045": "in", "00010": "°C"}


class USGSSeries(Agency):
    """A block for each site, with names of its own. A word in the place of a value says why there is none."""

    name = "USGS"
    bookkeeping = r"^(site_no|.*_cd)$"

    def own_table(self, text: str, request: Request, account: Account) -> Table | None:
        """The rows of every site, with their times in UTC."""
        if not re.search(_NAMES, text[:HEAD]):
            return None
        lines = numbered_lines(text)
        lines = lines[~lines.str.startswith("#") & ~lines.str.match(_WIDTHS)]
        block = lines.str.match(_NAMES).cumsum()
        blocks = [rows for number, rows in lines.groupby(block) if number and len(rows) > 1]
        if not blocks:
            raise InputError("The file has a header and no rows of data. Check the period that was downloaded.")
        tables = [split_lines(rows.iloc[1:], rows.iloc[0].lower().split(), "\t") for rows in blocks]
        cells = pd.concat(tables).fillna("")
        for name in [name for name in cells.columns[3:] if not name.endswith("_cd")]:
            is_code = cells[name].str.fullmatch(_TEXT_CODE)
            cells[f"{name} absence_cd"] = cells[name].where(is_code, "")
            cells[name] = cells[name].mask(is_code, "")
        if "tz_cd" in cells:
            cells["datetime"] = _in_utc(cells["datetime"], cells.pop("tz_cd"))
            account.notes.append("The times were converted to UTC, by the column 'tz_cd'.")
        units = {name: unit for name in cells.columns for code, unit in _UNITS.items() if code in name.split("_")}
        return Table(cells, separator="\t", units=units)

    def time_columns(self, table: Table) -> list[str]:
        """The date, with any time of day."""
        return ["datetime"]

    def flag_columns(self, table: Table, column: str, usual: object) -> list[str]:
        """Approved, provisional or estimated: none disowns a value."""
        return [name for name in table.cells.columns if name == f"{column}_cd"]

    def screen(self, values: pd.Series, table: Table, request: Request, account: Account) -> pd.Series:
        """Count the words that stand for values. A dry channel has a discharge of zero, and no stage."""
        blank = pd.Series("", table.cells.index)
        codes, flags = (table.cells.get(f"{values.name}{ending}", blank) for ending in (" absence_cd", "_cd"))
        if _DISCHARGES & set(str(values.name).split("_")):
            says_dry = (codes + " " + flags).str.contains(_NO_FLOW) & ~codes.isin(request.missing or ())
            is_zero = says_dry & (values.isna() | (values == _MISSING))
            values, codes = values.mask(is_zero, 0.0), codes.mask(is_zero, "")
            if is_zero.any():
                account.notes.append(f"{is_zero.sum()} values are marked as dry or as zero flow, and were read as 0.")
        for code, count in codes[codes != ""].value_counts().items():
            account.masked[f"values given as {code!r}"] += int(count)
        return account.mask(values, values == _MISSING, "values with the USGS code for missing")


def _in_utc(text: pd.Series, zones: pd.Series) -> pd.Series:
    hours = zones.str.upper().map(_HOURS_FROM_UTC)
    check_lines(zones, hours.isna(), f"is none of the time zones {list(_HOURS_FROM_UTC)}")
    times = pd.to_datetime(text, format="ISO8601", errors="coerce")
    check_lines(text, times.isna(), "is not a time")
    return times - pd.to_timedelta(hours, unit="h")
