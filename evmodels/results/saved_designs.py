"""Designs, threshold rules and gauges as plain values, and back.

Every key is spelt out here, so that a field of the classes can be renamed without breaking a stored result.
"""

from typing import Any

import pandas as pd

from evmodels.errors import InputError
from evmodels.terms.design import Design
from evmodels.terms.factors import Categorical, Group, Harmonic, LinearFactor, Numeric, Polynomial
from evmodels.terms.field_basis import FieldBasis
from evmodels.terms.network import Network, NetworkInput
from evmodels.terms.places import Gauges
from evmodels.terms.projection import Projection
from evmodels.terms.quantiles import ThresholdRule
from evmodels.terms.splines import Basis, Spline

Saved = dict[str, Any]

_RULE_ATTRIBUTE = "threshold_rule"


def design_to_saved(design: Design) -> Saved:
    """A design in values that JSON can hold."""
    return {
        "formula": design.formula,
        "terms": [[_factor_to_saved(factor) for factor in term] for term in design.terms],
        "names": design.names,
        "to_user": design.to_user,
        "smooths": [_spline_to_saved(spline) for spline in design.smooths],
        "network": None if design.network is None else _network_to_saved(design.network),
        "covariates": design.covariates,
        "ranges": design.ranges,
        "cyclic": design.cyclic,
        **({"offsets": design.offsets} if design.offsets else {}),
    }


def design_from_saved(saved: Saved) -> Design:
    """The inverse of `design_to_saved`."""
    return Design(
        formula=saved["formula"],
        terms=[[_factor_from_saved(factor) for factor in term] for term in saved["terms"]],
        names=saved["names"],
        to_user=saved["to_user"],
        smooths=[_spline_from_saved(spline) for spline in saved["smooths"]],
        network=None if saved["network"] is None else _network_from_saved(saved["network"]),
        covariates=saved["covariates"],
        ranges=saved["ranges"],
        cyclic=saved["cyclic"],
        offsets=saved.get("offsets", []),
    )


def rule_to_saved(rule: ThresholdRule) -> Saved:
    """A threshold's rule in values that JSON can hold."""
    return {"design": design_to_saved(rule.design), "coefficients": rule.coefficients, "quantile": rule.quantile}


def rule_from_saved(saved: Saved) -> ThresholdRule:
    """The inverse of `rule_to_saved`."""
    return ThresholdRule(design_from_saved(saved["design"]), saved["coefficients"], saved["quantile"])


def gauges_to_saved(gauges: Gauges) -> Saved:
    """The gauges of a spatial fit in values that JSON can hold."""
    projection = gauges.projection
    return {
        "columns": gauges.columns,
        "coordinates": projection.names,
        "centre": projection.centre,
        "turn": projection.turn,
        "origin": projection.origin,
        "half_length": projection.half_length,
        "half_sides": gauges.basis.half_sides,
        "orders": gauges.basis.orders,
    }


def gauges_from_saved(saved: Saved) -> Gauges:
    """The inverse of `gauges_to_saved`."""
    projection = Projection(
        names=tuple(saved["coordinates"]),
        centre=None if saved["centre"] is None else tuple(saved["centre"]),
        turn=saved["turn"],
        origin=tuple(saved["origin"]),
        half_length=saved["half_length"],
    )
    basis = FieldBasis(half_sides=tuple(saved["half_sides"]), orders=tuple(map(tuple, saved["orders"])))
    return Gauges(saved["columns"], projection, basis)


def attach_rule(threshold: pd.Series, rule: ThresholdRule) -> None:
    """Leave the rule in the series' attributes: in its saved form, since a user may write them to a file."""
    threshold.attrs[_RULE_ATTRIBUTE] = rule_to_saved(rule)


def attached_rule(threshold: object) -> ThresholdRule | None:
    """The rule that `attach_rule` left on a threshold, if any."""
    saved = getattr(threshold, "attrs", {}).get(_RULE_ATTRIBUTE)
    return rule_from_saved(saved) if saved else None


def _factor_to_saved(factor: LinearFactor) -> Saved:
    match factor:
        case Numeric():
            return {"kind": "value", "input": factor.expression}
        case Categorical():
            first_coded = 0 if factor.full_rank else 1
            return {"kind": "C", "input": factor.expression, "levels": factor.levels, "first": first_coded}
        case Polynomial():
            return {"kind": "poly", "input": factor.expression, "degree": factor.degree, "centre": factor.centre}
        case Harmonic():
            return {"kind": "harmonic", "input": factor.expression, "period": factor.period, "order": factor.order}


def _factor_from_saved(saved: Saved) -> LinearFactor:
    match saved["kind"]:
        case "value":
            return Numeric(saved["input"])
        case "C":
            return Categorical(saved["input"], levels=saved["levels"], full_rank=saved["first"] == 0)
        case "poly":
            return Polynomial(saved["input"], degree=saved["degree"], centre=saved["centre"])
        case "harmonic":
            return Harmonic(saved["input"], period=saved["period"], order=saved["order"])
    raise InputError(f"The result has a term of the unknown kind {saved['kind']!r}. Upgrade evmodels to read it.")


def _spline_to_saved(spline: Spline | Group) -> Saved:
    if isinstance(spline, Group):
        return {"input": spline.expression, "levels": spline.levels}
    return {
        "size": spline.basis.size,
        "period": spline.basis.period,
        "lower": spline.basis.lower,
        "upper": spline.basis.upper,
        "to_basis": spline.to_basis,
        "removed": spline.to_unpenalised,
        "input": spline.expression,
        "label": spline.label,
    }


def _spline_from_saved(saved: Saved) -> Spline | Group:
    if "levels" in saved:
        return Group(saved["input"], saved["levels"])
    return Spline(
        expression=saved["input"],
        label=saved["label"],
        basis=Basis(size=saved["size"], period=saved["period"], lower=saved["lower"], upper=saved["upper"]),
        to_basis=saved["to_basis"],
        to_unpenalised=saved["removed"],
    )


def _network_to_saved(network: Network) -> Saved:
    inputs = [[each.expression, each.centre, each.scale] for each in network.inputs]
    return {"hidden": network.n_hidden, "inputs": inputs}


def _network_from_saved(saved: Saved) -> Network:
    inputs = [NetworkInput(expression, centre, scale) for expression, centre, scale in saved["inputs"]]
    return Network(n_hidden=saved["hidden"], inputs=inputs)
