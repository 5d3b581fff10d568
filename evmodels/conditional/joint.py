"""Probabilities and levels of several variables together."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from evmodels import arguments
from evmodels._compat import Result
from evmodels.conditional.simulation import conditioned_fits
from evmodels.conditional.simulator import Conditioned, SimulationBatch
from evmodels.errors import InputError, warn
from evmodels.prediction.intervals import interval_ends
from evmodels.tails import laplace

_DRAWS = 400
_SIZE = 6000


def _each_draw(
    fit: Conditioned, function: Callable[[SimulationBatch], np.ndarray], n_draws: int = _DRAWS
) -> np.ndarray:
    """A fixed seed makes each of these a plain function of the result."""
    return np.concatenate(
        [function(batch) for batch in fit.batches(n_draws, _SIZE, np.random.default_rng(0), regular=True)]
    )


def _chance(level: np.ndarray) -> np.ndarray:
    return np.exp(laplace.log_survival(level))


def joint_exceedance_probability(
    idata: Any, levels: Mapping[str, float], *, prob: float = 0.95, newdata: Any = None, per_draw: bool = False
) -> xr.DataArray:
    """The predictive probability that one observation passes all the `levels`.

    Parameters
    ----------
    idata : result, or list of results
        Of `heffernan_tawn_model`. Among several fits, the one conditioned on the most extreme level is used.
    levels : dict
        By variable, in the user's units. The given variable's must lie above the fit's threshold.
    prob : float
        The mass of the credible interval, whose ends are the coordinates ``lower`` and ``upper``.
    newdata : DataFrame or dict, optional
        Rows of covariates to average over. By default, those of the fit's large rows.
    per_draw : bool
        Give the probability under each of 400 posterior draws instead.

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
    starts = [_each_draw(fit, lambda batch: batch.level(0, levels[batch.source.names[0]]), 20) for fit in usable]
    fit, start = max(zip(usable, starts, strict=True), key=lambda pair: -_chance(pair[1]).mean())
    if _chance(start)[start < fit.threshold].sum() > 0.5 * _chance(start).sum():
        raise InputError(
            f"The level {levels[fit.names[0]]:g} of {fit.names[0]!r} lies below the fit's threshold, its "
            f"{fit.conditional.quantile:g} quantile, which is outside the model. "
            "Condition on another variable, or lower "
            "quantile."
        )

    def chances(batch: SimulationBatch) -> np.ndarray:
        limits = {fit.place(name): batch.level(fit.place(name), level) for name, level in levels.items()}
        values = batch.laplace(np.maximum(limits[0], 0))
        passed = np.all([values[:, place] >= limit for place, limit in limits.items()], axis=0)
        least = np.min([_chance(limit).mean(axis=1) for limit in limits.values()], axis=0)
        return np.column_stack([(_chance(limits[0]) * passed).mean(axis=1), least])

    joint, least = _each_draw(fit, chances).T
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
    joint = np.minimum(joint, least)
    if per_draw:
        return xr.DataArray(
            joint[None], {"chain": [0], "draw": np.arange(len(joint))}, ("chain", "draw"), "probability"
        )
    lower, upper = interval_ends(joint, prob, "quantile")
    return xr.DataArray(joint.mean(), {"lower": lower, "upper": upper}, name="probability")


def _fixed_margins(fit: Conditioned) -> None:
    if fit.margins_vary:
        raise InputError("The margins vary, so a level belongs to one set of covariates. Give one row as newdata.")


def _summary(draws: np.ndarray, prob: float) -> dict[str, np.ndarray]:
    lower, upper = interval_ends(draws, prob, "quantile")
    return {"median": np.median(draws, axis=0).ravel(), "lower": lower.ravel(), "upper": upper.ravel()}


def conditional_return_level(
    idata: Result,
    periods: Any,
    *,
    q: float = 0.5,
    obs_per_year: float | None = None,
    prob: float = 0.95,
    newdata: Any = None,
) -> pd.DataFrame:
    """What the other variables do when the given one passes its N-year level.

    For each period the table has the given variable's level, passed once in N years on average,
    and the `q` quantile of each other variable given that it is passed, each with its
    ``median`` and credible interval. `obs_per_year` defaults to the factory's.
    """
    fit = Conditioned(idata, newdata)
    q = arguments.probability("q", q)
    _fixed_margins(fit)
    if (obs_per_year := obs_per_year or fit.record.per_year) is None:
        raise InputError("The fit does not know how many rows make a year. Pass obs_per_year.")
    spans = arguments.numbers("periods", periods, 0) * arguments.number("obs_per_year", obs_per_year, 0)
    starts = [fit.start(1 - 1 / span) for span in spans]

    def levels(batch: SimulationBatch) -> np.ndarray:
        on_laplace = np.stack([np.quantile(batch.laplace(start), q, axis=-1) for start in starts], axis=-1)
        on_laplace[:, 0] = starts
        return np.stack([batch.in_units(place, on_laplace[:, place]) for place in range(len(fit.names))], axis=-1)

    index = pd.MultiIndex.from_product([np.atleast_1d(periods), fit.names], names=["return_period", "variable"])
    return pd.DataFrame(_summary(_each_draw(fit, levels), prob), index)


def joint_exceedance_curve(
    idata: Result,
    probability: float,
    *,
    variable: str | None = None,
    points: int = 20,
    prob: float = 0.95,
    newdata: Any = None,
) -> pd.DataFrame:
    """The pairs of levels that one observation passes together with a given `probability`.

    The index is the given variable's level, from the fit's threshold up to where it alone has
    that probability. The columns are the other `variable`'s level there, with its credible
    interval. The rest of the curve needs the fit conditioned the other way.
    """
    fit = Conditioned(idata, newdata)
    probability = arguments.probability("probability", probability)
    _fixed_margins(fit)
    place = fit.place(fit.names[1] if variable is None else variable)
    # The share of the given variable's exceedances that the other must pass; the simulation resolves 1 in 500.
    least = max(probability / _chance(np.asarray(fit.threshold)), 0.002)
    if place == 0 or least > 0.9:
        raise InputError(
            "Choose a variable other than the given one, and a probability below "
            f"{0.9 * _chance(np.asarray(fit.threshold)):.3g}."
        )
    shares = np.geomspace(least, 0.98, arguments.count("points", points, 2))
    starts = laplace.from_log_survival(np.log(probability / shares))
    alone = laplace.from_log_survival(np.log(probability))

    def levels(batch: SimulationBatch) -> np.ndarray:
        other = [
            np.quantile(batch.laplace(start)[:, place], 1 - share, axis=-1)
            for start, share in zip(starts, shares, strict=True)
        ]
        other_levels = np.minimum(np.column_stack(other), alone)
        return np.stack([batch.in_units(0, starts + 0 * other_levels), batch.in_units(place, other_levels)], axis=1)

    curves = _each_draw(fit, levels, _DRAWS // 2)
    table = pd.DataFrame(_summary(curves[:, 1], prob), pd.Index(np.median(curves[:, 0], axis=0), name=fit.names[0]))
    table.attrs = {"variable": fit.names[place], "probability": probability, "units": fit.conditional.units}
    return table
