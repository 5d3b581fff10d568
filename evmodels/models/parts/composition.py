"""A factory's model as a named part of the user's own.

A factory always builds a model of its own. With a name, its variables then move into the enclosing one.
"""

import sys
from dataclasses import replace
from typing import Any

import pymc as pm
from pytensor.graph.traversal import ancestors

from evmodels.distributions.symbolic import is_random
from evmodels.errors import InputError, warn
from evmodels.results.blueprint import SEPARATOR, Blueprint

_LISTS = ("free_RVs", "observed_RVs", "deterministics", "potentials", "data_vars")
_MAPPINGS = ("rvs_to_values", "values_to_rvs", "rvs_to_transforms", "rvs_to_initial_values")
_OF_FACTORIES = ("evmodels.models.", "evmodels.conditional.model", "evmodels.options")


def as_part(model: pm.Model, name: str | None) -> pm.Model:
    """The factory's model as it is; or with a `name`, as a submodel of the one in context."""
    enclosing = pm.Model.get_context(error_if_none=False)
    if name is not None and enclosing is None:
        raise InputError("name makes a part of your own model. Call the factory inside `with pm.Model():`, or drop it.")
    _check_given(model, None if name is None else enclosing)
    if name is None or enclosing is None:
        if enclosing is not None and _is_called_by_user():
            warn(
                "This factory returns a model of its own, and adds nothing to the one that encloses it. To make it a "
                "part of that model, give it a name, as in ev.gev_model(y, name='site')."
            )
        return model
    if not isinstance(name, str) or not name.isidentifier():
        raise InputError(f"name must be made of letters, digits and underscores, such as 'old_gauge', not {name!r}.")
    part = pm.Model(name=name, model=enclosing)
    prefix = part.prefix + SEPARATOR
    if any(taken.startswith(prefix) for taken in part.root.named_vars):
        raise InputError(f"The model has a part called {name!r} already. Give each its own name.")
    blueprint = replace(Blueprint.required(model), prefix=prefix)
    _move(model, part, prefix)
    blueprint.mark_part(part)
    return part


def _check_given(model: pm.Model, enclosing: Any) -> None:
    """Each variable that the user passed as a parameter must be made of the enclosing model's own."""
    known = set() if enclosing is None else set(enclosing.root.basic_RVs)
    for variable in (each for each in model.deterministics if getattr(each.tag, "is_given", False)):
        sources = (x for x in ancestors([variable], blockers=known) if x.owner is not None and is_random(x.owner.op))
        if enclosing is None or not known.issuperset(sources):
            raise InputError(
                f"{variable.name} was given a PyMC variable that is not of this model. To share one, call the factory "
                "inside `with pm.Model():`, as in ev.gev_model(y, xi=shape, name='site'). A distribution "
                "goes in prior=."
            )


def _move(model: pm.Model, part: pm.Model, prefix: str) -> None:
    """Rename every variable, dimension and axis of rows, and register them. The part passes them up to its parent."""
    for variable in {*model.named_vars.values(), *model.value_vars, *model.dim_lengths.values()}:
        if variable.name is not None:
            variable.name = prefix + variable.name
        if (rows := getattr(variable.tag, "rows", None)) is not None:
            variable.tag.rows = prefix + rows
    for dim, length in model.dim_lengths.items():
        part.add_coord(prefix + dim, model.coords[dim], length=length)
    for kind in _LISTS:
        for variable in getattr(model, kind):
            getattr(part, kind).append(variable)
    for kind in _MAPPINGS:
        for key, value in getattr(model, kind).items():
            getattr(part, kind)[key] = value
    for own_name, variable in model.named_vars.items():
        dims = model.named_vars_to_dims.get(own_name)
        part.add_named_variable(variable, None if dims is None else tuple(dim and prefix + dim for dim in dims))


def _is_called_by_user() -> bool:
    """And not by a function such as `analyze`, which means to sample the model by itself."""
    frame: Any = sys._getframe()
    while (module := frame.f_globals.get("__name__", "")).startswith(_OF_FACTORIES):
        frame = frame.f_back
    return not module.startswith("evmodels.")
