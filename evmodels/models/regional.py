"""Maxima at several sites, partly pooled."""

from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
import xarray as xr

from evmodels.distributions.parameter import Centring, ParameterPrior, parameter
from evmodels.distributions.symbolic import model_data
from evmodels.docstrings import documented
from evmodels.families import Family
from evmodels.families.checking import maxima_family
from evmodels.families.distribution import confined_by_scale
from evmodels.families.parameter import MU, SIGMA, Parameter
from evmodels.likelihoods.site_maxima import site_maxima
from evmodels.models.parts.composition import as_part
from evmodels.models.parts.sites import SiteLikelihood
from evmodels.priors import densities
from evmodels.priors.factors import factors_of, label_of
from evmodels.priors.own import as_prior
from evmodels.priors.prior import Setting
from evmodels.records.historic import Historic
from evmodels.results.blueprint import Blueprint
from evmodels.results.parameters import Bound
from evmodels.tails.reduced import OPEN, Array
from evmodels.terms.links import LINKS

_SHAPE_SPREAD = 0.1
_MIN_LOG_SPREAD = 0.5


@documented
def regional_gev_model(
    da: xr.DataArray,
    *,
    dim: str,
    prior: Any = "mdi",
    minima: bool = False,
    shared_storms: bool = True,
    family: str | Family = "gev",
    historic: dict[Any, Historic] | None = None,
    name: str | None = None,
) -> pm.Model:
    """A hierarchical GEV, or other family, in which short records borrow their shape and scale from the region.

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
        with fewer than 3 values, or a constant one, is left out and counted. `censor` marks values that are
        known only within bounds.
    dim : str
        The dimension of the years.
    prior : str, Prior or dict
        Its factor in ``xi`` is the prior of the region's shape.
    shared_storms : bool
        False takes the sites as independent. Use it if a row of `da` is not the same year at every site.
    family : str or Family
        As in `maxima_model`. Each shape is pooled as ``xi`` is; a positive one on the log scale, with the scale 0.5.
    historic : dict, optional
        A `Historic` for some of the sites, by their labels.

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
    maxima = site_maxima(da, dim, minima, maxima_family(family), historic)
    family, guesses = maxima.family, maxima.guesses
    typical = {each.name: LINKS[each.link].inverse(np, _on_link(each, guesses).mean()) for each in family.parameters}
    shapes = [shape.name for shape in family.shapes]
    chosen = as_prior(prior, shapes)
    priors = factors_of(chosen, family, Setting.at(family, typical))

    with pm.Model(model=None, coords={maxima.sites.dim: list(maxima.sites.labels)}) as model:
        likelihood = SiteLikelihood(maxima, guesses[SIGMA.name], shared_storms)
        values = {shape.name: _shape(likelihood, shape, priors[shape.name]) for shape in family.shapes}
        if confined_by_scale(family, typical):
            values |= _location(likelihood) if family.has_location else {}
            values[SIGMA.name] = _scale(
                likelihood, likelihood.least_log_scale(values) if family.has_end_point else -OPEN
            )
        else:
            values[SIGMA.name] = _scale(likelihood, -OPEN)
            values |= _location(likelihood, *likelihood.location_bounds(values))
        likelihood.observe(values)

    record = likelihood.fit_record(
        "regional_gev",
        prior=label_of(chosen, family, shapes),
        priors={f"{name}_region": densities.formula_of(priors[name]) for name in shapes},
        bounds={x.name: Bound.of(f"{x.name}_region", priors[x.name], x.link == "log") for x in family.shapes},
    )
    # Shared storms make the sites look alike, and under nearly complete pooling the support's walls are steep.
    target_accept = 0.95 if likelihood.storms is None else 0.99
    return as_part(
        Blueprint(record, likelihood.pointwise, tune=800, target_accept=target_accept).attach_to(model), name
    )


def _on_link(each: Parameter, guesses: dict[str, np.ndarray]) -> np.ndarray:
    return np.asarray(LINKS[each.link].apply(guesses[each.name]))


def _location(likelihood: SiteLikelihood, lower: Array = -OPEN, upper: Array = OPEN) -> dict[str, Array]:
    """Each site's own."""
    maxima = likelihood.maxima
    centres, widths = maxima.sign * np.array(
        [maxima.guesses[MU.name], maxima.guesses[SIGMA.name] * maxima.counts**-0.5]
    )
    centring = Centring(centres, widths, -likelihood.errors[MU.name], lower=lower, upper=upper)
    return {MU.name: parameter(MU.name, densities.FLAT_LOCATION, centring, dims=(maxima.sites.dim,))}


def _shape(likelihood: SiteLikelihood, shape: Parameter, prior: ParameterPrior) -> Array:
    """Each site's shape, about the region's."""
    maxima, error, log = likelihood.maxima, likelihood.errors[shape.name], shape.link == "log"
    centring = Centring(_on_link(shape, maxima.guesses).mean(), maxima.counts.sum() ** -0.5, -pt.mean(error))
    region = parameter(f"{shape.name}_region", prior, centring, log=log)
    lower = -OPEN if likelihood.storms is None or log else max(shape.regular[0], -OPEN) - error
    return _pooled(
        likelihood, shape, pt.log(region) if log else region, _MIN_LOG_SPREAD if log else _SHAPE_SPREAD, lower
    )


def _scale(likelihood: SiteLikelihood, lower: Array) -> Array:
    """Each site's scale, about the region's."""
    guess, counts = _on_link(SIGMA, likelihood.maxima.guesses), likelihood.maxima.counts
    width = (guess.std() + np.mean(counts**-0.5)) / np.sqrt(len(guess))
    centring = Centring(guess.mean(), width, -pt.mean(likelihood.errors[SIGMA.name]))
    region = parameter("log_sigma_region", ParameterPrior(densities.NORMAL, (guess.mean(), 10.0)), centring)
    return _pooled(likelihood, SIGMA, region, max(_MIN_LOG_SPREAD, guess.std()), lower)


def _pooled(likelihood: SiteLikelihood, each: Parameter, region: Array, spread: float, lower: Array) -> Array:
    """A parameter of each site, stepped about where it would be if its guess were normal data.

    The guess has an error of its own, and is off by the one that the sites share too.
    """
    maxima, log = likelihood.maxima, each.link == "log"
    sd_prior = ParameterPrior(densities.HALF_NORMAL, (spread,), 0.0)
    sd = parameter(f"{each.stem}_sd", sd_prior, Centring(np.log(spread / 2), 0.5), log=True)
    own = model_data(f"{each.name}_guess", [_on_link(each, maxima.guesses), maxima.counts])
    estimate, precision = own[0] - likelihood.errors[each.name], own[1]
    variance = 1 / (sd**-2 + precision)
    shift = variance * (region / sd**2 + estimate * precision)
    centring = Centring(np.zeros(len(maxima.counts)), 1.0, shift, pt.sqrt(variance), lower)
    law, support = (
        (densities.LOG_NORMAL, (max(each.regular[0], 0.0), each.regular[1]))
        if log
        else (densities.NORMAL, each.regular)
    )
    prior = ParameterPrior(law, (), *support, given=(region, sd))
    return parameter(each.name, prior, centring, log=log, dims=(maxima.sites.dim,))
