"""Annual peak flows of the US Geological Survey, in its tab-separated RDB files."""

from typing import Any

import pandas as pd

from evmodels.records.cells import as_text
from evmodels.records.reading.agencies.agency import Agency, FlagFinder
from evmodels.records.reading.table import Account, Request, Table
from evmodels.records.reading.usgs import codes_in, peak_attrs


class USGSPeaks(Agency):
    """One peak for each water year. Its codes travel with the series, for `usgs_censoring`."""

    name = "USGS"

    def recognises(self, table: Table) -> bool:
        """By its discharge, beside its date or its codes."""
        names = set(table.cells.columns)
        return "peak_va" in names and bool(names & {"peak_dt", "peak_cd"})

    def is_needed_for(self, table: Table) -> bool:
        """If any peak has a code."""
        return "peak_cd" in table.cells and bool((as_text(table.cells["peak_cd"]) != "").any())

    def default_column(self, table: Table) -> str:
        """The discharge."""
        return "peak_va"

    def time_columns(self, table: Table) -> list[str] | None:
        """The date of the peak. The greatest stage has another."""
        return next(([name] for name in ("peak_dt", "datetime") if name in table.cells), None)

    def flag_columns(self, table: Table, column: str, usual: FlagFinder) -> list[str]:
        """No code disowns a peak."""
        return []

    def screen(self, values: pd.Series, table: Table, request: Request, account: Account) -> pd.Series:
        """``bad_flags=`` names codes, of which a peak may have several."""
        column = f"{values.name}_cd" if _is_stage(values) else "peak_cd"
        if column not in table.cells:
            return values
        for flag in request.bad_flags or ():
            coded = [flag in codes_in(cell) for cell in as_text(table.cells[column])]
            values = account.mask(values, coded, f"peaks with the code {flag!r} (as asked)")
        return values

    def units(self, table: Table, column: str, account: Account) -> str | None:
        """The files do not state them beside the names."""
        return {"peak_va": "cfs", "gage_ht": "ft"}.get(column)

    def attrs(self, series: pd.Series, table: Table, account: Account) -> dict[str, Any]:
        """The codes, by date."""
        if _is_stage(series) or "peak_cd" not in table.cells:
            return {"sampling": "annual"}
        if isinstance(series.index, pd.DatetimeIndex):
            return {"sampling": "annual", **peak_attrs(series.index, table.cells)}
        if self.is_needed_for(table):
            account.doubt("The peaks' codes were not applied, since that needs their dates. Name those with time=.")
        return {"sampling": "annual"}


def _is_stage(values: pd.Series) -> bool:
    return "gage_ht" in str(values.name)
