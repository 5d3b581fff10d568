"""Whether exceedances that the fit takes as independent come in runs."""

import numpy as np
from scipy import special

from evmodels.checks import verdict
from evmodels.checks.evidence import Evidence
from evmodels.checks.verdict import Verdict

_LAGS = (1, 2, 4)  # steps; a tide puts a low water between the exceedances of one storm
_LEAST_SURPLUS = 0.15  # of the waits. A season alone gives less, and so little hardly narrows an interval
_MOST_EXPECTED = 0.6  # where short waits are this common by chance, they show nothing


def check(evidence: Evidence) -> Verdict | None:
    """Count the short waits between exceedances, against independent trials."""
    record, series, waits = evidence.record, evidence.record.series, evidence.waits
    if evidence.of_maxima:
        return None
    if "theta" in record.parameters:
        return Verdict(True, "The model allows for clusters by its extremal index.")
    if series is None:
        return verdict.not_made("the result does not hold the times between its exceedances", "Fit it by gp_model.")
    if waits is None or series.steps is None:
        return None
    if len(waits) < verdict.FEWEST_VALUES:
        return verdict.TOO_FEW
    chance = _chance_after_an_exceedance(evidence, (len(waits) + 1) / series.steps[-1])
    if chance > _MOST_EXPECTED:
        return verdict.not_made("most values pass the threshold, so their times show no clusters")

    for lag in _LAGS:
        expected, short = 1 - (1 - chance) ** lag, int((waits <= lag).sum())
        p = len(_LAGS) * special.bdtrc(short - 1, len(waits), expected)
        if p < verdict.CLUSTERS and short / len(waits) - expected > _LEAST_SURPLUS:
            return _failure(evidence, waits, lag, expected)
    return Verdict(
        True, f"{np.mean(waits == 1):.0%} of the exceedances directly follow another, and chance gives {chance:.0%}."
    )


def _chance_after_an_exceedance(evidence: Evidence, share: float) -> float:
    """Under covariates, exceedances gather where the model expects them."""
    thresholds = evidence.record.required_extremes().thresholds
    if evidence.is_stationary or thresholds is None:
        return share
    return max(share, float(evidence.tail_at_extremes.mass(evidence.sign * thresholds).mean()))


def _failure(evidence: Evidence, waits: np.ndarray, lag: int, expected: float) -> Verdict:
    run = max(evidence.run, lag)
    n_exceedances, n_clusters = len(waits) + 1, int((waits > run).sum()) + 1
    size = n_exceedances / n_clusters
    finding = (
        f"The exceedances come in clusters: {np.mean(waits <= lag):.0%} follow another within {lag} "
        f"step{'s' * (lag > 1)}, and chance gives {expected:.0%}. The {n_exceedances} of them form about {n_clusters} "
        f"events. So each event counts {size:.1f} times: short periods get levels that are too extreme, and the "
        f"intervals are roughly {np.sqrt(size):.1f} times too narrow."
    )
    peaks = evidence.call("cluster_peaks", "y", evidence.threshold_argument, f"run={run}", *evidence.rate_argument)
    return Verdict(
        False, finding, f"Fit the peaks of the events, as in `ev.gp_model({peaks})`. analyze does so itself."
    )
