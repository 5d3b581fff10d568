"""Annual peaks of the US Geological Survey, as its Water Data API gives them."""

import re
from dataclasses import replace

import pandas as pd

from evmodels.records.cells import as_numbers, as_text
from evmodels.records.reading.agencies.usgs_peaks import USGSPeaks
from evmodels.records.reading.table import Account, Request, Table
from evmodels.records.reading.usgs import OCTOBER

_SITE, _PARAMETER = "monitoring_location_id", "parameter_code"
_NAMES = ("time", "water_year", "year", "month", "day", "value", "qualifier", _SITE, _PARAMETER)
_DISCHARGE = 60  # its parameter code, 00060
_CODES = {
    "MAXDAILYMEAN": "1",
    "ESTIMATED": "2",
    "DAMFAILURE": "3",
    "LESSTHAN": "4",
    "UNKNOWNREGULATION": "5",
    "REGULATED": "6",
    "HISTORIC": "7",
    "GREATERTHAN": "8",
    "EVENT": "9",
    "DAYUNKNOWN": "Bd",
    "MONTHUNKNOWN": "Bm",
    "URBAN": "C",
    "OPPORTUNISTIC": "O",
    "REVISED": "R",
}
_ONLY_OF_PEAKS = {"HISTORIC", "OPPORTUNISTIC", "DAMFAILURE", "MAXDAILYMEAN"}
_REMARKS_ON_STAGE = {"NOTMAXGH", "GHNOTASSCPKQ"}
_MAX_ROWS_A_YEAR = 3  # a discharge and two stages; the same service's daily values have far more


class USGSWaterData(USGSPeaks):
    """A row for each peak of discharge or of stage. Its qualifiers are words for the codes of the RDB files."""

    label_columns = (_SITE, _PARAMETER)

    def recognises(self, table: Table) -> bool:
        """By words that only peaks have; or by its words or its sites, with few rows in each water year."""
        names = [_own_name(name) for name in table.cells.columns]
        if not {"value", "qualifier"} <= set(names) or len(set(names)) < len(names):
            return False
        cells = table.cells.set_axis(names, axis=1)
        words = set().union(*_qualifiers(cells))
        if "water_year" not in cells:
            return "time" in cells and bool(words & _ONLY_OF_PEAKS)
        rows_a_year = cells.value_counts([name for name in (_SITE, "water_year") if name in cells])
        return bool(_SITE in cells or words & set(_CODES)) and bool(rows_a_year.median() <= _MAX_ROWS_A_YEAR)

    def is_needed_for(self, table: Table) -> bool:
        """Always, since discharges and stages share a column."""
        return True

    def prepared(self, table: Table, request: Request, account: Account) -> Table:
        """The table with the codes and the dates of an RDB file."""
        cells = table.cells.rename(columns=_own_name)
        codes = [",".join(sorted(_CODES[word] for word in words & set(_CODES))) for words in _qualifiers(cells)]
        if request.select is not None and (count := _n_floods_by_stage_alone(cells)):
            account.doubt(
                f"{count} historic peaks have a stage and no discharge, and are not in a series of discharges. If "
                "they were great floods, the levels are too low: count them in ev.Historic(unmeasured=)."
            )
        times = as_text(cells["time"]) if "time" in cells else pd.Series("", cells.index)
        return replace(table, cells=cells.assign(peak_cd=codes, time=times.mask(times == "", _partial_dates(cells))))

    def default_column(self, table: Table) -> str:
        """The discharge or the stage."""
        return "value"

    def time_columns(self, table: Table) -> list[str]:
        """The date of the peak."""
        return ["time"]

    def screen(self, values: pd.Series, table: Table, request: Request, account: Account) -> pd.Series:
        """``bad_flags=`` may give a qualifier by its word or by its code."""
        unknown = set().union(*_qualifiers(table.cells)) - set(_CODES) - _REMARKS_ON_STAGE
        if unknown and request.bad_flags is None:
            account.doubt(
                f"The qualifiers {sorted(unknown)} are not known, and their peaks were used as they are. Pass "
                f"bad_flags={sorted(unknown)} to leave those out, or bad_flags=[] to confirm this."
            )
        for flag in request.bad_flags or ():
            flagged = [flag.upper() in words for words in _qualifiers(table.cells)]
            values = account.mask(values, flagged, f"peaks with the qualifier {flag!r} (as asked)")
        return super().screen(values, table, request, account)

    def units(self, table: Table, column: str, account: Account) -> str | None:
        """Each row states them."""
        units = as_text(table.cells["unit_of_measure"]).unique() if "unit_of_measure" in table.cells else []
        return str(units[0]) if len(units) == 1 else None


def _own_name(name: str) -> str:
    """``water_year`` for a name that was retyped as ``Water Year``, and so on."""
    plain = str(name).lower().replace(" ", "_")
    return plain if plain in _NAMES else name


def _qualifiers(cells: pd.DataFrame) -> list[set[str]]:
    """The words of each row, however its list was written."""
    return [set(re.findall(r"\w+", cell.upper())) - {"NA", "NAN", "NONE"} for cell in as_text(cells["qualifier"])]


def _n_floods_by_stage_alone(cells: pd.DataFrame) -> int:
    if _PARAMETER not in cells or not (is_flow := as_numbers(cells[_PARAMETER]) == _DISCHARGE).any():
        return 0
    years = cells.groupby([name for name in (_SITE, "water_year") if name in cells]).ngroup()
    is_historic = ["HISTORIC" in words for words in _qualifiers(cells)]
    return len(set(years[is_historic]) - set(years[is_flow]))


def _partial_dates(cells: pd.DataFrame) -> pd.Series:
    """What is known of each date, with 00 for an unknown month or day."""
    parts = cells.reindex(columns=["water_year", "year", "month", "day"]).apply(as_numbers)
    year = parts["year"].fillna(parts["water_year"] - (parts["month"] >= OCTOBER))
    month, day = (as_text(parts[name]).str.zfill(2) for name in ("month", "day"))
    return (as_text(year) + "-" + month + "-" + day).where(year.notna(), "")
