"""Several variables on the Laplace scale, at the rows where one of them is large."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from evmodels import arguments
from evmodels.errors import FitError, InputError, TooFewValuesError
from evmodels.likelihoods.exceedances import Exceedances, gp_data
from evmodels.likelihoods.fit_data import Form, forms_of
from evmodels.likelihoods.likelihood import Likelihood
from evmodels.records.calendars import YEAR_NAME
from evmodels.records.covariates import pick_columns
from evmodels.records.record import record_of
from evmodels.records.times.axis import time_columns
from evmodels.records.values import as_frame, as_series
from evmodels.results.margins import MarginRecord, MarginRules
from evmodels.tails.laplace import Margin
from evmodels.terms.design import Design, covariates_of
from evmodels.terms.quantiles import quantile_rule

BETAS = np.r_[np.linspace(-5, -1.1, 40), np.linspace(-1, 0.99, 100), 0.999]
"""The range of beta, which its flat prior is cut to, as a grid."""
FEWEST = 20
LEGAL = {"alpha": (-1.0, 1.0), "beta": (-np.inf, 1.0), "mu": (-np.inf, np.inf), "psi": (0.0, np.inf)}


def dependence_forms(formulas: dict[str, Any], frame: pd.DataFrame) -> dict[str, Form]:
    """Read the four parameters' arguments."""
    forms = forms_of(formulas, frame)
    for name, form in forms.items():
        least, most = LEGAL[name]
        if isinstance(form, float) and (not least <= form <= most or (name, form) in (("beta", 1), ("psi", 0))):
            raise InputError(f"{name}={form:g} is outside its range, from {least:g} to {most:g}. Fix it within that.")
    return forms


def complete_rows(
    data: Any, given: str, variables: Any, covariates: list[str]
) -> tuple[pd.DataFrame, pd.DataFrame, int]:
    """The variables, `given` first, and the covariates, in the rows that have them all; and how many did not."""
    table = as_frame(data)
    if variables is None:
        others = (given, *covariates, *time_columns(table, given))
        variables = [x for x in table.select_dtypes("number") if x not in others and not YEAR_NAME.match(str(x))]
    names = list(dict.fromkeys([given, *([variables] if isinstance(variables, str) else variables)]))
    frame = pick_columns(table, covariates)
    if missing := [name for name in names if name not in table] + [name for name in covariates if name not in frame]:
        raise InputError(f"data has no column {missing[0]!r}. Choose from {list(table.columns)}.")
    if len(names) < 2:
        raise InputError(f"There is no variable to model besides {given!r}. Name one in variables.")
    values = pd.DataFrame({str(name): as_series(table[name], argument=str(name)).to_numpy() for name in names})
    values.attrs["units"] = {str(name): as_series(table[name]).attrs.get("units") for name in names}
    keep = (values.notna().all(axis=1) & frame.notna().all(axis=1)).to_numpy()
    if keep.sum() < 2 * FEWEST:
        raise InputError(f"Only {keep.sum()} rows have all of {names + covariates}. At least {2 * FEWEST} are needed.")
    if constant := [name for name, column in values[keep].items() if column.nunique() == 1]:
        raise InputError(f"{constant[0]!r} is constant, so it has no tail. Leave it out of variables.")
    return values[keep].reset_index(drop=True), frame[keep].reset_index(drop=True), int((~keep).sum())


@dataclass(frozen=True)
class FittedMargin:
    """One variable's exceedances, what a result stores of it, and its values on the Laplace scale."""

    found: Exceedances
    record: MarginRecord
    laplace: np.ndarray


def fitted_margin(values: pd.Series, frame: pd.DataFrame, quantile: float, formula: str, prefix: str) -> FittedMargin:
    """Transform with the tail's maximum likelihood estimate. Predictions go back with its posterior."""
    y = values.to_numpy()
    threshold = float(values.quantile(quantile))
    levels: Any = threshold
    rules = None
    if covariates_of(formula):
        rule, body_rule = (quantile_rule(y, formula, frame, q) for q in (quantile, quantile / 2))
        levels = rule.fitted_levels(frame, y)
        least = 0.1 * np.abs(levels - body_rule.fitted_levels(frame, y)).mean() or y.std()
        rules = MarginRules(rule, body_rule, float(least))
    found = Exceedances(record_of(values), frame, 1.0, None, levels)
    if len(found.at) < FEWEST:
        raise TooFewValuesError(
            f"The margin of {values.name!r} needs {FEWEST} exceedances. {found.shortage()} Lower margin_quantile."
        )
    fit_data = gp_data(found, {"sigma": formula, "xi": "1"})[0]
    likelihood = Likelihood(fit_data)
    try:
        x = likelihood.maximise().x
    except FitError:  # a short tail has no estimate; the guess, moved inside the support, serves to rank its values
        x = likelihood.start()
    form, coefficients = fit_data.forms["sigma"], likelihood.coefficients(x, "sigma")
    log_sigma = form.standard(form.matrix(frame)) @ coefficients if isinstance(form, Design) else coefficients[0]
    spread = 1.0 if rules is None else rules.threshold_and_spread(frame)[1]
    body = np.sort(((y - levels) / spread)[y <= levels])
    margin = Margin(
        body, levels, spread, np.exp(log_sigma), likelihood.coefficients(x, "xi")[0], len(found.at) / len(y)
    )
    return FittedMargin(found, MarginRecord(prefix, threshold, rules, body), margin.to_laplace(y, middle=True))


def check_laplace(values: pd.DataFrame) -> None:
    """Refuse data that are plainly on another scale."""
    for name, column in values.items():
        high, middle = column.quantile(0.9), column.median()
        if abs(middle) > 1 or not 0.7 < high < 3.2 or column.min() >= 0:
            raise InputError(
                f"margins='laplace', but {name!r} has the median {middle:.3g} and the 0.9 quantile {high:.3g}, where "
                "the standard Laplace has 0 and 1.61. Use margins='semiparametric'."
            )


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
        alpha, shrink = np.linspace(-0.9975, 0.9975, 400), x ** -BETAS[:, None]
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
        found = []
        for grid, mass in ((self.alpha, self.mass.sum(axis=0)), (BETAS, self.mass.sum(axis=1))):
            found += [mass @ grid, max(np.sqrt(mass @ (grid - mass @ grid) ** 2), 0.01)]
        return np.array(found)
