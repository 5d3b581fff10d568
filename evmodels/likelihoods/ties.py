"""Exceedances that were rounded: where their threshold really lies, and where they lie within their cells.

Values in whole knots above 20 are real values above 20.5, so the threshold moves to that edge.
Tied values are then spread over their cell as a GP fitted to the cells' counts would spread them.
That is the E step of the EM algorithm at its fixed point, so every likelihood of exact values
then peaks where the likelihood of the cells does.
"""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy import optimize

from evmodels import arguments
from evmodels.errors import InputError
from evmodels.likelihoods.exceedances import Exceedances
from evmodels.likelihoods.fit_data import flipped_bounds
from evmodels.records.record import Record
from evmodels.records.rounding import SLACK, Rounding, inferred_rounding, stated_rounding
from evmodels.results.covariates import GOLDEN_STEP
from evmodels.tails import gp

_NEGLIGIBLE = 0.025  # a step of this share of the excesses' scale moves the shape by about 0.01
_WITNESSES = 200  # the fewest values to read a step from, if need be from below the threshold
_FEWEST_CELLS = 4  # with fewer, the spreading and not the data would decide the shape
_SHAPES = (-0.9, 2.0)


def checked_resolution(resolution: Any) -> float | str | None:
    """``"auto"``, a step, or None."""
    if isinstance(resolution, str) and resolution == "auto":
        return resolution
    if resolution is not None and not (arguments.is_number(resolution) and 0 <= resolution < np.inf):
        raise InputError(
            f"resolution must be 'auto', the step to which the values were rounded, or None, not {resolution!r}."
        )
    return resolution


def stated_step(record: Record, resolution: Any) -> float | None:
    """The step that the user gave, zero for exact values, or None if it is to be inferred."""
    if checked_resolution(resolution) == "auto":
        return record.resolution
    step = float(resolution or 0)
    if _has_cells(record) and step != record.resolution:
        raise InputError(f"resolution={resolution}, but ev.censor was given {record.resolution:g}. Give it once.")
    return step


def _has_cells(record: Record) -> bool:
    """Whether `censor` has made each rounded value an interval."""
    if not record.resolution or record.bounds is None:
        return False
    return bool(np.isclose(record.bounds[1] - record.bounds[0], record.resolution, atol=0).any())


def _plain(record: Record) -> np.ndarray:
    """Which values are finite, and censored by nothing but rounding."""
    width = np.zeros(len(record)) if record.bounds is None else record.bounds[1] - record.bounds[0]
    return np.isfinite(record.values) & ((width == 0) | np.isclose(width, record.resolution or 0, atol=0))


def _scale(excess: np.ndarray) -> float:
    """The scale of an exponential law with the median of the positive excesses."""
    return float(np.median(excess[excess > 0]) / np.log(2))


def rounding_of(exceedances: Exceedances, resolution: Any) -> Rounding | None:
    """The rounding of the exceedances, on the scale where large is extreme; None if there is none that matters."""
    step = stated_step(exceedances.record, resolution)
    plain = _plain(exceedances.record)
    excess = exceedances.excess[plain]
    if step == 0 or not (excess > 0).any():
        return None
    count = min(max(int((excess > 0).sum()), _WITNESSES), len(excess))
    values = exceedances.sign * exceedances.record.values[plain]
    witnesses = values[excess >= np.partition(excess, -count)[-count]]
    if step is None:
        return inferred_rounding(witnesses, _NEGLIGIBLE * _scale(exceedances.excess))
    try:
        return stated_rounding(witnesses, step)
    except InputError:
        if _has_cells(exceedances.record):  # intervals need not line up
            return None
        raise


def edge_of(exceedances: Exceedances, rounding: Rounding, level: float) -> float:
    """The edge that the real values passed, if those recorded passed `level`. Both are flipped."""
    return rounding.edge(level, exceedances.sign * exceedances.record.values[_plain(exceedances.record)])


def unrounded(exceedances: Exceedances, rounding: Rounding | None, keep_cells: bool = False) -> Exceedances:
    """The exceedances, with their rounding allowed for. `keep_cells` leaves the intervals of `censor` as they are."""
    if rounding is None:
        return exceedances
    record, sign = exceedances.record, exceedances.sign
    notes = []
    if not exceedances.varies:
        edge = sign * edge_of(exceedances, rounding, sign * exceedances.threshold)
        if edge != exceedances.threshold:
            notes.append(
                f"The threshold moved from {exceedances.threshold:g} to {edge:g}, the edge of its rounding cell."
            )
        exceedances = replace(exceedances, threshold=edge, moved=max(sign * (edge - exceedances.threshold), 0.0))
    if keep_cells and _has_cells(record):
        return replace(exceedances, record=replace(record, notes=(*record.notes, *notes)))
    n_cells = len(np.unique(record.values[exceedances.at]))
    if n_cells < 2:  # no tail to fit, which is refused in its place
        return exceedances

    if not exceedances.varies:
        values = _spread_above_edge(exceedances, rounding)
    elif len(exceedances.at) < np.isfinite(record.values).sum():
        values = _spread_across_threshold(exceedances, rounding)
    else:
        exceedances, values = _spread_peaks(exceedances, rounding)
        if exceedances.rule is None:
            notes.append("Each threshold moved to the edge of its rounding cell.")
    how = "are" if record.resolution else "were taken as"
    note = f"The values {how} rounded to steps of {rounding.step:.4g}, and ties were spread over their step."
    cautions = record.cautions
    if n_cells < _FEWEST_CELLS:
        cautions += (
            f"The exceedances take only {n_cells} distinct values, which say little of the tail's shape, so the "
            "intervals are too narrow. Choose a less extreme threshold.",
        )
    plain = _plain(record)
    spread = replace(
        record,
        values=sign * values,
        bounds=None if record.bounds is None or plain.all() else np.where(plain, sign * values, record.bounds),
        resolution=None,
        notes=(
            *record.notes,
            f"{note} Pass resolution= to give another step, or resolution=None for exact values.",
            *notes,
        ),
        cautions=cautions,
    )
    return replace(exceedances, record=spread, recorded=None if exceedances.varies else record.values)


