"""The observed variables of the models other than the plain GEV and GP."""

from typing import Any

import numpy as np
import pytensor.tensor as pt
from pymc.distributions.distribution import Continuous

from evmodels.distributions.extremes import GenExtremeRV
from evmodels.distributions.symbolic import InversionRV
from evmodels.tails import gev, gp, kgaps, mixture
from evmodels.tails.reduced import Array, log_intensity, standardised


class Observed(Continuous):
    """A distribution that takes its parameters by position, as they are."""

    @classmethod
    def dist(cls, *params: Array, **kwargs: Any) -> Array:
        """The distribution, outside any model."""
        return super().dist(list(params), **kwargs)


class LargestRV(InversionRV):
    """The random operation behind `Largest`."""

    name = "largest"
    extended_signature = "[rng],[size],(),(),(),(),(),()->[rng],()"
    _print_name = ("Largest", "\\operatorname{Largest}")

    @staticmethod
    def invert(u: Array, *params: Array) -> Array:
        """Arrivals of a unit Poisson process, which starts again with each block."""
        mu, sigma, xi, sign, rank, _ = params
        total = pt.concatenate([pt.zeros(1), pt.cumsum(-pt.log(u))])
        arrival = total[1:] - total[pt.arange(1, total.shape[0]) - rank.astype("int64")]
        return mu + sign * sigma * standardised(pt, -pt.log(arrival), xi)


class Largest(Observed):
    """The largest values of several blocks, laid end to end, with each one's `rank` and a flag on a block's `last`."""

    rv_type = LargestRV
    rv_op = LargestRV.rv_op

    def logp(value: Array, mu: Array, sigma: Array, xi: Array, sign: Array, rank: Array, last: Array) -> Array:
        """Terms whose sum over a block is its log density."""
        return log_intensity(pt, sign * (value - mu) / sigma, sigma, xi, last)


class KGapRV(InversionRV):
    """The random operation behind `KGap`."""

    name = "kgap"
    extended_signature = "[rng],[size],()->[rng],()"
    _print_name = ("KGap", "\\operatorname{KGap}")

    @staticmethod
    def invert(u: Array, *params: Array) -> Array:
        """Zero, or with probability theta an exponential wait."""
        (theta,) = params
        return pt.maximum(pt.log(theta / u), 0) / theta


class KGap(Observed):
    """A K-gap, in units of the mean time between exceedances."""

    rv_type = KGapRV
    rv_op = KGapRV.rv_op

    def logp(value: Array, theta: Array) -> Array:
        """The log density, with its atom at zero."""
        within, between = (kgaps.loglik(pt, theta, *terms) for terms in ((1.0, 0.0, 0.0), (0.0, 2.0, value)))
        return pt.where(value > 0, between, within)


class TruncatedExtremeRV(InversionRV):
    """The random operation behind `TruncatedExtreme`."""

    name = "beyond"
    extended_signature = "[rng],[size],(),(),(),(),(),()->[rng],()"
    _print_name = ("TruncatedExtreme", "\\operatorname{TruncatedExtreme}")

    @staticmethod
    def invert(u: Array, *params: Array) -> Array:
        """The quantile at a uniform share of the mass beyond the threshold."""
        mu, sigma, xi, sign, power, log_below = params
        return mu + sign * sigma * standardised(pt, -pt.log(-pt.log1p(u * pt.expm1(log_below)) / power), xi)


class TruncatedExtreme(Observed):
    """A GEV raised to a `power`, given that it passes a threshold with log probability `log_below` under it."""

    rv_type = TruncatedExtremeRV
    rv_op = TruncatedExtremeRV.rv_op

    def logp(value: Array, mu: Array, sigma: Array, xi: Array, sign: Array, power: Array, log_below: Array) -> Array:
        """The log density."""
        density = log_intensity(pt, sign * (value - mu) / sigma, sigma, xi, power)
        return density + (pt.log(power) - pt.log1mexp(log_below))


class MaskedExtremeRV(InversionRV):
    """The random operation behind `MaskedExtreme`."""

    name = "ragged"
    extended_signature = "[rng],[size],(),(),(),(),()->[rng],()"
    _print_name = ("GenExtreme", "\\operatorname{GenExtreme}")

    @staticmethod
    def invert(u: Array, *params: Array) -> Array:
        """NaN where nothing was observed."""
        return pt.where(params[4], GenExtremeRV.invert(u, *params[:4]), np.nan)


class MaskedExtreme(Observed):
    """GEV maxima in a table with holes. A hole holds any value in the support, and counts for nothing."""

    rv_type = MaskedExtremeRV
    rv_op = MaskedExtremeRV.rv_op

    def logp(value: Array, mu: Array, sigma: Array, xi: Array, sign: Array, present: Array) -> Array:
        """The log density."""
        return present * gev.logpdf(pt, sign * (value - mu) / sigma, sigma, xi)


def _spliced(name: str, bulk: mixture.Bulk) -> type[Observed]:
    class SplicedRV(InversionRV):
        name = "spliced"
        sources = 3
        extended_signature = "[rng],[size],(),(),(),(),(),(),()->[rng],()"
        _print_name = ("Spliced", "\\operatorname{Spliced}")

        @staticmethod
        def invert(u: Array, *params: Array) -> Array:
            first, second, threshold, join, _, sigma, xi = params
            body = bulk.quantile(pt, u[0], first, second)
            tail = mixture.from_excess(pt, sigma * gp.quantile(pt, u[1], xi), threshold, join)
            return pt.where(u[2] < mixture.ramp(pt, body, threshold, join), tail, body)

    class Spliced(Observed):
        rv_type = SplicedRV
        rv_op = SplicedRV.rv_op

        def logp(value: Array, *params: Array) -> Array:
            return mixture.logpdf(pt, bulk, value, *params)

    # Pickle finds a class by its name in its module, and PyMC finds a density by the class.
    for kind in (SplicedRV, Spliced):
        kind.__name__ = kind.__qualname__ = name.title() + kind.__name__
        kind.__module__ = __name__
        globals()[kind.__name__] = kind
    return Spliced


SPLICED = {name: _spliced(name, bulk) for name, bulk in mixture.BULKS.items()}
"""A bulk with a GP tail, for each family of bulk."""
