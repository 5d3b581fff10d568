"""Quick estimates of each site's GEV, about a shape that the sites share. They scale priors and guide the sampler."""

from typing import NamedTuple

import numpy as np

from evmodels.families import GEV
from evmodels.likelihoods import information as fisher
from evmodels.likelihoods.site_maxima import SiteMaxima, padded
from evmodels.tails.reduced import reduced_or_limit

_STEPS = 12
_LONGEST_STEP = 0.3
_REGULAR_SHAPES = (-0.4, 0.8)
_USUAL_VARIATES = (-2.5, 9.0)  # a wild value, or one outside the support, counts as if it lay at these


class Estimates(NamedTuple):
    """One parameter at each site, and about its standard error."""

    value: np.ndarray
    error: np.ndarray


class SiteEstimates(NamedTuple):
    """The three parameters. The location has the user's sign."""

    location: Estimates
    log_scale: Estimates
    shape: Estimates


def site_estimates(maxima: SiteMaxima) -> SiteEstimates:
    """Fisher scoring for each location and scale and for the common shape; then one step for each site's shape."""
    mu, sigma, shapes = maxima.guesses.values()
    xi = float(np.clip(shapes.mean(), *_REGULAR_SHAPES))
    values, present = padded(maxima.columns)
    shares = present / present.sum(axis=0)
    for _ in range(_STEPS):
        variates = np.clip(reduced_or_limit(np, (values - mu) / sigma, xi), *_USUAL_VARIATES)
        scores = (fisher.scores_at(GEV, variates, xi) * shares).sum(axis=1)
        information = fisher.information(GEV, xi)
        common = np.linalg.solve(information, np.average(scores, axis=1, weights=maxima.counts))[2]
        shape_step = np.clip(xi + np.clip(common, -_LONGEST_STEP, _LONGEST_STEP) / 2, *_REGULAR_SHAPES) - xi
        steps = np.linalg.solve(information[:2, :2], scores[:2] - information[:2, 2:] * shape_step)
        location_step, scale_step = np.clip(steps, -_LONGEST_STEP, _LONGEST_STEP)
        mu, sigma, xi = mu + sigma * location_step, sigma * np.exp(scale_step), xi + shape_step
    location_variance, scale_variance = np.diag(np.linalg.inv(information[:2, :2]))
    shape_variance = np.linalg.inv(information)[2, 2]
    own_shape = xi + np.clip(shape_variance * scores[2], -2 * _LONGEST_STEP, 2 * _LONGEST_STEP)
    return SiteEstimates(
        Estimates(maxima.sign * mu, sigma * np.sqrt(location_variance / maxima.counts)),
        Estimates(np.log(sigma), np.sqrt(scale_variance / maxima.counts)),
        Estimates(own_shape, np.sqrt(shape_variance / maxima.counts)),
    )
