"""The saved form of a fit's record. Only this file, and that of the designs, knows a saved key.

A field of `FitRecord` may be renamed freely. A key here may not: users' files hold it.

Version 1 holds the models of `_VERSION_1_MODELS`, whose tails are a "binomial" GP or a "poisson"
GEV. Version 2 adds any model, any family by name, a Poisson count of exceedances, and fixed values
by site. Version 3 adds tails on the log scale. Version 4 adds conditional extremes beyond the plain
model. Version 5 adds parameters that are scaled by a multiplier of the covariates. Version 6 adds fields
over a map. A record is written in the lowest version that holds it, so an earlier evmodels opens what it can and
refuses the rest.
"""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, cast

import numpy as np
import xarray as xr

from evmodels.errors import InputError
from evmodels.families import family_named
from evmodels.families.parameter import PriorFormula
from evmodels.results.covariates import Covariates
from evmodels.results.fields import Field
from evmodels.results.keef_bounds import KeefBounds
from evmodels.results.margins import ConditionalRecord, MarginRecord, MarginRules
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
from evmodels.results.record import FitRecord, FittedExtremes, Sites, TailRecord
from evmodels.results.saved_designs import (
    design_from_saved,
    design_to_saved,
    gauges_from_saved,
    gauges_to_saved,
    rule_from_saved,
    rule_to_saved,
)
from evmodels.results.series import SeriesSummary
from evmodels.results.thresholds import ByRule, Candidates, Constant, Estimated, PerRow, Threshold
from evmodels.terms.places import PlaceDesign

LATEST_VERSION = 6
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
_FAMILY_OF_FORM = {"binomial": "gp", "poisson": "gev"}
_FORM_OF_FAMILY = {family: form for form, family in _FAMILY_OF_FORM.items()}
_SCALED_BY_MULTIPLIER: dict[str, type[Scaled]] = {"exponential": Scaled}
_MULTIPLIER_OF_SCALED = {kind: name for name, kind in _SCALED_BY_MULTIPLIER.items()}
_DESCRIBED = [
    "model",
    "prior",
    "name",
    "units",
    "n_observations",
    "n_missing",
    "n_exceedances",
    "threshold",
    "years",
    "per_year",
    "notes",
]

Facts = dict[str, Any]
Arrays = dict[str, np.ndarray]


@dataclass(frozen=True)
class SavedForm:
    """Plain facts, which are stored as JSON, and numeric arrays. Nothing in it is code."""

    version: int
    facts: Facts
    arrays: Arrays

    @classmethod
    def from_dataset(cls, dataset: xr.Dataset) -> "SavedForm":
        """From the group that a result holds."""
        if (version := int(dataset.attrs["format_version"])) > LATEST_VERSION:
            raise InputError(
                f"This result has format version {version}, and this evmodels reads up to {LATEST_VERSION}. "
                "Upgrade evmodels."
            )
        arrays = {str(name): variable.values for name, variable in dataset.variables.items()}
        return cls(version, json.loads(dataset.attrs["facts"]), arrays)

    @staticmethod
    def is_in(dataset: xr.Dataset) -> bool:
        """Whether a group is one that `to_dataset` made."""
        return {"format_version", "facts"} <= set(dataset.attrs)

    def to_dataset(self) -> xr.Dataset:
        """The group that a result holds."""
        arrays = self.arrays or {"placeholder": np.zeros(1)}  # ArviZ drops a group that has no variable
        variables = {
            name: ([f"{name}_axis_{axis}" for axis in range(np.ndim(array))], array) for name, array in arrays.items()
        }
        facts = json.dumps(self.facts, default=lambda value: value.tolist())
        return xr.Dataset(variables, attrs={"format_version": self.version, "facts": facts})

    def summary(self) -> Facts:
        """The facts that `describe` shows."""
        return {key: self.facts[key] for key in _DESCRIBED if key in self.facts}


