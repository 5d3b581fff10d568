"""Whether a model of many values a year agrees with the annual maxima that were observed."""

import numpy as np
from scipy import special

from evmodels.checks import verdict
from evmodels.checks.evidence import Evidence, of_one_tail
from evmodels.checks.verdict import Verdict

_PERIOD = 2.0  # the years split evenly about this level, which gives the test most power
_LEAST_WEIGHT = 0.01
_CAPPED_SHARE = 0.25  # of the years
_LEAST_DIFFERENCE = 0.08  # in the share of years. A long record would show differences that do not matter


@of_one_tail
def check(evidence: Evidence) -> Verdict | None:
    """Count the years that pass the 2-year level, or the threshold if that is more extreme."""
    record = evidence.record
    if not evidence.is_stationary or not record.years or record.required_tail().unit != "year":
        return None
    if record.required_tail().exposure is not None or record.has_reporting_levels:
        return None  # the years differ
    if evidence.of_maxima:
        if (record.r or 1) == 1 or record.per_year != 1:
            return None
        maxima = evidence.values
    elif record.series is None:
        return verdict.NOT_STORED
    elif record.series.annual_maxima is None:
        return None
    elif evidence.is_sorted:
        return verdict.SORTED
    else:
        maxima = record.series.annual_maxima
    if len(maxima) < verdict.FEWEST_VALUES:
        return verdict.not_made(f"it needs {verdict.FEWEST_VALUES} well-observed years")
    if np.mean(evidence.sign * maxima == np.max(evidence.sign * maxima)) >= _CAPPED_SHARE:
        return verdict.not_made("many years share the most extreme value, as at a cap")

    weighted = [(fit.weight, tail) for fit, tail in zip(evidence.fits, evidence.tails, strict=True)]
    floor = max(tail.floor.mean() for weight, tail in weighted if weight >= min(_LEAST_WEIGHT, evidence.fit.weight))
    level = max(evidence.level_quantiles(_PERIOD, [0.5]).item(), floor)
    chance = sum(weight * -np.expm1(-tail.hazard(np.asarray(level))).mean() for weight, tail in weighted)
    # Rounded maxima that equal the level may lie on either side of it.
    n, flipped = len(maxima), evidence.sign * maxima
    margin = _rounding_step(flipped) / 2
    surely, possibly = int((flipped > level + margin).sum()), int((flipped > level - margin).sum())
    passed = int(np.clip(round(n * chance), surely, possibly))
    p = 2 * min(special.bdtr(passed, n, chance), special.bdtrc(passed - 1, n, chance))
    finding = (
        f"{int((flipped > level).sum())} of {n} years pass {evidence.amount(evidence.sign * level)}, and the fit "
        f"expects {n * chance:.0f}."
    )
    if p >= verdict.ANNUAL_MAXIMA_NOMINAL or abs(passed / n - chance) < _LEAST_DIFFERENCE:
        return Verdict(True, finding)
    cause = "are not extreme enough: events come more regularly than by chance, as with one flood a year"
    if passed < n * chance:
        cause = "are too extreme: events gather in some years"
    median = np.median(maxima)
    observed = f" The median year reaches {evidence.amount(median)}." if np.isfinite(median) else ""
    return Verdict(
        False,
        f"{finding}{observed} So the levels of short periods {cause}.",
        f"Fit the annual extremes themselves, as in {evidence.advice.annual()}.",
    )


def _rounding_step(values: np.ndarray) -> float:
    """Zero if no two values are equal."""
    finite = values[np.isfinite(values)]
    distinct = np.unique(finite)
    return float(np.diff(distinct).min()) if 1 < len(distinct) < len(finite) else 0.0
