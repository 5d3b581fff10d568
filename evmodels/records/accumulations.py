"""Rain that is stored as running totals or rolling sums, and would be counted many times if taken as depths.

Each function takes the values of every step of a regular clock, with NaN in the gaps.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import fft

from evmodels.errors import InputError
from evmodels.records.calendars import DAY, HOUR, spoken

_YEAR = 365 * DAY
_MIN_CHANGES = 20
_N_LARGE_RISES = 10  # the least of these sets the scale of the changes, since the very largest may be errors
_NOISE = 0.02  # as a share of that rise: a smaller change may come from packing, or from a gauge's jitter
_MIN_SHARE_ON_CLOCK = 0.98  # of the falls
_MIN_SHARE_STILL = 0.2  # of the steps
_MIN_SHARE_OF_TOTAL, _MAX_SHARE_AT_START = 0.1, 0.75  # of a period's last value
# Rises for each fall. Rain itself falls back about as often as it rises.
_MIN_RISES, _MIN_RISES_IF_HELD = 4, 2
_MIN_FALLS_OF_RAIN = 0.8  # for each rise
_MIN_SHARE_KEPT = 0.5  # of the rises, until a restart. A river or a lake loses them little by little
_MAX_ECHO = -0.35  # the correlation of the changes one window apart, which in a rolling sum is -1/2
_MAX_CYCLE = 0.25  # their correlation two windows apart, which in a rolling sum is zero
_MAX_SHARE_SHORT = 0.1  # of the wet spells, that are shorter than the window
_MAX_STEPS_SEARCHED = 2**19
_MIN_WINDOWS = 20


@dataclass(frozen=True)
class Clock:
    """The `first` time and the `step` in seconds, for a message. An undated series has a step of zero."""

    first: Any = None
    step: float = 0.0
    lacks_rows: bool = False

    @property
    def series_code(self) -> str:
        """Code for the user's series with a row for each step, so that no difference spans a gap."""
        return f"y.asfreq('{self.step:.0f}s')" if self.lacks_rows else "y"

    def time_at(self, place: int) -> pd.Timestamp | None:
        """None unless the times are those of pandas."""
        return self.first + pd.Timedelta(seconds=place * self.step) if isinstance(self.first, pd.Timestamp) else None

    def span(self, n_steps: int) -> str:
        """Some steps, in words."""
        return spoken(n_steps * self.step) if self.step else f"{n_steps} steps"


@dataclass(frozen=True)
class RunningTotal:
    """The steps in which a total starts again, and their `period` in steps if they keep to a clock.

    Attributes
    ----------
    noise : float
        A fall of less than this is no restart.
    from_zero : bool
        Whether the value after a restart is the rain of that step. A gauge may be emptied only in part.
    is_held : bool
        Whether the total stands still in most steps, as it does between storms.
    """

    restarts: np.ndarray
    period: int | None
    noise: float
    from_zero: bool
    is_held: bool

    def depths(self, totals: np.ndarray) -> np.ndarray:
        """The rain of each step. The running maximum keeps jitter from adding rain."""
        steady = pd.Series(totals).groupby(self.restarts.cumsum()).cummax()
        return np.where(self.restarts, totals if self.from_zero else np.nan, steady.diff())

    def described(self, clock: Clock) -> str:
        """The evidence, as a sentence."""
        if self.period is None:
            return "The values seldom fall, and then all at once, so they seem to be a running total."
        period = clock.span(self.period)
        return f"The values fall only once in {period}, so they seem to be a running total that restarts then."

    def remedy(self, clock: Clock) -> str:
        """A sentence."""
        return f"For the rain of each step, take differences of the pandas Series y: `{self.code(clock)}`."

    def code(self, clock: Clock) -> str:
        """`depths` as code, for a pandas Series."""
        y, first = clock.series_code, int(self.restarts.argmax())
        if self.period is None:
            restarts = f"{y}.diff() < {-self.noise:.2g}"
            after = f", {y}" if self.from_zero else ""
            return f"{y}.groupby(({restarts}).cumsum()).cummax().diff().mask({restarts}{after})"
        if (time := clock.time_at(first)) is None:
            restarts = f"np.arange(len({y})) % {self.period} == {first}"
        elif (clock.step, self.period) == (HOUR, 24) and time.tz is None:
            restarts = f"{y}.index.hour == {time.hour}"
        else:
            restarts = f"({y}.index - pd.Timestamp('{time}')).total_seconds() % {self.period * clock.step:.0f} == 0"
        return f"{y}.diff().mask({restarts}, {y}).clip(lower=0)"


def check_depths(values: np.ndarray, clock: Clock, other_remedy: str = "") -> None:
    """Refuse a running total or a rolling sum."""
    total = running_total(values)
    check_one_kind(values, clock, total)
    # Undated values that never fall may only have been sorted.
    if total is not None and (clock.step or total.period or (total.is_held and total.restarts.any())):
        raise InputError(
            f"{total.described(clock)} Taken as depths, the same rain would count many times. "
            f"{total.remedy(clock)} {other_remedy}".rstrip()
        )
    if (window := rolling_window(values)) is not None:
        raise InputError(
            f"Each rise of the values is undone {clock.span(window)} later, so they seem to be rolling sums or means "
            "over that time. Pass the rain of each step, or keep only the windows that do not overlap: "
            f"`{clock.series_code}.iloc[::{window}]`. For the maxima of that one duration, pass the sums to gev_model."
        )


