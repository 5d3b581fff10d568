"""Priors for the location, scale and shape.

Pass one of these objects as ``prior=``, or its name for the defaults, or a dict of PyMC
``.dist()`` objects by parameter name.
"""

from evmodels.priors.elicited import ColesTawn, Crowder
from evmodels.priors.informative import EmpiricalBayes, MartinsStedinger, Normal
from evmodels.priors.prior import Prior
from evmodels.priors.reference import MDI, Flat, Jeffreys

__all__ = ["MDI", "ColesTawn", "Crowder", "EmpiricalBayes", "Flat", "Jeffreys", "MartinsStedinger", "Normal", "Prior"]
