"""A table that gives each value as an interval, in columns ``lower`` and ``upper``, as flood studies do."""

from collections.abc import Collection
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from evmodels.errors import InputError
from evmodels.records.censoring import CensoredSeries, censor

ENDS = ("lower", "upper")
_BESIDE_THEM = {"threshold"}  # a year that stayed under its perception threshold has that as its upper end already


def are_interval_ends(numeric_columns: Collection[Any]) -> bool:
    """Whether these columns hold intervals, and no other values."""
    return set(numeric_columns) - _BESIDE_THEM == set(ENDS)


def between(lower: pd.Series, upper: pd.Series) -> CensoredSeries:
    """The values that lie between these ends. An interval from zero stands for any value below its upper end."""
    if not lower.index.equals(upper.index) or not lower.isna().equals(upper.isna()):
        raise InputError(
            "The columns 'lower' and 'upper' were taken as the ends of intervals, but some rows have only one. Give "
            "both, equal where the value is exact; or choose one with column=."
        )
    is_interval = (lower != upper).to_numpy() & lower.notna().to_numpy()
    least = np.where(is_interval, np.where(lower == 0, -np.inf, lower), np.nan)
    values = censor(upper.rename("value"), lower=least, upper=np.where(is_interval, upper, np.nan))
    note = (
        f"Each value lies between the columns 'lower' and 'upper', which differ in {is_interval.sum()} of the "
        f"{len(lower)} rows."
    )
    return replace(values, notes=(note,))
