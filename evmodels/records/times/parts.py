"""Times from numbers: the parts of a date, decimal years, and times of day."""

from itertools import product

import numpy as np
import pandas as pd
import xarray as xr

from evmodels.errors import InputError, warn
from evmodels.records.cells import MONTH_NAMES, as_numbers, as_text
from evmodels.records.times.water_years import WATER_YEAR_NAME, calendar_years

DECIMAL_NOTE = "The times are decimal years."
_SECONDS = {"hour": 3600, "minute": 60, "second": 1}
_YEAR_PAIR = r"^(\d{4})\s*[-/–]\s*(\d{2}|\d{4})$"
_DECIMAL_YEARS = (1000, 3000)  # beyond these, a number with a fraction is a scaled covariate and not a date


def from_parts(parts: dict[str, pd.Series], notes: list[str]) -> pd.Series:
    """Timestamps, or whole years as floats if the year stands alone. A row that forms no date is missing."""
    name, years = str(parts["year"].name), water_years(parts["year"], notes)
    are_spans = years is not None
    are_water_years = are_spans or bool(WATER_YEAR_NAME.search(name))
    if years is None:
        years = as_numbers(parts["year"])
    if (years.dropna() % 1 != 0).any():
        return from_decimal_years(years, notes)
    if len(parts) == 1:
        return years
    if years.max() < 100:
        years = _with_century(years, notes)
    if are_water_years and len(years) > 1 and years.dropna().is_unique:
        notes.append(f"Each water year in {name!r} has one row, and dates it: its first month is not known.")
        return years
    if "day_of_year" in parts:
        if are_water_years:
            warn(
                f"The days of the water years in {name!r} were counted from 1 January, so the dates may be months "
                "out. To settle them, add a column of dates."
            )
        days = _from_day_of_year(years, as_numbers(parts["day_of_year"]))
    else:
        months = month_numbers(parts["month"])
        if are_water_years:
            stated_days = as_numbers(parts["day"]) if "day" in parts else None
            years = calendar_years(name, years, months, stated_days, named_by_end=are_spans)
        day = as_numbers(parts["day"]) if "day" in parts else _days_by_count(years, months, notes)
        days = _from_month_and_day(years, months, day)
    return days + time_of_day(parts)


def _days_by_count(years: pd.Series, months: pd.Series, notes: list[str]) -> pd.Series:
    """The first of each month; but if the months have a row for each of their days, those days in order."""
    count = (12 * (years - 1970) + months - 1).where(years.between(1, 9999) & months.between(1, 12))
    lengths = (_starts(count + 1) - _starts(count)) / np.timedelta64(1, "D")
    rows = count.groupby(count).transform("size")
    if np.mean(rows == lengths) < 0.9 or (rows > lengths).any():
        return pd.Series(1.0, years.index)
    notes.append("Each month has a row for each of its days, which were taken in the order of the rows.")
    return count.groupby(count).cumcount() + 1.0


def of_360_days(parts: dict[str, pd.Series]) -> xr.CFTimeIndex | None:
    """The dates of a calendar of twelve equal months, if they hold a 30 February and no 31st."""
    if not {"month", "day"} <= set(parts):
        return None
    numbers = pd.DataFrame({role: as_numbers(column) for role, column in parts.items()})
    has_30_february = ((numbers["month"] == 2) & (numbers["day"] == 30)).any()
    if not has_30_february or not (numbers["day"].between(1, 30) & numbers["month"].between(1, 12)).all():
        return None
    import cftime

    return xr.CFTimeIndex([cftime.Datetime360Day(*row) for row in numbers.fillna(0).astype(int).to_numpy().tolist()])


def water_years(column: pd.Series, notes: list[str]) -> pd.Series | None:
    """The years in which spans such as ``1995/96`` end; None if the column holds anything else."""
    if column.dtype.kind != "O" or not as_text(column.head(50)).str.match(_YEAR_PAIR).any():
        return None
    pairs = as_text(column).str.extract(_YEAR_PAIR).astype(float)
    first, second = pairs[0], pairs[1]
    if ((first + 1) % 100 != second % 100)[first.notna()].any():
        return None
    notes.append("Each span such as 1995/96 was taken as one year, and is named after the year in which it ends.")
    return first + 1


def _with_century(years: pd.Series, notes: list[str]) -> pd.Series:
    """Years of two digits start in the 1900s, and pass into the 2000s where they wrap around."""
    present = np.unique(years.dropna())
    pauses = np.diff(present)
    wraps = len(pauses) > 0 and pauses.max() > present[0] + 100 - present[-1]
    last_in_2000s = present[pauses.argmax()] if wraps else -1
    years = years + np.where(years <= last_in_2000s, 2000, 1900)
    notes.append(f"The years have two digits, and were taken as {years.min():.0f} to {years.max():.0f}.")
    return years


