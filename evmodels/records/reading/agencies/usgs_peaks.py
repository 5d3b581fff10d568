"""Annual peak flows of the US Geological Survey, in its tab-separated RDB files."""

from typing import Any

import pandas as pd

from evmodels.records.reading.agencies.agency import Agency, FlagFinder
from evmodels.records.reading.table import Account, Table
from evmodels.records.reading.usgs import peak_attrs


class USGSPeaks(Agency):
    """One peak for each water year. Its codes travel with the series, for `usgs_censoring`."""

    name = "USGS"

    def recognises(self, table: Table) -> bool:
        """By its date and its discharge."""
        return {"peak_dt", "peak_va"} <= set(table.cells.columns)

    def default_column(self, table: Table) -> str:
        """The discharge."""
        return "peak_va"

    def time_columns(self, table: Table) -> list[str]:
        """The date of the peak. The greatest stage has another."""
        return ["peak_dt"]

    def flag_columns(self, table: Table, column: str, usual: FlagFinder) -> list[str]:
        """No code disowns a peak."""
        return []

    def units(self, table: Table, column: str, account: Account) -> str | None:
        """The files do not state them beside the names."""
        return {"peak_va": "cfs", "gage_ht": "ft"}.get(column)

    def attrs(self, series: pd.Series, table: Table, account: Account) -> dict[str, Any]:
        """The codes, by date."""
        has_codes = series.name == "peak_va" and "peak_cd" in table.cells and isinstance(series.index, pd.DatetimeIndex)
        return {"sampling": "annual", **(peak_attrs(series.index, table.cells) if has_codes else {})}
