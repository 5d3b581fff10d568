"""The parameters that many functions share, each worded once."""

import inspect
import re
import textwrap

from evmodels.options import Function, checks_flags

SHARED = {
    "idata": ("result", "What `sample`, `weigh_thresholds`, `average_models` or `load` returned."),
    "periods": ("float or sequence", "Return periods, in years."),
    "period": ("float", "A return period, in years."),
    "prob": ("float", "The probability of the interval: 0.95 gives a 95% interval."),
    "interval": (
        '{"quantile", "hdi", "normal"}',
        "Equal tails; the highest-density interval, which is the shortest; or the mean give or take so many "
        "standard deviations.",
    ),
    "kind": (
        '{"annual", "recurrence"}',
        "What an N-year level means: a year's maximum passes it with probability 1/N, or it is passed once in N "
        'years on average. Periods of a year or less need ``"recurrence"``.',
    ),
    "newdata": (
        "DataFrame or dict, optional",
        "The covariates to predict at. Each row gets its own answer. A column that the fit does not use warns.",
    ),
    "over": (
        "str or list of str",
        'Covariates that vary as they did in the record: within a year, as a factor ``"month"`` does, or from year '
        "to year, as any covariate of annual maxima does.",
    ),
    "within": (
        "dict, optional",
        'Only these events, at their own rate: ``{"line": "b"}``, ``{"month": [12, 1, 2]}``, or a range from one value '
        'up to another, as in ``{"dir": (337.5, 22.5)}``. The fit must be of a threshold, and have had those columns.',
    ),
    "exposure": ("Series, optional", "By year, what the number of events is proportional to. See `gp_model`."),
    "per_draw": ("bool", "Give the answer under each posterior draw, and not the one that averages over them."),
    "data": ("DataFrame, optional", "A table that holds any covariates, and any column that is given by its name."),
    "minima": ("bool", "The extremes are the low values. Levels keep the data's own sign, so do not negate the data."),
    "obs_per_year": ("float, optional", "The number of values in a year. Dates give it otherwise."),
    "years": ("float, optional", "The years that the record observed, in place of `obs_per_year`."),
    "resolution": (
        '"auto", float or None',
        "The step to which the values were rounded; None or 0 for exact values. By default it is inferred, and "
        "allowed for unless it is negligible beside the excesses. The threshold then moves to the edge of a "
        "rounding cell, and the notes say so.",
    ),
    "family": (
        "str or Family",
        'The distribution of the block maxima: ``"gev"``, ``"gumbel"``, ``"glo"``, ``"normal"``, ``"lognormal"``, '
        '``"weibull"``, ``"gamma"``, or an instance of your own `Family`.',
    ),
    "name": (
        "str, optional",
        "Inside ``with pm.Model():``, makes this a part of that model, with variables such as ``name::sigma``. The "
        "part is returned, and `component` gives its result. A parameter that a number can fix can then be given a "
        "scalar variable of that model.",
    ),
    "historic": ("Historic, optional", "What is known of the years before the record."),
    "prior": ("str, Prior or dict", "A prior's name, a prior from `evmodels.priors`, or PyMC distributions by name."),
    "draws": ("int", "The number of draws that each chain keeps."),
    "chains": ("int", "The number of Markov chains."),
    "tune": (
        "int, optional",
        "The warm-up draws of each chain. By default a cheap run is tried first, and a careful one follows if the "
        "diagnostics ask for it. Giving `tune` or `target_accept` turns that off.",
    ),
    "target_accept": (
        "float, optional",
        "The acceptance rate that the sampler aims at. Nearer to 1, it takes smaller steps and diverges less often.",
    ),
    "cores": ("int, optional", "The number of threads to use. The draws do not depend on it."),
    "checks": ("bool", "Check the model's assumptions, and warn of any that fail."),
    "progressbar": ("bool", "Show the progress of a long run."),
    "random_seed": ("int or Generator, optional", "The same seed gives the same answer on one machine."),
    "ax": ("Axes, optional", "The Matplotlib axes to draw on. By default a new figure is made."),
}

_HEADING = re.compile(r"^(?=[A-Z][A-Za-z ]+\n-{3,}$)", re.MULTILINE)
_ENTRY = re.compile(r"^(?=\S)", re.MULTILINE)
_PARAMETERS = "Parameters\n----------\n"
_WIDTH = 100


def documented(function: Function) -> Function:
    """Complete a docstring with the `SHARED` entry of each parameter that has none of its own.

    Since this marks a public function, its flags are checked too.
    """
    function = checks_flags(function)
    if function.__doc__ is None:  # python -OO
        return function
    summary, *sections = _HEADING.split(inspect.cleandoc(function.__doc__) + "\n")
    has_own = bool(sections) and sections[0].startswith(_PARAMETERS)
    entries = _entries(sections.pop(0)) if has_own else []
    order = list(inspect.signature(function).parameters)
    described = {name for entry in entries for name in _names(entry)}
    entries += [_shared_entry(name) for name in order if name in SHARED and name not in described]
    entries.sort(key=lambda entry: order.index(first) if (first := _names(entry)[0]) in order else len(order))
    parameters = [_PARAMETERS + "\n".join(entries)] if entries else []
    function.__doc__ = "\n\n".join(part.rstrip() for part in (summary, *parameters, *sections))
    return function


def parameter_entries(docstring: str) -> dict[str, str]:
    """What a docstring says of each parameter, without its name and type."""
    sections = [part for part in _HEADING.split(inspect.cleandoc(docstring) + "\n") if part.startswith(_PARAMETERS)]
    entries = _entries(sections[0]) if sections else []
    return {name: entry.partition("\n")[2].strip() for entry in entries for name in _names(entry)}


def _entries(section: str) -> list[str]:
    return [entry.rstrip() for entry in _ENTRY.split(section.removeprefix(_PARAMETERS)) if entry.strip()]


def _names(entry: str) -> list[str]:
    return [name.strip(" *") for name in entry.partition("\n")[0].partition(":")[0].split(",")]


def _shared_entry(name: str) -> str:
    kind, meaning = SHARED[name]
    return f"{name} : {kind}\n" + textwrap.indent(textwrap.fill(meaning, _WIDTH, break_on_hyphens=False), "    ")
