"""Priors that an expert states on three levels of the annual maximum, not on its parameters."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pytensor.graph.basic import Apply
from pytensor.graph.op import Op
from scipy.optimize import brentq

from evmodels import arguments
from evmodels.distributions.parameter import ParameterPrior, PriorDensity
from evmodels.errors import InputError
from evmodels.families import GEV
from evmodels.priors.prior import Prior, Setting
from evmodels.tails import gev
from evmodels.tails.reduced import Array, log1mexp, reduced, reduced_slope, standardised

# The density is all in the joint term; a draw is one element of a joint draw.
_ELEMENTS = [PriorDensity("Elicited", lambda x, draw: pt.zeros_like(x), lambda u, draw, i=i: draw[i]) for i in range(3)]


class _ThroughLevels(Op):
    """The GEV parameters that put three levels at three reduced variates."""

    __props__ = ()

    def make_node(self, levels: Array, g: Array) -> Apply:
        return Apply(self, [pt.as_tensor(levels), pt.as_tensor(g)], [pt.tensor(shape=(3,), dtype="float64")])

    def perform(self, node: Apply, inputs: Any, outputs: Any) -> None:
        levels, g = inputs

        def excess(xi: float) -> float:
            w = standardised(np, g - g[1], xi)
            return float(np.log(-w[2] / w[0]) - np.diff(np.log(np.diff(levels)))[0])

        reach = 600 / np.ptp(g)
        xi = brentq(excess, -reach, reach) if excess(-reach) < 0 < excess(reach) else np.nan
        w = standardised(np, g, xi)
        sigma = (levels[2] - levels[0]) / (w[2] - w[0])
        outputs[0][0] = np.array([levels[0] - sigma * w[0], sigma, xi])


def _log_volume(w: list[Array], xi: Array) -> Array:
    """``log |det(1, w, dw/dxi)|``, the part of the Jacobian that both priors share."""
    slopes = [reduced_slope(pt, x, xi) * (1 + xi * x) for x in w]
    return pt.log(pt.abs((w[1] - w[0]) * (slopes[2] - slopes[0]) - (w[2] - w[0]) * (slopes[1] - slopes[0])))


def _vector(name: str, values: Any, length: int, above: float, rising: bool = False) -> tuple[float, ...]:
    vector = arguments.numbers(name, values, above)
    if len(vector) != length or (rising and (np.diff(vector) <= 0).any()):
        wanted = "rising numbers" if rising else "numbers"
        raise InputError(f"{name} must hold {length} {wanted}, not {values!r}.")
    return tuple(vector.tolist())


class _Elicited(Prior):
    def _draw(self) -> Array:
        raise NotImplementedError

    def marginals(self, setting: Setting) -> dict[str, ParameterPrior]:
        """The independent factors, by parameter."""
        if not setting.plain or setting.family != GEV.name:
            raise InputError(
                f"The {type(self).__name__} prior describes a stationary GEV of annual maxima with all three "
                "parameters free. Use it in gev_model, r_largest_model or point_process_model, without formulas, "
                "fixed parameters or minima; or choose another prior."
            )
        draw = self._draw()
        lowers = {"mu": -np.inf, "sigma": 0.0, "xi": -np.inf}
        return {
            name: ParameterPrior(law, (), lowers[name], given=(draw,))
            for name, law in zip(lowers, _ELEMENTS, strict=True)
        }


@dataclass(frozen=True)
class ColesTawn(_Elicited):
    """Independent gammas on the increments of three return levels (Coles and Tawn, 1996).

    Parameters
    ----------
    shapes, scales : three floats each
        The shapes and scales of three gamma distributions: of the first level above `origin`, and of the two rises
        after it. The scales are in the units of the data.
    periods : three floats
        The return periods of the levels, in years, from the shortest.
    origin : float
        A physical lower bound of the variable.

    See Also
    --------
    Crowder : A prior on the chances of three given levels.

    Examples
    --------
    >>> prior = ev.priors.ColesTawn(shapes=(38.9, 7.1, 47), scales=(1.5, 6.3, 2.6))
    >>> model = ev.point_process_model(ev.datasets.rain()["rain"], 40, obs_per_year=365.25, prior=prior)
    """

    shapes: Any
    scales: Any
    periods: Any = (10, 100, 1000)
    origin: float = 0.0

    def __post_init__(self) -> None:
        object.__setattr__(self, "shapes", _vector("shapes", self.shapes, 3, 0))
        object.__setattr__(self, "scales", _vector("scales", self.scales, 3, 0))
        object.__setattr__(self, "periods", _vector("periods", self.periods, 3, 1, rising=True))
        arguments.number("origin", self.origin)

    def _draw(self) -> Array:
        increments = pm.Gamma.dist(np.array(self.shapes), 1 / np.array(self.scales))
        return _ThroughLevels()(
            self.origin + increments.cumsum(), gev.quantile(np, 1 - 1 / np.array(self.periods), 0.0)
        )

    def joint(self, mu: Array, sigma: Array, xi: Array) -> Array:
        """The gammas' log density, with the Jacobian to the parameters."""
        w = [gev.quantile(pt, pt.constant(1 - 1 / period, dtype="float64"), xi) for period in self.periods]
        increments = [mu + sigma * w[0] - self.origin, sigma * (w[1] - w[0]), sigma * (w[2] - w[1])]
        terms = zip(increments, self.shapes, self.scales, strict=True)
        return (
            sum((shape - 1) * pt.log(x) - x / scale for x, shape, scale in terms) + pt.log(sigma) + _log_volume(w, xi)
        )


@dataclass(frozen=True)
class Crowder(_Elicited):
    """A Dirichlet on the chances that a maximum falls below, between and above three levels (Crowder, 1992).

    Parameters
    ----------
    levels : three floats
        Three levels of the annual maximum, from the lowest, in the units of the data.
    weights : four floats
        The Dirichlet's parameters, from the lowest interval up: imagined counts of years.

    See Also
    --------
    ColesTawn : A prior on the levels of three given return periods.

    Examples
    --------
    >>> prior = ev.priors.Crowder(levels=(3.8, 4.1, 4.5), weights=(5, 10, 4, 1))
    >>> model = ev.gev_model(ev.datasets.portpirie()["sea_level"], prior=prior)
    """

    levels: Any
    weights: Any

    def __post_init__(self) -> None:
        object.__setattr__(self, "levels", _vector("levels", self.levels, 3, -np.inf, rising=True))
        object.__setattr__(self, "weights", _vector("weights", self.weights, 4, 0))

    def anchors(self) -> tuple[float, ...]:
        """Every interval has some chance, so the levels lie inside the support."""
        return self.levels

    def _draw(self) -> Array:
        below = pm.Dirichlet.dist(np.array(self.weights)).cumsum()[:3]
        return _ThroughLevels()(np.array(self.levels), -pt.log(-pt.log(below)))

    def joint(self, mu: Array, sigma: Array, xi: Array) -> Array:
        """The Dirichlet's log density, with the Jacobian to the parameters."""
        w = [(level - mu) / sigma for level in self.levels]
        below = [-pt.exp(-reduced(pt, x, xi)) for x in w]
        chances = [
            below[0],
            *(high + log1mexp(pt, low - high) for low, high in zip(below, [*below[1:], 0.0], strict=True)),
        ]
        dirichlet = sum((weight - 1) * chance for weight, chance in zip(self.weights, chances, strict=True))
        return (
            dirichlet + sum(GEV.log_density(pt, sigma * x, sigma, xi) for x in w) + pt.log(sigma) + _log_volume(w, xi)
        )
