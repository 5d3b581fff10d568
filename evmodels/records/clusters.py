"""Runs declustering: one peak for each storm."""

from dataclasses import replace
from datetime import timedelta
from typing import Any

import numpy as np
import pandas as pd

from evmodels import arguments
from evmodels.docstrings import documented
from evmodels.errors import InputError, warn
from evmodels.records.calendars import spoken
from evmodels.records.extremes import Extremes
from evmodels.records.options_note import options_note
from evmodels.records.outages import check_within_list, longest_short_gap, observed_clock
from evmodels.records.record import Record, record_of, threshold_of

Run = int | str | timedelta | np.timedelta64
"""The longest lull within a cluster: a number of steps, or a duration."""


def run_seconds(record: Record, run: Any) -> float | None:
    """The run in seconds if it is given as a duration, and None if it counts steps."""
    if arguments.is_number(run) and not isinstance(run, np.timedelta64):
        arguments.count("run", run, 0)
        return None
    try:
        if isinstance(run, str) and run.strip().replace(".", "").isdigit():
            raise ValueError
        seconds = pd.Timedelta(run[:-1] + "D" if str(run).endswith("d") else run).total_seconds()
    except (ValueError, TypeError):
        seconds = np.nan
    if not seconds > 0:
        raise InputError(f"run must be a number of steps or a positive duration such as '36h', not {run!r}.")
    if record.timeline is None or record.timeline.dates.calendar == "years":
        raise InputError(f"run={run!r} is a duration, but the series has no dates. Give it as a number of steps.")
    return seconds


def run_text(run: Any) -> Any:
    """The same run as a number or as text, which a note can hold. None, for no declustering, is a run of 0."""
    return str(pd.Timedelta(run)) if isinstance(run, timedelta | np.timedelta64) else run or 0


def run_steps(record: Record, run: Any) -> int:
    """The run as a number of the record's steps."""
    seconds = run_seconds(record, run)
    if seconds is None:
        return int(run)
    if record.timeline is None or record.timeline.settled().sampling != "regular":
        raise InputError("The series has no regular step to measure the run in. Give run as a number of values.")
    return int(seconds / record.timeline.step + 1e-9)


def cluster_labels(record: Record, exceeding: np.ndarray, run: Run) -> np.ndarray:
    """The cluster, from 0, of each value at the positions `exceeding`."""
    seconds, timeline = run_seconds(record, run), record.timeline
    missing = record.missing_between()
    run_in_steps: float | np.ndarray
    if seconds is None or timeline is None:
        clock = observed_clock(record)
        limit = run_in_steps = float(run_steps(record, run))
    else:
        step = timeline.durations[:-1]
        clock = timeline.dates.seconds - np.r_[0, (missing * step).cumsum()]
        limit, run_in_steps = seconds, seconds / step
    long_gaps = np.r_[0, (missing > longest_short_gap(run_in_steps)).cumsum()]
    apart = (np.diff(clock[exceeding]) > limit) | (np.diff(long_gaps[exceeding]) > 0)
    return np.r_[0, apart.cumsum()]


def _with_bounded_peaks(
    record: Record, exceeding: np.ndarray, labels: np.ndarray, peaks: np.ndarray, sign: int
) -> Record:
    """The record, with each peak bounded as the most extreme of its cluster's censored values is."""
    if record.bounds is None:
        return record
    bounds, most_extreme = record.bounds.copy(), np.maximum if sign > 0 else np.minimum
    firsts = np.flatnonzero(np.diff(labels, prepend=-1))
    bounds[:, peaks] = most_extreme.reduceat(record.bounds[:, exceeding], firsts, axis=1)
    cautions = record.cautions
    if unseen := int((np.delete(record.bounds, exceeding, axis=1) == sign * np.inf).sum()):
        cautions += (
            f"{unseen} values are censored short of the threshold of the peaks, and were taken as not passing it. "
            "If they may have, the levels are not extreme enough: choose a threshold short of them.",
        )
    return replace(record, bounds=bounds, cautions=cautions)


@documented
def cluster_peaks(
    series: Any,
    threshold: Any,
    *,
    run: Run,
    minima: bool = False,
    obs_per_year: float | None = None,
    years: float | None = None,
    sampling: str | None = None,
) -> Extremes:
    """The peak of each cluster of exceedances.

    Exceedances more than `run` apart belong to different clusters (Coles, 2001, 5.3.2). Missing
    values do not count towards that time, but a gap of more than `run` + 1 steps ends a cluster.

    Parameters
    ----------
    series : Series, DataArray or array-like
        Or the result of `censor`. A peak is then censored as the values of its cluster imply.
    threshold : float or array-like
        An exceedance is strictly above it.
    run : int, str or timedelta
        The run length that separates clusters: a number of steps, or a duration such as ``"36h"``.
    minima : bool
        Take the troughs below the threshold.
    sampling : {"regular", "events"}, optional
        What kind of series this is, where its dates leave that unclear.

    Returns
    -------
    Extremes
        Its ``values`` hold one peak for each cluster, and ``to_series()`` gives them by time. It carries the
        threshold and the years observed to the model.

    See Also
    --------
    gp_model : Fits the peaks.
    kgaps_model : Estimates how strongly the exceedances cluster.
    block_maxima : The largest value of each block, in place of a threshold.

    Examples
    --------
    >>> ev.cluster_peaks([0, 5, 7, 0, 0, 6, 0], 4, run=2).values
    array([7., 6.])
    """
    record = record_of(series, sampling=sampling).at_rate(obs_per_year, years)
    sign, levels = -1 if minima else 1, threshold_of(record, threshold)
    exceeding = np.flatnonzero(sign * record.values > sign * levels)
    if not exceeding.size:
        raise InputError(f"0 values lie beyond the threshold: {record.extent()}. Choose a threshold within that range.")
    check_within_list(record, levels, sign)
    for caution in record.cautions:
        warn(caution)
    labels = cluster_labels(record, exceeding, run)
    order = np.lexsort((-sign * record.values[exceeding], labels))
    positions = exceeding[order[np.flatnonzero(np.diff(labels, prepend=-1))]]
    seconds = run_seconds(record, run)
    note = (
        f"{len(exceeding)} exceedances form {len(positions)} clusters, with a run of "
        f"{f'{run} steps' if seconds is None else spoken(seconds)}; each is represented by its peak."
    )
    level = None if np.ndim(levels) else levels
    noted = options_note("cluster_peaks", threshold=level, run=run_text(run), sampling=sampling)
    return Extremes(
        "peaks",
        record.values[positions],
        _with_bounded_peaks(record, exceeding, labels, positions, sign),
        positions,
        record.years(),
        minima,
        threshold=threshold if np.ndim(levels) else levels,
        run=run,
        notes=(note, *noted),
    )
