"""Numbers as people write them: with either decimal mark, thousands separators, a currency, or a flag."""

import re
from collections.abc import Collection
from dataclasses import dataclass

import numpy as np
import pandas as pd

from evmodels import arguments
from evmodels.errors import InputError
from evmodels.records.cells import BLANKS, NUMBER, place_of, share_matching

_CURRENCY = r"(?:(?:US|[ACR]|NZ|HK)?\$|[€£¥₹]|USD|EUR|GBP|CHF|JPY|CAD|AUD|NZD|NOK|SEK|DKK|kr\.?)"
_DIGITS = r"(?:\d(?:[\d.,'’\u00a0\u202f]| (?=\d{3}(?!\d)))*|[.,]\d+)(?:[eEdD][+-]?\d+)?"
_DECORATED = re.compile(
    rf"(?P<open>\()?(?P<below><)?\s*(?P<sign>[+\-−])?\s*(?P<before>{_CURRENCY})?\s*(?P<inner_sign>[\-−])?"
    rf"(?P<digits>{_DIGITS})\s*(?P<after>{_CURRENCY})?\s*(?P<flag>[A-Za-z*#?!%°†][A-Za-z*#?!/²³\d]{{0,5}})?(?P<close>\))?"
)
_CURRENCY_OUTSIDE = re.compile(rf"^({_CURRENCY})\s*\(")  # a spreadsheet's accounting format: $ (1.50)
PARENTHESES = "()"
"""The flag of a number in parentheses, which is read as negative."""
_TRACES = ("trace", "tr", "ip")  # of rain too slight to measure; a lone T could be any flag
_PLAIN = r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?"
_POINT_CURRENCIES = ("$", "US$", "USD", "£", "GBP", "¥", "JPY", "₹")  # these are never written with a decimal comma


@dataclass(frozen=True)
class Numbers:
    """A column's `values`, with NaN for a blank; the `flags` that were glued to them; and any `currency`."""

    values: np.ndarray
    flags: np.ndarray
    currency: str | None = None
    n_traces: int = 0


def is_decorated_number(cell: str) -> bool:
    """Whether a cell is surely a number with a currency or a flag. ``24h`` could be a name."""
    match = _DECORATED.fullmatch(cell)
    if match is None or not match["flag"] or match["before"] or match["after"]:
        return match is not None
    return match["flag"] in ("*", "#") or bool(re.search(r"\d[.,]\d", cell))


def is_numeric(column: pd.Series) -> bool:
    """Whether most of a column's filled cells are numbers, bare or not."""
    if column.dtype.kind != "O":
        return column.dtype.kind in "iuf" and bool(column.notna().any())
    return max(share_matching(column, NUMBER), share_matching(column, _DECORATED)) > 0.5


def parse_numbers(column: pd.Series, separator: str, decimal: str | None, missing: Collection[str]) -> Numbers:
    """Read a column. Text that is neither a number nor a blank is an error that names its line."""
    flags = np.full(len(column), "", dtype=object)
    if column.dtype.kind in "iuf":
        return Numbers(column.to_numpy(dtype=float, na_value=np.nan), flags)
    # A long record repeats its values, so each distinct cell is read once, under the line where it first occurs.
    codes, distinct = pd.factorize(column.fillna("").astype(str))
    cells = pd.Series(distinct, column.index[np.unique(codes, return_index=True)[1]], name=column.name, dtype=str)
    known = ~(cells.str.lower().isin(BLANKS) | cells.isin(list(missing))).to_numpy()
    traces = known & cells.str.lower().isin(_TRACES).to_numpy()
    text, glued, currency = _undecorated(cells.mask(traces, "0")[known])
    if decimal is None:
        decimal = "." if currency in _POINT_CURRENCIES and _grouped_by(text, ",") else _decimal_mark(text, separator)
    values, distinct_flags = np.full(len(cells), np.nan), np.full(len(cells), "", dtype=object)
    values[known], distinct_flags[known] = _floats(text, arguments.choice("decimal", decimal, ".,")), glued
    if (wrong := known & ~np.isfinite(values)).any():
        raise _not_a_number(cells[wrong], int(wrong[codes].sum()), decimal)
    return Numbers(values[codes], distinct_flags[codes], currency, int(traces[codes].sum()))


