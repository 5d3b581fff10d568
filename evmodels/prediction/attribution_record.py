"""The fitted extremes beside their covariates, and as they would have been in each climate."""

import numpy as np
import pandas as pd

from evmodels._compat import Result
from evmodels.docstrings import documented
from evmodels.errors import collected
from evmodels.prediction.attribution_climates import CLIMATES, Climate, climate_predictor
from evmodels.prediction.evaluation import tail_at
from evmodels.prediction.fits import Fit
from evmodels.prediction.levels import Over
from evmodels.prediction.tail import Tail
from evmodels.results.covariates import spread_rows

_DRAWS = 200  # enough for a median that is only plotted


@documented
def climate_record_table(idata: Result, *, factual: Climate, counterfactual: Climate, over: Over = ()) -> pd.DataFrame:
    """The fitted extremes: their covariates, their ``level`` and whether it is ``censored``.

    Exact annual maxima or minima are also moved to each climate. ``factual`` and ``counterfactual`` are the posterior
    medians of the level that is as rare there as the value was in its own year. ``return_period`` is ``(n + 1) / rank``
    among the moved values. For other fits these three are NaN.
    Of averaged models, the one with the most covariates is used.

    Parameters
    ----------
    idata : result
        A fit of one variable with covariates.
    factual, counterfactual : dict
        One value of each covariate: in the climate as it is, and in the one that it is compared with.

    Returns
    -------
    DataFrame
        A row for each fitted extreme, with its covariates, ``level``, ``censored``, ``factual``, ``counterfactual``
        and ``return_period``.

    See Also
    --------
    attribution_trend : The record against a covariate.
    attribution_levels : The record moved to each climate.
    attribution_table : The summary to report.

    Examples
    --------
    >>> model = ev.gev_model("r1", data=ev.datasets.venice(), mu="year")
    >>> idata = ev.sample(model, random_seed=1, progressbar=False)
    >>> table = ev.plots.climate_record_table(idata, factual={"year": 1981}, counterfactual={"year": 1931})
    """
    with collected():
        predictor = climate_predictor(idata, factual, counterfactual, over)
    pairs = zip(predictor.fits, predictor.tails, strict=True)
    fit, climates = max(pairs, key=lambda pair: (len(pair[0].record.covariates.names), pair[0].weight))
    record, extremes = fit.record, fit.record.required_extremes()
    censored = np.zeros(len(extremes.values), bool) if extremes.censored is None else extremes.censored
    table = record.covariates.at_extremes.assign(level=extremes.values, censored=censored)
    is_annual = record.is_of_maxima and record.per_year == 1 and len(climates.shares) == 1
    if not is_annual or censored.any() or record.required_tail().n_zeros:
        return table.assign(**dict.fromkeys((*CLIMATES, "return_period"), np.nan))
    moved = _moved(fit, climates, predictor.sign * extremes.values)
    table[list(CLIMATES)] = predictor.sign * moved
    return table.assign(return_period=(len(table) + 1) / pd.Series(moved[:, 0]).rank(ascending=False, method="first"))


def _moved(fit: Fit, climates: Tail, values: np.ndarray) -> np.ndarray:
    """Each value in each climate, on the scale where large is extreme."""
    draws = spread_rows(len(fit))[:_DRAWS]
    mass = tail_at(fit, fit.record.covariates.at_extremes).take(draws).mass(values)[..., 0]
    levels = [climates.take(draws).take(slice(None), slice(row, row + 1)).at_mass(mass) for row in range(len(CLIMATES))]
    return np.median(np.concatenate(levels, axis=-1), axis=0)
