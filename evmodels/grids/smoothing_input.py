"""The checks that a grid of fits can be smoothed, and that the maxima are the ones it was fitted to."""

import numpy as np
import xarray as xr

from evmodels.errors import InputError
from evmodels.grids import labels
from evmodels.grids.cell import LEVELS
from evmodels.grids.influence import reduced_variates
from evmodels.grids.job import SETTINGS
from evmodels.grids.location import JOB
from evmodels.grids.trial import N_YEARS

PARAMETERS = ("mu", "sigma", "xi")
# Under its own fit, a cell's values have chances whose mean is close to a half. It strays by more than this many
# standard errors of an unfitted mean in only a few cells, such as those with a fill value.
_STRAY_ERRORS = 1.5
_MOST_STRAY_SHARE = 0.05
# The median cell strays by about 0.1 of them; and by 0.3 or more, once a quarter of its years are taken away.
_MAX_MEDIAN_ERRORS = 0.2
# From this period on, a level lies on the side of mu that the extremes do.
_TELLING_PERIOD = 2


def checked_fits(result: xr.Dataset) -> xr.Dataset:
    """The result in memory, with named statuses and a dimension of periods."""
    if not isinstance(result, xr.Dataset) or not {"model", "prob"} <= set(result.attrs):
        raise InputError("result must be the Dataset that fit_grid returned, with its attributes, or its opened store.")
    if result.attrs["model"] != "gev" or "mu_trend" in result:
        raise InputError(
            "Only GEV fits without a trend can be smoothed. Fit the annual maxima with family='gev' and trend=False."
        )
    if "smoothed" in result:
        raise InputError("This result is already smoothed. Pass the result of fit_grid.")
    if missing := [name for name in (*LEVELS, *PARAMETERS, "status", labels.PERIOD) if name not in result.variables]:
        raise InputError(f"result lacks {missing}. Pass the whole result of fit_grid.")
    fits = result.compute().drop_encoding()
    fits.attrs = {name: value for name, value in result.attrs.items() if name not in (JOB, SETTINGS)}
    if fits["status"].dtype.kind in "iuf":
        fits = labels.with_named_status(fits.assign(status=fits["status"].fillna(0).astype(int)))
    if pending := int((fits["status"] == "pending").sum()):
        raise InputError(f"{pending} cells of this store are still pending. Repeat the call of fit_grid to finish it.")
    if labels.PERIOD not in fits.dims:
        fits = fits.assign(fits[list(LEVELS)].expand_dims(labels.PERIOD, axis=-1))
    return fits


def matched_maxima(maxima: xr.DataArray, dim: str, status: xr.DataArray) -> xr.DataArray:
    """The maxima, once it is known that they lie on the result's cells."""
    if not isinstance(maxima, xr.DataArray) or dim not in maxima.dims or maxima.dtype.kind not in "iuf":
        raise InputError(f"maxima must be the DataArray that was fitted, with its years along {dim!r}.")
    maxima = maxima.rename({name: f"{name}_input" for name in maxima.dims if f"{name}_input" in status.dims})
    try:
        xr.align(maxima, status, join="exact", copy=False)
        is_matched = set(maxima.dims) == {dim, *status.dims}
    except ValueError:
        is_matched = False
    if not is_matched:
        raise InputError(
            f"maxima, of sizes {dict(maxima.sizes)}, do not lie on the result's cells, of sizes {dict(status.sizes)}. "
            "Select the same cells, in the same order, from both."
        )
    return maxima


def sign_of(values: np.ndarray, own: np.ndarray, fits: xr.Dataset) -> int:
    """1 for maxima and -1 for minima, which a result does not record. Each fitted cell is a row of both arrays."""
    if not len(values):
        raise InputError("No cell has a fit. See the result's status for the reasons.")
    longest = fits.isel({labels.PERIOD: int(np.argmax(fits[labels.PERIOD].values))})
    sign = int(np.sign((longest["return_level"] - longest["mu"]).median()))
    if longest[labels.PERIOD] < _TELLING_PERIOD:
        raise InputError(f"Smoothing needs a period of {_TELLING_PERIOD} years or more. Add one to fit_grid's periods.")

    mu, sigma, xi = own.T
    variates = reduced_variates(sign * values, np.column_stack([sign * mu, np.log(sigma), xi]))
    with np.errstate(over="ignore"):
        chances = np.exp(-np.exp(-variates))
    years = np.isfinite(values).sum(axis=1)
    errors = np.abs(np.nansum(chances - 0.5, axis=1)) / np.sqrt(np.maximum(years, 1) / 12)
    strays = (errors >= _STRAY_ERRORS) | (years == 0)
    if strays.mean() > _MOST_STRAY_SHARE:
        raise InputError(
            f"In {strays.sum()} of {len(strays)} cells, maxima are not the values that were fitted. Pass one value for "
            "each year, in the same units. Of raw series, take the maxima of the years that are well covered, as with "
            "da.resample(time='YS').max()."
        )
    _check_years(values, fits.attrs.get(N_YEARS), float(np.median(errors)))
    return sign


def _check_years(values: np.ndarray, n_fitted: int | None, median_errors: float) -> None:
    """A year that is empty in every cell may have been so in the fit, and then the values still suit their fits."""
    if n_fitted is None:  # a result of an earlier release
        return
    n_given = int(np.isfinite(values).any(axis=0).sum())
    are_blanked = n_given < n_fitted and median_errors > _MAX_MEDIAN_ERRORS
    if values.shape[1] < n_fitted or n_given > n_fitted or are_blanked:
        raise InputError(
            f"maxima has values in {n_given} years, but {n_fitted} were fitted. Pass the maxima of all those years and "
            "no others, with NaN where one is missing. To smooth another span, fit that span first."
        )
