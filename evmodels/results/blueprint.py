"""What a factory leaves on its ``pm.Model`` for `ev.sample` and `ev.attach` to pick up."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from evmodels.errors import InputError
from evmodels.results.parameters import Draws
from evmodels.results.record import FitRecord
from evmodels.results.saved_form import SavedForm, saved_form

SEPARATOR = "::"
"""Between a part's name and those of its variables, as in PyMC's nested models."""


def no_cautions(draws: Draws) -> list[str]:
    """The review of a model that needs none."""
    return []


def _numbers(variable: Any) -> Any:
    """The array that a variable holds, or None if it is random or absent."""
    from pymc.pytensorf import extract_obs_data  # not above: a stored result is read without PyMC

    try:
        return None if variable is None else np.asarray(extract_obs_data(variable))
    except TypeError:
        return None


@dataclass
class Blueprint:
    """A model's record, its pointwise log likelihood in NumPy, and how to sample it.

    `pointwise` gives shape (draws, terms); a user's own model has none.
    `check_draws` looks at the draws and returns cautions.
    `data`, `observed` and `sampled` record the model as the factory left it.
    In a part of the user's model, the names of those variables have since gained a `prefix`.
    """

    record: FitRecord
    pointwise: Callable[[Draws], np.ndarray] | None
    check_draws: Callable[[Draws], list[str]] = no_cautions
    tune: int = 400
    target_accept: float = 0.9
    data: dict[str, np.ndarray] = field(default_factory=dict)
    observed: dict[str, np.ndarray] = field(default_factory=dict)
    sampled: list[str] = field(default_factory=list)
    prefix: str = ""

    @property
    def description(self) -> SavedForm:
        """The record as a result would store it."""
        return saved_form(self.record)

    def attach_to(self, model: Any) -> Any:
        """Attach this to a finished model, and return the model."""
        self.data = {variable.name: variable.get_value() for variable in model.data_vars}
        self.observed = {rv.name: _numbers(model.rvs_to_values[rv]) for rv in model.observed_RVs}
        self.sampled = [variable.name for variable in (*model.free_RVs, *model.deterministics)]
        model.evmodels_blueprint = self
        # PyMC copies a model by copying its variables, with their tags, and nothing else.
        for variable in model.named_vars.values():
            variable.tag.evmodels_blueprint = self
        return model

    def mark_part(self, part: Any) -> None:
        """Move this from the model that it described whole to a part of another."""
        for variable in part.named_vars.values():
            variable.tag.evmodels_blueprint, variable.tag.evmodels_part = None, self

    @staticmethod
    def of_parts(model: Any) -> dict[str, "Blueprint"]:
        """Those of a model's named parts."""
        tagged = (getattr(variable.tag, "evmodels_part", None) for variable in model.named_vars.values())
        parts = {blueprint.prefix.removesuffix(SEPARATOR): blueprint for blueprint in filter(None, tagged)}
        for blueprint in parts.values():
            blueprint._check_data(model)
        return parts

    @staticmethod
    def of(model: Any) -> "Blueprint | None":
        """A model's blueprint, if a factory made it or the model that it was copied from."""
        variables = getattr(model, "named_vars", {}).values()
        tagged = (getattr(variable.tag, "evmodels_blueprint", None) for variable in variables)
        blueprint = next(filter(None, tagged), None)
        if blueprint is not None:
            blueprint._check_data(model)
            blueprint.pinned(model)
        return blueprint

    def prefixed(self, arrays: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
        """By the names that the variables have in the model."""
        return {self.prefix + name: array for name, array in arrays.items()}

    def _check_data(self, model: Any) -> None:
        changed = [
            name
            for name, value in self.prefixed(self.data).items()
            if name in model.named_vars and not np.array_equal(_numbers(model[name]), value)
        ]
        for name, value in self.prefixed(self.observed).items():
            rv = model.named_vars.get(name)
            if rv not in model.observed_RVs:
                raise InputError(
                    f"This model no longer observes {name!r}, so it is not the fit that its factory describes. "
                    "Sample the model that the factory returned, or call the factory again with other data."
                )
            if not np.array_equal(_numbers(model.rvs_to_values[rv]), value):
                changed.append(name)
        if changed and self.pointwise is None:
            raise InputError(f"The data {changed[0]!r} changed after the tail was declared. Call declare_tail again.")
        if changed:
            raise InputError(
                f"The data {changed[0]!r} changed after the model was built, which leaves its support, priors and "
                "rates stale. Call the factory again with the new data; that does not compile again."
            )

    def pinned(self, model: Any) -> dict[str, np.ndarray]:
        """The values at which ``pm.do`` or ``pm.observe`` has fixed some of the factory's variables."""
        sampled = {variable.name for variable in (*model.free_RVs, *model.deterministics)}
        values = {}
        for name in (self.prefix + own for own in self.sampled):
            if name in sampled:
                continue
            variable = model.named_vars.get(name)
            value = _numbers(model.rvs_to_values.get(variable, variable))
            if value is None:
                raise InputError(
                    f"This model has lost {name!r}, which its predictions need. Fix it at a number, or leave it free; "
                    "and call pm.do without prune_vars."
                )
            values[name] = value
        return values

    @staticmethod
    def required(model: Any) -> "Blueprint":
        """The blueprint of a model that must have one."""
        blueprint = Blueprint.of(model)
        if blueprint is None:
            raise InputError(
                "model did not come from an evmodels factory. Pass the model that the factory returned, or for your "
                "own model call ev.declare_tail first."
            )
        return blueprint
