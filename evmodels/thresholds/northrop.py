"""The score of Northrop, Attalides and Jonathan (2017): the predictive density, censored at the highest threshold."""

from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np

from evmodels.inference.nuts import Run
from evmodels.likelihoods.exceedances import Exceedances
from evmodels.results.parameters import ParameterValue
from evmodels.thresholds.left_out import Terms
from evmodels.thresholds.scores import importance_weights, refit_worst

_BATCH = 256


def without(exceedances: Exceedances, row: int) -> Exceedances:
    """The same record less one row."""
    if row < 0:  # one of the quiet observations around cluster peaks
        return replace(exceedances, record=replace(exceedances.record, unlisted=exceedances.record.unlisted - 1))
    keep = np.arange(len(exceedances.record)) != row
    threshold = exceedances.threshold[keep] if exceedances.varies else exceedances.threshold
    frame = exceedances.frame[keep].reset_index(drop=True)
    return replace(exceedances, record=exceedances.record.select(keep), frame=frame, threshold=threshold, recorded=None)


def censored_scores(
    terms: Terms, entries: Mapping[str, ParameterValue], run: Run, refit: Callable[[int], Run]
) -> tuple[np.ndarray, float, int]:
    """The score at each validation threshold, the largest Pareto k relied on, and the number of refits."""
    predictive = np.empty((len(terms.gaps), len(terms)))
    pareto_k = np.empty(len(terms))
    for batch in (slice(first, first + _BATCH) for first in range(0, len(pareto_k), _BATCH)):
        log_own, censored = terms.part(batch).densities(entries, run.flat)
        weights, pareto_k[batch] = importance_weights(log_own)
        predictive[:, batch] = [np.einsum("ij,ij->i", weights, density) for density in censored]

    def exactly(term: int) -> None:
        censored = terms.part(slice(term, term + 1)).densities(entries, refit(int(terms.row[term])).flat)[1]
        predictive[:, term] = [density.mean() for density in censored]

    # Without the largest value the support is wider, and no reweighting of these draws can show that.
    largest = int(terms.lower.argmax())
    k, refits = refit_worst(pareto_k, exactly, [largest] if terms.count[largest] == 1 else [])
    with np.errstate(divide="ignore"):
        return np.log(predictive) @ terms.count, k, refits
