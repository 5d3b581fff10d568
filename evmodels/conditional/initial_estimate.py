"""A least-squares first look at a conditional extremes fit, which tells the sampler where to step."""

from dataclasses import dataclass, replace

import numpy as np

from evmodels.conditional.data import DependenceGrid
from evmodels.likelihoods.fit_data import ParameterForm
from evmodels.likelihoods.observations import Matrices
from evmodels.results.keef_bounds import KeefBounds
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
MOST_FIRST_GUESS = 0.9
"""The links of alpha and beta are infinite at 1."""
_SHRINKAGES = np.linspace(0, 1, 21)  # the shares of a guess at beta that are tried against the Keef bounds
_GAIN_ON_BOUND = 3.0  # on its Keef bound alpha pins beta, and adds about so many times the information that beta had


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


def _kept_shares(x: np.ndarray, beta: np.ndarray) -> dict[str, np.ndarray]:
    """The share of the information on ``alpha`` that is left when ``mu`` is free, and on ``beta`` when ``psi`` is.

    A partner can mimic the mean of the parameter's effect over the rows, and not how that effect varies with x.
    """
    effects = {"alpha": x[:, None] ** (1 - beta), "beta": np.log(x)[:, None] * np.ones_like(beta)}
    return {name: effect.var(axis=0) / np.mean(effect**2, axis=0) for name, effect in effects.items()}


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
        kept_shares = _kept_shares(x, beta)
        widths = errors | {"alpha": alpha_sd, "beta": beta_sd}
        if designs:  # the model without covariates may be far from this one, and far less sure
            widths |= {name: errors[name] / np.sqrt(share) for name, share in kept_shares.items()}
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

    def within(self, bounds: KeefBounds) -> "InitialDependence":
        """With each guess at beta drawn towards zero, where the Keef bounds are widest, until alpha's lies inside."""
        alpha = np.clip(self.guess["alpha"], -MOST_FIRST_GUESS, MOST_FIRST_GUESS).T
        shrinkages = _SHRINKAGES[:, None, None]
        interval = bounds.alpha(np, shrinkages * self.guess["beta"].T)
        is_inside = np.abs(alpha - interval.middle) < interval.half_width
        shrinkage = (shrinkages * np.logical_and.accumulate(is_inside)).max(axis=0).T
        stand_in, kept_share = self.trade["beta"]
        gain = _GAIN_ON_BOUND * self.shares @ (shrinkage < 1)
        return replace(
            self,
            guess=self.guess | {"beta": shrinkage * self.guess["beta"]},
            trade=self.trade | {"beta": np.array([stand_in, kept_share * (1 + gain)])},
        )

    def projection(self, design: Design, name: str) -> np.ndarray:
        """The matrix, of shape (rows, coefficients), from values at the rows to standard coefficients."""
        root = np.sqrt(self.shares)[:, None]
        columns = design.standard(self.matrices[name][self.rows])[:, : design.n_additive] * root
        return _ridge_fit(columns, np.diag(root[:, 0]), _PROJECTION_RIDGE).T

    def overlap(self, design: Design, name: str, other: Design, other_name: str) -> np.ndarray:
        """The coefficients of one formula's splines that mimic each spline column of the other, one to a row.

        A coarse spline overlaps only the slowest columns of a fine one, and one of another covariate hardly any.
        """
        columns = other.standard(self.matrices[other_name][self.rows])[:, other.n_linear : other.n_additive]
        return (columns.T @ self.projection(design, name))[:, design.n_linear :]
