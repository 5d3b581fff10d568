"""The covariates that a prediction does not hold still. Some run through each year, and others differ between years."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from evmodels.errors import InputError
from evmodels.prediction.fits import Fit
from evmodels.prediction.rows import Rows, designs_of
from evmodels.records.covariates import pick_columns
from evmodels.results.record import FitRecord
from evmodels.terms.cells import cells_of

_MAX_CELLS = 128
_MAX_CROSSED_CELLS = (16, 32)  # the kinds of year and the seasons, where there are both
# A covariate is yearly if, for years that start in some month, less than this share of its variance lies within them.
_MAX_SHARE_WITHIN_YEARS = 0.1
# The evidence for that: extremes that share a year with an earlier one, and are not alike in it by chance.
_MIN_REPEATS = 10
_MAX_CHANCE_ALIKE = 1e-4
_MONTHS = 12


@dataclass(frozen=True)
class Pooled:
    """Rows that stand for the pooled covariates: `n_years` kinds of year, each with its seasons together.

    `shares` are their shares of all time.
    """

    table: pd.DataFrame
    shares: np.ndarray
    n_years: int


def pooled_rows(fit: Fit, rows: Rows, over: Sequence[str]) -> Pooled:
    """For the covariates `over`, and the cyclic ones that `newdata` omits."""
    designs, covariates = designs_of(fit), fit.record.covariates
    used = {name for design in designs for name in design.covariates}
    cyclic = {name for name in used if all(name in d.cyclic for d in designs if name in d.covariates)}
    given = () if rows.table is None else pick_columns(rows.table, list(cyclic)).columns
    names = sorted((cyclic - set(given)) | (used & set(over)))
    if not names:
        return Pooled(pd.DataFrame(index=[0]), np.ones(1), 1)
    if covariates.at_peaks_only:
        raise InputError(
            f"A year's level needs {names} at quiet times too, and the fit had them at its peaks only. Give them in "
            "newdata, or fit with data for the whole series."
        )
    if _has_one_value_a_year(fit.record):
        years, shares = _cells(covariates.at_extremes[names], _MAX_CELLS)
        return Pooled(years, shares, len(years))
    yearly = [name for name in names if _is_yearly(fit.record, name)]
    seasonal = [name for name in names if name not in yearly]
    most_years, most_seasons = _MAX_CROSSED_CELLS if yearly and seasonal else (_MAX_CELLS, _MAX_CELLS)
    years, year_shares = _cells(covariates.sample[yearly], most_years)
    seasons, season_shares = _cells(covariates.sample[seasonal], most_seasons)
    return Pooled(years.merge(seasons, how="cross"), np.outer(year_shares, season_shares).ravel(), len(years))


def _has_one_value_a_year(record: FitRecord) -> bool:
    """Whether the fit is of blocks that last a year or more, so that no covariate can vary within one."""
    is_of_blocks = record.threshold is None and record.required_tail().family.of_maxima
    return is_of_blocks and record.per_year is not None and record.per_year <= 1


def _is_yearly(record: FitRecord, name: str) -> bool:
    """Whether a covariate stays nearly constant within a year, as far as the fitted extremes show."""
    times = record.required_extremes().times
    if times is None or record.per_year is None:
        return False
    years = times if record.dated else times / record.per_year
    column = record.covariates.at_extremes[name]
    values = pd.get_dummies(column.to_frame(), dtype=float)
    chance_alike = (column.value_counts(normalize=True) ** 2).sum()
    for month in range(_MONTHS):
        by_year = values.groupby(np.floor(years - month / _MONTHS))
        repeats = len(values) - by_year.ngroups
        if repeats < _MIN_REPEATS or chance_alike**repeats > _MAX_CHANCE_ALIKE:
            continue
        variance_within = ((values - by_year.transform("mean")) ** 2).to_numpy().sum() / repeats
        if variance_within < _MAX_SHARE_WITHIN_YEARS * values.var().sum():
            return True
    return False


def _cells(table: pd.DataFrame, most: int) -> tuple[pd.DataFrame, np.ndarray]:
    """At most so many rows that stand for a table, and their shares."""
    if table.columns.empty:
        return pd.DataFrame(index=[0]), np.ones(1)
    codes = np.column_stack([x if x.dtype.kind == "f" else pd.factorize(x)[0] for _, x in table.items()])
    codes = (codes - codes.mean(axis=0)) / (codes.std(axis=0) + 1e-300)
    cells = cells_of(codes, most)
    return table.iloc[cells.central_rows(codes)].reset_index(drop=True), cells.counts / len(table)
