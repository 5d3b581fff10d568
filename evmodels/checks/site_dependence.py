"""Whether the sites of a pooled fit share their storms, and whether the fit allows for it."""

import numpy as np

from evmodels.checks.evidence import Evidence
from evmodels.checks.verdict import Verdict, not_made
from evmodels.likelihoods.shared_storms import shared_storms_of
from evmodels.likelihoods.site_maxima import table_by_year

_FEWEST_SHARED_YEARS = 5


def check(evidence: Evidence) -> Verdict | None:
    """Compare the correlations of the sites with those of records whose years are shuffled."""
    record, extremes = evidence.record, evidence.record.extremes
    if extremes is None or extremes.site is None:
        return None
    if extremes.times is None:
        return not_made("this result was stored without the year of each value", "Fit the data again.")
    by_year = table_by_year(extremes, evidence.sign)
    n_sites = by_year.shape[1]
    storms = shared_storms_of(by_year)
    if not storms.n_patterns:
        if np.sum(np.isfinite(by_year).sum(axis=1) > 1) < _FEWEST_SHARED_YEARS:
            return not_made(f"it needs {_FEWEST_SHARED_YEARS} years that have values at several sites")
        return Verdict(True, f"The sites show no shared storms, and count as {n_sites} independent ones.")
    finding = (
        f"The {n_sites} sites share their storms, and count as about {storms.effective_sites:.1f} independent ones."
    )
    if record.shared_storms:
        return Verdict(True, f"{finding} The intervals allow for that.")
    factor = np.sqrt(n_sites / storms.effective_sites)
    finding += (
        " The fit takes them as independent, so its intervals are too narrow: by a factor of up to "
        f"{factor:.1f} for a mean over the region."
    )
    return Verdict(False, finding, f"Leave out `shared_storms=False` from the call of `ev.{record.model}_model`.")
