"""Maxima that tie at their least value, onto which a posterior can collapse.

With m of n tied there, the likelihood behaves as ``sigma ** ((n - m) / xi - m)`` as the scale goes to zero. A free
location takes one power of the scale away. Under a prior that is flat in ``log sigma``, the posterior
then has infinite mass above ``xi = (n - m) / (m - 1)``.
"""

from evmodels.distributions.parameter import Marginal
from evmodels.errors import InputError, warn
from evmodels.likelihoods.problem import Problem
from evmodels.priors import laws
from evmodels.terms.design import Design

# A sampler that starts among ordinary shapes does not find a collapse that needs a larger one.
_LARGEST_SHAPE_IN_REACH = 3.0


def check_ties(problem: Problem, marginals: dict[str, Marginal]) -> None:
    """Refuse ties that make the posterior improper, and warn of those that can capture it."""
    values, location = problem.points.values, problem.forms["mu"]
    if problem.fit_record.threshold is not None or not len(values) or not _can_collapse(problem, marginals):
        return
    tied = int((values == values.min()).sum())
    shape = problem.forms["xi"]
    largest_shape = shape if isinstance(shape, float) else min(_LARGEST_SHAPE_IN_REACH, marginals["xi"].upper)

    def diverges(n_coefficients: int) -> bool:
        others = problem.n_values - tied
        return tied > n_coefficients and (not others or others / (tied - n_coefficients) < largest_shape)

    if not diverges(0 if isinstance(location, float) else 1):
        return
    ties = f"{tied} of the {problem.n_values} values tie at {problem.sign * values.min():g}"
    remedy = (
        "If they are rounded or at a gauge's limit, say so with ev.censor(y, resolution=...) or "
        f"ev.censor(y, {'below' if problem.sign > 0 else 'above'}=...). In analyze, give the step as resolution=."
    )
    flat_log_scale = marginals["sigma"] is laws.FLAT_LOG_SCALE and "log_sigma_coef" not in marginals
    if flat_log_scale and (not isinstance(location, Design) or diverges(location.n_linear)):
        raise InputError(f"{ties}, which makes the posterior improper: it collapses onto that value. {remedy}")
    warn(f"{ties}. The likelihood is unbounded there, and the posterior may collapse onto that value. {remedy}")


def _can_collapse(problem: Problem, marginals: dict[str, Marginal]) -> bool:
    """Whether the scale can go to zero, with the location at the least value."""
    least, location = problem.points.values.min(), problem.forms["mu"]
    if "sigma" not in problem.free or marginals["sigma"].lower > 0:
        return False
    if problem.intervals is not None and (problem.intervals.upper < least).any():
        return False
    if isinstance(location, float):
        return bool(problem.sign * location == least)
    return bool(marginals["mu"].lower <= problem.sign * least <= marginals["mu"].upper)
