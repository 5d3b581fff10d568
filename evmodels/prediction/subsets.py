"""Which of a fit's exceedances belong to a subset, such as a sector or a season, and its share of their rate.

The shares come from the Bayesian bootstrap (Rubin, 1981), with the same weights for every subset. So they are as
uncertain as their counts make them, and subsets that share out the events add up in each draw.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from evmodels import arguments
from evmodels.errors import InputError, warn
from evmodels.prediction.fits import Fit, own_extremes
from evmodels.results.record import FitRecord

Within = Mapping[str, Any] | None

_MODELS = ("gp", "point_process", "censored_pot")
FULL_CIRCLE = 360.0
_DAYS_IN_A_YEAR = 366
_MAX_CODES = 36  # a number with more distinct values is no label
_BLOCK = 512  # exceedances whose weights are held at once


def marks_of(record: FitRecord) -> pd.DataFrame:
    """All that is known of each exceedance besides its size."""
    if record.model not in _MODELS:
        raise InputError("A subset is of the events beyond a threshold, and this fit keeps none. Use gp_model.")
    n_extremes = len(record.required_extremes().values)
    return pd.DataFrame((record.covariates.marks or {}) | record.covariates.extreme_columns, range(n_extremes))


def column_of(record: FitRecord, name: str) -> pd.Series:
    """One of the marks, which every exceedance must have."""
    marks = marks_of(record)
    if name not in marks:
        raise InputError(
            f"The fit knows {list(marks.columns)} of each event, and not {name!r}. Fit with that column in data=."
        )
    if n_missing := int((marks[name].isna() | marks[name].isin(["nan", "None", "<NA>"])).sum()):
        raise InputError(
            f"{n_missing} exceedances have no {name!r}, so they fit in no subset. Give them one, and refit."
        )
    return marks[name]


def members_of(record: FitRecord, within: Within) -> np.ndarray:
    """Whether each exceedance meets all the conditions."""
    if not isinstance(within, Mapping) or not within:
        raise InputError(f"within must be a dict, such as {{'line': 'b'}} or {{'dir': (225, 315)}}, not {within!r}.")
    members = np.all([meets(column_of(record, name), condition) for name, condition in within.items()], axis=0)
    if not members.any():
        column = column_of(record, next(iter(within)))
        seen = f"from {column.min():g} to {column.max():g}" if column.dtype.kind == "f" else sorted(set(column))
        raise InputError(
            f"No exceedance lies within {dict(within)}, so that subset has no rate: their {column.name} is {seen}. "
            "Widen it, or fit with a less extreme threshold."
        )
    return members


def is_direction(column: pd.Series) -> bool:
    """Whether the values could be degrees of a circle, from 0 to 360 or from -180 to 180."""
    if column.dtype.kind != "f" or column.name == "day_of_year":
        return False
    first = 0 if column.min() >= 0 else -FULL_CIRCLE / 2
    return bool(first <= column.min() and column.max() <= first + FULL_CIRCLE and np.ptp(column) > FULL_CIRCLE / 2)


def meets(column: pd.Series, condition: Any) -> np.ndarray:
    """Which values are the one, among the list, or in the range that a tuple gives."""
    is_numeric = column.dtype.kind == "f"
    if not (isinstance(condition, tuple) and is_numeric):
        values = list(condition) if np.iterable(condition) and not isinstance(condition, str) else [condition]
        wanted = arguments.numbers(f"within[{column.name!r}]", values) if is_numeric else [str(x) for x in values]
        is_continuous = is_numeric and ((column % 1 != 0).any() or column.nunique() > _MAX_CODES)
        if is_continuous and len(values) == 2:
            raise InputError(f"A list names values of {column.name!r}. For a range, pass the tuple {tuple(values)}.")
        return column.isin(wanted).to_numpy()
    if len(condition) != 2 or not all(arguments.is_number(end) for end in condition) or condition[0] == condition[1]:
        raise InputError(f"A range of {column.name!r} is two different numbers. For several values, pass a list.")
    (start, end), x = condition, column.to_numpy()
    if column.name == "month" and (x == end).any():
        warn(f"The range {condition} stops before month {end:g}. To be plain, list the months, as in [12, 1, 2].")
    if is_direction(column) and min(condition) >= -FULL_CIRCLE / 2 and max(condition) <= FULL_CIRCLE:
        return (x - start) % FULL_CIRCLE < ((end - start) % FULL_CIRCLE or FULL_CIRCLE)
    if start > end and x.max() > _DAYS_IN_A_YEAR + 1:
        raise InputError(
            f"The range {condition} wraps round, but {column.name!r} reaches {x.max():g}, so it is no direction. "
            "If that is a code for a missing value, correct it. Otherwise put the lesser end first."
        )
    return (x >= start) & (x < end) if start < end else (x >= start) | (x < end)


def shares_by_cell(fit: Fit, cell: np.ndarray, n_cells: int, members: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Draws of the share of the exceedances that is of the subset, and that is of any, in each of some cells.

    Under one of several thresholds, the events that pass only a lesser one together count as one more. Those of
    a month that often went unobserved count for more.
    """
    is_own, _ = own_extremes(fit)
    marks, series = fit.record.covariates.marks or {}, fit.record.series
    coverage = np.ones(len(cell))
    if series is not None and series.month_coverage is not None and np.isin(marks.get("month", 0), range(1, 13)).all():
        coverage = np.nan_to_num(series.month_coverage, nan=1.0)[marks["month"].astype(int) - 1]
    rng = np.random.default_rng(0)  # a prediction has no seed
    totals = np.zeros((2 * n_cells, len(fit)))
    for first in range(0, len(cell), _BLOCK):
        block = slice(first, first + _BLOCK)
        weights = rng.standard_exponential((len(cell[block]), len(fit)))
        weights[~is_own[block]] = 1 / max((~is_own).sum(), 1)
        places = cell[block] + n_cells * members[block], np.arange(len(weights))
        totals += sparse.csr_array((1 / coverage[block], places), (2 * n_cells, len(weights))) @ weights
    others, of_subset = np.split((totals / totals.sum(axis=0)).T, 2, axis=1)
    return of_subset, of_subset + others
