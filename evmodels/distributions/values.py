"""The exact values of any family as a PyMC variable, in each of the ways in which they can be observed.

A variable's inputs are ``mu``, ``sigma``, the shapes and the sign, which is -1 for minima. Those of its scheme follow.
Any level among them is on the scale where large is extreme.
"""

from collections.abc import Callable
from functools import cache
from typing import Any, ClassVar, NamedTuple

import numpy as np
import pytensor.tensor as pt
from pymc.distributions.dist_math import check_parameters
from pytensor.graph.basic import Variable

from evmodels.distributions.symbolic import InversionRV, Observed
from evmodels.families import Distribution, Family, family_named
from evmodels.families.reflected import Reflected, original_of
from evmodels.tails.reduced import Array, log1mexp

_NEARLY_ZERO = np.float64(1e-50)
_LABELS = {"gev": "GenExtreme", "gp": "GenPareto"}


class Scheme(NamedTuple):
    """The log density of a value, and the value at a uniform draw. Both take a `Distribution` first."""

    n_inputs: int
    logp: Callable[..., Array]
    invert: Callable[..., Array]


def _ranked_draws(distribution: Distribution, u: Array, rank: Array, is_last: Array) -> Array:
    """Arrivals of a unit Poisson process, which starts again with each block."""
    total = pt.concatenate([pt.zeros(1), pt.cumsum(-pt.log(u))])
    arrival = total[1:] - total[pt.arange(1, total.shape[0]) - rank.astype("int64")]
    return distribution.at_log_mass(pt, pt.log(arrival))


def _log_passing(distribution: Distribution, level: Array, exposure: Array) -> Array:
    return log1mexp(pt, -exposure * pt.exp(distribution.log_mass(pt, level)))


def _truncated_draws(distribution: Distribution, u: Array, level: Array, exposure: Array) -> Array:
    mass = -pt.log1p(-u * pt.exp(_log_passing(distribution, level, exposure))) / exposure
    return distribution.at_log_mass(pt, pt.log(mass))


SCHEMES = {
    "plain": Scheme(0, lambda d, y: d.log_density(pt, y), lambda d, u: d.quantile(pt, u)),
    # A table with holes. A hole holds any value, and counts for nothing.
    "masked": Scheme(
        1,
        lambda d, y, present: pt.where(present, d.log_density(pt, y), 0.0),
        lambda d, u, present: pt.where(present, d.quantile(pt, u), np.nan),
    ),
    # The largest values of several blocks, laid end to end. Their terms sum to the log density of a block.
    "ranked": Scheme(2, lambda d, y, rank, is_last: d.log_point(pt, y, is_last), _ranked_draws),
    # An excess, or a point of the process, given that it passes a level.
    "beyond": Scheme(
        1,
        lambda d, y, level: pt.where(y >= level, d.log_point(pt, y) - d.log_mass(pt, level), -np.inf),
        lambda d, u, level: d.at_log_mass(pt, pt.log(u) + d.log_mass(pt, level)),
    ),
    # The maximum over an exposure, given that it passes a level.
    "truncated": Scheme(
        2,
        lambda d, y, level, exposure: d.log_point(pt, y, exposure) - _log_passing(d, level, exposure),
        _truncated_draws,
    ),
}


class FamilyRV(InversionRV):
    """The random operation of one family under one scheme."""

    family: ClassVar[Family]
    scheme: ClassVar[str]

    @classmethod
    def parts(
        cls, mu: Array, sigma: Array, *others: Array, exact: bool = False
    ) -> tuple[Distribution, Array, tuple[Array, ...]]:
        """The distribution, the sign and the scheme's inputs."""
        n_shapes = len(cls.family.shapes)
        shapes, sign, inputs = others[:n_shapes], others[n_shapes], others[n_shapes + 1 :]
        shapes = shapes if exact else tuple(map(_off_zero, shapes))
        return Distribution(cls.family, 0.0 if _is_zero(mu) else sign * mu, sigma, shapes), sign, inputs

    @classmethod
    def invert(cls, u: Array, *params: Array) -> Array:
        """Under the plain scheme, the quantile function."""
        distribution, sign, inputs = cls.parts(*params, exact=True)
        return sign * SCHEMES[cls.scheme].invert(distribution, pt.where(sign > 0, u, 1 - u), *inputs)

    @classmethod
    def logp(cls, value: Array, *params: Array) -> Array:
        """The log density."""
        distribution, sign, inputs = cls.parts(*params)
        mu = params[0]
        if inputs or _is_zero(mu):
            value = sign * value
        else:  # PyTensor would otherwise reorder the subtraction, which rounds differently far from zero
            distribution, value = distribution._replace(location=0.0), sign * (value - mu)
        return with_scale_checked(SCHEMES[cls.scheme].logp(distribution, value, *inputs), distribution.scale)


def with_scale_checked(value: Array, sigma: Array) -> Array:
    """As PyMC's own distributions check theirs."""
    return check_parameters(value, sigma > 0, msg="sigma > 0")


def _off_zero(shape: Array) -> Array:
    """A shape that is the constant zero, moved by less than any digit of the density.

    PyTensor can rewrite the ``0 / sigma`` that it gives without end, and the model never compiles.
    """
    return shape + _NEARLY_ZERO if _is_zero(shape) else shape


def _is_zero(parameter: Array) -> bool:
    constant = pt.get_underlying_scalar_constant_value(parameter, raise_not_constant=False)
    return not isinstance(constant, Variable) and bool(constant == 0)


@cache
def distribution_for(family: Family, scheme: str) -> Any:
    """Each family gets classes of its own, because compiled densities are told apart by class."""
    scalars = ",".join(["()"] * (3 + len(family.shapes) + SCHEMES[scheme].n_inputs))
    label = _LABELS.get(family.name, type(original_of(family)).__name__)
    suffix = f"{scheme}_{'reflected' if isinstance(family, Reflected) else 'own'}_{family.name}"
    operation: Any = type(
        f"Operation_{suffix}",
        (FamilyRV,),
        {
            "family": family,
            "scheme": scheme,
            "name": label.lower(),
            "extended_signature": f"[rng],[size],{scalars}->[rng],()",
            "_print_name": (label, f"\\operatorname{{{label}}}"),
        },
    )
    members = {"rv_type": operation, "rv_op": operation.rv_op, "logp": operation.logp}
    distribution = type(f"Distribution_{suffix}", (Observed,), members)
    for kind in (operation, distribution):  # pickle finds a class by its name in its module
        kind.__module__ = __name__
        globals()[kind.__name__] = kind
    return distribution


def __getattr__(name: str) -> Any:
    """Make a family's classes when a new process unpickles a model."""
    if not name.startswith(("Operation_", "Distribution_")):
        raise AttributeError(name)
    _, scheme, side, family = name.split("_", 3)
    distribution_for(Reflected(family_named(family)) if side == "reflected" else family_named(family), scheme)
    return globals()[name]
