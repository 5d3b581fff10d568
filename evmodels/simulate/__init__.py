"""Simulated data whose extremes are known, for checking methods and for teaching."""

from evmodels.simulate.pairs import gaussian_pairs, logistic_pairs, willems_case
from evmodels.simulate.rain import duration_maxima, rain_gauge
from evmodels.simulate.series import cauchy_ar1, logistic_chain, max_autoregressive, pareto_ar2
from evmodels.simulate.sites import site_maxima

__all__ = [
    "cauchy_ar1",
    "duration_maxima",
    "gaussian_pairs",
    "logistic_chain",
    "logistic_pairs",
    "max_autoregressive",
    "pareto_ar2",
    "rain_gauge",
    "site_maxima",
    "willems_case",
]
