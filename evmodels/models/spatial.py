"""Maxima at gauges, with parameters that vary smoothly over the map."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pymc as pm
import xarray as xr

from evmodels import arguments
from evmodels.distributions.parameter import ParameterPrior
from evmodels.docstrings import documented
from evmodels.errors import InputError, TooFewValuesError
from evmodels.families import GEV
from evmodels.families.parameter import XI
from evmodels.likelihoods.site_estimates import site_estimates
from evmodels.likelihoods.site_maxima import SiteMaxima, site_maxima
from evmodels.models.parts.composition import as_part
from evmodels.models.parts.field import FieldPart, Modes
from evmodels.models.parts.gauges import gauges_of
from evmodels.models.parts.sites import SiteLikelihood
from evmodels.priors import densities
from evmodels.priors.own import as_prior
from evmodels.priors.prior import Setting
from evmodels.records.historic import Historic
from evmodels.results.blueprint import Blueprint
from evmodels.results.parameters import Bound
from evmodels.terms.design import Design, covariates_of, design_of
from evmodels.terms.places import Gauges

FEWEST_SITES = 8
"""Fewer cannot tell a field's size from its length scale and its nugget."""

_LEAST_LOCATION_SPREAD = 0.5  # in scales
_LEAST_LOG_SCALE_SPREAD = 0.25
_SHAPE_SPREAD = 0.1
_LEVEL_SPREADS = 20  # the prior deviation of a formula's level, in spreads: all but flat


