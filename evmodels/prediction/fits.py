"""The weighted fits behind a result: one, or one for each threshold or model."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import xarray as xr

from evmodels import _compat
from evmodels._compat import Result
from evmodels.errors import InputError
from evmodels.results import weights as threshold_weights
from evmodels.results.covariates import GOLDEN_STEP
from evmodels.results.description import fit_record_of, flat_draws
from evmodels.results.parameters import Draws
from evmodels.results.record import FitRecord, Sites
from evmodels.results.thresholds import ByRule

_NEGLIGIBLE_WEIGHT = 1e-9


@dataclass(frozen=True)
class Fit:
    """One posterior, with its record and its weight."""

    record: FitRecord
    draws: Draws
    weight: float
    chains: int

    def __len__(self) -> int:
        return len(next(iter(self.draws.values())))


def own_extremes(fit: Fit) -> tuple[np.ndarray, np.ndarray | None]:
    """Which of the record's extremes a fit had, and their thresholds. Among candidates it keeps the least one's."""
    record, extremes = fit.record, fit.record.required_extremes()
    if record.candidates is None:
        return np.ones(len(extremes.values), bool), extremes.thresholds
    if isinstance(record.threshold, ByRule):
        levels = record.threshold.rule.levels(record.covariates.at_extremes)
    else:
        levels = np.full(len(extremes.values), record.level)
    return record.required_tail().sign * (extremes.values - levels) > 1e-7 * extremes.values.std(), levels


def fits_of(idata: Result) -> list[Fit]:
    """The fits, with weights that sum to one."""
    if isinstance(idata, Fit):
        return [replace(idata, weight=1.0)]
    if hasattr(idata, "members"):
        parts = [(idata.weights[name], fit) for name, member in idata.members.items() for fit in fits_of(member)]
        return [replace(fit, weight=share * fit.weight) for share, fit in parts if share > _NEGLIGIBLE_WEIGHT]
    record = fit_record_of(idata)
    if record.candidates is None:
        posterior = _compat.group(idata, "posterior")
        if record.sites is not None:
            _check_sites(record.sites, posterior)
        return [Fit(record, flat_draws(posterior), 1.0, posterior.sizes["chain"])]
    posteriors, weights, _ = threshold_weights.weighted_fits(idata, least=_NEGLIGIBLE_WEIGHT)
    fits = []
    for posterior, weight in zip(posteriors, weights, strict=True):
        threshold = record.candidates.threshold(float(posterior["threshold"]))
        fits.append(Fit(replace(record, threshold=threshold), flat_draws(posterior), weight, posterior.sizes["chain"]))
    return fits


def fits_for(idata: Result, newdata: Any) -> list[Fit]:
    """`fits_of`, where a spatial fit answers at the places in `newdata`, and without any at its own sites."""
    fits = fits_of(idata)
    if newdata is None:
        return fits
    return [replace(fit, record=fit.record.at_any_place()) if fit.record.fields else fit for fit in fits]


def every_fit(idata: Result, newdata: Any) -> list[Fit]:
    """`fits_for`, with the members of an average that have no weight too: a question may name their covariates."""
    if hasattr(idata, "members"):
        return [fit for member in idata.members.values() for fit in every_fit(member, newdata)]
    return fits_for(idata, newdata)


def _check_sites(sites: Sites, posterior: xr.Dataset) -> None:
    """The draws go with the record's labels by position, which a selection in the posterior would upset."""
    if sites.dim not in posterior.coords:
        return
    held = [str(label) for label in np.atleast_1d(posterior[sites.dim].values).tolist()]
    fitted = [str(label) for label in sites.labels]
    if len(held) != len(fitted) or (set(held) == set(fitted) and held != fitted):
        raise InputError(
            f"The posterior's {sites.dim!r} is no longer as it was fitted. Pass the whole result, and select from the "
            "answer with .sel."
        )


def mixed_draws(fits: Sequence[Fit], values: Callable[[int, np.ndarray], np.ndarray]) -> np.ndarray:
    """Draws of the mixture, of shape (chain, draw, ...). `values` gives one fit's at some of its draws.

    Each draw goes to a fit by a golden-ratio sequence, which needs no seed and gives each fit
    its share almost exactly.
    """
    shortest = min(fits, key=len)
    if len(fits) == 1:
        own = values(0, np.arange(len(shortest)))
        return np.array(own).reshape(shortest.chains, -1, *own.shape[1:])
    chosen = np.searchsorted(
        np.cumsum([fit.weight for fit in fits])[:-1], (np.arange(len(shortest)) + 1) * GOLDEN_STEP % 1
    )
    parts = [values(place, np.flatnonzero(chosen == place)) for place in np.unique(chosen)]
    mixed = np.concatenate(parts)[np.argsort(np.argsort(chosen, kind="stable"))]
    return mixed.reshape(shortest.chains, -1, *mixed.shape[1:])


def labelled_draws(values: np.ndarray, dims: Sequence[str], coords: dict[str, Any], name: str) -> xr.DataArray:
    """Draws as a DataArray."""
    coords = {"chain": np.arange(values.shape[0]), "draw": np.arange(values.shape[1]), **coords}
    return xr.DataArray(values, coords, ("chain", "draw", *dims), name)
