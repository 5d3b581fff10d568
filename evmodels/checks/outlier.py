"""Whether a few values at either end lie further out than the others can explain.

The fit itself bends towards an outlier, so it cannot judge one. The values next to it get a GP tail of their own,
whose posterior gives the predictive chance of so wide a gap.
"""

from typing import NamedTuple

import numpy as np

from evmodels.checks import verdict
from evmodels.checks.evidence import Evidence, Sample, of_one_tail
from evmodels.checks.refits import Refit, refit
from evmodels.checks.verdict import Verdict

# The shares of the false alarms that go to one, two and three outliers together. Several would mask one another.
_SHARES = (0.7, 0.2, 0.1)
_MOST_NEIGHBOURS, _FEWEST_NEIGHBOURS = 60, 4
_SHAPES = np.linspace(-0.85, 1.55, 13)[:, None]  # none is zero
_SCALES = np.exp(np.linspace(-1.6, 2.4, 17))  # in medians of the neighbours' excesses
_SHAPE_MEAN, _SHAPE_SD = 0.1, 0.4


class _Suspects(NamedTuple):
    p: float
    sample: Sample
    rows: np.ndarray
    false_alarms: float


@of_one_tail
def check(evidence: Evidence) -> Verdict:
    """Test the gaps beside the most extreme values; for maxima, beside the least extreme too."""
    if evidence.record.extremes is None:
        return verdict.NO_VALUES
    samples = [sample for sample in evidence.samples if len(sample) >= verdict.FEWEST_VALUES]
    if not samples:
        return verdict.TOO_FEW
    ends = (1, -1) if evidence.of_maxima else (1,)
    has_caps = evidence.record.series is not None and evidence.record.series.capped
    tested = [_suspects(sample, end, evidence.of_maxima, has_caps) for sample in samples for end in ends]
    p, sample, rows, false_alarms = min(tested, key=lambda suspects: suspects.p / suspects.false_alarms)
    p = min(p * len(samples), 1)
    if p >= false_alarms:
        return Verdict(True, f"No value lies clearly apart from the others (p = {p:.2g}).")

    listed = " and ".join(
        f"{evidence.amount(sample.values[row], 6)} ({evidence.when(sample.times[row])})" for row in rows
    )
    noun, verb, them = ("value", "lies", "it") if len(rows) == 1 else ("values", "lie", "them")
    finding = f"The {noun} {listed}{sample.where} {verb} far from the others (p = {p:.1g}). "
    finding += _effect(evidence, sample, rows, them)
    advice = (
        f"Check {them} at the source. A real extreme must stay. Correct an error, or make it missing, as in "
        f"{evidence.advice.same_fit(_masked(sample, rows))}{sample.meaning_of_y}."
    )
    if evidence.is_by_duration:
        advice = (
            f"Check {them} at the source. A real extreme must stay. An error spoils that year's other durations too, "
            "so correct it in the gauge's record and take the maxima again; or leave the whole year out, as in "
            f"{evidence.advice.same_fit(f'y[~y.isin({np.unique(sample.values[rows]).tolist()}).any(axis=1)]')}."
        )
    return Verdict(False, finding, advice)


def _effect(evidence: Evidence, sample: Sample, rows: np.ndarray, them: str) -> str:
    """The level and the shape with the suspects and without them, as far as the likelihood has a maximum."""
    kept = refit(evidence, sample, sample.residuals)
    without = refit(evidence, sample, np.delete(sample.residuals, rows))
    if kept is not None and without is not None:
        return (
            f"By maximum likelihood the {kept.name} is {evidence.amount(kept.level)} with {them} and "
            f"{evidence.amount(without.level)} without{_shapes(kept, without)}."
        )
    if (found := kept or without) is None:
        return f"The likelihood has no maximum with {them} or without, so the effect on the levels is not given."
    has, lacks = ("with", "Without") if kept else ("without", "With")
    return (
        f"By maximum likelihood the {found.name} is {evidence.amount(found.level)} {has} {them}{_shapes(found)}. "
        f"{lacks} {them} the likelihood has no maximum."
    )


def _shapes(*fits: Refit) -> str:
    shapes = " and ".join(f"{fit.shape:.2f}" for fit in fits if fit.shape is not None)
    return shapes and f", and the shape is {shapes}"


def _masked(sample: Sample, rows: np.ndarray) -> str:
    """Code for a pandas or xarray `y` without these values."""
    return f"y.where(~y.isin({np.unique(sample.values[rows]).tolist()}))"


def _suspects(sample: Sample, end: int, of_maxima: bool, has_caps: bool) -> _Suspects:
    """The least likely group of values at one end."""
    false_alarms = verdict.OUTLIER_IN_THE_TAIL if end > 0 else verdict.OUTLIER_AT_THE_OTHER_END
    order = np.argsort(-end * sample.residuals)
    ordered = end * sample.residuals[order]
    n_tail = min(len(ordered) // 2 + 1 if of_maxima else len(ordered) - 1, _MOST_NEIGHBOURS)
    spacings = -np.diff(ordered[: n_tail + 1])
    if not spacings.any():
        return _Suspects(1.0, sample, order[:1], false_alarms)
    # Rounding can widen a gap by one step, and hides the half step by which ties pass the tail's start.
    step = spacings[spacings > 0].min() if (spacings == 0).any() else 0.0
    excesses = ordered[:n_tail] - ordered[n_tail] + step / 2
    is_capped = sample.censored[order[:n_tail]] & (has_caps and end > 0)
    chances = _gap_chances(excesses, step, is_capped & ~is_capped.all())
    count = int(np.argmin(chances)) + 1
    if sample.censored[order[:count]].any() and np.mean(sample.values == sample.values[order[0]]) > 1 / len(sample):
        return _Suspects(1.0, sample, order[:1], false_alarms)  # a draw beyond a limit that several values share
    return _Suspects(float(chances[count - 1]), sample, order[:count], false_alarms)


def _gap_chances(excesses: np.ndarray, step: float, is_capped: np.ndarray) -> np.ndarray:
    """For each number of outliers, the chance that they all pass the next value by as much, over its share."""
    scales = _SCALES * np.median(excesses)
    n_groups = int(np.clip(len(excesses) - _FEWEST_NEIGHBOURS, 1, len(_SHARES)))

    def log_survival(x: np.ndarray) -> np.ndarray:
        """Of shape (values, shapes, scales). Beyond an end point it is very low, and not infinite."""
        return -np.log(np.maximum(1 + x[:, None, None] * (_SHAPES / scales), 1e-300)) / _SHAPES

    survival = log_survival(excesses)
    density = np.where(is_capped[:, None, None], survival, (1 + _SHAPES) * survival - np.log(scales))
    narrowed = log_survival(np.maximum(excesses[:n_groups] - step, excesses[1 : n_groups + 1]))
    log_prior = -0.5 * ((_SHAPES - _SHAPE_MEAN) / _SHAPE_SD) ** 2
    chances = np.empty(n_groups)
    for count in range(1, n_groups + 1):
        # The suspects count only as lying beyond the next value.
        log_posterior = log_prior + density[count:].sum(axis=0) + count * survival[count]
        weights = np.exp(log_posterior - log_posterior.max())
        beyond = np.exp(count * (narrowed[count - 1] - survival[count]))
        chances[count - 1] = (weights * beyond).sum() / weights.sum() / _SHARES[count - 1]
    return chances
