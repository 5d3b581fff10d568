"""Simulated joint extremes, in the user's units."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from evmodels import arguments
from evmodels._compat import Result
from evmodels.arguments import Seed
from evmodels.conditional.simulator import Conditioned
from evmodels.docstrings import documented
from evmodels.errors import InputError
from evmodels.prediction.fits import fits_of

_MOST_DRAWS = 1000


def conditioned_fits(idata: Any, newdata: Any = None) -> list[Conditioned]:
    """One fit, or several of the same variables."""
    results = list(idata.values()) if isinstance(idata, dict) else idata if isinstance(idata, list | tuple) else [idata]
    peers = [fits_of(result)[0] for result in results]
    fits = [Conditioned(result, newdata, peers) for result in results]
    if len({frozenset(fit.names) for fit in fits}) != 1:
        raise InputError("The fits must share their variables, and differ only in the one that is given.")
    return fits


def _simulate(fit: Conditioned, start: float, size: int, rng: np.random.Generator) -> tuple[pd.DataFrame, np.ndarray]:
    """The rows, and whether the given variable is the most extreme in each."""
    n_draws = min(size, _MOST_DRAWS, len(fit.fit))
    tables = []
    largest = []
    for batch in fit.batches(n_draws, -(-size // n_draws), rng):
        values = batch.laplace(start)
        columns = {name: batch.in_units(place, values[:, place]).ravel() for place, name in enumerate(fit.names)}
        covariates = {name: column.to_numpy()[batch.row.ravel()] for name, column in fit.frame.items()}
        tables.append(pd.DataFrame(covariates | columns)[list(columns | covariates)])
        largest.append((values.argmax(axis=1) == 0).ravel())
    keep = rng.permutation(sum(map(len, tables)))[:size]
    table = pd.concat(tables).iloc[keep].reset_index(drop=True)
    table.attrs["units"] = fit.conditional.units
    return table, np.concatenate(largest)[keep]


@documented
def simulate_conditional(
    idata: Result, *, quantile: float | None = None, size: int = 10_000, newdata: Any = None, random_seed: Seed = None
) -> pd.DataFrame:
    """Draws of all the variables, given that the conditioning one is above its `quantile`.

    Each row takes a posterior draw, of the margins too, and one whole row of that draw's
    residuals, so the spread includes the uncertainty of the fit.

    Parameters
    ----------
    idata : result
        Of `heffernan_tawn_model`.
    quantile : float, optional
        By default that of the fit. If the margins vary, it is the quantile at each row's covariates.
    size : int
        The number of rows to simulate.
    newdata : DataFrame or dict, optional
        Rows of covariates to draw among. By default, those of the fit's large rows.

    Returns
    -------
    DataFrame
        `size` rows, with a column for each variable, in the data's units, and for each covariate.

    See Also
    --------
    simulate_joint_tail : Draws given that any of the variables is large.
    conditional_return_level : The other variables' quantiles at a return period.

    Examples
    --------
    >>> model = ev.heffernan_tawn_model(ev.datasets.winter(), given="NO", variables=["SO2"], quantile=0.7)
    >>> idata = ev.sample(model, random_seed=1, progressbar=False)
    >>> ev.simulate_conditional(idata, quantile=0.99, size=500, random_seed=1).shape
    (500, 2)
    """
    fit = Conditioned(idata, newdata)
    start = fit.start(None if quantile is None else arguments.probability("quantile", quantile))
    return _simulate(fit, start, arguments.count("size", size), np.random.default_rng(arguments.seed(random_seed)))[0]


@documented
def simulate_joint_tail(
    fits: Mapping[str, Result] | list[Result],
    *,
    quantile: float,
    size: int = 10_000,
    newdata: Any = None,
    random_seed: Seed = None,
) -> pd.DataFrame:
    """Draws of all the variables, given that at least one is above its `quantile`.

    The region is split by which variable is the most extreme on the Laplace scale, and each part
    comes from the fit conditioned on that variable (Keef, Tawn and Lamb, 2013).

    Parameters
    ----------
    fits : list or dict of results
        Of `heffernan_tawn_model`: one conditioned on each variable.
    quantile : float
        The quantile that at least one variable passes. It must not lie below that of any fit.
    size : int
        The number of rows to simulate.
    newdata : DataFrame or dict, optional
        Rows of covariates to draw among. By default, those of each fit's large rows.

    Returns
    -------
    DataFrame
        `size` rows, with a column for each variable and covariate, and ``most_extreme``, which names a variable.
        ``attrs["probability"]`` is the chance that an observation falls in the region.

    See Also
    --------
    simulate_conditional : Draws given that one named variable is large.

    Examples
    --------
    >>> gases = ev.datasets.winter()[["NO", "SO2"]]
    >>> models = [ev.heffernan_tawn_model(gases, given=name, quantile=0.7) for name in gases]
    >>> fits = [ev.sample(model, draws=500, chains=2, random_seed=1, progressbar=False) for model in models]
    >>> list(ev.simulate_joint_tail(fits, quantile=0.95, size=500, random_seed=1).columns)
    ['NO', 'SO2', 'most_extreme']
    """
    parts = conditioned_fits(fits, newdata)
    size = arguments.count("size", size)
    if sorted(part.names[0] for part in parts) != sorted(parts[0].names):
        raise InputError(f"fits must hold one fit conditioned on each of {parts[0].names}.")
    quantile = arguments.probability("quantile", quantile)
    rng = np.random.default_rng(arguments.seed(random_seed))
    tables, proposals = [], 2 * size + 1000  # at least one of the variables is the largest, so about half are to spare
    for part in parts:
        table, largest = _simulate(part, part.start(quantile), proposals, rng)
        tables.append(table[largest].assign(most_extreme=part.names[0]))
    pooled = pd.concat(tables)
    table = pooled.iloc[rng.choice(len(pooled), size, replace=len(pooled) < size)].reset_index(drop=True)
    table.attrs = {"units": parts[0].conditional.units, "probability": (1 - quantile) * len(pooled) / proposals}
    return table