# Writing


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
    if record.extremes is not None and record.extremes.thresholds is not None:
        facts["covariates_at_peaks_only"] = record.covariates.at_peaks_only
        facts["threshold_rule"] = rule_to_saved(record.threshold.rule) if isinstance(record.threshold, ByRule) else None
    if (series := record.series) is not None:
        facts["series"] = {"declustered": series.declustered, "capped": series.capped}
        arrays |= _saved_series(series)
    if record.sites is not None:
        facts["sites"] = {"dim": record.sites.dim, "labels": list(record.sites.labels)}
    if record.shared_storms:
        facts["shared_storms"] = True
    if record.fields:
        facts |= _saved_fields(record.fields)
    if record.conditional is not None:
        facts |= {"per_year": record.per_year, **_saved_conditional(record.conditional)}
        arrays |= _conditional_arrays(record.conditional)
    return SavedForm(_lowest_version(record), facts, arrays)


def _lowest_version(record: FitRecord) -> int:
    if record.fields:
        return 6
    if any(isinstance(value, Scaled) for value in record.parameters.values()):
        return 5
    if record.conditional is not None and _is_beyond_plain(record, record.conditional):
        return 4
    if record.tail is not None and record.tail.log_scale:
        return 3
    return 1 if record.model in _VERSION_1_MODELS else 2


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


# Reading. A key that is read with `get` is one that some models did not write.


def record_from_saved(saved: SavedForm) -> FitRecord:
    """The record that was stored. A `KeyError` means that the file is damaged."""
    facts, arrays = saved.facts, saved.arrays
    has_tail = "tail" in facts
    return FitRecord(
        model=facts["model"],
        name=facts["name"],
        units=facts["units"],
        dated=facts.get("dated", False),
        n_observations=facts["n_observations"],
        n_missing=facts["n_missing"],
        notes=tuple(facts["notes"]),
        years=facts["years"] if has_tail else None,
        per_year=facts["per_year"] if has_tail else facts.get("per_year"),
        tail=_tail(facts["tail"]) if has_tail else None,
        extremes=_extremes(arrays) if "values" in arrays else None,
        covariates=_covariates(facts, arrays),
        threshold=_threshold(facts),
        n_exceedances=facts.get("n_exceedances"),
        candidates=_candidates(facts) if "candidates" in facts else None,
        sites=Sites(facts["sites"]["dim"], tuple(facts["sites"]["labels"])) if "sites" in facts else None,
        conditional=_conditional(facts, arrays) if "variables" in facts else None,
        r=facts.get("r"),
        run=facts.get("run"),
        parameters={name: _parameter(entry) for name, entry in facts["parameters"].items()},
        fields=_fields(facts) if "fields" in facts else {},
        prior=facts["prior"],
        priors={name: _prior(entry) for name, entry in facts["priors"].items()},
        bounds={name: _bound(entry) for name, entry in facts.get("bounds", {}).items()},
        cautions=tuple(facts["cautions"]),
        shared_storms=facts.get("shared_storms", False),
        series=_series(facts["series"], arrays) if "series" in facts else None,
    )


def _parameter(entry: Facts) -> ParameterValue:
    if "fixed" in entry:
        return Fixed(entry["fixed"])
    if "variable" in entry:
        return Sampled(entry["variable"])
    if entry.get("multiplier") == "duration":
        base, exponent, offset = (
            cast(Fixed | Sampled, _parameter(entry[key])) for key in ("base", "exponent", "offset")
        )
        return ScaledByDuration.of(base, exponent, offset, entry["reference"], entry["fitted"])
    formula = design_from_saved(entry["design"]), entry["link"], entry["stem"]
    if "multiplier" in entry:
        base = cast(Fixed | Sampled, _parameter(entry["base"]))
        return _SCALED_BY_MULTIPLIER[entry["multiplier"]](*formula, base)
    if "keef_bounds" not in entry:
        return Regression(*formula)
    tables = entry["keef_bounds"]
    bounds = KeefBounds.of(tables["beta"], tables["middle"], tables["half_width"])
    if "keef_beta" not in entry:
        return ConstrainedBeta(*formula, bounds)
    return ConstrainedAlpha(*formula, bounds, cast(Sampled | ConstrainedBeta, _parameter(entry["keef_beta"])))


