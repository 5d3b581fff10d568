"""The adjustment of a likelihood that treats clustered exceedances as independent.

It is the vertical adjustment of Chandler and Bate (2007). Along each ray from the maximum,
the fall in the log likelihood is scaled so that the curvature becomes the inverse of the
sandwich covariance, but no sharper than one observation from each cluster would make it.
The support and the asymmetry of the likelihood are kept.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import linalg, special

from evmodels.errors import FitError
from evmodels.likelihoods.exceedances import Exceedances
from evmodels.likelihoods.fit_data import FitData
from evmodels.likelihoods.likelihood import Likelihood
from evmodels.records.clusters import cluster_labels

_FEWEST_CLUSTERS = 15


@dataclass(frozen=True)
class Adjustment:
    """In ``(log sigma, xi, logit p_exceed)``: the maximum, its value, and both curvatures."""

    centre: np.ndarray
    peak: float
    independent: np.ndarray
    adjusted: np.ndarray
    note: str


def adjustment(fit_data: FitData, exceedances: Exceedances, run: Any) -> Adjustment:
    """Each cluster, with the quiet spell after it, is one independent unit of the sandwich."""
    at = exceedances.at
    n = len(exceedances.record)
    labels = cluster_labels(exceedances.record, at, run)
    clusters = labels[-1] + 1
    p = len(at) / n
    note = f"{len(at)} exceedances form {clusters} clusters. The likelihood was "
    try:
        if clusters < _FEWEST_CLUSTERS or p == 1:  # a filtered series may list no quiet value
            raise FitError
        likelihood = Likelihood(fit_data)
        optimum = likelihood.maximise()
        _, sigma, xi = likelihood.parameters(optimum.x, at_mean=True)
        if xi <= -0.5:  # the score has no variance to estimate
            raise FitError
    except FitError:
        note += "scaled down to one observation for each cluster, since a sandwich estimate is unreliable here."
        return Adjustment(np.zeros(3), 0.0, np.eye(3), np.eye(3) * clusters / len(at), note)
    starts = np.r_[0, at[np.flatnonzero(np.diff(labels)) + 1], n]
    sums = [np.bincount(labels, column) for column in likelihood.scores(optimum.x).T]
    scores = np.array([*sums, np.bincount(labels) - p * np.diff(starts)])
    independent = linalg.block_diag(optimum.hessian, n * p * (1 - p))
    inflation, axes = linalg.eigh(scores @ scores.T * clusters / (clusters - 1), independent)
    # A record that lacks a great storm understates both the tail and the sandwich, and its interval
    # would lie too low. So no direction gets more than one observation's information from a cluster.
    adjusted = independent @ (axes / np.maximum(inflation, len(at) / clusters)) @ axes.T @ independent
    place = np.eye(3)[[i for i, name in enumerate(("sigma", "xi", "p")) if name == "p" or name in likelihood.blocks]]
    return Adjustment(
        np.array([np.log(sigma), xi, special.logit(p)]),
        len(at) * np.log(p) + (n - len(at)) * np.log1p(-p) - optimum.value,
        place.T @ independent @ place,
        place.T @ adjusted @ place,
        note + "adjusted for their dependence (Chandler and Bate, 2007).",
    )
