"""What each annual maximum says about the GEV's parameters, near given values of them.

The parameters are ``mu``, ``log sigma`` and ``xi``, along the last axis. A maximum's influence is the step of Fisher
scoring that it asks for. At the true parameters its mean is zero, however short the record.
"""

from functools import cache
from typing import NamedTuple

import numpy as np

from evmodels.tails.reduced import reduced_or_limit, standardised

# The score is held constant beyond these reduced variates, which each leave out under 0.1% of maxima. So a value
# outside the support of its neighbours' GEV has a finite influence.
_CLIP = (-2.0, 7.0)
# The score's form is tabulated at these shapes. Another shape costs a little precision, and adds no bias. They
# step over zero, where the formulas need a limit.
_SHAPES = np.arange(-0.39, 0.8, 0.02)
_NODES = np.linspace(-4, 40, 4401)


class _Table(NamedTuple):
    """One row for each of the shapes."""

    mean: np.ndarray
    inverse_slope: np.ndarray
    sd: np.ndarray


def _score(g: np.ndarray, xi: np.ndarray) -> np.ndarray:
    """The gradient of the log density at the reduced variate `g`, for a unit scale."""
    by_mu = np.exp(-xi * g)
    by_log_sigma = (1 - by_mu) / xi
    by_xi = (g - by_log_sigma) / xi
    pull = 1 + xi - np.exp(-g)
    return np.stack([pull * by_mu, pull * by_log_sigma - 1, pull * by_xi - g], axis=-1)


@cache
def _table() -> _Table:
    """Moments of the clipped score, by quadrature over the standard Gumbel law of the reduced variate."""
    weights = np.exp(-_NODES - np.exp(-_NODES))
    weights /= weights.sum()
    clipped = _score(np.clip(_NODES, *_CLIP), _SHAPES[:, None])
    mean = weights @ clipped
    centred = (clipped - mean[:, None]).transpose(0, 2, 1)
    inverse_slope = np.linalg.inv((centred * weights) @ _score(_NODES, _SHAPES[:, None]))
    return _Table(mean, inverse_slope, np.sqrt((inverse_slope @ centred) ** 2 @ weights))


def _rows(parameters: np.ndarray) -> np.ndarray:
    return np.searchsorted((_SHAPES[1:] + _SHAPES[:-1]) / 2, parameters[:, 2])


def _units(parameters: np.ndarray) -> np.ndarray:
    units = np.ones_like(parameters)
    units[:, 0] = np.exp(parameters[:, 1])
    return units


def reduced_variates(maxima: np.ndarray, parameters: np.ndarray) -> np.ndarray:
    """The maxima, by cell and year, on the standard Gumbel scale."""
    mu, log_sigma, xi = parameters.T[..., None]
    return np.where(np.isnan(maxima), np.nan, reduced_or_limit(np, (maxima - mu) / np.exp(log_sigma), xi))


def influences(variates: np.ndarray, parameters: np.ndarray) -> np.ndarray:
    """By cell, year and parameter, from the reduced variates. A missing year has NaN."""
    table, rows = _table(), _rows(parameters)
    scores = _score(np.clip(variates, *_CLIP), _SHAPES[rows, None])
    steps = (scores - table.mean[rows, None]) @ table.inverse_slope[rows].transpose(0, 2, 1)
    return steps * _units(parameters)[:, None]


def influence_sd(parameters: np.ndarray) -> np.ndarray:
    """The standard deviation of one year's influence, by cell and parameter."""
    return _table().sd[_rows(parameters)] * _units(parameters)


def level_at(parameters: np.ndarray, period: float) -> np.ndarray:
    """The ``1 - 1 / period`` quantile."""
    mu, log_sigma, xi = np.moveaxis(parameters, -1, 0)
    return mu + np.exp(log_sigma) * standardised(np, -np.log(-np.log1p(-1 / period)), xi)
