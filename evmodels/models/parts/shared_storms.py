"""The latent errors that sites share, as variables of a model and as draws."""

from collections.abc import Sequence

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from evmodels.distributions.parameter import Centring, ParameterPrior, parameter
from evmodels.distributions.symbolic import model_data
from evmodels.likelihoods.shared_storms import NO_ERRORS, Errors, SharedStorms, shared_storms_of
from evmodels.likelihoods.site_maxima import SiteMaxima
from evmodels.priors import densities
from evmodels.results.parameters import Draws
from evmodels.tails.reduced import Array

_VARIABLES = ("storms_mu", "storms_sigma", "storms_xi")
_PATTERNS = "storm_pattern"
_STANDARD_NORMAL = ParameterPrior(densities.NORMAL, (0.0, 1.0))


def allowance(maxima: SiteMaxima, wanted: bool, positions: np.ndarray | None = None) -> SharedStorms | None:
    """The allowance for these sites; None if it is not `wanted`, or they show no dependence."""
    if not wanted:
        return None
    shape = float(np.mean([guess.xi for guess in maxima.guesses]))
    storms = shared_storms_of(maxima.by_year, shape, positions)
    return storms if storms.n_patterns else None


def storm_errors(storms: SharedStorms | None) -> Errors:
    """Add the errors to the model in context. Each is a vector over the sites, or zero.

    The likelihood, and the bounds of its support, take ``mu + sign * sigma * location``,
    ``sigma * exp(log_scale)`` and ``xi + shape``. Predictions take the parameters alone.
    The data fix those sums, so the sampler does best if its coordinates are shifted by minus the errors.
    """
    if storms is None:
        return NO_ERRORS
    pm.modelcontext(None).add_coord(_PATTERNS, np.arange(storms.n_patterns))
    loadings = model_data("storm_loadings", storms.loadings)
    centring = Centring(np.zeros(storms.n_patterns), 1.0)
    sizes = [parameter(name, _STANDARD_NORMAL, centring, dims=(_PATTERNS,)) for name in _VARIABLES]
    return Errors(*(pt.dot(loadings, size) for size in _mixed(model_data("storm_root", storms.root), sizes)))


def drawn_errors(storms: SharedStorms | None, draws: Draws) -> Errors:
    """The errors of a posterior, each of shape (draws, sites)."""
    if storms is None:
        return Errors(*np.zeros((len(Errors._fields), 1, 1)))
    return Errors(*(size @ storms.loadings.T for size in _mixed(storms.root, [draws[name] for name in _VARIABLES])))


def _mixed(root: Array, sizes: Sequence[Array]) -> list[Array]:
    """Independent standard normal vectors, given the covariance of the three parameters."""
    places = range(len(sizes))
    return [sum(root[row, column] * sizes[column] for column in places[row:]) for row in places]
