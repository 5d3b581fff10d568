"""Maxima at several sites, partly pooled."""

from typing import Any

import numpy as np
import pandas as pd
import pymc as pm
import pytensor.tensor as pt
import xarray as xr

from evmodels.distributions.observed import MaskedExtreme
from evmodels.distributions.parameter import Centring, ParameterPrior, parameter
from evmodels.distributions.symbolic import add_rows, model_data
from evmodels.errors import InputError
from evmodels.families import GEV
from evmodels.likelihoods.maxima import gev_data
from evmodels.priors import densities
from evmodels.priors.own import as_prior
from evmodels.priors.prior import Setting
from evmodels.results.blueprint import Blueprint
from evmodels.results.parameters import Bound, Draws, Sampled
from evmodels.results.record import FitRecord, FittedExtremes, Sites, TailRecord
from evmodels.tails import gev
from evmodels.tails.initial_values import InitialValues
from evmodels.tails.reduced import Array

_FEWEST = 3
_SHAPE_SPREAD = 0.1


def regional_gev_model(da: xr.DataArray, *, dim: str, prior: Any = "mdi", minima: bool = False) -> pm.Model:
    """A hierarchical GEV, in which short records borrow their shape and scale from the region.

        xi_s ~ Normal(xi_region, tau_xi),  log sigma_s ~ Normal(log sigma_region, tau_sigma)

    Each location is free, with a flat prior. ``tau_xi`` is half-normal with scale 0.1, and
    ``tau_sigma`` half-normal with a scale that covers the sites' own spread.

    The sites are taken as independent given the parameters. Where one storm sets the maxima
    of many sites, they hold less information than that, and the intervals are too narrow.

    Parameters
    ----------
    da : DataArray
        Annual maxima along `dim`, by one dimension of sites. NaN marks a missing year. A site
        with fewer than 3 values, or a constant one, is left out and counted.
    dim : str
        The dimension of the years.
    prior : str, Prior or dict
        Its factor in ``xi`` is the prior of the region's shape.
    minima : bool

    Examples
    --------
    >>> import numpy as np, xarray as xr
    >>> maxima = xr.DataArray(np.random.default_rng(1).gumbel(size=(20, 4)), dims=("year", "site"))
    >>> model = ev.regional_gev_model(maxima, dim="year")
    """
    sites, labels, columns, guesses, notes = _site_records(da, dim, minima)
    sign = -1.0 if minima else 1.0
    counts = np.array([len(column) for column in columns])
    present = np.arange(counts.max())[:, None] < counts
    values = np.column_stack([np.resize(column, counts.max()) for column in columns])
    mu, sigma, xi = np.array(guesses).T
    error = counts**-0.5
    rough = InitialValues(float(mu.mean()), float(np.exp(np.log(sigma).mean())), float(xi.mean()))
    chosen = as_prior(prior, ("xi",))
    shape_prior = chosen.marginals(Setting(GEV.name, rough, lambda: rough, False))["xi"]

    with pm.Model(model=None, coords={sites: labels}) as model:
        region_xi = parameter("xi_region", shape_prior, Centring(rough.xi, counts.sum() ** -0.5))
        shape = _pooled("xi", region_xi, _SHAPE_SPREAD, xi, error, sites)
        location = parameter("mu", densities.FLAT_LOCATION, Centring(sign * mu, sign * sigma * error), dims=(sites,))
        high, low = model_data("wall_high", values.max(axis=0)), model_data("wall_low", values.min(axis=0))
        least_log_scale = pt.log(pt.maximum(gev.least_scale(pt, high, low, sign * location, shape), 1e-300))
        spread = np.log(sigma).std()
        region_scale = parameter(
            "log_sigma_region",
            ParameterPrior(densities.NORMAL, (np.log(rough.sigma), 10.0)),
            Centring(np.log(rough.sigma), (spread + error.mean()) / np.sqrt(len(mu))),
        )
        scale = _pooled("sigma", region_scale, max(0.5, spread), np.log(sigma), error, sites, least_log_scale)
        rows = add_rows("rank", len(values))
        observed = model_data("y_data", sign * values, rows)
        MaskedExtreme(
            "y",
            location,
            scale,
            shape,
            sign,
            model_data("present", present, rows),
            observed=observed,
            dims=(rows, sites),
        )

    site_of = np.repeat(np.arange(len(columns)), counts)

    def pointwise(draws: Draws) -> np.ndarray:
        mu, sigma, xi = (draws[name][:, site_of] for name in ("mu", "sigma", "xi"))
        return gev.logpdf(np, (np.concatenate(columns) - sign * mu) / sigma, sigma, xi)

    record = FitRecord(
        model="regional_gev",
        name=str(da.name or "value"),
        units=da.attrs.get("units"),
        n_observations=int(counts.sum()),
        n_missing=int(da.isnull().sum()),
        years=float(counts.sum()),
        per_year=1.0,
        notes=tuple(notes),
        tail=TailRecord(GEV, sign),
        extremes=FittedExtremes(sign * np.concatenate(columns), site=site_of),
        sites=Sites(sites, tuple(labels)),
        parameters={name: Sampled(name) for name in ("mu", "sigma", "xi")},
        prior=chosen.label(GEV.name),
        priors={"xi_region": densities.formula_of(shape_prior)},
        bounds={"xi": Bound("xi_region", shape_prior.lower, shape_prior.upper)},
    )
    return Blueprint(record, pointwise, tune=800, target_accept=0.95).attach_to(model)


