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
    """Hill's estimator of the shape, for heavy tails only.

    It is the mean logarithm of the `k` largest values, less the logarithm of the next largest.

    Parameters
    ----------
    y : array-like or Extremes
        The sample. Only its positive values are used.
    k : int or sequence, optional
        How many of the largest values to use, from 1. The next largest serves as the threshold. By default every
        possible number is tried.

    Returns
    -------
    Series or float
        The shape ``xi``, indexed by ``k``; or a number if `k` is one number.

    See Also
    --------
    moment : An estimator for a shape of any sign.
    pickands : An estimator that a shift of the data leaves unchanged.

    Examples
    --------
    >>> round(ev.classical.hill([1, 2, 4, 8], 2), 4)
    1.0397
    """
    values, ks = _ordered(y, k, True, 1)
    return _result(_log_moments(values, ks)[0], ks, k)


def moment(y: Any, k: Any = None) -> Any:
    """The moment estimator of Dekkers, Einmahl and de Haan, for a shape of any sign.

    It is NaN where ties leave it undefined.

    Parameters
    ----------
    y : array-like or Extremes
        The sample. Only its positive values are used.
    k : int or sequence, optional
        How many of the largest values to use, from 2. The next largest serves as the threshold. By default every
        possible number is tried.

    Returns
    -------
    Series or float
        The shape ``xi``, indexed by ``k``; or a number if `k` is one number.

    See Also
    --------
    hill : An estimator for heavy tails.
    pickands : An estimator that a shift of the data leaves unchanged.

    Examples
    --------
    >>> pareto = [1000 / rank for rank in range(1, 1001)]  # the shape is 1
    >>> round(ev.classical.moment(pareto, 500), 1)
    1.0
    """
    values, ks = _ordered(y, k, True, 2)
    first, second = _log_moments(values, ks)
    with np.errstate(all="ignore"):
        return _result(np.where(values[ks - 1] < values[0], first + 1 - 0.5 / (1 - first**2 / second), np.nan), ks, k)


def pickands(y: Any, k: Any = None) -> Any:
    """Pickands' estimator of the shape, from the k-th, 2k-th and 4k-th largest values.

    It is NaN where they tie.

    Parameters
    ----------
    y : array-like or Extremes
        The sample, whose values may have any sign.
    k : int or sequence, optional
        The rank of the largest of the three values, up to a quarter of the size of the sample. By default every
        possible rank is tried.

    Returns
    -------
    Series or float
        The shape ``xi``, indexed by ``k``; or a number if `k` is one number.

    See Also
    --------
    hill : An estimator for heavy tails.
    moment : Another estimator for a shape of any sign.

    Examples
    --------
    >>> pareto = [1000 / rank for rank in range(1, 1001)]  # the shape is 1
    >>> round(ev.classical.pickands(pareto, 10), 1)
    1.0
    """
    values, ks = _ordered(y, k, False, 1, spread=4)
    with np.errstate(all="ignore"):
        return _result(
            np.log2((values[ks - 1] - values[2 * ks - 1]) / (values[2 * ks - 1] - values[4 * ks - 1])), ks, k
        )
