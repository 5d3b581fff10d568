"""The allowance for one storm setting the maxima of several durations."""

import numpy as np
import pandas as pd
from scipy import special

from evmodels.errors import FitError
from evmodels.likelihoods.idf import IDFLikelihood
from evmodels.likelihoods.sandwich import MIN_TAIL_INDEX, Adjustment, Sandwich

_FEWEST_YEARS = 15
_SIMULATED_YEARS = 4000
_LEAST_INFLATION = 1.0  # a sandwich from a few dozen years is too noisy to narrow an interval by


def storm_adjustment(likelihood: IDFLikelihood) -> Adjustment:
    """Each year is one independent unit. Where a sandwich is unreliable, a year counts as one observation."""
    table = likelihood.table
    note = f"The {len(table.values)} maxima of {table.n_years} years share their storms. The likelihood was "
    centre = likelihood.coordinates(likelihood.first)
    try:
        optimum = likelihood.maximise()
    except FitError:
        optimum = None
    if optimum is not None and table.n_years >= _FEWEST_YEARS and likelihood.parameters(optimum.x).xi > MIN_TAIL_INDEX:
        sandwich = Sandwich.of(likelihood.scores_by_year(optimum.x), optimum.hessian, len(centre), _LEAST_INFLATION)
        sandwich = sandwich.no_sharper_than(_expected_covariance(likelihood, optimum.x))
        note += "adjusted for that, with years as the units (Chandler and Bate, 2007)."
        return Adjustment(optimum.x, -optimum.value, sandwich, note)
    information = len(table.values) * np.eye(len(centre))  # roughly: only the ratio of the two bears on the posterior
    sandwich = Sandwich(information, information * table.n_years / len(table.values))
    note += "scaled down to one observation for each year, since a sandwich estimate is unreliable here."
    return Adjustment(centre, -likelihood(centre)[0], sandwich, note)


def _expected_covariance(likelihood: IDFLikelihood, x: np.ndarray) -> np.ndarray:
    """The sandwich of many records like this one, in which a Gaussian copula joins the durations.

    If the record happens to hold no great storm, its own sandwich is too small. This one does not depend on that.
    """
    table = likelihood.table
    ranks = pd.Series(table.values, [table.year, table.column]).unstack().rank()
    correlation = special.ndtri(ranks / (ranks.count() + 1)).corr().fillna(0).to_numpy()
    variances, axes = np.linalg.eigh(correlation)
    root = axes * np.sqrt(np.maximum(variances, 0))  # correlations from different years need not be consistent
    n_records, n_durations = _SIMULATED_YEARS // table.n_years + 1, len(table.durations)
    noise = np.random.default_rng(0).normal(size=(n_records, table.n_years, n_durations))  # a model has no seed
    normal = noise @ root.T / np.maximum(np.linalg.norm(root, axis=1), 1)
    values = likelihood.distribution(x).quantile(np, special.ndtr(normal[:, table.year, table.column]))
    scores = likelihood.scores(x, values)
    each, by_year = (terms.reshape(len(x), -1) for terms in (scores, table.sum_by_year(scores)))
    bread = np.linalg.inv(each @ each.T / n_records)
    return bread @ (by_year @ by_year.T / n_records) @ bread
