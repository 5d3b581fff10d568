"""Whether values pile up at a cap or a floor, or are rounded too coarsely to pass as exact."""

import numpy as np
from scipy import special

from evmodels.checks import verdict
from evmodels.checks.evidence import Evidence, Sample, of_one_tail
from evmodels.checks.verdict import Verdict

_SMALLEST_PILE = 3
_NEIGHBOURS = 10  # distinct values
_INNER_PILE, _TIMES_NEIGHBOURS, _INNER_NEIGHBOURS = 8, 4, 30  # rounding gives piles side by side, and a cap one alone
_COARSE = 1.0  # in scales. Rounding to this step adds about 5% to the variance of a Gumbel variable
_FEW_DISTINCT = 0.5  # of the values


@of_one_tail
def check(evidence: Evidence) -> Verdict:
    """Compare the ties at each end with the density of the values next to them."""
    record = evidence.record
    if record.extremes is None:
        return verdict.NO_VALUES
    for sample in _unthinned(evidence):
        for end in (evidence.sign, -evidence.sign) if evidence.of_maxima else (evidence.sign,):
            if (failure := _pile(evidence, sample, end)) is not None:
                return failure
        if evidence.of_maxima and (failure := _coarse_rounding(evidence, sample)) is not None:
            return failure
        if not evidence.of_maxima and (failure := _inner_pile(evidence, sample)) is not None:
            return failure
    return Verdict(True, "No pile of equal values suggests a cap that the fit ignores.")


def _unthinned(evidence: Evidence) -> list[Sample]:
    """A cap shows in every value of a cluster, and not in its peak alone."""
    if not evidence.run:
        return evidence.samples
    extremes, peaks = evidence.record.required_extremes(), evidence.samples[0]
    values = extremes.values
    censored = np.zeros(len(values), bool) if extremes.censored is None else extremes.censored
    return [Sample(values, values, np.arange(len(values)), censored, peaks.location, peaks.scale)]


def _is_marked(evidence: Evidence, sample: Sample, at_end: np.ndarray, end: float) -> bool:
    """Rounding censors every value, and does not mark a cap."""
    series = evidence.record.series
    if series is not None and end == evidence.sign and sample.censored.all():
        return series.capped
    return bool(sample.censored[at_end].any())


def _pile(evidence: Evidence, sample: Sample, end: float) -> Verdict | None:
    """A density does not rise at the end of a tail, so the last rounding cell holds no more than its share."""
    distinct, counts = np.unique(end * sample.values, return_counts=True)
    if len(distinct) < 2 or counts[-1] < _SMALLEST_PILE:
        return None
    limit, pile = end * distinct[-1], int(counts[-1])
    if _is_marked(evidence, sample, sample.values == limit, end):
        return None
    near = distinct[-_NEIGHBOURS - 1 :]
    n_cells = np.ptp(near) / np.diff(near).min() + 1
    p = special.bdtrc(pile - 2, int(counts[-len(near) :].sum()) - 1, 1 / n_cells)
    if p * len(evidence.samples) >= verdict.PILE_AT_EACH_END:
        return None
    word, side, comparison = ("cap", "above", ">=") if end > 0 else ("floor", "below", "<=")
    finding = f"{pile} of the {len(sample)} extremes{sample.where} equal {evidence.amount(limit, 6)}, as at a {word}."
    if end != evidence.sign:
        finding += f" Taken as exact, that {pile / len(sample):.0%} of the data distorts the scale and the shape."
    elif evidence.has_rate and evidence.is_stationary:
        level = evidence.sign * evidence.level_quantiles(evidence.period, [0.5]).item()
        name = evidence.level_name(evidence.period)
        finding += f" The fit takes the pile for the end of the tail, and puts the {name} at {evidence.amount(level)}."
    else:
        finding += " The fit takes the pile for the end of the tail."
    call = evidence.advice.censored(**{side: f"{{y}} {comparison} {float(limit)!r}"}) + sample.meaning_of_y
    return Verdict(False, finding, f"If the true values may lie beyond it, mark them as censored, as in {call}.")


def _inner_pile(evidence: Evidence, sample: Sample) -> Verdict | None:
    """A limit that only some policies have leaves a pile with other claims beyond it."""
    if sample.censored.any():
        return None
    distinct, counts = np.unique(sample.values, return_counts=True)
    place = int(counts.argmax())
    others = np.delete(counts, place)[max(place - _INNER_NEIGHBOURS, 0) : place + _INNER_NEIGHBOURS]
    if len(others) < _INNER_NEIGHBOURS or counts[place] < max(_INNER_PILE, _TIMES_NEIGHBOURS * others.max()):
        return None
    limit, side = float(distinct[place]), "above" if evidence.sign > 0 else "below"
    call = evidence.advice.censored(**{side: f"{{y}} == {limit!r}"})
    return Verdict(
        False,
        f"{counts[place]} of the {len(sample)} extremes equal {evidence.amount(limit, 6)}, far more than equal any "
        "value near it. If that is a limit for some of them, the fitted tail is too light.",
        f"If the true values may lie beyond it, mark them as censored, as in {call}. A round estimate can stay.",
    )


def _coarse_rounding(evidence: Evidence, sample: Sample) -> Verdict | None:
    """Threshold models allow for rounding themselves."""
    distinct = np.unique(sample.values)
    if sample.censored.any() or not 1 < len(distinct) <= _FEW_DISTINCT * len(sample):
        return None
    step = np.diff(distinct).min()
    scale = sample.scale * np.median(sample.values) if evidence.log_scale else sample.scale
    if step < _COARSE * scale:
        return None
    return Verdict(
        False,
        f"The {len(sample)} extremes{sample.where} take only {len(distinct)} values. Their step of "
        f"{evidence.amount(step)} is {step / scale:.2g} times the fitted scale, yet they are taken as exact.",
        f"Fit them as intervals, as in {evidence.advice.censored(resolution=f'{step:.6g}')}{sample.meaning_of_y}.",
    )
