"""The saved form of a fit's record. Only this folder, and the file of the designs, knows a saved key.

A field of `FitRecord` may be renamed freely. A key here may not: users' files hold it.

Version 1 holds the models whose tails are a "binomial" GP or a "poisson"
GEV. Version 2 adds any model, any family by name, a Poisson count of exceedances, and fixed values
by site. Version 3 adds tails on the log scale. Version 4 adds conditional extremes beyond the plain
model. Version 5 adds parameters that are scaled by a multiplier of the covariates. Version 6 adds fields
over a map. Version 7 adds the other families of maxima, groups and offsets in formulas, and formulas for the extended
GP. A record is written in the lowest version that holds it, so an earlier evmodels opens what it can and refuses the
rest.
"""

from evmodels.results.saved_form.form import SavedForm
from evmodels.results.saved_form.reading import record_from_saved
from evmodels.results.saved_form.writing import saved_form

__all__ = ["SavedForm", "record_from_saved", "saved_form"]
