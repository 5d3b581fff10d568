"""How far the data moved a parameter from its prior."""

from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from evmodels._compat import Result
from evmodels.docstrings import documented
from evmodels.errors import InputError
from evmodels.families.parameter import PriorFormula
from evmodels.prediction.fits import fits_of, mixed_draws


def _log_prior(stored: PriorFormula | None, name: str, prior: Any, grid: np.ndarray) -> np.ndarray:
    import pytensor
    import pytensor.tensor as pt

    from evmodels.distributions.symbolic import INTERPRETED
    from evmodels.priors import densities
    from evmodels.priors.own import own_marginal

    if prior is not None:
        marginal = own_marginal(name, prior)
        law, constants, (lower, upper) = marginal.law, marginal.given, (marginal.lower, marginal.upper)
    elif stored is not None:
        law, (lower, upper) = densities.BY_NAME[stored.density], (stored.lower, stored.upper)
        constants = tuple(pt.constant(value, dtype="float64") for value in stored.constants)
    else:
        raise InputError(
            f"The result does not hold the prior of {name} as a formula. If it was your own distribution, pass it as "
            "prior=; for a joint or hierarchical prior, use pm.sample_prior_predictive."
        )
    inside = (grid > lower) & (grid < upper)
    density = np.full(len(grid), -np.inf)
    density[inside] = pytensor.function(
        [], law.log_density(pt.constant(grid[inside]), *constants), mode=INTERPRETED, accept_inplace=True
    )()
    return density


@documented
def prior_posterior_table(idata: Result, name: str = "xi", *, prior: Any = None) -> pd.DataFrame:
    """The prior and posterior densities of a constant parameter, around the posterior.

    Both integrate to one over the table, so that an improper prior shows its shape too.

    Parameters
    ----------
    name : str
        A parameter that is one free number, such as ``"xi"``. Over several thresholds or models, only ``"xi"`` and
        ``"theta"`` serve.
    prior : PyMC distribution, optional
        The ``.dist()`` that the model was given for this parameter, if it was your own. By default the prior is read
        from the result.

    Returns
    -------
    DataFrame
        The densities ``prior`` and ``posterior``, indexed by 300 values of the parameter. The second is a kernel
        density estimate.

    See Also
    --------
    prior_posterior : The same as a plot.

    Examples
    --------
    >>> idata = ev.sample(ev.gev_model(ev.datasets.portpirie()["sea_level"]), random_seed=1, progressbar=False)
    >>> list(ev.plots.prior_posterior_table(idata, "xi").columns)
    ['prior', 'posterior']
    """
    fits = fits_of(idata)
    scalars = [key for key, x in fits[0].draws.items() if x.size == len(x) and all(key in fit.draws for fit in fits)]
    if name not in scalars or (len(fits) > 1 and name not in ("xi", "theta")):
        raise InputError(
            f"{name!r} is not a single free number, common to all of this result's fits. Choose from {scalars}."
        )
    draws = mixed_draws(fits, lambda place, index: fits[place].draws[name][index]).ravel()
    low, high = np.quantile(draws, [0.001, 0.999])
    grid = np.linspace(low - (high - low) / 3, high + (high - low) / 3, 300)
    log_prior = _log_prior(fits[0].record.priors.get(name), name, prior, grid)
    table = pd.DataFrame(
        {"prior": np.exp(log_prior - log_prior.max()), "posterior": stats.gaussian_kde(draws)(grid)},
        pd.Index(grid, name=name),
    )
    table.loc[np.isinf(log_prior), "posterior"] = 0.0
    table = table / np.trapezoid(table, grid, axis=0)
    table.attrs["units"] = fits[0].record.units_of(name)
    return table
