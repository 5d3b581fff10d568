"""The tiny amounts, of either sign, that packing and arithmetic leave where no rain fell."""

from typing import NamedTuple

import numpy as np

# These are shares of the typical amount, above which half of all the rain falls.
_NEGLIGIBLE = 1e-7  # single precision cannot tell this from zero
_MAX_POSITIVE, _MAX_NEGATIVE = 0.03, 0.01

_N_CAPPED = 10  # the largest values, which may be codes, count no more than the next
_BAND = 3.0  # counts are compared within this factor on each side of a limit
_MIN_SURPLUS, _MIN_SURPLUS_OF_TIES = 2, 10  # dew makes a gauge's first step common, but not as common as that
_MIN_STANDARD_ERRORS = 5
_MIN_SEPARATION = 5  # the factor between a residue and the wet amounts
_MIN_TIES = 5


class Cleaned(NamedTuple):
    """The values with zero in place of each residue; their count; and the size above which a value is wet."""

    values: np.ndarray
    n_residues: int
    limit: float

    @property
    def notes(self) -> tuple[str, ...]:
        """What was changed, if anything was."""
        if not self.n_residues:
            return ()
        return (
            f"{self.n_residues} values within {self.limit:.3g} of zero were taken as numerical residues, and as dry.",
        )


def typical_amount(values: np.ndarray) -> float:
    """The amount above which half of the rain falls. Residues do not move it, however many they are."""
    positive = np.sort(values[(values > 0) & np.isfinite(values)])
    if not len(positive):
        return 0.0
    totals = np.cumsum(np.minimum(positive, positive[-1 - min(_N_CAPPED, len(positive) // _N_CAPPED)]))
    return float(positive[np.searchsorted(totals, totals[-1] / 2)])


def without_residues(values: np.ndarray) -> Cleaned:
    """A negative value that is large or whole may be a code, and stays."""
    typical = typical_amount(values)
    positive = np.sort(values[values > 0])
    limit = _NEGLIGIBLE * typical
    for find in (_top_of_pile, _foot_of_gap):
        while (top := find(positive[positive > limit], _MAX_POSITIVE * typical)) is not None:
            limit = top
    is_residue = (values > 0) & (values <= limit)
    is_residue |= (values < 0) & (values >= -_MAX_NEGATIVE * typical) & (values != np.round(values))
    if not is_residue.any():
        return Cleaned(values, 0, 0.0)
    return Cleaned(np.where(is_residue, 0.0, values), int(is_residue.sum()), float(np.abs(values[is_residue]).max()))


def _top_of_pile(ordered: np.ndarray, ceiling: float) -> float | None:
    """On a log scale, real amounts thin out towards zero. Residues form a pile below them."""
    limits, n_tied = np.unique(ordered[ordered <= ceiling], return_counts=True)
    first, end, last = (np.searchsorted(ordered, limits * factor, "right") for factor in (1 / _BAND, 1, _BAND))
    below, above = end - first, last - end
    median_wet = ordered[np.minimum((end + len(ordered)) // 2, len(ordered) - 1)]
    is_tied = n_tied >= _MIN_TIES
    is_top = below >= above * np.where(is_tied, _MIN_SURPLUS_OF_TIES, _MIN_SURPLUS)
    is_top &= below - above >= _MIN_STANDARD_ERRORS * np.sqrt(below + above)
    is_top &= median_wet >= _MIN_SEPARATION * limits
    is_top[1:] &= ~(is_tied[1:] & ~is_tied[:-1] & (2 * n_tied < below)[1:])  # a gauge's first step, just above the pile
    if not is_top.any():
        return None
    return float(limits[np.where(is_top, below / (above + 1), 0).argmax()])


def _foot_of_gap(ordered: np.ndarray, ceiling: float) -> float | None:
    """Even a few residues stand apart from a gauge's first step."""
    amounts, n_tied = np.unique(ordered, return_counts=True)
    is_foot = (amounts[:-1] <= ceiling) & (amounts[1:] >= _MIN_SEPARATION * amounts[:-1]) & (n_tied[1:] >= _MIN_TIES)
    is_foot &= amounts[:-1] < (np.median(ordered) if len(ordered) else 0)
    return float(amounts[:-1][is_foot].max()) if is_foot.any() else None
