"""Exceedances as points of a process whose parameters are those of a block's maximum."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import sparse

from evmodels import arguments
from evmodels.errors import InputError
from evmodels.families import GEV
from evmodels.families.parameter import MU, P_EXCEED, SIGMA, XI
from evmodels.likelihoods.exceedances import Exceedances
from evmodels.likelihoods.fit_data import FitData, InitialEstimate, ParameterForm, detrended, forms_of, matrices_of
from evmodels.likelihoods.observations import Matrices, Observations
from evmodels.likelihoods.thresholding import check_floor, observed
from evmodels.likelihoods.ties import rounding_of, unrounded
from evmodels.records.record import exact_record
from evmodels.results.record import TailRecord
from evmodels.tails import gev, initial_values
from evmodels.terms.cells import Cells, cells_of
from evmodels.terms.design import Design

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
    """The time in which no point came, at every row of the record.

    `waits` holds the share of each cell that passed in the wait for each point.
    """

    waits: sparse.csr_array
    rows: Observations


def point_process_data(
    exceedances: Exceedances, formulas: dict[str, Any], cells: int = 512
) -> tuple[FitData, TimeAtRisk]:
    """The points, then one row for each cell of time at risk."""
    record = exact_record(exceedances.record)
    at = exceedances.checked()
    if exceedances.years is None:
        raise InputError(
            "The parameters are those of a year, so the rate is needed. Pass obs_per_year or years, or date y."
        )
    forms = forms_of(formulas, exceedances.frame)
    matrices = matrices_of(forms, exceedances.frame)
    levels = exceedances.sign * exceedances.levels(np.arange(len(record)))
    is_filtered = record.timeline is not None and record.timeline.quiet_gaps
    if (matrices or exceedances.varies) and (record.unlisted or is_filtered or len(at) == len(record)):
        raise InputError(
            "A process that varies needs the covariates and the threshold at quiet times too. Pass the whole series, "
            "or its cluster_peaks with data for the whole series."
        )
    scale = initial_values.of_excesses(exceedances.excess[at]).sigma
    grid = cells_for(forms, matrices, (levels - levels[0]) / scale, arguments.count("cells", cells))
    means = {name: grid.means(matrix) for name, matrix in matrices.items()}
    cell_levels = levels[0] + grid.means((levels - levels[0])[:, None])[:, 0]
    wait = np.minimum(np.searchsorted(at, np.arange(len(record))), len(at) - 1)
    waits = sparse.csr_array((1 / grid.counts[grid.of_row], (wait, grid.of_row)), (len(at), len(grid.counts)))
    durations = np.ones(len(record)) if record.timeline is None else record.timeline.durations
    row_years = durations * exceedances.years / durations.sum()
    values = exceedances.sign * record.values
    points = Observations.of(values, values, matrices).take(at).exposed(0)
    quiet = Observations.of(-np.inf, cell_levels, means, np.bincount(grid.of_row, row_years)).exposed(1)
    fit_data = FitData(
        GEV,
        exceedances.sign,
        points.joined(quiet),
        forms,
        _guess(exceedances, forms, means, cell_levels, exceedances.years),
        exceedances.fit_record(
            "point_process", TailRecord(GEV, exceedances.sign, weight=exceedances.years / record.n_observations)
        ),
        shortage=exceedances.shortage(),
        cautions=list(record.cautions),
    )
    return fit_data, TimeAtRisk(waits, Observations.of(-np.inf, levels, matrices, row_years))


def censored_pot_data(
    y: Any,
    threshold: float | None,
    k: int | None,
    data: Any,
    forms: dict[str, Any],
    minima: bool,
    resolution: Any,
    **rate: Any,
) -> FitData:
    """The `k` exceedances, and one row for all the values censored at the threshold."""
    exceedances = observed(y, data, [], minima, **rate)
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
    exceedances = unrounded(exceedances, rounding_of(exceedances, resolution))
    record = exact_record(exceedances.record)
    at = exceedances.checked()
    n = record.n_observations
    if len(at) == n:
        raise InputError(
            f"Every value exceeds the threshold: {record.extent()}. Choose a more extreme one, or use gev_model."
        )
    share = len(at) / n
    level = np.array([sign * exceedances.threshold])
    tail = TailRecord(GEV, sign, weight=share, first_order=True)
    if exceedances.years is None:
        tail = replace(tail, unit="block", block_length=f"blocks of {1 / share:.4g} observations")
    fit_record = exceedances.fit_record("censored_pot", tail)
    if exceedances.years is None:
        fit_record = replace(fit_record, per_year=1 / share, years=len(at))
    if k is not None and len(at) < k:
        fit_record = fit_record.with_notes(f"Ties at the threshold leave {len(at)} exceedances, not {k}.")
    fixed = forms_of(forms, exceedances.frame)
    values = sign * record.values[at]
    return FitData(
        GEV,
        sign,
        Observations.of(values, values).joined(Observations.of(-np.inf, level, count=n - len(at))).exposed(share),
        fixed,
        _guess(exceedances, fixed, {}, level, len(at)),
        fit_record,
        shortage=exceedances.shortage(),
        cautions=list(record.cautions),
    )
