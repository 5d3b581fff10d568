"""The variables that a user names as the parameters of a tail."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import pymc as pm
import pytensor
from pytensor.graph.basic import Variable
from pytensor.graph.replace import graph_replace

from evmodels import arguments
from evmodels.distributions.symbolic import INTERPRETED
from evmodels.errors import InputError
from evmodels.results.parameters import Fixed, Sampled
from evmodels.results.record import Sites

_DIMS_OF_ANSWERS = ("chain", "draw", "return_period", "level", "p", "q", "years")
_PROBE_STEP = 0.5  # on the sampler's scale; it parts variables that start at one value


@dataclass(frozen=True)
class Declared:
    """One parameter as the user gave it: a number, or a variable of the model.

    Attributes
    ----------
    probe : ndarray
        Its value at the point of `at_probe`.
    """

    parameter: str
    variable: Variable | None
    value: Fixed | Sampled
    probe: np.ndarray

    def __str__(self) -> str:
        given = f"{float(self.probe):g}" if self.variable is None else repr(self.variable.name)
        return f"{self.parameter}={given}"


def at_probe(model: pm.Model, expressions: Sequence[Variable]) -> list[np.ndarray]:
    """Some expressions at one fixed, irregular point of the model's parameters, the same at every call."""
    return _evaluated(model, model.replace_rvs_by_values(list(expressions)))


def moves_with(model: pm.Model, expression: Variable, part: Variable) -> np.ndarray:
    """Which elements of an expression change with one of its parts, when all else is held."""
    whole, own = model.replace_rvs_by_values([expression, part])
    moved = graph_replace(whole, {own: (own + 1).astype(own.dtype)}, strict=False)
    before, after = _evaluated(model, [whole, moved])
    return before != after


def _evaluated(model: pm.Model, outputs: Sequence[Variable]) -> list[np.ndarray]:
    with pytensor.config.change_flags(mode="FAST_COMPILE"):
        start = model.initial_point(random_seed=0)
    rng = np.random.default_rng(0)
    point = []
    for variable in model.value_vars:
        value = start[variable.name]
        if value.dtype.kind == "f":
            value = value + rng.uniform(-_PROBE_STEP, _PROBE_STEP, value.shape)
        point.append(np.asarray(value, variable.dtype))
    function = pytensor.function(
        model.value_vars, outputs, mode=INTERPRETED, on_unused_input="ignore", accept_inplace=True
    )
    with np.errstate(all="ignore"):
        return [np.asarray(value, dtype=float) for value in function(*point)]


def declared_parameters(model: pm.Model, given: dict[str, Any]) -> dict[str, Declared]:
    """Each parameter's number or variable. One that the model lacks is refused by name."""
    variables = {
        parameter: _variable(model, parameter, value)
        for parameter, value in given.items()
        if not arguments.is_number(value)
    }
    probes = dict(zip(variables, at_probe(model, list(variables.values())), strict=True))
    declared = {}
    for parameter, value in given.items():
        if parameter not in variables:
            number = arguments.number(parameter, value)
            declared[parameter] = Declared(parameter, None, Fixed(number), np.asarray(number))
            continue
        variable, probe = variables[parameter], probes[parameter]
        is_data = variable in model.data_vars
        found_as = Fixed(probe.tolist()) if is_data else Sampled(str(variable.name))
        declared[parameter] = Declared(parameter, variable, found_as, probe)
    return declared


def _variable(model: pm.Model, parameter: str, given: Any) -> Variable:
    usable = {variable.name: variable for variable in (*model.free_RVs, *model.deterministics, *model.data_vars)}
    if isinstance(given, Variable):
        if usable.get(given.name) is not given:
            raise InputError(
                f"{parameter} is an expression that this model does not keep. Wrap it in pm.Deterministic, and pass "
                "that name."
            )
        return given
    if not isinstance(given, str):
        raise InputError(
            f"{parameter} must be a number or the name of a variable, not a {type(given).__name__}. Put an array in "
            "pm.Data with its dims, and pass that name."
        )
    if given not in usable:
        what = "is observed, or a potential" if given in model.named_vars else "is not a variable of the model"
        raise InputError(
            f"{parameter}={given!r} {what}. Choose from {list(usable)}, or wrap an expression in pm.Deterministic."
        )
    return usable[given]


def sites_of(model: pm.Model, declared: dict[str, Declared]) -> Sites | None:
    """The one dimension along which any of the parameters run."""
    vectors = [each for each in declared.values() if each.probe.ndim]
    if not vectors:
        return None
    for each in vectors:
        if each.probe.ndim > 1:
            raise InputError(
                f"{each} has {each.probe.ndim} dimensions, and answers run along one. Declare a pm.Deterministic that "
                "selects from it, or that flattens it."
            )
    first = next((each for each in vectors if _dim_of(model, each)), vectors[0])
    dim = _dim_of(model, first)
    for each in vectors:
        if len(each.probe) != len(first.probe) or _dim_of(model, each) not in (None, dim):
            raise InputError(
                f"{first} and {each} run along different dimensions. Declare a pm.Deterministic that indexes one by "
                "the other's labels."
            )
    if dim in _DIMS_OF_ANSWERS:
        raise InputError(f"{first} runs along {dim!r}, a name that the answers need. Rename that dimension.")
    labels = model.coords.get(dim)
    labels = range(len(first.probe)) if labels is None else pd.Index(list(labels), tupleize_cols=False).tolist()
    plain = tuple(Sites.plain_label(label) for label in labels)
    if len(set(plain)) < len(plain):
        raise InputError(f"{first} runs along {dim!r}, whose labels repeat. Give each its own.")
    return Sites(dim or "row", plain)


def _dim_of(model: pm.Model, declared: Declared) -> str | None:
    dims = None if declared.variable is None else model.named_vars_to_dims.get(declared.variable.name)
    return dims[0] if dims else None