def _pooled(
    name: str, region: Array, scale: float, guess: np.ndarray, error: np.ndarray, sites: str, lower: Array = None
) -> Array:
    """A parameter of each site, stepped about where it would be if its guess were normal data."""
    log = name == "sigma"
    sd = parameter(
        f"log_{name}_sd" if log else f"{name}_sd",
        ParameterPrior(densities.HALF_NORMAL, (scale,), 0.0),
        Centring(np.log(scale / 2), 0.5),
        log=True,
    )
    own = model_data(f"{name}_guess", [guess, error**-2])
    estimate, precision = own[0], own[1]
    variance = 1 / (sd**-2 + precision)
    centring = Centring(
        np.zeros(len(guess)), 1.0, variance * (region / sd**2 + estimate * precision), pt.sqrt(variance)
    )
    prior = ParameterPrior(
        densities.LOG_NORMAL if log else densities.NORMAL, (), 0.0 if log else -1.0, given=(region, sd)
    )
    return parameter(name, prior, centring._replace(lower=lower) if log else centring, log=log, dims=(sites,))


def _site_records(
    da: Any, dim: str, minima: bool
) -> tuple[str, list[Any], list[np.ndarray], list[InitialValues], list[str]]:
    """The sites' dimension, and the labels, flipped maxima and guesses of the usable ones."""
    if not isinstance(da, xr.DataArray) or da.ndim != 2 or dim not in da.dims:
        raise InputError(
            f"da must be a DataArray with the dimension {dim!r} and one dimension of sites. Stack any others."
        )
    sites = str(next(other for other in da.dims if other != dim))
    labels = []
    columns = []
    guesses = []
    notes = []
    for place, label in enumerate(pd.Index(da[sites].values).tolist()):
        series = da.isel({sites: place})
        usable = series.values[series.notnull().values]
        if len(usable) < _FEWEST or len(np.unique(usable)) == 1:
            notes.append(
                f"Site {label!r} was left out: it has {len(usable)} values, {len(np.unique(usable))} of them distinct."
            )
            continue
        fit_data = gev_data(series, None, dict.fromkeys(("mu", "sigma", "xi"), "1"), minima)
        labels.append(Sites.plain_label(label))
        columns.append(fit_data.points.values)
        guesses.append(fit_data.guess.level)
    if len(labels) < 2 or len(set(labels)) < len(labels):
        raise InputError(
            f"Pooling needs at least 2 sites, with distinct labels and {_FEWEST} or more values each. For one, use "
            "gev_model."
        )
    return sites, labels, columns, guesses, notes
