"""Two series of one file, row for row."""

import os
from typing import Any

import pandas as pd

from evmodels.errors import InputError, SeveralColumnsError, collected, warn
from evmodels.records.reading.choosing import listed
from evmodels.records.reading.series import read_series

_OPTIONS = set(read_series.__kwdefaults__ or {}) - {"column", "quiet"}


def read_pair(path: str | os.PathLike[str], columns: list[Any] | None, **reading: Any) -> dict[str, pd.Series]:
    """The two `columns`, or else the only two that the file has, each as `read_series` reads it."""
    if unknown := [name for name in reading if name not in _OPTIONS]:
        raise InputError(f"There is no option {unknown[0]!r} for a pair of columns. Choose from {sorted(_OPTIONS)}.")
    names = columns or _only_two(path, reading)
    try:
        first, second = (read_series(path, column=name, quiet=True, **reading) for name in names)
    except InputError as error:
        raise InputError(str(error).replace("column=", "columns=")) from None
    has_own_times = all(
        series.index.is_unique and not isinstance(series.index, pd.RangeIndex) for series in (first, second)
    )
    if not has_own_times and not first.index.equals(second.index):
        raise InputError(
            f"{names[0]!r} has {len(first)} rows and {names[1]!r} has {len(second)}, and no times tell which belong "
            "together. Give each row its own time, and remove any row of totals."
        )
    if reading.get("duplicates") in ("max", "min"):
        warn("Where rows share a time, each column gave its own extreme, so a pair may come from two rows.")
    if first.name == second.name:  # in a long table, the names are labels of rows
        return {str(names[0]): first, str(names[1]): second}
    return {str(first.name): first, str(second.name): second}


def _only_two(path: str | os.PathLike[str], reading: dict[str, Any]) -> list[Any]:
    try:
        with collected():  # the columns are read again, with their warnings
            names = [read_series(path, quiet=True, **reading).name]
    except SeveralColumnsError as several:
        names = several.names
    if len(names) != 2:
        raise InputError(
            f"Two columns of numbers are needed, and the file has {listed(names)}. Name two with columns=."
        )
    return names
