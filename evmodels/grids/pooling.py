"""The GEV parameters of one map, pooled over neighbours, and the levels that follow. Arrays have one row to a cell."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import stats

from evmodels.grids.influence import influence_sd, influences, level_at, reduced_variates
from evmodels.grids.lattice import Axis, second_differences, with_neighbours
from evmodels.grids.thin_plate import Estimates, Smoother, best_smoothers, error_covariance

_SCORING_STEPS = 2
# A cell whose own location or scale lies this many standard errors from the smooth map is no part of that map.
_MISFIT_ERRORS = 6
_DRAWS = 1024
_CELLS_AT_ONCE = 1000


class Pooled(NamedTuple):
    """`cells` marks, on the map, the cells that the rows belong to. `misfits` counts those left out as unlike."""

    cells: np.ndarray
    parameters: np.ndarray
    covariance: np.ndarray
    bandwidths: list[float]
    misfits: int
    independent_cells: float


def pooled(maxima: np.ndarray, own: np.ndarray, usable: np.ndarray, axes: Sequence[Axis]) -> Pooled | None:
    """Smooth the cells' `own` parameters, and then take out their bias. None if no cell has neighbours.

    Posterior medians are biased by the prior and by their skew, alike in all cells, so that smoothing keeps the bias.
    One step of Fisher scoring from the smoothed parameters gives each cell an estimate without it.
    """
    cells, misfits = with_neighbours(usable, axes), 0
    while cells.any():
        differences, values = second_differences(cells, axes), maxima[cells]
        years = np.isfinite(values).sum(axis=1)
        weights = years / years.mean()
        start = own[cells]
        start[:, 2] = np.median(start[:, 2])  # a cell's own shape is too noisy to judge its errors by
        estimates = _scored(values, start)._replace(values=own[cells])
        smoothers = best_smoothers(differences, weights, estimates)
        parameters = _applied(smoothers, estimates)

        is_misfit = _misfits(estimates.values, parameters, years)
        if is_misfit.any():
            misfits += int(is_misfit.sum())
            cells[cells] = ~is_misfit
            cells = with_neighbours(cells, axes)
            continue

        for _ in range(_SCORING_STEPS):
            estimates = _scored(values, parameters)
            smoothers = best_smoothers(differences, weights, estimates)
            parameters = _applied(smoothers, estimates)
        bandwidths = [smoother.bandwidth for smoother in smoothers]
        covariance = error_covariance(smoothers, estimates)
        return Pooled(cells, parameters, covariance, bandwidths, misfits, _independent_cells(estimates))
    return None


def _independent_cells(estimates: Estimates) -> float:
    """How many independent cells would give the map's mean shape as precisely."""
    yearly_means = np.mean(estimates.noise[..., 2] / estimates.sd[:, 2:], axis=0)
    return float(1 / np.sum(yearly_means**2))


def _applied(smoothers: list[Smoother], estimates: Estimates) -> np.ndarray:
    return np.column_stack([smoother(field) for smoother, field in zip(smoothers, estimates.values.T, strict=True)])


def _scored(maxima: np.ndarray, parameters: np.ndarray) -> Estimates:
    """Each cell's estimates after one step from `parameters`, with each year's share of their errors.

    The years give the errors' correlation, through their ranks, and the GEV gives their size. If the years gave both,
    a region that happens to have had no great storm would get low levels and narrow intervals at once.
    """
    years = np.isfinite(maxima).sum(axis=1)[:, None]
    step = np.nanmean(influences(reduced_variates(maxima, parameters), parameters), axis=1)
    sd = influence_sd(parameters) / np.sqrt(years)

    ranks = pd.DataFrame(maxima).rank(axis=1).to_numpy()
    shares = influences(-np.log(-np.log((ranks - 0.5) / years)), parameters)
    shares = np.nan_to_num(shares - np.nanmean(shares, axis=1, keepdims=True))
    return Estimates(parameters + step, sd, shares * (sd / np.linalg.norm(shares, axis=1))[:, None])


def _misfits(own: np.ndarray, smooth: np.ndarray, years: np.ndarray) -> np.ndarray:
    """The worst of the cells that are unlike the map. The others may only have been pulled away by those."""
    wider = smooth.copy()
    wider[:, 1] = np.maximum(own[:, 1], smooth[:, 1])
    errors = np.abs(own - smooth) / influence_sd(wider) * np.sqrt(years)[:, None]
    distance = errors[:, :2].max(axis=1)
    return distance > max(_MISFIT_ERRORS, distance.max() / 2)


def level_quantiles(pool: Pooled, years: int, periods: np.ndarray, prob: float) -> np.ndarray:
    """The median, lower and upper end of the levels, each by cell and period.

    The covariance is estimated from so many `years`, so the parameters' errors follow Student's t.
    """
    tail = (1 - prob) / 2
    uniform = stats.qmc.Sobol(3, scramble=False).random(_DRAWS) + 0.5 / _DRAWS
    standard = stats.norm.ppf(uniform) * stats.t.isf(tail, years - 1) / stats.norm.isf(tail)
    quantiles = np.empty((3, len(pool.parameters), len(periods)))
    for first in range(0, len(pool.parameters), _CELLS_AT_ONCE):
        rows = slice(first, first + _CELLS_AT_ONCE)
        roots = np.linalg.cholesky(pool.covariance[rows])
        draws = pool.parameters[rows, None] + standard @ roots.transpose(0, 2, 1)
        for column, period in enumerate(periods):
            quantiles[:, rows, column] = np.quantile(level_at(draws, period), [0.5, tail, 1 - tail], axis=1)
    return quantiles
