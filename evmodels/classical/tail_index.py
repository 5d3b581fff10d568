"""Estimators of the shape from the k largest values, for each k. See de Haan and Ferreira (2006), chapter 3."""

from typing import Any

import numpy as np
import pandas as pd

from evmodels import arguments
from evmodels.classical.l_moments import plain_values
from evmodels.errors import InputError


def _ordered(y: Any, k: Any, positive: bool, least: int, spread: int = 1) -> tuple[np.ndarray, np.ndarray]:
    values = np.sort(plain_values(y))[::-1]
    values = values[values > 0] if positive else values
    most = len(values) // spread - (spread == 1)
    ks = (
        np.arange(least, most + 1)
        if k is None
        else np.array([arguments.count("k", x, least) for x in np.atleast_1d(k)])
    )
    if not len(ks) or ks.max() > most:
        counted = "positive values" if positive else "values"
        raise InputError(
            f"With {len(values)} {counted}, k runs from {least} to {most}. Choose it there, or use more data."
        )
    return values, ks


def _result(estimates: np.ndarray, ks: np.ndarray, k: Any) -> Any:
    series = pd.Series(np.where(np.isfinite(estimates), estimates, np.nan), pd.Index(ks, name="k"), name="xi")
    return series if k is None or np.ndim(k) else float(series.iloc[0])


def _log_moments(values: np.ndarray, ks: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    logs = np.log(values / values[0])
    mean, square = (np.cumsum(logs**power)[ks - 1] / ks for power in (1, 2))
    return mean - logs[ks], square - 2 * mean * logs[ks] + logs[ks] ** 2


def hill(y: Any, k: Any = None) -> Any:
    """Hill's estimator, for heavy tails only. One `k` gives a number; otherwise a Series by ``k``.

    Examples
    --------
    >>> round(ev.classical.hill([1, 2, 4, 8], 2), 4)
    1.0397
    """
    values, ks = _ordered(y, k, True, 1)
    return _result(_log_moments(values, ks)[0], ks, k)


def moment(y: Any, k: Any = None) -> Any:
    """The moment estimator of Dekkers, Einmahl and de Haan, for any shape. It is NaN where ties leave it undefined."""
    values, ks = _ordered(y, k, True, 2)
    first, second = _log_moments(values, ks)
    with np.errstate(all="ignore"):
        return _result(np.where(values[ks - 1] < values[0], first + 1 - 0.5 / (1 - first**2 / second), np.nan), ks, k)


def pickands(y: Any, k: Any = None) -> Any:
    """Pickands' estimator, from the k-th, 2k-th and 4k-th largest values. It is NaN where they tie."""
    values, ks = _ordered(y, k, False, 1, spread=4)
    with np.errstate(all="ignore"):
        return _result(
            np.log2((values[ks - 1] - values[2 * ks - 1]) / (values[2 * ks - 1] - values[4 * ks - 1])), ks, k
        )
