"""Block maxima, in the generalised extreme value family."""

from typing import Any

import pymc as pm

from evmodels.docstrings import documented
from evmodels.models.maxima import maxima_model
from evmodels.records.historic import Historic


@documented
def gev_model(
    y: Any,
    *,
    data: Any = None,
    mu: Any = "1",
    sigma: Any = "1",
    xi: Any = "1",
    prior: Any = "mdi",
    minima: bool = False,
    blocks_per_year: float | None = None,
    historic: Historic | None = None,
    positive: bool = False,
    scale_by: str | None = None,
    leave_out: Any = None,
    name: str | None = None,
) -> pm.Model:
    """The generalised extreme value model for independent block maxima (Coles, 2001, chapters 3 and 6).

        P(Y <= y) = exp(-max(0, 1 + xi (y - mu) / sigma)^(-1/xi))

    Parameters
    ----------
    y : array-like, Extremes or str
        Annual maxima, the result of `block_maxima` or of `censor`, or a column of `data`.
        A dated series with many values a year is reduced to its calendar years' maxima.
        NaN is dropped and counted.
    mu, sigma, xi : str or float
        The location, scale and shape. Each is a formula, for the log in the case of `sigma`; or a number that fixes
        the parameter.
    minima : bool
        The values are minima. ``mu`` and all levels stay in their units and sign.
    blocks_per_year : float, optional
        The number of blocks in a year, for maxima of blocks that are not years: 12 for months.
    historic : Historic, optional
        What is known of the years before the record.
    positive : bool
        For minima that cannot be negative, such as low flows. The GEV is fitted to their logarithms,
        which ``mu``, ``sigma``, their priors and the variable ``y`` then describe. Levels stay in the
        data's units. If some minima are zero, their chance ``p_zero`` has a Beta(1/2, 1/2) prior.
    scale_by : str, optional
        A formula ``x`` for a scale fit, as is usual for rain: ``mu`` and ``sigma`` are both multiplied by
        ``exp(scaling_coef . x)`` (Philip et al., 2020). In the result they are the values at ``x = 0``. Their
        priors describe ``mu_at_mean`` and ``sigma_at_mean``, the values at the mean of ``x``.
    leave_out : int or list, optional
        Years whose maxima are not fitted, such as that of the event which prompted a study. For undated
        values, labels of their index.

    Returns
    -------
    pm.Model
        For `sample`. Its posterior holds ``mu``, ``sigma`` and ``xi``. A parameter with a formula has coefficients
        in its place, such as ``mu_coef``, and `parameter_curve` gives its values.

    See Also
    --------
    block_maxima : Takes the maxima from a series.
    return_level_table : The levels of the sampled model.
    maxima_model : Other families.
    gp_model : Fits the values beyond a threshold instead.

    Examples
    --------
    >>> gumbel = ev.gev_model(ev.datasets.portpirie()["sea_level"], xi=0)
    >>> rising = ev.gev_model("r1", data=ev.datasets.venice(), mu="year")
    >>> [rv.name for rv in rising.free_RVs]
    ['xi', 'mu_coef', 'sigma']
    >>> growing = ev.gev_model("r1", data=ev.datasets.venice(), scale_by="year", leave_out=1966)
    >>> [variable.name for variable in growing.deterministics]
    ['scaling_coef', 'mu', 'sigma']
    """
    return maxima_model(
        y,
        data=data,
        mu=mu,
        sigma=sigma,
        xi=xi,
        prior=prior,
        minima=minima,
        blocks_per_year=blocks_per_year,
        historic=historic,
        positive=positive,
        scale_by=scale_by,
        leave_out=leave_out,
        name=name,
    )
