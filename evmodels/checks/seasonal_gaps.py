"""Whether the gaps of a record fall in the season of its extremes, or spare it."""

import calendar

import numpy as np
from scipy import special

from evmodels.checks import verdict
from evmodels.checks.evidence import Evidence, of_one_tail
from evmodels.checks.verdict import Verdict

_POORLY_OBSERVED = 0.8  # of the coverage of a well-observed month
_WELL_OBSERVED_QUANTILE = 0.75
_TOLERATED_FACTOR = 1.2  # in the rate of extremes; it moves a level by under a fifth of the scale


@of_one_tail
def check(evidence: Evidence) -> Verdict | None:
    """Weigh each month's extremes by its coverage, to see what share of a whole year's the fit has seen."""
    record, series = evidence.record, evidence.record.series
    if not record.dated or evidence.is_by_duration or not (evidence.of_maxima or evidence.is_stationary):
        return None
    if series is None:
        return verdict.NOT_STORED
    if series.month_coverage is None or series.month_extremes is None:
        return None
    months = np.flatnonzero(np.isfinite(series.month_coverage))
    coverage, counts = series.month_coverage[months], series.month_extremes[months]
    if not counts.any():
        return verdict.TOO_FEW
    usual = np.quantile(coverage, _WELL_OBSERVED_QUANTILE)
    poor = coverage < _POORLY_OBSERVED * usual
    if not poor.any():
        return Verdict(True, "The months in season are observed about equally often.")

    seen = counts.sum() / (counts / coverage).sum()
    in_poor, total, by_chance = int(counts[poor].sum()), int(counts.sum()), coverage[poor].sum() / coverage.sum()
    p = 2 * min(special.bdtr(in_poor, total, by_chance), special.bdtrc(in_poor - 1, total, by_chance))
    names = ", ".join(calendar.month_name[month + 1] for month in months[poor])
    gaps = f"Some months ({names}) are observed {coverage[poor].mean() / usual:.0%} as often as the others"
    if p >= verdict.SEASONAL_GAPS or abs(np.log(seen)) < np.log(_TOLERATED_FACTOR):
        return Verdict(True, f"{gaps}, which does not clearly change the rate of extremes.")
    period = evidence.period
    finding = (
        f"{gaps}, and they are {'rich' if seen < 1 else 'poor'} in extremes. The fit sees {seen:.0%} of a whole year's "
        f"rate, so its {evidence.level_name(period)} is passed about once in {period * seen:.0f}."
    )
    whole_years = evidence.advice.annual(min_coverage="0.95")
    advice = (
        f"Fill the gaps. If some twenty years are whole, fit those alone, as in {whole_years}. "
        "If fewer are, read each period of this fit as that much shorter or longer."
    )
    return Verdict(False, finding, advice)
