"""The calendar years of rows that give a water year and a month."""

import re

import numpy as np
import pandas as pd

from evmodels.errors import InputError, warn
from evmodels.records.cells import MONTH_NAMES

WATER_YEAR_NAME = re.compile(r"(?i)water|hydro|^hyd|^wy|abflussjahr")
_USUAL_START = 10
_REMEDY = "To settle the dates, add a column 'year' with the calendar year of each row."


def calendar_years(
    column: str, years: pd.Series, months: pd.Series, days: pd.Series | None = None, *, named_by_end: bool = False
) -> pd.Series:
    """The year of the calendar in which each month lies. The order of the rows must show where a water year starts.

    Agencies differ in which end names a water year. Unless it is known to be `named_by_end`, a 29 February tells.
    """
    known = (years.notna() & months.notna()).to_numpy()
    starts = [start for start in range(1, 13) if _in_order(12 * years[known] + (months[known] - start) % 12)]
    if 1 in starts and months.max() < _USUAL_START:
        warn(f"The water years in {column!r} were taken as the calendar's, as no month is after September. {_REMEDY}")
        return years
    early_months = {frozenset(months[months >= start].unique()) for start in starts}
    if 1 in starts or len(early_months) != 1:
        raise InputError(
            f"The column {column!r} holds water years, and the order of the rows does not show the month in which "
            f"they start. {_REMEDY} For one value a year, time={column!r} is enough."
        )
    by_end = years - (months >= starts[-1])
    if named_by_end:
        return by_end
    if days is not None and len(leap_years := by_end[(months == 2) & (days == 29)]):
        return by_end if (leap_years % 4 == 0).all() else by_end + 1
    warn(
        f"The water years in {column!r} start in {MONTH_NAMES[starts[-1] - 1].title()}, and each was taken as named "
        f"after the year in which it ends. If not, every date is a year early. {_REMEDY}"
    )
    return by_end


def _in_order(keys: pd.Series) -> bool:
    changes = np.diff(keys)
    return bool((changes >= 0).all() or (changes <= 0).all())
