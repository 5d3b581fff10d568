"""Columns of numbers and dates, made to follow the rules of their written form."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from evmodels.records.cells import as_numbers
from evmodels.records.reading.table import Account
from evmodels.records.values import is_usual_code

_SHORTEST_DAY = pd.Timedelta(hours=23)  # when the clocks go forward
_OUTERMOST = 5  # values at each end of the range, among which any code that stands apart must be


def with_exact_codes(values: np.ndarray, missing: Sequence[str] | None) -> np.ndarray:
    """Doubles in which a code is as it is written. In single precision, -999.9 is -999.90002."""
    doubles = values.astype(float)
    if values.dtype != np.float32:
        return doubles
    distinct = np.unique(values[np.isfinite(values)])
    usual = [float(str(value)) for value in (*distinct[:_OUTERMOST], *distinct[-_OUTERMOST:]) if is_usual_code(value)]
    for code in (*usual, *as_numbers(pd.Series(missing or (), dtype=object)).dropna()):
        doubles[values == np.float32(code)] = code
    return doubles


def without_zone(times: pd.Series, account: Account) -> pd.Series:
    """Local times if they are a day or more apart, and otherwise UTC, which has no repeated hour."""
    local, universal = times.dt.tz_localize(None), times.dt.tz_convert(None)
    if local.equals(universal):
        return local
    zone = f"The times in {times.name!r} are in the zone {times.dt.tz}"
    if local.dropna().drop_duplicates().sort_values().diff().min() < _SHORTEST_DAY:
        account.notes.append(f"{zone}, and were converted to UTC.")
        return universal
    account.notes.append(f"{zone}. The values are a day or more apart, and keep their local day.")
    return local
