"""L-moments, and the fits that match them (Hosking, 1990)."""

from typing import Any

import numpy as np
import pandas as pd
from scipy import optimize, special, stats

from evmodels import arguments
from evmodels.errors import FitError, InputError, warn
from evmodels.likelihoods.maxima import annual_maxima
from evmodels.records.extremes import Extremes
from evmodels.records.record import exact_record
from evmodels.tails.reduced import standardised


def plain_values(y: Any) -> np.ndarray:
    """The valid values of a series, or of extremes."""
    return (y.peaks_record() if isinstance(y, Extremes) else exact_record(y)).values


def l_moments(y: Any) -> pd.Series:
    """A sample's unbiased L-moments, and their ratios (Hosking, 1990).

    Parameters
    ----------
    y : array-like or Extremes
        The sample, of at least 4 values. Missing ones are left out.

    Returns
    -------
    Series
        The mean ``l1``, the L-scale ``l2``, the L-skewness ``t3`` and the L-kurtosis ``t4``.

    See Also
    --------
    fit_l_moments : The distribution that has these L-moments.
    l_moment_ratios : The ratios of the excesses, by threshold.

    Examples
    --------
    >>> ev.classical.l_moments([1, 2, 3, 4, 5])[["l1", "l2"]].round(2).tolist()
    [3.0, 1.0]
    """
    values = plain_values(y)
    if len(values) < 4 or np.ptp(values) == 0:
        raise InputError(
            f"L-moments need at least 4 values that are not all equal; there are {len(values)}. Use more data."
        )
    return pd.Series(stats.lmoment(values), ["l1", "l2", "t3", "t4"])


def fit_l_moments(y: Any, threshold: float | None = None) -> pd.Series:
    """The GEV whose L-moments are the sample's; or with a `threshold`, the GP of the excesses.

    As in `fit_gev`, a dated series with many values a year is reduced to its annual maxima.
    Pass the result to `to_scipy` for a distribution.

    Parameters
    ----------
    y : array-like or Extremes
        Annual maxima; or with a `threshold`, the whole series or its cluster peaks. Minima are not fitted.
    threshold : float, optional
        Fit the generalised Pareto (GP) distribution to the excesses of this level, in place of the generalised
        extreme value (GEV) distribution.

    Returns
    -------
    Series
        The location ``mu``, the scale ``sigma`` and the shape ``xi``. For the GP, ``threshold`` takes the place of
        ``mu``.

    See Also
    --------
    to_scipy : The fitted distribution.
    l_moments : The L-moments themselves.
    fit_gev : The fit by maximum likelihood.

    Examples
    --------
    >>> ev.classical.fit_l_moments(ev.datasets.portpirie()["sea_level"]).round(2).tolist()
    [3.87, 0.2, -0.05]
    """
    if isinstance(y, Extremes) and y.minima:
        raise InputError("L-moment fits are of the upper tail. Fit the negated values.")
    if threshold is not None:
        values = plain_values(y)
        l1, l2, *_ = l_moments(values[values > arguments.number("threshold", threshold)] - threshold)
        return pd.Series({"threshold": threshold, "sigma": l1 * (l1 / l2 - 1), "xi": 2 - l1 / l2})
    maxima = annual_maxima(y, None, 1.0)
    for caution in (maxima.source if isinstance(maxima, Extremes) else maxima).cautions:
        warn(caution)
    l1, l2, t3, _ = l_moments(maxima)

    def excess_skewness(xi: float) -> float:
        return 2 * standardised(np, np.log(3), xi) / standardised(np, np.log(2), xi) - 3 - t3

    if not excess_skewness(-20) < 0 < excess_skewness(1 - 1e-9):
        raise FitError(f"No GEV has the L-skewness {t3:.3f}. Use the Bayesian model.")
    xi = optimize.brentq(excess_skewness, -20, 1 - 1e-9)
    sigma = l2 / (standardised(np, np.log(2), xi) * special.gamma(1 - xi))
    mean = np.expm1(special.gammaln(1 - xi)) / xi if abs(xi) > 1e-7 else np.euler_gamma
    return pd.Series({"mu": l1 - sigma * mean, "sigma": sigma, "xi": xi}, dtype=float)
