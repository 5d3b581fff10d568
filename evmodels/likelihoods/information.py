"""What one maximum says of its family's parameters, in the coordinates of `Family.scores`."""

import numpy as np

from evmodels.families import Distribution, Family
from evmodels.likelihoods.observations import Observations
from evmodels.tails.reduced import Array


def scores_at(family: Family, variates: np.ndarray, *shapes: Array) -> np.ndarray:
    """The slopes of the log density at the values that have these Gumbel variates, along a new first axis."""
    w = family.at_log_mass(np, -variates, *shapes)
    with np.errstate(all="ignore"):
        scores = Observations.of(w, w).scores(Distribution(family, 0.0, 1.0, shapes))
    return np.where(np.isfinite(scores), scores, 0.0)[0 if family.has_location else 1 :]


def information(family: Family, *shapes: float) -> np.ndarray:
    """The expected outer product of the scores, for shapes at which the likelihood is regular."""
    variates, step = np.linspace(-4, 50, 1081, retstep=True)
    scores = scores_at(family, variates, *shapes)
    return np.asarray(scores * np.exp(-variates - np.exp(-variates)) * step @ scores.T)
