"""A least-squares first look at a conditional extremes fit, which tells the sampler where to step."""

from dataclasses import dataclass

import numpy as np

from evmodels.conditional.data import DependenceGrid
from evmodels.likelihoods.fit_data import Matrices, ParameterForm
from evmodels.terms.cells import cells_of
from evmodels.terms.design import Design

_ROWS = 96  # the most rows that stand for all the covariates' values
_MOST_POOLED_BETA = 0.4  # pooling rows of unlike alpha inflates beta
_LOG_DEVIATION_ERROR = 0.7  # the log of a normal sample's deviation has the error 1 / sqrt(2 n)
# Ridge penalties, which keep least squares solvable where columns are collinear.
_MEAN_RIDGE = 0.5
_SPREAD_RIDGE = 2.0
_PROJECTION_RIDGE = 1e-5
# Floors under what is later divided by, or has its logarithm taken.
_LEAST_RELATIVE_SPREAD = 0.3
_LEAST_LINK_SLOPE = 0.2


def _ridge_fit(columns: np.ndarray, values: np.ndarray, ridge: float) -> np.ndarray:
    return np.linalg.solve(columns.T @ columns + ridge * np.eye(columns.shape[1]), columns.T @ values)


def _all_columns(designs: dict[str, Design], matrices: Matrices, n: int) -> np.ndarray:
    """One intercept, and the other standard columns of every formula."""
    columns = [design.standard(matrices[name])[:, 1:] for name, design in designs.items()]
    return np.column_stack([np.ones(n), *columns])


def _first_beta(form: ParameterForm, pooled: np.ndarray, has_formulas: bool) -> np.ndarray:
    """The fixed value, or else that of the model without covariates."""
    if isinstance(form, float):
        return np.full_like(pooled, form)
    return np.minimum(pooled, _MOST_POOLED_BETA) if has_formulas else pooled


def _mean_and_residuals(
    x: np.ndarray, y: np.ndarray, columns: np.ndarray, typical: float, beta: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Regress y on x and the covariates: each row's mean, and its residual, were its x `typical`."""
    with_x = np.hstack([columns, columns * (x - typical)[:, None]])
    coefficients = _ridge_fit(with_x, y, _MEAN_RIDGE)
    mean = columns @ coefficients[: columns.shape[1]]
    residuals = (y - with_x @ coefficients) * (typical / x[:, None]) ** beta
    return mean, residuals


def _relative_spread(columns: np.ndarray, residuals: np.ndarray) -> np.ndarray:
    """The size of the residuals at each row's covariates, over their mean size."""
    sizes = np.abs(residuals)
    fitted = columns @ _ridge_fit(columns, sizes, _SPREAD_RIDGE)
    return np.maximum(fitted / sizes.mean(axis=0), _LEAST_RELATIVE_SPREAD)


def _link_slopes(designs: dict[str, Design], alpha: np.ndarray, beta: np.ndarray) -> dict[str, np.ndarray | float]:
    """About the slope of each link's inverse. A parameter without a formula has no link."""
    slopes = {"alpha": np.maximum(1 - np.mean(alpha**8, axis=0), _LEAST_LINK_SLOPE), "beta": 1 - beta}
    return {name: slope if name in designs else 1.0 for name, slope in slopes.items()}


def _stand_ins(
    x: np.ndarray, typical: float, beta: np.ndarray, link_slopes: dict[str, np.ndarray | float]
) -> dict[str, np.ndarray]:
    """The change in ``alpha`` that does the work of a unit of ``mu``, and in ``beta`` of a unit of ``log psi``."""
    typical_log_x = np.sqrt(np.mean(np.log(x) ** 2))
    return {
        "alpha": typical ** (beta - 1) / link_slopes["alpha"],
        "beta": np.full_like(beta, 1 / typical_log_x) / link_slopes["beta"],
    }


def _errors(residual_spread: np.ndarray, n: int, stand_ins: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    """Each parameter's standard error, were the others known."""
    mu_error = residual_spread / np.sqrt(n)
    psi_error = np.full_like(residual_spread, _LOG_DEVIATION_ERROR / np.sqrt(n))
    return {
        "alpha": mu_error * stand_ins["alpha"],
        "beta": psi_error * stand_ins["beta"],
        "mu": mu_error,
        "psi": psi_error,
    }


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
        cls,
        x: np.ndarray,
        y: np.ndarray,
        forms: dict[str, ParameterForm],
        matrices: Matrices,
        surfaces: list[DependenceGrid],
    ) -> "InitialDependence":
        """From the large rows on the Laplace scale."""
        designs = {name: form for name, form in forms.items() if isinstance(form, Design)}
        columns = _all_columns(designs, matrices, len(x))
        cells = cells_of(columns, _ROWS)
        rows = cells.central_rows(columns)
        typical = float(np.exp(np.log(x).mean()))

        pooled_alpha, alpha_sd, pooled_beta, beta_sd = np.array([surface.moments() for surface in surfaces]).T
        beta = _first_beta(forms["beta"], pooled_beta, has_formulas=bool(designs))
        mean, residuals = _mean_and_residuals(x, y, columns, typical, beta)
        spread = residuals.std(axis=0)
        alpha = mean / typical if "alpha" in designs else np.broadcast_to(pooled_alpha, mean.shape)

        link_slopes = _link_slopes(designs, alpha, beta)
        stand_ins = _stand_ins(x, typical, beta, link_slopes)
        errors = _errors(spread / typical**beta, len(x), stand_ins)
        widths = errors | {"alpha": alpha_sd / link_slopes["alpha"], "beta": beta_sd / link_slopes["beta"]}
        kept_shares = {name: np.minimum(errors[name] / widths[name], 1) ** 2 for name in stand_ins}
        return cls(
            rows=rows,
            shares=cells.counts / len(x),
            matrices=matrices,
            typical=typical,
            mean=mean[rows],
            spread=(spread * _relative_spread(columns, residuals))[rows],
            guess={"alpha": alpha[rows], "beta": np.broadcast_to(beta, mean.shape)[rows]},
            widths=widths,
            errors=errors,
            trade={name: np.array([stand_ins[name], kept_shares[name]]) for name in stand_ins},
        )

    def projection(self, design: Design, name: str) -> np.ndarray:
        """The matrix, of shape (rows, coefficients), from values at the rows to standard coefficients."""
        root = np.sqrt(self.shares)[:, None]
        columns = design.standard(self.matrices[name][self.rows])[:, : design.n_additive] * root
        return _ridge_fit(columns, np.diag(root[:, 0]), _PROJECTION_RIDGE).T
