"""Unobserved steps: which gaps are short, and what a short one is likely to hide."""

import numpy as np

from evmodels.errors import InputError
from evmodels.records.record import Record

_FEWEST_DONORS = 10  # fewer like stretches than this say little of what a gap hides
_TURNS = 4  # gaps are filled in turns, so that most see what their neighbours were filled with
_DISTANCE_CLASSES = 64  # more than the doublings of any distance
_LOWEST_VALUES = 20  # a threshold as far below a list as these values span has a chance of 2^-20


def longest_short_gap(run: float | np.ndarray) -> float | np.ndarray:
    """The most missing steps in a row that a storm outlasts. Even a run of 1 forgives two: gauges fail in storms."""
    return run + 1


def observed_clock(record: Record) -> np.ndarray:
    """The observed steps from the first value to each, with the quiet ones that a filtered series does not list."""
    return np.r_[0, (record.steps_between() - record.missing_between()).cumsum()].astype(int)


def check_within_list(record: Record, levels: float | np.ndarray, sign: float) -> None:
    """Refuse a threshold short of the level at which a series was filtered by its own values."""
    excess = sign * (record.values - levels)
    if excess.min() <= 0 or record.timeline is None or record.timeline.sampling != "regular":
        return
    distinct = np.unique(excess)
    if len(excess) <= _LOWEST_VALUES or len(distinct) < 3 or observed_clock(record)[-1] < len(record):
        return
    # The lowest values may all tie, if they are rounded.
    reach = max(np.sort(excess)[_LOWEST_VALUES], distinct[2]) - distinct[0]
    if distinct[0] > reach:
        least = record.values[excess.argmin()]
        raise InputError(
            f"The series lists only values from {least:g} on, so those between it and the threshold are lost. "
            f"Use a threshold of {least:g} or a more extreme one, or pass the whole series."
        )


def filled(exceeds: np.ndarray, missing: np.ndarray, run: int) -> np.ndarray:
    """Whether each step exceeds, with every gap filled from an observed stretch of like surroundings.

    Taking missing steps as quiet splits storms, and leaving them out shortens storms. Both raise
    the extremal index. So each gap copies a stretch of its own length that lies about as far from
    the exceedances before and after it. The choice among such stretches has a fixed seed.
    """
    starts, ends = np.flatnonzero(np.diff(missing, prepend=False, append=False)).reshape(-1, 2).T
    rng = np.random.default_rng(0)
    turns = rng.integers(_TURNS, size=len(starts))
    for turn in np.unique(turns):
        exceeds = _copied_into(starts[turns == turn], ends[turns == turn], exceeds, missing, run, rng)
    return exceeds


def _copied_into(
    starts: np.ndarray, ends: np.ndarray, exceeds: np.ndarray, missing: np.ndarray, run: int, rng: np.random.Generator
) -> np.ndarray:
    """`exceeds`, with some gaps filled. One without enough like stretches exceeds if both its neighbours do."""
    steps, far = np.arange(len(exceeds)), 2 * run + 2
    since = steps - np.maximum.accumulate(np.where(exceeds, steps, -far))
    until = np.minimum.accumulate(np.where(exceeds, steps, len(steps) + far)[::-1])[::-1] - steps
    before, after = (np.ceil(np.log2(np.minimum(distance, far) + 1)).astype(np.int16) for distance in (since, until))
    n_missing = np.r_[0, missing.cumsum()]
    result = exceeds.copy()
    for length in np.unique(ends - starts):
        # Stretches and gaps are both named by the observed step just before them.
        gaps = starts[ends - starts == length] - 1
        surroundings = before[: -length - 1] * _DISTANCE_CLASSES + after[length + 1 :]
        donors = np.flatnonzero(n_missing[length + 2 :] == n_missing[: -length - 2])
        donors = donors[np.argsort(surroundings[donors], kind="stable")]
        first, last = (np.searchsorted(surroundings[donors], surroundings[gaps], side) for side in ("left", "right"))
        matched, inside = last - first >= _FEWEST_DONORS, np.arange(1, length + 1)
        chosen = donors[rng.integers(first[matched], last[matched])]
        result[gaps[matched, None] + inside] = exceeds[chosen[:, None] + inside]
        others = gaps[~matched, None]
        result[others + inside] = exceeds[others] & exceeds[others + length + 1]
    return result
