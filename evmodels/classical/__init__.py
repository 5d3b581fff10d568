"""The likelihood fits, estimators and exploratory tables that a reviewer will ask for beside a posterior."""

from evmodels.classical.eqd import EQDThreshold, eqd_threshold
from evmodels.classical.extremal_index import intervals_estimator, kgaps, kgaps_test, runs_estimator
from evmodels.classical.fitting import fit_gev, fit_gp, fit_maxima, fit_point_process, fit_r_largest
from evmodels.classical.idf import IDFFit, duration_fits, fit_idf
from evmodels.classical.in_scipy import to_scipy
from evmodels.classical.l_moments import fit_l_moments, l_moments
from evmodels.classical.result import ClassicalFit, deviance_test
from evmodels.classical.tail_dependence import chi, conditional_residuals, lagged_chi, residual_independence
from evmodels.classical.tail_index import hill, moment, pickands
from evmodels.classical.threshold_choice import (
    dispersion_index,
    l_moment_ratios,
    mean_residual_life,
    parameter_stability,
)

__all__ = [
    "ClassicalFit",
    "EQDThreshold",
    "IDFFit",
    "chi",
    "conditional_residuals",
    "deviance_test",
    "dispersion_index",
    "duration_fits",
    "eqd_threshold",
    "fit_gev",
    "fit_gp",
    "fit_idf",
    "fit_l_moments",
    "fit_maxima",
    "fit_point_process",
    "fit_r_largest",
    "hill",
    "intervals_estimator",
    "kgaps",
    "kgaps_test",
    "l_moment_ratios",
    "l_moments",
    "lagged_chi",
    "mean_residual_life",
    "moment",
    "parameter_stability",
    "pickands",
    "residual_independence",
    "runs_estimator",
    "to_scipy",
]
