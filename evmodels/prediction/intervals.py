"""Credible intervals from draws."""

from typing import Any

import numpy as np
import xarray as xr
from scipy.special import ndtri

from evmodels import _compat, arguments
from evmodels.docstrings import documented
from evmodels.errors import InputError


def quantiles(draws: np.ndarray, q: Any) -> np.ndarray:
    """Quantiles along the first axis. One that falls next to an infinite draw is infinite; NumPy's would be NaN."""
    if not np.isinf(draws).any():
        return np.quantile(draws, q, axis=0)
    below = np.quantile(draws, q, axis=0, method="lower")
    above = np.quantile(draws, q, axis=0, method="higher")
    with np.errstate(invalid="ignore"):
        between = np.quantile(draws, q, axis=0)
    return np.select([np.isinf(above), np.isinf(below), below == above], [above, below, below], between)


def interval_ends(draws: np.ndarray, prob: float, interval: str) -> np.ndarray:
    """The lower and upper ends, along a new first axis, of draws that run along the first axis."""
    tails = (1 + np.array([-1, 1]) * arguments.probability("prob", prob)) / 2
    if arguments.choice("interval", interval, ("quantile", "hdi", "normal")) == "quantile":
        return quantiles(draws, tails)
    if interval == "hdi":
        return np.apply_along_axis(_shortest, 0, draws, prob)
    if n_infinite := np.isinf(draws).sum():
        raise InputError(
            f"{n_infinite} of the draws are infinite, so they have no mean or standard deviation for "
            "interval='normal'. Use interval='quantile' or 'hdi'."
        )
    return draws.mean(axis=0) + np.multiply.outer(ndtri(tails), draws.std(axis=0, ddof=1))


def _shortest(draws: np.ndarray, prob: float) -> np.ndarray:
    """The shortest interval. Of several unbounded ones, it is the one with the fewest finite draws."""
    if not np.isinf(draws).any() or np.isnan(draws).any():
        return _compat.hdi(draws, prob)
    ordered, steps = np.sort(draws), int(prob * len(draws))
    lower, upper = ordered[: len(draws) - steps], ordered[steps:]
    widths = np.subtract(upper, lower, out=np.zeros(len(lower)), where=upper != lower)
    finite_before = np.r_[0, np.isfinite(ordered).cumsum()]
    finite_within = finite_before[steps + 1 :] - finite_before[: len(lower)]
    best = np.lexsort((finite_within, widths))[0]
    return np.array([lower[best], upper[best]])


@documented
def credible_interval(draws: xr.DataArray, *, prob: float = 0.95, interval: str = "quantile") -> xr.Dataset:
    """The ``median``, ``lower`` and ``upper`` of any draws.

    Parameters
    ----------
    draws : DataArray
        With the dimensions ``chain`` and ``draw``.
    interval : {"quantile", "hdi", "normal"}
        Equal tails; the highest-density interval, which is the shortest; or the mean give or take so many standard
        deviations. The last is poor for levels, whose posteriors are skewed, and is refused if any draw is
        infinite.

    Returns
    -------
    Dataset
        ``median``, ``lower`` and ``upper``, each with the dimensions of `draws` other than ``chain`` and ``draw``.

    See Also
    --------
    return_level : Draws to summarise.
    return_level_table : This summary of return levels, as a table.

    Examples
    --------
    >>> idata = ev.sample(ev.gev_model(ev.datasets.portpirie()["sea_level"]), random_seed=1, progressbar=False)
    >>> round(float(ev.credible_interval(idata.posterior["mu"], interval="hdi")["median"]), 1)
    3.9
    """
    if not isinstance(draws, xr.DataArray) or not {"chain", "draw"} <= set(draws.dims):
        raise InputError("draws must be a DataArray with the dimensions chain and draw, such as return_level gives.")
    ordered = draws.transpose("chain", "draw", ...)
    flat, template = ordered.values.reshape(-1, *ordered.shape[2:]), ordered.isel(chain=0, draw=0, drop=True)
    values = quantiles(flat, 0.5), *interval_ends(flat, prob, interval)
    return xr.Dataset(
        {name: template.copy(data=x) for name, x in zip(("median", "lower", "upper"), values, strict=True)}
    )
