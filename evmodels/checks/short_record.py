"""Whether the record is too short for the longest period asked."""

from evmodels.checks.evidence import USUAL_PERIOD, Evidence, of_one_tail
from evmodels.checks.verdict import Verdict

_FEW = 20  # under this many extremes, the prior decides much of the shape
_REACH_OF_FEW = 5  # the longest period that so few support, in lengths of the record
_REACH_OF_SHORT, _REACH_OF_LONG = 10, 250  # those of records under and over `_FEW` years, as in `return_level`


@of_one_tail
def check(evidence: Evidence) -> Verdict | None:
    """If no period was asked for, only a record of few extremes can fail, for the 100-year level."""
    record = evidence.record
    if not record.years or record.extremes is None or not evidence.has_rate:
        return None
    years, unit, n = record.years, record.required_tail().unit, len(record.extremes.values)
    period = USUAL_PERIOD if evidence.periods is None else float(evidence.periods.max())
    n_separate = years if evidence.is_by_duration else n * (record.r or 1)
    has_few = max(n_separate, years) < _FEW
    reach = years * (_REACH_OF_FEW if has_few else _REACH_OF_SHORT if years < _FEW else _REACH_OF_LONG)
    finding = f"The record holds {n} extremes in {years:.3g} {unit}s."
    if period <= max(reach, 1) or (evidence.periods is None and not has_few):
        return Verdict(True, finding)
    lower, upper = sorted(evidence.sign * evidence.level_quantiles(period, [0.025, 0.975])[:, 0])
    where = evidence.samples[-1].where if evidence.is_by_duration else ""
    finding += (
        f" That is too short for the {evidence.level_name(period)}{where}, whose 95% interval runs from "
        f"{evidence.amount(lower)} to {evidence.amount(upper)} and rests on the prior and the model's form."
    )
    advice = f"Ask for periods up to {reach:.0f} {unit}s, or add other sites or historic years."
    if has_few and not (record.prior or "").lower().startswith("weak"):
        advice += f" Or restrain the shape, as in {evidence.advice.same_fit(prior=repr('weakly_informative'))}."
    return Verdict(False, finding, advice)
