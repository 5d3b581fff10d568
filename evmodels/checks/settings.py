"""The arguments that a fit was given, as code, from its record.

One that the record cannot spell out, such as a table of covariates, appears under its own name.
"""

import ast
import re

import numpy as np
import pandas as pd

from evmodels import priors
from evmodels.families.parameter import RATE_CV
from evmodels.priors.factors import WITHOUT_TAIL_INDEX
from evmodels.priors.names import CLASS_NAMES
from evmodels.records.options_note import noted_options
from evmodels.records.rounding import inferred_rounding
from evmodels.results.parameters import Fixed, Regression, Scaled, ScaledByDuration
from evmodels.results.record import FitRecord

Arguments = dict[str, str]
"""The code of each argument, by name."""

_OF_DATES = {"year", "month", "day_of_year"}
_MAX_DISTINCT = 0.9  # the share of the values. With fewer, a factory would look for a step of rounding
_FINEST_FRACTION, _STEP_TOLERANCE = 1000, 0.01  # of the noted step
_NUMBER = r"(-?[\d.]+(?:e[-+]?\d+)?)"


def number(value: float) -> str:
    """Exact, since a threshold may equal one of the values."""
    return repr(float(value)).removesuffix(".0")


def noted(record: FitRecord, pattern: str) -> re.Match[str] | None:
    """The first match in the record's notes."""
    return re.search(pattern, "\n".join(record.notes))


def rate(record: FitRecord) -> Arguments:
    """Of a series, if the user stated it or no dates supply it."""
    if record.years is None or record.per_year is None or record.required_tail().unit != "year":
        return {}
    if stated := noted(record, rf"as stated: \d+ values at {_NUMBER} a year"):
        return {"obs_per_year": stated[1]}
    if noted(record, "as stated"):
        return {"years": f"{record.years:.10g}"}
    return {} if record.dated else {"obs_per_year": f"{record.per_year:.10g}"}


def counting(record: FitRecord) -> Arguments:
    """What `gp_model` was told of the number of events, besides its rate."""
    given = {"exposure": record.required_tail().exposure is not None, "reported_above": record.has_reporting_levels}
    arguments = {name: name for name, is_given in given.items() if is_given}
    return arguments | ({"overdispersed": "True"} if RATE_CV.name in record.parameters else {})


def blocks(record: FitRecord) -> Arguments | None:
    """The options of `block_maxima`; None if the fit was given the maxima themselves."""
    options = noted_options("block_maxima", record.notes)
    return options if options or noted(record, "blocks kept") else None


def peaks(record: FitRecord) -> Arguments | None:
    """The threshold and run of `cluster_peaks`; None if it was not used."""
    if options := noted_options("cluster_peaks", record.notes):
        level = options.get("threshold")
        return options | {"threshold": "threshold" if level is None else number(float(level))}
    if not (in_words := noted(record, r"with a run of ([\d.]+) (\w+)")):  # as an earlier release stored it
        return None
    run = in_words[1] if in_words[2] == "steps" else repr(f"{in_words[1]} {in_words[2]}")
    return {"threshold": threshold(record), "run": run}


def threshold(record: FitRecord) -> str:
    """That of the fit."""
    return "threshold" if record.level is None else number(record.level)


def resolution(record: FitRecord) -> Arguments:
    """Of a threshold model, unless the same step would be inferred."""
    values = record.required_extremes().values
    if (step := noted(record, rf"rounded to steps of {_NUMBER},")) is None:
        return {"resolution": "None"} if len(np.unique(values)) <= _MAX_DISTINCT * len(values) else {}
    inferred = inferred_rounding(values, float(step[1]) / _FINEST_FRACTION)
    is_same = inferred is not None and np.isclose(inferred.step, float(step[1]), rtol=_STEP_TOLERANCE)
    return {} if is_same else {"resolution": step[1]}


