"""Penalised cubic B-splines (Eilers and Marx, 1996), as columns with independent coefficients.

The difference penalty is a Gaussian prior. In its eigenbasis the coefficients are
independent with one common standard deviation, and the columns are scaled so that this
is the curve's own, in the parameter's units. What the penalty leaves free, the constant
and for an open spline the line, belongs to the linear part of the formula.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.interpolate import BSpline

from evmodels import arguments
from evmodels.errors import InputError, TooFewValuesError
from evmodels.terms.expressions import Factor, evaluate, readable

_DEGREE = 3
_FEWEST_SPLINES, _MOST_SPLINES = _DEGREE + 1, 60
_USUAL_OPEN, _USUAL_PERIODIC = 10, 12
# A fine spline has a B-spline for so many rows, up to this multiple of the usual number.
_ROWS_PER_FINE_SPLINE, _FINEST = 40, 3
_UNPENALISED = 1e-9  # an eigenvalue of the penalty below this is zero but for rounding


@dataclass(frozen=True)
class Basis:
    """`size` B-splines on equally spaced knots: around a `period`, or else from `lower` to `upper`."""

    size: int
    period: float | None
    lower: float
    upper: float

    def b_splines(self, x: np.ndarray) -> np.ndarray:
        """Each B-spline at `x`. Beyond the data, an open one goes straight on."""
        if self.period is not None:
            knots = np.arange(-_DEGREE, self.size + _DEGREE + 1, dtype=float)
            basis = BSpline.design_matrix(np.mod(x / self.period, 1) * self.size, knots, _DEGREE).toarray()
            basis[:, :_DEGREE] += basis[:, self.size :]
            return basis[:, : self.size]
        n_intervals = self.size - _DEGREE
        position = self._scaled(x) * n_intervals
        within = np.clip(position, 0, n_intervals)
        spline = BSpline(np.arange(-_DEGREE, self.size + 1, dtype=float), np.eye(self.size), _DEGREE)
        return spline(within) + (position - within)[:, None] * spline(within, 1)

    def unpenalised(self, x: np.ndarray) -> np.ndarray:
        """The columns that belong to the linear part: the constant, and for an open spline the line."""
        if self.period is not None:
            return np.ones((len(x), 1))
        return np.column_stack([np.ones(len(x)), self._scaled(x)])

    def _scaled(self, x: np.ndarray) -> np.ndarray:
        return (x - self.lower) / (self.upper - self.lower)


@dataclass(frozen=True)
class Spline:
    """A term ``s(...)``.

    Attributes
    ----------
    to_basis : list
        Takes the independent coefficients to those of the B-splines.
    to_unpenalised : list
        Takes them to the constant and the line that are subtracted from the curve.
    """

    expression: str
    label: str
    basis: Basis
    to_basis: list[list[float]]
    to_unpenalised: list[list[float]]

    @property
    def n_columns(self) -> int:
        """The number of independent coefficients."""
        return len(self.to_basis[0])

    def columns(self, frame: pd.DataFrame) -> np.ndarray:
        """The spline's columns at these covariates."""
        x = evaluate(self.expression, frame)
        curves = self.basis.b_splines(x) @ np.array(self.to_basis)
        return curves - self.basis.unpenalised(x) @ np.array(self.to_unpenalised)


def spline_label(factor: Factor) -> str:
    """The name of a term ``s(...)``, without its options."""
    return f"s({readable(factor.inputs[0])})"


def learn_spline(factor: Factor, frame: pd.DataFrame, fine: bool) -> Spline:
    """Fit a term ``s(...)`` to the covariates. A `fine` one has by default more B-splines in a long record."""
    expression, label = factor.inputs[0], spline_label(factor)
    x = evaluate(expression, frame)
    basis, order = _basis_and_order(label, x, fine, **factor.options)
    to_basis = _whitening(basis, order)
    curves, unpenalised = basis.b_splines(x) @ to_basis, basis.unpenalised(x)
    to_unpenalised = np.linalg.lstsq(unpenalised, curves, rcond=None)[0]
    # A rotation leaves the prior as it is, and makes the columns orthogonal over the data.
    centred = curves - unpenalised @ to_unpenalised
    variances, rotation = np.linalg.eigh(centred.T @ centred / len(x))
    rotation = rotation[:, ::-1] / np.sqrt(variances.sum())
    return Spline(expression, label, basis, (to_basis @ rotation).tolist(), (to_unpenalised @ rotation).tolist())


def _basis_and_order(
    label: str, x: np.ndarray, fine: bool, k: float | None, period: float | None, order: float | None
) -> tuple[Basis, int]:
    """The `k` B-splines, and the order of the differences that are penalised."""
    if (n_distinct := len(np.unique(x))) < _FEWEST_SPLINES:
        raise TooFewValuesError(
            f"{label} needs at least {_FEWEST_SPLINES} distinct values, not {n_distinct}. Use a linear term or C(...)."
        )
    size = _USUAL_OPEN if period is None else _USUAL_PERIODIC
    if k is not None:
        size = arguments.count("k", k, _FEWEST_SPLINES)
    elif fine:
        size = int(np.clip(len(x) // _ROWS_PER_FINE_SPLINE, size, _FINEST * size))
    if order is None:
        order = 2 if period is None else 1
    order = arguments.count("order", order)
    if size > _MOST_SPLINES or order > 2:
        raise InputError(
            f"{label} takes k from {_FEWEST_SPLINES} to {_MOST_SPLINES} and order 1 or 2, not k={size} and "
            f"order={order}."
        )
    if period is not None:
        period = arguments.number("period", period, 0)
    return Basis(size, period, float(x.min()), float(x.max())), order


def _whitening(basis: Basis, order: int) -> np.ndarray:
    """Takes independent standard coefficients to those of B-splines under the difference penalty."""
    differences = np.eye(basis.size)
    for _ in range(order):
        if basis.period is None:
            differences = np.diff(differences, axis=0)
        else:
            differences = np.roll(differences, 1, axis=0) - differences
    roughness, directions = np.linalg.eigh(differences.T @ differences)
    penalised = roughness > _UNPENALISED
    return directions[:, penalised] / np.sqrt(roughness[penalised])
