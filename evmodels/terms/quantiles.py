"""Thresholds that follow covariates, by quantile regression."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.optimize import linprog

from evmodels.errors import FitError, InputError
from evmodels.terms.design import Design, design_of

_EMPTY_COLUMN = 1e-6  # the root mean square of a spline column that the data do not reach
_SOLVER_ERROR = 1e-7  # in standard deviations of the values


@dataclass(frozen=True)
class ThresholdRule:
    """A fitted `quantile` of the values, as a function of covariates. `coefficients` go with `Design.standard`."""

    design: Design
    coefficients: list[float]
    quantile: float

    def levels(self, frame: pd.DataFrame) -> np.ndarray:
        """The threshold at each row."""
        return self.design.standard(self.design.matrix(frame)) @ np.array(self.coefficients)

    def fitted_levels(self, frame: pd.DataFrame, values: np.ndarray) -> np.ndarray:
        """The threshold at the rows of its fit. It passes through some values, which must not exceed by rounding."""
        levels = self.levels(frame)
        return np.where(np.abs(values - levels) < _SOLVER_ERROR * values.std(), values, levels)


def quantile_rule(values: np.ndarray, formula: str, frame: pd.DataFrame, quantile: float) -> ThresholdRule:
    """Minimise the check loss (Koenker and Bassett, 1978), through its dual linear programme."""
    design = design_of(formula, frame)
    if design.network is not None:
        raise InputError("A threshold's formula cannot hold nn(...). Use s(...) for a smooth threshold.")
    columns = design.standard(design.matrix(frame))
    sizes = np.sqrt((columns**2).mean(axis=0))
    sizes[sizes < _EMPTY_COLUMN] = np.inf
    centre, scale = np.median(values), values.std() or 1.0
    solution = linprog(
        -(values - centre) / scale,
        A_eq=(columns / sizes).T,
        b_eq=np.zeros(len(sizes)),
        bounds=(quantile - 1, quantile),
        method="highs-ipm",
    )
    if not solution.success:
        raise FitError(f"The quantile regression failed ({solution.message}). Simplify the formula.")
    coefficients = -solution.eqlin.marginals * scale / sizes
    coefficients[0] += centre
    return ThresholdRule(design, coefficients.tolist(), quantile)
