"""A series made ready for use: sorted, without its missing values, and with its rate."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from evmodels import arguments
from evmodels.errors import InputError
from evmodels.records.alignment import Labels, matching_rows
from evmodels.records.amounts import amount_cautions
from evmodels.records.censoring import CensoredSeries, CensoredTable
from evmodels.records.dating import DatedSeries, dated_series
from evmodels.records.historic import Historic
from evmodels.records.observed_spans import OBSERVED, UNUSED_SPANS, PeakList, is_as_listed, with_observed_time
from evmodels.records.ordering import time_order
from evmodels.records.timeline import Timeline
from evmodels.records.times.axis import TimeAxis
from evmodels.records.values import as_series, is_labelled, suspected_codes

_STATED = "years were counted, as stated"
_LEAST_SHARE_OF_SPAN = 0.8  # a stated rate that counts fewer of a filtered series' years has missed its quiet time
_MOST_TIMES_SPAN = 1.5  # a stated rate that counts more years than this is not that of the rows


@dataclass(frozen=True)
class Origin:
    """The series that some extremes were drawn from, and where each stood in it.

    For block maxima, `in_blocks` holds the positions of all the values in the blocks that were kept.
    """

    series: "Record"
    positions: np.ndarray
    in_blocks: np.ndarray | None = None


@dataclass(frozen=True)
class Record:
    """The valid values of a series, in time order.

    Attributes
    ----------
    rows : ndarray
        Where each value stood in the input, whose index is `labels`.
    axis : TimeAxis or None
        The time of each row of the input.
    bounds : ndarray or None
        Lower and upper bounds, of shape (2, n), if any value is censored.
    unlisted : int
        Observations that are known not to be extreme, and are not among the values.
    known_years : float or None
        The years observed, where the dates of these values do not tell.
    labelled : bool
        Whether `labels` are the user's own, and not the positions in an array.
    repeated : str or None
        If several series share the times, so that these cannot count the years: a sentence that says so.
    peak_list : PeakList or None
        If the values are peaks over a threshold, and their source says when it watched for them.
    origin : Origin or None
        If the values are the maxima or cluster peaks of a longer series.
    """

    values: np.ndarray
    rows: np.ndarray
    labels: pd.Index
    name: str
    units: str | None
    timeline: Timeline | None
    n_missing: int
    notes: tuple[str, ...] = ()
    cautions: tuple[str, ...] = ()
    bounds: np.ndarray | None = None
    resolution: float | None = None
    historic: Historic | None = None
    unlisted: int = 0
    known_years: float | None = None
    axis: TimeAxis | None = None
    labelled: bool = True
    repeated: str | None = None
    peak_list: PeakList | None = None
    origin: Origin | None = None
    historic_covariates: pd.DataFrame | None = None
    has_stated_years: bool = False

    def __len__(self) -> int:
        return len(self.values)

    @property
    def n_observations(self) -> int:
        """All the observations, listed or not."""
        return len(self) + self.unlisted

    @property
    def is_list(self) -> bool:
        """Whether the values are events, whose number is a matter of chance, and not so many readings a year."""
        timeline = self.timeline
        if timeline is None:
            return self.has_stated_years and self.origin is None
        is_sparse = timeline.sampling == "annual" and self.has_stated_years
        return timeline.sampling == "events" or timeline.quiet_gaps or is_sparse

    @property
    def stamps(self) -> pd.Index:
        """The time of each row of the input, or else its label."""
        return self.labels if self.axis is None or len(self.axis.index) != len(self.labels) else self.axis.index

    @property
    def index(self) -> pd.Index:
        """The times of the values, or else their labels."""
        return self.stamps[self.rows]

    @property
    def times(self) -> np.ndarray:
        """Decimal years, or the rows of an undated series."""
        return self.rows.astype(float) if self.timeline is None else self.timeline.dates.decimal_year

    def select(self, keep: np.ndarray, note: str | None = None) -> "Record":
        """Some of the values."""
        return replace(
            self,
            values=self.values[keep],
            rows=self.rows[keep],
            timeline=None if self.timeline is None else self.timeline[keep],
            bounds=None if self.bounds is None else self.bounds[:, keep],
            notes=self.notes + ((note,) if note else ()),
            origin=self.origin and replace(self.origin, positions=self.origin.positions[keep]),
        )

    def alone(self) -> "Record":
        """These values as an input of their own, in which a table has one row for each."""
        axis = self.axis and replace(self.axis, index=self.index)
        return replace(self, rows=np.arange(len(self)), labels=self.labels[self.rows], axis=axis)

    def steps_between(self) -> np.ndarray:
        """The steps from each value to the next: more than one across a gap."""
        if self.timeline is not None:
            return self.timeline.steps_between()
        return np.ones(len(self) - 1) if self.axis is not None else np.diff(self.rows).astype(float)

    def missing_between(self) -> np.ndarray:
        """How many of the steps from each value to the next went unobserved."""
        if self.timeline is not None and self.timeline.quiet_gaps:
            return np.zeros(len(self) - 1)
        return self.steps_between() - 1

    def settled(self) -> "Record":
        """This record, unless it pools several series and the user has not said how to count their years."""
        if self.repeated is not None:
            raise InputError(
                f"{self.repeated} Counting them as one would inflate every rate. Select one series, with one value "
                "for each time. To pool them, pass obs_per_year=, the values in one year of one series, to a "
                "threshold model or to analyze."
            )
        return self

    def years(self, obs_per_year: float | None = None, years: float | None = None) -> float | None:
        """The years observed: as the user states them, or else as the dates show."""
        if obs_per_year is not None and years is not None:
            raise InputError("obs_per_year and years each set the rate. Pass one of them.")
        if years is not None:
            return arguments.number("years", years, 0)
        if obs_per_year is not None:
            return self.n_observations / arguments.number("obs_per_year", obs_per_year, 0)
        if self.known_years is not None:
            return self.known_years
        timeline = self.settled().timeline
        return None if timeline is None else timeline.years

    def at_rate(self, obs_per_year: float | None, years: float | None) -> "Record":
        """The record at the rate that the user states, if any. The dates' own account of it then no longer applies."""
        if obs_per_year is None and years is None:
            return self
        stated, timeline = float(self.years(obs_per_year, years) or 0), self.timeline
        outdated = () if timeline is None else timeline.notes + timeline.cautions
        notes = [note for note in self.notes if note not in outdated and _STATED not in note]
        cautions = [caution for caution in self.cautions if caution not in outdated]
        how = "" if obs_per_year is None else f": {self.n_observations} values at {obs_per_year:g} a year"
        notes.append(f"{stated:.4g} {_STATED}{how}.")
        if self.repeated is not None:
            notes.append(f"{self.repeated} They were pooled, one after another.")
            if years is not None:
                cautions.append(
                    f"{self.repeated} years={years:g} was taken as the total of them all. If it is the length of "
                    "each, the levels are too extreme: pass obs_per_year= instead."
                )
        if timeline is not None and timeline.cut and years is None and stated < _LEAST_SHARE_OF_SPAN * timeline.span:
            cautions.append(
                f"The series seems to have been filtered by its own values, so obs_per_year={obs_per_year:g} counts "
                f"{stated:.3g} of the {timeline.span:.3g} years that it spans. Pass years=, the time observed, instead."
            )
        if timeline is not None and years is None and self._is_one_series and stated > _MOST_TIMES_SPAN * timeline.span:
            cautions.append(
                f"obs_per_year={obs_per_year:g} counts {stated:.3g} years, but the dates span {timeline.span:.3g}. "
                "It is the number of rows in a year, and not of events. Leave it out if the dates are right."
            )
        return replace(
            self,
            known_years=stated,
            has_stated_years=self.has_stated_years if self.known_years == stated else years is not None,
            timeline=timeline and timeline.over(stated),
            notes=tuple(notes),
            cautions=tuple(cautions),
            repeated=None,
        )

    @property
    def _is_one_series(self) -> bool:
        """Whether each value has a date of its own, at a regular step. Rows with only a year may be an ensemble."""
        if self.timeline is None or self.repeated is not None:
            return False
        return self.timeline.sampling == "regular" and self.timeline.dates.calendar != "years"

    def extent(self) -> str:
        """The range of the data, for a message."""
        finite = self.values[np.isfinite(self.values)]
        return f"the {len(finite)} values range from {finite.min():g} to {finite.max():g}"


