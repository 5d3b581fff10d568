"""The GEV and GP distributions for PyMC."""

from typing import Any

import numpy as np
import pytensor.tensor as pt
from pymc.distributions.dist_math import check_icdf_parameters, check_icdf_value
from pymc.distributions.distribution import Continuous
from pymc.distributions.transforms import Interval, _default_transform

from evmodels.distributions.values import FamilyRV, distribution_for, with_scale_checked
from evmodels.families import GEV, GP
from evmodels.options import checks_flags
from evmodels.tails.reduced import FAR, Array, log1mexp

GenExtremeRV, GenParetoRV = (distribution_for(family, "plain").rv_type for family in (GEV, GP))
_FAR_TAIL = -40.0  # below this log mass, the mass is the probability to the last digit, and further on that underflows


class _Family(Continuous):
    @classmethod
    @checks_flags
    def dist(
        cls, mu: Array = 0.0, sigma: Array = 1.0, xi: Array = 0.0, *, minima: bool = False, **kwargs: Any
    ) -> Array:
        """The distribution, outside any model."""
        return super().dist([mu, sigma, xi, np.float64(-1 if minima else 1)], **kwargs)


def _log_chance(kind: type[FamilyRV], side: int, value: Array, *params: Array) -> Array:
    """The log probability above a value for the `side` 1, and below it for -1."""
    distribution, sign, _ = kind.parts(*params)
    log_mass = distribution.log_mass(pt, sign * value)
    if kind.family.of_maxima:
        milder = -pt.exp(log_mass)
        beyond = pt.where(log_mass < _FAR_TAIL, log_mass, log1mexp(pt, -pt.exp(pt.maximum(log_mass, _FAR_TAIL))))
    else:
        beyond = pt.minimum(log_mass, 0.0)
        milder = log1mexp(pt, beyond)
    return with_scale_checked(pt.where(side * sign > 0, beyond, milder), distribution.scale)


def _icdf(kind: type[FamilyRV], q: Array, *params: Array) -> Array:
    value = check_icdf_value(kind.invert(q, *params), q)
    return check_icdf_parameters(value, params[1] > 0, msg="sigma > 0")


class GenExtreme(_Family):
    """The generalised extreme value distribution.

        F(y) = exp(-max(0, 1 + xi (y - mu) / sigma)^(-1/xi))

    ``xi > 0`` is a heavy tail, as in Coles (2001); SciPy's ``genextreme`` has ``c = -xi``.

    Parameters
    ----------
    mu, sigma, xi : tensor-like
        Location, scale and shape.
    minima : bool
        Mirror the distribution about `mu`, for block minima.

    See Also
    --------
    gev_model : A ready model of block maxima.
    declare_tail : Gives your own model return levels and plots.

    Examples
    --------
    >>> import pymc as pm
    >>> round(float(pm.logcdf(ev.GenExtreme.dist(0, 1, -0.5), 1.5).eval()), 4)
    -0.0625
    """

    rv_type = GenExtremeRV
    rv_op = GenExtremeRV.rv_op

    def logp(value: Array, mu: Array, sigma: Array, xi: Array, sign: Array) -> Array:
        """The log density."""
        return GenExtremeRV.logp(value, mu, sigma, xi, sign)

    def logcdf(value: Array, mu: Array, sigma: Array, xi: Array, sign: Array) -> Array:
        """The log distribution function."""
        return _log_chance(GenExtremeRV, -1, value, mu, sigma, xi, sign)

    def logccdf(value: Array, mu: Array, sigma: Array, xi: Array, sign: Array) -> Array:
        """The log survival function."""
        return _log_chance(GenExtremeRV, 1, value, mu, sigma, xi, sign)

    def icdf(value: Array, *params: Array) -> Array:
        """The quantile function."""
        return _icdf(GenExtremeRV, value, *params)

    def support_point(rv: Array, size: Any, *params: Array) -> Array:
        """The median."""
        return pt.full(size, GenExtremeRV.invert(np.float64(0.5), *params))


class GenPareto(_Family):
    """The generalised Pareto distribution.

        1 - F(y) = max(0, 1 + xi (y - mu) / sigma)^(-1/xi),  y >= mu

    Parameters
    ----------
    mu, sigma, xi : tensor-like
        Threshold, scale and shape. SciPy's ``genpareto`` has ``c = xi``.
    minima : bool
        Mirror the distribution about `mu`, for values below a threshold.

    See Also
    --------
    gp_model : A ready model of the values beyond a threshold.
    declare_tail : Gives your own model return levels and plots.

    Examples
    --------
    >>> import pymc as pm
    >>> round(float(pm.logp(ev.GenPareto.dist(10, 2, 0), 12).eval()), 4)
    -1.6931
    """

    rv_type = GenParetoRV
    rv_op = GenParetoRV.rv_op

    def logp(value: Array, mu: Array, sigma: Array, xi: Array, sign: Array) -> Array:
        """The log density."""
        return GenParetoRV.logp(value, mu, sigma, xi, sign)

    def logcdf(value: Array, mu: Array, sigma: Array, xi: Array, sign: Array) -> Array:
        """The log distribution function."""
        return _log_chance(GenParetoRV, -1, value, mu, sigma, xi, sign)

    def logccdf(value: Array, mu: Array, sigma: Array, xi: Array, sign: Array) -> Array:
        """The log survival function."""
        return _log_chance(GenParetoRV, 1, value, mu, sigma, xi, sign)

    def icdf(value: Array, *params: Array) -> Array:
        """The quantile function."""
        return _icdf(GenParetoRV, value, *params)

    def support_point(rv: Array, size: Any, *params: Array) -> Array:
        """The median."""
        return pt.full(size, GenParetoRV.invert(np.float64(0.5), *params))


class _ParetoSupport(Interval):
    """Keeps an unobserved GP variable between its threshold and its end point."""

    def __init__(self) -> None:
        super().__init__(bounds_fn=self._bounds)

    @staticmethod
    def _bounds(rng: Any, size: Any, mu: Array, sigma: Array, xi: Array, sign: Array) -> tuple[Array, Array]:
        end = mu + sign * pt.where(xi < 0, sigma / pt.maximum(-xi, 1 / FAR), np.inf)
        return pt.minimum(mu, end), pt.maximum(mu, end)


@_default_transform.register(GenParetoRV)
def _pareto_transform(op: FamilyRV, rv: Array) -> Interval:
    return _ParetoSupport()
