"""The WINFAP files of the UK's National River Flow Archive: annual maxima (.AM) and peaks over a threshold (.PT)."""

import re
from typing import Any

import pandas as pd

from evmodels.errors import InputError
from evmodels.records.cells import MONTH_NAMES
from evmodels.records.observed_spans import observed_attrs
from evmodels.records.reading.agencies.agency import Agency
from evmodels.records.reading.agencies.fields import HEAD, check_lines, numbered_lines
from evmodels.records.reading.table import Account, Request, Table

Sections = dict[str, dict[int, str]]  # the lines under each heading, by their number

_HEADING = re.compile(r"(?im)^\s*\[(AM|POT) (Details|Values|Rejected|Gaps)\]")
_DATE_FORMATS = ("%d %b %Y", "%d %B %Y", "%d-%b-%Y", "%d %b %Y %H:%M", "%d %b %Y %H:%M:%S", "%d/%m/%Y")
_WATER_DAY_START = pd.Timedelta(hours=9)
_OCTOBER = 10
_MISSING_STAGES = (-9999.0, -999.0, -99.999, -9.999)


class WINFAP(Agency):
    """Sections from ``[Name]`` to ``[End]``, with rows of date, flow and stage."""

    name = "WINFAP"
    knows_its_codes = True

    def own_table(self, text: str, request: Request, account: Account) -> Table | None:
        """The peaks that the file does not reject. The preamble is the whole file, for `attrs`."""
        if not _HEADING.search(text[:HEAD]):
            return None
        stations = _stations(text)
        if len(stations) > 1 and request.select is None:
            raise InputError(
                f"The file holds the stations {list(stations)[:12]}. Choose one with "
                f"select={{'station': {next(iter(stations))!r}}}."
            )
        tables = [_accepted(sections, request, account).assign(station=name) for name, sections in stations.items()]
        cells = pd.concat(tables)
        if cells.empty:
            raise InputError("The file lists no peak that it accepts. To read rejected ones, pass bad_flags=[].")
        return Table(cells, text, units={"flow": "m3/s", "stage": "m"})

    def default_column(self, table: Table) -> str:
        """The flow."""
        return "flow"

    def time_columns(self, table: Table) -> list[str]:
        """The date of the peak."""
        return ["date"]

    def screen(self, values: pd.Series, table: Table, request: Request, account: Account) -> pd.Series:
        """A stage can be below zero, but a flood cannot."""
        wrong = values < 0 if values.name == "flow" else values.isin(_MISSING_STAGES)
        return account.mask(values, wrong, "values with a code for missing")

    def attrs(self, series: pd.Series, table: Table, account: Account) -> dict[str, Any]:
        """One value a year; or, for peaks over a threshold, the time observed."""
        sections = _stations(table.preamble)[table.cells["station"].iloc[0]]
        if "pot values" not in sections:
            return {"sampling": "annual"}
        if not isinstance(series.index, pd.DatetimeIndex):
            return {}
        if (period := _record_period(sections)) is None:
            account.doubt("The file has no record period, so it was taken to run from the first peak to the last.")
            period = pd.date_range(series.index.min().normalize(), series.index.max().normalize())
        rejected = _days(sections, "pot rejected")
        if table.cells["rejections kept"].iloc[0]:
            rejected = rejected[:0]
        days = period.difference(_days(sections, "pot gaps").union(rejected)).union(series.index.normalize().unique())
        how = (
            f"the record period, {period[0].date()} to {period[-1].date()}, less {len(period) - len(days)} days of "
            "gaps and rejected periods"
        )
        account.notes.append(f"The years observed are {how}.")
        threshold = pd.to_numeric(_detail(sections, "threshold")[:1], errors="coerce")
        is_known = series.name == "flow" and len(threshold) > 0 and threshold[0] > 0
        return observed_attrs(series, days, float(threshold[0]) if is_known else None, how)


def _stations(text: str) -> dict[str, Sections]:
    groups: list[Sections] = [{}]
    heading = "end"
    for number, line in numbered_lines(text).items():
        if match := re.fullmatch(r"\s*\[(.*)\][\s,]*", line):
            heading = " ".join(match[1].lower().split())
            if heading == "station number" and groups[-1]:
                groups.append({})
            groups[-1].setdefault(heading, {})
        elif heading == "end" and re.match(r"\s*\d", line):
            raise InputError(f"Line {number}, {line[:60]!r}, is in no section. Move it above its [End].")
        else:
            groups[-1].setdefault(heading, {})[number] = line.strip()
    stations = {next(iter(group.get("station number", {}).values()), "").strip(","): group for group in groups}
    if len(stations) < len(groups) or any({"am values", "pot values"} <= set(group) for group in groups):
        raise InputError("The file holds several lists for one station. Save each .AM or .PT list as its own file.")
    return stations


