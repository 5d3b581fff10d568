"""Whether exceedances that the fit takes as independent come in runs."""

import numpy as np
from scipy import special

from evmodels.checks import settings, verdict
from evmodels.checks.evidence import Evidence, run_between
from evmodels.checks.verdict import Verdict

_LAGS = (1, 2, 4)  # steps; a tide puts a low water between the exceedances of one storm
_LEAST_SURPLUS = 0.15  # of the waits. A season alone gives less, and so little hardly narrows an interval
_TAIL_SHARE = 0.1  # of the observations. Runs among more ordinary values, such as wet spells, say little of the tail
_FEWEST_IN_TAIL = 30


def check(evidence: Evidence) -> Verdict | None:
    """Count the short waits between exceedances, against independent trials."""
    record, series = evidence.record, evidence.record.series
    if record.conditional is not None:
        return _check_joint_rows(evidence)
    if record.tail is None or evidence.of_maxima:
        return None
    if "theta" in record.parameters:
        return Verdict(True, "The model allows for clusters by its extremal index.")
    if series is None:
        return verdict.not_made("the result does not hold the times between its exceedances", "Fit it by gp_model.")
    if series.declustered or series.steps is None:
        return None
    if evidence.is_sorted:
        return verdict.SORTED
    rows, level = _tail_rows(evidence, series.steps[-1])
    waits = np.maximum(np.diff(series.steps[rows]), 1)
    if len(waits) < verdict.FEWEST_VALUES:
        return verdict.TOO_FEW
    chance = _chance_after_an_exceedance(evidence, (len(waits) + 1) / series.steps[-1])

    if (surplus := _surplus_of_short_waits(waits, chance)) is not None:
        return _failure(evidence, level, waits, *surplus)
    return _success(waits, chance)


def _check_joint_rows(evidence: Evidence) -> Verdict | None:
    """The same test, of the large rows of a conditional extremes fit."""
    series = evidence.record.series
    if series is None:
        return verdict.NOT_STORED
    if series.steps is None:
        return None
    waits = np.diff(series.steps[:-1])
    chance = (len(waits) + 1) / series.steps[-1]
    if (surplus := _surplus_of_short_waits(waits, chance)) is None:
        return _success(waits, chance)
    finding, size, run = _clusters_found(waits, *surplus)
    return Verdict(
        False,
        f"{finding} joint return periods are too short, and the intervals are roughly {np.sqrt(size):.1f} times too "
        "narrow.",
        f"Reduce the rows to storms, by passing `run={run}` or `run='auto'` to heffernan_tawn_model.",
    )


def _surplus_of_short_waits(waits: np.ndarray, chance: float) -> tuple[int, float] | None:
    """The first lag within which too many waits end, and the share that should."""
    for lag in _LAGS:
        expected, short = 1 - (1 - chance) ** lag, int((waits <= lag).sum())
        p = len(_LAGS) * special.bdtrc(short - 1, len(waits), expected)
        if p < verdict.CLUSTERS and short / len(waits) - expected > _LEAST_SURPLUS:
            return lag, expected
    return None


def _success(waits: np.ndarray, chance: float) -> Verdict:
    return Verdict(
        True, f"{np.mean(waits == 1):.0%} of the exceedances directly follow another, and chance gives {chance:.0%}."
    )


def _tail_rows(evidence: Evidence, n_steps: float) -> tuple[np.ndarray, str]:
    """The exceedances to test, and their threshold for a call: the leading fit's, or one further into the tail."""
    values = evidence.sign * evidence.record.required_extremes().values
    if not evidence.is_stationary:
        return np.arange(len(values)), settings.threshold(evidence.record)
    level = float(evidence.tail_at_extremes.floor.mean())
    most = int(max(_TAIL_SHARE * n_steps, _FEWEST_IN_TAIL))
    if (values > level).sum() > most:
        level = np.sort(values)[-most - 1]
    return np.flatnonzero(values > level), f"{evidence.sign * level:.10g}"


def _chance_after_an_exceedance(evidence: Evidence, share: float) -> float:
    """Under covariates, exceedances gather where the model expects them."""
    thresholds = evidence.record.required_extremes().thresholds
    if evidence.is_stationary or thresholds is None:
        return share
    return max(share, float(evidence.tail_at_extremes.mass(evidence.sign * thresholds).mean()))


def _clusters_found(waits: np.ndarray, lag: int, expected: float) -> tuple[str, float, int]:
    """The start of a finding, the mean size of a cluster, and the run that separates them."""
    run = max(run_between(waits), lag)
    n_exceedances, n_clusters = len(waits) + 1, int((waits > run).sum()) + 1
    size = n_exceedances / n_clusters
    finding = (
        f"The exceedances come in clusters: {np.mean(waits <= lag):.0%} follow another within {lag} "
        f"step{'s' * (lag > 1)}, and chance gives {expected:.0%}. The {n_exceedances} of them form about {n_clusters} "
        f"events. So each event counts {size:.1f} times:"
    )
    return finding, size, run


def _failure(evidence: Evidence, level: str, waits: np.ndarray, lag: int, expected: float) -> Verdict:
    finding, size, run = _clusters_found(waits, lag, expected)
    finding += (
        f" short periods get levels that are too extreme, and the intervals are roughly {np.sqrt(size):.1f} times too "
        "narrow."
    )
    call = evidence.advice.declustered(level, run)
    return Verdict(False, finding, f"Fit the peaks of the events, as in {call}. analyze does so itself.")
