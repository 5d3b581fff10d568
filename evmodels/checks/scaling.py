"""Whether the maxima of each duration lie where the common curve puts them."""

import numpy as np
import pandas as pd
from scipy import special

from evmodels.checks import verdict
from evmodels.checks.evidence import Evidence
from evmodels.checks.verdict import Verdict
from evmodels.results.parameters import Fixed

_FALSE_ALARMS = 0.01
_LEAST_DIFFERENCE = 0.1  # in the log of the intensity. A long record would show differences that do not matter


def check(evidence: Evidence) -> Verdict | None:
    """Compare each duration with the others of the same year, which takes out the storms that they share."""
    if not evidence.is_by_duration:
        return None
    samples = evidence.samples
    log_ratios = pd.DataFrame(
        {x.where: pd.Series(np.log1p(x.residuals * x.scale / x.location), x.times) for x in samples}
    )
    shared = log_ratios[log_ratios.count(axis=1) > 1]
    differences = shared.sub(shared.median(axis=1), axis=0)
    differences = differences.loc[:, differences.count() >= verdict.FEWEST_VALUES]
    if differences.empty:
        return verdict.not_made(f"it needs {verdict.FEWEST_VALUES} years that have several durations")
    means = differences.mean()
    t = (means.abs() / differences.sem()).fillna(0)
    p = (2 * special.stdtr(differences.count() - 1, -t) * len(means)).clip(upper=1)
    departures = means[(p < _FALSE_ALARMS) & (means.abs() > _LEAST_DIFFERENCE)]
    if departures.empty:
        return Verdict(True, "No duration departs clearly, and by over 10%, from the common curve.")
    where = departures.abs().idxmax()
    finding = (
        f"Beside the other durations, the maxima{where} are {np.exp(means[where]):.2f} times what the common curve "
        f"gives (p = {p[where]:.1g}), so its levels there are too {'low' if means[where] > 0 else 'high'}."
    )
    advice = "Check that column's units, and see ev.classical.duration_fits. Fit a narrower range of durations"
    is_held = any(isinstance(evidence.record.parameters[name], Fixed) for name in ("exponent", "offset"))
    return Verdict(False, finding, advice + (", or leave the exponent and the offset free." if is_held else "."))
