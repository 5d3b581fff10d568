"""How far the data moved a parameter from its prior."""

from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from evmodels._compat import Result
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


def prior_posterior_table(idata: Result, name: str = "xi", *, prior: Any = None) -> pd.DataFrame:
    """The ``prior`` and ``posterior`` densities of a constant parameter, around the posterior.

    Both integrate to one over the table, so that an improper prior shows its shape too. If the
    fit had the user's own distribution, pass it as `prior`.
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
