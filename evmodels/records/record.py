"""A series made ready for use: sorted, without its missing values, and with its rate."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from evmodels import arguments
from evmodels.errors import InputError
from evmodels.records.calendars import dates_of
from evmodels.records.censoring import CensoredSeries, Historic
from evmodels.records.timeline import Timeline, timeline_of
from evmodels.records.values import as_series, suspected_codes


@dataclass(frozen=True)
class Record:
    """The valid values of a series, in time order.

    Attributes
    ----------
    rows : ndarray
        Where each value stood in the input, whose index is `labels`.
    bounds : ndarray or None
        Lower and upper bounds, of shape (2, n), if any value is censored.
    unlisted : int
        Observations that are known not to be extreme, and are not among the values.
    known_years : float or None
        The years observed, where the dates of these values do not tell.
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

    def __len__(self) -> int:
        return len(self.values)

    @property
    def n_observations(self) -> int:
        """All the observations, listed or not."""
        return len(self) + self.unlisted

    @property
    def index(self) -> pd.Index:
        """The labels of the values."""
        return self.labels[self.rows]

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
        )

    def steps_between(self) -> np.ndarray:
        """The steps from each value to the next: more than one across a gap."""
        return np.diff(self.rows).astype(float) if self.timeline is None else self.timeline.steps_between()

    def missing_between(self) -> np.ndarray:
        """How many of the steps from each value to the next went unobserved."""
        return self.steps_between() - 1

    def years(self, obs_per_year: float | None = None, years: float | None = None) -> float | None:
        """The years observed: as the user states them, or else as the dates show."""
        if obs_per_year is not None and years is not None:
            raise InputError("obs_per_year and years each set the rate. Pass one of them.")
        if years is not None:
            return arguments.number("years", years, 0)
        if obs_per_year is not None:
            return self.n_observations / arguments.number("obs_per_year", obs_per_year, 0)
        if self.known_years is not None or self.timeline is None:
            return self.known_years
        return self.timeline.years

    def at_rate(self, obs_per_year: float | None, years: float | None) -> "Record":
        """The record at the rate that the user states, if any. The dates' own account of it then no longer applies."""
        if obs_per_year is None and years is None:
            return self
        notes = tuple(note for note in self.notes if self.timeline is None or note not in self.timeline.notes)
        return replace(self, known_years=self.years(obs_per_year, years), notes=notes)

    def extent(self) -> str:
        """The range of the data, for a message."""
        finite = self.values[np.isfinite(self.values)]
        return f"the {len(finite)} values range from {finite.min():g} to {finite.max():g}"

    def facts(self) -> dict[str, Any]:
        """What a result says of its data."""
        return {
            "name": self.name,
            "units": self.units,
            "dated": self.timeline is not None,
            "n_observations": self.n_observations,
            "n_missing": self.n_missing,
            "notes": list(self.notes),
        }


def record_of(y: Any, data: Any = None, *, sampling: str | None = None, guess_years: bool = False) -> Record:
    """Check a series, sort it by date, and drop and count what is missing."""
    if isinstance(y, Record):
        return y
    if hasattr(y, "peaks_record"):
        raise InputError("y already holds extremes, and this needs the whole series. Pass the series they came from.")
    censored = y if isinstance(y, CensoredSeries) else None
    series = censored.series if censored else as_series(y, data)
    values, dates = series.to_numpy(), dates_of(series.index, guess_years)
    order = np.arange(len(values)) if dates is None else np.argsort(dates.seconds, kind="stable")
    valid = ~np.isnan(values[order])
    if not valid.any():
        raise InputError(f"y has no values: {len(values)} are missing. Check the column and its missing-value codes.")
    rows, n_missing = order[valid], int((~valid).sum())
    timeline = None if dates is None else timeline_of(dates[order], valid, sampling or series.attrs.get("sampling"))
    notes = [f"{n_missing} of {len(values)} values are missing and were left out."] * bool(n_missing)
    codes = {} if series.attrs.get("codes_checked") else suspected_codes(values)
    record = Record(
        values[rows],
        rows,
        series.index,
        "value" if series.name is None else str(series.name),
        series.attrs.get("units"),
        timeline,
        n_missing,
        (*notes, *(timeline.notes if timeline else ())),
        tuple(
            f"The value {code:g} occurs {count} times, apart from the rest, and looks like a missing-value code. "
            "It was used as data. If it is a code, replace it with NaN."
            for code, count in codes.items()
        ),
    )
    if censored is None:
        return record
    bounds = np.array([censored.lower[rows], censored.upper[rows]])
    return replace(
        record,
        bounds=bounds if (bounds[0] != bounds[1]).any() else None,
        resolution=censored.resolution,
        historic=censored.historic,
        notes=record.notes + censored.notes,
    )


def exact_record(y: Any, data: Any = None, **options: Any) -> Record:
    """`record_of`, for methods that have no place for censoring."""
    record = record_of(y, data, **options)
    if record.bounds is not None or record.historic is not None:
        raise InputError("Only gev_model and gp_model take censored or historic values. Pass the plain series here.")
    return record


def aligned(record: Record, values: Any, name: str) -> Any:
    """The rows of a table or column that belong to the record's values."""
    labels = record.labels
    index = getattr(values, "index", None)
    if isinstance(index, pd.Index) and not index.equals(labels):
        if index.is_unique and not isinstance(labels, pd.RangeIndex) and record.index.isin(index).all():
            return values.loc[record.index]
        if not isinstance(index, pd.RangeIndex) and not isinstance(labels, pd.RangeIndex):
            raise InputError(
                f"{name} and y have different indexes. Align them, or pass plain arrays to go by position."
            )
    if len(values) != len(labels):
        raise InputError(f"{name} has {len(values)} rows and y has {len(labels)}. Give one row for each value.")
    return values.iloc[record.rows] if isinstance(index, pd.Index) else np.asarray(values)[record.rows]


def threshold_of(record: Record, threshold: Any, data: Any = None) -> float | np.ndarray:
    """A constant threshold, or one for each of the record's values."""
    if not isinstance(threshold, str) and np.ndim(threshold) == 0:
        return arguments.number("threshold", threshold)
    levels = np.asarray(aligned(record, as_series(threshold, data, "threshold"), "threshold"))
    if np.isnan(levels).any():
        raise InputError(f"threshold is missing for {np.isnan(levels).sum()} values. Give it wherever y has a value.")
    return levels
