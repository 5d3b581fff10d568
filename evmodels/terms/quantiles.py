"""Thresholds that follow covariates, by quantile regression."""

from dataclasses import asdict
from typing import Any

import numpy as np
import pandas as pd
from scipy.optimize import linprog

from evmodels import arguments
from evmodels.errors import FitError, InputError
from evmodels.records.covariates import with_covariates
from evmodels.records.record import exact_record
from evmodels.terms.design import Design, covariates_of, design_of

RULE = "threshold_rule"
Rule = dict[str, Any]


def quantile_rule(values: np.ndarray, formula: str, frame: pd.DataFrame, quantile: float) -> Rule:
    """Minimise the check loss (Koenker and Bassett, 1978), through its dual linear programme."""
    design = design_of(formula, frame)
    if design.network is not None:
        raise InputError("A threshold's formula cannot hold nn(...). Use s(...) for a smooth threshold.")
    columns = design.standard(design.matrix(frame))
    sizes = np.sqrt((columns**2).mean(axis=0))
    sizes[sizes < 1e-6] = np.inf  # a spline column that the data do not reach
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
    return {"design": asdict(design), "coefficients": coefficients.tolist(), "quantile": quantile}


def apply_rule(rule: Rule, frame: pd.DataFrame) -> np.ndarray:
    """The threshold at each row."""
    design = Design(**rule["design"])
    return design.standard(design.matrix(frame)) @ np.array(rule["coefficients"])


def fitted_levels(rule: Rule, frame: pd.DataFrame, values: np.ndarray) -> np.ndarray:
    """The threshold at the rows it was fitted to. It passes through some values, which must not exceed by rounding."""
    levels = apply_rule(rule, frame)
    return np.where(np.abs(values - levels) < 1e-7 * values.std(), values, levels)


def quantile_threshold(y: Any, formula: str, *, data: Any = None, quantile: float = 0.95) -> pd.Series:
    """A threshold that the same share of values exceeds at all covariates.

    It is a linear quantile regression, as Northrop and Jonathan (2011) advise. A spline is
    not penalised here, so keep its ``k`` small. A model fitted with the result can also
    find the threshold at new covariates.

    Returns
    -------
    Series
        The threshold for each row of `y`; NaN where the value or a covariate is missing.

    Examples
    --------
    >>> venice = ev.datasets.venice()
    >>> threshold = ev.quantile_threshold("r1", "year", data=venice, quantile=0.5)
    >>> int((venice["r1"] > threshold).sum())
    24
    """
    quantile = arguments.probability("quantile", quantile)
    if not isinstance(formula, str):
        raise InputError(f"formula must be text such as 'year', not {formula!r}.")
    record, frame = with_covariates(exact_record(y, data), data, covariates_of(formula))
    rule = quantile_rule(record.values, formula, frame, quantile)
    levels = np.full(len(record.labels), np.nan)
    levels[record.rows] = fitted_levels(rule, frame, record.values)
    threshold = pd.Series(levels, index=record.labels, name="threshold")
    threshold.attrs[RULE] = rule
    return threshold
