"""The reports' words, for a reader who is not a statistician."""

import re

CHECK_TITLES = {
    "trend": "Drift over the years",
    "step": "A sudden change",
    "outlier": "Values out of line with the rest",
    "clusters": "One event counted several times",
    "ties": "Capped or coarsely rounded values",
    "seasonal_gaps": "Gaps that favour one season",
    "annual_maxima": "Agreement with each year's extreme",
    "physical_bound": "Levels below zero",
    "short_record": "The length of the record",
    "counts": "The number of events in each year",
    "scaling": "One curve for all durations",
}

PRIOR_TITLES = {
    "weakly_informative": "weakly informative",
    "mdi": "maximal data information",
    "jeffreys": "Jeffreys",
    "empirical_bayes": "empirical Bayes",
    "martins_stedinger": "Martins-Stedinger",
}

_ABBREVIATIONS = {
    "GEV": "generalised extreme value (GEV) model",
    "GP": "generalised Pareto (GP) model",
    "MDI": "the maximal data information (MDI) prior",
    "EQD": "expected quantile discrepancy (EQD)",
    "bulk ESS": "effective sample size",
}
# A name in code, as in MDI(xi_min=-1) or in quotes, stays as it is.
_ABBREVIATION = re.compile(rf"(?<![\w.'\"(])({'|'.join(_ABBREVIATIONS)})(?![\w()])")

# A pattern that finds the term on a page, the term, and its meaning.
_GLOSSARY = (
    (
        "best estimate|median",
        "Best estimate, or median",
        "The true value is as likely to lie above it as below it.",
    ),
    (
        "credible",
        "Credible interval",
        "The range that holds the true value with the stated probability, given the record and the model.",
    ),
    ("divergence", "Divergence", "A step at which the sampler lost its way. There should be none."),
    (
        "effective sample size",
        "Effective sample size (ESS)",
        "The number of independent draws that the sampler's draws are worth. It should be at least 400.",
    ),
    ("exceedance", "Exceedance", "A value beyond the threshold."),
    (
        "extremal index",
        "Extremal index",
        "It is 1 if extremes come singly, and about 0.5 if they come two at a time on average.",
    ),
    (
        r"\bGEV\b",
        "Generalised extreme value (GEV) model",
        "The standard distribution for each year's extreme. Its location is mu, its scale sigma, and its shape xi.",
    ),
    (
        r"\bGP\b",
        "Generalised Pareto (GP) model",
        "The standard distribution for the values beyond a threshold. Its scale is sigma, and its shape xi.",
    ),
    (r"\bMDI\b", "Maximal data information (MDI) prior", "A prior that is built to assume little."),
    ("maximum likelihood", "Maximum likelihood", "The classical way to fit a model, which uses no prior."),
    (r"\(p [=<]", "p", "How often chance alone would give so strong a pattern: 0.01 is once in 100 records."),
    (
        "posterior",
        "Posterior",
        "All the fits that the record allows, each weighted by how plausible it is. The intervals come from it.",
    ),
    (
        "predictive",
        "Predictive level",
        "The level that has the stated chance of being passed once the uncertainty of the fit is counted in.",
    ),
    (r"\bprior\b", "Prior", "What the analysis assumes about the model's parameters before it sees the record."),
    (
        "profile",
        "Profile interval",
        "A confidence interval from maximum likelihood. It can be longer on one side than on the other.",
    ),
    ("R-hat", "R-hat", "How well separate runs of the sampler agree. It should be at most 1.01."),
    (
        "return period",
        "Return period",
        "A measure of rarity, not a timetable. A 100-year event can come two years running.",
    ),
    ("sampler", "Sampler", "The algorithm that computes the fit. It draws thousands of plausible sets of parameters."),
    (
        r"\bxi\b|\bshape\b",
        "Shape (xi)",
        "How fast the levels grow with the period. Above zero they grow quickly, and below zero they near a limit.",
    ),
    ("stationary", "Stationary", "Not changing from year to year, except by chance."),
    ("threshold", "Threshold", "The level beyond which a value counts as extreme, and is fitted."),
)
_MARKUP = re.compile(r"<style>.*?</style>|<pre>.*?</pre>|<[^>]*>", re.DOTALL)


def spelled_out(text: str) -> str:
    """The text, with each abbreviation in full."""
    return _ABBREVIATION.sub(lambda found: _ABBREVIATIONS[found[1]], text)


def check_title(name: str) -> str:
    """What a check of an assumption looks for."""
    return CHECK_TITLES.get(name, name.replace("_", " ").capitalize())


def terms_in(page: str) -> dict[str, str]:
    """The meaning of each technical term that this HTML uses."""
    text = " ".join(_MARKUP.sub(" ", page).split())
    return {term: meaning for pattern, term, meaning in _GLOSSARY if re.search(pattern, text, re.IGNORECASE)}
