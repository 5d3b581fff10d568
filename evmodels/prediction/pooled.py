"""The covariates that a prediction does not hold still. Some run through each year, and others differ between years."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy import spatial

from evmodels.errors import InputError
from evmodels.families.parameter import P_EXCEED, RATE
from evmodels.likelihoods.counting import SEASONAL
from evmodels.prediction.fits import Fit
from evmodels.prediction.rows import Rows, designs_of
from evmodels.prediction.subsets import Within, members_of, shares_by_cell
from evmodels.records.covariates import pick_columns
from evmodels.records.watched import MONTHS
from evmodels.results.parameters import Regression
from evmodels.results.record import FitRecord
from evmodels.terms.cells import cells_of

_MAX_CELLS = 128
_MAX_CROSSED_CELLS = (16, 32)  # the kinds of year and the seasons, where there are both
# A covariate is yearly if, for years that start in some month, less than this share of its variance lies within them.
_MAX_SHARE_WITHIN_YEARS = 0.1
# The evidence for that: extremes that share a year with an earlier one, and are not alike in it by chance.
_MIN_REPEATS = 10
_MAX_CHANCE_ALIKE = 1e-4
_MIN_SHARE = 1e-12  # a season with no chance at all would have no level to search from


@dataclass(frozen=True)
class Pooled:
    """Rows that stand for the pooled covariates: `n_years` kinds of year, each with its seasons together.

    `shares` are their shares of all time, or if `of_events`, of the exceedances. `factor` multiplies the rate in each,
    and has a row for each draw.
    """

    table: pd.DataFrame
    shares: np.ndarray
    n_years: int
    factor: np.ndarray | None = None
    of_events: bool = False


def pooled_rows(fit: Fit, rows: Rows, over: Sequence[str], within: Within = None) -> Pooled:
    """For the covariates `over`, those that choose a subset, and the cyclic ones that `newdata` omits."""
    designs = designs_of(fit)
    used = {name for design in designs for name in design.covariates}
    cyclic = {name for name in used if all(name in d.cyclic for d in designs if name in d.covariates)}
    given = () if rows.table is None else pick_columns(rows.table, list(cyclic)).columns
    names = sorted((cyclic - set(given)) | (used & {*over, *(within or ())}))
    members = None if within is None else members_of(fit.record, within)
    if yearly := [name for name in within or () if name == "year" or is_yearly(fit.record, name)]:
        name = yearly[0]
        raise InputError(
            f"{name!r} has one value a year, so it picks years, and not some of a year's events. Give it a formula, as "
            f"in rate={name!r}, and predict with newdata."
        )
    if names and _follows_the_events(fit.record, names):
        return _as_the_events_were(fit, names, members)
    if counted := [name for design in designs_of(fit, [RATE.name]) for name in design.covariates if name in names]:
        raise InputError(f"The rate follows {counted[0]!r}, which cannot be left to vary. Give it in newdata.")
    pooled = _as_the_record_was(fit, names)
    return pooled if members is None else replace(pooled, factor=_share_of_subset(fit, pooled.table, members))


def _follows_the_events(record: FitRecord, names: list[str]) -> bool:
    """Whether the exceedances themselves must show how often each value comes, since the model does not."""
    if record.model != "gp" or record.covariates.marks is None:
        return False
    if isinstance(record.parameters.get(P_EXCEED.name), Regression) or any(is_yearly(record, x) for x in names):
        return False
    return record.required_tail().poisson_count or not record.threshold_varies


def _as_the_events_were(fit: Fit, names: list[str], members: np.ndarray | None) -> Pooled:
    table = fit.record.covariates.at_extremes[names]
    codes = _codes(table)
    cells = cells_of(codes, _MAX_CELLS)
    members = np.ones(len(table), bool) if members is None else members
    drawn, _ = shares_by_cell(fit, cells.of_row, len(cells.counts), members)
    kept, shares = drawn.any(axis=0), cells.counts / len(table)
    central = table.iloc[cells.central_rows(codes)[kept]].reset_index(drop=True)
    total = shares[kept].sum()
    return Pooled(central, shares[kept] / total, 1, drawn[:, kept] / shares[kept] * total, of_events=True)


def _share_of_subset(fit: Fit, table: pd.DataFrame, members: np.ndarray) -> np.ndarray:
    """In each row, among the exceedances that are nearest to it. A row that has none follows its nearest."""
    if table.columns.empty:
        return shares_by_cell(fit, np.zeros(len(members), int), 1, members)[0]
    codes = _codes(pd.concat([table, fit.record.covariates.at_extremes[table.columns]]))
    distances = spatial.distance.cdist(codes[len(table) :], codes[: len(table)])
    of_subset, of_any = shares_by_cell(fit, distances.argmin(axis=1), len(table), members)
    shares = np.where(of_any > 0, of_subset / np.maximum(of_any, 1e-300), members[distances.argmin(axis=0)])
    return np.maximum(shares, _MIN_SHARE)


def _as_the_record_was(fit: Fit, names: list[str]) -> Pooled:
    covariates = fit.record.covariates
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
    yearly = [name for name in names if is_yearly(fit.record, name)]
    seasonal = [name for name in names if name not in yearly]
    most_years, most_seasons = _MAX_CROSSED_CELLS if yearly and seasonal else (_MAX_CELLS, _MAX_CELLS)
    years, year_shares = _cells(covariates.sample[yearly], most_years)
    seasons, season_shares = _cells(covariates.sample[seasonal], most_seasons)
    return Pooled(years.merge(seasons, how="cross"), np.outer(year_shares, season_shares).ravel(), len(years))


def _has_one_value_a_year(record: FitRecord) -> bool:
    """Whether the fit is of blocks that last a year or more, so that no covariate can vary within one."""
    is_of_blocks = record.threshold is None and record.required_tail().family.of_maxima
    return is_of_blocks and record.per_year is not None and record.per_year <= 1


def is_yearly(record: FitRecord, name: str) -> bool:
    """Whether a covariate stays nearly constant within a year, as far as the fitted extremes show."""
    if record.counts is not None and (name == "year" or (name in record.counts.columns and name not in SEASONAL)):
        return True
    times = record.required_extremes().times
    is_undated_list = not record.dated and "per_year" in record.parameters
    if times is None or record.per_year is None or is_undated_list:
        return False
    years = times if record.dated else times / record.per_year
    column = pd.Series(((record.covariates.marks or {}) | record.covariates.extreme_columns)[name], name=name)
    values = pd.get_dummies(column.to_frame(), dtype=float)
    chance_alike = (column.value_counts(normalize=True) ** 2).sum()
    for month in range(MONTHS):
        by_year = values.groupby(np.floor(years - month / MONTHS))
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
    codes = _codes(table)
    cells = cells_of(codes, most)
    return table.iloc[cells.central_rows(codes)].reset_index(drop=True), cells.counts / len(table)


def _codes(table: pd.DataFrame) -> np.ndarray:
    codes = np.column_stack([x if x.dtype.kind == "f" else pd.factorize(x)[0] for _, x in table.items()])
    return (codes - codes.mean(axis=0)) / (codes.std(axis=0) + 1e-300)


def yearly_rate(fit: Fit, rows: Rows, pooled: Sequence[str]) -> np.ndarray | None:
    """If the rate follows a season that is left to vary: its mean over the calendar, of shape (draws, rows)."""
    rate, counts = fit.record.parameters.get(RATE.name), fit.record.counts
    if not isinstance(rate, Regression) or counts is None:
        return None
    if not (names := [name for name in rate.design.covariates if name in pooled]):
        return None
    calendar = counts.covariates[names].drop_duplicates()
    frame = rows.covariates([rate.design], names).merge(calendar, how="cross")
    return rate.at(fit.draws, frame).reshape(len(fit), -1, len(calendar)).mean(axis=-1)
