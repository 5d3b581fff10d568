"""Block maxima."""

from typing import Any

import numpy as np
import pymc as pm

from evmodels.docstrings import documented
from evmodels.errors import InputError
from evmodels.families import GEV
from evmodels.families.parameter import P_ZERO
from evmodels.likelihoods.low_flows import log_minima
from evmodels.likelihoods.maxima import block_data, block_rows
from evmodels.likelihoods.scaling import with_scaling
from evmodels.likelihoods.trials import Trials
from evmodels.models.parts.observing import observe_censored, observe_values
from evmodels.models.parts.parameters import Parameters
from evmodels.models.parts.rate import observe_share
from evmodels.records.censoring import Historic
from evmodels.results.parameters import Draws


@documented
def gev_model(
    y: Any,
    *,
    data: Any = None,
    mu: str | float = "1",
    sigma: str | float = "1",
    xi: str | float = "1",
    prior: Any = "mdi",
    minima: bool = False,
    blocks_per_year: float | None = None,
    historic: Historic | None = None,
    positive: bool = False,
    scale_by: str | None = None,
    leave_out: Any = None,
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
    formulas = with_scaling({"mu": mu, "sigma": sigma, "xi": xi}, scale_by)
    if positive and scale_by is not None:
        raise InputError(
            f"positive=True fits logarithms, and their shift is a scale fit already. Pass mu={scale_by!r} in place "
            "of scale_by."
        )
    blocks = block_rows(y, data, formulas, minima, blocks_per_year, historic, leave_out)
    fit_data = log_minima(blocks, formulas) if positive else block_data(blocks, GEV, formulas)
    observations = fit_data.observations

    with pm.Model(model=None) as model:
        parameters = Parameters(fit_data, prior)
        observe_values(parameters)
        observe_censored(parameters)
        if n_zeros := fit_data.fit_record.required_tail().n_zeros:
            observe_share(parameters, Trials.of(len(blocks.record), n_zeros), P_ZERO, "n_zeros")

    def pointwise(draws: Draws) -> np.ndarray:
        terms = parameters.terms(draws)
        if positive:  # densities of the values themselves compare with those of other models
            terms -= fit_data.sign * observations.lower * observations.is_exact
        return observations.split(terms)

    return parameters.blueprint(pointwise).attach_to(model)
