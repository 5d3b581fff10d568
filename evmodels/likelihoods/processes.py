"""Exceedances as points of a process whose parameters are those of a block's maximum."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import sparse

from evmodels import arguments
from evmodels.errors import InputError
from evmodels.families import GEV
from evmodels.families.parameter import MU, P_EXCEED, SIGMA, XI
from evmodels.likelihoods.binomial_gp import bounded_excesses
from evmodels.likelihoods.exceedances import Exceedances
from evmodels.likelihoods.fit_data import (
    FitData,
    InitialEstimate,
    ParameterForm,
    detrended,
    flipped_bounds,
    forms_of,
    matrices_of,
)
from evmodels.likelihoods.history import historic_rows, with_historic_years
from evmodels.likelihoods.observations import Matrices, Observations
from evmodels.likelihoods.thresholding import check_floor
from evmodels.likelihoods.ties import rounding_of, unrounded
from evmodels.results.record import TailRecord
from evmodels.tails import gev, initial_values
from evmodels.terms.cells import Cells, cells_of
from evmodels.terms.design import Design

Forms = dict[str, ParameterForm]
CELLS = 512
# How far each predictor typically moves for a unit of a standard column, in effect on the rate.
_INFLUENCE = {MU.name: 1.0, SIGMA.name: 0.7, XI.name: 0.3, P_EXCEED.name: 1.0}


def cells_for(forms: dict[str, ParameterForm], matrices: Matrices, extra: np.ndarray, most: int) -> Cells:
    """Cells of rows that are alike in every formula's columns and in the `extra` ones."""
    parts = [
        form.standard(matrices[name])[:, 1:] * _INFLUENCE[name]
        for name, form in forms.items()
        if isinstance(form, Design)
    ]
    return cells_of(np.column_stack([*parts, extra]), most)


def _guess(
    exceedances: Exceedances, forms: dict[str, ParameterForm], matrices: Matrices, levels: np.ndarray, blocks: float
) -> InitialEstimate:
    excess = initial_values.of_excesses(exceedances.excess[exceedances.at])
    residuals, trend = detrended(forms["mu"], matrices.get("mu"), levels)
    k = len(exceedances.at)
    mu, sigma = gev.over_blocks(np, np.median(residuals), excess.sigma, excess.xi, k / blocks)
    spread = float(np.hypot(max(sigma, excess.sigma), levels.std()))
    return InitialEstimate({MU.name: float(mu), SIGMA.name: float(sigma), XI.name: excess.xi}, trend, spread, k)


@dataclass(frozen=True)
class TimeAtRisk:
    """The gauged time in which no point came: at every row of the record, and as the last rows of the likelihood.

    `waits` holds the share of each of those cells that goes with each gauged point.
    """

    waits: sparse.csr_array
    rows: Observations

    def pointwise(self, observations: Observations, terms: np.ndarray) -> np.ndarray:
        """Each gauged point with its share of the time, and then the historic years."""
        n_points, n_cells = self.waits.shape
        terms, of_cells = np.hsplit(terms, [len(observations) - n_cells])
        terms[:, :n_points] += (self.waits @ of_cells.T).T
        return observations.take(np.arange(terms.shape[1])).split(terms)


def _points(exceedances: Exceedances, formulas: dict[str, Any]) -> tuple[Exceedances, Observations, Forms]:
    """The gauged points, exact or censored, in time order."""
    exceedances, (lower, upper, beyond) = bounded_excesses(exceedances)
    record, at = exceedances.record, exceedances.at
    if n_unsure := int((beyond & np.isinf(lower)).sum()):
        raise InputError(
            f"{n_unsure} values are known only to fall short of a level beyond the threshold, so they may or may not "
            "be points of the process. Move the threshold to that level, or use gp_model."
        )
    forms = forms_of(formulas, with_historic_years(exceedances.frame, record), GEV)
    lower, upper = flipped_bounds(record, exceedances.sign)[:, at]
    lower = np.maximum(lower, exceedances.sign * exceedances.levels(at))
    points = Observations.of(lower, upper, matrices_of(forms, exceedances.frame.iloc[at]))
    is_filtered = record.timeline is not None and record.timeline.quiet_gaps
    if (points.matrices or exceedances.varies) and (record.unlisted or is_filtered or len(at) == len(record)):
        raise InputError(
            "A process that varies needs the covariates and the threshold at quiet times too. Pass the whole series, "
            "or its cluster_peaks with data for the whole series."
        )
    return exceedances, points, forms


def _in_cells(exceedances: Exceedances, rows: Observations, forms: Forms, most: int) -> tuple[Observations, Cells]:
    """Quiet rows, gathered by their covariates and their threshold."""
    scale = initial_values.of_excesses(exceedances.excess[exceedances.at]).sigma
    rises = rows.upper - rows.upper[0]
    grid = cells_for(forms, rows.matrices, rises / scale, arguments.count("cells", most))
    levels = rows.upper[0] + grid.means(rises[:, None])[:, 0]
    means = {name: grid.means(matrix) for name, matrix in rows.matrices.items()}
    return Observations.of(-np.inf, levels, means, np.bincount(grid.of_row, rows.count)), grid


