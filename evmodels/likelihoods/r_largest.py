"""The r largest values of each block, made ready to fit."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from evmodels import arguments
from evmodels.errors import InputError
from evmodels.families import GEV
from evmodels.likelihoods.fit_data import FitData, forms_of, matrices_of
from evmodels.likelihoods.maxima import (
    annual_maxima,
    blocks_in_a_year,
    first_guess,
    maxima_fit_record,
    maxima_rows,
    shortage,
    sign_of,
)
from evmodels.likelihoods.observations import Observations
from evmodels.records.extremes import Extremes
from evmodels.records.record import Record, record_of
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
    return isinstance(y, Extremes | str | pd.Series) or (is_vector and y.ndim == 1)


def r_largest_data(
    y: Any,
    data: Any,
    formulas: dict[str, Any],
    r: int | None,
    minima: bool = False,
    blocks_per_year: float | None = None,
    run: Any = "auto",
) -> tuple[FitData, np.ndarray]:
    """The largest values of each block, laid end to end, and the rank of each from 1."""
    sign = sign_of(y, minima)
    r = None if r is None else arguments.count("r", r)
    source: Extremes | Record
    if _is_one_series(y, data):
        source = annual_maxima(y, data, sign, r or 1, run)
        if isinstance(source, Record) or (r is None and source is not y):
            raise InputError(
                "y must have a row for each block and a column for each rank. For a dated series, pass r=."
            )
        values = sign * source.values.reshape(len(source), -1)
        if np.isinf(values[:, 0]).any():
            raise InputError("Some years hold no cluster peak. Give cluster_peaks a less extreme threshold.")
        values = np.where(np.isinf(values), np.nan, values)
    else:
        if not np.iterable(y) or (isinstance(y, np.ndarray) and y.ndim != 2):
            raise InputError("y must have a row for each block and a column for each rank. For maxima, use gev_model.")
        table = _table(y, data)
        values = sign * np.column_stack([as_series(column) for _, column in table.items()] or [np.zeros(0)])
        if (np.diff(1.0 * np.isnan(values), axis=1) < 0).any():
            raise InputError(
                "A row has a missing value before a present one, so its ranks are unknown. Pad rows at the end."
            )
        values = -np.sort(-values, axis=1)
        top = pd.Series(sign * values[:, 0], table.index)
        top.attrs["units"] = as_series(table.iloc[:, 0]).attrs.get("units")
        source = replace(record_of(top), labelled=is_labelled(y) or all(isinstance(name, str) for name in y))
    if r is not None and r > values.shape[1]:
        raise InputError(f"r={r}, but y holds {values.shape[1]} values a block. Lower r.")
    record, frame, blocks = maxima_rows(source, data, formulas)
    values = values[blocks, :r]
    forms = forms_of(formulas, frame)
    matrices = matrices_of(forms, frame)
    block, rank = np.nonzero(~np.isnan(values))
    fit_record = maxima_fit_record("r_largest", GEV, record, frame, sign, blocks_in_a_year(source, blocks_per_year))
    largest = values[block, rank]
    observations = Observations.of(largest, largest, {name: matrix[block] for name, matrix in matrices.items()})
    guess = first_guess(GEV, forms, matrices, values[:, 0], record)
    fit_data = FitData(
        GEV,
        sign,
        observations.exposed(np.r_[np.diff(block) > 0, True]),
        forms,
        guess._replace(n=round(len(record) * np.sqrt(values.shape[1]))),
        replace(fit_record, r=values.shape[1]),
        shortage(record),
        list(record.cautions),
    )
    return fit_data, rank + 1
