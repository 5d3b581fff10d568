"""A table of annual maximum intensities by duration, checked and laid out in rows."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from evmodels.durations import DURATION, intensity_units, named_durations, rate_units
from evmodels.errors import InputError, TooFewValuesError, warn
from evmodels.families import GEV
from evmodels.likelihoods.fit_data import FEW, is_vague
from evmodels.records.calendars import YEAR_NAME
from evmodels.records.censoring import parts_of
from evmodels.records.record import code_cautions
from evmodels.records.values import as_frame, as_series
from evmodels.results.covariates import Covariates
from evmodels.results.record import FitRecord, FittedExtremes, TailRecord

_FEWEST_YEARS = 5
_STEEPEST = -1.05  # below -1, longer storms would bring less rain; the rest allows for chance
_IMPOSSIBLE_FACTOR = 2.0  # two windows of a duration cover any that is under twice as long
_FIRST_YEAR = 1000  # an index of smaller numbers counts rows


@dataclass(frozen=True)
class DurationTable:
    """One row for each maximum, year by year. `year` and `column` are its places in the table."""

    values: np.ndarray
    year: np.ndarray
    column: np.ndarray
    durations: dict[str, float]
    record: FitRecord

    @cached_property
    def bounds(self) -> np.ndarray:
        """Of shape (2, maxima). They are equal where a maximum is exact."""
        return self.record.required_extremes().flipped_bounds(1.0)

    @cached_property
    def is_telling(self) -> np.ndarray:
        """Which of the `values` can stand for their maximum."""
        is_telling = np.ones(len(self.values), bool)
        for rows in (self.column == place for place in range(len(self.durations))):
            is_telling[rows] = ~is_vague(*self.bounds[:, rows])
        return is_telling

    @cached_property
    def column_hours(self) -> np.ndarray:
        """The durations, from the shortest."""
        return np.array(list(self.durations.values()))

    @cached_property
    def hours(self) -> np.ndarray:
        """Each maximum's duration."""
        return self.column_hours[self.column]

    @property
    def n_years(self) -> int:
        """The years that have any maximum."""
        return int(self.year[-1]) + 1

    def sum_by_year(self, terms: np.ndarray) -> np.ndarray:
        """Along the last axis."""
        return np.add.reduceat(terms, np.flatnonzero(np.diff(self.year, prepend=-1)), axis=-1)

    def of_each_duration(self, statistic: Any, values: np.ndarray | None = None) -> np.ndarray:
        """A statistic of each duration's telling maxima, or of these `values` of all its rows."""
        rows, values = (self.is_telling, self.values) if values is None else (True, values)
        return np.array([statistic(values[rows & (self.column == place)]) for place in range(len(self.durations))])

    @property
    def slope(self) -> float:
        """That of the median intensity against the duration, on log scales."""
        return float(np.polyfit(np.log(self.column_hours), np.log(self.of_each_duration(np.median)), 1)[0])


def duration_table(maxima: Any) -> DurationTable:
    """From a table with a row for each year and a column for each duration."""
    maxima, *ends = parts_of(maxima)
    if not isinstance(maxima, pd.DataFrame | dict):
        raise InputError(
            "maxima must be a DataFrame with a column for each duration, such as '10min'. For a gauge's record, call "
            "ev.duration_maxima first."
        )
    attrs = getattr(maxima, "attrs", {})
    table, years = _by_year(as_frame(maxima, "maxima"), as_frame(maxima, "maxima"))
    hours = named_durations(table.columns)
    columns = {name: as_series(table.iloc[:, place]).to_numpy() for place, name in enumerate(hours)}
    notes = list(attrs.get("notes", ()))
    if empty := [name for name, column in columns.items() if np.isnan(column).all()]:
        notes.append(f"The durations {empty} have no values, and were left out.")
    durations = {name: hours[name] for name in sorted(hours, key=hours.__getitem__) if name not in empty}
    if len(durations) < 2:
        raise InputError("maxima needs values for at least 2 durations. For one, use gev_model.")
    depth_units, per_hours = intensity_units(attrs.get("units"))
    cells = np.column_stack([columns[name] for name in durations]) / per_hours
    is_present = ~np.isnan(cells)
    if n_missing := int((~is_present).sum()):
        notes.append(f"{n_missing} of the table's {cells.size} maxima are missing.")
    row, column = np.nonzero(is_present)
    values, year = cells[is_present], np.unique(row, return_inverse=True)[1]
    names = np.array(list(durations))
    extremes = FittedExtremes(values, (row if years is None else years[row]).astype(float))
    if ends[0] is not maxima:  # its rows and columns are those of the maxima
        places = [list(hours).index(name) for name in durations]
        lower, upper = (_by_year(end, maxima)[0].to_numpy(float)[:, places][is_present] / per_hours for end in ends)
        extremes = extremes.within(lower, upper)
    record = FitRecord(
        model="idf",
        name="intensity",
        units=f"{depth_units}/h" if rate_units(attrs.get("units")) else None,
        dated=years is not None,
        n_observations=len(values),
        n_missing=n_missing,
        years=float(year[-1] + 1),
        per_year=1.0,
        notes=tuple(notes),
        tail=TailRecord(GEV, 1.0),
        extremes=extremes,
        covariates=Covariates({DURATION: names[column]}, {DURATION: names}),
    )
    checked = DurationTable(values, year, column, durations, record)
    _check_values(checked)
    return checked


