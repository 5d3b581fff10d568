"""The constraints of Keef, Papastathopoulos and Tawn (2013), as an interval for alpha given beta.

For all ``t >= horizon``, and for both the least and the greatest residual ``z``,
``-t + z_minus <= alpha t + t^beta z <= t + z_plus``, where ``z_plus`` and ``z_minus`` are the
matching extremes of ``y - x`` and ``y + x``. Beyond the data the middle term rises with alpha,
so the feasible alphas form one interval, which depends on beta and the data alone.
"""

from dataclasses import dataclass

import numpy as np

KNOTS = 241
_CHECKS = 3  # points on each segment of the table
_BISECTIONS = 27  # these fix alpha to about 1e-8
_PRUNED_AT = (2, 6)  # by these steps few observations can still give an extreme residual


def _contenders(
    level: np.ndarray, slope: np.ndarray, low: np.ndarray, high: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The columns whose residual ``level - alpha slope`` can be a row's least or greatest, for an alpha in range."""
    ends = level - low[:, None] * slope, level - high[:, None] * slope
    least, most = np.minimum(*ends), np.maximum(*ends)
    contends = (most >= least.max(axis=1, keepdims=True)) | (least <= most.min(axis=1, keepdims=True))
    kept = contends.any(axis=0)
    return level[:, kept], slope[:, kept]


def _highest(x: np.ndarray, y: np.ndarray, beta: np.ndarray, horizon: float) -> np.ndarray:
    """The greatest alpha within the upper condition, by bisection; -1 if there is none."""
    shrink = x ** -beta[:, None]
    level, slope = y * shrink, x * shrink
    low, high = -np.ones(len(beta)), np.ones(len(beta))
    for step in range(_BISECTIONS):
        if step in _PRUNED_AT:
            level, slope = _contenders(level, slope, low, high)
        alpha = (low + high) / 2
        residuals = level - alpha[:, None] * slope
        holds = np.ones(len(beta), dtype=bool)
        for z, limit in ((residuals.max(axis=1), (y - x).max()), (residuals.min(axis=1), (y - x).min())):
            # The room left is least at the horizon, or at its one turning point beyond.
            turning = np.log(np.maximum(beta * z / (1 - alpha), 1e-300)) / (1 - beta)
            t = np.exp(np.clip(turning, np.log(horizon), 300))
            holds &= (1 - alpha) * t + limit >= t**beta * z
        low, high = np.where(holds, alpha, low), np.where(holds, high, alpha)
    return low


def interval(x: np.ndarray, y: np.ndarray, beta: np.ndarray, horizon: float) -> tuple[np.ndarray, np.ndarray]:
    """The least and the greatest feasible alpha at each beta. The lower condition mirrors the upper."""
    return -_highest(x, -y, beta, horizon), _highest(x, y, beta, horizon)


@dataclass(frozen=True)
class Region:
    """A piecewise linear region that lies just inside the feasible one."""

    beta: np.ndarray
    low: np.ndarray
    high: np.ndarray

    def holds(self, alpha: np.ndarray, beta: np.ndarray) -> np.ndarray:
        """Whether points lie inside."""
        return (alpha >= np.interp(beta, self.beta, self.low, 2, 2)) & (alpha <= np.interp(beta, self.beta, self.high))

    def bends(self, bound: np.ndarray) -> np.ndarray:
        """The changes of slope, with which a bound is its first value plus a sum of hinges."""
        return np.diff(np.diff(bound) / np.diff(self.beta), prepend=0, append=0)


def _inside(fine: np.ndarray) -> np.ndarray:
    """Knots for an upper bound, each lowered by twice the most that its segments overshoot."""
    knots = fine[::_CHECKS]
    over = np.maximum(np.interp(np.arange(len(fine)) / _CHECKS, np.arange(len(knots)), knots) - fine, 0)
    by_segment = over[:-1].reshape(-1, _CHECKS).max(axis=1)
    return knots - 2 * np.maximum(np.r_[by_segment, 0], np.r_[0, by_segment]) - 1e-6


def stretch(is_open: np.ndarray, merit: np.ndarray) -> slice | None:
    """The run of open points that holds the best one."""
    if not is_open.any():
        return None
    best = int(np.where(is_open, merit, -np.inf).argmax())
    shut = np.flatnonzero(~is_open)
    return slice(shut[shut < best].max(initial=-1) + 1, shut[shut > best].min(initial=len(merit)))


def region(x: np.ndarray, y: np.ndarray, horizon: float, beta: np.ndarray, merit: np.ndarray) -> Region | None:
    """The connected region around the feasible point of a grid of `beta` with most `merit`; None if there is none."""
    low, high = interval(x, y, beta, horizon)
    if (part := stretch(low < high, merit)) is None:
        return None
    # The knots crowd together near the best beta, where the posterior is.
    centre = beta[part][merit[part].argmax()]
    ends = np.arcsinh((beta[[max(part.start - 1, 0), min(part.stop, len(beta) - 1)]] - centre) / 0.2)
    knots = centre + 0.2 * np.sinh(np.linspace(ends[0], ends[1], KNOTS))
    low, high = interval(
        x, y, np.interp(np.arange((KNOTS - 1) * _CHECKS + 1) / _CHECKS, np.arange(KNOTS), knots), horizon
    )
    low, high = -_inside(-low), _inside(high)
    part = stretch(low < high, -np.abs(knots - centre))
    return None if part is None or part.stop - part.start < 2 else Region(knots[part], low[part], high[part])
