"""The extended generalised Pareto family, of all positive amounts of rain."""

import numpy as np

from evmodels.families.gp import GP
from evmodels.families.parameter import XI, Parameter, log_normal
from evmodels.families.tail_index import TailIndexFamily
from evmodels.tails.reduced import Array, Namespace, log1mexp, reduced, reduced_or_limit, standardised

KAPPA = Parameter("kappa", "log", prior=log_normal(median=1.0, log_sd=1.0))  # centred on the GP; 95% in 0.14 to 7

_FAR_TAIL = 40.0  # beyond this reduced variate, 1 - H^kappa is kappa (1 - H) in double precision
_TRIED_KAPPAS = np.geomspace(0.2, 10, 25)
_TRIED_XIS = np.linspace(-0.4, 0.9, 27)
_MATCHED = np.array([0.1, 0.25, 0.5, 0.75, 0.9, 0.97])  # the probabilities of the quantiles of a first estimate


def _log_power_tail(xp: Namespace, g: Array, power: Array) -> Array:
    """``log(1 - (1 - exp(-g))^power)``, continued as ``-g`` below zero. With ``1 / power`` it inverts itself."""
    in_body = xp.where(g > 0, xp.minimum(g, _FAR_TAIL), 1.0)
    body = log1mexp(xp, power * log1mexp(xp, -in_body))
    return xp.where(g > _FAR_TAIL, xp.log(power) - g, xp.where(g > 0, body, -g))


class ExtendedGeneralisedPareto(TailIndexFamily):
    """``F(w) = H(w)^kappa`` for ``w > 0``, where ``H`` is the GP (Naveau and others, 2016)."""

    name = "extended_gp"
    shapes = (KAPPA, XI)
    has_location = False
    of_maxima = False
    mdi_rate = GP.mdi_rate

    def logpdf(self, xp: Namespace, w: Array, *shapes: Array) -> Array:
        """The log of ``kappa H^(kappa - 1) h``."""
        kappa, xi = shapes
        g = reduced(xp, w, xi)
        return xp.log(kappa) + (kappa - 1) * log1mexp(xp, -xp.where(g > 0, g, 1.0)) - (1 + xi) * g

    def log_mass(self, xp: Namespace, w: Array, *shapes: Array) -> Array:
        """The log survival function."""
        kappa, xi = shapes
        return _log_power_tail(xp, reduced_or_limit(xp, w, xi), kappa)

    def at_log_mass(self, xp: Namespace, log_mass: Array, *shapes: Array) -> Array:
        """The inverse of `log_mass`."""
        kappa, xi = shapes
        return standardised(xp, -_log_power_tail(xp, -log_mass, 1 / kappa), xi)

    def initial_values(self, values: np.ndarray) -> dict[str, float]:
        """The shapes whose quantiles are most nearly in proportion to the sample's."""
        kappa, xi = (grid.reshape(-1, 1) for grid in np.meshgrid(_TRIED_KAPPAS, _TRIED_XIS))
        log_ratios = np.log(np.quantile(values, _MATCHED) / self.at_log_mass(np, np.log1p(-_MATCHED), kappa, xi))
        best = log_ratios.var(axis=1).argmin()
        return {"sigma": float(np.exp(log_ratios[best].mean())), "kappa": kappa[best].item(), "xi": xi[best].item()}


EXTENDED_GP = ExtendedGeneralisedPareto()
