"""Stationary series with a known extremal index. The last three are those of Suveges and Davison (2010)."""

import numpy as np
from scipy.signal import lfilter
from scipy.special import wrightomega

from evmodels import arguments
from evmodels.arguments import Seed
from evmodels.docstrings import documented
from evmodels.errors import InputError

_BURN_IN = 1000


def _start(n: int, random_seed: Seed) -> tuple[int, np.random.Generator]:
    return arguments.count("n", n), np.random.default_rng(arguments.seed(random_seed))


@documented
def max_autoregressive(n: int, theta: float, *, random_seed: Seed = None) -> np.ndarray:
    """``X_t = max((1 - theta) X_{t-1}, theta Z_t)``, with unit Frechet margins and extremal index `theta`.

    The maximum of ``m`` values is below ``z`` with probability ``exp(-(1 + (m - 1) theta) / z)``.

    Parameters
    ----------
    n : int
        The length of the series.
    theta : float
        The extremal index, above 0 and at most 1. At 1 the values are independent.

    Returns
    -------
    ndarray
        The series, of shape ``(n,)``.

    See Also
    --------
    classical.kgaps : An estimate of the extremal index.
    kgaps_model : Its posterior.

    Examples
    --------
    >>> x = ev.simulate.max_autoregressive(20_000, 0.5, random_seed=1)
    >>> round(ev.classical.kgaps(x, 50.0)["theta"], 1)
    0.5
    """
    n, rng = _start(n, random_seed)
    if not 0 < arguments.number("theta", theta) <= 1:
        raise InputError(f"theta must be above 0 and at most 1, not {theta:g}.")
    shocks = rng.gumbel(size=n)
    if theta == 1:
        return np.exp(shocks)
    shocks[1:] += np.log(theta)
    decay = np.log1p(-theta) * np.arange(n)
    return np.exp(np.maximum.accumulate(shocks - decay) + decay)


@documented
def cauchy_ar1(n: int, *, random_seed: Seed = None) -> np.ndarray:
    """A first-order autoregression, ``Y_t = 0.7 Y_{t-1} + Z_t``, with standard Cauchy noise.

    The extremal index is 0.3, and a run of 1 suits it.

    Parameters
    ----------
    n : int
        The length of the series.

    Returns
    -------
    ndarray
        The series, of shape ``(n,)``.

    See Also
    --------
    classical.kgaps : An estimate of the extremal index.
    max_autoregressive : A series with any extremal index.

    Examples
    --------
    >>> ev.simulate.cauchy_ar1(1000, random_seed=1).shape
    (1000,)
    """
    n, rng = _start(n, random_seed)
    return lfilter([1], [1, -0.7], rng.standard_cauchy(n + _BURN_IN))[_BURN_IN:]


@documented
def pareto_ar2(n: int, *, random_seed: Seed = None) -> np.ndarray:
    """A second-order autoregression, ``Y_t = 0.95 Y_{t-1} - 0.89 Y_{t-2} + Z_t``, with Pareto noise of index 2.

    The extremal index is 0.25, with a run of 6.

    Parameters
    ----------
    n : int
        The length of the series.

    Returns
    -------
    ndarray
        The series, of shape ``(n,)``.

    See Also
    --------
    classical.kgaps : An estimate of the extremal index.
    max_autoregressive : A series with any extremal index.

    Examples
    --------
    >>> ev.simulate.pareto_ar2(1000, random_seed=1).shape
    (1000,)
    """
    n, rng = _start(n, random_seed)
    return lfilter([1], [1, -0.95, 0.89], 1 + rng.pareto(2, n + _BURN_IN))[_BURN_IN:]


@documented
def logistic_chain(n: int, *, random_seed: Seed = None) -> np.ndarray:
    """A Markov chain with Gumbel margins and logistic pairs of parameter 1/2.

    The extremal index is about 0.33, with a run of 5.

    Parameters
    ----------
    n : int
        The length of the series.

    Returns
    -------
    ndarray
        The series, of shape ``(n,)``.

    See Also
    --------
    classical.kgaps : An estimate of the extremal index.
    max_autoregressive : A series with any extremal index.

    Examples
    --------
    >>> ev.simulate.logistic_chain(1000, random_seed=1).shape
    (1000,)
    """
    n, rng = _start(n, random_seed)
    waits = rng.exponential(size=n)
    for t in range(1, n):
        # With a = exp(-x) and v = hypot(a, next a), the conditional law is v + log v = a + log a + Exp(1).
        a = waits[t - 1]
        v = float(np.real(wrightomega(a + np.log(a) + waits[t])))
        waits[t] = np.sqrt(max((v - a) * (v + a), 1e-300))
    return -np.log(waits)
