"""The two climates of an attribution, as the rows of one prediction."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from evmodels._compat import Result
from evmodels.errors import InputError, collected, warn
from evmodels.families.parameter import P_EXCEED, RATE
from evmodels.prediction.fits import Fit, every_fit, fits_of
from evmodels.prediction.levels import Over
from evmodels.prediction.predictor import Predictor, checked_over
from evmodels.prediction.rows import check_used, covariates_of_fits, designs_of
from evmodels.records.covariates import pick_columns
from evmodels.terms.design import Design

Climate = Mapping[str, Any]
CLIMATES = ("factual", "counterfactual")
FACTUAL, COUNTERFACTUAL = range(len(CLIMATES))
_SLACK = 0.005  # of a covariate's range: a rounded value at its end is no extrapolation


def climate_rows(factual: Climate, counterfactual: Climate) -> pd.DataFrame:
    """The covariates of the factual climate, and then those of the counterfactual one."""
    first, second = _one_row("factual", factual), _one_row("counterfactual", counterfactual)
    if lopsided := sorted(set(first) ^ set(second)):
        raise InputError(f"Only one of factual and counterfactual gives {lopsided}. Give both the same covariates.")
    return pd.DataFrame([first, second])


def _one_row(name: str, climate: Any) -> dict[str, Any]:
    if not isinstance(climate, Mapping | pd.Series | pd.DataFrame) or not len(climate):
        raise InputError(f"{name} must be a dict of covariates, such as {{'gmst': 0.0}}, not {climate!r}.")
    row = {}
    for covariate, value in climate.items():
        values = np.ravel(value)
        if len(values) != 1 or pd.isna(values[0]) or (values.dtype.kind == "f" and np.isinf(values[0])):
            raise InputError(
                f"{name} must give {covariate!r} one finite value, not {value!r}. Compare one pair of climates at a "
                "time."
            )
        row[str(covariate)] = values[0]
    return row


def climate_predictor(idata: Result, factual: Climate, counterfactual: Climate, over: Over) -> Predictor:
    """A predictor with a row for each climate."""
    fits, members = fits_of(idata), every_fit(idata, None)
    fits[0].record.required_tail()
    designs = [design for fit in fits for design in designs_of(fit)]
    rows = climate_rows(factual, counterfactual)
    _check_covariates(list(rows.columns), covariates_of_fits(members), designs, checked_over(over, members))
    if "threshold" in rows:
        check_used(rows, members, argument="Each climate")
    with collected():  # the predictor's own warning of extrapolation speaks of newdata
        predictor = Predictor(idata, rows, over)
    _check_range(rows, designs)
    _check_rate(fits[0], list(rows.columns))
    return predictor


def _check_covariates(given: list[str], used: list[str], designs: list[Design], over: list[str]) -> None:
    if not used:
        raise InputError(
            "This fit has no covariates, so every climate is the same to it. Fit one that follows the climate, as in "
            "gev_model(y, data=data, mu='gmst') or gev_model(y, data=data, scale_by='gmst')."
        )
    if unknown := [name for name in given if name not in (*used, "threshold")]:
        raise InputError(f"The climates give {unknown}, on which the fit does not depend. Its covariates are {used}.")
    if pooled := [name for name in given if name in over]:
        raise InputError(f"{pooled} cannot both vary, by over=, and be set by the climates. Name it in one place.")
    needed = {name for design in designs for name in design.covariates if name not in (*design.cyclic, *over)}
    if missing := sorted(needed.difference(given)):
        raise InputError(
            f"The fit also depends on {missing}. Give their values in factual and in counterfactual; or name those "
            "that are to vary as in the record in over=."
        )


def _check_rate(fit: Fit, given: list[str]) -> None:
    """Under a GP, most of a climate's effect on the chance of an event can lie in how often the threshold is passed."""
    counted = {name for design in designs_of(fit, [P_EXCEED.name, RATE.name]) for name in design.covariates}
    if fit.record.model == "gp" and not fit.record.threshold_varies and not counted.intersection(given):
        warn(
            "In this fit the climate changes the size of the exceedances, but not how often they come, so the answer "
            f"may be far too small. Fit the rate too, as in gp_model(..., rate={given[0]!r}); or for a regular series, "
            "p_exceed."
        )


def _check_range(rows: pd.DataFrame, designs: list[Design]) -> None:
    ranges = {name: extent for design in designs for name, extent in design.ranges.items()}
    for name, values in pick_columns(rows, list(ranges)).select_dtypes("number").items():
        low, high = ranges[str(name)]
        for climate, value in zip(CLIMATES, values, strict=True):
            if max(low - value, value - high) > _SLACK * (high - low):
                warn(
                    f"The {climate} climate has {name} = {value:g}, outside the fitted range of {low:g} to {high:g}. "
                    "The answer extrapolates the formula's shape, which the data cannot check."
                )