def _by_year(table: pd.DataFrame, maxima: pd.DataFrame) -> tuple[pd.DataFrame, np.ndarray | None]:
    """The table in time order, without any column of years; and the years, if the `maxima` name them."""
    if named := [name for name in table.columns if YEAR_NAME.match(str(name))]:
        table = table.drop(columns=named[0]).set_axis(pd.Index(maxima[named[0]]))
    index = table.index
    if isinstance(index, pd.DatetimeIndex | pd.PeriodIndex):
        index = index.year
    if not pd.api.types.is_numeric_dtype(index) or not (index >= _FIRST_YEAR).all():
        return table.reset_index(drop=True), None
    if index.has_duplicates:
        raise InputError(
            f"The year {index[index.duplicated()][0]} has several rows. Pass one gauge's annual maxima, with one row "
            "for each year."
        )
    order = index.argsort()
    return table.iloc[order].reset_index(drop=True), index.to_numpy(dtype=float)[order]


def _check_values(table: DurationTable) -> None:
    if n_wrong := int((table.bounds[1] <= 0).sum()):
        raise InputError(
            f"{n_wrong} maxima are zero or negative, down to {table.values.min():g}. If they stand "
            "for missing values, replace them with NaN."
        )
    if table.n_years < _FEWEST_YEARS:
        raise TooFewValuesError(
            f"The fit needs at least {_FEWEST_YEARS} years, and there are {table.n_years}. Use a longer record."
        )
    if not table.of_each_duration(np.ptp).any():
        raise InputError("The maxima of each duration are constant, so they have no tail to fit. Check the table.")
    if table.slope >= 0:
        raise InputError(
            "The maxima rise with the duration, so they are depths, and the model takes intensities. Divide each "
            "column by its duration in hours."
        )
    if table.slope < _STEEPEST:
        raise InputError(
            "The maxima fall so fast with the duration that longer storms would bring less rain. Check the names of "
            "the columns, and that all are intensities per hour."
        )
    _warn_of_impossible_pairs(table)
    if table.n_years < FEW:
        warn(f"With {table.n_years} years, the shape is hardly known. Use a longer record, or ask for short periods.")
    for cautions in [code_cautions(table.values[table.column == place]) for place in range(len(table.durations))]:
        for caution in cautions:
            warn(caution)


def _warn_of_impossible_pairs(table: DurationTable) -> None:
    """Within a year, a longer duration has neither a far higher intensity nor a far lower depth."""
    growth = table.values[1:] / table.values[:-1]
    growth_of_depth = growth * table.hours[1:] / table.hours[:-1]
    is_impossible = (growth > _IMPOSSIBLE_FACTOR) | (growth_of_depth < 1 / _IMPOSSIBLE_FACTOR)
    is_bounded = np.isfinite(table.bounds).all(axis=0) & table.is_telling
    rows = np.flatnonzero(is_impossible & (np.diff(table.year) == 0) & is_bounded[1:] & is_bounded[:-1])
    if not len(rows):
        return
    names, first = list(table.durations), rows[0]
    pair = " and ".join(f"{table.values[row]:g} over {names[table.column[row]]}" for row in (first, first + 1))
    time = np.asarray(table.record.required_extremes().times)[first]
    warn(
        f"{len(np.unique(table.year[rows]))} of the years have maxima that no rain could give together, such as {pair} "
        f"in {'' if table.record.dated else 'row '}{time:.0f}. Check them at the source. Correct an error, or replace "
        "it with NaN."
    )
