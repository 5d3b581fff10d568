"""From a saved form to the fit's record. A key that is read with `get` is one that some models did not write."""

from typing import cast

import numpy as np

from evmodels.families import family_named
from evmodels.families.parameter import PriorFormula
from evmodels.families.reflected import oriented
from evmodels.records.historic import Historic
from evmodels.results.counts import COLUMNS, Counts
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
    ScaledByDuration,
)
from evmodels.results.record import FitRecord, FittedExtremes, Sites, TailRecord
from evmodels.results.saved_designs import (
    design_from_saved,
    gauges_from_saved,
    rule_from_saved,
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
from evmodels.results.thresholds import ByRule, Candidates, Constant, Estimated, PerRow, Threshold
from evmodels.terms.places import PlaceDesign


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
        historic=Historic(*(facts["historic"][key] for key in HISTORIC_KEYS)) if "historic" in facts else None,
        counts=_counts(facts["counts"], arrays) if "counts" in facts else None,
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
        return SCALED_BY_MULTIPLIER[entry["multiplier"]](*formula, base)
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
    family = oriented(family_named(FAMILY_OF_FORM.get(form, form), entry.get("fingerprint")), entry["sign"])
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
        exposure=entry.get("exposure"),
        truncated=entry.get("truncated", False),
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
    others = {name: arrays.get(name) for name in ("times", "thresholds", "site", "lower", "upper")}
    return FittedExtremes(arrays["values"], censored=censored, **others)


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
        {name: arrays[f"mark_{place}"] for place, name in enumerate(facts["marks"])} if "marks" in facts else None,
    )


def _counts(entry: Facts, arrays: Arrays) -> Counts:
    columns = {name: arrays[f"counts_covariate_{place}"] for place, name in enumerate(entry["covariates"])}
    year, count, duration, exposure, floor, of_extreme = (arrays[f"counts_{name}"] for name in COLUMNS)
    return Counts(year, count, duration, exposure, floor, of_extreme, columns, entry["of_exceedances"])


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
