"""Quantities that have one value for each year, such as an exposure or a climate index."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from evmodels.errors import InputError
from evmodels.records.values import as_frame


def _whole_years(index: pd.Index) -> pd.Index | None:
    if isinstance(index, pd.DatetimeIndex | pd.PeriodIndex):
        return index.year
    is_numeric = index.dtype.kind in "iuf" and not index.hasnans
    return index.astype(int) if is_numeric and (index == index.astype(int)).all() else None


def series_by_year(name: str, given: Any) -> pd.Series:
    """An argument that has a number, or NaN, for each of some years."""
    series = given.to_series() if isinstance(given, xr.DataArray) else given
    series = pd.Series(series) if isinstance(series, Mapping) else series
    years = _whole_years(series.index) if isinstance(series, pd.Series) else None
    if years is None or not years.is_unique or series.dtype.kind not in "iuf" or np.isinf(series).any():
        raise InputError(
            f"{name} must be a Series of numbers with each year once in its index, such as "
            "pd.Series([950, 1020], index=[2019, 2020])."
        )
    return pd.Series(series.to_numpy(dtype=float, na_value=np.nan), years).sort_index()


def table_by_year(data: Any) -> pd.DataFrame:
    """`data` by its years, if it has one row for each. Otherwise an empty table."""
    table = pd.DataFrame() if data is None else as_frame(data)
    table = table.set_index("year") if "year" in table.columns else table
    years = _whole_years(table.index)
    return table.set_axis(years) if years is not None and years.is_unique else pd.DataFrame()
