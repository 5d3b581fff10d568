"""Fitted distributions as SciPy's own."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from evmodels.docstrings import documented
from evmodels.errors import InputError
from evmodels.families import GEV, GP, Distribution, Family
from evmodels.families.checking import maxima_family
from evmodels.tails.reduced import OPEN


def frozen(distribution: Distribution) -> Any:
    """SciPy's own distribution where it is the usual one, and otherwise one made of the family's formulas."""
    family, location, scale, shapes = distribution
    if family == GEV:
        return stats.genextreme(-shapes[0], location, scale)
    if family == GP:
        return stats.genpareto(*shapes, location, scale)
    log_unit = np.log(family.log_base or np.e)

    def fitted(y: np.ndarray) -> np.ndarray:
        return np.log(y) / log_unit if family.log_base else y

    def level(x: np.ndarray) -> np.ndarray:
        return np.exp(log_unit * x) if family.log_base else x

    class OfFamily(stats.rv_continuous):
        def _pdf(self, y: np.ndarray) -> np.ndarray:
            return np.exp(distribution.log_density(np, fitted(y))) / (log_unit * y if family.log_base else 1)

        def _cdf(self, y: np.ndarray) -> np.ndarray:
            return np.exp(-np.exp(distribution.log_mass(np, fitted(y))))

        def _sf(self, y: np.ndarray) -> np.ndarray:
            return -np.expm1(-np.exp(distribution.log_mass(np, fitted(y))))

        def _ppf(self, below: np.ndarray) -> np.ndarray:
            return level(distribution.quantile(np, below))

    ends = np.array(family.end_points(np, *shapes), dtype=float)
    lower, upper = level(np.where(np.abs(ends) < OPEN / 2, location + scale * ends, [-np.inf, np.inf]))
    return OfFamily(a=lower, b=upper, name=family.name)()


@documented
def to_scipy(parameters: Mapping[str, float] | pd.Series, *, family: str | Family | None = None) -> Any:
    """The SciPy distribution that has these parameters.

    Parameters
    ----------
    parameters : dict or Series
        The scale ``sigma`` and the shape ``xi``, with either the location ``mu`` or the ``threshold``. A positive
        ``xi`` is a heavy tail.
    family : str or Family, optional
        Another family of maxima, whose parameters these are. The result of `fit_l_moments` knows its own.

    Returns
    -------
    frozen SciPy distribution
        With ``mu``, a ``genextreme``, whose own shape is ``c = -xi``. With ``threshold``, a ``genpareto`` of the
        values above it. Other families get one with the same methods.

    See Also
    --------
    fit_l_moments : Estimates in this form.
    ClassicalFit : A likelihood fit, which has this as a method.

    Examples
    --------
    >>> round(float(ev.classical.to_scipy({"mu": 0, "sigma": 1, "xi": 0.2}).ppf(0.99)), 3)
    7.547
    """
    values = dict(parameters)
    if family is None:
        family = getattr(parameters, "attrs", {}).get("family")
    chosen = GP if family is None and "threshold" in values else maxima_family(family or GEV)
    needed = [each.name for each in chosen.parameters] + ["threshold"] * (not chosen.of_maxima)
    if not set(needed) <= set(values) or {"mu", "threshold"} <= set(values):
        wanted = needed if family else "sigma, xi, and either mu or threshold"
        raise InputError(f"parameters must hold {wanted}.")
    distribution = Distribution.of(chosen, values)
    return frozen(distribution if chosen.of_maxima else distribution._replace(location=values["threshold"]))
