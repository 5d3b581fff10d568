"""A threshold for each row, which carries its rule to the model that is fitted with it."""

from typing import Any

import numpy as np
import pandas as pd

from evmodels import arguments
from evmodels.docstrings import documented
from evmodels.errors import InputError
from evmodels.records.covariates import with_covariates
from evmodels.records.record import exact_record
from evmodels.results.saved_designs import attach_rule
from evmodels.terms.design import covariates_of
from evmodels.terms.quantiles import quantile_rule


@documented
def quantile_threshold(y: Any, formula: str, *, data: Any = None, quantile: float = 0.95) -> pd.Series:
    """A threshold that the same share of values exceeds at all covariates.

    It is a linear quantile regression, as Northrop and Jonathan (2011) advise. A spline is
    not penalised here, so keep its ``k`` small. A model fitted with the result can also
    find the threshold at new covariates.

    Parameters
    ----------
    y : array-like or str
        The whole series, or a column of `data`.
    formula : str
        The covariates that the threshold follows, such as ``"year"``.
    quantile : float
        The share of the values that lie below the threshold. For minima, pass a small one such as 0.05.

    Returns
    -------
    Series
        The threshold for each row of `y`; NaN where the value or a covariate is missing.

    See Also
    --------
    gp_model : Takes the result as its threshold, as does `point_process_model`.
    weigh_thresholds : With ``formula=``, averages over several such thresholds.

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
    levels[record.rows] = rule.fitted_levels(frame, record.values)
    threshold = pd.Series(levels, index=record.labels, name="threshold")
    attach_rule(threshold, rule)
    return threshold
