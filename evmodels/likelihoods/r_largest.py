"""The r largest values of each block, made ready to fit."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from evmodels import arguments
from evmodels.errors import InputError
from evmodels.families import GEV
from evmodels.likelihoods.fit_data import FitData, flipped_bounds, forms_of, matrices_of
from evmodels.likelihoods.history import historic_rows, with_historic, with_historic_years
from evmodels.likelihoods.maxima import (
    annual_maxima,
    blocks_in_a_year,
    first_guess,
    maxima_fit_record,
    maxima_rows,
    shortage,
    sign_of,
)
from evmodels.likelihoods.observations import Matrices, Observations
from evmodels.records.censoring import CensoredSeries, parts_of
from evmodels.records.extremes import Extremes
from evmodels.records.historic import Historic
from evmodels.records.record import Record, record_of
from evmodels.records.rounding import SLACK
from evmodels.records.times.axis import table_axis
from evmodels.records.values import as_series, is_labelled


def _table(y: Any, data: Any) -> pd.DataFrame:
    if isinstance(y, list | tuple) and len(y) and all(isinstance(name, str) for name in y):
        y = pd.concat([as_series(name, data) for name in y], axis=1)
    if isinstance(y, list | tuple) and all(np.ndim(row) == 1 for row in y):
        y = [[*row, *[np.nan] * (max(map(len, y)) - len(row))] for row in y]
    table = pd.DataFrame(y.to_pandas() if isinstance(y, xr.DataArray) else y)
    if years := [name for name in table.columns if str(name).lower() in ("year", "date", "time")]:
        raise InputError(f"The column {years[0]!r} would be fitted as one of the largest values. Make it the index.")
    return table


def _is_one_series(y: Any, data: Any) -> bool:
    if isinstance(y, pd.DataFrame):
        axis = table_axis(y, insist=False)
        return axis is not None and len([name for name in y.columns if name not in axis.columns]) == 1
    is_vector = isinstance(y, xr.DataArray) or (isinstance(y, np.ndarray) and data is not None)
    return isinstance(y, Extremes | CensoredSeries | str | pd.Series) or (is_vector and y.ndim == 1)


def r_largest_data(
    y: Any,
    data: Any,
    formulas: dict[str, Any],
    r: int | None,
    minima: bool = False,
    blocks_per_year: float | None = None,
    run: Any = "auto",
    historic: Historic | None = None,
) -> tuple[FitData, np.ndarray]:
    """The largest values of each block, laid end to end, then any historic years; and the block of each row."""
    sign = sign_of(y, minima)
    r = None if r is None else arguments.count("r", r)
    source, bounds = _of_series(y, data, sign, r, run) if _is_one_series(y, data) else _of_table(y, data, sign)
    if r is not None and r > bounds.shape[2]:
        raise InputError(f"r={r}, but y holds {bounds.shape[2]} values a block. Lower r.")
    record, frame, blocks = maxima_rows(source, data, formulas)
    bounds = bounds[:, blocks, :r]
    record = with_historic(record, historic, data, frame.columns)
    if (bounds[0, :, 0] != bounds[1, :, 0]).any():
        record = replace(record, bounds=bounds[..., 0] if sign > 0 else -bounds[::-1, :, 0])
    forms = forms_of(formulas, with_historic_years(frame, record), GEV)
    matrices = matrices_of(forms, frame)
    per_year = blocks_in_a_year(source, blocks_per_year)
    gauged, block = _ranked_rows(bounds, matrices)
    history = historic_rows(record, sign, forms, per_year or 1.0).exposed(1)
    if gauged.at_least is not None:
        history = replace(history, at_least=np.ones(len(history)))
    guess = first_guess(GEV, forms, matrices, record, sign)
    fit_data = FitData(
        GEV,
        sign,
        gauged.joined(history),
        forms,
        guess._replace(n=round(guess.n * np.sqrt(bounds.shape[2]))),
        replace(maxima_fit_record("r_largest", GEV, record, frame, sign, per_year), r=bounds.shape[2]),
        shortage(record),
        list(record.cautions),
    )
    return fit_data, np.r_[block, len(record) + np.arange(len(history))]


def _of_series(y: Any, data: Any, sign: float, r: int | None, run: Any) -> tuple[Extremes, np.ndarray]:
    """The blocks of a dated series, and the flipped bounds of their largest values, of shape (2, blocks, ranks)."""
    censored = None
    if isinstance(y, CensoredSeries) or (isinstance(y, Extremes) and y.kind == "peaks" and y.source.bounds is not None):
        censored = y.peaks_record(whole=True) if isinstance(y, Extremes) else record_of(y, data)
        y = replace(censored, bounds=None, resolution=None, historic=None)
    source = annual_maxima(y, data, sign, r or 1, run)
    if isinstance(source, Record) or (r is None and source is not y):
        raise InputError("y must have a row for each block and a column for each rank. For a dated series, pass r=.")
    values = sign * source.values.reshape(len(source), -1)
    if np.isinf(values[:, 0]).any():
        raise InputError("Some years hold no cluster peak. Give cluster_peaks a less extreme threshold.")
    values = np.where(np.isinf(values), np.nan, values)
    if censored is None:
        return source, np.array([values, values])
    source = replace(source, source=replace(source.source, historic=censored.historic))
    return source, _bounds_by_value(censored, sign, values)


def _bounds_by_value(record: Record, sign: float, largest: np.ndarray) -> np.ndarray:
    """The recorded values choose the largest, so each must have one interval, and those must be in their order."""
    rows = np.vstack([sign * record.values, flipped_bounds(record, sign)])
    values, lower, upper = np.unique(rows[:, np.isfinite(record.values)], axis=1)
    if not ((values[1:] > values[:-1]) & (upper[1:] >= upper[:-1])).all():
        raise InputError(
            "The limits of the censored values differ, so it is not known which are a year's largest. Use "
            "point_process_model or gp_model, which need no ranks."
        )
    place = np.searchsorted(values, np.nan_to_num(largest, nan=values[0]))
    return np.where(np.isnan(largest), np.nan, [lower[place], upper[place]])


def _of_table(y: Any, data: Any, sign: float) -> tuple[Record, np.ndarray]:
    """The same from a table of blocks by ranks."""
    y, lower, upper = parts_of(y)
    if not np.iterable(y) or (isinstance(y, np.ndarray) and y.ndim != 2):
        raise InputError("y must have a row for each block and a column for each rank. For maxima, use gev_model.")
    table = _table(y, data)
    values = sign * np.column_stack([as_series(column) for _, column in table.items()] or [np.zeros(0)])
    if (np.diff(1.0 * np.isnan(values), axis=1) < 0).any():
        raise InputError(
            "A row has a missing value before a present one, so its ranks are unknown. Pad rows at the end."
        )
    bounds = np.array([values, values]) if lower is y else np.sort(sign * np.array([lower, upper], float), axis=0)
    bounds = np.where(np.isnan(values), np.nan, bounds)
    order = np.lexsort((-bounds[1], -values))
    top = pd.Series(sign * np.take_along_axis(values, order, axis=1)[:, 0], table.index)
    top.attrs["units"] = as_series(table.iloc[:, 0]).attrs.get("units")
    record = replace(record_of(top), labelled=is_labelled(y) or all(isinstance(name, str) for name in y))
    return record, np.take_along_axis(bounds, order[None], axis=2)


def _ranked_rows(bounds: np.ndarray, matrices: Matrices) -> tuple[Observations, np.ndarray]:
    """A row for each value, and its block. Those that share the interval of a block's last are one row."""
    block, rank = np.nonzero(~np.isnan(bounds[0]))
    lower, upper = bounds[:, block, rank]
    is_last = np.r_[np.diff(block) > 0, True]
    last = np.flatnonzero(is_last)[block]
    is_with_last = (lower < upper) & (lower == lower[last]) & (upper == upper[last])
    slack = SLACK * np.nan_to_num(upper - lower, posinf=0)
    if (is_astride := ~is_with_last & (lower + slack < upper[last])).any():
        raise InputError(
            f"In {len(np.unique(block[is_astride]))} blocks, the intervals of censored values leave open which is the "
            "least of the largest. Pass a smaller r, or use point_process_model."
        )
    rows = Observations.of(lower, upper, {name: matrix[block] for name, matrix in matrices.items()}).exposed(is_last)
    if (sharing := np.bincount(block, is_with_last)).max() > 1:
        rows = replace(rows, at_least=np.maximum(sharing[block], 1))
    kept = is_last | ~is_with_last
    return rows.take(kept), block[kept]
