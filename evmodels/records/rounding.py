"""The step to which values were rounded, from the values themselves."""

from dataclasses import dataclass

import numpy as np

from evmodels.errors import InputError

SLACK = 1e-3  # in steps: the noise of single precision and of a change of units
_LOOSE = 0.125  # in steps: whole knots that were stored to 0.1 m/s lie within 0.1 of a step of their place
_SHARE_ON_GRID = 0.9  # a few values may be interpolated, or come from another gauge
_FEWEST_VALUES = 20
_MOST_DISTINCT = 0.9  # the share of values that are distinct, above which ties are too rare to matter
_FEWEST_CELLS, _FEWEST_LOOSE_CELLS = 3, 8  # fewer could line up by chance
_TRIAL_STEPS = np.geomspace(0.8, 1.25, 451)  # around a first guess; fine enough to keep in phase over `_REACH`
_REACH = 60  # steps on each side of the commonest value


@dataclass(frozen=True)
class Rounding:
    """Values are recorded at ``origin + n step``, and each stands for a cell one step wide.

    A value within `tolerance` steps of such a point counts as rounded.
    """

    step: float
    origin: float
    tolerance: float = _LOOSE

    def cell(self, values: np.ndarray) -> np.ndarray:
        """The ``n`` of each value."""
        return np.round((values - self.origin) / self.step)

    def centre(self, values: np.ndarray) -> np.ndarray:
        """The middle of each value's cell."""
        return self.origin + self.step * self.cell(values)

    def holds(self, values: np.ndarray) -> np.ndarray:
        """Whether each value is rounded in this way."""
        with np.errstate(invalid="ignore"):
            return np.abs(values - self.centre(values)) <= self.tolerance * self.step

    def edge(self, level: float, values: np.ndarray) -> float:
        """The level that the real values passed, if the recorded `values` are above `level`."""
        values, nudged = values[self.holds(values)], level + SLACK * self.step
        first = np.floor((nudged - self.origin) / self.step) + 1
        # A value that was rounded twice can lie on the other side of the level from its cell's middle.
        first = max(first, self.cell(values[values <= nudged]).max(initial=-np.inf) + 1)
        first = min(first, self.cell(values[values > nudged]).min(initial=np.inf))
        edge = self.origin + self.step * (first - 0.5)
        if abs(edge - level) < SLACK * self.step:
            return float(level)
        return round(float(edge), 5 - int(np.floor(np.log10(self.step))))  # sheds the noise of the arithmetic


def stated_rounding(values: np.ndarray, step: float) -> Rounding:
    """The cells of a known step, placed where the values lie."""
    phase = np.exp(2j * np.pi * (values - values.min()) / step).mean()
    if abs(phase) < 0.5:
        raise InputError(
            f"resolution={step:g}, but the values do not lie whole steps of that size apart. Give the step in the "
            "units of the values, or pass resolution=None to take them as exact."
        )
    return Rounding(step, float(values.min() + step * np.angle(phase) / (2 * np.pi)), tolerance=0.5)


def inferred_rounding(values: np.ndarray, finest: float) -> Rounding | None:
    """The rounding that the values show, if its step is at least `finest`."""
    if len(values) < _FEWEST_VALUES:
        return None
    ordered = np.sort(values)
    firsts = np.flatnonzero(np.diff(ordered, prepend=-np.inf) > SLACK * finest)
    distinct, counts = ordered[firsts], np.diff(firsts, append=len(ordered))
    if not _FEWEST_CELLS <= len(distinct) <= _MOST_DISTINCT * len(values):
        return None
    spacings = np.diff(distinct)
    between_ties = np.repeat(spacings, np.minimum(counts[:-1], counts[1:]))
    between_commonest = np.diff(np.sort(distinct[np.argsort(-counts, kind="stable")[:_FEWEST_CELLS]])).min()
    guesses = {np.quantile(between_ties, 0.5, method="lower"), between_commonest, spacings.min()}
    for guess in sorted(guesses, reverse=True):
        rounding = _fitted(distinct, counts, guess) if guess * _TRIAL_STEPS[-1] >= finest else None
        if rounding is not None and rounding.step >= finest:
            return rounding
    return None


def _fitted(distinct: np.ndarray, counts: np.ndarray, guess: float) -> Rounding | None:
    """The rounding with a step near `guess`, if nearly all of the values keep to one."""
    mode = distinct[counts.argmax()]
    near = np.abs(distinct - mode) <= _REACH * guess
    # No one value, such as a cap or the zero of dry days, may carry the vote.
    votes = np.minimum(counts, np.sort(counts)[-_FEWEST_CELLS])
    steps = guess * _TRIAL_STEPS
    phases = np.exp(2j * np.pi * (distinct[near] - mode) / steps[:, None]) @ votes[near]
    best = np.abs(phases).argmax()
    rounding = Rounding(steps[best], mode + steps[best] * np.angle(phases[best]) / (2 * np.pi))
    kept = near & rounding.holds(distinct)
    if len(np.unique(rounding.cell(distinct[kept]))) < _FEWEST_CELLS:
        return None
    step, origin = np.polyfit(rounding.cell(distinct[kept]), distinct[kept], 1, w=votes[kept])
    loose, exact = Rounding(float(step), float(origin)), Rounding(step, origin, 10 * SLACK)
    n_cells = len(np.unique(loose.cell(distinct[kept])))
    on_grid = (loose if n_cells >= _FEWEST_LOOSE_CELLS else exact).holds(distinct)
    return loose if votes[on_grid].sum() >= _SHARE_ON_GRID * votes.sum() else None
