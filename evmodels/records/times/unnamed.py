"""The parts of a date in columns whose names do not say what they are, found by how their numbers count."""

import re
from typing import Any

import numpy as np
import pandas as pd

from evmodels.records.cells import as_numbers

_RANGES = {"year": (1600, 2399), "month": (1, 12), "day": (1, 31), "day_of_year": (1, 366), "hour": (0, 24)}
_RANGES |= {"minute": (0, 59)}
_COARSE_TO_FINE = ("year", "month", "day", "day_of_year", "hour", "minute")
# The orders in which the parts stand side by side. The first that fits is taken.
_ORDERS = (
    ("year", "month"),
    ("month", "year"),
    ("year", "day_of_year"),
    ("year", "month", "day"),
    ("year", "day", "month"),
    ("day", "month", "year"),
    ("month", "day", "year"),
)
_LABEL_NAME = re.compile(r"(?i)member|ens|run|site|station|gauge|model|rank|^id$|_id$|number|^no\.?$|event|claim")
_MOST_ROWS = 20_000  # from the top, to judge by
_MOSTLY = 0.9


def unnamed_parts(table: pd.DataFrame, others: list[Any], named: dict[str, Any], has_value: bool) -> dict[str, Any]:
    """The columns of a date beside a column of years, by their role; none if no order of them counts upwards.

    They must agree with the parts that are `named`. Unless the caller `has_value`, one column must remain for it.
    """
    names = list(table.columns)
    numbers = _Numbers(table.head(_MOST_ROWS), others)
    years = [named["year"]] if "year" in named else [name for name in others if numbers.holds(name, "year")]
    for year in years:
        if numbers.is_unique({"year": year}):
            continue
        fitting = []
        for order in _ORDERS:
            first = names.index(year) - order.index("year")
            parts = dict(zip(order, names[max(first, 0) :], strict=False))
            if first < 0 or len(parts) < len(order) or not _agree(parts, named):
                continue
            parts = _with_time_of_day(parts, names[first + len(order) :], numbers)
            if (has_value or len(parts) < len(others)) and numbers.form_dates(parts):
                fitting.append(parts)
        if fitting and not _reads_two_ways(fitting):
            best = next((parts for parts in fitting if numbers.is_unique(parts)), max(fitting, key=len))
            return {role: best[role] for role in _COARSE_TO_FINE if role in best}
    return {}


def _agree(parts: dict[str, Any], named: dict[str, Any]) -> bool:
    return all(parts.get(role) == name for role, name in named.items() if role in parts or name in parts.values())


def _reads_two_ways(fitting: list[dict[str, Any]]) -> bool:
    """Whether the day and the month before a year could change places."""
    return sum(list(parts)[2:3] == ["year"] for parts in fitting) > 1


def _with_time_of_day(parts: dict[str, Any], following: list[Any], numbers: "_Numbers") -> dict[str, Any]:
    """With the hour and the minute, if the dates repeat without them and do not with them."""
    if not {"day", "day_of_year"} & set(parts):
        return parts
    longer = dict(parts)
    for role, name in zip(("hour", "minute"), following, strict=False):
        if not numbers.hold(longer) or numbers.is_unique(longer) or not numbers.holds(name, role):
            break
        longer[role] = name
    return longer if longer != parts and numbers.is_unique(longer) and numbers.form_dates(longer) else parts


class _Numbers:
    """The columns that could be parts of a date, as numbers. Each is converted when it is first needed."""

    def __init__(self, table: pd.DataFrame, others: list[Any]) -> None:
        self._table, self._usable = table, {name for name in others if not _LABEL_NAME.search(str(name))}
        self._columns: dict[Any, np.ndarray] = {}

    def __len__(self) -> int:
        return len(self._table)

    def __getitem__(self, name: Any) -> np.ndarray:
        if name not in self._columns:
            self._columns[name] = as_numbers(self._table[name]).to_numpy()
        return self._columns[name]

    def holds(self, name: Any, role: str) -> bool:
        """Whether a column has whole numbers in the range of a part. A footer may have none."""
        if name not in self._usable or self._table[name].dtype.kind not in "iufO":
            return False
        least, most = _RANGES[role]
        if not as_numbers(self._table[name].head(3)).between(least, most).any():
            return False
        known = self[name][~np.isnan(self[name])]
        return len(known) >= _MOSTLY * len(self) and bool(np.all((known >= least) & (known <= most) & (known % 1 == 0)))

    def hold(self, parts: dict[str, Any]) -> bool:
        return all(self.holds(name, role) for role, name in parts.items())

    def key(self, parts: dict[str, Any]) -> np.ndarray:
        """A number for each row that rises with its time."""
        key = np.zeros(len(self))
        for role in _COARSE_TO_FINE:
            if role in parts:
                key = key * 1000 + self[parts[role]]
        return key[~np.isnan(key)]

    def is_unique(self, parts: dict[str, Any]) -> bool:
        key = self.key(parts)
        return len(np.unique(key)) >= _MOSTLY * len(key)

    def form_dates(self, parts: dict[str, Any]) -> bool:
        """Whether the rows run one way in time, and the finest part does more than number a few rows of each year."""
        if not self.hold(parts) or len(changes := np.diff(self.key(parts))) < 2:
            return False
        if max(np.mean(changes >= 0), np.mean(changes <= 0)) < _MOSTLY or not changes.any():
            return False
        several_years = np.nanmax(self[parts["year"]]) > np.nanmin(self[parts["year"]])
        if "day_of_year" in parts:
            days = self[parts["day_of_year"]]
            is_season = np.nanmin(days) > _RANGES["day"][1]
            return bool(np.nanmax(days) >= (365 if several_years else 32) or is_season)
        months = self[parts["month"]]
        if "day" not in parts:
            return self.is_unique(parts) and (not several_years or np.nanmax(months) == 12 or np.nanmin(months) > 1)
        return True
