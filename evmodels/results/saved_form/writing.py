"""From a fit's record to its saved form."""

from collections.abc import Mapping

from evmodels.families import EXTENDED_GP, GEV, GP
from evmodels.families.lookup import fingerprint_of, is_built_in
from evmodels.families.parameter import PriorFormula
from evmodels.results.counts import COLUMNS
from evmodels.results.covariates import Covariates
from evmodels.results.fields import Field
from evmodels.results.margins import ConditionalRecord, MarginRecord
from evmodels.results.parameters import (
    Bound,
    ConstrainedAlpha,
    ConstrainedBeta,
    Fixed,
    ParameterValue,
    Regression,
    Sampled,
    Scaled,
    ScaledByDuration,
)
from evmodels.results.record import FitRecord, FittedExtremes, TailRecord
from evmodels.results.saved_designs import (
    design_to_saved,
    gauges_to_saved,
    rule_to_saved,
)
from evmodels.results.saved_form.form import (
    FAMILY_OF_FORM,
    HISTORIC_KEYS,
    SCALED_BY_MULTIPLIER,
    Arrays,
    Facts,
    SavedForm,
)
from evmodels.results.series import SeriesSummary
from evmodels.results.thresholds import ByRule, Candidates, Constant, PerRow, Threshold

_VERSION_1_MODELS = (
    "censored_pot",
    "gev",
    "gp",
    "heffernan_tawn",
    "kgaps",
    "mixture",
    "point_process",
    "r_largest",
    "regional_gev",
)
_FORM_OF_FAMILY = {family: form for form, family in FAMILY_OF_FORM.items()}
_MULTIPLIER_OF_SCALED = {kind: name for name, kind in SCALED_BY_MULTIPLIER.items()}


def saved_form(record: FitRecord) -> SavedForm:
    """A record as it is stored."""
    facts: Facts = {
        "model": record.model,
        "name": record.name,
        "units": record.units,
        "dated": record.dated,
        "n_observations": record.n_observations,
        "n_missing": record.n_missing,
        "notes": list(record.notes),
        "covariates": record.covariates.names,
        "prior": record.prior,
        "parameters": {name: _saved_parameter(value) for name, value in record.parameters.items()},
        "priors": {name: _saved_prior(prior) for name, prior in record.priors.items()},
        "bounds": {name: _saved_bound(bound) for name, bound in record.bounds.items()},
        "cautions": list(record.cautions),
        **_present({"n_exceedances": record.n_exceedances, "r": record.r, "run": record.run}),
        **_saved_threshold(record.threshold, record.candidates),
    }
    arrays = _saved_extremes(record.extremes) | _saved_covariates(record.covariates)
    if record.tail is not None:
        facts |= {"tail": _saved_tail(record.tail), "years": record.years, "per_year": record.per_year}
    if _has_new_family(record):
        facts["family"] = record.required_tail().family.name
    if record.extremes is not None and record.extremes.thresholds is not None:
        facts["covariates_at_peaks_only"] = record.covariates.at_peaks_only
        facts["threshold_rule"] = rule_to_saved(record.threshold.rule) if isinstance(record.threshold, ByRule) else None
    if (series := record.series) is not None:
        facts["series"] = {"declustered": series.declustered, "capped": series.capped}
        arrays |= _saved_series(series)
    if record.sites is not None:
        facts["sites"] = {"dim": record.sites.dim, "labels": list(record.sites.labels)}
    if record.historic is not None:
        facts["historic"] = {key: getattr(record.historic, key) for key in HISTORIC_KEYS}
    if (counts := record.counts) is not None:
        facts["counts"] = {"covariates": list(counts.columns), "of_exceedances": counts.of_exceedances}
        arrays |= {f"counts_{name}": getattr(counts, name) for name in COLUMNS}
        arrays |= {f"counts_covariate_{place}": column for place, column in enumerate(counts.columns.values())}
    if (marks := record.covariates.marks) is not None:
        facts["marks"] = list(marks)
        arrays |= {f"mark_{place}": column for place, column in enumerate(marks.values())}
    if record.shared_storms:
        facts["shared_storms"] = True
    if record.fields:
        facts |= _saved_fields(record.fields)
    if record.conditional is not None:
        facts |= {"per_year": record.per_year, **_saved_conditional(record.conditional)}
        arrays |= _conditional_arrays(record.conditional)
    return SavedForm(_lowest_version(record), facts, arrays)


def _lowest_version(record: FitRecord) -> int:
    if _has_new_family(record) or (record.tail is not None and record.tail.truncated):
        return 7
    if record.model == "gp" and record.required_tail().poisson_count:
        return 7
    designs = [value.design for value in record.parameters.values() if isinstance(value, Regression)]
    if any(design.groups or design.offsets for design in designs):
        return 7
    if record.fields:
        return 6
    if any(isinstance(value, Scaled) for value in record.parameters.values()):
        return 5
    if record.conditional is not None and _is_beyond_plain(record, record.conditional):
        return 4
    if record.tail is not None and record.tail.log_scale:
        return 3
    return 1 if record.model in _VERSION_1_MODELS else 2


def _has_new_family(record: FitRecord) -> bool:
    return record.tail is not None and record.tail.family not in (GEV, GP, EXTENDED_GP)


def _is_beyond_plain(record: FitRecord, conditional: ConditionalRecord) -> bool:
    has_keef_bounds = isinstance(record.parameters["alpha"], ConstrainedAlpha)
    return not conditional.plain or record.run is not None or "skew" in record.parameters or has_keef_bounds


def _present(entries: Facts) -> Facts:
    return {key: value for key, value in entries.items() if value is not None}


