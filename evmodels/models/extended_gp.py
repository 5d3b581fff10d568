"""Rain with no threshold: the extended GP model."""

from typing import Any

import pymc as pm

from evmodels.docstrings import documented
from evmodels.families import EXTENDED_GP
from evmodels.likelihoods.positive import positive_values
from evmodels.models.parts.composition import as_part
from evmodels.models.parts.positive import positive_model
from evmodels.terms.design import covariates_of


@documented
def extended_gp_model(
    y: Any,
    *,
    obs_per_year: float | None = None,
    years: float | None = None,
    data: Any = None,
    kappa: Any = "1",
    sigma: Any = "1",
    xi: Any = "1",
    prior: Any = "mdi",
    resolution: float | str | None = "auto",
    censor_below: float | str | None = "auto",
    p_exceed: Any = "1",
    name: str | None = None,
) -> pm.Model:
    """The extended generalised Pareto model for all of a record of rain, with no threshold (Naveau and others, 2016).

        P(Y <= y | Y > 0) = H(y)^kappa,  H(y) = 1 - max(0, 1 + xi y / sigma)^(-1/xi)

    `kappa` shapes the small amounts and `xi` the upper tail. Zeros are an atom: a value is
    recorded as wet with the probability ``p_exceed``. The values are taken as independent.

    Parameters
    ----------
    y : array-like or str
        The whole series, with its zeros; or a column of `data`.
    kappa, sigma, xi, p_exceed : str or float
        Each is a formula, or a number that fixes the parameter. The formulas describe the logs of `kappa` and `sigma`,
        and the logit of `p_exceed`.
    prior : str, Prior or dict
        See `evmodels.priors`. Unless a dict says otherwise, ``log kappa`` is standard normal.
    resolution : "auto", float or None
        The step to which the values were rounded; None or 0 for exact values. By default it is
        inferred. A rounded value stands for its whole step, and a zero may hide a small amount.
    censor_below : "auto", float or None
        Of the positive values below this, only the number counts. By default these are the
        lowest two steps of rounded values. Raise it if small amounts spoil the fit of the tail.

    Returns
    -------
    pm.Model
        For `sample`. Its posterior holds ``sigma``, ``kappa``, ``xi`` and ``p_exceed``.

    See Also
    --------
    gp_model : Fits the tail alone, beyond a threshold.
    mixture_model : Joins a bulk to a tail at an unknown threshold.

    Examples
    --------
    >>> model = ev.extended_gp_model(ev.datasets.rain()["rain"], obs_per_year=365.25)
    >>> [rv.name for rv in model.free_RVs]
    ['sigma', 'kappa', 'xi', 'p_exceed']
    """
    formulas = {"kappa": kappa, "sigma": sigma, "xi": xi, "p_exceed": p_exceed}
    rows = positive_values(y, data, obs_per_year, years, resolution, censor_below, covariates_of(*formulas.values()))
    return as_part(positive_model(EXTENDED_GP, rows, formulas, prior), name)
