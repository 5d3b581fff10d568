"""Several variables on the Laplace scale, at the rows where one of them is large."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from evmodels import arguments
from evmodels.errors import InputError
from evmodels.likelihoods.fit_data import ParameterForm, forms_of

BETAS = np.r_[np.linspace(-5, -1.1, 40), np.linspace(-1, 0.99, 100), 0.999]
"""The range of beta, which its flat prior is cut to, as a grid."""
FEWEST = 20
_LEAST_DEVIATION = 0.01  # a posterior that falls in one cell of the grid would have none
LEGAL = {"alpha": (-1.0, 1.0), "beta": (-np.inf, 1.0), "mu": (-np.inf, np.inf), "psi": (0.0, np.inf)}


def dependence_forms(formulas: dict[str, Any], frame: pd.DataFrame) -> dict[str, ParameterForm]:
    """Read the four parameters' arguments."""
    forms = forms_of(formulas, frame)
    for name, form in forms.items():
        least, most = LEGAL[name]
        if isinstance(form, float) and (not least <= form <= most or (name, form) in (("beta", 1), ("psi", 0))):
            raise InputError(f"{name}={form:g} is outside its range, from {least:g} to {most:g}. Fix it within that.")
    return forms


def conditioning_rows(x: np.ndarray, quantile: float) -> tuple[float, np.ndarray]:
    """The dependence threshold on the Laplace scale, and the rows above it."""
    threshold = float(np.quantile(x, arguments.probability("quantile", quantile)))
    rows = np.flatnonzero(x > threshold)
    if threshold <= 0:
        raise InputError(
            f"quantile={quantile:g} is not in the upper half of the Laplace scale, which the model needs. Raise it."
        )
    if len(rows) < FEWEST or np.ptp(x[rows]) == 0:
        raise InputError(
            f"quantile={quantile:g} leaves {len(rows)} of {len(x)} rows, and {FEWEST} are needed. Lower it."
        )
    return threshold, rows


@dataclass(frozen=True)
class DependenceGrid:
    """The constant model's marginal log posterior under flat priors, on a grid of (beta, alpha)."""

    alpha: np.ndarray
    log_density: np.ndarray

    @classmethod
    def of(cls, x: np.ndarray, y: np.ndarray) -> "DependenceGrid":
        """``mu`` and ``psi`` integrate out in closed form."""
        alpha = np.linspace(-0.9975, 0.9975, 400)  # the middles of equal cells from -1 to 1
        shrink = x ** -BETAS[:, None]
        level, slope = (part - part.mean(axis=1, keepdims=True) for part in (y * shrink, x * shrink))
        yy, xy, xx = ((a * b).sum(axis=1, keepdims=True) for a, b in ((level, level), (level, slope), (slope, slope)))
        if np.min(yy - xy**2 / xx - 1e-10 * yy) <= 0:
            raise InputError(
                "One variable is constant in the tail, or an exact function of the given one. Leave it out."
            )
        squares = yy - 2 * alpha * xy + alpha**2 * xx
        return cls(alpha, np.log(shrink).sum(axis=1, keepdims=True) - (len(x) - 1) / 2 * np.log(squares))

    @property
    def mass(self) -> np.ndarray:
        """The posterior probability of each cell."""
        mass = np.exp(self.log_density - self.log_density.max()) * np.gradient(BETAS)[:, None]
        return mass / mass.sum()

    def moments(self) -> np.ndarray:
        """The mean and deviation of alpha, then those of beta."""
        moments = []
        for grid, mass in ((self.alpha, self.mass.sum(axis=0)), (BETAS, self.mass.sum(axis=1))):
            moments += [mass @ grid, max(np.sqrt(mass @ (grid - mass @ grid) ** 2), _LEAST_DEVIATION)]
        return np.array(moments)