def _saved_parameter(value: ParameterValue) -> Facts:
    if isinstance(value, Fixed):
        return {"fixed": value.value}
    if isinstance(value, Sampled):
        return {"variable": value.variable}
    if isinstance(value, ScaledByDuration):
        parts = {"base": value.base, "exponent": value.exponent, "offset": value.offset}
        hours = {"reference": value.reference, "fitted": [value.design.shortest, value.design.longest]}
        return {"multiplier": "duration", **hours, **{key: _saved_parameter(part) for key, part in parts.items()}}
    facts: Facts = {"design": design_to_saved(value.design), "link": value.link, "stem": value.stem}
    if isinstance(value, Scaled):
        facts |= {"multiplier": _MULTIPLIER_OF_SCALED[type(value)], "base": _saved_parameter(value.base)}
    if isinstance(value, ConstrainedAlpha | ConstrainedBeta):
        beta, middle, half_width = (table.tolist() for table in value.bounds.tables().values())
        facts["keef_bounds"] = {"beta": beta, "middle": middle, "half_width": half_width}
    if isinstance(value, ConstrainedAlpha):
        facts["keef_beta"] = _saved_parameter(value.beta)
    return facts


def _saved_fields(fields: Mapping[str, Field]) -> Facts:
    """The fields of one fit share their gauges."""
    entries = {name: _saved_parameter(field) | _saved_parameter(field.at_gauges) for name, field in fields.items()}
    return {"fields": entries, "gauges": gauges_to_saved(next(iter(fields.values())).gauges)}


def _saved_prior(prior: PriorFormula | None) -> Facts | None:
    if prior is None:
        return None
    return {"law": prior.density, "constants": list(prior.constants), "support": [prior.lower, prior.upper]}


def _saved_bound(bound: Bound) -> Facts:
    return _present(
        {"variable": bound.variable, "lower": bound.lower, "upper": bound.upper, "to_level": bound.to_level}
    )


def _saved_tail(tail: TailRecord) -> Facts:
    family = tail.family
    optional = {
        "weight": tail.weight if family.of_maxima else None,
        "join": tail.floor_offset or None,
        "unit_note": tail.block_length,
        "first_order": tail.first_order or None,
        "poisson_count": tail.poisson_count or None,
        "log_scale": tail.log_scale or None,
        "n_zeros": tail.n_zeros or None,
        "exposure": tail.exposure,
        "truncated": tail.truncated or None,
        "fingerprint": None if is_built_in(family) else fingerprint_of(family),
    }
    form = _FORM_OF_FAMILY.get(family.name, family.name)
    return {"form": form, "sign": tail.sign, "unit": tail.unit, **_present(optional)}


def _saved_threshold(threshold: Threshold | None, candidates: Candidates | None) -> Facts:
    facts: Facts = {}
    if isinstance(threshold, Constant):
        facts["threshold"] = threshold.level
    elif isinstance(threshold, PerRow | ByRule):
        facts["threshold"] = "varying"
    if candidates is not None:
        facts["candidates"] = list(candidates.labels)
    if candidates is not None and candidates.rules is not None:
        pairs = zip(candidates.labels, candidates.rules, strict=True)
        facts["threshold_rules"] = [[label, rule_to_saved(rule)] for label, rule in pairs]
    return facts


def _saved_extremes(extremes: FittedExtremes | None) -> Arrays:
    if extremes is None:
        return {}
    return _present(
        {
            "values": extremes.values,
            "times": extremes.times,
            "censored": None if extremes.censored is None else extremes.censored.astype(float),
            "thresholds": extremes.thresholds,
            "site": extremes.site,
            "lower": extremes.lower,
            "upper": extremes.upper,
        }
    )


def _saved_series(series: SeriesSummary) -> Arrays:
    return _present(
        {
            "series_steps": series.steps,
            "month_coverage": series.month_coverage,
            "month_extremes": series.month_extremes,
            "annual_maxima": series.annual_maxima,
        }
    )


def _saved_covariates(covariates: Covariates) -> Arrays:
    """The columns go by position, since a user's name may not suit netCDF."""
    arrays = {}
    for place, name in enumerate(covariates.names):
        arrays[f"extreme_{place}"] = covariates.extreme_columns[name]
        arrays[f"record_{place}"] = covariates.sample_columns[name]
    return arrays


def _saved_conditional(conditional: ConditionalRecord) -> Facts:
    return {
        "variables": {"dim": "variable", "labels": list(conditional.others)},
        "variable_units": conditional.units,
        "quantile": conditional.quantile,
        "laplace_threshold": conditional.laplace_threshold,
        "margins": [_saved_margin(margin) for margin in conditional.margins],
        "constrained": conditional.horizon is not None,
        "plain": conditional.plain,
        **_present({"horizon": conditional.horizon}),
    }


def _saved_margin(margin: MarginRecord) -> Facts:
    facts: Facts = {"prefix": margin.prefix, "threshold": margin.threshold, "rule": None}
    if (rules := margin.rules) is not None:
        facts["rule"] = rule_to_saved(rules.threshold)
        facts["body_rule"] = rule_to_saved(rules.body)
        facts["least_spread"] = rules.least_spread
    return facts


def _conditional_arrays(conditional: ConditionalRecord) -> Arrays:
    arrays = {"x": conditional.given_values, "y": conditional.other_values, "observations": conditional.observations}
    arrays |= _present({"asymptotic_weights": conditional.asymptotic_weights, "lesser": conditional.lesser_values})
    return arrays | {f"body_{place}": margin.body for place, margin in enumerate(conditional.margins)}
