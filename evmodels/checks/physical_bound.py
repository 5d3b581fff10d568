"""Whether the low levels of a quantity that was never negative fall below zero."""

import numpy as np

from evmodels.checks.evidence import Evidence, of_one_tail
from evmodels.checks.verdict import Verdict

_LONGEST_USUAL_PERIOD = 1000.0


@of_one_tail
def check(evidence: Evidence) -> Verdict | None:
    """Fail if the median is negative; or the end of the 95% interval, where the data come near zero."""
    extremes = evidence.record.extremes
    if evidence.sign > 0 or extremes is None or not evidence.has_rate or extremes.values.min() < 0:
        return None
    period = _LONGEST_USUAL_PERIOD if evidence.periods is None else max(evidence.periods.max(), 2)
    medians, lowers = -evidence.level_quantiles(period, [0.5, 0.975])
    site = int(np.argmin(lowers))
    median, lower = medians[site], lowers[site]
    finding = (
        f"No value is negative. The {evidence.level_name(period)} is {evidence.amount(median)}, and its 95% interval "
        f"reaches {evidence.amount(lower)}."
    )
    near_zero = extremes.values.min() < np.ptp(extremes.values)
    if medians.min() >= 0 and not (near_zero and lower < 0):
        return Verdict(True, finding)
    return Verdict(
        False,
        finding,
        "If the quantity cannot be negative, keep its levels from going below zero, as in "
        f"{evidence.advice.positive()}.",
    )
