"""Block maxima and the r largest values, made ready to fit."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from evmodels import arguments
from evmodels.errors import InputError
from evmodels.problems.problem import (
    Form,
    Guess,
    Intervals,
    Matrices,
    Problem,
    description_of,
    detrended,
    flipped_bounds,
    forms_of,
    historic_rows,
    matrices_of,
)
from evmodels.records.blocks import block_maxima
from evmodels.records.censoring import Historic
from evmodels.records.covariates import with_covariates
from evmodels.records.extremes import Extremes
from evmodels.records.record import Record, record_of
from evmodels.records.values import as_frame, as_series
from evmodels.tails import pilot
from evmodels.tails.points import Points
from evmodels.terms.design import covariates_of


def sign_of(y: Any, minima: bool) -> float:
    """-1 for minima. `Extremes` know which they are."""
    if isinstance(y, Extremes) and minima and not y.minima:
        raise InputError("minima=True, but y holds high extremes. Extract them with minima=True too.")
    return -1.0 if minima or (isinstance(y, Extremes) and y.minima) else 1.0


def with_historic(record: Record, historic: Historic | None) -> Record:
    """The record with a historic span, and a note of it."""
    if historic is None:
        return record
    if not isinstance(historic, Historic):
        raise InputError(f"historic must be an ev.Historic(level, years, peaks), not {historic!r}.")
    passed = len(historic.peaks) + historic.unmeasured
    note = f"{passed} values passed {historic.level:g} in {historic.years:g} further, historic years."
    return replace(record, historic=historic, notes=(*record.notes, note))


def _annual_maxima(y: Any, data: Any, sign: float, r: int = 1) -> Extremes | Record:
    """The maxima that `y` holds, or the annual ones of a dated series with many values a year."""
    if isinstance(y, Extremes) and y.kind == "maxima":
        return y
    if isinstance(y, Extremes):
        record = y.peaks_record(whole=True) if r > 1 else y.source
    else:
        record = record_of(y, data)
        if record.timeline is None or len(record) <= 1.1 * (np.ptp(record.timeline.dates.year) + 1):
            return record
    if record.historic is not None or record.bounds is not None:
        raise InputError("These censored values come several a year. Censor the maxima, or pass blocks_per_year.")
    extremes = block_maxima(record, minima=sign < 0, r=r)
    note = f"The series has many values a year, so the extremes of {len(extremes)} calendar years were fitted."
    return replace(extremes, notes=(*extremes.notes, note))


def _rows(source: Extremes | Record, data: Any, formulas: dict[str, Any]) -> tuple[Record, pd.DataFrame, np.ndarray]:
    """The maxima as a record, their covariates, and which of the blocks remain."""
    names = covariates_of(*formulas.values())
    if isinstance(source, Record):
        record, frame = with_covariates(source, data, names)
        return record, frame, record.rows
    whole = data is not None and len(as_frame(data)) == len(source.source.labels) != len(source)
    record = source.peaks_record(whole)
    by_year = source.blocks is not None and source.blocks.name == "year"
    if by_year and data is not None and not whole and as_frame(data).index.name == "year":
        record = replace(record, labels=source.blocks)
    kept, frame = with_covariates(record, data, names, np.asarray(source.blocks) if by_year else None)
    return kept, frame, np.flatnonzero(np.isin(record.rows, kept.rows))


def _period_facts(source: Extremes | Record, blocks_per_year: float | None, n: int, sign: float) -> dict[str, Any]:
    per_year = source.blocks_per_year if isinstance(source, Extremes) else 1.0
    if blocks_per_year is not None:
        per_year = arguments.number("blocks_per_year", blocks_per_year, 0)
    tail = {"form": "poisson", "sign": sign, "weight": 1.0, "unit": "block" if per_year is None else "year"}
    return {"tail": tail, "per_year": per_year or 1.0, "years": n / (per_year or 1.0)}


def _guess(forms: dict[str, Form], matrices: Matrices, maxima: np.ndarray, record: Record) -> Guess:
    residuals, trend = detrended(forms["mu"], matrices.get("mu"), maxima)
    if len(maxima) > max(2, len(trend) + 1) and np.ptp(residuals) <= 1e-12 * np.abs(maxima).max():
        what = "follow the formula exactly" if np.ptp(maxima) else "are constant"
        raise InputError(f"The values {what}, so they have no tail to fit: {record.extent()}. Check the column.")
    level = pilot.of_maxima(residuals)
    return Guess(level, trend, max(level.sigma, float(np.ptp(np.quantile(maxima, [0.16, 0.84]))) / 2), len(maxima))


def _shortage(record: Record) -> str:
    return f"There are {len(record)} maxima: {record.extent()}. Use a longer record, or gp_model on the whole series."


def gev_problem(
    y: Any,
    data: Any,
    formulas: dict[str, Any],
    minima: bool = False,
    blocks_per_year: float | None = None,
    historic: Historic | None = None,
) -> Problem:
    """One maximum from each block, exact or censored."""
    sign = sign_of(y, minima)
    as_given = blocks_per_year is not None and not isinstance(y, Extremes)
    source = record_of(y, data) if as_given else _annual_maxima(y, data, sign)
    record, frame, _ = _rows(source, data, formulas)
    record = with_historic(record, historic)
    forms = forms_of(formulas, frame)
    matrices, facts = matrices_of(forms, frame), _period_facts(source, blocks_per_year, len(record), sign)
    lower, upper = flipped_bounds(record, sign)
    exact = lower == upper
    peaks, rest = historic_rows(record, sign, facts["per_year"], not matrices)
    values = np.r_[lower[exact], peaks]
    rows = np.vstack([np.column_stack([lower, upper, np.ones((len(exact), 2))])[~exact], rest])
    if len(values) + np.isfinite(rows[:, :2]).all(axis=1).sum() < 2 <= len(record):
        raise InputError(
            "Fewer than 2 values are bounded on both sides, which leaves the scale unknown. Add such values."
        )
    description = description_of("gev", record, frame, np.arange(len(record)), **facts)
    description.facts["years"] += record.historic.years if record.historic else 0
    return Problem(
        "gev",
        sign,
        Points(values, np.ones(len(values)), len(values)),
        forms,
        {name: matrix[exact] for name, matrix in matrices.items()},
        _guess(forms, matrices, sign * record.values, record),
        description,
        Intervals.of(rows, {name: matrix[~exact] for name, matrix in matrices.items()}),
        _shortage(record),
        list(record.cautions),
    )


def _table(y: Any, data: Any) -> pd.DataFrame:
    if isinstance(y, list | tuple) and len(y) and all(isinstance(name, str) for name in y):
        y = pd.concat([as_series(name, data) for name in y], axis=1)
    if isinstance(y, list | tuple) and all(np.ndim(row) == 1 for row in y):
        y = [[*row, *[np.nan] * (max(map(len, y)) - len(row))] for row in y]
    table = pd.DataFrame(y.to_pandas() if isinstance(y, xr.DataArray) else y)
    if years := [name for name in table.columns if str(name).lower() in ("year", "date", "time")]:
        raise InputError(f"The column {years[0]!r} would be fitted as one of the largest values. Make it the index.")
    return table


def r_largest_problem(
    y: Any,
    data: Any,
    formulas: dict[str, Any],
    r: int | None,
    minima: bool = False,
    blocks_per_year: float | None = None,
) -> tuple[Problem, np.ndarray]:
    """The largest values of each block, laid end to end, and the rank of each from 1."""
    sign, r = sign_of(y, minima), None if r is None else arguments.count("r", r)
    source: Extremes | Record
    if isinstance(y, Extremes | str | pd.Series) or (isinstance(y, xr.DataArray) and y.ndim == 1):
        source = _annual_maxima(y, data, sign, r or 1)
        if isinstance(source, Record) or (r is None and source is not y):
            raise InputError(
                "y must have a row for each block and a column for each rank. For a dated series, pass r=."
            )
        values = sign * source.values.reshape(len(source), -1)
        if np.isinf(values[:, 0]).any():
            raise InputError("Some years hold no cluster peak. Lower the threshold of cluster_peaks.")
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
        source = record_of(top)
    if r is not None and r > values.shape[1]:
        raise InputError(f"r={r}, but y holds {values.shape[1]} values a block. Lower r.")
    record, frame, blocks = _rows(source, data, formulas)
    values, forms = values[blocks, :r], forms_of(formulas, frame)
    matrices, (block, rank) = matrices_of(forms, frame), np.nonzero(~np.isnan(values))
    facts = _period_facts(source, blocks_per_year, len(record), sign)
    problem = Problem(
        "gev",
        sign,
        Points(values[block, rank], 1.0 * np.r_[np.diff(block) > 0, True], len(block)),
        forms,
        {name: matrix[block] for name, matrix in matrices.items()},
        _guess(forms, matrices, values[:, 0], record)._replace(n=round(len(record) * np.sqrt(values.shape[1]))),
        description_of("r_largest", record, frame, np.arange(len(record)), r=values.shape[1], **facts),
        shortage=_shortage(record),
        cautions=list(record.cautions),
    )
    return problem, rank + 1
