"""How rare a given level is."""

from typing import Any

import numpy as np
import xarray as xr

from evmodels import arguments
from evmodels._compat import Result
from evmodels.prediction.forecast import Forecast
from evmodels.prediction.levels import Over


def exceedance_probability(
    idata: Result, level: Any, *, years: float = 1, newdata: Any = None, over: Over = (), per_draw: bool = False
) -> xr.DataArray:
    """The predictive probability that `level` is passed at least once in `years`.

    With `per_draw`, the draws whose mean that is. See `return_level` for `newdata` and `over`.

    Examples
    --------
    >>> idata = ev.sample(ev.gev_model(ev.datasets.portpirie()["sea_level"]), random_seed=1, progressbar=False)
    >>> round(float(ev.exceedance_probability(idata, 4.7, years=50)), 1)
    0.4
    """
    span, forecast = arguments.number("years", years, 0), Forecast(idata, newdata, over)
    forecast.check_horizon(0)

    def chance(z: np.ndarray) -> np.ndarray:
        forecast.check_level(z, f"The level {forecast.sign * z:g}")
        return (forecast.draws if per_draw else forecast.mean)(lambda tail: -np.expm1(-span * tail.hazard(z)))

    chances = np.stack([chance(z) for z in forecast.sign * arguments.numbers("level", level)], axis=-2)
    return forecast.labelled(chances, "exceedance_probability", "level", level, units=False)


def return_period(
    idata: Result, level: Any, *, newdata: Any = None, over: Over = (), per_draw: bool = False
) -> xr.DataArray:
    """One over the annual `exceedance_probability`: the inverse of `predictive_return_level`.

    It is infinite for a level beyond the end point of every draw.
    """
    with np.errstate(divide="ignore"):
        periods = 1 / exceedance_probability(idata, level, newdata=newdata, over=over, per_draw=per_draw)
    return periods.rename("return_period")
