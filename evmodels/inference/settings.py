"""The sampler's settings: cheap ones first, and more careful ones when a run asks for them."""

from typing import NamedTuple

import numpy as np

from evmodels import arguments
from evmodels.inference.convergence import worst_convergence
from evmodels.results.blueprint import Blueprint
from evmodels.results.parameters import Regression

MOST_R_HAT = 1.01
_LEAST_EFFICIENCY = 0.2  # effective draws for each draw. A posterior that suits the quick settings gives about one
_MOST_QUICK_COORDINATES = 50  # beyond this a dense change of coordinates costs more than it saves


class Settings(NamedTuple):
    """How to run NUTS. `name` is what a result records."""

    name: str
    tune: int
    target_accept: float


QUICK = Settings("quick", tune=150, target_accept=0.8)
"""These run in whitened coordinates with a diagonal mass matrix. All others adapt one of low rank."""

_CAREFUL = Settings("careful", tune=1000, target_accept=0.9)  # for a model that no factory has advised on
MOST_CAREFUL = Settings("most careful", tune=1000, target_accept=0.99)


def settings_to_try(
    blueprint: Blueprint | None, n_coordinates: int, tune: int | None, target_accept: float | None
) -> list[Settings]:
    """The settings in the order in which they are tried. What the user gives is used once, as it is."""
    careful = _CAREFUL._replace(tune=blueprint.tune, target_accept=blueprint.target_accept) if blueprint else _CAREFUL
    if tune is not None or target_accept is not None:
        tune = arguments.count("tune", careful.tune if tune is None else tune, 10)
        target_accept = careful.target_accept if target_accept is None else target_accept
        return [Settings("given", tune, arguments.probability("target_accept", target_accept))]
    parameters = blueprint.record.parameters.values() if blueprint else ()
    has_curves = any(isinstance(value, Regression) and value.is_flexible for value in parameters)
    if has_curves or n_coordinates > _MOST_QUICK_COORDINATES:
        return [careful, MOST_CAREFUL]
    return [QUICK, careful, MOST_CAREFUL]


def is_enough(settings: Settings, free_draws: list[np.ndarray], statistics: dict[str, np.ndarray]) -> bool:
    """Whether to keep a run, given the draws of its free variables with their chains laid end to end.

    A quick run must be faultless. A careful one is repeated for divergences alone, since the remedy for its other
    faults is more draws.
    """
    if statistics["diverging"].any():
        return False
    if settings != QUICK:
        return True
    chains, least_ess = len(statistics["diverging"]), _LEAST_EFFICIENCY * statistics["diverging"].size
    measures = (worst_convergence(draws, chains) for draws in free_draws)
    return all(found.r_hat <= MOST_R_HAT and found.ess >= least_ess for found in measures)
