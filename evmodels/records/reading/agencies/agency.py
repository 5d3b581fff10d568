"""The interface behind which each agency's files are read."""

import re
from collections.abc import Callable, Collection
from typing import Any, ClassVar

import pandas as pd

from evmodels.records.reading.table import Account, Request, Table

FlagFinder = Callable[[list[str], str], list[str]]
"""From all the names of a table and one column, the flags of that column."""


class Agency:
    """What one source's files mean beyond their numbers. This base class reads a file of no known source.

    A source whose layout is its own overrides `own_table`. One that writes ordinary tables overrides
    `recognises`. Either may then override any of the rest.

    Attributes
    ----------
    bookkeeping : str or None
        A pattern for the names of the columns that never hold the values.
    label_columns : collection
        The columns that tell its series apart, where their names do not show it.
    bad_flags : dict
        The meaning of each flag that disowns its value.
    good_flags : collection
        The other flags that may be glued to a number.
    knows_its_codes : bool
        Whether `screen` finds every code for missing, so that a value like 999 which remains is real.
    """

    name: ClassVar[str | None] = None
    bookkeeping: ClassVar[str | None] = None
    label_columns: ClassVar[Collection[str]] = ()
    bad_flags: ClassVar[dict[str, str]] = {}
    good_flags: ClassVar[Collection[str]] = ()
    knows_its_codes: ClassVar[bool] = False

    def own_table(self, text: str, request: Request, account: Account) -> Table | None:
        """The table of a text in this source's own layout; None, quickly, for any other text."""
        return None

    def recognises(self, table: Table) -> bool:
        """Whether an ordinary table comes from this source."""
        return False

    def is_needed_for(self, table: Table) -> bool:
        """Whether a table that it recognises needs these rules even as a user's DataFrame."""
        return False

    def prepared(self, table: Table, request: Request, account: Account) -> Table:
        """The table, with its columns named, split or corrected."""
        return table

    def default_column(self, table: Table) -> str | None:
        """The column of values, if the user names none and the source has one."""
        return None

    def time_columns(self, table: Table) -> list[str] | None:
        """The columns of the time, if the general rules would not find them."""
        return None

    def flag_columns(self, table: Table, column: str, usual: FlagFinder) -> list[str]:
        """The columns whose flags speak of `column`. `usual` finds them by their names and places."""
        return usual([str(name) for name in table.cells.columns], column)

    def screen(self, values: pd.Series, table: Table, request: Request, account: Account) -> pd.Series:
        """The values, row by row with the table, with this source's codes turned into what they mean."""
        return values

    def units(self, table: Table, column: str, account: Account) -> str | None:
        """The units that the file states. Tenths stay tenths."""
        legend = re.search(
            rf"(?m)^[\d -]*{re.escape(column)}\s*[=:].*?\bin (0\.1 ?[^\s)]+(?: Celsius)?)", table.preamble
        )
        if legend is None:
            return table.units.get(column)
        return in_tenths(legend[1].replace("&#176;", "°").replace("graden", "degrees"), account)

    def attrs(self, series: pd.Series, table: Table, account: Account) -> dict[str, Any]:
        """What the series should carry besides its units. Its values are row by row with the table."""
        return {}


def in_tenths(units: str, account: Account) -> str:
    """Note that values in units such as ``0.1 mm`` stay as they are."""
    account.notes.append(f"The values are in tenths ({units}), and were not rescaled.")
    return units
