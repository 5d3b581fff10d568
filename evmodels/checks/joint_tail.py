"""Whether a conditional extremes fit makes joint extremes rarer than the data suggest."""

import numpy as np
from scipy import special

from evmodels.checks import verdict
from evmodels.checks.evidence import Evidence
from evmodels.checks.verdict import Verdict
from evmodels.conditional.lesser import LesserTail
from evmodels.conditional.simulator import Conditioned
from evmodels.tails import laplace

_DRAWS, _SIZE = 120, 1000
_COUNTED_ROWS = (100, 30, 10)  # the numbers of the given variable's largest values among which joint ones are counted
_RECORDS_AHEAD = 2  # the far level is passed by one variable once in so many records like this one
_RESOLUTION = 1 / _SIZE  # of the simulated chance that the other variable is as extreme


def check(evidence: Evidence) -> Verdict | None:
    """Compare the model with the counts of joint extremes, and with the tail of the lesser variable."""
    if evidence.record.conditional is None:
        return None
    fit = Conditioned(evidence.fit)
    lesser_values = fit.conditional.lesser_values
    if lesser_values is None:
        return verdict.NOT_STORED
    x, y = fit.conditional.given_values, fit.conditional.other_values
    counted = np.sort(x)[[-min(count + 1, len(x)) for count in _COUNTED_ROWS]]
    n_far = _RECORDS_AHEAD * fit.record.n_observations
    far = float(laplace.from_log_survival(-np.log(n_far)))
    chances = _chances_of_the_other(fit, [*counted, far])

    findings = []
    for place, name in enumerate(fit.names[1:]):
        by_counts = _against_counts(x, y[:, place], counted, chances[:-1, :, place], len(fit.names) - 1)
        by_tail = _against_lesser_tail(LesserTail.of(lesser_values[:, place]), n_far, chances[-1, :, place])
        if reasons := " ".join(filter(None, (by_counts, by_tail))):
            findings.append(f"The model may be too low for {fit.names[0]!r} and {name!r} together. {reasons}")
    if findings:
        return Verdict(False, " ".join(findings), _advice(fit))
    return Verdict(True, "Neither the counts of joint extremes nor the tail of the lesser variable exceed the model's.")


def _chances_of_the_other(fit: Conditioned, levels: list[float]) -> np.ndarray:
    """``P(Y > level | X > level)`` on the Laplace scale, of shape (levels, draws, other variables)."""
    batches = list(fit.batches(_DRAWS, _SIZE, np.random.default_rng(0), regular=True))
    return np.array(
        [np.concatenate([(batch.laplace(level)[:, 1:] > level).mean(axis=-1) for batch in batches]) for level in levels]
    )


def _against_counts(x: np.ndarray, y: np.ndarray, levels: np.ndarray, chances: np.ndarray, n_others: int) -> str:
    for level, chance in zip(levels, chances, strict=True):
        trials, joint = int((x > level).sum()), int((np.minimum(x, y) > level).sum())
        p = special.bdtrc(joint - 1, trials, np.maximum(chance, _RESOLUTION)).mean()
        if p * len(levels) * n_others < verdict.JOINT_COUNTS:
            return (
                f"In {joint} of the {trials} largest rows the other is as extreme, "
                f"where the model expects {trials * chance.mean():.2g}."
            )
    return ""


def _against_lesser_tail(tail: LesserTail | None, n_far: int, chances: np.ndarray) -> str:
    if tail is None:
        return ""
    level = np.log(n_far)
    chance = min(_RECORDS_AHEAD * tail.expected_count(level), 1)
    least = chance * np.exp(-verdict.JOINT_TAIL_ERRORS * tail.log_count_error(level))
    upper = np.quantile(chances, 0.975)
    if least <= max(upper, _RESOLUTION):
        return ""
    return (
        f"The tail of the lesser variable gives {chance / n_far:.1e} for both passing their level of probability "
        f"{1 / n_far:.1e}, where the model's interval ends at {upper / n_far:.1e}."
    )


def _advice(fit: Conditioned) -> str:
    cautious = "For a cautious answer, fit with `alpha=1, beta=0`, which is asymptotic dependence."
    if fit.conditional.plain:
        return f"Fit without `plain=True`. {cautious}"
    return f"{cautious} `ev.dependence_stability` shows whether a higher quantile is needed."
