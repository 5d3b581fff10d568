"""The r largest values of each block."""

from typing import Any

import numpy as np
import pymc as pm

from evmodels.distributions.symbolic import model_data
from evmodels.docstrings import documented
from evmodels.likelihoods.r_largest import r_largest_data
from evmodels.models.parts.composition import as_part
from evmodels.models.parts.observing import observe_censored, observe_values
from evmodels.models.parts.parameters import Parameters
from evmodels.records.historic import Historic
from evmodels.results.parameters import Draws


@documented
def r_largest_model(
    y: Any,
    *,
    r: int | None = None,
    data: Any = None,
    mu: Any = "1",
    sigma: Any = "1",
    xi: Any = "1",
    prior: Any = "mdi",
    minima: bool = False,
    blocks_per_year: float | None = None,
    run: Any = "auto",
    historic: Historic | None = None,
    name: str | None = None,
) -> pm.Model:
    """The joint law of each block's largest values, in the parameters of its maximum (Smith, 1986).

    With ``t(y) = max(0, 1 + xi (y - mu) / sigma)^(-1/xi)``, a block contributes

        exp(-t(y_r)) prod_j t(y_j)^(1 + xi) / sigma

    Parameters
    ----------
    y : 2-D array-like, Extremes or list of str
        A row for each block. Rows may be ragged, or end in NaN. The values within a block
        must come from separate events. `censor` marks those that are known only within bounds.
    r : int, optional
        Use this many from each row. A dated series or its cluster peaks can be passed with it.
    mu, sigma, xi : str or float
        The location, scale and shape of a block's maximum. Each is a formula, for the log in the case of `sigma`;
        or a number that fixes the parameter.
    blocks_per_year : float, optional
        The number of blocks in a year, for blocks that are not years: 12 for months.
    run : "auto", int, str or None
        For a dated series, the run length that separates its events, in steps or as a duration. By default one is
        chosen if the large values cluster. None takes every value as an event.

    Returns
    -------
    pm.Model
        For `sample`. Its posterior holds ``mu``, ``sigma`` and ``xi``. A parameter with a formula has coefficients
        in its place, such as ``mu_coef``.

    See Also
    --------
    block_maxima : With ``r=``, takes these values from a series.
    gev_model : The case ``r = 1``.

    Examples
    --------
    >>> model = ev.r_largest_model(["r1", "r2", "r3"], data=ev.datasets.venice(), mu="year")
    """
    formulas = {"mu": mu, "sigma": sigma, "xi": xi}
    fit_data, block = r_largest_data(y, data, formulas, r, minima, blocks_per_year, run, historic)
    rows, firsts = fit_data.observations, np.flatnonzero(np.diff(block, prepend=-1))
    of_values = block[rows.is_exact]
    rank = np.arange(len(of_values)) - np.searchsorted(of_values, of_values) + 1

    with pm.Model(model=None) as model:
        parameters = Parameters(fit_data, prior)
        if len(rank):
            order = model_data("rank", rank, "value"), model_data("last", rows.exact.exposure, "value")
            observe_values(parameters, "ranked", *order, rows="value")
        observe_censored(parameters)

    def pointwise(draws: Draws) -> np.ndarray:
        """One term for each block."""
        return rows.take(firsts).split(np.add.reduceat(parameters.terms(draws), firsts, axis=1))

    return as_part(parameters.blueprint(pointwise).attach_to(model), name)