def record_of(y: Any, data: Any = None, *, sampling: str | None = None, guess_years: bool = False) -> Record:
    """Check a series, sort it by date, and drop and count what is missing."""
    if isinstance(y, Record):
        return y
    if hasattr(y, "peaks_record"):
        raise InputError("y already holds extremes, and this needs the whole series. Pass the series they came from.")
    if isinstance(y, CensoredTable):
        raise InputError("y is a censored table of several columns, and this takes one series. Censor that one alone.")
    if not isinstance(y, CensoredSeries):
        return _sorted_record(dated_series(y, data, guess_years=guess_years), sampling)
    record = _sorted_record(y.dated(data, guess_years), sampling)
    bounds = np.array([y.lower[record.rows], y.upper[record.rows]])
    return replace(
        record,
        bounds=bounds if (bounds[0] != bounds[1]).any() else None,
        resolution=y.resolution,
        historic=y.historic,
        notes=record.notes + y.notes,
    )


def _sorted_record(dated: DatedSeries, sampling: str | None) -> Record:
    series, axis = dated.series, dated.axis
    values = series.to_numpy()
    valid = ~np.isnan(values)
    if not valid.any():
        raise InputError(f"y has no values: {len(values)} are missing. Check the column and its missing-value codes.")
    n_missing = int((~valid).sum())
    record = Record(
        values[valid],
        np.flatnonzero(valid),
        series.index,
        "value" if series.name is None else str(series.name),
        series.attrs.get("units"),
        None,
        n_missing,
        (f"{n_missing} of {len(values)} values are missing and were left out.",) if n_missing else (),
        dated.cautions + (() if series.attrs.get("codes_checked") else code_cautions(values)),
        labelled=dated.labelled,
    )
    if axis is None:
        return record
    stated = series.attrs.get(OBSERVED) if sampling in (None, "events") else None
    is_list = stated is not None and is_as_listed(stated, axis.index[valid])
    ordering = time_order(values, axis, dated.table, "events" if is_list else sampling or series.attrs.get("sampling"))
    if stated is not None and (timeline := ordering.timeline) is not None:
        if is_list:
            peaks = pd.Series(values[ordering.rows], axis.index[ordering.rows])
            timeline, peak_list = with_observed_time(stated, peaks, timeline)
            record = replace(record, peak_list=peak_list)
        else:
            timeline = replace(timeline, cautions=(*timeline.cautions, UNUSED_SPANS))
        ordering = replace(ordering, timeline=timeline, notes=timeline.notes, cautions=timeline.cautions)
    source = (f"The times are those of the columns {list(axis.columns)}.",) if axis.columns else ()
    of_amounts = amount_cautions(values[ordering.rows], ordering.rows, ordering.timeline, axis.index)
    return replace(
        record,
        values=values[ordering.rows],
        rows=ordering.rows,
        axis=axis,
        timeline=ordering.timeline,
        repeated=ordering.repeated,
        notes=record.notes + source + axis.notes + ordering.notes,
        cautions=record.cautions + axis.cautions + ordering.cautions + of_amounts,
    )