def censoring(record: FitRecord) -> Arguments | None:
    """The arguments of `censor`, with ``{y}`` for the values; None if they were more than a cap, a floor or a step."""
    extremes, sign = record.required_extremes(), record.required_tail().sign
    if extremes.censored is None or not extremes.censored.any():
        return {}
    values, marked, arguments = sign * extremes.values, extremes.censored.copy(), {}
    is_rounded = marked.all() and np.ptp(values) > 0
    if is_rounded:
        step = noted(record, rf"rounded to steps of {_NUMBER},")
        arguments["resolution"] = step[1] if step else f"{np.diff(np.unique(values)).min():.6g}"
    outer, inner = ("above", ">="), ("below", "<=")
    if sign < 0:
        outer, inner = inner, outer
    is_capped = record.series is not None and record.series.capped
    ends = [(outer, values.max(), is_capped), (inner, values.min(), not is_rounded)]
    for (side, comparison), limit, is_possible in ends:
        if is_possible and marked[values == limit].all():
            arguments[side] = f"{{y}} {comparison} {number(sign * limit)}"
            marked[values == limit] = False
    return arguments if is_rounded or not marked.any() else None


def parameters(record: FitRecord, names: tuple[str, ...]) -> Arguments:
    """The formulas and fixed values among these parameters."""
    arguments = {}
    for name in names if record.sites is None else ():
        value = record.parameters.get(name)
        if isinstance(value, Scaled):
            if not isinstance(value, ScaledByDuration):
                arguments["scale_by"] = repr(value.design.formula)
            value = value.base
        if isinstance(value, Regression):
            arguments[name] = repr(value.design.formula)
        elif isinstance(value, Fixed):
            arguments[name] = number(np.asarray(value.value).item())
    return arguments


def durations(record: FitRecord) -> Arguments:
    """The arguments that only `idf_model` has."""
    arguments, scaled = parameters(record, ("exponent", "offset")), record.parameters["mu"]
    if isinstance(scaled, ScaledByDuration) and scaled.reference != 1:
        arguments["reference"] = repr(f"{pd.Timedelta(hours=scaled.reference).total_seconds():g}s")
    return arguments


def needs_data(record: FitRecord) -> bool:
    """Whether a formula reads a covariate that the dates do not supply."""
    formulas = [value for value in record.parameters.values() if isinstance(value, Regression)]
    names = {name for each in formulas if not isinstance(each, ScaledByDuration) for name in each.design.covariates}
    return bool(names - (_OF_DATES if record.dated else set()))


def left_out(record: FitRecord) -> Arguments:
    """Of `gev_model`."""
    listed = noted(record, r"Left out on request.*")
    if listed is None:
        return {}
    years = re.findall(r"\((\d+)\)", listed[0])
    return {"leave_out": f"[{', '.join(years)}]" if years else "leave_out"}


def prior(record: FitRecord) -> str:
    """By its name, if it has the default constants."""
    if record.prior is None or record.model == "declared":
        return repr("mdi")
    if record.prior.startswith(WITHOUT_TAIL_INDEX):
        return repr("weakly_informative")
    if record.prior.startswith("Flat()"):
        return repr("flat")
    label = re.match(r"(\w+)\(.*?\)(?=$|, \w+ ~)", record.prior)
    if label is None or label[1] not in priors.__all__ or not _is_literal(label[0]):
        return "prior"
    for name, class_name in CLASS_NAMES.items():
        if class_name == label[1] and getattr(priors, class_name)().label(_prior_family(record)) == label[0]:
            return repr(name)
    return f"ev.priors.{label[0]}"


def _prior_family(record: FitRecord) -> str:
    return "gp" if record.model == "mixture" else record.required_tail().family.name


def _is_literal(call: str) -> bool:
    try:
        for word in getattr(ast.parse(call, mode="eval").body, "keywords", ()):
            ast.literal_eval(word.value)
    except (SyntaxError, ValueError):
        return False
    return True
