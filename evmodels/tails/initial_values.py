"""Rough, robust estimates: where samplers and optimisers start, and the scale they work in."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from evmodels.tails import gev, gp

_SHAPES = np.linspace(-0.7, 1.2, 39)[:, None]


class InitialValues(NamedTuple):
    """A first guess at the parameters."""

    mu: float
    sigma: float
    xi: float


def _match_quantiles(values: np.ndarray, quantile: Callable[..., np.ndarray], located: bool) -> InitialValues:
    """The shape whose quantiles, scaled through the quartiles, lie closest to the sample's."""
    q = np.array([0.1, 0.25, 0.5, 0.75, 0.9, 0.95])
    sample = np.quantile(values, q)
    model = quantile(np, q, _SHAPES)
    base, model_base = (sample[1], model[:, [1]]) if located else (0.0, np.zeros((1, 1)))
    spread = sample[3] - base or np.abs(values - base).mean() or 1.0
    sigma = spread / (model[:, [3]] - model_base)
    mu = base - sigma * model_base
    best = (
        np.abs(np.arcsinh((mu + sigma * model - base) / spread) - np.arcsinh((sample - base) / spread)).sum(1).argmin()
    )
    shrunk = int(np.abs(_SHAPES - _SHAPES[best] * len(values) / (len(values) + 20)).argmin())
    return InitialValues(float(mu[shrunk, 0]), float(sigma[shrunk, 0]), float(_SHAPES[shrunk, 0]))


def of_maxima(values: np.ndarray) -> InitialValues:
    """For the GEV."""
    return _match_quantiles(values, gev.quantile, True)


def of_excesses(excesses: np.ndarray) -> InitialValues:
    """For the GP, whose `mu` is zero."""
    return _match_quantiles(excesses, gp.quantile, False)


def robust_regression(columns: np.ndarray, values: np.ndarray, ridge: np.ndarray) -> np.ndarray:
    """Huber regression with a ridge penalty on some columns: heavy tails must not steer it."""
    weights = np.ones(len(values))
    for _ in range(15):
        weighted = columns.T * weights
        coefficients = np.linalg.lstsq(weighted @ columns + np.diag(ridge), weighted @ values, rcond=None)[0]
        size = np.abs(values - columns @ coefficients)
        weights = np.minimum(1, 2 * (np.median(size) + 1e-300) / (size + 1e-300))
    return coefficients
