"""The fits inside a result that spans several thresholds."""

import numpy as np
import xarray as xr

from evmodels import _compat
from evmodels._compat import Result
from evmodels.errors import InputError

GROUP = "threshold_weights"


def weighted_fits(idata: Result, least: float = 0.0) -> tuple[list[xr.Dataset], np.ndarray, xr.DataArray]:
    """Each fit of more than the `least` weight, those weights, and those fits' divergences."""
    weight = _compat.group(idata, GROUP)["weight"]
    posterior, diverging = _compat.group(idata, "posterior"), _compat.group(idata, "sample_stats")["diverging"]
    if "threshold" not in posterior.coords or not np.isin(posterior["threshold"], weight["threshold"]).all():
        raise InputError("The posterior's thresholds no longer match the weights. Pass the result as it was returned.")
    # After a selection in the posterior, the thresholds that remain share all the weight.
    weight = weight.sel({dim: np.atleast_1d(posterior[dim]) for dim in weight.dims})
    shares = weight.values / weight.values.sum() if weight.size > 1 else np.ones(weight.shape)
    fits, diverged = [], []
    for place in np.argwhere(shares > least):
        labels = {dim: weight[dim].values[i] for dim, i in zip(weight.dims, place, strict=True)}
        fits.append(posterior.sel({dim: label for dim, label in labels.items() if dim in posterior.dims}))
        diverged.append(diverging.sel({dim: label for dim, label in labels.items() if dim in diverging.dims}).values)
    kept = shares[shares > least]
    return fits, kept / kept.sum(), xr.DataArray(np.array(diverged))
