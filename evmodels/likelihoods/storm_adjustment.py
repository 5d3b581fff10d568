"""The allowance for one storm setting the maxima of several durations."""

from dataclasses import dataclass

import numpy as np

from evmodels.errors import FitError
from evmodels.likelihoods.idf import IDFLikelihood
from evmodels.likelihoods.sandwich import Sandwich

_FEWEST_YEARS = 15
_LEAST_SHAPE = -0.5  # below it the score has no variance to estimate
_LEAST_INFLATION = 1.0  # a sandwich from a few dozen years is too noisy to narrow an interval by


@dataclass(frozen=True)
class StormAdjustment:
    """The likelihood's maximum in its own coordinates, its log there, and the curvatures."""

    centre: np.ndarray
    peak: float
    sandwich: Sandwich
    note: str


def storm_adjustment(likelihood: IDFLikelihood) -> StormAdjustment:
    """Each year is one independent unit. Where a sandwich is unreliable, a year counts as one observation."""
    table = likelihood.table
    note = f"The {len(table.values)} maxima of {table.n_years} years share their storms. The likelihood was "
    centre = likelihood.coordinates(likelihood.first)
    try:
        optimum = likelihood.maximise()
    except FitError:
        optimum = None
    if optimum is not None and table.n_years >= _FEWEST_YEARS and likelihood.parameters(optimum.x).xi > _LEAST_SHAPE:
        sandwich = Sandwich.of(likelihood.scores_by_year(optimum.x), optimum.hessian, _LEAST_INFLATION)
        note += "adjusted for that, with years as the units (Chandler and Bate, 2007)."
        return StormAdjustment(optimum.x, -optimum.value, sandwich, note)
    information = len(table.values) * np.eye(len(centre))  # roughly: only the ratio of the two bears on the posterior
    sandwich = Sandwich(information, information * table.n_years / len(table.values))
    note += "scaled down to one observation for each year, since a sandwich estimate is unreliable here."
    return StormAdjustment(centre, -likelihood(centre)[0], sandwich, note)
