"""A line and a step through the ranks of a sample, which the checks of a trend and of a step share."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from evmodels.checks.evidence import Evidence, Sample
from evmodels.checks.refits import refit
from evmodels.checks.verdict import FEWEST_VALUES, NO_VALUES, SORTED, TOO_FEW, Verdict

CLEARLY_A_STEP = 8  # a step has a free date, so it must beat the line by this much deviance to displace it
_OVERSHOOT = 0.5826  # how far a random walk passes a boundary, in steps (Siegmund, 1985)
_SHORTEST_PART = 3
_NEARLY_ONE = 1 - 1e-12


@dataclass(frozen=True)
class Change:
    """The p-values of a line and of a step, over all the sites.

    Attributes
    ----------
    first_after : int
        The first row after the likeliest step.
    step_advantage : float
        Twice the log likelihood ratio of that step over the line.
    """

    sample: Sample
    line_p: float
    step_p: float
    first_after: int
    step_advantage: float


def obstacle(evidence: Evidence) -> Verdict | None:
    """Why the order of the values cannot be tested, if it cannot."""
    if evidence.record.extremes is None:
        return NO_VALUES
    if evidence.is_sorted:
        return SORTED
    return None if _testable(evidence) else TOO_FEW


def _testable(evidence: Evidence) -> list[Sample]:
    long_enough = (sample for sample in evidence.samples if len(sample) >= FEWEST_VALUES)
    return [sample for sample in long_enough if np.ptp(sample.times) > 0 and np.ptp(sample.residuals) > 0]


def changes_of(evidence: Evidence) -> list[Change]:
    """One for each site. Bonferroni's correction holds however the sites depend on one another."""
    samples = _testable(evidence)
    return [_change(sample, len(samples)) for sample in samples]


def correlation_p(correlation: float, n: int) -> float:
    """The two-sided p-value of a correlation among `n` pairs."""
    t = correlation * np.sqrt((n - 2) / (1 - min(correlation**2, _NEARLY_ONE)))
    return float(2 * special.stdtr(n - 2, -abs(t)))


def standard(values: np.ndarray) -> np.ndarray:
    """With mean 0 and variance 1."""
    centred = values - values.mean()
    return centred / np.sqrt(centred @ centred / len(values))


def _normal_scores(values: np.ndarray) -> np.ndarray:
    """Tied values share their mean rank."""
    ordered = np.sort(values)
    ranks = (np.searchsorted(ordered, values, "left") + np.searchsorted(ordered, values, "right") + 1) / 2
    return standard(special.ndtri(ranks / (len(values) + 1)))


def _change(sample: Sample, n_sites: int) -> Change:
    n, scores = len(sample), _normal_scores(sample.residuals)
    correlation = scores @ standard(sample.times) / n
    sums, before = np.cumsum(scores)[:-1], np.arange(1, n)
    step_p = special.kolmogorov((np.abs(sums).max() + _OVERSHOOT) / np.sqrt(n))
    explained = sums**2 / (before * (n - before))
    explained[np.minimum(before, n - before) < _SHORTEST_PART] = 0
    advantage = n * np.log((1 - min(correlation**2, _NEARLY_ONE)) / (1 - min(explained.max(), _NEARLY_ONE)))
    line_p = correlation_p(correlation, n)
    return Change(sample, min(n_sites * line_p, 1), min(n_sites * step_p, 1), int(explained.argmax()) + 1, advantage)


def subject(evidence: Evidence, sample: Sample) -> str:
    """What was tested, as the subject of a sentence."""
    has_covariates = not evidence.is_stationary and evidence.record.sites is None and not evidence.is_by_duration
    what = "residuals" if has_covariates else "extremes" if evidence.of_maxima else "excesses"
    return f"The {what}{sample.where}" + ("" if evidence.record.dated else ", in the order given,")


def effect(evidence: Evidence, sample: Sample, as_at_the_end: np.ndarray) -> str:
    """The level from the residuals as they are, and from those moved to the state of the record's end."""
    now, whole = refit(evidence, sample, as_at_the_end), refit(evidence, sample, sample.residuals)
    if now is None or whole is None:
        return "The likelihood has no maximum, so the effect on the levels is not given."
    return (
        f"By maximum likelihood the {now.name} is {evidence.amount(now.level)} at the end of the record, and "
        f"{evidence.amount(whole.level)} if the change is ignored."
    )


def with_formula(evidence: Evidence, term: str, sample: Sample) -> str:
    """The call that lets the extremes follow a `term`, in which ``{t}`` stands for time."""
    return evidence.advice.with_term(term) + sample.meaning_of_y
