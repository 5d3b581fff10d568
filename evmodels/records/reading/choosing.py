"""Which of a table's columns holds the values, and which of its rows are the series that is wanted."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from evmodels.errors import InputError
from evmodels.records.cells import as_numbers, as_text, filled
from evmodels.records.reading.labels import SERIES_NAME, is_flag_name
from evmodels.records.reading.numbers import is_numeric
from evmodels.records.reading.table import Account

_VALUE_NAME = re.compile(r"(?i)^(value|val|wert|valeur|valor|waarde|result)$")
_ROW_NUMBER_NAME = re.compile(r"(?i)^(column 1|index|id|row|rownames|no\.?|#|record|cycle)$")
_MOST_LISTED = 12
_MOST_FLAGS = 10


def listed(names: Any) -> str:
    """Some names, for a message that stays short."""
    names = list(names)
    more = f" and {len(names) - _MOST_LISTED} more" if len(names) > _MOST_LISTED else ""
    return f"{[str(name)[:60] for name in names[:_MOST_LISTED]]}{more}"


def matching_name(names: Any, wanted: Any) -> Any:
    """The one name that is the wanted one, if need be without its case and its units; or None."""

    def plain(label: Any) -> str:
        return " ".join(re.sub(r"\s*[(\[](?!\d+\))[^()\[\]]*[)\]]$", "", str(label)).casefold().split())

    matches = [wanted] if wanted in list(names) else [name for name in names if plain(name) == plain(wanted)]
    return matches[0] if len(matches) == 1 else None


def named_column(cells: pd.DataFrame, wanted: Any, argument: str) -> str:
    """The column that an argument names."""
    if (name := matching_name(cells.columns, wanted)) is None:
        raise InputError(f"The file has no column {wanted!r}. Choose {argument}= from {listed(cells.columns)}.")
    return name


def value_columns(cells: pd.DataFrame, time: list[Any], bookkeeping: str | None) -> list[str]:
    """The columns that could hold the values. If several do, the user must choose."""
    numeric = [name for name in cells.columns if name not in time and is_numeric(cells[name])]
    likely = [name for name in numeric if not _is_bookkeeping(cells[name], bookkeeping)] or numeric
    called_so = [name for name in likely if _VALUE_NAME.match(str(name))]
    return called_so if len(called_so) == 1 else likely


def _is_bookkeeping(column: pd.Series, pattern: str | None) -> bool:
    """A station's number, a flag or a count of the rows."""
    name = str(column.name)
    if pattern is not None and re.match(pattern, name):
        return True
    if _ROW_NUMBER_NAME.match(name) and as_numbers(column.iloc[:200]).diff().iloc[1:].eq(1).all():
        return True
    cells = filled(column)
    is_whole = bool(cells.str.fullmatch(r"[+-]?\d+").all())
    if (is_flag_name(name) or SERIES_NAME.search(name)) and is_whole and cells.nunique() <= _MOST_FLAGS:
        return True
    # A column that is constant where it was sampled may still vary, as rain does in a desert.
    return len(column) > 1 and cells.nunique() == 1 and as_text(column).replace("", np.nan).nunique() == 1


def selections(select: Any) -> list[tuple[str | None, Any]]:
    """``select=`` as pairs of a name, which may be left open, and a label."""
    if select is None:
        return []
    if isinstance(select, Mapping):
        return [(str(name), label) for name, label in select.items()]
    pairs: list[tuple[str | None, Any]] = []
    for item in select if isinstance(select, list | tuple) else [select]:
        name, sign, label = item.partition("=") if isinstance(item, str) else ("", "", item)
        pairs.append((name.strip(), label.strip()) if sign else (None, item))
    return pairs


def has_label(column: pd.Series, label: Any) -> np.ndarray:
    """Which cells hold a label: as that text, or else as that number or in any case."""
    codes, distinct = pd.factorize(column, use_na_sentinel=False)
    text, wanted = as_text(pd.Series(distinct)), str(label).strip()
    matches = text == wanted
    if not matches.any():
        matches = (as_numbers(text) == as_numbers(pd.Series([wanted])).item()) | (text.str.lower() == wanted.lower())
    return matches.to_numpy(dtype=bool)[codes]


def selected(cells: pd.DataFrame, select: Any, account: Account) -> pd.DataFrame:
    """The rows that carry every label of `select`."""
    for name, label in selections(select):
        name = column_with(cells, label) if name is None else named_column(cells, name, "select")
        if name is None:
            raise _no_such_label(cells, label)
        keep = has_label(cells[name], label)
        if not keep.any():
            labels = as_text(cells[name]).unique()
            raise InputError(
                f"The column {name!r} has no {label!r}. Choose its label in select= from {listed(labels)}."
            )
        account.drop((~keep).sum(), f"rows of another {name}")
        cells = cells[keep]
    return cells


def _no_such_label(cells: pd.DataFrame, label: Any) -> InputError:
    holding = [name for name in cells.columns if has_label(cells[name], label).any()]
    if holding:
        return InputError(
            f"The columns {listed(holding)} all hold {label!r}. Name one: select={{{holding[0]!r}: {label!r}}}."
        )
    name = next((name for name in cells.columns if SERIES_NAME.search(str(name))), None)
    if name is not None:
        labels = as_text(cells[name]).unique()
        return InputError(f"No row has the label {label!r}. The column {name!r} has {listed(labels)}, for select=.")
    return InputError(f"No row has the label {label!r}, in any of the columns {listed(cells.columns)}. Check select=.")


def column_with(cells: pd.DataFrame, label: Any) -> Any:
    """The one column of labels that holds this one, or None."""
    names = [name for name in cells.columns if has_label(cells[name], label).any()]
    if len(names) > 1:
        names = [name for name in names if SERIES_NAME.search(str(name)) or not is_numeric(cells[name])]
    return names[0] if len(names) == 1 else None
