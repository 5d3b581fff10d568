"""Pairs ``x`` and ``y`` on Laplace margins, with known conditional extremes."""

from typing import Any

import numpy as np
import pandas as pd
from scipy.special import log_ndtr

from evmodels import arguments
from evmodels.arguments import Seed
from evmodels.docstrings import documented
from evmodels.tails.laplace import from_log_survival
from evmodels.tails.reduced import log1mexp

_SECTOR_ALPHAS = np.array([0.6, 0.8, 0.2, -0.7, -0.3, 0.4])


@documented
def gaussian_pairs(n: int, rho: Any, *, random_seed: Seed = None) -> pd.DataFrame:
    """Pairs from a Gaussian copula, which are asymptotically independent.

    In the limit, the Heffernan-Tawn parameters are ``alpha = sign(rho) rho^2`` and ``beta = 1/2``.

    Parameters
    ----------
    n : int
        The number of pairs.
    rho : float or sequence
        The correlation on the normal scale, between -1 and 1: one number, or one for each pair.

    Returns
    -------
    DataFrame
        `n` rows of ``x`` and ``y``, each with the standard Laplace distribution.

    See Also
    --------
    logistic_pairs : Pairs that stay dependent in the limit.
    heffernan_tawn_model : The model whose ``alpha`` and ``beta`` are known here.

    Examples
    --------
    >>> ev.simulate.gaussian_pairs(1000, 0.5, random_seed=1).shape
    (1000, 2)
    """
    rho = arguments.numbers("rho", rho, -1, 1)
    x, noise = np.random.default_rng(arguments.seed(random_seed)).normal(size=(2, arguments.count("n", n)))
    pairs = {"x": x, "y": rho * x + np.sqrt(1 - rho**2) * noise}
    return pd.DataFrame({name: from_log_survival(log_ndtr(-z)) for name, z in pairs.items()})


@documented
def logistic_pairs(n: int, dependence: float = 0.5, *, random_seed: Seed = None) -> pd.DataFrame:
    """Pairs from the symmetric logistic copula, by the method of Shi (Stephenson, 2003).

    They are asymptotically dependent. In the limit, the Heffernan-Tawn parameters are ``alpha = 1`` and ``beta =
    0``.

    Parameters
    ----------
    n : int
        The number of pairs.
    dependence : float
        The logistic parameter, between 0 and 1. Near 0 the two are almost equal, and near 1 almost independent.

    Returns
    -------
    DataFrame
        `n` rows of ``x`` and ``y``, each with the standard Laplace distribution.

    See Also
    --------
    gaussian_pairs : Pairs that become independent in the limit.
    heffernan_tawn_model : The model whose ``alpha`` and ``beta`` are known here.

    Examples
    --------
    >>> ev.simulate.logistic_pairs(1000, 0.5, random_seed=1).shape
    (1000, 2)
    """
    n, dependence = arguments.count("n", n), arguments.probability("dependence", dependence)
    rng = np.random.default_rng(arguments.seed(random_seed))
    share, radius = rng.uniform(size=n), rng.gamma(1 + (rng.uniform(size=n) < dependence))
    pairs = {"x": radius * share**dependence, "y": radius * (1 - share) ** dependence}
    return pd.DataFrame({name: from_log_survival(log1mexp(np, -e)) for name, e in pairs.items()})


@documented
def willems_case(case: str, n: int = 30_000, *, random_seed: Seed = None) -> pd.DataFrame:
    """The test cases of Willems (2016).

    Parameters
    ----------
    case : {"1", "2", "1.1", "1.2"}
        Gaussian with correlation 1/2; logistic with parameter 1/2; Gaussian with ``alpha = 0.5 + 0.2
        sin(direction)``; Gaussian with ``alpha`` constant in six sectors.
    n : int
        The number of pairs.

    Returns
    -------
    DataFrame
        `n` rows of ``x`` and ``y``, each with the standard Laplace distribution. The last two cases also have
        ``direction``, in degrees from -180 to 180, and ``true_alpha``.

    See Also
    --------
    gaussian_pairs : Gaussian pairs of any correlation.
    logistic_pairs : Logistic pairs of any dependence.
    heffernan_tawn_model : The model whose ``alpha`` and ``beta`` are known here.

    Examples
    --------
    >>> list(ev.simulate.willems_case("1.1", random_seed=1).columns)
    ['x', 'y', 'direction', 'true_alpha']
    """
    case = arguments.choice("case", str(case), ("1", "2", "1.1", "1.2"))
    rng = np.random.default_rng(arguments.seed(random_seed))
    if case in ("1", "2"):
        return (gaussian_pairs if case == "1" else logistic_pairs)(n, 0.5, random_seed=rng)
    direction = rng.uniform(-180, 180, arguments.count("n", n))
    alpha = (
        0.5 + 0.2 * np.sin(np.radians(direction))
        if case == "1.1"
        else _SECTOR_ALPHAS[((direction + 180) // 60).astype(int)]
    )
    return gaussian_pairs(n, np.sign(alpha) * np.sqrt(np.abs(alpha)), random_seed=rng).assign(
        direction=direction, true_alpha=alpha
    )
