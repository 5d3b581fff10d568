"""Smooth bounds just inside the Keef region, for an alpha that follows a formula.

The region's own edges have corners. Every row of the data would put them into the density, and NUTS needs it smooth.
"""

import numpy as np
from scipy.optimize import linprog

from evmodels.conditional.keef import Region, stretch
from evmodels.errors import InputError
from evmodels.results.keef_bounds import Interval, KeefBounds, bound_terms
from evmodels.terms.links import LINKS

_N_FITTED, _N_CHECKED = 400, 20_000  # values of beta
_MARGIN = 1e-4  # for what lies between the checked values
_MOST_BETA = 0.95  # its link is infinite at 1
_LEAST_WIDTH = 0.2  # the range of beta ends where alpha has less room than this
_LEAST_HALF_WIDTH = _LEAST_WIDTH / 4  # the smooth bounds may give up half of that room
# The bounds are fitted most closely about this value of beta's link, where nearly all fits lie.
_USUAL_LINK, _USUAL_LINK_SD = 0.3, 0.5
_LEAST_WEIGHT = 0.02
_BETA_LINK = LINKS["below_one"]


def _link_knots(region: Region) -> np.ndarray | None:
    """The link of beta at the region's knots, over the stretch about its widest point in which alpha has room."""
    width = region.high - region.low
    part = stretch((width > _LEAST_WIDTH) & (region.beta < _MOST_BETA), width)
    return None if part is None or part.stop - part.start < 2 else _BETA_LINK.apply(region.beta[part])


def _terms_and_edges(region: Region, link: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    beta = _BETA_LINK.inverse(np, link)
    low, high = (np.interp(beta, region.beta, edge) for edge in (region.low, region.high))
    return np.column_stack(bound_terms(np, link)), low, high


def _widest_band(region: Region, knots: np.ndarray) -> tuple[np.ndarray, np.ndarray] | None:
    """The weights for the middle and the half width of the band with most weighted area, by linear programming."""
    link = np.linspace(knots[0], knots[-1], _N_FITTED)
    terms, low, high = _terms_and_edges(region, link)
    importance = np.exp(-(((link - _USUAL_LINK) / _USUAL_LINK_SD) ** 2) / 2) + _LEAST_WEIGHT
    area = importance @ terms
    solution = linprog(
        np.r_[np.zeros_like(area), -area],
        A_ub=np.block([[terms, terms], [-terms, terms], [np.zeros_like(terms), -terms]]),
        b_ub=np.r_[high, -low, np.full(_N_FITTED, -_LEAST_HALF_WIDTH)],
        bounds=(None, None),
    )
    if not solution.success:
        return None
    middle, half_width = np.split(solution.x, 2)

    # Narrow the band by the most that it strays outside between the fitted values.
    terms, low, high = _terms_and_edges(region, np.r_[knots, np.linspace(knots[0], knots[-1], _N_CHECKED)])
    room = np.minimum(high - terms @ middle, terms @ middle - low)
    half_width[0] -= np.max(terms @ half_width - room) + _MARGIN
    return (middle, half_width) if np.min(terms @ half_width) > 0 else None


def smooth_bounds(regions: list[Region], names: list[str]) -> KeefBounds:
    """Bounds that lie inside each variable's region."""
    ranges, middles, half_widths = [], [], []
    for region, name in zip(regions, names, strict=True):
        knots = _link_knots(region)
        if knots is None or (band := _widest_band(region, knots)) is None:
            raise InputError(
                f"The Keef constraints leave alpha too little room to follow a formula for {name!r}. "
                "Raise horizon, or pass constrained=False."
            )
        ranges.append(Interval((knots[0] + knots[-1]) / 2, (knots[-1] - knots[0]) / 2))
        middles.append(band[0])
        half_widths.append(band[1])
    return KeefBounds.of(np.transpose(ranges), np.transpose(middles), np.transpose(half_widths))
