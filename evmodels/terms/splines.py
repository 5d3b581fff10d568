"""Penalised cubic B-splines (Eilers and Marx, 1996), as columns with independent coefficients.

The difference penalty is a Gaussian prior. In its eigenbasis the coefficients are
independent with one common deviation, and the columns are scaled so that this deviation
is the curve's own, in the parameter's units. What the penalty leaves free, the constant
and for an open spline the line, belongs to the linear part of the formula.
"""

from typing import Any

import numpy as np
from scipy.interpolate import BSpline

from evmodels import arguments
from evmodels.errors import InputError

State = dict[str, Any]


def _b_splines(state: State, x: np.ndarray) -> np.ndarray:
    size, period = state["size"], state["period"]
    if period is not None:
        basis = BSpline.design_matrix(np.mod(x / period, 1) * size, np.arange(-3.0, size + 4), 3).toarray()
        basis[:, :3] += basis[:, size:]
        return basis[:, :size]
    t = (x - state["lower"]) / (state["upper"] - state["lower"]) * (size - 3)
    within = np.clip(t, 0, size - 3)
    spline = BSpline(np.arange(-3.0, size + 1), np.eye(size), 3)
    return spline(within) + (t - within)[:, None] * spline(within, 1)  # straight on, beyond the data


def _free(state: State, x: np.ndarray) -> np.ndarray:
    if state["period"] is not None:
        return np.ones((len(x), 1))
    return np.column_stack([np.ones(len(x)), (x - state["lower"]) / (state["upper"] - state["lower"])])


def learn(label: str, x: np.ndarray, k: float | None, period: float | None, order: float | None, fine: bool) -> State:
    """The state of a spline with `k` B-splines and a penalty on differences of this `order`.

    A `fine` one has by default a B-spline for each 40 rows, up to three times the usual number.
    """
    if len(np.unique(x)) < 4:
        raise InputError(
            f"{label} needs at least 4 distinct values, not {len(np.unique(x))}. Use a linear term or C(...)."
        )
    usual = 10 if period is None else 12
    size = int(np.clip(fine * len(x) // 40, usual, 3 * usual)) if k is None else arguments.count("k", k, 4)
    order = arguments.count("order", (2 if period is None else 1) if order is None else order)
    if size > 60 or order > 2:
        raise InputError(f"{label} takes k from 4 to 60 and order 1 or 2, not k={size} and order={order}.")
    if period is not None:
        period = arguments.number("period", period, 0)
    state: State = {"size": size, "period": period, "lower": float(x.min()), "upper": float(x.max())}
    differences = np.eye(size)
    for _ in range(order):
        differences = np.diff(differences, axis=0) if period is None else np.roll(differences, 1, 0) - differences
    roughness, directions = np.linalg.eigh(differences.T @ differences)
    to_basis = directions[:, roughness > 1e-9] / np.sqrt(roughness[roughness > 1e-9])
    raw, free = _b_splines(state, x) @ to_basis, _free(state, x)
    removed = np.linalg.lstsq(free, raw, rcond=None)[0]
    # A rotation leaves the prior as it is, and makes the columns orthogonal over the data.
    centred = raw - free @ removed
    power, rotation = np.linalg.eigh(centred.T @ centred / len(x))
    rotation = rotation[:, ::-1] / np.sqrt(power.sum())
    return state | {"to_basis": (to_basis @ rotation).tolist(), "removed": (removed @ rotation).tolist()}


def columns(state: State, x: np.ndarray) -> np.ndarray:
    """The spline's columns at `x`."""
    return _b_splines(state, x) @ np.array(state["to_basis"]) - _free(state, x) @ np.array(state["removed"])
