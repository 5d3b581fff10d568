"""The law of the residuals, with its uncertainty: a smoothed Bayesian bootstrap (Rubin, 1981)."""

import numpy as np

_SILVERMAN = 0.9
_NORMAL_IQR = 1.349
_LOGISTIC_SD = np.pi / np.sqrt(3)


def bootstrap_rows(eligible: np.ndarray, positions: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """The rows at uniform `positions`, of shape (draws, size), under Dirichlet weights on the `eligible` ones."""
    weights = eligible * rng.exponential(size=eligible.shape)
    weights /= weights.sum(axis=1, keepdims=True)
    boundaries = np.cumsum(weights, axis=1)[:, :-1]
    return np.array([np.searchsorted(*draw) for draw in zip(boundaries, positions, strict=True)])


def kernel_noise(shape: tuple[int, ...], rng: np.random.Generator) -> np.ndarray:
    """Noise of unit variance. Its tails are exponential, as those of the margins are."""
    return rng.logistic(size=shape) / _LOGISTIC_SD


def smoothed(chosen: np.ndarray, residuals: np.ndarray, noise: np.ndarray) -> np.ndarray:
    """The `chosen` residuals with `noise` added, keeping the mean and variance of all the `residuals`.

    Each array has the shape (draws, variables, rows). The bandwidth is that of Silverman (1986),
    and the noise takes the correlation of the residuals.
    """
    n_rows = residuals.shape[-1]
    mean, sd = residuals.mean(axis=-1, keepdims=True), residuals.std(axis=-1, keepdims=True)
    lower, upper = np.quantile(residuals, [0.25, 0.75], axis=-1, keepdims=True)
    bandwidth = _SILVERMAN * np.minimum(sd, (upper - lower) / _NORMAL_IQR) * n_rows**-0.2

    standard = (residuals - mean) / sd
    variances, axes = np.linalg.eigh(standard @ standard.swapaxes(1, 2) / n_rows)
    correlated = (axes * np.sqrt(np.maximum(variances, 0))[:, None]) @ axes.swapaxes(1, 2) @ noise
    return mean + (chosen - mean + bandwidth * correlated) / np.hypot(1, bandwidth / sd)