def month_numbers(column: pd.Series) -> pd.Series:
    """From 1 to 12, for numbers or English names."""
    numbers = as_numbers(column)
    if not numbers.isna().any():
        return numbers
    by_name = {name: float(place + 1) for place, name in enumerate(MONTH_NAMES)}
    return numbers.fillna(as_text(column).str.lower().str[:3].map(by_name).astype(float))


def _starts(months_since_1970: pd.Series) -> np.ndarray:
    return months_since_1970.fillna(0).to_numpy().astype("int64").astype("M8[M]").astype("M8[s]")


def _days_after(start: np.ndarray, end: np.ndarray, days: pd.Series, known: pd.Series) -> pd.Series:
    """So many days after each start, if that is before the end."""
    seconds = (days.where(known & (days >= 0)) * 86400).round()
    times = start + seconds.fillna(0).clip(upper=1e9).to_numpy().astype("int64").astype("m8[s]")
    return pd.Series(times, days.index).where(seconds.notna() & (times < end))


def _from_month_and_day(years: pd.Series, months: pd.Series, days: pd.Series) -> pd.Series:
    count = 12 * (years - 1970) + months - 1
    known = years.between(1, 9999) & months.isin(range(1, 13)) & (days % 1 == 0)
    count = count.where(known)
    return _days_after(_starts(count), _starts(count + 1), days - 1, known)


def _from_day_of_year(years: pd.Series, days: pd.Series) -> pd.Series:
    known = years.between(1, 9999)
    count = 12 * (years.where(known) - 1970)
    first_day = 0 if days.min() < 1 else 1
    return _days_after(_starts(count), _starts(count + 12), days - first_day, known)


def from_decimal_years(years: pd.Series, notes: list[str]) -> pd.Series:
    """Timestamps, moved onto the month, day, hour or minute that the rounded fractions stand for."""
    if not years.dropna().between(*_DECIMAL_YEARS).all():
        raise InputError(
            f"The column {years.name!r} holds numbers such as {years.min():g}, which are not years. Pass time=False."
        )
    notes.append(DECIMAL_NOTE)
    months = 12 * (years - 1970)
    for within_month in (0.0, 0.5):  # monthly values are stamped at the start or at the middle
        nearest = (months - within_month).round()
        if (months - within_month - nearest).abs().max() < 0.07:  # two decimals of a year are within 0.06 month
            return pd.Series(_starts(nearest), years.index).where(years.notna())
    whole = 12 * (np.floor(years) - 1970)
    start, end = _starts(whole), _starts(whole + 12)
    own_length = (end - start) / np.timedelta64(1, "D")
    # Daily values are written by several conventions. Take the one that leaves them nearest to whole days.
    conventions = [years % 1 * length - noon for length, noon in product((own_length, 365, 365.25, 366), (0, 0.5))]
    days = min(conventions, key=lambda days: round((days - days.round()).abs().max(), 3))
    if (days - days.round()).abs().max() < 0.1 and days.round().nunique() > 0.9 * min(years.nunique(), 365):
        return _from_day_of_year(np.floor(years), days.round() + 1)
    times = _days_after(start, end + np.timedelta64(1, "s"), years % 1 * own_length, years.notna())
    for unit in ("h", "min"):
        if (times - times.dt.round(unit)).abs().max() < pd.Timedelta(1, unit) / 10:
            return times.dt.round(unit)
    return times


def time_of_day(parts: dict[str, pd.Series]) -> pd.Series | pd.Timedelta:
    """The time since midnight, from whichever of the hour, the minute and the second are there."""
    if "hour" not in parts:
        return pd.Timedelta(0, "s").as_unit("s")
    numbers = {role: as_numbers(parts[role]) for role in _SECONDS if role in parts}
    if len(numbers) == 1 and numbers["hour"].max() >= 100:  # written as 0930
        numbers = {"hour": numbers["hour"] // 100, "minute": numbers["hour"] % 100}
    seconds = sum(_SECONDS[role] * number for role, number in numbers.items())
    return _durations(seconds.where(seconds.between(0, 86400)))  # type: ignore[union-attr]


def from_clock(column: pd.Series) -> pd.Series:
    """The time since midnight, from cells such as ``9:30 pm``. An empty cell is midnight."""
    if column.dtype.kind == "m":
        return column
    text = as_text(column)
    fields = text.str.extract(r"(?i)^(\d{1,2})(?:[:.h]?(\d{2}))?(?::(\d{2}(?:\.\d+)?))?\s*([ap]m)?(?:utc|gmt|z)?$")
    hour, minute, second = (pd.to_numeric(fields[place]).astype(float) for place in range(3))
    afternoon = fields[3].str.lower().eq("pm").fillna(False)
    hour = hour.where(fields[3].isna(), hour % 12 + 12 * afternoon)
    return _durations((3600 * hour + 60 * minute.fillna(0) + second.fillna(0)).where(text != "", 0))


def _durations(seconds: pd.Series) -> pd.Series:
    return pd.to_timedelta(seconds, unit="s").dt.as_unit("ms")
