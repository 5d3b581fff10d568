"""Reads ``family=``, and checks a user's own against itself: a slip in one formula would bias every level."""

from collections.abc import Hashable
from typing import Any

import numpy as np

from evmodels.errors import InputError
from evmodels.families.family import DEFINED, Family
from evmodels.families.lookup import BUILT_IN, OF_MAXIMA, is_built_in
from evmodels.families.parameter import Parameter
from evmodels.families.reflected import original_of

# These mean something else to prediction, to a stored result, or to a factory.
_TAKEN_NAMES = (*BUILT_IN, "binomial", "poisson")
_TAKEN_SHAPES = {
    *("mu", "sigma", "theta", "psi", "p_exceed", "p_zero", "per_year", "threshold", "offset", "exponent", "scaling"),
    *(
        "y",
        "data",
        "family",
        "prior",
        "minima",
        "historic",
        "positive",
        "penalty",
        "name",
        "rate",
        "rate_cv",
        "status",
        "lower",
        "upper",
    ),
}
_PROBABILITIES = np.array([0.02, 0.23, 0.55, 0.9, 0.995])
_STEP, _TOLERANCE = 1e-4, 1e-3


def maxima_family(family: Any) -> Family:
    """The family of maxima that a user named or wrote."""
    if isinstance(family, str) and family.lower() in OF_MAXIMA:
        return BUILT_IN[family.lower()]
    if isinstance(family, type) and issubclass(family, Family):
        raise InputError(f"family must be an instance, and not the class. Pass family={family.__name__}().")
    if not isinstance(family, Family) or not family.of_maxima:
        raise InputError(
            f"family must be one of {', '.join(map(repr, OF_MAXIMA))}, or an instance of your own ev.Family, not "
            f"{family!r}. For the values beyond a threshold, use gp_model."
        )
    family = original_of(family)
    if not isinstance(getattr(family, "name", None), str) or not family.name.isidentifier():
        raise InputError(f"{family!r} needs a name of letters, digits and underscores, such as name = 'frechet'.")
    if not is_built_in(family):
        _check_names(family)
        _check_formulas(family)
        if DEFINED[-1] is not family:  # a prior finds the latest of a name
            DEFINED.append(family)
    return family


def _check_names(family: Family) -> None:
    if family.name in _TAKEN_NAMES:
        raise InputError(f"The name {family.name!r} is taken. Give {family!r} one of its own.")
    if family.log_base is not None and not family.has_location:
        raise InputError(f"{family!r} is of logarithms, so it needs a location, or the fit would depend on the units.")
    if not isinstance(family, Hashable):
        raise InputError(f"{family!r} cannot be hashed. If it is a dataclass, make it frozen.")
    if not isinstance(family.shapes, tuple | list) or not all(isinstance(x, Parameter) for x in family.shapes):
        raise InputError(f"The shapes of {family!r} must be a tuple, such as (ev.Family.shape('k', centre=0, sd=1),).")
    names = [shape.name for shape in family.shapes]
    for name in names:
        if name in _TAKEN_SHAPES or names.count(name) > 1 or not name.isidentifier():
            raise InputError(f"A shape cannot be called {name!r}. Give it another name, such as 'alpha' or 'k'.")


def _check_formulas(family: Family) -> None:
    """The density must be the slope of the distribution function, which must run from 0 to 1."""
    log_masses = np.log(-np.log(_PROBABILITIES * np.array([[1 - _STEP], [1], [1 + _STEP]])))
    for deviate in (-0.4, 0.3):
        shapes = [shape.at_deviate(np.float64(deviate)) for shape in family.shapes]
        try:
            with np.errstate(all="ignore"):
                w = family.at_log_mass(np, log_masses, *shapes)
                found, density = family.log_mass(np, w, *shapes), family.log_density(np, w[1], 1.0, *shapes)
        except (NotImplementedError, TypeError, ValueError, AttributeError) as error:
            raise InputError(
                f"The formulas of {family!r} could not be run ({error!r}). It needs logpdf and logcdf, each of "
                "(self, xp, w, *shapes), for arrays. See help(ev.Family)."
            ) from error
        at = "".join(f", at {shape.name} = {x:.3g}" for shape, x in zip(family.shapes, shapes, strict=True))
        if not np.allclose(found, log_masses, atol=_TOLERANCE * _STEP, rtol=0):
            raise InputError(f"The logcdf of {family!r} does not rise from log 0 to log 1 over its support{at}.")
        slope = 2 * _STEP * _PROBABILITIES / (w[2] - w[0])
        if not np.allclose(np.exp(density), slope, rtol=_TOLERANCE, atol=0):
            raise InputError(
                f"The logpdf of {family!r} is not the log of the slope of its distribution function{at}: at w = "
                f"{w[1, 2]:.3g} it is {density[2]:.4g}, where logcdf implies {np.log(slope[2]):.4g}. Keep its "
                "constants, and leave out sigma."
            )


def formulas_for(family: Family, given: dict[str, Any]) -> dict[str, Any]:
    """The argument of each of the family's parameters. One for a parameter that it lacks is refused."""
    names = [parameter.name for parameter in family.parameters]
    for name, value in given.items():
        if name not in names and not (name in ("mu", "xi") and isinstance(value, str) and value == "1"):
            raise InputError(
                f"{name!r} is neither an option nor a parameter of the {family.name} family, whose parameters are "
                f"{names}. Drop it, or correct its name."
            )
    return {name: given.get(name, "1") for name in names}
