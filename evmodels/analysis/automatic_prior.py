"""``prior="auto"``: the weakly informative prior, unless the data show a tail too heavy for it."""

from evmodels._compat import Result
from evmodels.inference.diagnostics import piled_on
from evmodels.prediction.fits import fits_of
from evmodels.priors.informative import WeaklyInformative
from evmodels.report.choices import Choice
from evmodels.report.cross_checks import leading_threshold, prior_sensitivity
from evmodels.report.findings import Findings, level_format

USUAL, FOR_HEAVY_TAILS = "weakly_informative", "mdi"

_BOUNDS = WeaklyInformative.xi_min, WeaklyInformative.xi_max
_TITLES = {USUAL: "the weakly informative prior", FOR_HEAVY_TAILS: "MDI"}
_REASONS = {
    USUAL: "The prior is weakly informative: it expects the shape xi near zero, and lets the data move it.",
    FOR_HEAVY_TAILS: (
        f"The prior is MDI, since the shape xi pressed against {WeaklyInformative.xi_max:g}, where the weakly "
        "informative prior ends."
    ),
}


def is_too_heavy(idata: Result) -> bool:
    """Whether most of a posterior under the usual prior is piled on the upper bound of the shape."""
    piled = [fit.weight for fit in fits_of(idata) if piled_on(fit.draws["xi"], *_BOUNDS) == WeaklyInformative.xi_max]
    return sum(piled) >= 0.5


def explained(analysis: Findings) -> Choice:
    """Which prior was chosen, and the headline level under it and under the other. That takes one more fit."""
    chosen = str(analysis.prior)
    other = FOR_HEAVY_TAILS if chosen == USUAL else USUAL
    table = prior_sensitivity(analysis, (chosen, other))
    if table["median"].isna().any():
        return Choice("prior", f"{_REASONS[chosen]} No fit under {_TITLES[other]} could be made for comparison.")

    number = level_format(table).format
    own, others = (
        f"{number(row['median'])} ({number(row['lower'])} to {number(row['upper'])})" for _, row in table.iterrows()
    )
    level = f"{analysis.headline_period:g}-{analysis.tail.unit} level"
    if analysis.threshold_weights is not None:
        level += f" at the threshold of most weight, {leading_threshold(analysis):.4g},"
    text = f"{_REASONS[chosen]} The {level} is {own} under it, and {others} under {_TITLES[other]}."
    return Choice("prior", f"{text} Pass prior={other!r} for the latter.")
