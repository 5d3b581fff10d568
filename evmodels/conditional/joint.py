"""How often several variables are large together."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from scipy import special

from evmodels import arguments
from evmodels._compat import Result
from evmodels.conditional.simulation import conditioned_fits
from evmodels.conditional.simulator import Conditioned, SimulationBatch
from evmodels.docstrings import documented
from evmodels.errors import InputError, warn
from evmodels.options import warn_of_idle
from evmodels.prediction.fits import labelled_draws
from evmodels.prediction.intervals import interval_ends
from evmodels.results.covariates import GOLDEN_STEP
from evmodels.tails import laplace


@documented
def joint_exceedance_probability(
    idata: Any, levels: Mapping[str, float], *, prob: float = 0.95, newdata: Any = None, per_draw: bool = False
) -> xr.DataArray:
    """The predictive probability that one row, or one storm, passes all the `levels`.

    The interval carries the doubt about the parameters, the margins' tails, the law of the
    residuals, and whether the variables are asymptotically dependent.

    Parameters
    ----------
    idata : result, or list of results
        Of `heffernan_tawn_model`. Among several fits, the one conditioned on the most extreme level is used.
    levels : dict
        By variable, in the user's units. The given variable's must lie above the fit's threshold.
    newdata : DataFrame or dict, optional
        Rows of covariates to average over. By default, those of the fit's large rows.
    per_draw : bool
        Give the probability under each of 400 posterior draws instead.

    Returns
    -------
    DataArray
        One number, with the ends of its credible interval as the coordinates ``lower`` and ``upper``; or with
        `per_draw`, the dimensions ``(chain, draw)``.

    See Also
    --------
    joint_return_period : The same, as a time in years.
    joint_exceedance_curve : The pairs of levels that have a given probability.

    Notes
    -----
    No draw's probability exceeds that of any one level alone: it is capped there, with a warning.

    Examples
    --------
    >>> model = ev.heffernan_tawn_model(ev.datasets.winter(), given="NO", variables=["SO2"], quantile=0.7)
    >>> idata = ev.sample(model, random_seed=1, progressbar=False)
    >>> float(ev.joint_exceedance_probability(idata, {"NO": 400, "SO2": 50})) < 0.02
    True
    """
    joint = _probability_draws(_fit_for(idata, levels, newdata), levels)
    if per_draw:
        warn_of_idle(joint_exceedance_probability, "with per_draw=True", prob=prob)
        return labelled_draws(joint[None], (), {}, "probability")
    lower, upper = interval_ends(joint, prob, "quantile")
    return xr.DataArray(joint.mean(), {"lower": lower, "upper": upper}, name="probability")


@documented
def joint_return_period(
    idata: Any,
    levels: Mapping[str, float],
    *,
    prob: float = 0.95,
    newdata: Any = None,
    obs_per_year: float | None = None,
) -> xr.DataArray:
    """The mean time, in years, between storms that pass all the `levels`.

    It is one over the product of `joint_exceedance_probability` and the storms in a year.
    Without ``run=`` in the factory, each row counts as a storm.

    Parameters
    ----------
    idata : result, or list of results
        Of `heffernan_tawn_model`. Among several fits, the one conditioned on the most extreme level is used.
    levels : dict
        By variable, in the user's units. The given variable's must lie above the fit's threshold.
    newdata : DataFrame or dict, optional
        Rows of covariates to average over. By default, those of the fit's large rows.
    obs_per_year : float, optional
        The number of rows in a year; by default the fit's. A fit of storms counts them itself, and refuses this.

    Returns
    -------
    DataArray
        One number, with the ends of its credible interval as the coordinates ``lower`` and ``upper``. The cautious
        end is ``lower``.

    See Also
    --------
    joint_exceedance_probability : The probability for one storm.
    environmental_contour : The combinations of two variables to design for.

    Examples
    --------
    >>> model = ev.heffernan_tawn_model(ev.datasets.wavesurge(), given="wave", run=4, obs_per_year=584.4, quantile=0.7)
    >>> idata = ev.sample(model, random_seed=1, progressbar=False)
    >>> float(ev.joint_return_period(idata, {"wave": 10, "surge": 0.6})) > 1
    True
    """
    fit = _fit_for(idata, levels, newdata)
    rates = fit.rows_per_year(obs_per_year) * _probability_draws(fit, levels)
    is_list = fit.record.series is not None and fit.record.series.declustered and obs_per_year is None
    if fit.record.run is not None or is_list:  # the rows are events, and their number in a year is uncertain too
        n_rows = fit.record.n_observations
        rates = rates * special.gammaincinv(n_rows, (np.arange(len(rates)) + 0.5) * GOLDEN_STEP % 1) / n_rows
    least, most = interval_ends(rates, prob, "quantile")
    with np.errstate(divide="ignore"):
        ends = {"lower": 1 / most, "upper": 1 / least}
        return xr.DataArray(1 / rates.mean(), ends, name="return_period", attrs={"units": "years"})


def asymptotic_dependence(idata: Result) -> pd.Series:
    """The weight of ``alpha = 1`` and ``beta = 0`` in a Heffernan-Tawn fit's predictions, for each other variable.

    It is the posterior probability that the lesser of the two variables has as heavy a tail as
    each alone (Ledford and Tawn, 1996), from even prior odds.

    Parameters
    ----------
    idata : result
        Of `heffernan_tawn_model`, without formulas or ``plain=True``, and with ``alpha`` and ``beta`` free under
        their flat priors.

    Returns
    -------
    Series
        A weight from 0 to 1, by ``variable``.

    See Also
    --------
    heffernan_tawn_model : The model.
    joint_exceedance_probability : A prediction that uses this weight.

    Examples
    --------
    >>> pairs = ev.simulate.logistic_pairs(3000, 0.5, random_seed=1)
    >>> idata = ev.sample(ev.heffernan_tawn_model(pairs, given="x"), random_seed=1, progressbar=False)
    >>> bool(ev.asymptotic_dependence(idata)["y"] > 0.5)
    True
    """
    conditional = Conditioned(idata).conditional
    if conditional.asymptotic_weights is None:
        raise InputError(
            "This fit is not averaged with asymptotic dependence. Fit it again without plain=True or formulas, and "
            "with alpha and beta free under their flat priors."
        )
    return pd.Series(conditional.asymptotic_weights, pd.Index(conditional.others, name="variable"), name="weight")


def _fit_for(idata: Any, levels: Mapping[str, float], newdata: Any) -> Conditioned:
    """The fit conditioned on the rarest of the levels."""
    if not isinstance(levels, Mapping | pd.Series):
        raise InputError(f"levels must be a dict of a level for each variable, not {levels!r}.")
    levels = {name: arguments.number(f"levels[{name!r}]", level) for name, level in levels.items()}
    fits = conditioned_fits(idata, newdata)
    usable = [fit for fit in fits if fit.names[0] in levels]
    if not usable:
        raise InputError(
            f"levels needs one for the given variable {fits[0].names[0]!r}, since the model holds only where that is "
            "large."
        )
    starts = [fit.each_draw(lambda batch: batch.level(0, levels[batch.source.names[0]]), 20) for fit in usable]
    fit, start = min(zip(usable, starts, strict=True), key=lambda pair: laplace.survival(pair[1]).mean())
    if laplace.survival(start)[start < fit.threshold].sum() > 0.5 * laplace.survival(start).sum():
        raise InputError(
            f"The level {levels[fit.names[0]]:g} of {fit.names[0]!r} lies below the fit's threshold, its "
            f"{fit.conditional.quantile:g} quantile, which is outside the model. "
            "Condition on another variable, or lower "
            "quantile."
        )
    return fit


def _probability_draws(fit: Conditioned, levels: Mapping[str, float]) -> np.ndarray:
    """The joint probability under each draw."""
    if fit.conditional.lesser_values is None:
        warn(
            "This result was stored by the first release, whose joint intervals were too narrow, and often too low. "
            "Fit the data again."
        )

    def chances(batch: SimulationBatch) -> np.ndarray:
        limits = {fit.place(name): batch.level(fit.place(name), level) for name, level in levels.items()}
        values = batch.laplace(np.maximum(limits[0], 0))
        passed = np.all([values[:, place] >= limit for place, limit in limits.items()], axis=0)
        least = np.min([laplace.survival(limit).mean(axis=1) for limit in limits.values()], axis=0)
        return np.column_stack([(laplace.survival(limits[0]) * passed).mean(axis=1), least])

    joint, least = fit.each_draw(chances).T
    if np.mean(joint > 1.05 * least) > 0.25:
        warn(
            "The model puts the joint probability above that of one level alone, so it was capped there. "
            "Condition on the variable whose level is the rarest."
        )
    if not joint.any():
        warn(
            "No residual of the fit reaches these levels, so the probability is too small to estimate, but need not be "
            f"zero. It is likely below {least.mean() / len(fit.conditional.given_values):.1e}."
        )
    return np.minimum(joint, least)
