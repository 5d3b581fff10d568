"""The maximum of a likelihood, verified before it is returned."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import optimize

from evmodels.errors import FitError

_NEGLIGIBLE_GAIN = 1e-7  # in twice the log likelihood

Objective = Callable[[np.ndarray], tuple[float, np.ndarray]]
"""A negative log likelihood and its gradient, in coordinates of about unit scale; infinite outside the support."""


@dataclass(frozen=True)
class Optimum:
    """A verified minimum, with the curvature there."""

    x: np.ndarray
    value: float
    hessian: np.ndarray


def hessian(objective: Objective, x: np.ndarray, step: float = 1e-6) -> np.ndarray:
    """By central differences of the gradient."""
    columns = [objective(x + move)[1] - objective(x - move)[1] for move in step * np.eye(len(x))]
    return (np.array(columns) + np.array(columns).T) / (4 * step)


def _rough_hessian(objective: Objective, x: np.ndarray, step: float = 1e-7) -> np.ndarray:
    """By forward differences, which is enough to steer by."""
    columns = np.array([objective(x + move)[1] for move in step * np.eye(len(x))]) - objective(x)[1]
    return (columns + columns.T) / (2 * step)


def minimise(objective: Objective, start: np.ndarray) -> Optimum:
    """Trust-region Newton steps. Anything but an interior minimum is a `FitError`."""
    with np.errstate(all="ignore"):
        if not np.isfinite(objective(start)[0]):
            raise FitError(
                "The likelihood is zero where the search starts. Check any fixed parameters against the data."
            )
        search = optimize.minimize(
            objective,
            start,
            jac=True,
            hess=lambda x: _rough_hessian(objective, x),
            method="trust-exact",
            options={"gtol": 1e-5, "maxiter": 100, "initial_trust_radius": 0.5},
        )
        value, gradient = objective(search.x)
        curvature = hessian(objective, search.x)
    positive = np.isfinite(value) and np.linalg.eigvalsh(curvature)[0] > 0
    # Half of g' H^-1 g is the log likelihood still to be gained.
    if not positive or gradient @ np.linalg.solve(curvature, gradient) > _NEGLIGIBLE_GAIN:
        raise FitError(
            "The likelihood has no interior maximum, as happens with few values, a shape near -1, or a density that "
            "does not fall to zero at its end point. Use the Bayesian model or L-moments; or for xi, a penalised fit."
        )
    return Optimum(search.x, float(value), curvature)
