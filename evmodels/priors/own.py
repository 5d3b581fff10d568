"""A user's own PyMC distributions as priors, and the reading of ``prior=``."""

from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

import numpy as np
import pytensor
import pytensor.tensor as pt
from pymc.distributions.distribution import SymbolicRandomVariable
from pymc.distributions.shape_utils import change_dist_size
from pymc.distributions.transforms import _default_transform
from pytensor.tensor.random.op import RandomVariable

from evmodels import priors
from evmodels.distributions.parameter import ParameterPrior
from evmodels.distributions.symbolic import INTERPRETED
from evmodels.errors import InputError
from evmodels.priors import densities
from evmodels.priors.names import CLASS_NAMES, unknown_prior
from evmodels.priors.prior import Prior, Setting
from evmodels.priors.reference import MDI

NAMED: dict[str, type[Prior]] = {name: getattr(priors, class_name) for name, class_name in CLASS_NAMES.items()}
_LEGAL = dict.fromkeys(("sigma", "psi", "offset", "rate", "rate_cv"), (0.0, np.inf))
_LEGAL |= dict.fromkeys(("p_exceed", "theta", "exponent"), (0.0, 1.0))


def own_marginal(name: str, dist: Any) -> ParameterPrior:
    """A ``.dist()`` as the prior of one parameter, read in the user's units."""
    op = getattr(getattr(dist, "owner", None), "op", None)
    if not isinstance(op, RandomVariable | SymbolicRandomVariable) or dist.name or dist.dtype != "float64":
        raise InputError(
            f"prior[{name!r}] must be a continuous PyMC distribution made with .dist(), such as pm.Normal.dist(0, 1), "
            f"not {dist!r}. To fix a parameter, pass the number to the factory itself."
        )
    lower, upper = _support(name, dist)
    if name.endswith("_coef"):
        if np.isfinite([lower, upper]).any() or dist.ndim != 1:
            raise InputError(f"prior[{name!r}] must be unbounded, with one element for each term. Use pm.Normal.dist.")
        return ParameterPrior(densities.GIVEN, given=(dist,))
    if dist.ndim:
        raise InputError(f"prior[{name!r}] must describe one number. Give the distribution scalar parameters.")
    least, most = _LEGAL.get(name, (-np.inf, np.inf))
    if lower < least or upper > most:
        raise InputError(
            f"prior[{name!r}] reaches outside ({least:g}, {most:g}), where {name} must lie. Choose a distribution "
            "on that range, or truncate this one with pm.Truncated.dist."
        )
    # A copy has its own generator, in case one distribution serves two parameters.
    return ParameterPrior(densities.GIVEN, (), lower, upper, (change_dist_size(dist, ()),))


def _support(name: str, dist: Any) -> tuple[float, float]:
    transform = _default_transform(dist.owner.op, dist)
    known = {None: (-np.inf, np.inf), "log": (0.0, np.inf), "logodds": (0.0, 1.0)}
    if (kind := getattr(transform, "name", None)) in known:
        return known[kind]
    if kind != "interval":
        raise InputError(f"prior[{name!r}] does not live on an interval of the line. Choose another distribution.")
    ends = zip(transform.args_fn(*dist.owner.inputs), (-np.inf, np.inf), strict=True)
    bounds = [pt.as_tensor(open_end if end is None else end) for end, open_end in ends]
    lower, upper = pytensor.function([], bounds, mode=INTERPRETED)()
    return float(np.min(lower)), float(np.max(upper))


@dataclass(frozen=True)
class Own(Prior):
    """The user's distributions. A parameter without one keeps the default prior."""

    distributions: dict[str, Any]

    def marginals(self, setting: Setting) -> dict[str, ParameterPrior]:
        """The independent factors, by parameter."""
        own = {name: own_marginal(name, dist) for name, dist in self.distributions.items()}
        return MDI().marginals(setting) | own

    def fewest_for(self, family: str, free: Collection[str]) -> int:
        """One value for a flat location, one for a flat scale, and two for a flat shape."""
        needed = {"mu": 1, "sigma": 1, "xi": 2}
        return sum(count for name, count in needed.items() if name in free and self._is_flat(name))

    def _is_flat(self, name: str) -> bool:
        stem = "log_sigma" if name == "sigma" else name
        dist = self.distributions.get(f"{stem}_coef", self.distributions.get(name))
        if dist is None:
            return name != "xi"  # as in the default prior
        return "flat" in str(getattr(getattr(dist, "owner", None), "op", ""))

    def __repr__(self) -> str:
        names = {name: getattr(dist.owner.op, "name", "own") for name, dist in self.distributions.items()}
        return ", ".join(f"{name} ~ {law}" for name, law in names.items()) or repr(MDI())


def as_prior(prior: Any, free: Collection[str]) -> Prior:
    """The prior that a name, an object or a dict stands for, in a model with these `free` parameters."""
    if isinstance(prior, Prior):
        return prior
    if isinstance(prior, dict):
        if unknown := [name for name in prior if name not in free]:
            raise InputError(
                f"prior names {unknown[0]!r}, which is not a free parameter here. Choose from {sorted(free)}."
            )
        return Own(prior)
    if isinstance(prior, str) and prior.lower() in NAMED:
        return NAMED[prior.lower()]()
    raise unknown_prior(prior)
