"""What a model's own likelihood says of a declared tail: whether the names are right, and which values were fitted.

Only a `GenExtreme` or a `GenPareto` can be read, observed directly, censored or with missing values.
A tail is taken on trust where the likelihood is any other.
"""

from dataclasses import dataclass

import numpy as np
import pymc as pm
from pymc.pytensorf import extract_obs_data
from pytensor.graph.basic import Variable
from pytensor.graph.traversal import ancestors

from evmodels.distributions.values import FamilyRV
from evmodels.errors import InputError, warn
from evmodels.families import GEV, GP, Family
from evmodels.models.declared.variables import Declared, at_probe, moves_with
from evmodels.results.parameters import Fixed
from evmodels.results.record import FittedExtremes

_DIGITS = 10  # to which two routes to one value agree


@dataclass(frozen=True)
class Observation:
    """An observed variable: its values, and each parameter's expression and its probes.

    If it `is_direct`, with no censoring or missing values, there is one probe for each value, and `shape` is the
    one that they had.
    """

    name: str
    family: Family
    sign: float
    values: np.ndarray
    expressions: dict[str, Variable]
    probes: dict[str, np.ndarray]
    is_direct: bool
    shape: tuple[int, ...]


def observations_of(model: pm.Model) -> list[Observation]:
    """The model's observed extremes."""
    observations = []
    for rv in model.observed_RVs:
        # A censored or partly observed variable has the plain distribution among its inputs.
        inner = next((each for each in (rv, *rv.owner.inputs) if _family_of(each)), None)
        family = _family_of(inner)
        if inner is None or family is None:
            continue
        names = ("mu" if family.of_maxima else "threshold", "sigma", *(shape.name for shape in family.shapes))
        expressions = inner.owner.op.dist_params(inner.owner)
        *probes, sign = at_probe(model, expressions)
        values = np.asarray(extract_obs_data(model.rvs_to_values[rv]), dtype=float)
        if inner is rv:
            probes = [np.broadcast_to(probe, values.shape) for probe in probes]
        observations.append(
            Observation(
                name=rv.name,
                family=family,
                sign=float(sign.flat[0]),
                values=values.ravel(),
                expressions=dict(zip(names, expressions, strict=False)),
                probes={name: probe.ravel() for name, probe in zip(names, probes, strict=True)},
                is_direct=inner is rv,
                shape=values.shape if inner is rv else (),
            )
        )
    return observations


def _family_of(variable: Variable | None) -> Family | None:
    if variable is None or variable.owner is None:
        return None
    operation = variable.owner.op
    is_plain = isinstance(operation, FamilyRV) and operation.scheme == "plain"
    return operation.family if is_plain and operation.family in (GEV, GP) else None


def check_declared(model: pm.Model, declared: dict[str, Declared], observations: list[Observation]) -> None:
    """Refuse a parameter that cannot be the one that any of the observations has."""
    for parameter, each in declared.items():
        others = [observed for observed in observations if parameter in observed.expressions]
        if not others:
            continue
        if not any(_meets(each.probe, observed.probes[parameter]) for observed in others):
            faults = [_fault(model, each, observed) for observed in others]
            if all(faults):
                raise InputError(f"{each} {faults[0]}")
        for observed in others:
            _check_whole(model, each, observed)


def _check_whole(model: pm.Model, declared: Declared, observed: Observation) -> None:
    """Refuse one term of a parameter that follows covariates, such as the intercept of a trend.

    Two such parts may be meant, and only warn: the mean of effects that each group draws for itself, and an intercept
    that is the parameter of the last value.
    """
    parameter, variable = declared.parameter, declared.variable
    expression, probe = observed.expressions[parameter], observed.probes[parameter]
    if variable is None or variable not in ancestors([expression]):
        return
    is_declared = np.isin(_rounded(probe), _rounded(declared.probe))
    moves = moves_with(model, expression, variable)
    is_built_on_it = ~is_declared & np.broadcast_to(moves, observed.shape or moves.shape).ravel()
    if is_declared.any() and not is_built_on_it.any():
        return
    part = f"{declared} is only a part of the {parameter} of {observed.name!r}"
    remedy = (
        f"Declare the whole {parameter} that you want levels for, as in "
        f'pm.Deterministic("{parameter}_now", intercept + slope * x_now), or the vector of it with its dims.'
    )
    others = [model[name] for name in _sources(model, expression) - _sources(model, variable)]
    n_effects = max((value.size for value in at_probe(model, others)), default=0)
    follows_covariates = is_built_on_it.any() and len(np.unique(_rounded(probe))) > n_effects
    if follows_covariates and not is_declared[-1]:
        raise InputError(f"{part}, which differs from value to value. Its levels would leave out the rest. {remedy}")
    warn(f"{part}, so its levels leave out the rest. {remedy}")


