"""What a user asks of a file, the table that the file holds, and the account of reading it."""

from collections import Counter
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from evmodels.errors import InputError, warn
from evmodels.records.times.axis import TimeOptions

MOST_COLUMNS = 1000
READ_IT_YOURSELF = (
    "Read the file with pandas, and pass a Series in place of its path, as in "
    "ev.analyze(pd.Series(values, index=pd.to_datetime(dates)))."
)
OTHER_LAYOUT = f"If the file is sound, its layout is not one that is read. {READ_IT_YOURSELF}"


@dataclass(frozen=True)
class Request:
    """The options of `read_series`, which describes them. `missing` and `bad_flags` are None if they were not given."""

    column: str | None = None
    select: Any = None
    times: TimeOptions = field(default_factory=TimeOptions)
    missing: tuple[str, ...] | None = None
    bad_flags: tuple[str, ...] | None = None
    wide: str | bool | None = None
    decimal: str | None = None
    sep: str | None = None
    encoding: str | None = None
    sheet: str | None = None
    duplicates: str | None = None


@dataclass(frozen=True)
class Table:
    """A file's rows under their names.

    Attributes
    ----------
    cells : DataFrame
        Stripped text, or numbers and dates where the format has them. An index named ``line`` holds line numbers.
    preamble : str
        The text above the names.
    units : dict
        By column, where the file states them.
    named : bool
        Whether the file names its columns. Otherwise they are ``column 1`` and so on.
    """

    cells: pd.DataFrame
    preamble: str = ""
    separator: str = ","
    units: dict[str, str] = field(default_factory=dict)
    named: bool = True


@dataclass
class Account:
    """What became of a file's rows. Each one is in the series or is `dropped`.

    Attributes
    ----------
    dropped : Counter
        The rows that are not in the series, by reason.
    masked : Counter
        The rows that are in the series as NaN although they held a number, by reason.
    """

    dropped: Counter[str] = field(default_factory=Counter)
    masked: Counter[str] = field(default_factory=Counter)
    notes: list[str] = field(default_factory=list)

    def drop(self, count: Any, reason: str) -> None:
        """Count rows that leave the table. The reason follows a number, as in "3 empty rows"."""
        if count:
            self.dropped[reason] += int(count)

    def mask(self, values: pd.Series, wrong: Any, reason: str) -> pd.Series:
        """The values, with NaN where they are `wrong`. The reason follows a number, as in "3 values flagged M"."""
        wrong = np.asarray(wrong, dtype=bool) & values.notna().to_numpy()
        if wrong.any():
            self.masked[reason] += int(wrong.sum())
        return values.mask(wrong)

    def doubt(self, message: str) -> None:
        """Warn now, and keep the warning in the account."""
        self.notes.append(message)
        warn(message)


def check_width(n_columns: int) -> None:
    """Refuse a table past the limit on columns."""
    if n_columns > MOST_COLUMNS:
        raise InputError(
            f"The table has {n_columns} columns, above the limit of {MOST_COLUMNS}. Save the times and the values as "
            "two columns, with one row for each time."
        )