def code_cautions(values: np.ndarray) -> tuple[str, ...]:
    """A caution for each value that looks like a code for a missing one."""
    return tuple(
        f"The value {code:g} occurs {count} times, apart from the rest, and looks like a missing-value code. "
        "It was used as data. If it is a code, replace it with NaN."
        for code, count in suspected_codes(values).items()
    )


def exact_record(y: Any, data: Any = None, **options: Any) -> Record:
    """`record_of`, for methods that have no place for censoring."""
    record = record_of(y, data, **options)
    if record.bounds is not None or record.historic is not None:
        raise InputError(
            "This method has no place for censored or historic values, and taking them as exact would bias it. Use "
            "analyze, a model such as gev_model or gp_model, weigh_thresholds or cluster_peaks."
        )
    return record


def rows_of(record: Record, columns: pd.DataFrame, table: pd.DataFrame, labelled: bool, name: str) -> pd.DataFrame:
    """Some `columns` of a `table`, at the row that belongs to each of the record's values; NaN where none does."""
    passed = np.full(len(record.labels), np.nan)
    passed[record.rows] = record.values
    times = None if record.axis is None else record.stamps
    rows = matching_rows(Labels(pd.Series(passed, record.labels), record.labelled, times), table, labelled, name)
    return columns.reset_index(drop=True).reindex(rows[record.rows]).reset_index(drop=True)


def threshold_of(record: Record, threshold: Any, data: Any = None) -> float | np.ndarray:
    """A constant threshold, or one for each of the record's values."""
    levels = _levels_of(record, threshold, data)
    if record.peak_list is not None:
        record.peak_list.check_threshold(levels)
    return levels


def _levels_of(record: Record, threshold: Any, data: Any) -> float | np.ndarray:
    if not isinstance(threshold, str) and np.ndim(threshold) == 0:
        return arguments.number("threshold", threshold)
    column = as_series(threshold, data, "threshold").to_frame("threshold")
    labelled = is_labelled(data if isinstance(threshold, str) else threshold)
    levels = rows_of(record, column, column, labelled, "threshold")["threshold"].to_numpy()
    if np.isnan(levels).any():
        raise InputError(f"threshold is missing for {np.isnan(levels).sum()} values. Give it wherever y has a value.")
    return levels