def _undecorated(cells: pd.Series) -> tuple[pd.Series, np.ndarray, str | None]:
    """The signed digits of each cell, its flag, and the currency of them all."""
    text, flags = cells.to_numpy(dtype=object, copy=True), np.full(len(cells), "", dtype=object)
    currencies = set()
    for place in np.flatnonzero(~cells.str.fullmatch(_PLAIN).to_numpy(dtype=bool)):
        match = _DECORATED.fullmatch(_CURRENCY_OUTSIDE.sub(r"(\1", text[place]))
        if match is None or bool(match["open"]) != bool(match["close"]):
            continue
        currencies.add(match["before"] or match["after"])
        is_negative = match["open"] or match["inner_sign"] or match["sign"] in ("-", "−")
        digits = re.sub("[ '’\u00a0\u202f]", "", match["digits"]).lower().replace("d", "e")
        text[place], flags[place] = f"-{digits}" if is_negative else digits, match["flag"] or match["below"] or ""
        if match["open"] and not (match["before"] or match["after"]):  # an accountant's minus, or an agency's doubt
            flags[place] = PARENTHESES
    currencies.discard(None)
    if len(currencies) > 1:
        raise InputError(
            f"The column {cells.name!r} mixes the currencies {sorted(currencies)}. Convert the values to one of them."
        )
    return pd.Series(text, cells.index, dtype=str), flags, currencies.pop() if currencies else None


def _grouped_by(text: pd.Series, mark: str) -> bool:
    """Whether every use of a mark could group thousands."""
    marked = text[text.str.contains(mark, regex=False)]
    return bool(marked.str.fullmatch(rf"[+-]?[1-9]\d{{0,2}}(\{mark}\d{{2,3}})*\{mark}\d{{3}}([.,]\d*)?").all())


def _decimal_mark(text: pd.Series, separator: str) -> str:
    """A mark followed by exactly three digits could group thousands; any other use settles it."""
    marked = {mark: text[text.str.contains(mark, regex=False)] for mark in ",."}
    both = marked[","][marked[","].str.contains(".", regex=False)]
    if len(both):
        return "," if both.iloc[0].rfind(",") > both.iloc[0].rfind(".") else "."
    for mark, other in (",.", ".,"):
        cells = marked[mark]
        if not len(cells):
            continue
        if not _grouped_by(cells, mark):
            return mark
        if (cells.str.count(rf"\{mark}") > 1).any() or len(marked[other]):
            return other
        # Among values like 1.234, a whole 950 suggests thousands. And semicolons go with decimal commas.
        small = cells.str.fullmatch(rf"[+-]?\d{{1,2}}\{mark}\d{{3}}").any()
        has_hundreds = small and text.str.fullmatch(r"[+-]?\d{3}").any()
        if mark == "." and not (has_hundreds and separator == ";"):
            return mark
        if mark == "," and separator == ";" and not has_hundreds:
            return mark
        raise InputError(
            f"{place_of(cells, cells.index[0])}: {cells.iloc[0]!r} could have a decimal mark or a thousands "
            "separator. Pass decimal=',' or decimal='.'."
        )
    return "."


def _floats(text: pd.Series, decimal: str) -> np.ndarray:
    """NaN where a cell is no number under this decimal mark."""
    group = "," if decimal == "." else "."
    well_grouped = rf"[^{group}]*|[+-]?[1-9]\d{{0,2}}(\{group}\d{{2,3}})*\{group}\d{{3}}(\{decimal}\d*)?"
    plain = text.str.replace(group, "", regex=False).str.replace(decimal, ".", regex=False)
    readable = (text.str.fullmatch(well_grouped) & plain.str.fullmatch(_PLAIN)).to_numpy(dtype=bool)
    values = np.full(len(text), np.nan)
    values[readable] = plain.to_numpy(dtype=object)[readable].astype(float)  # exact to the last digit, unlike pandas
    return values


def _not_a_number(wrong: pd.Series, count: int, decimal: str) -> InputError:
    where = f"{place_of(wrong, wrong.index[0])}: {wrong.iloc[0]!r} in column {wrong.name!r}"
    if wrong.str.startswith(">").any():
        return InputError(
            f"{where} is not a number ({count} such cells). Values above a limit are the most extreme, and must not "
            "be dropped: read the file with pandas, and mark them with ev.censor."
        )
    remedy = "Mend it."
    if len(wrong) <= 5:
        remedy = f"Mend it, or if it marks a missing value, pass missing={wrong.tolist()}."
    elif wrong.str.contains(r"\d[.,]\d").any():
        remedy = f"Mend it, or pass decimal={',' if decimal == '.' else '.'!r} if that is the mark."
    return InputError(f"{where} is not a number with the decimal mark {decimal!r} ({count} such cells). {remedy}")
