"""Maxima at several sites, partly pooled."""

from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
import xarray as xr

from evmodels.distributions.observed import MaskedExtreme
from evmodels.distributions.parameter import Centring, ParameterPrior, parameter
from evmodels.distributions.symbolic import add_rows, model_data
from evmodels.docstrings import documented
from evmodels.families import GEV
from evmodels.likelihoods.site_maxima import site_maxima
from evmodels.models.parts.shared_storms import allowance, drawn_errors, storm_errors
from evmodels.priors import densities
from evmodels.priors.own import as_prior
from evmodels.priors.prior import Setting
from evmodels.results.blueprint import Blueprint
from evmodels.results.parameters import Bound, Draws, Sampled
from evmodels.results.record import FitRecord, TailRecord
from evmodels.tails import gev
from evmodels.tails.initial_values import InitialValues
from evmodels.tails.reduced import Array

_SHAPE_SPREAD = 0.1
_LEAST_SHAPE = -1.0  # below it the likelihood has no bound


@documented
def regional_gev_model(
    da: xr.DataArray, *, dim: str, prior: Any = "mdi", minima: bool = False, shared_storms: bool = True
) -> pm.Model:
    """A hierarchical GEV, in which short records borrow their shape and scale from the region.

        xi_s ~ Normal(xi_region, xi_sd),  log sigma_s ~ Normal(log sigma_region, log_sigma_sd)

    Each location is free, with a flat prior. ``xi_sd`` is half-normal with scale 0.1, and
    ``log_sigma_sd`` half-normal with a scale that covers the sites' own spread.

    Where one storm sets the maxima of many sites, their estimates err together. The likelihood is
    then taken at each site's parameters plus a latent error that the sites share, whose covariance
    comes from the years that they have in common. Predictions leave that error out. Sites that
    show no dependence get none.

    Parameters
    ----------
    da : DataArray
        Annual maxima along `dim`, by one dimension of sites. NaN marks a missing year. A site
        with fewer than 3 values, or a constant one, is left out and counted.
    dim : str
        The dimension of the years.
    prior : str, Prior or dict
        Its factor in ``xi`` is the prior of the region's shape.
    shared_storms : bool
        False takes the sites as independent. Use it if a row of `da` is not the same year at every site.

    Returns
    -------
    pm.Model
        For `sample`. Its posterior holds ``mu``, ``sigma`` and ``xi`` along the sites, and the region's
        ``xi_region``, ``log_sigma_region``, ``xi_sd`` and ``log_sigma_sd``. Predictions answer for each site.

    See Also
    --------
    spatial_gev_model : Uses the sites' positions, and predicts between them.
    fit_grid : Fits each site on its own.

    Examples
    --------
    >>> import numpy as np, xarray as xr
    >>> maxima = xr.DataArray(np.random.default_rng(1).gumbel(size=(20, 4)), dims=("year", "site"))
    >>> model = ev.regional_gev_model(maxima, dim="year")
    """
    maxima = site_maxima(da, dim, minima)
    storms = allowance(maxima, shared_storms)
    sites, sign, counts, values = maxima.sites.dim, maxima.sign, maxima.counts, maxima.padded
    mu, sigma, xi = np.array(maxima.guesses).T
    error = counts**-0.5
    rough = InitialValues(float(mu.mean()), float(np.exp(np.log(sigma).mean())), float(xi.mean()))
    chosen = as_prior(prior, ("xi",))
    shape_prior = chosen.marginals(Setting(GEV.name, rough, lambda: rough, False))["xi"]

    with pm.Model(model=None, coords={sites: list(maxima.sites.labels)}) as model:
        errors = storm_errors(storms)
        region_xi = parameter(
            "xi_region", shape_prior, Centring(rough.xi, counts.sum() ** -0.5, -pt.mean(errors.shape))
        )
        least_shape = None if storms is None else _LEAST_SHAPE - errors.shape
        shape = _pooled("xi", region_xi, _SHAPE_SPREAD, xi, error, errors.shape, sites, least_shape)
        # Each location is free, so a guess at the scale serves as the unit of its error.
        moved = 0.0 if storms is None else model_data("storm_unit", sign * sigma) * errors.location
        location = parameter(
            "mu", densities.FLAT_LOCATION, Centring(sign * mu, sign * sigma * error, -moved), dims=(sites,)
        )
        seen_location, seen_shape = location + moved, shape + errors.shape
        high, low = model_data("wall_high", values.max(axis=0)), model_data("wall_low", values.min(axis=0))
        least_scale = gev.least_scale(pt, high, low, sign * seen_location, seen_shape)
        least_log_scale = pt.log(pt.maximum(least_scale, 1e-300)) - errors.log_scale
        spread = np.log(sigma).std()
        region_scale = parameter(
            "log_sigma_region",
            ParameterPrior(densities.NORMAL, (np.log(rough.sigma), 10.0)),
            Centring(np.log(rough.sigma), (spread + error.mean()) / np.sqrt(len(mu)), -pt.mean(errors.log_scale)),
        )
        scale = _pooled(
            "sigma", region_scale, max(0.5, spread), np.log(sigma), error, errors.log_scale, sites, least_log_scale
        )
        rows = add_rows("rank", len(values))
        observed = model_data("y_data", sign * values, rows)
        MaskedExtreme(
            "y",
            seen_location,
            scale * pt.exp(errors.log_scale),
            seen_shape,
            sign,
            model_data("present", maxima.present, rows),
            observed=observed,
            dims=(rows, sites),
        )

    def pointwise(draws: Draws) -> np.ndarray:
        drawn = drawn_errors(storms, draws)
        site = maxima.site_of
        locations = (sign * draws["mu"] + sigma * drawn.location)[:, site]
        scales = (draws["sigma"] * np.exp(drawn.log_scale))[:, site]
        shapes = (draws["xi"] + drawn.shape)[:, site]
        return gev.logpdf(np, (np.concatenate(maxima.columns) - locations) / scales, scales, shapes)

    record = FitRecord(
        model="regional_gev",
        name=str(da.name or "value"),
        units=da.attrs.get("units"),
        n_observations=int(counts.sum()),
        n_missing=int(da.isnull().sum()),
        years=float(counts.sum()),
        per_year=1.0,
        notes=maxima.notes + (() if storms is None else storms.notes),
        tail=TailRecord(GEV, sign),
        extremes=maxima.extremes,
        sites=maxima.sites,
        shared_storms=bool(shared_storms),
        parameters={name: Sampled(name) for name in ("mu", "sigma", "xi")},
        prior=chosen.label(GEV.name),
        priors={"xi_region": densities.formula_of(shape_prior)},
        bounds={"xi": Bound("xi_region", shape_prior.lower, shape_prior.upper)},
    )
    # Shared storms make the sites look alike, and under nearly complete pooling the support's walls are steep.
    target_accept = 0.95 if storms is None else 0.99
    return Blueprint(record, pointwise, tune=800, target_accept=target_accept).attach_to(model)


def _pooled(
    name: str,
    region: Array,
    scale: float,
    guess: np.ndarray,
    error: np.ndarray,
    shared: Array,
    sites: str,
    lower: Array = None,
) -> Array:
    """A parameter of each site, stepped about where it would be if its guess were normal data.

    The guess has its own `error`, a standard deviation, and is off by the `shared` error too.
    """
    log = name == "sigma"
    sd = parameter(
        f"log_{name}_sd" if log else f"{name}_sd",
        ParameterPrior(densities.HALF_NORMAL, (scale,), 0.0),
        Centring(np.log(scale / 2), 0.5),
        log=True,
    )
    own = model_data(f"{name}_guess", [guess, error**-2])
    estimate, precision = own[0] - shared, own[1]
    variance = 1 / (sd**-2 + precision)
    centring = Centring(
        np.zeros(len(guess)), 1.0, variance * (region / sd**2 + estimate * precision), pt.sqrt(variance)
    )
    prior = ParameterPrior(
        densities.LOG_NORMAL if log else densities.NORMAL, (), 0.0 if log else _LEAST_SHAPE, given=(region, sd)
    )
    return parameter(name, prior, centring if lower is None else centring._replace(lower=lower), log=log, dims=(sites,))
