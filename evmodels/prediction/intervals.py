"""Credible intervals from draws."""

import numpy as np
import xarray as xr
from scipy.special import ndtri

from evmodels import _compat, arguments
from evmodels.errors import InputError


def interval_ends(draws: np.ndarray, prob: float, interval: str) -> np.ndarray:
    """The lower and upper ends, along a new first axis, of draws that run along the first axis."""
    tails = (1 + np.array([-1, 1]) * arguments.probability("prob", prob)) / 2
    if arguments.choice("interval", interval, ("quantile", "hdi", "normal")) == "quantile":
        return np.quantile(draws, tails, axis=0)
    if interval == "hdi":
        return np.apply_along_axis(_compat.hdi, 0, draws, prob)
    return draws.mean(axis=0) + np.multiply.outer(ndtri(tails), draws.std(axis=0, ddof=1))


def credible_interval(draws: xr.DataArray, *, prob: float = 0.95, interval: str = "quantile") -> xr.Dataset:
    """The ``median``, ``lower`` and ``upper`` of any draws.

    Parameters
    ----------
    draws : DataArray
        With the dimensions ``chain`` and ``draw``.
    prob : float
    interval : {"quantile", "hdi", "normal"}
        Equal tails, the shortest interval, or the mean give or take so many deviations. The
        last is poor for levels, whose posteriors are skewed.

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
    values = np.median(flat, axis=0), *interval_ends(flat, prob, interval)
    return xr.Dataset(
        {name: template.copy(data=x) for name, x in zip(("median", "lower", "upper"), values, strict=True)}
    )
