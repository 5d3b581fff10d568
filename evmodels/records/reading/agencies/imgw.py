"""The river gauges of Poland's Institute of Meteorology and Water Management."""

from dataclasses import replace

import pandas as pd

from evmodels.records.cells import as_numbers, as_text
from evmodels.records.reading.agencies.agency import Agency
from evmodels.records.reading.table import Account, Request, Table

_WIDTH = 10
_STATION, _YEAR, _MONTH, _DAY, _STAGE, _FLOW, _TEMPERATURE, _CALENDAR_MONTH = 0, 3, 4, 5, 6, 7, 8, 9  # places
_TIME = ["column 4", "column 5", "column 6"]
_UNITS = {_STAGE: "cm", _FLOW: "m3/s", _TEMPERATURE: "°C"}
_MISSING = {_STAGE: 9999.0, _FLOW: 99999.999, _TEMPERATURE: 99.9}
_NOVEMBER = 11
_MIN_SHARE_AGREEING = 0.9  # of the rows: a total may follow them
_STATISTICS = {1: "min", 2: "mean", 3: "max"}  # which monthly files have in the place of the day


class IMGW(Agency):
    """Ten columns without names. The year and the month are hydrological: month 1 is November of the year before."""

    name = "IMGW"
    label_columns = ("column 1", "statistic")

    def recognises(self, table: Table) -> bool:
        """By its stations of nine digits, and the calendar month that ends each row."""
        cells = table.cells
        if cells.shape[1] < _WIDTH or not as_text(cells.iloc[:1, _STATION]).str.fullmatch(r"\d{9}").all():
            return False
        stated = as_numbers(cells.iloc[:, _CALENDAR_MONTH])
        agrees = stated == _calendar_months(cells)
        return bool(agrees.any() and (agrees | stated.isna()).mean() >= _MIN_SHARE_AGREEING)

    def is_needed_for(self, table: Table) -> bool:
        """Always, for its months."""
        return True

    def prepared(self, table: Table, request: Request, account: Account) -> Table:
        """The table with the calendar's years and months."""
        months = _calendar_months(table.cells)
        years = as_numbers(table.cells.iloc[:, _YEAR]) - (months >= _NOVEMBER)
        days = as_numbers(table.cells.iloc[:, _DAY])
        cells = table.cells.rename(columns=dict(zip(table.cells.columns[_YEAR : _DAY + 1], _TIME, strict=True)))
        if days.isin(_STATISTICS).all() and months.nunique() > 1:
            cells, days = cells.assign(statistic=days.map(_STATISTICS)), pd.Series(1, days.index)
        cells = cells.assign(**dict(zip(_TIME, (years, months, days), strict=True)))
        account.notes.append("The hydrological years and months, which start in November, became the calendar's.")
        return replace(table, cells=cells, units={cells.columns[place]: unit for place, unit in _UNITS.items()})

    def default_column(self, table: Table) -> str:
        """The flow."""
        return str(table.cells.columns[_FLOW])

    def time_columns(self, table: Table) -> list[str]:
        """The year, the month and the day."""
        return _TIME

    def screen(self, values: pd.Series, table: Table, request: Request, account: Account) -> pd.Series:
        """Each quantity has its own code for missing."""
        code = _MISSING.get(list(table.cells.columns).index(values.name))
        return account.mask(values, values == code, "values with the IMGW code for missing")


def _calendar_months(cells: pd.DataFrame) -> pd.Series:
    return (as_numbers(cells.iloc[:, _MONTH]) + _NOVEMBER - 2) % 12 + 1