def _fields(facts: Facts) -> dict[str, Field]:
    gauges = gauges_from_saved(facts["gauges"])
    fields = {}
    for name, entry in facts["fields"].items():
        design = PlaceDesign.of(design_from_saved(entry["design"]), gauges.projection.names)
        fields[name] = Field(design, entry["link"], entry["stem"], gauges, Sampled(entry["variable"]))
    return fields


def _prior(entry: Facts | None) -> PriorFormula | None:
    return None if entry is None else PriorFormula(entry["law"], tuple(entry["constants"]), *entry["support"])


def _bound(entry: Facts) -> Bound:
    to_level = tuple(entry["to_level"]) if "to_level" in entry else None
    return Bound(entry["variable"], float(entry["lower"]), float(entry["upper"]), to_level)


def _tail(entry: Facts) -> TailRecord:
    form: str = entry["form"]
    family = family_named(_FAMILY_OF_FORM.get(form, form))
    return TailRecord(
        family,
        entry["sign"],
        weight=entry["weight"] if family.of_maxima else 1.0,
        floor_offset=entry.get("join", 0.0),
        unit=entry["unit"],
        block_length=entry.get("unit_note"),
        first_order=entry.get("first_order", False),
        poisson_count=entry.get("poisson_count", False),
        log_scale=entry.get("log_scale", False),
        n_zeros=entry.get("n_zeros", 0),
    )


def _threshold(facts: Facts) -> Threshold | None:
    if "threshold" in facts["parameters"]:
        return Estimated()
    if "threshold" not in facts:
        return None
    if facts["threshold"] != "varying":
        return Constant(facts["threshold"])
    rule = facts.get("threshold_rule")
    return PerRow() if rule is None else ByRule(rule_from_saved(rule))


def _candidates(facts: Facts) -> Candidates:
    if "threshold_rules" not in facts:
        return Candidates(tuple(facts["candidates"]))
    labels, rules = zip(*facts["threshold_rules"], strict=True)
    return Candidates(labels, tuple(map(rule_from_saved, rules)))


def _extremes(arrays: Arrays) -> FittedExtremes:
    censored = arrays["censored"] > 0 if "censored" in arrays else None
    return FittedExtremes(arrays["values"], arrays.get("times"), censored, arrays.get("thresholds"), arrays.get("site"))


def _series(entry: Facts, arrays: Arrays) -> SeriesSummary:
    return SeriesSummary(
        steps=arrays.get("series_steps"),
        declustered=entry["declustered"],
        capped=entry["capped"],
        month_coverage=arrays.get("month_coverage"),
        month_extremes=arrays.get("month_extremes"),
        annual_maxima=arrays.get("annual_maxima"),
    )


def _covariates(facts: Facts, arrays: Arrays) -> Covariates:
    names = facts.get("covariates", [])
    return Covariates(
        {name: arrays[f"extreme_{place}"] for place, name in enumerate(names)},
        {name: arrays[f"record_{place}"] for place, name in enumerate(names)},
        facts.get("covariates_at_peaks_only", False),
    )


def _conditional(facts: Facts, arrays: Arrays) -> ConditionalRecord:
    return ConditionalRecord(
        others=tuple(facts["variables"]["labels"]),
        units=facts["variable_units"],
        quantile=facts["quantile"],
        laplace_threshold=facts["laplace_threshold"],
        given_values=arrays["x"],
        other_values=arrays["y"],
        observations=arrays["observations"],
        margins=tuple(_margin(entry, arrays[f"body_{place}"]) for place, entry in enumerate(facts["margins"])),
        horizon=facts["horizon"] if facts["constrained"] else None,
        plain=facts.get("plain", True),
        asymptotic_weights=arrays.get("asymptotic_weights"),
        lesser_values=arrays.get("lesser"),
    )


def _margin(entry: Facts, body: np.ndarray) -> MarginRecord:
    rules = None
    if entry["rule"] is not None:
        rules = MarginRules(rule_from_saved(entry["rule"]), rule_from_saved(entry["body_rule"]), entry["least_spread"])
    return MarginRecord(entry["prefix"], entry["threshold"], rules, body)
