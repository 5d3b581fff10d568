"""The families of distributions, one to a file. Importing a family's file makes it known by name."""

from evmodels.families.distribution import Distribution
from evmodels.families.extended_gp import EXTENDED_GP
from evmodels.families.family import Family, family_named
from evmodels.families.gev import GEV
from evmodels.families.gp import GP

__all__ = ["EXTENDED_GP", "GEV", "GP", "Distribution", "Family", "family_named"]
