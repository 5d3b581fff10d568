"""L-moments, and the fits that match them (Hosking, 1990)."""

from typing import Any

import numpy as np
import pandas as pd
from scipy import optimize, special, stats

from evmodels import arguments
from evmodels.docstrings import documented
from evmodels.errors import FitError, InputError, warn
from evmodels.families import GEV, Distribution, Family
from evmodels.families.checking import maxima_family
from evmodels.families.lookup import is_built_in, title_of
from evmodels.likelihoods.maxima import annual_maxima
from evmodels.records.extremes import Extremes
from evmodels.records.record import exact_record
from evmodels.terms.links import LINKS

# A rule for integrals over probability. Its log odds reach far enough for a tail whose mean is barely finite.
_STEPS = np.linspace(-7.2, 7.2, 361)
_LOG_ODDS = np.sinh(_STEPS)
_WEIGHTS = np.cosh(_STEPS) * (_STEPS[1] - _STEPS[0]) * special.expit(_LOG_ODDS) * special.expit(-_LOG_ODDS)
_MAX_MISFIT = 1e-7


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


@documented
def fit_l_moments(y: Any, threshold: float | None = None, *, family: str | Family = "gev") -> pd.Series:
    """The distribution of maxima whose L-moments are the sample's; or with a `threshold`, the GP of the excesses.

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
        ``mu``. Another family has its own parameters; one of logarithms matches the L-moments of those.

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
    family = maxima_family(family)
    if threshold is not None and family != GEV:
        raise InputError("The excesses of a threshold follow the GP, and family is for maxima. Drop one of them.")
    if threshold is not None:
        values = plain_values(y)
        l1, l2, *_ = l_moments(values[values > arguments.number("threshold", threshold)] - threshold)
        return pd.Series({"threshold": threshold, "sigma": l1 * (l1 / l2 - 1), "xi": 2 - l1 / l2})
    maxima = annual_maxima(y, None, 1.0)
    for caution in (maxima.source if isinstance(maxima, Extremes) else maxima).cautions:
        warn(caution)
    values = plain_values(maxima)
    if family.is_positive and values.min() <= 0:
        raise InputError(f"The {family.name} family is of values above zero, and some are not. Choose another.")
    values = np.log(values) / np.log(family.log_base) if family.log_base else values
    matched = _matched(family, values)
    if n_outside := int(np.isinf(Distribution.of(family, matched).log_mass(np, values)).sum()):
        warn(f"The fit by L-moments puts {n_outside} of the values beyond its end point. Use a likelihood fit.")
    estimates = pd.Series(matched)
    estimates.attrs["family"] = family.name if is_built_in(family) else family
    return estimates


def _matched(family: Family, values: np.ndarray) -> dict[str, float]:
    """The shapes match as many ratios of L-moments, and then the scale and any location follow."""
    l_moments(values)  # for its refusals
    sample = stats.lmoment(values, range(1, max(len(family.parameters), 2) + 1), standardize=False)
    links, spread = [LINKS[shape.link] for shape in family.shapes], int(family.has_location)

    def shapes_at(x: np.ndarray) -> list[float]:
        return [float(link.inverse(np, each)) for link, each in zip(links, x, strict=True)]

    def misfit(x: np.ndarray) -> np.ndarray:
        own = _standard_l_moments(family, shapes_at(x), len(sample))
        return (own / own[spread] - sample / sample[spread])[spread + 1 :]

    x = np.array([link.apply(shape.at_deviate(0.0)) for link, shape in zip(links, family.shapes, strict=True)])
    if len(x):
        first = family.initial_values(values)
        starts = x, np.array([link.apply(first[shape.name]) for link, shape in zip(links, family.shapes, strict=True)])
        searches = (optimize.root(misfit, start, tol=1e-12) for start in starts)
        found = next((search for search in searches if np.abs(search.fun).max() < _MAX_MISFIT), None)
        if found is None:
            raise FitError(f"No {title_of(family)} has the sample's ratios of L-moments. Use the Bayesian model.")
        x = found.x
    own = _standard_l_moments(family, shapes_at(x), len(sample))
    sigma = sample[spread] / own[spread]
    estimates = [sample[0] - sigma * own[0], sigma, *shapes_at(x)][1 - spread :]
    return {each.name: float(value) for each, value in zip(family.parameters, estimates, strict=True)}


def _standard_l_moments(family: Family, shapes: list[float], count: int) -> np.ndarray:
    """The integrals of the quantile function against the shifted Legendre polynomials."""
    with np.errstate(all="ignore"):
        terms = _WEIGHTS * family.at_log_mass(np, np.log(np.logaddexp(0, -_LOG_ODDS)), *shapes)
    polynomials = special.eval_sh_legendre(np.arange(count)[:, None], special.expit(_LOG_ODDS))
    return polynomials @ np.where(np.isfinite(terms), terms, 0.0)
