"""Each variable's transform to the Laplace scale, fitted to the data."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from evmodels import arguments
from evmodels.conditional.data import FEWEST
from evmodels.errors import FitError, InputError, TooFewValuesError, warn
from evmodels.likelihoods.binomial_gp import gp_data
from evmodels.likelihoods.exceedances import Exceedances
from evmodels.likelihoods.likelihood import Likelihood
from evmodels.records.record import record_of
from evmodels.results.margins import MarginRecord, MarginRules
from evmodels.tails.laplace import Margin
from evmodels.terms.design import Design, covariates_of
from evmodels.terms.quantiles import quantile_rule

_LEAST_SPREAD_SHARE = 0.1  # of the mean distance between the two quantile regressions, which may cross


@dataclass(frozen=True)
class FittedMargin:
    """One variable's exceedances, what a result stores of it, and its values on the Laplace scale."""

    exceedances: Exceedances
    record: MarginRecord
    laplace: np.ndarray


def on_laplace_scale(
    values: pd.DataFrame, frame: pd.DataFrame, kind: str, formula: str, margin_quantile: float | None, quantile: float
) -> tuple[np.ndarray, list[FittedMargin]]:
    """The values on the Laplace scale, and the margins that took them there: none if they were on it already."""
    if arguments.choice("margins", kind, ("semiparametric", "laplace")) == "laplace":
        if covariates_of(formula):
            raise InputError("margins='laplace' leaves no margin to model. Drop margin_formula.")
        if margin_quantile is not None:
            warn(f"margin_quantile={margin_quantile!r} has no effect with margins='laplace'. Drop it.")
        _check_laplace(values)
        return values.to_numpy(), []
    if "nn(" in formula:
        raise InputError("margin_formula cannot hold nn(...). Use s(...).")
    start = arguments.probability("margin_quantile" if margin_quantile else "quantile", margin_quantile or quantile)
    margins = []
    for place, name in enumerate(values.columns):
        prefix = f"margin_{name if name.isidentifier() else place}_"
        margins.append(_fitted_margin(values[name], frame, start, formula, prefix))
    return np.column_stack([margin.laplace for margin in margins]), margins


def _fitted_margin(values: pd.Series, frame: pd.DataFrame, quantile: float, formula: str, prefix: str) -> FittedMargin:
    """Transform with the tail's maximum likelihood estimate. Predictions go back with its posterior."""
    y = values.to_numpy()
    threshold = float(values.quantile(quantile))
    levels: float | np.ndarray = threshold
    rules = None
    if covariates_of(formula):
        rule, body_rule = (quantile_rule(y, formula, frame, q) for q in (quantile, quantile / 2))
        levels = rule.fitted_levels(frame, y)
        least = _LEAST_SPREAD_SHARE * np.abs(levels - body_rule.fitted_levels(frame, y)).mean() or y.std()
        rules = MarginRules(rule, body_rule, float(least))
    record = replace(record_of(values), cautions=())  # those were raised for the whole table
    exceedances = Exceedances(record, frame, 1.0, None, levels)
    if len(exceedances.at) < FEWEST:
        raise TooFewValuesError(
            f"The margin of {values.name!r} needs {FEWEST} exceedances. {exceedances.shortage()} Lower margin_quantile."
        )
    fit_data = gp_data(exceedances, {"sigma": formula, "xi": "1"})[0]
    likelihood = Likelihood(fit_data)
    try:
        x = likelihood.maximise().x
    except FitError:  # a short tail has no estimate; the guess, moved inside the support, serves to rank its values
        x = likelihood.start()
    form = fit_data.forms["sigma"]
    coefficients = likelihood.coefficients(x, "sigma")
    log_sigma = form.standard(form.matrix(frame)) @ coefficients if isinstance(form, Design) else coefficients[0]
    spread = 1.0 if rules is None else rules.threshold_and_spread(frame)[1]
    body = np.sort(((y - levels) / spread)[y <= levels])
    xi = likelihood.coefficients(x, "xi")[0]
    margin = Margin(body, levels, spread, np.exp(log_sigma), xi, len(exceedances.at) / len(y))
    return FittedMargin(exceedances, MarginRecord(prefix, threshold, rules, body), margin.to_laplace(y, middle=True))


def _check_laplace(values: pd.DataFrame) -> None:
    """Refuse data that are plainly on another scale."""
    for name, column in values.items():
        high = column.quantile(0.9)
        middle = column.median()
        if abs(middle) > 1 or not 0.7 < high < 3.2 or column.min() >= 0:
            raise InputError(
                f"margins='laplace', but {name!r} has the median {middle:.3g} and the 0.9 quantile {high:.3g}, where "
                "the standard Laplace has 0 and 1.61. Use margins='semiparametric'."
            )
