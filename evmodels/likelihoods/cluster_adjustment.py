"""The allowance for clusters of exceedances, in ``(log sigma, xi, logit p_exceed)``."""

from typing import Any

import numpy as np
from scipy import linalg, special

from evmodels.errors import FitError
from evmodels.likelihoods.exceedances import Exceedances
from evmodels.likelihoods.fit_data import FitData
from evmodels.likelihoods.likelihood import Likelihood
from evmodels.likelihoods.sandwich import MIN_TAIL_INDEX, Adjustment, Sandwich
from evmodels.records.clusters import cluster_labels

_FEWEST_CLUSTERS = 15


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
        sigma, xi = likelihood.values(optimum.x, at_mean=True).values()
        if xi <= MIN_TAIL_INDEX:
            raise FitError
    except FitError:
        note += "scaled down to one observation for each cluster, since a sandwich estimate is unreliable here."
        return Adjustment(np.zeros(3), 0.0, Sandwich(np.eye(3), np.eye(3) * clusters / len(at)), note)
    starts = np.r_[0, at[np.flatnonzero(np.diff(labels)) + 1], n]
    sums = [np.bincount(labels, column) for column in likelihood.scores(optimum.x).T]
    scores = np.array([*sums, np.bincount(labels) - p * np.diff(starts)])
    independent = linalg.block_diag(optimum.hessian, n * p * (1 - p))
    # A record that lacks a great storm understates both the tail and the sandwich, and its interval
    # would lie too low. So no direction gets more than one observation's information from a cluster.
    adjusted = Sandwich.of(scores.T, independent, 1, len(at) / clusters).adjusted
    place = np.eye(3)[[*(name in likelihood.blocks for name in fit_data.forms), True]]
    return Adjustment(
        np.array([np.log(sigma), xi, special.logit(p)]),
        len(at) * np.log(p) + (n - len(at)) * np.log1p(-p) - optimum.value,
        Sandwich(place.T @ independent @ place, place.T @ adjusted @ place),
        note + "adjusted for their dependence (Chandler and Bate, 2007).",
    )
