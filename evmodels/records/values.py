"""From whatever holds a user's numbers to a checked Series."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from evmodels.errors import InputError

_REPEATED_DIGITS = re.compile(r"-9+(\.9*)?|99+(\.9*)?|-?(8{4,}|7{4,})(\.[78]*)?|-(888|777|6999|7999)")
_OTHER_CODES = (32767.0, -32767.0, -32768.0, 65535.0, -65535.0, -2147483647.0, -2147483648.0)
# How many times the range of the other values a code must lie beyond them.
_RANGES_IF_REPEATED, _RANGES_IF_SINGLE = 0.25, 1.5
_MOST_CODES = 5
_ROUND_CODES = (-100.0, -1000.0, -10000.0)
_N_LOWEST, _MIN_STEPS_BELOW_ZERO = 20, 5  # the lowest values show the step by which a real one could go below zero
_HUGE = 1e19  # netCDF's fill values, and 1e20


def as_frame(data: Any, name: str = "data") -> pd.DataFrame:
    """A DataFrame from a DataFrame, a Dataset or a dict of columns."""
    if isinstance(data, pd.DataFrame):
        return data
    if isinstance(data, xr.Dataset):
        return data.to_dataframe()
    if isinstance(data, dict):
        data = {key: x.to_series() if _has_coordinate(x) else x for key, x in data.items()}
    try:
        if isinstance(data, dict) and all(np.ndim(column) == 0 for column in data.values()):
            return pd.DataFrame([data])
        if isinstance(data, dict | pd.Series):
            return pd.DataFrame(data)
    except ValueError as error:
        raise InputError(f"The columns of {name} do not form a table ({error}). Give them one length.") from None
    raise InputError(f"{name} must be a DataFrame or a dict of columns, not a {type(data).__name__}.")


def _has_coordinate(values: Any) -> bool:
    return isinstance(values, xr.DataArray) and values.ndim == 1 and bool(values.indexes)


def is_labelled(values: Any) -> bool:
    """Whether a series or a table brings labels for its rows."""
    if isinstance(values, dict):
        return any(map(is_labelled, values.values()))
    if isinstance(values, xr.DataArray | xr.Dataset):
        return bool(values.indexes)
    return isinstance(values, pd.Series | pd.DataFrame)


def column_of(data: Any, name: str, argument: str = "y") -> pd.Series:
    """One column of `data`, with any units that the table records for it."""
    if data is None:
        raise InputError(f"{argument} is the text {name!r}. To use it as a column name, pass data= too.")
    frame = as_frame(data)
    if name not in frame.columns:
        raise InputError(f"data has no column {name!r}. Choose {argument} from {list(frame.columns)}.")
    return frame[name]


def as_series(y: Any, data: Any = None, argument: str = "y") -> pd.Series:
    """Floats, with NaN for what is missing. Text and infinities are refused."""
    if isinstance(y, str):
        y = column_of(data, y, argument)
    if isinstance(y, xr.DataArray):
        if y.ndim > 1:
            y = y.squeeze()
        if y.ndim != 1:
            raise InputError(f"{argument} has the dimensions {y.dims}. Select one series, or use ev.fit_grid.")
        attrs, y = y.attrs, y.to_series()
        y.attrs = {"units": attrs["units"]} if "units" in attrs else {}
    if isinstance(y, pd.DataFrame) and y.shape[1] == 1:
        y = y.iloc[:, 0]
    if isinstance(y, np.ma.MaskedArray):
        y = np.ma.filled(y.astype(float), np.nan)
    if not isinstance(y, pd.Series):
        y = _vector(y, argument)
    series = pd.Series(_floats(y, argument), index=y.index, name=y.name)
    series.attrs = dict(y.attrs)
    if isinstance(units := series.attrs.get("units"), dict):  # a table lists its columns' units
        series.attrs["units"] = units.get(y.name)
    return series


def _vector(y: Any, argument: str) -> pd.Series:
    if isinstance(y, Mapping):  # as a Dataset is, and a result of either ArviZ
        raise InputError(
            f"{argument} must be one series of numbers, not this {type(y).__name__}. Select one of its variables; or "
            "if it is the result of a fit, pass the data that were fitted."
        )
    try:
        array = np.asarray(y)
    except ValueError:
        raise InputError(f"{argument} is ragged. Pass one flat series of numbers.") from None
    if array.ndim != 1:
        given = f"an array of shape {array.shape}" if array.ndim else repr(y)
        raise InputError(f"{argument} must be one series of numbers, not {given}. Pass a single column.")
    return pd.Series(np.asarray(y, dtype=object) if array.dtype.kind in "US" else array)


def _floats(y: pd.Series, argument: str) -> np.ndarray:
    if y.dtype.kind not in "iuf":
        cells = y.astype(object)[y.notna().to_numpy()]
        wrong = [
            cell for cell in cells if isinstance(cell, str | bytes | bool | complex) or not hasattr(cell, "__float__")
        ]
        if wrong:
            raise InputError(
                f"{argument} holds {len(wrong)} values that are text or otherwise not numbers, such as {wrong[0]!r}. "
                "Convert them to numbers, with NaN for what is missing."
            )
        y = y.astype(object).where(y.notna(), np.nan)
    values = y.to_numpy(dtype=float, na_value=np.nan)
    if np.isinf(values).any():
        where = np.flatnonzero(np.isinf(values))
        raise InputError(
            f"{argument} holds {len(where)} infinite values, the first at position {where[0]}. Set them to NaN if "
            "they are missing, or mark them with ev.censor if they are off the scale."
        )
    return values


def is_usual_code(value: float) -> bool:
    """Whether agencies use this number to mean that a value is missing."""
    spellings = f"{value:.7g}", f"{value:.12g}"  # the first sheds the noise of single precision
    return abs(value) >= _HUGE or value in _OTHER_CODES or any(map(_REPEATED_DIGITS.fullmatch, spellings))


def suspected_codes(values: np.ndarray) -> dict[float, int]:
    """The missing-value codes that stand apart from the other values, with their counts."""
    values = values[~np.isnan(values)]
    usual = _usual_codes(values)
    return usual | _lone_negative(values[~np.isin(values, list(usual))])


def _lone_negative(values: np.ndarray) -> dict[float, int]:
    """A whole negative number, such as -100 or -1, in a record that is otherwise never negative."""
    negative, lowest = values[values < 0], np.unique(values[values >= 0])[:_N_LOWEST]
    if not len(negative) or np.ptp(negative) > 0 or negative[0] % 1 or len(lowest) < 2:
        return {}
    code = float(negative[0])
    recurs_apart = len(negative) > 1 and -code > _MIN_STEPS_BELOW_ZERO * np.median(np.diff(lowest))
    return {code: len(negative)} if recurs_apart or code in _ROUND_CODES else {}


def _usual_codes(values: np.ndarray) -> dict[float, int]:
    distinct = np.unique(values)
    outermost = np.r_[distinct[:_MOST_CODES], distinct[-_MOST_CODES:]]  # a code that stands apart is among these
    coded = np.isin(values, [value for value in outermost if is_usual_code(value)])
    if not coded.any():
        return {}
    others, suspects = np.sort(values[~coded]), {}
    for code, count in zip(*np.unique(values[coded], return_counts=True), strict=True):
        if others.size:
            low, high = others[0], others[-1]
            beyond = max(code - high, low - code)
            # A real extreme can lie well out, but it does not recur, nor is it negative in a positive record.
            ranges_apart = _RANGES_IF_REPEATED if count > 1 else _RANGES_IF_SINGLE
            apart = code < 0 <= low or beyond > ranges_apart * (high - low)
        if not others.size or apart:
            suspects[float(code)] = int(count)
    return suspects
