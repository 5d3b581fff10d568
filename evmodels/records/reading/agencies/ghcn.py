"""NOAA's Global Historical Climatology Network, Daily: the .dly files, and NCEI's CSV files of the same data."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from evmodels.errors import InputError
from evmodels.records.cells import as_text
from evmodels.records.reading import choosing
from evmodels.records.reading.agencies.agency import Agency, FlagFinder, in_tenths
from evmodels.records.reading.agencies.fields import check_lines, numbered_lines
from evmodels.records.reading.table import Account, Request, Table

_LINE = re.compile(r"(?i)[A-Z]{2}[\w-]{9}\d{4}(?:0[1-9]|1[0-2])[A-Z\d*]{4}[ \d-]{4}\d")
_ROW = re.compile(r"[A-Z]{2}[\w-]{9},\d{8},[A-Z]{2}[A-Z\d]{2}")
_ROW_NAMES = ["station", "date", "element", "value", "measurement", "quality", "source", "hour"]
_LABELS_WIDTH, _DAY_WIDTH, _DAYS = 21, 8, 31
_MISSING = "-9999"
_FAILED = dict.fromkeys("DGIKLMNORSTWXZ", "failed a quality check")
# These two are measurement flags. No quality flag shares their letters, so one column holds both kinds.
_ACCUMULATED, _PRESUMED_ZERO = "A", "P"
_UNITS = {
    **dict.fromkeys(("PRCP", "MDPR", "EVAP", "MDEV", "WESD", "WESF", "THIC"), "0.1 mm"),
    **dict.fromkeys(("TMAX", "TMIN", "TAVG", "TOBS", "MDTX", "MDTN", "MNPN", "MXPN"), "0.1 °C"),
    **dict.fromkeys(("AWND", "WSF1", "WSF2", "WSF5", "WSFG", "WSFI", "WSFM"), "0.1 m/s"),
    **dict.fromkeys(("SNOW", "SNWD"), "mm"),
}
_MULTI_DAY = {"PRCP": "MDPR", "SNOW": "MDSF", "EVAP": "MDEV", "TMAX": "MDTX", "TMIN": "MDTN"}


class _GHCN(Agency):
    bad_flags = _FAILED | {_ACCUMULATED: "a total over several days"}

    def flag_columns(self, table: Table, column: str, usual: FlagFinder | None) -> list[str]:
        """The one that is named after the element."""
        return [name for name in table.cells.columns if str(name).upper() == f"{column}_ATTRIBUTES".upper()]

    def screen(self, values: pd.Series, table: Table, request: Request, account: Account) -> pd.Series:
        """Days that are presumed dry stay. Without them, the wet days would seem more frequent than they are."""
        for name in self.flag_columns(table, str(values.name), None):
            n_presumed = (table.cells[name] == _PRESUMED_ZERO).sum()
            if n_presumed and _PRESUMED_ZERO not in (request.bad_flags or ()):
                account.notes.append(f"{n_presumed} days are 'missing, presumed zero' (flag 'P'), and were read as 0.")
        return account.mask(values, values == float(_MISSING), "values with the GHCN code for missing")


class GHCNDaily(_GHCN):
    """A line for each month and element, with 31 values in fixed columns. Three flags follow each."""

    name = "GHCN-Daily"
    knows_its_codes = True

    def own_table(self, text: str, request: Request, account: Account) -> Table | None:
        """A row for each day of the chosen element. The other elements are only counted."""
        if not _LINE.match(text[:300].lstrip("\n")):
            return None
        lines = numbered_lines(text).str.upper().str.rstrip()
        is_whole = lines.str.len().between(_LABELS_WIDTH + 5, _LABELS_WIDTH + _DAYS * _DAY_WIDTH)
        check_lines(lines, ~(lines.str.match(_LINE) & is_whole), "is not a month of GHCN-Daily")
        labels = pd.DataFrame({"station": lines.str[:11], "element": lines.str[17:21]})
        chosen = choosing.selected(labels, request.select, Account())
        element = _element(chosen["element"], request.column)
        chosen = chosen[chosen["element"] == element]
        account.drop((len(lines) - len(chosen)) * _DAYS, "rows of another element or station")
        totals = lines[(labels["element"] == _MULTI_DAY.get(element)) & labels["station"].isin(chosen["station"])]
        if len(totals):
            _note_totals(element, _days(totals, _MULTI_DAY[element], Account()), account)
        return Table(_days(lines[chosen.index], element, account))

    def default_column(self, table: Table) -> str:
        """The element that was chosen."""
        return str(table.cells["element"].iloc[0])

    def time_columns(self, table: Table) -> list[str]:
        """The day."""
        return ["date"]

    def units(self, table: Table, column: str, account: Account) -> str | None:
        """The format fixes them."""
        return _units_of(column, account)


class NCEIDaily(_GHCN):
    """A column for each element. ``X_ATTRIBUTES`` holds the flags of ``X``: measurement, quality and source."""

    name = "NCEI daily"
    bookkeeping = r"(?i)^(STATION|LATITUDE|LONGITUDE|ELEVATION|.*_ATTRIBUTES)$"

    def recognises(self, table: Table) -> bool:
        """By its attributes beside whole dates. Those of monthly summaries have other fields."""
        names = {str(name).upper(): name for name in table.cells.columns}
        if "DATE" not in names or not any(name.endswith("_ATTRIBUTES") for name in names):
            return False
        return bool(as_text(table.cells[names["DATE"]].head(1)).str.len().ge(len("20010131")).all())

    def prepared(self, table: Table, request: Request, account: Account) -> Table:
        """Each column of attributes, as the one flag that matters."""
        cells = table.cells.copy()
        for name in cells.columns:
            if str(name).upper().endswith("_ATTRIBUTES"):
                codes, distinct = pd.factorize(as_text(cells[name]))
                fields = pd.Series(distinct).str.upper().str.extract(r"^(\w?)\s*,\s*(\w?)").fillna("")
                cells[name] = _flag(fields[0].to_numpy(dtype=str), fields[1].to_numpy(dtype=str))[codes]
        return replace(table, cells=cells)

    def units(self, table: Table, column: str, account: Account) -> str | None:
        """They depend on the service and on the order, and the file does not state them."""
        account.notes.append("The file states no units. NCEI gives tenths, metric or US units; nothing was rescaled.")
        return None


class GHCNRows(_GHCN):
    """The CSV files by station or by year: a row for each day and element, with or without a header."""

    name = "GHCN-Daily"
    knows_its_codes = True

    def recognises(self, table: Table) -> bool:
        """By its station, date and element, and the flags after the value."""
        first = ",".join(as_text(table.cells.iloc[0, :3])) if len(table.cells) else ""
        return table.cells.shape[1] in (len(_ROW_NAMES) - 1, len(_ROW_NAMES)) and bool(_ROW.fullmatch(first))

    def prepared(self, table: Table, request: Request, account: Account) -> Table:
        """Under names that say what the columns are, unless the file has its own; and with one column of flags."""
        cells = table.cells if table.named else table.cells.set_axis(_ROW_NAMES[: table.cells.shape[1]], axis=1)
        measurement, quality = (as_text(cells.iloc[:, place]).to_numpy(dtype=str) for place in (4, 5))
        flags = {f"{cells.columns[3]}_ATTRIBUTES": _flag(measurement, quality)}
        return replace(table, cells=cells.iloc[:, :4].assign(**flags))

    def default_column(self, table: Table) -> str:
        """The fourth."""
        return str(table.cells.columns[3])

    def units(self, table: Table, column: str, account: Account) -> str | None:
        """The format fixes them for each element."""
        return _units_of(str(table.cells.iloc[0, 2]), account)


def _units_of(element: str, account: Account) -> str | None:
    units = _UNITS.get(element)
    return in_tenths(units, account) if units and units.startswith("0.1") else units


def _flag(measurement: np.ndarray, quality: np.ndarray) -> np.ndarray:
    matters = np.isin(measurement, (_ACCUMULATED, _PRESUMED_ZERO))
    return np.where(quality != "", quality, np.where(matters, measurement, ""))


def _element(elements: pd.Series, column: str | None) -> str:
    names = elements.unique().tolist()
    if column is None and len(names) == 1:
        return names[0]
    if str(column).upper() not in names:
        raise InputError(f"The file holds the elements {names}. Choose one with column=, as in column={names[0]!r}.")
    return str(column).upper()


def _days(lines: pd.Series, element: str, account: Account) -> pd.DataFrame:
    width = _DAYS * _DAY_WIDTH
    slots = lines.str[_LABELS_WIDTH:].str.ljust(width).to_numpy(dtype=f"U{width}").view("U1").reshape(-1, _DAY_WIDTH)
    values = np.char.strip(slots[:, :5].copy().view("U5").ravel())
    months = np.repeat((lines.str[11:15] + "-" + lines.str[15:17]).to_numpy(dtype=str).astype("M8[M]"), _DAYS)
    dates = months.astype("M8[D]") + np.tile(np.arange(_DAYS), len(lines))
    exists = dates.astype("M8[M]") == months
    account.drop((~exists).sum(), "days that do not exist")
    cut_short = (lines.str.len() - _LABELS_WIDTH) % _DAY_WIDTH
    check_lines(lines, cut_short.between(1, 4), "ends within a value")
    columns = {
        "station": np.repeat(lines.str[:11].to_numpy(dtype=object), _DAYS),
        "element": element,
        "date": dates.astype("M8[s]"),
        element: np.where(values == _MISSING, "", values),
        f"{element}_ATTRIBUTES": _flag(slots[:, 5], np.char.strip(slots[:, 6])),
    }
    return pd.DataFrame(columns, lines.index.repeat(_DAYS))[exists]


def _note_totals(element: str, days: pd.DataFrame, account: Account) -> None:
    name = _MULTI_DAY[element]
    totals = pd.to_numeric(days[name], errors="coerce").dropna()
    if len(totals):
        account.notes.append(
            f"{len(totals)} values over several days, the largest {totals.max():g}, are in the element {name}, and "
            "were left out."
        )
