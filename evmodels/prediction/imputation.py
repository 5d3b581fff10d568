"""Values that stand in for censored ones, where a check or a plot needs a number for each.

A bound is not a value. Each is drawn from the fit, within its bounds, so under a right model the completed sample has
the law of an exact one (Dunn and Smyth, 1996).
"""

import numpy as np

from evmodels.prediction.tail import Tail
from evmodels.results.record import FittedExtremes


def completed(extremes: FittedExtremes, tail: Tail, sign: float) -> np.ndarray:
    """The values, in the user's units. `tail` has a row for each of them, or one for them all."""
    if extremes.lower is None:
        return extremes.values
    lower, upper = extremes.flipped_bounds(sign)
    if extremes.thresholds is not None:
        lower = np.maximum(lower, sign * extremes.thresholds)
    rng = np.random.default_rng(0)  # a check has no seed
    share, draw = rng.uniform(size=len(lower)), rng.integers(len(tail), size=len(lower))
    rows = np.arange(len(lower)) % tail.location.shape[1]
    own = tail.take(draw[None], rows[None])
    with np.errstate(all="ignore"):
        most = np.where(np.isfinite(lower), own.mass(np.nan_to_num(lower, neginf=0.0))[..., 0], np.inf)
        least = np.where(np.isfinite(upper), own.mass(np.nan_to_num(upper, posinf=0.0))[..., 0], 0.0)
        above = share * (most - least) if extremes.thresholds is not None else -np.log1p(share * np.expm1(least - most))
        drawn = np.clip(own.at_mass(least + above)[0, :, 0], lower, upper)
    return np.where(extremes.censored & np.isfinite(drawn), sign * drawn, extremes.values)
