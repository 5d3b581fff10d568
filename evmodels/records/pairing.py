"""Two arguments that go together element by element: by their labels, where both have any."""

from collections.abc import Mapping
from itertools import combinations
from typing import Any

import pandas as pd
import xarray as xr

from evmodels.errors import InputError, warn


def in_order_of(leader: Any, follower: Any, names: tuple[str, str]) -> Any:
    """`follower`, in the order of the labels of `leader`. `names` are those of the two arguments."""
    first, second = labels_of(leader), labels_of(follower)
    if first is None or second is None or first.equals(second) or 1 in (len(first), len(second)):
        return follower
    if first.is_unique and second.is_unique and set(first) == set(second):
        return follower.to_numpy()[second.get_indexer(first)]
    fault = f"The labels of {names[0]}, {first.tolist()}, do not match those of {names[1]}, {second.tolist()}"
    remedy = "Give both the same labels, each once; or to pair them by position, pass .to_numpy() of each."
    are_row_numbers = first.dtype.kind == second.dtype.kind == "i"  # as two slices of one column have
    if not are_row_numbers:
        raise InputError(f"{fault}. {remedy}")
    warn(f"{fault}, so they were paired by position. {remedy}")
    return follower


def labels_of(values: Any) -> pd.Index | None:
    """The labels of a Series, or of a DataArray with one labelled dimension."""
    if isinstance(values, xr.DataArray) and values.ndim == 1:
        return values.indexes.get(values.dims[0])
    return values.index if isinstance(values, pd.Series) else None


def check_overlap(columns: Mapping[Any, pd.Series]) -> None:
    """Refuse variables of which two have no row in common. They are of one length, and labelled by their times."""
    for pair in combinations(columns, 2):
        first, second = (columns[name].notna().to_numpy() for name in pair)
        if (first & second).any():
            continue
        times = {name: columns[name].dropna().index for name in pair}
        for name in (name for name in pair if times[name].empty):
            raise InputError(
                f"{name!r} has no values where the others have, so they do not overlap. Use records of the same "
                "years, and check the column's missing-value codes."
            )
        spans = " and ".join(f"{name!r} runs from {index.min()} to {index.max()}" for name, index in times.items())
        raise InputError(
            f"The times of two variables do not overlap: {spans}, and no row has both. Use records of the same years. "
            "If their clocks differ, round both to the same times."
        )
