"""Censored values that could lie on either side of a candidate threshold.

A claim capped below the threshold may or may not have passed it, and the GP has nothing to say
of that. Each such value gets one stand-in, which puts it on a side of every candidate. The
likelihood then uses only that side, and the value's own far bound.
"""

from dataclasses import replace

import numpy as np
from scipy import stats

from evmodels.likelihoods.fit_data import flipped_bounds
from evmodels.records.record import Record
from evmodels.records.rounding import SLACK
from evmodels.results.covariates import GOLDEN_STEP


def stand_ins(record: Record, sign: float) -> np.ndarray:
    """A flipped value within each one's bounds: even in an interval, and by Kaplan-Meier beyond a cap."""
    values = sign * record.values
    if record.bounds is None:
        return values
    lower, upper = flipped_bounds(record, sign)
    capped = upper == np.inf
    between = np.isfinite(lower) & (lower < upper) & ~capped
    shares = np.empty(len(values))
    for rows in map(np.flatnonzero, (capped, between)):
        shares[rows[np.argsort(values[rows], kind="stable")]] = (0.5 + np.arange(len(rows)) * GOLDEN_STEP) % 1
    values[between] = lower[between] + shares[between] * (upper[between] - lower[between])
    if capped.any():
        measured = values[np.isfinite(values) & ~capped]
        survival = stats.ecdf(stats.CensoredData(measured, right=lower[capped])).sf
        chance = shares[capped] * survival.evaluate(lower[capped])
        values[capped] = np.r_[survival.quantiles, np.inf][np.searchsorted(-survival.probabilities, -chance, "right")]
    return values


def _straddling(record: Record, sign: float, level: float | np.ndarray) -> np.ndarray:
    lower, upper = flipped_bounds(record, sign)
    slack = SLACK * (record.resolution or 0)
    return np.isfinite(lower) & (lower < level - slack) & (upper > level + slack)


def clear_level(record: Record, sign: float, level: float, floor: float | None) -> float:
    """The nearest end of the intervals that a flipped level cuts, if that cuts none itself; or else the level."""
    if record.bounds is None:
        return level
    lower, upper = flipped_bounds(record, sign)

    def cut(at: float) -> np.ndarray:
        return _straddling(record, sign, at) & np.isfinite(upper)

    if not (rows := cut(level)).any():
        return level
    ends = [end for end in (lower[rows].min(), upper[rows].max()) if floor is None or end >= floor]
    return min((end for end in ends if not cut(end).any()), key=lambda end: abs(end - level), default=level)


def settled(record: Record, sign: float, threshold: float | np.ndarray) -> tuple[Record, int]:
    """The record with each value on one side of the threshold, and how many had to be put there."""
    level = sign * threshold
    if record.bounds is None or not (rows := _straddling(record, sign, level)).any():
        return record, 0
    lower, upper = flipped_bounds(record, sign)
    above = rows & (stand_ins(record, sign) > level)
    below = rows & ~above
    inside = np.where(np.isfinite(upper), (level + upper) / 2, np.nextafter(level, np.inf))
    values = np.select([above, below], [inside, lower], sign * record.values)
    bounds = np.array([np.where(above, level, lower), np.where(below, lower, upper)])
    return replace(record, values=sign * values, bounds=bounds if sign > 0 else -bounds[::-1]), int(rows.sum())
