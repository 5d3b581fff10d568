"""From a file to a dated Series, with an account of what was read."""

import logging
import os
import re
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from evmodels import arguments
from evmodels.errors import InputError
from evmodels.records.calendars import spoken
from evmodels.records.cells import BLANKS, filled
from evmodels.records.reading import sources
from evmodels.records.reading.agencies import Agency, agency_of, apply_codes, units_of
from evmodels.records.reading.layout import Table, find_table
from evmodels.records.reading.numbers import is_numeric, parse_numbers
from evmodels.records.reading.usgs import peak_attrs
from evmodels.records.record import record_of
from evmodels.records.times.axis import TimeOptions, column_axis
from evmodels.records.values import suspected_codes

REPORT = "report"


def read_series(
    path: str | os.PathLike[str],
    *,
    column: str | None = None,
    time: str | Sequence[str] | bool | None = None,
    missing: Any = None,
    dayfirst: bool | None = None,
    date_format: str | None = None,
    decimal: str | None = None,
    sep: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    duplicates: str | None = None,
    quiet: bool = False,
) -> pd.Series:
    """Read one series from CSV, TSV, space-separated text, xlsx or netCDF, gzipped or not, up to 256 MB.

    The header, separator, decimal mark and dates are found from the content, and the layouts of
    NOAA CO-OPS and NDBC, USGS, KNMI, DWD and ECA&D are known. Where a file can be read two ways,
    the error names the option that decides. Values are never rescaled.

    Parameters
    ----------
    path : str or Path
    column : str, optional
        The values. It is needed if several columns could be meant.
    time : str, list of str or False, optional
        A column of dates; that and a time of day; the year, month, day and so on; or none.
    missing : number, str or list, optional
        Codes for a missing value. An empty list says that values like 999 are real.
    dayfirst : bool, optional
    date_format : str, optional
        A ``strftime`` pattern.
    decimal : {".", ","}, optional
    sep, encoding, sheet : str, optional
    duplicates : {"max", "min", "keep"}, optional
        For rows that share a time. By default exact repeats are dropped, and of a few that differ the largest stays.
    quiet : bool
        Do not log the account.

    Returns
    -------
    Series
        Sorted by time, with NaN for what is missing. ``attrs["report"]`` holds the account.

    Examples
    --------
    >>> from pathlib import Path
    >>> _ = Path("gauge.csv").write_text("Gauge 7\\nday;level\\n30.01.2020;1,5\\n31.01.2020;2,25\\n")
    >>> ev.read_series("gauge.csv", quiet=True).tolist()
    [1.5, 2.25]
    """
    path, notes = Path(path).expanduser(), list[str]()
    raw = sources.read_bytes(path)
    tokens = [] if missing is None else [str(code) for code in (missing if np.ndim(missing) else [missing])]
    if sources.is_netcdf(raw):
        series, dropped, agency = sources.netcdf_series(raw, column), Counter[str](), Agency()
    else:
        workbook = raw[:2] == b"PK"
        text = sources.workbook_text(raw, path, sheet) if workbook else sources.decode(raw, encoding, notes)
        del raw
        table = find_table(text, "\t" if workbook else sep)
        agency, dropped = agency_of(table), table.dropped
        series = _table_series(table, agency, column, time, notes, tokens, dayfirst, date_format, decimal)
    rows_read = len(series) + dropped.total()
    series = _without_codes(series, tokens, (missing is not None and not tokens) or agency.name == "NDBC", notes)
    if not isinstance(series.index, pd.RangeIndex):
        series = _one_for_each_time(series.sort_index(kind="stable"), duplicates, dropped)
    series.attrs |= {"codes_checked": True, **agency.attrs}
    series.attrs[REPORT] = report = _report(series, path, agency, rows_read, dropped, notes)
    if not quiet:
        logging.getLogger("evmodels").warning("\n".join(report["lines"]))
    return series


def _named(table: Table, name: Any, argument: str) -> str:
    def plain(label: Any) -> str:
        return " ".join(re.sub(r"\s*[(\[][^\d]*[)\]]$", "", str(label)).casefold().split())

    names = list(table.cells.columns)
    matches = [name] if name in names else [label for label in names if plain(label) == plain(name)]
    if len(matches) != 1:
        raise InputError(f"The file has no column {name!r}. Choose {argument}= from {names}.")
    return matches[0]


def _table_series(
    table: Table,
    agency: Agency,
    column: str | None,
    time: Any,
    notes: list[str],
    tokens: list[str],
    dayfirst: bool | None,
    date_format: str | None,
    decimal: str | None,
) -> pd.Series:
    cells = table.cells
    column = agency.column if column is None else _named(table, column, "column")
    if time is None or time is True:
        time = agency.time
    elif time is not False:
        time = [_named(table, name, "time") for name in ([time] if isinstance(time, str) else time)]
    axis = column_axis(cells, column, TimeOptions(time, dayfirst, date_format))
    clock = [] if axis is None else list(axis.columns)
    if column is None:
        numeric = [name for name in cells.columns if name not in clock and is_numeric(cells[name])]
        likely = [name for name in numeric if not _is_bookkeeping(cells[name], agency)] or numeric
        if len(likely) != 1:
            raise InputError(f"The file has the numeric columns {likely}. Choose one with column=.")
        column = likely[0]
    index: Any = None
    if axis is not None:
        notes += axis.notes
        cells = _dated_rows(cells, clock[0], column, pd.Series(axis.index, cells.index), table.dropped)
        index = axis.index.dropna().astype(int) if axis.whole_years else axis.index.dropna()
    else:
        cells = _without_totals(cells, table.dropped)
    values = apply_codes(agency, table, parse_numbers(cells[column], table.separator, decimal, tokens), notes)
    series = pd.Series(values.to_numpy(), index, name=column)
    series.attrs["units"] = units_of(agency, table, column, notes)
    if agency.name == "USGS" and column == "peak_va" and "peak_cd" in cells and clock:
        series.attrs |= peak_attrs(index, cells)
    return series