def _shares(cells: np.ndarray, frame: pd.DataFrame) -> np.ndarray:
    """Evenly spaced shares for the values of each cell, in an order that follows neither time nor a covariate."""
    rank = np.arange(len(cells))
    if len(frame.columns):  # so that the order of the rows does not matter
        rank = frame.reset_index(drop=True).sort_values(list(frame.columns), kind="stable").index.argsort()
    order = np.lexsort((rank * GOLDEN_STEP % 1, cells))
    _, first, count = np.unique(cells[order], return_index=True, return_counts=True)
    shares = np.empty(len(cells))
    shares[order] = (np.arange(len(cells)) - np.repeat(first, count) + 0.5) / np.repeat(count, count)
    return shares


def _grouped_fit(lower: np.ndarray, upper: np.ndarray) -> tuple[float, float]:
    """The GP's scale and shape by maximum likelihood, from excesses that lie between bounds."""
    bounds, counts = np.unique([lower, upper], axis=1, return_counts=True)
    bounds = np.minimum(bounds, 1e12)

    def cost(x: np.ndarray) -> float:
        with np.errstate(all="ignore"):
            survival = np.exp(gp.logsf(np, bounds / np.exp(x[0]), x[1]))
        return float(-counts @ np.log(np.maximum(survival[0] - survival[1], 1e-300)))

    start = np.array([np.log(np.median(lower) + 0.5), 0.1])
    options = {"initial_simplex": start + np.array([[0, 0], [0.3, 0], [0, 0.2]]), "xatol": 1e-3, "fatol": 1e-3}
    best = optimize.minimize(cost, start, method="Nelder-Mead", bounds=[(None, None), _SHAPES], options=options).x
    return float(np.exp(best[0])), float(best[1])


def _spread_above_edge(exceedances: Exceedances, rounding: Rounding) -> np.ndarray:
    """The flipped values, with those above a constant threshold at the quantiles of a GP within their cells."""
    values = exceedances.sign * exceedances.record.values
    edge = exceedances.sign * exceedances.threshold
    plain = _plain(exceedances.record)
    tied = plain & (exceedances.excess > 0) & rounding.holds(values)
    if not tied.any():
        return values
    cells = np.round((rounding.centre(values[tied]) - edge) / rounding.step - 0.5)
    lower, upper = (flipped_bounds(exceedances.record, exceedances.sign)[:, ~plain] - edge) / rounding.step
    sigma, xi = _grouped_fit(np.r_[cells, lower[lower >= 0]], np.r_[cells + 1, upper[lower >= 0]])
    shares = _shares(cells, exceedances.frame[tied])
    # Above the foot of any cell, the excess is again GP.
    scale = np.maximum(sigma + xi * cells, SLACK)
    within = scale * gp.quantile(np, shares * -np.expm1(gp.logsf(np, 1 / scale, xi)), xi)
    values[tied] = edge + rounding.step * (cells + within)
    return values


def _spread_across_threshold(exceedances: Exceedances, rounding: Rounding) -> np.ndarray:
    """The flipped values, spread by an exponential law. A threshold that varies stays, and may cut their cells."""
    values = exceedances.sign * exceedances.record.values
    step = rounding.step
    tied = _plain(exceedances.record) & (exceedances.excess > -step) & rounding.holds(values)
    # Whole cells above the first are geometric in number, wherever the threshold cuts.
    cells_above = np.ceil(exceedances.excess[exceedances.at] / step - SLACK) - 1
    decay = np.log1p(1 / max(cells_above.mean(), SLACK))
    shares = _shares(rounding.cell(values[tied]), exceedances.frame[tied])
    values[tied] = rounding.centre(values[tied]) - step / 2 - step * np.log1p(shares * np.expm1(-decay)) / decay
    return values


def _spread_peaks(exceedances: Exceedances, rounding: Rounding) -> tuple[Exceedances, np.ndarray]:
    """For peaks over a varying threshold, of which nothing is known below the edge of each row's first cell."""
    levels = exceedances.sign * exceedances.threshold
    first = np.floor((levels - rounding.origin) / rounding.step + SLACK) + 1
    edges = rounding.origin + rounding.step * (first - 0.5)
    values = _spread_across_threshold(exceedances, rounding)
    if exceedances.rule is None:
        return replace(exceedances, threshold=exceedances.sign * edges), values
    # Predictions follow the regression, so it stays, and each peak keeps its excess over its own edge.
    return exceedances, values + levels - edges
