"""Plots, on matplotlib. Each takes ``ax=``, returns the axes, and names the public table that it draws.

For traces, pairs and forests, use ArviZ on the same result.
"""

from evmodels.plots.attribution import attribution_levels, attribution_trend
from evmodels.plots.contours import contour
from evmodels.plots.curves import parameter_curve, prior_posterior
from evmodels.plots.dependence import (
    chi,
    conditional_extremes,
    conditional_residuals,
    dependence_stability,
    joint_curves,
    lagged_chi,
)
from evmodels.plots.durations import duration_scaling, idf
from evmodels.plots.events import annual_losses, levels_by
from evmodels.plots.fit import density, pp, qq, record, return_levels
from evmodels.plots.held_out_sites import cross_validation
from evmodels.plots.maps import level_map
from evmodels.plots.thresholds import (
    dispersion_index,
    extremal_index,
    kgaps_test,
    l_moments,
    levels_by_threshold,
    mean_residual_life,
    parameter_stability,
    threshold_weights,
)
from evmodels.prediction.attribution_record import climate_record_table
from evmodels.prediction.checks import density_table, levels_by_threshold_table, quantile_table
from evmodels.prediction.plotting_positions import observed_levels
from evmodels.prediction.prior_posterior import prior_posterior_table
from evmodels.records.overview import record_table

__all__ = [
    "annual_losses",
    "attribution_levels",
    "attribution_trend",
    "chi",
    "climate_record_table",
    "conditional_extremes",
    "conditional_residuals",
    "contour",
    "cross_validation",
    "density",
    "density_table",
    "dependence_stability",
    "dispersion_index",
    "duration_scaling",
    "extremal_index",
    "idf",
    "joint_curves",
    "kgaps_test",
    "l_moments",
    "lagged_chi",
    "level_map",
    "levels_by",
    "levels_by_threshold",
    "levels_by_threshold_table",
    "mean_residual_life",
    "observed_levels",
    "parameter_curve",
    "parameter_stability",
    "pp",
    "prior_posterior",
    "prior_posterior_table",
    "qq",
    "quantile_table",
    "record",
    "record_table",
    "return_levels",
    "threshold_weights",
]
