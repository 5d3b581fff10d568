"""Maxima that tie at their least value, onto which a posterior can collapse.

With m of n tied there, the likelihood behaves as ``sigma ** ((n - m) / xi - m)`` as the scale goes to zero. A free
location takes one power of the scale away. Under a prior that is flat in ``log sigma``, the posterior
then has infinite mass above ``xi = (n - m) / (m - 1)``.
"""

from evmodels.distributions.parameter import ParameterPrior
from evmodels.errors import InputError, warn
from evmodels.families.parameter import MU, SIGMA
from evmodels.likelihoods.fit_data import FitData
from evmodels.priors import densities
from evmodels.terms.design import Design

# A sampler that starts among ordinary shapes does not find a collapse that needs a larger one.
_LARGEST_SHAPE_IN_REACH = 3.0


def check_ties(fit_data: FitData, marginals: dict[str, ParameterPrior]) -> None:
    """Refuse ties that make the posterior improper, and warn of those that can capture it."""
    values, index = fit_data.observations.exact.lower, fit_data.family.tail_index
    is_at_risk = fit_data.family.has_location and fit_data.fit_record.threshold is None
    if index is None or not is_at_risk or not len(values) or not _can_collapse(fit_data, marginals):
        return
    tied = int((values == values.min()).sum())
    location, shape = fit_data.forms[MU.name], fit_data.forms[index.name]
    largest_shape = shape if isinstance(shape, float) else min(_LARGEST_SHAPE_IN_REACH, marginals[index.name].upper)

    def diverges(n_coefficients: int) -> bool:
        others = fit_data.n_values - tied
        return tied > n_coefficients and (not others or others / (tied - n_coefficients) < largest_shape)

    if not diverges(0 if isinstance(location, float) else 1):
        return
    ties = f"{tied} of the {fit_data.n_values} values tie at {fit_data.sign * values.min():g}"
    remedy = (
        "If they are rounded or at a gauge's limit, say so with ev.censor(y, resolution=...) or "
        f"ev.censor(y, {'below' if fit_data.sign > 0 else 'above'}=...). In analyze, give the step as resolution=."
    )
    flat_log_scale = marginals[SIGMA.name] is densities.FLAT_LOG_SCALE and "log_sigma_coef" not in marginals
    design = fit_data.scaling or location
    if flat_log_scale and (not isinstance(design, Design) or diverges(design.n_linear)):
        raise InputError(f"{ties}, which makes the posterior improper: it collapses onto that value. {remedy}")
    warn(f"{ties}. The likelihood is unbounded there, and the posterior may collapse onto that value. {remedy}")


def _can_collapse(fit_data: FitData, marginals: dict[str, ParameterPrior]) -> bool:
    """Whether the scale can go to zero, with the location at the least value."""
    least = fit_data.observations.exact.lower.min()
    location = fit_data.forms[MU.name]
    if SIGMA.name not in fit_data.free or marginals[SIGMA.name].lower > 0:
        return False
    if (fit_data.observations.upper < least).any():
        return False
    if isinstance(location, float):
        return bool(fit_data.sign * location == least)
    return bool(marginals[MU.name].lower <= fit_data.sign * least <= marginals[MU.name].upper)