def _meets(first: np.ndarray, second: np.ndarray) -> bool:
    """Whether two sets of probes share a value."""
    return bool(np.isin(_rounded(first), _rounded(second)).any())


def _fault(model: pm.Model, declared: Declared, observed: Observation) -> str | None:
    """A tail may differ from the observed one, as in a future year. These differences are never meant."""
    parameter = declared.parameter
    expression, probe = observed.expressions[parameter], observed.probes[parameter]
    own, theirs = _sources(model, declared.variable), _sources(model, expression)
    whose = f"the {parameter} of {observed.name!r}"
    if theirs and not own & theirs:
        return f"has nothing in common with {whose}, which comes from {sorted(theirs)}. Name the variable that it uses."
    with np.errstate(all="ignore"):
        if own and _meets(declared.probe, np.log(probe)):
            return f"is the log of {whose}. Name the parameter itself, wrapped in pm.Deterministic if need be."
    if own and _meets(declared.probe, -probe):
        return f"is the negative of {whose}. Name the parameter itself; for low extremes, use minima=True."
    is_transformed = declared.variable in ancestors([expression]) and own == theirs
    if is_transformed:
        return f"is transformed before it becomes {whose}. Wrap the result in pm.Deterministic, and pass that name."
    is_of_excesses = parameter == "threshold" and not probe.any()
    if not own and not theirs and np.ptp(probe) == 0 and not is_of_excesses:
        return f"is not {whose}, which is {probe[0]:g}. Pass that value."
    return None


def _sources(model: pm.Model, expression: Variable | None) -> set[str]:
    """The free variables that an expression depends on, directly or through their priors."""
    upstream = set() if expression is None else set(ancestors([expression]))
    return {rv.name for rv in model.free_RVs if rv in upstream}


def _rounded(values: np.ndarray) -> np.ndarray:
    mantissa, exponent = np.frexp(values)
    return np.ldexp(mantissa.round(_DIGITS), exponent)


def fitted_extremes(declared: dict[str, Declared], observations: list[Observation]) -> FittedExtremes | None:
    """The observed values, if each has the declared distribution, or that of one of its labels."""
    if not observations or not all(observed.is_direct for observed in observations):
        return None
    values = np.concatenate([observed.values for observed in observations])
    probes = {
        name: np.concatenate([observed.probes[name] for observed in observations]) for name in observations[0].probes
    }
    threshold = declared.get("threshold")
    if threshold is not None and not isinstance(threshold.value, Fixed):
        return None
    are_excesses = threshold is not None and not probes["threshold"].any()
    compared = [name for name in probes if not (name == "threshold" and are_excesses)]
    n_labels = max(each.probe.size for each in declared.values())
    of_labels = zip(*(np.broadcast_to(_rounded(declared[name].probe), n_labels) for name in compared), strict=True)
    label_with = {key: label for label, key in enumerate(of_labels)}
    labels = [label_with.get(key) for key in zip(*(_rounded(probes[name]) for name in compared), strict=True)]
    if None in labels or len(label_with) < n_labels:
        return None
    site = np.array(labels)
    thresholds = None if threshold is None else np.broadcast_to(threshold.probe, n_labels)[site]
    if are_excesses:
        values = values + thresholds
    has_sites = any(each.probe.ndim for each in declared.values())
    return FittedExtremes(values, thresholds=thresholds, site=site if has_sites else None)
