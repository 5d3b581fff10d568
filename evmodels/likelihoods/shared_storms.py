"""The allowance for one storm setting the maxima of many sites.

Each site's own estimate has a sampling error. With years as the independent units, the errors of two sites
have the correlation ``R = rho * shared years / sqrt(n1 * n2)``, where ``rho`` is that of their scores in one
year. A likelihood that multiplies the sites takes ``R = I``. So it is evaluated at each site's parameters
plus a latent error, whose covariance is the positive part of ``R - I`` times the sites' own sampling covariance.

``rho`` is taken from the normal scores of the ranks. Under a Gaussian copula no function of the values
correlates more, and unlike the score of the shape they do not hang on whether the record holds a great storm.

Noise in the pattern of the errors would let the fit tell them from the parameters, and rule them out. So
``rho`` is smooth as far as it can be: a curve in the distance, or else one number and a few clear patterns.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import optimize, spatial, special

from evmodels.families import Family
from evmodels.likelihoods.information import information

FALSE_ALARMS = 0.01
"""The share of regions of independent sites that are taken as dependent."""

_SHUFFLES = 200
_MOST_PATTERNS = 24  # each costs the sampler three coordinates
_LEAST_EXCESS = 0.1  # a pattern whose variance is under this would widen an interval by under 5%
_REGULAR_SHAPES = (-0.3, 0.5)  # towards -0.5 the information grows without bound, which no short record shows
_RANGES = np.geomspace(0.03, 3, 15)  # of the correlation, in median distances between sites


@dataclass(frozen=True)
class SharedStorms:
    """The errors that sites share.

    Attributes
    ----------
    loadings : ndarray
        Of shape (sites, patterns): a root of the positive part of ``R - I``, over the root of each site's years.
        Independent sites have no patterns.
    effective_sites : float
        The number of independent sites whose mean would be as precise as that of these.
    """

    loadings: np.ndarray
    effective_sites: float

    @property
    def n_patterns(self) -> int:
        """The rank of the errors of one parameter."""
        return int(self.loadings.shape[1])

    @property
    def notes(self) -> tuple[str, ...]:
        """What a fit that makes the allowance says of it."""
        if not self.n_patterns:
            return ()
        return (
            f"The {len(self.loadings)} sites share their storms, and count as about {self.effective_sites:.1f} "
            "independent ones. The intervals allow for that, with years as the units.",
        )


def shared_storms_of(by_year: np.ndarray, positions: np.ndarray | None = None) -> SharedStorms:
    """Estimate the allowance.

    Parameters
    ----------
    by_year : ndarray
        Maxima of shape (years, sites), with NaN in the gaps.
    positions : ndarray, optional
        Of shape (sites, axes), such that straight lines give the distances.
    """
    present = ~np.isnan(by_year)
    counts = present.sum(axis=0)
    scores = normal_scores(by_year)
    exposure = present / np.sqrt(counts)
    overlap = exposure.T @ exposure
    correlation = scores.T @ scores
    n_sites = len(counts)
    noise = _Noise.of(scores, present)
    is_common = correlation.sum() > noise.total
    if not is_common and _prominences(np.linalg.svd(scores, compute_uv=False) ** 2)[0] <= noise.prominence:
        return SharedStorms(np.zeros((n_sites, 0)), float(n_sites))
    if positions is None:
        patterns = _exchangeable_patterns(scores, correlation, overlap, noise)
    else:
        patterns = _excess(_by_distance(correlation, overlap, positions))
    effective_sites = n_sites**2 / max(correlation.sum(), n_sites)
    return SharedStorms(patterns / np.sqrt(counts)[:, None], float(effective_sites))


def normal_scores(by_year: np.ndarray) -> np.ndarray:
    """The normal scores of each site's ranks, with a sum of squares of one, and zero in the gaps."""
    ranks = pd.DataFrame(by_year).rank()
    scores = special.ndtri(ranks / (ranks.count() + 1))
    scores = (scores - scores.mean()).fillna(0.0).to_numpy()
    return np.asarray(scores / np.maximum(np.linalg.norm(scores, axis=0), np.finfo(float).tiny))


