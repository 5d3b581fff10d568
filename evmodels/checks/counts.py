"""Whether the yearly numbers of events vary more than a Poisson count does."""

import numpy as np
from scipy import special

from evmodels.checks import verdict
from evmodels.checks.evidence import Evidence, of_one_tail
from evmodels.checks.verdict import Verdict
from evmodels.families.parameter import RATE_CV

_MIN_YEARS = 8
_MIN_RATIO = 1.5  # of the variance to the mean. Below it no level changes by much
_MIN_EXPECTED = 2.0  # in a span of years, for the chi-squared law to hold


@of_one_tail
def check(evidence: Evidence) -> Verdict | None:
    """Pearson's statistic, from the differences between successive years, which a trend hardly raises."""
    if (yearly := evidence.yearly_counts) is None or evidence.record.model != "gp":
        return None
    if RATE_CV.name in evidence.record.parameters:
        return Verdict(True, "The fit allows for counts that vary more than a Poisson count does.")
    span = (yearly["expected"].cumsum() // _MIN_EXPECTED).shift(fill_value=0)
    spans = yearly.groupby(span.to_numpy()).sum()
    if len(spans) < _MIN_YEARS:
        return verdict.not_made(f"it needs {_MIN_YEARS} years, with {_MIN_YEARS * _MIN_EXPECTED:g} events")
    shares = (spans["count"] / spans["expected"]).to_numpy()
    variances = 1 / spans["expected"].to_numpy()
    ratio = float(np.mean(np.diff(shares) ** 2 / (variances[1:] + variances[:-1])))
    freedom = 2 * (len(spans) - 1) / 3  # successive differences share their terms
    p = special.chdtrc(freedom, freedom * ratio)
    finding = f"The yearly counts have {ratio:.2g} times the variance of a Poisson count (p = {p:.1g})."
    if p >= verdict.COUNTS or ratio < _MIN_RATIO:
        return Verdict(True, finding)
    return Verdict(
        False,
        f"{finding} So the rate is less sure than the fit says, and a bad year's total is larger.",
        f"Fit a negative binomial count, as in {evidence.advice.with_rate(overdispersed='True')}.",
    )