def _fields(line: str) -> list[str]:
    return [field.strip() for field in line.rstrip(", ").split(",")]


def _detail(sections: Sections, name: str) -> list[str]:
    lines = {**sections.get("am details", {}), **sections.get("pot details", {})}
    return next((_fields(line)[1:] for line in lines.values() if line.lower().startswith(name)), [])


def _times(text: pd.Series) -> pd.Series:
    times = pd.to_datetime(text, format="ISO8601", errors="coerce", utc=True)
    for pattern in _DATE_FORMATS:
        if times.isna().any():
            times = times.fillna(pd.to_datetime(text, format=pattern, errors="coerce", utc=True))
    check_lines(text, times.isna(), "is not a date such as 13 Mar 1970")
    return times.dt.tz_localize(None)


def _span(number: int, ends: list[str]) -> pd.DatetimeIndex:
    """Every day from the first to the last."""
    days = [_times(pd.Series({number: end})).dt.normalize().item() for end in ends]
    if len(days) != 2 or days[0] > days[1]:
        raise InputError(f"Line {number} should give a first day and a last day, not {ends}. Mend it.")
    return pd.date_range(days[0], days[1])


def _record_period(sections: Sections) -> pd.DatetimeIndex | None:
    for number, line in sections.get("pot details", {}).items():
        if line.lower().startswith("record period"):
            return _span(number, _fields(line)[1:])
    return None


def _days(sections: Sections, heading: str, inner: bool = False) -> pd.DatetimeIndex:
    """The days of a section's periods, each once; if `inner`, without the first and last of each period."""
    days = pd.DatetimeIndex([])
    for number, line in sections.get(heading, {}).items():
        span = _span(number, _fields(line))
        days = days.union(span[1:-1] if inner else span)
    return days


def _accepted(sections: Sections, request: Request, account: Account) -> pd.DataFrame:
    lines = pd.Series(sections.get("pot values") or sections.get("am values") or {}, dtype=object).rename_axis("line")
    if lines.empty:
        return pd.DataFrame()
    fields = lines.map(_fields)
    check_lines(lines, fields.str.len() > 3, "has more than a date, a flow and a stage")
    cells = pd.DataFrame([[*row, "", ""][:3] for row in fields], lines.index, ["date", "flow", "stage"])
    cells["date"] = _times(cells["date"])
    day, keeps_rejected = cells["date"].dt.normalize(), request.bad_flags == ()
    cells["rejections kept"] = keeps_rejected
    reasons = {}
    if not keeps_rejected:
        reasons["peaks of rejected water years"] = _water_years(cells["date"], sections).isin(_rejected_years(sections))
        reasons["peaks in rejected periods"] = day.isin(_days(sections, "pot rejected"))
    # A gauge that fails in a flood was working for a part of that day.
    reasons["peaks in gaps of the record"] = day.isin(_days(sections, "pot gaps", inner=True))
    if (period := _record_period(sections)) is not None:
        reasons["peaks outside the record period"] = ~day.isin(period)
    for reason, wrong in reasons.items():
        account.drop(wrong[cells.index].sum(), reason)
        cells = cells[~wrong[cells.index]]
    return cells


def _water_years(times: pd.Series, sections: Sections) -> pd.Series:
    """Each is named after the year in which it starts, at 9 in the morning."""
    year_type = [field.lower() for field in _detail(sections, "year type")]
    usual = 1 if year_type and year_type[0].startswith("calendar") else _OCTOBER
    month = next((MONTH_NAMES.index(field[:3]) + 1 for field in year_type if field[:3] in MONTH_NAMES), usual)
    has_clock = times != times.dt.normalize()
    days = times.mask(has_clock & (usual == _OCTOBER), times - _WATER_DAY_START)
    years = days.dt.year - (days.dt.month < month)
    # Without its hour, a peak on the first day belongs to the year before if that has none and its own has two.
    on_first_day = (days.dt.month == month) & (days.dt.day == 1) & ~has_clock
    return years - (on_first_day & years.duplicated(keep=False) & ~(years - 1).isin(years))


def _rejected_years(sections: Sections) -> list[int]:
    years: list[int] = []
    for number, line in sections.get("am rejected", {}).items():
        if not re.fullmatch(r"(\d{4}[\s,]*)+", line):
            raise InputError(f"Line {number} should give a first and a last water year, not {line[:60]!r}. Mend it.")
        ends = [int(year) for year in re.findall(r"\d{4}", line)]
        for place in range(0, len(ends), 2):
            pair = ends[place : place + 2]
            years += range(min(pair), max(pair) + 1)
    return years
