"""How rare a given level is."""

from typing import Any

import numpy as np
import xarray as xr

from evmodels import arguments
from evmodels._compat import Result
from evmodels.docstrings import documented
from evmodels.prediction.levels import Over
from evmodels.prediction.predictor import Predictor
from evmodels.prediction.subsets import Within


@documented
def exceedance_probability(
    idata: Result,
    level: Any,
    *,
    years: float = 1,
    newdata: Any = None,
    over: Over = (),
    within: Within = None,
    per_draw: bool = False,
) -> xr.DataArray:
    """The predictive probability that `level` is passed at least once in `years`.

    Parameters
    ----------
    level : float or sequence
        In the data's units. For minima, a value passes it by falling below it.
    years : float
        The length of the future span. The default gives the annual exceedance probability.

    Returns
    -------
    DataArray
        Along ``level``, unless that is one number; and along `newdata` or the fit's sites. With `per_draw`, the
        dimensions start with ``(chain, draw, level)``, and the draws' mean is the predictive probability.

    See Also
    --------
    return_period : One over the annual probability.
    maximum_quantile : From a risk over a span to its level.

    Examples
    --------
    >>> idata = ev.sample(ev.gev_model(ev.datasets.portpirie()["sea_level"]), random_seed=1, progressbar=False)
    >>> round(float(ev.exceedance_probability(idata, 4.7, years=50)), 1)
    0.4
    """
    span, predictor = arguments.number("years", years, 0), Predictor(idata, newdata, over, within=within)
    predictor.check_horizon(0)

    def chance(z: np.ndarray) -> np.ndarray:
        predictor.check_level(z, f"The level {predictor.sign * z:g}")
        return (predictor.draws if per_draw else predictor.mean)(lambda tail: -np.expm1(-span * tail.hazard(z)))

    chances = np.stack([chance(z) for z in predictor.sign * arguments.numbers("level", level)], axis=-2)
    return predictor.labelled(chances, "exceedance_probability", "level", level, units=False)


@documented
def return_period(
    idata: Result, level: Any, *, newdata: Any = None, over: Over = (), within: Within = None, per_draw: bool = False
) -> xr.DataArray:
    """One over the annual `exceedance_probability`: the inverse of `predictive_return_level`.

    It is infinite for a level beyond the end point of every draw.

    Parameters
    ----------
    level : float or sequence
        In the data's units. For minima, a value passes it by falling below it.
    per_draw : bool
        Give the period under each posterior draw. Some may be infinite, so take quantiles and never a mean.

    Returns
    -------
    DataArray
        In years. It runs along ``level``, unless that is one number, and along `newdata` or the fit's sites. With
        `per_draw`, the dimensions start with ``(chain, draw, level)``.

    See Also
    --------
    exceedance_probability : The risk over a span of years.
    predictive_return_level : From a period to its level.

    Examples
    --------
    >>> idata = ev.sample(ev.gev_model(ev.datasets.portpirie()["sea_level"]), random_seed=1, progressbar=False)
    >>> level = float(ev.predictive_return_level(idata, 100))
    >>> round(float(ev.return_period(idata, level)))
    100
    """
    with np.errstate(divide="ignore"):
        periods = 1 / exceedance_probability(idata, level, newdata=newdata, over=over, within=within, per_draw=per_draw)
    return periods.rename("return_period")
