"""Priors for the location, scale and shape.

Pass one of these objects as ``prior=``, or its name for the defaults, or a dict of PyMC
``.dist()`` objects by parameter name.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from evmodels.priors.elicited import ColesTawn, Crowder
    from evmodels.priors.informative import EmpiricalBayes, MartinsStedinger, Normal, WeaklyInformative
    from evmodels.priors.prior import Prior
    from evmodels.priors.reference import MDI, Flat, Jeffreys

__all__ = [
    "MDI",
    "ColesTawn",
    "Crowder",
    "EmpiricalBayes",
    "Flat",
    "Jeffreys",
    "MartinsStedinger",
    "Normal",
    "Prior",
    "WeaklyInformative",
]

# The classes load on first use, so that a prior's name can be checked without importing PyMC.
_CLASSES = {
    "elicited": ("ColesTawn", "Crowder"),
    "informative": ("EmpiricalBayes", "MartinsStedinger", "Normal", "WeaklyInformative"),
    "prior": ("Prior",),
    "reference": ("MDI", "Flat", "Jeffreys"),
}


def __getattr__(name: str) -> Any:
    for module, classes in _CLASSES.items():
        if name in classes:
            return getattr(import_module(f"{__name__}.{module}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return list(__all__)
