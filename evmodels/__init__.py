"""Bayesian extreme value models: PyMC factories, NUTS, and functions of the ArviZ result.

Names load on first use, so that importing the package, or asking its command for help,
does not import PyMC.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

__version__ = "0.1.0"

_MODULES = ("classical", "datasets", "plots", "priors", "simulate")
_NAMES = {
    "errors": "AssumptionWarning FitError FitWarning InputError",
    "records.blocks": "block_maxima",
    "records.censoring": "censor",
    "records.historic": "Historic",
    "records.clusters": "cluster_peaks",
    "records.duration_maxima": "duration_maxima",
    "records.extremes": "Extremes",
    "records.reading.series": "read_series",
    "records.reading.usgs": "usgs_censoring",
    "thresholds.quantile": "quantile_threshold",
    "results.description": "describe",
    "distributions.extremes": "GenExtreme GenPareto",
    "models.censored_pot": "censored_pot_model",
    "models.extended_gp": "extended_gp_model",
    "models.declared.tail": "declare_tail",
    "models.gev": "gev_model",
    "models.maxima": "maxima_model",
    "families.family": "Family",
    "models.gp": "gp_model",
    "conditional.model": "heffernan_tawn_model",
    "models.idf": "idf_model",
    "models.kgaps": "kgaps_model",
    "models.mixture": "mixture_model",
    "models.point_process": "point_process_model",
    "models.r_largest": "r_largest_model",
    "models.regional": "regional_gev_model",
    "models.spatial": "spatial_gev_model",
    "checks.assumptions": "check_assumptions",
    "inference.diagnostics": "Diagnosis diagnose",
    "inference.sampling": "attach sample",
    "results.parts": "component",
    "prediction.annual_losses": "annual_losses",
    "prediction.subset_levels": "return_levels_by",
    "inference.storage": "load save",
    "prediction.attribution": "attribution attribution_table",
    "prediction.averaging": "ModelAverage average_models",
    "prediction.curves": "curve_table parameter_curve",
    "prediction.design_life": "design_life_level expected_events_level expected_waiting_level",
    "prediction.idf": "idf_table",
    "prediction.intervals": "credible_interval",
    "conditional.joint": "asymptotic_dependence joint_exceedance_probability joint_return_period",
    "conditional.levels": "conditional_return_level joint_exceedance_curve",
    "prediction.levels": "extreme_quantile maximum_quantile predictive_return_level return_level return_level_table",
    "prediction.losses": "expected_shortfall layer_cost",
    "prediction.probabilities": "exceedance_probability return_period",
    "conditional.simulation": "simulate_conditional simulate_joint_tail",
    "thresholds.dependence_stability": "dependence_stability",
    "thresholds.gp": "weigh_thresholds",
    "thresholds.kgaps": "weigh_kgaps_thresholds",
    "contours.contour": "environmental_contour",
    "contours.design_points": "design_points",
    "contours.outside": "events_outside",
    "analysis.analyze": "analyze",
    "analysis.cross_validation": "cross_validate_sites",
    "grids.fit": "fit_grid",
    "grids.smooth": "smooth_grid",
    "prediction.places": "gridded_levels",
    "analysis.result": "Analysis",
}
_HOME = {name: module for module, names in _NAMES.items() for name in names.split()}

__all__ = sorted([*_HOME, *_MODULES])

if TYPE_CHECKING:  # for editors and type checkers
    from evmodels import (
        classical as classical,
        datasets as datasets,
        plots as plots,
        priors as priors,
        simulate as simulate,
    )
    from evmodels.analysis.analyze import analyze as analyze
    from evmodels.analysis.cross_validation import cross_validate_sites as cross_validate_sites
    from evmodels.analysis.result import Analysis as Analysis
    from evmodels.checks.assumptions import check_assumptions as check_assumptions
    from evmodels.conditional.joint import (
        asymptotic_dependence as asymptotic_dependence,
        joint_exceedance_probability as joint_exceedance_probability,
        joint_return_period as joint_return_period,
    )
    from evmodels.conditional.levels import (
        conditional_return_level as conditional_return_level,
        joint_exceedance_curve as joint_exceedance_curve,
    )
    from evmodels.conditional.model import heffernan_tawn_model as heffernan_tawn_model
    from evmodels.conditional.simulation import (
        simulate_conditional as simulate_conditional,
        simulate_joint_tail as simulate_joint_tail,
    )
    from evmodels.contours.contour import environmental_contour as environmental_contour
    from evmodels.contours.design_points import design_points as design_points
    from evmodels.contours.outside import events_outside as events_outside
    from evmodels.distributions.extremes import GenExtreme as GenExtreme, GenPareto as GenPareto
    from evmodels.errors import (
        AssumptionWarning as AssumptionWarning,
        FitError as FitError,
        FitWarning as FitWarning,
        InputError as InputError,
    )
    from evmodels.families.family import Family as Family
    from evmodels.grids.fit import fit_grid as fit_grid
    from evmodels.grids.smooth import smooth_grid as smooth_grid
    from evmodels.inference.diagnostics import Diagnosis as Diagnosis, diagnose as diagnose
    from evmodels.inference.sampling import attach as attach, sample as sample
    from evmodels.inference.storage import load as load, save as save
    from evmodels.models.censored_pot import censored_pot_model as censored_pot_model
    from evmodels.models.declared.tail import declare_tail as declare_tail
    from evmodels.models.extended_gp import extended_gp_model as extended_gp_model
    from evmodels.models.gev import gev_model as gev_model
    from evmodels.models.gp import gp_model as gp_model
    from evmodels.models.idf import idf_model as idf_model
    from evmodels.models.kgaps import kgaps_model as kgaps_model
    from evmodels.models.maxima import maxima_model as maxima_model
    from evmodels.models.mixture import mixture_model as mixture_model
    from evmodels.models.point_process import point_process_model as point_process_model
    from evmodels.models.r_largest import r_largest_model as r_largest_model
    from evmodels.models.regional import regional_gev_model as regional_gev_model
    from evmodels.models.spatial import spatial_gev_model as spatial_gev_model
    from evmodels.prediction.annual_losses import annual_losses as annual_losses
    from evmodels.prediction.attribution import attribution as attribution, attribution_table as attribution_table
    from evmodels.prediction.averaging import ModelAverage as ModelAverage, average_models as average_models
    from evmodels.prediction.curves import curve_table as curve_table, parameter_curve as parameter_curve
    from evmodels.prediction.design_life import (
        design_life_level as design_life_level,
        expected_events_level as expected_events_level,
        expected_waiting_level as expected_waiting_level,
    )
    from evmodels.prediction.idf import idf_table as idf_table
    from evmodels.prediction.intervals import credible_interval as credible_interval
    from evmodels.prediction.levels import (
        extreme_quantile as extreme_quantile,
        maximum_quantile as maximum_quantile,
        predictive_return_level as predictive_return_level,
        return_level as return_level,
        return_level_table as return_level_table,
    )
    from evmodels.prediction.losses import expected_shortfall as expected_shortfall, layer_cost as layer_cost
    from evmodels.prediction.places import gridded_levels as gridded_levels
    from evmodels.prediction.probabilities import (
        exceedance_probability as exceedance_probability,
        return_period as return_period,
    )
    from evmodels.prediction.subset_levels import return_levels_by as return_levels_by
    from evmodels.records.blocks import block_maxima as block_maxima
    from evmodels.records.censoring import censor as censor
    from evmodels.records.clusters import cluster_peaks as cluster_peaks
    from evmodels.records.duration_maxima import duration_maxima as duration_maxima
    from evmodels.records.extremes import Extremes as Extremes
    from evmodels.records.historic import Historic as Historic
    from evmodels.records.reading.series import read_series as read_series
    from evmodels.records.reading.usgs import usgs_censoring as usgs_censoring
    from evmodels.results.description import describe as describe
    from evmodels.results.parts import component as component
    from evmodels.thresholds.dependence_stability import dependence_stability as dependence_stability
    from evmodels.thresholds.gp import weigh_thresholds as weigh_thresholds
    from evmodels.thresholds.kgaps import weigh_kgaps_thresholds as weigh_kgaps_thresholds
    from evmodels.thresholds.quantile import quantile_threshold as quantile_threshold


def __getattr__(name: str) -> Any:
    if name in _MODULES:
        return import_module(f"evmodels.{name}")
    if name not in _HOME:
        raise AttributeError(f"module 'evmodels' has no attribute {name!r}")
    globals()[name] = getattr(import_module(f"evmodels.{_HOME[name]}"), name)
    return globals()[name]


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
