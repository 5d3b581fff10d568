"""The stretches of a rain record in which the gauge was read less often than the record's step.

The steps between the readings may be absent, blank or zero. So the evidence is where the wet steps lie.
"""

from typing import NamedTuple

import numpy as np

from evmodels.errors import warn
from evmodels.records.accumulations import Clock

_MIN_LOG_ODDS = 30  # against so many wet steps in a row keeping to a coarser clock by chance
_MIN_WET_STEPS = 12
_N_FACTORS = 60  # the commonest spacings of the wet steps, which are tried as coarser steps


class CoarseStretch(NamedTuple):
    """Within `steps`, one step in `factor` was read: those that leave `phase` when divided by it."""

    steps: slice
    factor: int
    phase: int

    @property
    def unread(self) -> np.ndarray:
        """The steps whose rain is held by another."""
        steps = np.arange(self.steps.start, self.steps.stop)
        return steps[steps % self.factor != self.phase]

    def note(self, clock: Clock) -> str:
        """What follows for the maxima."""
        first, last = (clock.time_at(step) or f"step {step}" for step in (self.steps.start, self.steps.stop - 1))
        return (
            f"From {first} to {last} the gauge was read only every {clock.span(self.factor)}. That time counts only "
            "for durations that are multiples of this, and its maxima over few readings are a little too low."
        )


def coarse_stretches(values: np.ndarray, clock: Clock) -> list[CoarseStretch]:
    """From the values of every step, with NaN in the gaps."""
    wet, observed = np.flatnonzero(values > 0), np.flatnonzero(~np.isnan(values))
    spacings = np.diff(wet)
    distinct, counts = np.unique(spacings, return_counts=True)
    factors = distinct[np.argsort(-counts, kind="stable")[:_N_FACTORS]]
    is_free, stretches = np.ones(len(values), bool), []
    for factor in sorted(factors[factors > 1].tolist(), reverse=True):
        keeps_to_it = (spacings % factor == 0) & is_free[wet[:-1]] & is_free[wet[1:]]
        runs = np.flatnonzero(np.diff(keeps_to_it, prepend=False, append=False)).reshape(-1, 2)
        for first, last in runs[np.diff(runs)[:, 0] >= max(_MIN_LOG_ODDS / np.log(factor), _MIN_WET_STEPS)]:
            if np.ptp(spacings[first:last]) == 0:  # a pattern, and no weather
                continue
            phase = int(wet[first] % factor)
            others = np.r_[-1, np.union1d(observed[observed % factor != phase], np.flatnonzero(~is_free)), len(values)]
            steps = slice(int(others[others < wet[first]].max()) + 1, int(others[others > wet[last]].min()))
            if last - first == len(spacings) and steps != slice(0, len(values)):
                _warn_of_one_phase(clock.span(factor))
                return []
            is_free[steps] = False
            stretches.append(CoarseStretch(steps, factor, phase))
    return sorted(stretches, key=lambda stretch: stretch.steps.start)


def _warn_of_one_phase(span: str) -> None:
    warn(
        f"Throughout the record, rain falls only at one step in every {span}. If those are totals over that time, "
        f"the maxima of shorter durations are too high: choose durations that are multiples of {span}."
    )
