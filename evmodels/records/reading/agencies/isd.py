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
_SPECIAL_REPORTS = ("FM-16", "SAOSP")  # their rain is the part of the hour so far, which the routine report repeats
_BAD_CONDITIONS = {
    "1": "measured inaccurately",
    **dict.fromkeys("34", "accumulated over a longer period"),
    **dict.fromkeys("5678", "of a deleted or missing period"),
    **dict.fromkeys("IJ", "incomplete"),
}
_LABELS = ("STATION", "DATE", "SOURCE", "REPORT_TYPE", "condition")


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
            cells = _rain_reports(cells, rain, int(period[1]), account)
            values, quality = cells["depth"].replace("9999", ""), cells["quality"]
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

    def screen(self, values: pd.Series, table: Table, request: Request, account: Account) -> pd.Series:
        """A condition code can say that a depth of rain is not the total of its period."""
        if "condition" not in table.cells or request.bad_flags == ():
            return values
        for code, meaning in _BAD_CONDITIONS.items():
            is_bad = table.cells["condition"] == code
            values = account.mask(values, is_bad, f"totals with the condition code {code!r} ({meaning})")
        return values

    def units(self, table: Table, column: str, account: Account) -> str:
        """The format fixes them."""
        units = _QUANTITIES[column].units if column in _QUANTITIES else "0.1 mm"
        return in_tenths(units, account) if units.startswith("0.1") else units


def _rain(cells: pd.DataFrame) -> pd.DataFrame:
    """Any of four fields can hold the total over any period, so it is the period that makes a series."""
    fields = [as_text(cells[name]) for name in _RAIN_FIELDS if name in cells] or [pd.Series(dtype=str)]
    rain = (
        pd.concat(fields).str.extract(r"^(?P<hours>\d\d),(?P<depth>\d{4}),(?P<condition>\w),(?P<quality>\w)$").dropna()
    )
    return rain[rain["hours"] != "99"].astype({"hours": int})


def _rain_reports(cells: pd.DataFrame, rain: pd.DataFrame, hours: int, account: Account) -> pd.DataFrame:
    """The routine reports of a total over so many hours, with the parts of that total as further columns."""
    reports = cells.join(rain[rain["hours"] == hours].groupby(level=0).first(), how="inner")
    account.drop(len(cells) - len(reports), f"reports without a total over {hours} hours")
    kinds = as_text(reports.get("REPORT_TYPE", pd.Series("", reports.index)))
    is_special = kinds.isin(_SPECIAL_REPORTS)
    account.drop(is_special.sum(), "special reports, whose rain the routine ones repeat")
    reports, kinds = reports[~is_special], kinds[~is_special]
    if reports.empty:
        raise InputError(f"Only special reports give totals over {hours} hours. Choose another column=.")
    if hours > 1:
        return reports
    is_repeat = _repeats_its_hour(reports, kinds)
    account.drop(is_repeat.sum(), "further reports of the same hour's rain")
    return reports[~is_repeat]


def _repeats_its_hour(reports: pd.DataFrame, kinds: pd.Series) -> pd.Series:
    """All the reports of an hour but the one that stands for it: the last with a depth, of the commonest type."""
    times = pd.to_datetime(reports["DATE"], format="ISO8601", errors="coerce")
    ranks = pd.DataFrame(
        {
            "station": reports.get("STATION", ""),
            "hour": times.dt.ceil("h"),
            "has_depth": reports["depth"] != "9999",
            "count_of_type": kinds.map(kinds.value_counts()),
            "time": times,
        }
    ).sort_values(["has_depth", "count_of_type", "time"])
    return ranks.duplicated(["station", "hour"], keep="last").reindex(reports.index) & times.notna()
