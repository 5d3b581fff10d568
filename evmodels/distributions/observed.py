"""The observed variables of the models that are not of one family."""

import pytensor.tensor as pt

from evmodels.distributions.symbolic import InversionRV, Observed
from evmodels.tails import gp, kgaps, mixture
from evmodels.tails.reduced import Array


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