def _is_bookkeeping(column: pd.Series, agency: Agency) -> bool:
    """A station number, a quality flag or a row count."""
    counts = pd.to_numeric(column.iloc[:200], errors="coerce").diff().iloc[1:].eq(1).all()
    flagged = re.match(agency.bookkeeping, str(column.name)) and (agency.name is not None or counts)
    return bool(flagged) or (filled(column).nunique() == 1 and len(column) > 1)


def _dated_rows(cells: pd.DataFrame, clock: str, column: str, times: pd.Series, dropped: Counter[str]) -> pd.DataFrame:
    """Rows without a time are dropped if they hold no value or follow the table; otherwise they are an error."""
    undated = cells[times.isna()]
    footer = (undated.index > times.dropna().index.max()) & ~undated[clock].str.match(r"\d")
    if len(wrong := undated[~footer & ~undated[column].str.lower().isin(BLANKS)]):
        raise InputError(
            f"Line {wrong.index[0]}: cannot read the time {wrong[clock].iloc[0]!r} ({len(wrong)} such rows). Mend it, "
            "pass date_format=, or pass time=False to ignore the times."
        )
    dropped["rows without a time"] += len(undated)
    return cells[times.notna()]


def _without_totals(cells: pd.DataFrame, dropped: Counter[str]) -> pd.DataFrame:
    """Without dates, only its label marks a row as no observation."""
    totals = (
        cells.tail(5)
        .apply(lambda x: x.str.fullmatch(r"(?i)(grand )?(total|sum|mean|average|max|min|count)s?:?"))
        .any(axis=1)
    )
    dropped["rows of totals"] += int(totals.sum())
    return cells.drop(totals.index[totals])


def _without_codes(series: pd.Series, tokens: list[str], trusted: bool, notes: list[str]) -> pd.Series:
    coded = series.isin(pd.to_numeric(pd.Series(tokens, dtype=object), errors="coerce").dropna())
    if coded.any():
        notes.append(f"{coded.sum()} values match missing=.")
        series = series.mask(coded)
    if not trusted and (suspects := suspected_codes(series.to_numpy())):
        listed = ", ".join(f"{code:.10g}" for code in suspects)
        raise InputError(
            f"{sum(suspects.values())} values of {series.name!r} equal {listed}, apart from the rest, and look like a "
            f"missing-value code. Pass missing=[{listed}] if they are, or missing=[] if they are real."
        )
    return series


def _one_for_each_time(series: pd.Series, duplicates: str | None, dropped: Counter[str]) -> pd.Series:
    if duplicates is not None:
        arguments.choice("duplicates", duplicates, ("max", "min", "keep"))
    if duplicates == "keep" or series.index.is_unique:
        return series
    repeated = series[series.index.duplicated(keep=False)].groupby(level=0)
    differing = repeated.nunique() > 1
    if duplicates is None and differing.sum() > max(0.01 * len(series), 1):
        raise InputError(
            f"{differing.sum()} times have several different values, the first {differing.idxmax()}. If the file holds "
            "several sites, split it. Otherwise pass duplicates='keep' for separate events, or 'max' or 'min', or name "
            "all the time columns with time=."
        )
    keep = duplicates or "max"
    single = getattr(series.groupby(level=0), keep)()
    dropped[f"repeated times ({f'the {keep} was kept' if differing.any() else 'with equal values'})"] += len(
        series
    ) - len(single)
    single.attrs = series.attrs
    return single


def _report(
    series: pd.Series, path: Path, agency: Agency, rows_read: int, dropped: Counter[str], notes: list[str]
) -> dict[str, Any]:
    record = record_of(series)
    timeline, dropped = record.timeline, +dropped
    report: dict[str, Any] = {"file": path.name, "source": agency.name, "column": series.name, "rows_read": rows_read}
    report |= {
        "dropped": dict(dropped),
        "n_values": len(record),
        "n_missing": record.n_missing,
        "largest": float(record.values.max()),
    }
    lines = [
        f"Read {rows_read} rows of {series.name!r} from {path.name}: {len(record)} values, {record.n_missing} missing."
    ]
    if dropped:
        lines.append(f"Dropped: {', '.join(f'{count} {reason}' for reason, count in dropped.items())}.")
    if record.repeated is not None:
        lines.append(record.repeated)
    elif timeline is None:
        lines.append(f"There are no dates. The largest value is {report['largest']:g}.")
    else:
        report |= {"sampling": timeline.sampling, "years": None if timeline.sampling == "unclear" else timeline.years}
        report["step"] = spoken(timeline.step) if timeline.sampling in ("regular", "annual") else None
        pace = f"The step is {report['step']}" if report["step"] else "The times are irregular"
        span = "" if report["years"] is None else f", with {report['years']:.4g} years observed"
        first, last, peak = (str(record.index[i]).removesuffix(" 00:00:00") for i in (0, -1, record.values.argmax()))
        lines.append(f"{pace}{span} from {first} to {last}. The largest value is {report['largest']:g}, at {peak}.")
    return report | {"lines": lines + notes}