def point_process_data(
    exceedances: Exceedances, formulas: dict[str, Any], cells: int = CELLS
) -> tuple[FitData, TimeAtRisk]:
    """The points, any historic years, and then one row for each cell of time at risk."""
    exceedances, points, forms = _points(exceedances, formulas)
    record, at, sign = exceedances.record, exceedances.at, exceedances.sign
    if exceedances.years is None:
        raise InputError(
            "The parameters are those of a year, so the rate is needed. Pass obs_per_year or years, or date y."
        )
    levels = sign * exceedances.levels(np.arange(len(record)))
    durations = np.ones(len(record)) if record.timeline is None else record.timeline.durations
    years = durations * exceedances.years / durations.sum()
    rows = Observations.of(-np.inf, levels, matrices_of(forms, exceedances.frame), years)
    quiet, grid = _in_cells(exceedances, rows, forms, cells)
    wait = np.minimum(np.searchsorted(at, np.arange(len(record))), len(at) - 1)
    waits = sparse.csr_array((1 / grid.counts[grid.of_row], (wait, grid.of_row)), (len(at), len(grid.counts)))
    observations = points.joined(historic_rows(record, sign, forms, None)).joined(quiet)
    tail = TailRecord(GEV, sign, weight=exceedances.years / record.n_observations)
    fit_data = FitData(
        GEV,
        sign,
        observations.exposed(observations.is_quiet),
        forms,
        _guess(exceedances, forms, quiet.matrices, quiet.upper, exceedances.years),
        exceedances.fit_record("point_process", tail),
        exceedances.shortage(),
        list(record.cautions),
    )
    return fit_data, TimeAtRisk(waits, rows)


def at_threshold_or_rank(
    exceedances: Exceedances, y: Any, threshold: float | None, k: int | None, resolution: Any
) -> Exceedances:
    """Apply the threshold of the censored model, which is a level or the value after the `k` most extreme."""
    record, sign = exceedances.record, exceedances.sign
    if threshold is None and k is None:
        threshold = getattr(y, "threshold", None)
    if (threshold is None) == (k is None):
        raise InputError("Pass either threshold, a level, or k, the number of exceedances.")
    if k is not None:
        if arguments.count("k", k) >= len(record):
            raise InputError(f"k={k} leaves nothing to censor: {record.extent()}. Choose a smaller k.")
        threshold = sign * float(np.partition(sign * record.values, -int(k) - 1)[-int(k) - 1])
    exceedances = replace(exceedances, threshold=arguments.number("threshold", threshold))
    check_floor(y, record, exceedances.threshold, sign)
    return unrounded(exceedances, rounding_of(exceedances, resolution))


def censored_pot_data(exceedances: Exceedances, formulas: dict[str, Any], k: int | None) -> tuple[FitData, TimeAtRisk]:
    """The exceedances, any historic years, and then one row for each cell of values censored at the threshold."""
    exceedances, points, forms = _points(exceedances, formulas)
    record, at, sign = exceedances.record, exceedances.at, exceedances.sign
    n = record.n_observations
    if len(at) == n:
        raise InputError(
            f"Every value exceeds the threshold: {record.extent()}. Choose a more extreme one, or use gev_model."
        )
    share = len(at) / n
    tail = TailRecord(GEV, sign, weight=share, first_order=True)
    if exceedances.years is None:
        tail = replace(tail, unit="block", block_length=f"blocks of {1 / share:.4g} observations")
    fit_record = exceedances.fit_record("censored_pot", tail)
    if exceedances.years is None:
        fit_record = replace(fit_record, per_year=1 / share, years=len(at))
    if k is not None and len(at) < k:
        fit_record = fit_record.with_notes(f"Ties at the threshold leave {len(at)} exceedances, not {k}.")

    matrices = matrices_of(forms, exceedances.frame[exceedances.excess <= 0])
    counts = np.ones(n - len(at)) if matrices else n - len(at)
    rows = Observations.of(-np.inf, sign * exceedances.threshold, matrices, counts)
    quiet, _ = _in_cells(exceedances, rows, forms, CELLS)
    observations = points.joined(historic_rows(record, sign, forms, exceedances.per_year)).joined(quiet).exposed(share)
    guess = _guess(exceedances, forms, quiet.matrices, quiet.upper, len(at))
    fit_data = FitData(GEV, sign, observations, forms, guess, fit_record, exceedances.shortage(), list(record.cautions))
    return fit_data, TimeAtRisk(sparse.csr_array(np.full((len(at), len(quiet)), 1 / len(at))), rows.exposed(share))
