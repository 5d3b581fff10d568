"""Signs that the gaps of a record are quiet time that was filtered out, and not time that went unobserved."""

import numpy as np
from scipy import stats

_FEWEST_GAPS = 10
_SURE = 5.0  # standard errors
_LEAST_SHIFT = 0.05  # of the mean rank, from one half


def cut_at_a_level(values: np.ndarray, between: np.ndarray) -> float:
    """1 if only the values above some level were kept, -1 if only those below one, and otherwise 0.

    A series that was cut so leaves and re-enters the record through that level. The values beside its
    gaps are then the least extreme ones, and lie within about one change of the cut.
    """
    before, after = np.r_[False, between > 1], np.r_[between > 1, False]
    edge = before | after
    if before.sum() < _FEWEST_GAPS or edge.all() or np.ptp(values) == 0:
        return 0.0
    shift = stats.rankdata(values)[edge].mean() / (len(values) + 1) - 0.5
    error = np.sqrt((1 - edge.mean()) / (12 * before.sum()))  # the two sides of a short gap are not independent
    if abs(shift) < max(_SURE * error, _LEAST_SHIFT * (1 - edge.mean())):
        return 0.0
    sign = -np.sign(shift)
    changes = np.abs(np.diff(values))[(between == 1) & (edge[:-1] | edge[1:])]
    reach = np.median(sign * values[edge]) - np.min(sign * values)
    return float(sign) if len(changes) and reach <= 2 * changes.mean() else 0.0


def in_runs(between: np.ndarray) -> bool:
    """Whether far more values follow each other at one step than events at random would, as storm hours do."""
    adjacent, density = int((between == 1).sum()), len(between) / between.sum()
    return adjacent >= max(_FEWEST_GAPS, 0.1 * len(between), 3 * density * len(between))
