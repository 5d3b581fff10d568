"""The account of a file, as numbers and as sentences."""

from typing import Any

import pandas as pd

from evmodels.records.calendars import spoken
from evmodels.records.reading.table import Account
from evmodels.records.record import Record, record_of


def report_of(series: pd.Series, file: str, source: str | None, account: Account) -> dict[str, Any]:
    """``rows_read`` equals ``n_values``, plus ``n_missing``, plus all that was ``dropped``."""
    record = record_of(series)
    rows_read = len(series) + account.dropped.total()
    report: dict[str, Any] = {
        "file": file,
        "source": source,
        "column": series.name,
        "rows_read": rows_read,
        "n_values": len(record),
        "n_missing": record.n_missing,
        "masked": dict(account.masked),
        "dropped": dict(account.dropped),
        "largest": float(record.values.max()),
    }
    lines = [f"Read {rows_read} rows of {series.name!r} from {file}: {len(record)} values, {record.n_missing} missing."]
    if account.masked:
        lines.append(f"Left out, and counted as missing: {_counts(report['masked'])}.")
    if account.dropped:
        lines.append(f"Dropped: {_counts(report['dropped'])}.")
    report |= _times(record)
    return report | {"lines": [*lines, _extent(record, report), *account.notes]}


def _counts(reasons: dict[str, int]) -> str:
    return ", ".join(f"{count} {reason}" for reason, count in reasons.items())


def _times(record: Record) -> dict[str, Any]:
    timeline = record.timeline
    if timeline is None:
        return {}
    return {
        "sampling": timeline.sampling,
        "years": None if timeline.sampling == "unclear" and record.known_years is None else record.years(),
        "step": spoken(timeline.step) if timeline.sampling in ("regular", "annual") else None,
    }


def _extent(record: Record, report: dict[str, Any]) -> str:
    largest = f"The largest value is {report['largest']:g}"
    if record.timeline is None:
        return f"{record.repeated or 'There are no dates.'} {largest}."
    pace = f"The step is {report['step']}" if report["step"] else "The times are irregular"
    span = "" if report["years"] is None else f", with {report['years']:.4g} years observed"
    first, last, peak = (str(record.index[row]).removesuffix(" 00:00:00") for row in (0, -1, record.values.argmax()))
    return f"{pace}{span} from {first} to {last}. {largest}, at {peak}."
