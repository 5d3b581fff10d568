"""The GEV and GP distributions for PyMC."""

from typing import Any

import numpy as np
import pytensor.tensor as pt
from pymc.distributions.dist_math import check_icdf_parameters, check_icdf_value, check_parameters
from pymc.distributions.distribution import Continuous
from pymc.distributions.transforms import Interval, _default_transform
from pytensor.graph.basic import Variable

from evmodels.distributions.symbolic import InversionRV
from evmodels.options import checks_flags
from evmodels.tails import gev, gp
from evmodels.tails.reduced import FAR, Array, log1mexp

_NEARLY_ZERO = np.float64(1e-50)


class GenExtremeRV(InversionRV):
    """The random operation behind `GenExtreme`; ``sign`` is -1 for minima."""

    name = "genextreme"
    extended_signature = "[rng],[size],(),(),(),()->[rng],()"
    _print_name = ("GenExtreme", "\\operatorname{GenExtreme}")

    @staticmethod
    def invert(u: Array, *params: Array) -> Array:
        """The quantile function."""
        mu, sigma, xi, sign = params
        return mu + sign * sigma * gev.quantile(pt, pt.where(sign > 0, u, 1 - u), xi)


class GenParetoRV(InversionRV):
    """The random operation behind `GenPareto`; ``sign`` is -1 for a lower tail."""

    name = "genpareto"
    extended_signature = "[rng],[size],(),(),(),()->[rng],()"
    _print_name = ("GenPareto", "\\operatorname{GenPareto}")

    @staticmethod
    def invert(u: Array, *params: Array) -> Array:
        """The quantile function."""
        mu, sigma, xi, sign = params
        return mu + sign * sigma * gp.quantile(pt, pt.where(sign > 0, u, 1 - u), xi)


class _Family(Continuous):
    @classmethod
    @checks_flags
    def dist(
        cls, mu: Array = 0.0, sigma: Array = 1.0, xi: Array = 0.0, *, minima: bool = False, **kwargs: Any
    ) -> Array:
        """The distribution, outside any model."""
        return super().dist([mu, sigma, xi, np.float64(-1 if minima else 1)], **kwargs)


def _checked(value: Array, sigma: Array) -> Array:
    return check_parameters(value, sigma > 0, msg="sigma > 0")


def _off_zero(xi: Array) -> Array:
    """A shape that is the constant zero, moved by less than any digit of the density.

    PyTensor can rewrite the ``0 / sigma`` that it gives without end, and the model never compiles.
    """
    constant = pt.get_underlying_scalar_constant_value(xi, raise_not_constant=False)
    is_zero = not isinstance(constant, Variable) and constant == 0
    return xi + _NEARLY_ZERO if is_zero else xi


def _gev_log_chance(less_extreme: Array, w: Array, sigma: Array, xi: Array) -> Array:
    """The log probability of a value that is less extreme than `w`, or else of one that is more."""
    return _checked(pt.where(less_extreme, gev.logcdf(pt, w, xi), gev.logsf(pt, w, xi)), sigma)


def _gp_log_chance(less_extreme: Array, w: Array, sigma: Array, xi: Array) -> Array:
    beyond = gp.logsf(pt, w, xi)
    return _checked(pt.where(less_extreme, log1mexp(pt, beyond), beyond), sigma)


def _icdf(kind: type[InversionRV], q: Array, *params: Array) -> Array:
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
        return _checked(gev.logpdf(pt, sign * (value - mu) / sigma, sigma, _off_zero(xi)), sigma)

    def logcdf(value: Array, mu: Array, sigma: Array, xi: Array, sign: Array) -> Array:
        """The log distribution function."""
        return _gev_log_chance(sign > 0, sign * (value - mu) / sigma, sigma, xi)

    def logccdf(value: Array, mu: Array, sigma: Array, xi: Array, sign: Array) -> Array:
        """The log survival function."""
        return _gev_log_chance(sign < 0, sign * (value - mu) / sigma, sigma, xi)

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
        return _checked(gp.logpdf(pt, sign * (value - mu) / sigma, sigma, _off_zero(xi)), sigma)

    def logcdf(value: Array, mu: Array, sigma: Array, xi: Array, sign: Array) -> Array:
        """The log distribution function."""
        return _gp_log_chance(sign > 0, sign * (value - mu) / sigma, sigma, xi)

    def logccdf(value: Array, mu: Array, sigma: Array, xi: Array, sign: Array) -> Array:
        """The log survival function."""
        return _gp_log_chance(sign < 0, sign * (value - mu) / sigma, sigma, xi)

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
def _pareto_transform(op: GenParetoRV, rv: Array) -> Interval:
    return _ParetoSupport()
