"""From a family's name, as a user passes it or a result holds it, to the family."""

from collections.abc import Iterator, Sequence

import numpy as np

from evmodels.errors import InputError
from evmodels.families.extended_gp import EXTENDED_GP
from evmodels.families.family import DEFINED, Family
from evmodels.families.gamma import Gamma
from evmodels.families.gev import GEV
from evmodels.families.glo import GeneralisedLogistic
from evmodels.families.gp import GP
from evmodels.families.gumbel import Gumbel
from evmodels.families.normal import Lognormal, Normal
from evmodels.families.reflected import original_of
from evmodels.families.weibull import Weibull

BUILT_IN = {
    family.name: family
    for family in (GEV, Gumbel(), GeneralisedLogistic(), Normal(), Lognormal(), Weibull(), Gamma(), GP, EXTENDED_GP)
}
OF_MAXIMA = [name for name, family in BUILT_IN.items() if family.of_maxima]

_TITLES = {
    "gev": "GEV",
    "gumbel": "Gumbel distribution",
    "glo": "generalised logistic",
    "weibull": "Weibull distribution",
}
_PROBED_VALUES = np.array([-1.3, 0.4, 1.1, 3.7])
_PROBED_SHAPES = {"identity": (0.13, -0.07), "log": (1.7, 0.8)}
_MAX_LOG_MASS = 100.0


def is_built_in(family: Family) -> bool:
    """Whether every evmodels of this version knows it."""
    return BUILT_IN.get(family.name) == original_of(family)


def title_of(family: Family) -> str:
    """Its name in a sentence, after "the"."""
    return _TITLES.get(family.name, f"{family.name} distribution")


def code_of(family: Family) -> str:
    """What to pass as ``family=``."""
    return repr(family.name if is_built_in(family) else original_of(family))


def fingerprint_of(family: Family) -> list[float]:
    """A few values of its formulas, which tell it from another of the same name."""
    family = original_of(family)
    shapes = (np.array(_PROBED_SHAPES[shape.link])[:, None] for shape in family.shapes)
    with np.errstate(all="ignore"):
        masses = np.clip(np.nan_to_num(family.log_mass(np, _PROBED_VALUES, *shapes)), -_MAX_LOG_MASS, _MAX_LOG_MASS)
    return [*masses.ravel().tolist(), float(family.has_location), float(family.mirrors), float(family.log_base or 0)]


def family_named(name: str, fingerprint: Sequence[float] | None = None) -> Family:
    """The package's family of this name, or else the user's latest. A saved one must have its `fingerprint` too."""
    if name in BUILT_IN and fingerprint is None:
        return BUILT_IN[name]
    is_known = False
    for family in _own_families(name):
        found, is_known = fingerprint_of(family), True
        if fingerprint is None or (len(found) == len(fingerprint) and np.allclose(found, fingerprint, 1e-7, 1e-7)):
            return family
    if is_known:
        raise InputError(
            f"This result was fitted with another family called {name!r} than the one that is defined now, so its "
            "levels would be wrong. Define the class as it was, or fit again."
        )
    if fingerprint is not None:
        raise InputError(
            f"This result was fitted with a family of your own, {name!r}. Define or import its class first. If the "
            "class takes arguments, make an instance with the same ones."
        )
    raise InputError(
        f"The family {name!r} is not one of {sorted(BUILT_IN)}. If a later evmodels fitted it, upgrade evmodels."
    )


def _own_families(name: str) -> Iterator[Family]:
    """From the latest. A class is tried only if no instance serves."""
    named = [each for each in reversed(DEFINED) if getattr(each, "name", None) == name]
    yield from (each for each in named if isinstance(each, Family))
    for kind in (each for each in named if isinstance(each, type)):
        try:
            yield kind()
        except TypeError:  # it needs arguments
            continue
