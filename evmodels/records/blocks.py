"""Block maxima, and the r largest values of each block."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from evmodels import arguments
from evmodels.errors import InputError, warn
from evmodels.options import checks_flags
from evmodels.records.calendars import DAY
from evmodels.records.clusters import Run, run_text
from evmodels.records.events import event_peaks
from evmodels.records.extremes import Extremes
from evmodels.records.options_note import options_note
from evmodels.records.record import Record, exact_record
from evmodels.records.split_season import split_season

_MONTHS_IN = {"year": 12, "season": 3, "month": 1}
_MANY_QUIET_BLOCKS = 0.1  # of them all
_DEFAULTS = {"block": "year", "start_month": 1, "min_coverage": 0.8, "r": 1, "run": "auto"}
_SLIVER = 0.1  # a month of which a season holds less than this, as after a change of time zone, is not part of it


class _Blocks(NamedTuple):
    of_value: np.ndarray  # each value's block, from 0; -1 where it is in none
    labels: pd.Index
    coverage: np.ndarray  # NaN for a block that is not wanted
    per_year: float | None


@checks_flags
def block_maxima(
    series: Any,
    *,
    block: str | int = "year",
    start_month: int = 1,
    min_coverage: float = 0.8,
    r: int = 1,
    months: Any = None,
    minima: bool = False,
    obs_per_year: float | None = None,
    sampling: str | None = None,
    run: Run | None = "auto",
) -> Extremes:
    """The largest value of each block, or the `r` largest.

    Parameters
    ----------
    series : Series, DataArray or array-like
        Dated in any calendar, or by whole years. Undated values need a number as `block`.
    block : {"year", "season", "month"} or int
        A span of the calendar, or a number of values.
    start_month : int
        Where years and seasons start: 10 for water years, 12 for seasons that keep winter whole. A year should
        start in the quiet season. If it splits the season of the extremes, a note or a warning says so.
    min_coverage : float
        A block with less than this share observed is left out, since its maximum is too low.
    r : int
        The number of values to keep from each block. They are the peaks of separate events.
    months : sequence of int, optional
        Use these months alone, such as ``[12, 1, 2]`` with ``start_month=12`` for winters.
    minima : bool
        Take the smallest values, in the data's own sign.
    obs_per_year : float, optional
        The number of undated values in a year, so that return periods come in years and not in blocks.
    sampling : {"regular", "events", "annual"}, optional
        What kind of series this is, where its dates leave that unclear.
    run : "auto", int, str or None
        With ``r > 1``, the run that separates events, as in `cluster_peaks`. By default one is
        chosen if the large values cluster. None takes every value as an event.

    Returns
    -------
    Extremes
        Its ``values`` hold one maximum for each block, or a row of `r`. Its ``left_out`` lists the blocks that gave
        none, with the reason.

    See Also
    --------
    gev_model : Fits the maxima.
    r_largest_model : Fits the `r` largest values.
    cluster_peaks : The peaks over a threshold, in place of blocks.

    Examples
    --------
    >>> len(ev.block_maxima(ev.datasets.rain()["rain"], block=365, obs_per_year=365))
    48
    """
    r = arguments.count("r", r)
    if not 0 <= arguments.number("min_coverage", min_coverage) <= 1:
        raise InputError(f"min_coverage is a share of a block, from 0 to 1, not {min_coverage:g}.")
    sign = -1 if minima else 1
    record = exact_record(series, sampling=sampling, guess_years=True)
    if isinstance(block, str):
        length = _MONTHS_IN[arguments.choice("block", block, _MONTHS_IN)]
        blocks = _calendar_blocks(record, length, _month("start_month", start_month), months, sign, min_coverage)
    else:
        blocks = _counted_blocks(record, arguments.count("block", block), obs_per_year)
    events = event_peaks(record, sign, run) if r > 1 and np.isfinite(record.values).all() else None
    inside = np.flatnonzero(blocks.of_value >= 0)
    if events is not None:
        inside = np.union1d(inside[events.is_peak[inside]], _most_extreme(record, blocks, inside, sign))
    order = inside[np.lexsort((-sign * record.values[inside], blocks.of_value[inside]))]
    counts = np.bincount(blocks.of_value[inside], minlength=len(blocks.labels))
    kept = (counts > 0) & (blocks.coverage >= min_coverage - 1e-9)
    if not kept.any():
        raise InputError(
            f"No block has {min_coverage:.0%} of its time observed; the best has {np.nanmax(blocks.coverage):.0%}. "
            "Lower min_coverage where that is an option, or fit the peaks over a threshold, which need no whole "
            "blocks: gp_model, or model='gp' in analyze."
        )
    ranked = (counts.cumsum() - counts)[kept, None] + np.arange(r)
    top = np.where(np.arange(r) < counts[kept, None], record.values[order[np.minimum(ranked, len(order) - 1)]], np.nan)
    dropped = ~kept & ~np.isnan(blocks.coverage)
    reasons = np.where(counts[dropped] == 0, "empty", "too little coverage")
    left_out = pd.DataFrame({"coverage": blocks.coverage[dropped], "reason": reasons}, blocks.labels[dropped])
    positions = order[ranked[:, 0]]
    record = _with_quiet_blocks(record, counts, blocks.coverage, min_coverage)
    own = {"block": block, "start_month": start_month, "min_coverage": min_coverage, "r": r, "run": run_text(run)}
    changed = {name: value for name, value in own.items() if value != _DEFAULTS[name]}
    notes = _notes(record, blocks, left_out, min_coverage, sign, positions)
    notes += options_note("block_maxima", **changed, months=months, obs_per_year=obs_per_year, sampling=sampling)
    if events is not None:
        notes += (f"The largest values are the peaks of separate events, {events.apart}. See run=.",)
    split = split_season(record, inside, positions, sign, start_month) if block == "year" else None
    if split is not None and split.biases:
        record = _with_caution(record, split.text)
    elif split is not None:
        notes += (split.text,)
    return Extremes(
        "maxima",
        top[:, 0] if r == 1 else top,
        record,
        positions,
        None if blocks.per_year is None else kept.sum() / blocks.per_year,
        minima,
        blocks.labels[kept],
        blocks.per_year,
        left_out,
        notes=notes,
        in_blocks=np.flatnonzero((blocks.of_value >= 0) & kept[blocks.of_value]),
    )


def _with_quiet_blocks(record: Record, counts: np.ndarray, coverage: np.ndarray, min_coverage: float) -> Record:
    """A list of peaks or of events lacks the maximum of any block that stayed quiet."""
    remedy = "were left out, so the levels are too high. Use gp_model, or model='gp' in analyze"
    if record.peak_list is not None:
        if not (n_quiet := int(((counts == 0) & (coverage >= min_coverage)).sum())):
            return record
        quiet = f"{n_quiet} observed blocks have no peak over {record.peak_list.threshold:g}"
        return _with_caution(record, f"{quiet}. Their maxima are the lowest, and {remedy}, or a file of annual maxima.")
    is_empty = counts[~np.isnan(coverage)] == 0
    if not _lists_events(record) or is_empty.mean() < _MANY_QUIET_BLOCKS:
        return record
    quiet = f"{is_empty.sum()} of the {len(is_empty)} blocks have no event"
    return _with_caution(record, f"{quiet}. Their maxima are the lowest, and {remedy}.")


def _lists_events(record: Record) -> bool:
    return record.timeline is not None and (record.timeline.sampling == "events" or bool(record.timeline.cut))


def _with_caution(record: Record, caution: str) -> Record:
    """Warn now, and again when these maxima are fitted."""
    warn(caution)
    return replace(record, cautions=(*record.cautions, caution))


def _most_extreme(record: Record, blocks: _Blocks, inside: np.ndarray, sign: int) -> np.ndarray:
    """The position of each block's extreme. It counts even if its event peaked in the block before."""
    order = inside[np.lexsort((-sign * record.values[inside], blocks.of_value[inside]))]
    return order[np.flatnonzero(np.diff(blocks.of_value[order], prepend=-1))]


