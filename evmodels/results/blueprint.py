"""What a factory leaves on its ``pm.Model`` for `ev.sample` and `ev.attach` to pick up."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from evmodels.errors import InputError
from evmodels.results.curves import Draws
from evmodels.results.description import Description


def no_cautions(draws: Draws) -> list[str]:
    """The review of a model that needs none."""
    return []


@dataclass
class Blueprint:
    """A model's description, its pointwise log likelihood in NumPy, and how to sample it.

    `pointwise` gives shape (draws, terms). `review` looks at the draws and returns cautions.
    """

    description: Description
    pointwise: Callable[[Draws], np.ndarray]
    review: Callable[[Draws], list[str]] = no_cautions
    tune: int = 400
    target_accept: float = 0.9
    data: dict[str, np.ndarray] = field(default_factory=dict)

    def leave_on(self, model: Any) -> Any:
        """Attach this to a finished model, and return the model."""
        self.data = {variable.name: variable.get_value() for variable in model.data_vars}
        model.evmodels_blueprint = self
        return model

    @staticmethod
    def of(model: Any) -> "Blueprint | None":
        """A model's blueprint, if a factory made it."""
        blueprint = getattr(model, "evmodels_blueprint", None)
        for name, value in blueprint.data.items() if blueprint else ():
            if not np.array_equal(model[name].get_value(borrow=True), value):
                raise InputError(
                    f"The data {name!r} changed after the model was built, which leaves its support, priors and "
                    "rates stale. Call the factory again with the new data; that does not compile again."
                )
        return blueprint

    @staticmethod
    def required(model: Any) -> "Blueprint":
        """The blueprint of a model that must have one."""
        blueprint = Blueprint.of(model)
        if blueprint is None:
            raise InputError("model did not come from an evmodels factory. Pass the model that the factory returned.")
        return blueprint