class _Noise(NamedTuple):
    """What independent sites with these gaps seldom pass: the sum of the correlations, and the first prominence."""

    total: float
    prominence: float

    @classmethod
    def of(cls, scores: np.ndarray, present: np.ndarray) -> "_Noise":
        rng = np.random.default_rng(0)  # a model has no seed
        observed_first = np.argsort(~present, axis=0, kind="stable")
        shuffled = np.empty_like(scores)
        roots = []
        for _ in range(_SHUFFLES):
            order = np.argsort(rng.uniform(size=scores.shape) + ~present, axis=0)
            np.put_along_axis(shuffled, observed_first, np.take_along_axis(scores, order, axis=0), axis=0)
            gram = shuffled @ shuffled.T if len(scores) < scores.shape[1] else shuffled.T @ shuffled
            roots.append([np.square(shuffled.sum(axis=1)).sum(), _prominences(np.linalg.eigvalsh(gram)[::-1])[0]])
        # A cube root is nearly normal, which gives a far quantile from few shuffles (Wilson and Hilferty, 1931).
        nearly_normal = np.cbrt(roots)
        limits = nearly_normal.mean(axis=0) - special.ndtri(FALSE_ALARMS / 4) * nearly_normal.std(axis=0)
        return cls(*limits**3)


def _prominences(variances: np.ndarray) -> np.ndarray:
    """Each of the falling eigenvalues, over the mean of itself and those after it."""
    remaining = np.cumsum(variances[::-1]) / np.arange(1, len(variances) + 1)
    return np.asarray(variances / np.maximum(remaining[::-1], np.finfo(float).eps))


def _excess(correlation: np.ndarray) -> np.ndarray:
    """The leading columns of a root of the positive part of ``correlation - I``."""
    variances, axes = np.linalg.eigh(correlation)
    kept = np.flatnonzero(variances > 1 + _LEAST_EXCESS)[::-1][:_MOST_PATTERNS]
    return np.asarray(axes[:, kept] * np.sqrt(variances[kept] - 1))


def _exchangeable_patterns(
    scores: np.ndarray, correlation: np.ndarray, overlap: np.ndarray, noise: _Noise
) -> np.ndarray:
    """Those of one correlation for all pairs, and then those of the rest that stand clear of noise."""
    identity = np.eye(len(overlap))
    rho = np.clip((correlation - identity).sum() / (overlap - identity).sum(), 0, 1)
    common = _excess(rho * overlap + (1 - rho) * identity)
    axes = common / np.linalg.norm(common, axis=0)
    _, singular, others = np.linalg.svd(scores - scores @ axes @ axes.T, full_matrices=False)
    variances = singular**2
    is_clear = (_prominences(variances) > noise.prominence) & (variances > 1 + _LEAST_EXCESS)
    kept = np.flatnonzero(np.logical_and.accumulate(is_clear))
    return np.hstack([common, others[kept].T * np.sqrt(variances[kept] - 1)])[:, :_MOST_PATTERNS]


def _by_distance(correlation: np.ndarray, overlap: np.ndarray, positions: np.ndarray) -> np.ndarray:
    """The correlation of the errors, if that of one year is a constant plus exponential decays with distance."""
    distances = spatial.distance.pdist(positions)
    pairs = np.triu_indices(len(overlap), 1)
    decays = np.exp(-distances[:, None] / (np.median(distances[distances > 0]) * np.r_[_RANGES, np.inf]))
    columns = decays * overlap[pairs][:, None]
    orthogonal, triangular = np.linalg.qr(columns)
    weights = optimize.lsq_linear(triangular, orthogonal.T @ correlation[pairs], (0, np.inf)).x
    return np.asarray(spatial.distance.squareform(columns @ weights / max(weights.sum(), 1)) + np.eye(len(overlap)))


def sampling_root(family: Family, shapes: list[float]) -> np.ndarray:
    """An upper triangular root of the covariance that one year gives the parameters, the location in scales."""
    pairs = zip(family.shapes, shapes, strict=True)
    regular = [float(np.clip(x, *_REGULAR_SHAPES)) if shape == family.tail_index else x for shape, x in pairs]
    return np.linalg.inv(np.linalg.cholesky(information(family, *regular))).T