def check_one_kind(values: np.ndarray, clock: Clock, total: RunningTotal | None) -> None:
    """Refuse a record that joins years of totals to years of depths. `total` is that of the whole record."""
    n_steps = round(_YEAR / clock.step) if clock.step else len(values)
    if not _MIN_CHANGES < n_steps < len(values):
        return
    totals, depths = [], []
    for start in range(0, len(values), n_steps):
        year = values[start : start + n_steps]
        if (own := running_total(year)) is None:
            depths += [start] * _falls_as_rain_does(year)
        elif own.period or total is not None:
            totals.append(start)
    if totals and depths:
        of_totals, of_depths = (clock.time_at(starts[0]) or f"step {starts[0]}" for starts in (totals, depths))
        raise InputError(
            f"The values seem to be a running total in the year from {of_totals}, but the rain of each step in the "
            f"year from {of_depths}. Take differences of the totals alone, and join the parts again."
        )


def _falls_as_rain_does(values: np.ndarray) -> bool:
    changes = np.diff(values)
    if (noise := _noise(changes)) is None:
        return False
    return bool((changes < -noise).sum() >= max(_MIN_FALLS_OF_RAIN * (changes > noise).sum(), 2 * _MIN_CHANGES))


def _noise(changes: np.ndarray) -> float | None:
    """The size below which a change does not count; None if there are too few rises to judge."""
    rises = changes[changes > 0]
    if len(rises) < _MIN_CHANGES:
        return None
    return _NOISE * float(np.partition(rises, -_N_LARGE_RISES)[-_N_LARGE_RISES])


def running_total(values: np.ndarray) -> RunningTotal | None:
    """The total, if the values fall only by the clock, or fall seldom and all at once."""
    changes = np.diff(values, prepend=np.nan)
    if (noise := _noise(changes)) is None:
        return None
    is_fall, is_still = changes < -noise, np.abs(changes) <= noise
    is_held = bool(is_still[values > noise].mean() > 0.5)
    if (restarts := _restarts_by_clock(values, is_fall, is_still)) is not None:
        return RunningTotal(restarts, int(np.diff(np.flatnonzero(restarts)[:2])[0]), noise, True, is_held)

    rises = changes[changes > noise]
    if len(rises) < max(_MIN_CHANGES, is_fall.sum() * (_MIN_RISES_IF_HELD if is_held else _MIN_RISES)):
        return None
    if np.nansum(changes[~is_fall]) < _MIN_SHARE_KEPT * rises.sum():
        return None
    after = values[is_fall]
    from_zero = bool(len(after) and np.median(after) <= noise and after.max() <= rises.max())
    return RunningTotal(is_fall, None, noise, from_zero, is_held)


def _restarts_by_clock(values: np.ndarray, is_fall: np.ndarray, is_still: np.ndarray) -> np.ndarray | None:
    """The first step of each period, for the longest period within which the values do not fall."""
    falls = np.flatnonzero(is_fall)
    if len(falls) < _MIN_CHANGES:
        return None
    spacing = int(np.bincount(np.diff(falls)).argmax())
    periods = np.arange(spacing, 1, -1)
    for period in periods[spacing % periods == 0]:
        counts = np.bincount(falls % period)
        if counts.max() < _MIN_SHARE_ON_CLOCK * len(falls):
            continue
        phase = (np.arange(len(values)) - counts.argmax()) % period
        return phase == 0 if _grows_within_periods(values, phase, is_still) else None
    return None


def _grows_within_periods(values: np.ndarray, phase: np.ndarray, is_still: np.ndarray) -> bool:
    """Other series fall by the clock too."""
    first, before_last, last = (values[phase == place] for place in (0, phase.max() - 1, phase.max()))
    # Temperature and sunshine have no dry spells.
    if is_still[(phase > 0) & ~np.isnan(values)].mean() < _MIN_SHARE_STILL:
        return False
    # A day's total may be listed once among zeros.
    if np.nansum(before_last) < _MIN_SHARE_OF_TOTAL * np.nansum(last):
        return False
    # A day starts as high as it ends if its total is repeated in every hour, or if the total is a month's.
    return bool(np.nanmean(first) < _MAX_SHARE_AT_START * np.nanmean(last))


def rolling_window(values: np.ndarray) -> int | None:
    """The steps in the window of a rolling sum, from which each amount drops out just so long after it came in."""
    values = values[np.argmax(values > 0) :][:_MAX_STEPS_SEARCHED]
    changes, longest = np.nan_to_num(np.diff(values)), len(values) // _MIN_WINDOWS
    if longest < 2 or np.count_nonzero(changes) < _MIN_CHANGES:
        return None
    size = fft.next_fast_len(len(changes) + 2 * longest, real=True)
    covariances = fft.irfft(np.abs(fft.rfft(changes, size)) ** 2, size)
    window = int(covariances[2 : longest + 1].argmin()) + 2
    if covariances[2 * window] > _MAX_CYCLE * covariances[0]:  # a tide turns too, and then turns again
        return None
    # Smooth storms also rise and then fall, but at a lag that shrinks with each further difference.
    for order in (1, 2, 3):
        differences = np.nan_to_num(np.diff(values, order))
        if differences[window:] @ differences[:-window] >= _MAX_ECHO * (differences @ differences):
            return None
    is_spread_evenly = np.bincount(np.flatnonzero(changes) % window).max() >= _MIN_SHARE_ON_CLOCK * (changes != 0).sum()
    spells = np.diff(np.flatnonzero(values == 0)) - 1
    is_broken = ((spells > 0) & (spells < window)).sum() > _MAX_SHARE_SHORT * (spells > 0).sum()
    return None if is_spread_evenly or is_broken else window