@documented
def spatial_gev_model(
    da: xr.DataArray,
    *,
    dim: str,
    coordinates: Sequence[str] = ("x", "y"),
    mu: str = "1",
    sigma: str = "1",
    xi: str = "1",
    degrees: bool | None = None,
    n_basis: int = 100,
    prior: Any = "mdi",
    minima: bool = False,
    shared_storms: bool = True,
    historic: dict[Any, Historic] | None = None,
    name: str | None = None,
) -> pm.Model:
    """A GEV whose parameters vary over a map, for levels where there is no gauge (Cooley, Nychka and Naveau, 2007).

    Each of ``mu``, ``log sigma`` and ``xi`` at a place ``s`` is

        formula(covariates of s) + field(s) + nugget(s)

    The field is a Matern 3/2 Gaussian process, in the basis of ``pm.gp.HSGP`` (Solin and Sarkka, 2020). The nugget
    is normal, and independent from place to place. Their priors are scaled by the spread of the sites' own
    estimates and by the length of the network, so they do not depend on any units.

    Predictions answer for each gauge; or with ``newdata``, for any places.

    Parameters
    ----------
    da : DataArray
        Annual maxima along `dim`, by one dimension of at least 8 sites. NaN marks a missing year. A site
        with fewer than 3 values, or a constant one, is left out and counted. `censor` marks values that are
        known only within bounds.
    dim : str
        The dimension of the years.
    coordinates : pair of str
        The coordinates of `da` that place the sites.
    mu, sigma, xi : str
        Formulas in other coordinates of `da` along the sites, such as ``"elevation"``. That of `sigma` is of its log.
    degrees : bool, optional
        True for a longitude and a latitude, and False for distances on a plane. By default the coordinates' ``units``
        decide, or else names such as ``lon`` and ``lat``. If neither tells, and it matters, there is a warning.
    n_basis : int
        The number of basis functions in each field, at least 10. More show finer detail, and take longer. What they
        miss goes to the nugget.
    prior : str, Prior or dict
        Its factor in ``xi`` is the prior of the shape's formula at the covariates' mean.
    shared_storms : bool
        Allow for one storm setting the maxima of many sites, as `regional_gev_model` does.
    historic : dict, optional
        A `Historic` for some of the sites, by their labels.

    Returns
    -------
    pm.Model
        For `sample`. Its posterior holds ``mu``, ``sigma`` and ``xi`` along the sites, beside the parameters of
        their formulas and fields.

    See Also
    --------
    cross_validate_sites : How good the levels are at sites that the fit has not seen.
    gridded_levels : Turns the levels at many places into a map.
    regional_gev_model : Pools sites without their positions.

    Examples
    --------
    >>> import numpy as np
    >>> places = np.random.default_rng(1).uniform(0, 200, size=(12, 2))
    >>> maxima = ev.simulate.site_maxima(30, 40 + places[:, 0] / 10, 8, 0.1, positions=places, random_seed=1)
    >>> model = ev.spatial_gev_model(maxima, dim="year", coordinates=("x", "y"))
    """
    formulas = {"mu": mu, "sigma": sigma, "xi": xi}
    maxima = site_maxima(da, dim, minima, historic=historic)
    gauges, reading = read_gauges(maxima.da, maxima, coordinates, formulas, degrees, n_basis)
    designs = {name: _design(name, formula, gauges) for name, formula in formulas.items()}
    sites, own = maxima.sites.dim, site_estimates(maxima)
    typical_scale = np.exp(own.log_scale.value.mean())
    location_spread = max(own.location.value.std(), _LEAST_LOCATION_SPREAD * typical_scale)
    scale_spread = max(own.log_scale.value.std(), _LEAST_LOG_SCALE_SPREAD)
    location_prior = _wide_normal(own.location.value.mean(), location_spread)
    scale_prior = _wide_normal(np.log(typical_scale), scale_spread)
    chosen = as_prior(prior, ("xi",))
    shape_prior = chosen.marginals(Setting.at(GEV, {"sigma": typical_scale, "xi": own.shape.value.mean()}))["xi"]

    with pm.Model(model=None, coords={sites: list(maxima.sites.labels)}) as model:
        modes = Modes.of(gauges, maxima.counts)
        likelihood = SiteLikelihood(maxima, np.exp(own.log_scale.value), shared_storms, gauges.positions)
        errors = likelihood.errors
        location = FieldPart("mu", designs["mu"], modes, own.location, errors["mu"], location_spread, location_prior)
        scale = FieldPart("sigma", designs["sigma"], modes, own.log_scale, errors["sigma"], scale_spread, scale_prior)
        shape = FieldPart("xi", designs["xi"], modes, own.shape, errors["xi"], _SHAPE_SPREAD, shape_prior)
        values = {"mu": location.at_sites(sites), "xi": shape.at_sites(sites, XI.regular[0] - errors["xi"])}
        likelihood.observe(values | {"sigma": scale.at_sites(sites, likelihood.least_log_scale(values))})

    to_shape_level = tuple(np.linalg.inv(designs["xi"].to_user)[0].tolist())
    record = likelihood.fit_record(
        "spatial_gev",
        reading,
        fields={part.name: part.entry for part in (location, scale, shape)},
        prior=chosen.label(GEV.name),
        priors={"xi_coef": densities.formula_of(shape_prior)},
        bounds={"xi": Bound("xi_coef", shape_prior.lower, shape_prior.upper, to_shape_level)},
    )
    return as_part(Blueprint(record, likelihood.pointwise, tune=400, target_accept=0.95).attach_to(model), name)


def read_gauges(
    da: xr.DataArray, maxima: SiteMaxima, coordinates: Any, formulas: dict[str, Any], degrees: bool | None, n_basis: int
) -> tuple[Gauges, str]:
    """The gauges of the sites that can be fitted, and a note on how their coordinates were read."""
    if (n_sites := len(maxima.places)) < FEWEST_SITES:
        raise TooFewValuesError(
            f"A field needs at least {FEWEST_SITES} sites with 3 or more values each, and there are {n_sites}. Add "
            "sites, or pool these with regional_gev_model."
        )
    sites = maxima.sites.dim
    n_basis = arguments.count("n_basis", n_basis, 10)
    covariates = covariates_of(*formulas.values())
    return gauges_of(da.isel({sites: maxima.places}), sites, coordinates, covariates, degrees, n_basis)


def _design(name: str, formula: Any, gauges: Gauges) -> Design:
    if not isinstance(formula, str):
        raise InputError(f"{name} must be a formula, such as '1' or 'elevation', not {formula!r}. It cannot be fixed.")
    design = design_of(formula, gauges.table)
    if design.network is not None:
        raise InputError(f"{name}={formula!r} has nn(...), which one row for each site cannot train. Use s(...).")
    return design


def _wide_normal(centre: float, spread: float) -> ParameterPrior:
    return ParameterPrior(densities.NORMAL, (centre, _LEVEL_SPREADS * spread))
