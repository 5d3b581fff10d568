"""Levels of the other variables that go with a large one."""

from typing import Any

import numpy as np
import pandas as pd

from evmodels import arguments
from evmodels._compat import Result
from evmodels.conditional.simulator import N_DRAWS, Conditioned, SimulationBatch
from evmodels.errors import InputError
from evmodels.prediction.intervals import interval_ends
from evmodels.tails import laplace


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
    spans = arguments.numbers("periods", periods, 0) * fit.rows_per_year(obs_per_year)
    starts = [fit.start(1 - 1 / span) for span in spans]

    def levels(batch: SimulationBatch) -> np.ndarray:
        on_laplace = np.stack([np.quantile(batch.laplace(start), q, axis=-1) for start in starts], axis=-1)
        on_laplace[:, 0] = starts
        return np.stack([batch.in_units(place, on_laplace[:, place]) for place in range(len(fit.names))], axis=-1)

    index = pd.MultiIndex.from_product([np.atleast_1d(periods), fit.names], names=["return_period", "variable"])
    return pd.DataFrame(_summary(fit.each_draw(levels), prob), index)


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
