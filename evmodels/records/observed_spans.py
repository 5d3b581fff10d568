"""A list of the peaks over a threshold, whose source says when the gauge was watched.

The dates of peaks cannot show that time, so it travels in the series' ``attrs``. pandas keeps those
through any slice or filter. They therefore name the peaks too, which shows what was done to the series.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from evmodels.errors import InputError
from evmodels.records.calendars import DAY, dates_of
from evmodels.records.timeline import Timeline

OBSERVED = "observed_spans"
UNUSED_SPANS = (
    "The series has other dates than the peaks that were read, so the gaps and the threshold of their file were not "
    "applied. Pass the series as it was read, or pass years=, the time observed."
)
_YEAR = 365.25 * DAY
_ROUNDING = 1e-9  # relative: a threshold that was converted to other units is still the same one


@dataclass(frozen=True)
class PeakList:
    """The `days` that were observed, and the `threshold` above which every peak on them is listed."""

    days: pd.DatetimeIndex
    threshold: float

    def check_threshold(self, levels: float | np.ndarray) -> None:
        """Refuse a lower threshold, whose rate of exceedance the list cannot give."""
        if np.min(levels) < self.threshold - _ROUNDING * abs(self.threshold):
            raise InputError(
                f"The series lists only the peaks over {self.threshold:.10g}, so those between {np.min(levels):g} and "
                f"that are lost. Use a threshold of {self.threshold:.10g} or more."
            )

    def seconds_in(self, starts: np.ndarray, length: int, wanted: np.ndarray) -> np.ndarray:
        """The time observed in the `wanted` months of each block. `starts` are in months since year 0."""
        month = self.days.month.to_numpy() - 1
        block = (12 * self.days.year.to_numpy() + month - starts[0]) // length
        return np.bincount(block[wanted[month]], minlength=len(starts)) * float(DAY)


def observed_attrs(peaks: pd.Series, days: pd.DatetimeIndex, threshold: float | None, how: str) -> dict[str, Any]:
    """What a series of peaks carries. `how` says which time the `days` are."""
    runs = pd.Series(days).groupby((days - days[0]).days - np.arange(len(days)))
    listed = peaks.dropna().groupby(level=0).max()
    return {
        OBSERVED: {
            "spans": [[str(run.iloc[0].date()), str(run.iloc[-1].date())] for _, run in runs],
            "threshold": threshold,
            "how": how,
            "measured_share": float(peaks.notna().mean()),
            "peaks": {str(time): float(value) for time, value in listed.items()},
        }
    }


def is_as_listed(stated: dict[str, Any], times: pd.Index) -> bool:
    """Whether these times are all among those of the peaks that were read."""
    return isinstance(times, pd.DatetimeIndex) and bool(times.tz_localize(None).isin(_listed(stated).index).all())


def with_observed_time(stated: dict[str, Any], peaks: pd.Series, timeline: Timeline) -> tuple[Timeline, PeakList]:
    """The timeline of the sorted `peaks`, which are those that were read or some of them, over the time observed."""
    listed = _listed(stated)
    present = peaks.tz_localize(None).groupby(level=0).max()
    kept = listed.index.isin(present.index)
    days = pd.DatetimeIndex(np.concatenate([pd.date_range(*span) for span in stated["spans"]]))
    threshold = listed.min() if stated["threshold"] is None else min(stated["threshold"], listed.min())
    how, cautions = stated["how"], []

    if not kept.all() and listed[~kept].max() <= listed[kept].min():  # a higher threshold, over the same time
        threshold = listed[~kept].max()
    elif not kept.all():
        whole_years = len(days) * DAY / _YEAR
        days = _days_around(days, listed.index, kept)
        how = "the observed time around the peaks that remain"
        if np.diff(np.flatnonzero(kept)).max(initial=1) > 1:  # not a mere slice, so small peaks may be gone too
            threshold = max(threshold, _largest_lost_below(listed, kept))
        cautions.append(
            f"Only {kept.sum()} of the {len(listed)} peaks that were read remain, so the file's {whole_years:.4g} "
            f"observed years may not apply. {len(days) * DAY / _YEAR:.4g} were counted, around those peaks. To "
            "correct or confirm that, pass years=, the time observed."
        )
    seconds = len(days) * DAY * stated["measured_share"]
    if stated["measured_share"] < 1:
        how += f", times the {stated['measured_share']:.0%} of the peaks that have a value"
    n = len(peaks)
    timeline = replace(
        timeline,
        sampling="events",
        durations=np.full(n, seconds / n),
        clock=np.arange(n),
        ends=dates_of(days.union(present.index)[[0, -1]]),
        notes=(f"{seconds / _YEAR:.4g} years were counted: {how}.",),
        cautions=tuple(cautions),
        quiet_gaps=False,
        cut=0.0,
    )
    return timeline, PeakList(days, _converted(float(threshold), listed[kept], present))


def _listed(stated: dict[str, Any]) -> pd.Series:
    return pd.Series(list(stated["peaks"].values()), pd.DatetimeIndex(list(stated["peaks"])), dtype=float)


def _largest_lost_below(listed: pd.Series, kept: np.ndarray) -> float:
    lost = listed[~kept]
    return float(np.max(lost[lost <= listed[kept].min()].to_numpy(), initial=-np.inf))


def _days_around(days: pd.DatetimeIndex, times: pd.DatetimeIndex, kept: np.ndarray) -> pd.DatetimeIndex:
    """A slice ends somewhere between a peak that remains and one that does not: say halfway."""
    first, last = np.flatnonzero(kept)[[0, -1]]
    if first > 0:
        days = days[days >= (times[first] - (times[first] - times[first - 1]) / 2).normalize()]
    if last < len(times) - 1:
        days = days[days <= times[last] + (times[last + 1] - times[last]) / 2]
    return days


def _converted(threshold: float, before: pd.Series, after: pd.Series) -> float:
    """The threshold in the values' present units. After any change but one of units, the smallest value."""
    if np.array_equal(before, after):
        return threshold
    if before.nunique() > 1 and np.isfinite(after).all():
        line = np.polyfit(before, after, 1)
        if line[0] > 0 and np.allclose(np.polyval(line, before), after):
            return float(np.polyval(line, threshold))
    return float(after.min())
