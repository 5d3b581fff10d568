"""The time of each row, from an index or from a table's columns."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from evmodels.errors import InputError
from evmodels.records.calendars import YEAR_NAME, holds_dates
from evmodels.records.cells import as_text
from evmodels.records.times import parts
from evmodels.records.times.columns import TimeColumns, column_in_format, detect_time_columns, stated_columns
from evmodels.records.times.text import from_format, from_text

_PLAUSIBLE_YEARS = (1000, 3000)


@dataclass(frozen=True)
class TimeOptions:
    """What a user can say of the times. See `read_series` for the fields."""

    time: str | Sequence[str] | bool | None = None
    dayfirst: bool | None = None
    date_format: str | None = None


@dataclass(frozen=True)
class TimeAxis:
    """The time of each row.

    Attributes
    ----------
    index : Index
        Dates of any calendar; or whole years, under the name ``year``. It is missing where a row has no time.
    columns : tuple
        The columns that gave it, if it did not come from the index alone.
    decimal : bool
        Whether it came from decimal years.
    water_years : bool
        Whether its whole years start in some other month than January.
    """

    index: pd.Index
    columns: tuple[Any, ...] = ()
    notes: tuple[str, ...] = ()
    cautions: tuple[str, ...] = ()
    decimal: bool = False
    water_years: bool = False

    @property
    def whole_years(self) -> bool:
        """Whether the rows are known by their year alone."""
        return self.index.dtype.kind in "iuf"


def index_axis(index: pd.Index, guess_years: bool = False) -> TimeAxis | None:
    """The times in an index, or None if it has none.

    Whole numbers are years if the index is named so, or, with `guess_years`, if they look like years.
    """
    if holds_dates(index):
        return TimeAxis(_as_dates(index))
    if index.dtype.kind in "iuf" and len(index):
        plausible = _PLAUSIBLE_YEARS[0] <= index.min() and index.max() <= _PLAUSIBLE_YEARS[1]
        if np.all(index.dropna() % 1 == 0):
            is_named = bool(YEAR_NAME.match(str(index.name)))
            if is_named or (guess_years and plausible):
                return TimeAxis(index if is_named else index.rename("year"), water_years=_is_water_year(index.name))
            if not isinstance(index.name, str) and not index.min() > _PLAUSIBLE_YEARS[1] ** 2:  # as in 19500101
                return None
        elif not plausible:
            return None
    levels = with_levels(pd.DataFrame(index=index))
    axis = column_axis(levels.assign(**{"": 0.0}), value="")
    return axis and replace(axis, columns=())


def table_axis(
    table: pd.DataFrame, value: Any = None, options: TimeOptions | None = None, *, insist: bool = True
) -> TimeAxis | None:
    """The times of a table's rows, or None if it has none.

    An index of dates comes first. Otherwise the levels of the index count as columns. If the columns can
    be read in several ways, that is an error; but a caller that has no ``time=`` to offer need not `insist`.
    """
    options = options or TimeOptions()
    if options.time in (None, True) and holds_dates(table.index):
        return index_axis(table.index)
    return column_axis(with_levels(table), value, options, insist=insist)


def column_axis(
    table: pd.DataFrame, value: Any = None, options: TimeOptions | None = None, *, insist: bool = True
) -> TimeAxis | None:
    """`table_axis`, from the columns alone."""
    options = options or TimeOptions()
    if options.time is False:
        return None
    if options.time is not None and options.time is not True:
        names = list(options.time) if isinstance(options.time, list | tuple | pd.Index) else [options.time]
        return _read(table, stated_columns(table, names), options) if names else None
    readings = detect_time_columns(table, value)
    if not readings and options.date_format is not None:
        name = column_in_format(table, value, options.date_format)
        readings = [] if name is None else [TimeColumns(name)]
    if not readings:
        return None
    dated = [reading for reading in readings if reading.date is not None]
    axis = _read(table, readings[0], options)
    if len(dated) > 1:
        axis = _first_of(axis, [_read(table, reading, options) for reading in dated[1:]], insist)
    if dated and len(readings) > len(dated):
        axis = _fuller(axis, table, readings[-1], options)
    return axis


def time_columns(table: pd.DataFrame, value: Any = None) -> list[Any]:
    """The columns that tell the time, whether or not they can be read."""
    return [name for reading in detect_time_columns(with_levels(table), value) for name in reading.names]


def with_levels(table: pd.DataFrame) -> pd.DataFrame:
    """The table by position, with the levels of its index as its first columns."""
    levels = {}
    for place, name in enumerate(table.index.names):
        level = table.index.get_level_values(place)
        if name is None and level.dtype.kind in "iu" and (len(level) == 0 or level.min() < _PLAUSIBLE_YEARS[1] ** 2):
            continue  # row numbers
        label = name if name is not None else "time" if level.dtype.kind == "f" else f"level {place}"
        if label not in table.columns:
            levels[label] = level.array
    columns = table.reset_index(drop=True).loc[:, ~table.columns.duplicated()]
    return pd.concat([pd.DataFrame(levels), columns], axis=1) if levels else columns


def _first_of(first: TimeAxis, others: list[TimeAxis], insist: bool) -> TimeAxis:
    differing = [other for other in others if not other.index.equals(first.index)]
    if not differing:
        return replace(first, columns=first.columns + tuple(other.columns[0] for other in others))
    names = [axis.columns[0] for axis in (first, *others)]
    if insist:
        raise InputError(f"The columns {names} all hold dates. Choose one with time=.")
    caution = (
        f"The columns {names} all hold dates, and {names[0]!r} was taken as the time of each value. To confirm or "
        "correct that, make the right one the index of data."
    )
    return replace(first, cautions=(caution,))


def _fuller(dated: TimeAxis, table: pd.DataFrame, by_parts: TimeColumns, options: TimeOptions) -> TimeAxis:
    """A column of dates stands beside their parts. Those serve only if they date rows that it leaves blank."""
    blank = (as_text(table[dated.columns[0]]) == "").to_numpy() if dated.index.hasnans else np.zeros(0, dtype=bool)
    if blank.any() and (other := _read(table, by_parts, options)).index[blank].notna().any():
        return replace(other, columns=other.columns + dated.columns)
    return replace(dated, columns=tuple(dict.fromkeys([*dated.columns, *by_parts.names])))


def _as_dates(values: pd.Index | pd.Series) -> pd.Index:
    index = pd.Index(values)
    if isinstance(index, pd.CategoricalIndex):
        index = pd.Index(np.asarray(index), name=index.name)
    if isinstance(index, pd.PeriodIndex):
        return index.to_timestamp()
    if isinstance(index, pd.DatetimeIndex | xr.CFTimeIndex):
        return index
    if hasattr(index.dropna()[0], "calendar"):
        return xr.CFTimeIndex(index)
    try:
        return pd.DatetimeIndex(index)
    except ValueError:  # several offsets from UTC
        return pd.DatetimeIndex(pd.to_datetime(index, utc=True))


def _read(table: pd.DataFrame, reading: TimeColumns, options: TimeOptions) -> TimeAxis:
    notes: list[str] = []
    columns, numbers = tuple(reading.names), {role: table[name] for role, name in reading.parts.items()}
    if reading.date is not None and holds_dates(table[reading.date]):
        dates = _as_dates(table[reading.date])
        if len(columns) == 1 or isinstance(dates, xr.CFTimeIndex):
            return TimeAxis(dates, columns)
        times = _at_time_of_day(pd.Series(dates, table.index), table, reading)
    elif options.date_format is not None:
        times = _by_format(table, reading, options.date_format)
    elif reading.date is None and (model_dates := parts.of_360_days(numbers)) is not None:
        return TimeAxis(model_dates, columns, ("Every month has 30 days, so the calendar is that of a model.",))
    elif reading.date is None:
        times = parts.from_parts(numbers, notes)
        if reading.clock is not None and times.dtype.kind != "f":
            times = times + parts.from_clock(table[reading.clock])
    elif (years := parts.water_years(table[reading.date], notes)) is not None:
        times = years
    else:
        times = _at_time_of_day(from_text(as_text(table[reading.date]), options.dayfirst, notes), table, reading)
    if times.dtype.kind == "f":
        index = pd.Index(times if times.hasnans else times.astype(int), name="year")
        return TimeAxis(index, columns, tuple(notes), water_years=bool(notes) or _is_water_year(columns[0]))
    decimal = reading.date is None and parts.DECIMAL_NOTE in notes
    return TimeAxis(pd.DatetimeIndex(times, name="time"), columns, tuple(notes), decimal=decimal)


def _is_water_year(name: Any) -> bool:
    return bool(re.match("(?i)water|hydro|wy", str(name)))


def _by_format(table: pd.DataFrame, reading: TimeColumns, date_format: str) -> pd.Series:
    """The pattern describes all the columns, joined by spaces, or else the dates alone."""
    first, *others = (as_text(table[name]) for name in reading.names)
    times = from_format(first.str.cat(others, sep=" ") if others else first, date_format)
    if others and reading.date is not None and times.isna().all():
        return _at_time_of_day(from_format(first, date_format), table, reading)
    return times


def _at_time_of_day(dates: pd.Series, table: pd.DataFrame, reading: TimeColumns) -> pd.Series:
    """Add the time of day from other columns, unless the dates carry their own."""
    if (dates.dropna() != dates.dropna().dt.normalize()).any():
        return dates
    if reading.clock is not None:
        return dates + parts.from_clock(table[reading.clock])
    return dates + parts.time_of_day({role: table[name] for role, name in reading.parts.items()})
