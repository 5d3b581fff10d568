"""The families of distributions, one to a file."""

from evmodels.families.distribution import Distribution
from evmodels.families.extended_gp import EXTENDED_GP
from evmodels.families.family import Family
from evmodels.families.gev import GEV
from evmodels.families.gp import GP
from evmodels.families.lookup import family_named

__all__ = ["EXTENDED_GP", "GEV", "GP", "Distribution", "Family", "family_named"]
