"""``prior="auto"``: the weakly informative prior, unless the data show a tail too heavy for it."""

from evmodels._compat import Result
from evmodels.inference.diagnostics import piled_on
from evmodels.prediction.fits import fits_of
from evmodels.priors.informative import WeaklyInformative
from evmodels.report.choices import Choice
from evmodels.report.cross_checks import OWN_PRIOR, leading_threshold, prior_sensitivity
from evmodels.report.findings import Findings, PriorArgument, level_format

USUAL, FOR_HEAVY_TAILS = "weakly_informative", "mdi"
OVER_THRESHOLDS = WeaklyInformative(scale=0.4, xi_max=3.0)
"""Wider than the usual prior. The highest thresholds guard against bias, and a tight prior would silence them."""

_WEAK = "The prior is weakly informative: it expects the shape xi near zero, and lets the data move it."
_HEAVY = "The prior is MDI, since the shape xi pressed against the upper end of the weakly informative prior."


def is_too_heavy(idata: Result, prior: PriorArgument) -> bool:
    """Whether most of a posterior under one of the weak priors is piled on the upper bound of the shape."""
    weak = prior if isinstance(prior, WeaklyInformative) else WeaklyInformative()
    piled = [fit.weight for fit in fits_of(idata) if piled_on(fit.draws["xi"], weak.xi_min, weak.xi_max) == weak.xi_max]
    return sum(piled) >= 0.5


def explained(analysis: Findings) -> Choice:
    """Which prior was chosen, and the headline level under it and under the other. That takes one more fit."""
    if analysis.prior == FOR_HEAVY_TAILS:
        reason, other, title = _HEAVY, USUAL, "the weakly informative prior"
    else:
        reason, other, title = _WEAK, FOR_HEAVY_TAILS, "MDI"
    table = prior_sensitivity(analysis, (OWN_PRIOR, other))
    if table["median"].isna().any():
        return Choice("prior", f"{reason} No fit under {title} could be made for comparison.")

    number = level_format(table).format
    own, others = (
        f"{number(row['median'])} ({number(row['lower'])} to {number(row['upper'])})" for _, row in table.iterrows()
    )
    level = f"{analysis.headline_period:g}-{analysis.tail.unit} level"
    if analysis.threshold_weights is not None:
        level += f" at the threshold of most weight, {leading_threshold(analysis):.4g},"
    text = f"{reason} The {level} is {own} under it, and {others} under {title}."
    return Choice("prior", f"{text} Pass prior={other!r} for the latter.")
