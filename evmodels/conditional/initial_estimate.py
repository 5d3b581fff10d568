"""A least-squares first look at a conditional extremes fit, which tells the sampler where to step."""

from dataclasses import dataclass

import numpy as np

from evmodels.conditional.data import DependenceGrid
from evmodels.likelihoods.fit_data import Form, Matrices
from evmodels.terms.cells import cells_of
from evmodels.terms.design import Design

_ROWS = 96


def _smoothed(columns: np.ndarray, values: np.ndarray, ridge: float) -> np.ndarray:
    return np.linalg.solve(columns.T @ columns + ridge * np.eye(columns.shape[1]), columns.T @ values)


@dataclass(frozen=True)
class InitialDependence:
    """Rough values at a few representative `rows`, each of shape (rows, variables).

    Attributes
    ----------
    mean, spread : ndarray
        Of y at the `typical` x.
    widths, errors : dict
        About the posterior deviation of each parameter's level, and its deviation were the
        others known; on the link scale for a parameter with a formula.
    trade : dict
        For ``alpha`` and ``beta``: how far a unit of its partner, ``mu`` or ``log psi``, stands in
        for it; and the share of its information that the partner cannot take away.
    """

    rows: np.ndarray
    shares: np.ndarray
    matrices: Matrices
    typical: float
    mean: np.ndarray
    spread: np.ndarray
    guess: dict[str, np.ndarray]
    widths: dict[str, np.ndarray]
    errors: dict[str, np.ndarray]
    trade: dict[str, np.ndarray]

    @classmethod
    def of(
        cls, x: np.ndarray, y: np.ndarray, forms: dict[str, Form], matrices: Matrices, surfaces: list[DependenceGrid]
    ) -> "InitialDependence":
        """From the large rows on the Laplace scale."""
        designs = {name: form for name, form in forms.items() if isinstance(form, Design)}
        columns = np.column_stack(
            [np.ones(len(x)), *(form.standard(matrices[name])[:, 1:] for name, form in designs.items())]
        )
        cells = cells_of(columns, _ROWS)
        rows = cells.central_rows(columns)
        alpha, alpha_sd, beta, beta_sd = np.array([surface.moments() for surface in surfaces]).T
        if isinstance(forms["beta"], float):
            beta = np.full_like(beta, forms["beta"])
        elif designs:  # pooling rows of unlike alpha inflates it
            beta = np.minimum(beta, 0.4)
        typical, root_n = float(np.exp(np.log(x).mean())), np.sqrt(len(x))
        both = np.hstack([columns, columns * (x - typical)[:, None]])
        fitted = _smoothed(both, y, 0.5)
        mean, residuals = columns @ fitted[: columns.shape[1]], (y - both @ fitted) * (typical / x[:, None]) ** beta
        spread = residuals.std(axis=0)
        scale = np.maximum(columns @ _smoothed(columns, np.abs(residuals), 2.0) / np.abs(residuals).mean(axis=0), 0.3)
        alphas = mean / typical if "alpha" in designs else np.broadcast_to(alpha, mean.shape)
        slope = {"alpha": np.maximum(1 - np.mean(alphas**8, axis=0), 0.2), "beta": 1 - beta}  # of each link's inverse
        slope = {name: value if name in designs else 1.0 for name, value in slope.items()}
        mu_error, psi_error = spread / typical**beta / root_n, np.full_like(beta, 0.7 / root_n)
        stand_in = {
            "alpha": typical ** (beta - 1) / slope["alpha"],
            "beta": 1 / np.sqrt(np.mean(np.log(x) ** 2)) / slope["beta"] + 0 * beta,
        }
        errors = {
            "alpha": mu_error * stand_in["alpha"],
            "beta": psi_error * stand_in["beta"],
            "mu": mu_error,
            "psi": psi_error,
        }
        widths = errors | {"alpha": alpha_sd / slope["alpha"], "beta": beta_sd / slope["beta"]}
        return cls(
            rows,
            cells.counts / len(x),
            matrices,
            typical,
            mean[rows],
            (spread * scale)[rows],
            {"alpha": alphas[rows], "beta": np.broadcast_to(beta, mean.shape)[rows]},
            widths,
            errors,
            {
                name: np.array([value, np.minimum(errors[name] / widths[name], 1) ** 2])
                for name, value in stand_in.items()
            },
        )

    def projection(self, design: Design, name: str) -> np.ndarray:
        """The matrix, of shape (rows, coefficients), from values at the rows to standard coefficients."""
        root = np.sqrt(self.shares)[:, None]
        columns = design.standard(self.matrices[name][self.rows])[:, : design.n_additive] * root
        return _smoothed(columns, np.diag(root[:, 0]), 1e-5).T