def _month(name: str, month: Any) -> int:
    if arguments.count(name, month) > 12:
        raise InputError(f"{name} must be a month from 1 to 12, not {month}.")
    return int(month)


def _counted_blocks(record: Record, size: int, obs_per_year: float | None) -> _Blocks:
    by_row = record.axis is None
    steps = record.rows if by_row else np.r_[0, record.steps_between().cumsum()].astype(int)
    total = -(-(len(record.labels) if by_row else steps[-1] + 1) // size)
    years = record.years(obs_per_year)
    coverage = np.bincount(steps // size, minlength=total) / size
    per_year = None if years is None else len(record) / years / size
    return _Blocks(steps // size, pd.RangeIndex(total, name="block"), coverage, per_year)


def _calendar_blocks(
    record: Record, length: int, start_month: int, months: Any, sign: int, min_coverage: float
) -> _Blocks:
    timeline = record.settled().timeline
    if timeline is None:
        raise InputError(
            "The series has no dates. Give it a date index, or pass the number of values in a block as block= "
            "to block_maxima."
        )
    if timeline.cut == sign:  # such a filter leaves each block's extreme
        timeline = replace(timeline, sampling="regular", quiet_gaps=True)
    dates, seconds = timeline.settled().dates, timeline.month_seconds
    if (dates.calendar == "years" and (start_month != 1 or months is not None)) or (
        length != 12 and (dates.calendar == "years" or timeline.sampling == "annual")
    ):
        raise InputError(
            "The series is known only by year, so it has no months. Keep start_month=1, and in block_maxima "
            "block='year'."
        )
    wanted = np.ones(12, dtype=bool)
    if months is not None:
        wanted = np.isin(np.arange(1, 13), [_month("months", month) for month in np.atleast_1d(months)])
    used = wanted[dates.month - 1]
    if not used.any():
        raise InputError(f"The series has no values in the months {months}. Choose others.")
    if length < 12:  # a part of a year is a whole block only if its months are whole
        seconds = dates.month_days * DAY * (seconds > _SLIVER * dates.month_days * DAY)
    seconds = seconds * wanted
    number, (first, last) = ((12 * x.year + x.month - start_month) // length for x in (dates, timeline.ends))
    of_value = np.where(used, number - first, -1)
    starts = np.arange(first, last + 1) * length + start_month - 1  # in months since year 0
    in_block = seconds[(starts[:, None] + np.arange(length)) % 12].sum(axis=1)
    observed = np.bincount(of_value[used], timeline.durations[used], len(starts))
    if record.peak_list is not None:
        observed = record.peak_list.seconds_in(starts, length, wanted)
    elif timeline.sampling != "regular" or timeline.quiet_gaps:
        # Quiet time is observed, and a year's maximum covers it.
        observed = in_block * (observed > 0)
    coverage = np.minimum(observed / np.where(in_block > 0, in_block, np.nan), 1)
    if length == 12:
        return _Blocks(of_value, pd.Index((starts + 11) // 12, name="year"), coverage, 1.0)
    labels = pd.Index([f"{start // 12:04d}-{start % 12 + 1:02d}" for start in starts], name="block")
    in_season, whole = (
        np.roll(x, 1 - start_month).reshape(-1, length).sum(axis=1) for x in (timeline.month_seconds * wanted, seconds)
    )
    per_year = ((whole > 0) & (in_season >= min_coverage * whole)).sum()
    return _Blocks(of_value, labels, coverage, float(max(per_year, 1)))


def _notes(
    record: Record, blocks: _Blocks, left_out: pd.DataFrame, min_coverage: float, sign: int, positions: np.ndarray
) -> tuple[str, ...]:
    notes = []
    if blocks.per_year is not None:
        notes.append(f"The fit counts {len(positions) / blocks.per_year:.4g} years: the {len(positions)} blocks kept.")
    if left_out.empty:
        return tuple(notes)
    empty = int((left_out["reason"] == "empty").sum())
    notes.append(
        f"{len(left_out)} of {np.isfinite(blocks.coverage).sum()} blocks were left out: {empty} empty, "
        f"{len(left_out) - empty} with under {min_coverage:.0%} observed."
    )
    record_value = (sign * record.values[blocks.of_value >= 0]).max()
    if record_value > (sign * record.values[positions]).max():
        notes.append(
            f"The most extreme value, {sign * record_value:g}, lies in a block that was left out. To keep it, lower "
            "min_coverage or use cluster_peaks, as model='gp' does in analyze."
        )
    if empty and _lists_events(record):
        notes.append(
            "Blocks without an event were quiet ones, so leaving them out raises the levels. Prefer gp_model, or "
            "model='gp' in analyze."
        )
    return tuple(notes)
