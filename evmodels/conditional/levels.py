"""Levels of the other variables that go with a large one."""

from typing import Any

import numpy as np
import pandas as pd

from evmodels import arguments
from evmodels._compat import Result
from evmodels.conditional.simulator import N_DRAWS, Conditioned, SimulationBatch
from evmodels.docstrings import documented
from evmodels.errors import InputError
from evmodels.prediction.intervals import interval_ends
from evmodels.tails import laplace


def _fixed_margins(fit: Conditioned) -> None:
    if fit.margins_vary:
        raise InputError("The margins vary, so a level belongs to one set of covariates. Give one row as newdata.")


def _summary(draws: np.ndarray, prob: float) -> dict[str, np.ndarray]:
    lower, upper = interval_ends(draws, prob, "quantile")
    return {"median": np.median(draws, axis=0).ravel(), "lower": lower.ravel(), "upper": upper.ravel()}


@documented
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

    For each period the table has the given variable's level, and the `q` quantile of each other
    variable given that this level is passed.

    Parameters
    ----------
    idata : result
        Of `heffernan_tawn_model`.
    periods : float or sequence
        Return periods, in years. The given variable's level is passed once in that time on average.
    q : float
        The quantile of each other variable: 0.5 for its median.
    obs_per_year : float, optional
        The number of rows in a year; by default the fit's. A fit of storms counts them itself, and refuses this.
    newdata : DataFrame or dict, optional
        Rows of covariates to average over. By default, those of the fit's large rows. If the margins follow
        covariates, give one row.

    Returns
    -------
    DataFrame
        The columns ``median``, ``lower`` and ``upper``, by ``return_period`` and ``variable``.

    See Also
    --------
    simulate_conditional : Draws of all the variables, given that one is large.
    joint_return_period : How often several levels are passed together.

    Examples
    --------
    >>> model = ev.heffernan_tawn_model(ev.datasets.winter(), given="NO", variables=["SO2"], quantile=0.7)
    >>> idata = ev.sample(model, random_seed=1, progressbar=False)
    >>> ev.conditional_return_level(idata, [10], obs_per_year=120).loc[10].index.tolist()
    ['NO', 'SO2']
    """
    fit = Conditioned(idata, newdata)
    q = arguments.probability("q", q)
    _fixed_margins(fit)
    spans = arguments.numbers("periods", periods, 0) * fit.rows_per_year(obs_per_year)
    starts = [fit.start(1 - 1 / span) for span in spans]

    def levels(batch: SimulationBatch) -> np.ndarray:
        on_laplace = np.stack([np.quantile(batch.laplace(start), q, axis=-1) for start in starts], axis=-1)
        on_laplace[:, 0] = starts
        return np.stack([batch.in_units(place, on_laplace[:, place]) for place in range(len(fit.names))], axis=-1)

    index = pd.MultiIndex.from_product([np.atleast_1d(periods), fit.names], names=["return_period", "variable"])
    return pd.DataFrame(_summary(fit.each_draw(levels), prob), index)


@documented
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

    The curve runs from the fit's threshold up to where the given variable alone has about that
    probability. The rest of it needs the fit conditioned the other way.

    Parameters
    ----------
    idata : result
        Of `heffernan_tawn_model`.
    probability : float
        The probability that one row, or one storm, passes both levels.
    variable : str, optional
        The other variable of the pair. By default, the first.
    points : int
        The number of points on the curve.
    newdata : DataFrame or dict, optional
        Rows of covariates to average over. By default, those of the fit's large rows. If the margins follow
        covariates, give one row.

    Returns
    -------
    DataFrame
        The index is the given variable's level. The columns ``median``, ``lower`` and ``upper`` are the other
        `variable`'s level there.

    See Also
    --------
    joint_exceedance_probability : The probability of one pair of levels.
    environmental_contour : A closed contour with a return period.

    Examples
    --------
    >>> model = ev.heffernan_tawn_model(ev.datasets.winter(), given="NO", variables=["SO2"], quantile=0.7)
    >>> idata = ev.sample(model, random_seed=1, progressbar=False)
    >>> ev.joint_exceedance_curve(idata, 0.01, points=5).shape
    (5, 3)
    """
    fit = Conditioned(idata, newdata)
    probability = arguments.probability("probability", probability)
    _fixed_margins(fit)
    place = fit.place(fit.names[1] if variable is None else variable)
    # The share of the given variable's exceedances that the other must pass; the simulation resolves 1 in 500.
    least = max(probability / laplace.survival(np.asarray(fit.threshold)), 0.002)
    if place == 0 or least > 0.9:
        raise InputError(
            "Choose a variable other than the given one, and a probability below "
            f"{0.9 * laplace.survival(np.asarray(fit.threshold)):.3g}."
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

    curves = fit.each_draw(levels, N_DRAWS // 2)
    table = pd.DataFrame(_summary(curves[:, 1], prob), pd.Index(np.median(curves[:, 0], axis=0), name=fit.names[0]))
    table.attrs = {"variable": fit.names[place], "probability": probability, "units": fit.conditional.units}
    return table
