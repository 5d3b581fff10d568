"""From a model to an ArviZ result."""

import logging
from dataclasses import replace
from typing import Any

import numpy as np
import pymc as pm
import xarray as xr

from evmodels import __version__, _compat, arguments
from evmodels._compat import Result
from evmodels.arguments import Seed
from evmodels.checks.assumptions import warn_of_assumptions
from evmodels.docstrings import documented
from evmodels.errors import InputError
from evmodels.inference.diagnostics import diagnose
from evmodels.inference.nuts import Run, run_nuts
from evmodels.inference.pointwise import pointwise_terms
from evmodels.results.blueprint import Blueprint
from evmodels.results.description import flat_draws, record_group


@documented
def sample(
    model: pm.Model,
    *,
    draws: int = 1000,
    chains: int = 4,
    random_seed: Seed = None,
    progressbar: bool = True,
    tune: int | None = None,
    target_accept: float | None = None,
    cores: int | None = None,
    log_likelihood: bool = True,
    kernel: bool = True,
    checks: bool = True,
) -> Result:
    """Sample a model's posterior with nutpie's No-U-Turn Sampler (NUTS).

    The density is compiled once for each structure of model, whatever the data, and is
    compared with the model before each run. A doubtful fit warns with `FitWarning`.

    Parameters
    ----------
    model : pm.Model
        From a factory, perhaps extended, or any model with continuous parameters.
    random_seed : int or Generator, optional
        The same seed gives the same draws. The one used is in ``idata.posterior.attrs``.
    progressbar : bool
        Show progress, and log what the factory left out of the data.
    log_likelihood : bool
        Fill the group that ``az.loo`` needs, at 8 bytes for each draw and term. If memory has no room
        for it, it is left out with a warning.
    kernel : bool
        False leaves the compiling to nutpie, which is slower to start. So does the environment
        variable ``EVMODELS_KERNEL=0``. ``idata.posterior.attrs["compiler"]`` says which ran:
        ``"kernel"`` or ``"numba"``.
    checks : bool
        Run `check_assumptions`, and warn of any failure with one `AssumptionWarning`.

    Returns
    -------
    InferenceData or DataTree
        What ``pm.sample`` returns with the installed ArviZ. The variables of its ``posterior`` have the dimensions
        ``(chain, draw, ...)``. ``idata.posterior.attrs`` holds the `tune` and `target_accept` that were used, and
        names them in ``sampler_settings``.

    See Also
    --------
    return_level_table : The levels of the result.
    diagnose : The checks of the sampler.
    save : Writes the result to a file.

    Examples
    --------
    >>> model = ev.gev_model(ev.datasets.portpirie()["sea_level"])
    >>> idata = ev.sample(model, random_seed=1, progressbar=False)
    >>> sorted(idata.posterior.data_vars)
    ['mu', 'sigma', 'xi']
    """
    run = run_nuts(
        model,
        draws=draws,
        chains=chains,
        tune=tune,
        target_accept=target_accept,
        cores=cores,
        random_seed=arguments.seed(random_seed),
        progressbar=progressbar,
        kernel=kernel,
    )
    groups = run_groups(model, run) | _data_groups(model)
    if blueprint := Blueprint.of(model):
        groups["posterior"] = _with_pinned(groups["posterior"], model, blueprint)
        groups |= _blueprint_groups(blueprint, groups["posterior"], log_likelihood, cores)
        for note in blueprint.record.notes if progressbar else ():
            logging.getLogger("evmodels").warning(note)
    idata = _compat.make_result(groups)
    diagnose(idata).warn()
    if checks and blueprint:
        warn_of_assumptions(idata)
    return idata


@documented
def attach(idata: Result, model: pm.Model, *, checks: bool = True) -> Result:
    """Ready a result of plain ``pm.sample`` for predictions, plots and `save`.

    A doubtful fit warns with `FitWarning`, as in `sample`.

    Parameters
    ----------
    idata : InferenceData or DataTree
        What ``pm.sample`` returned. It is changed in place.
    model : pm.Model
        The model that was sampled, from a factory or from `declare_tail`.

    Returns
    -------
    InferenceData or DataTree
        The same `idata`, which now holds the record of what was fitted.

    See Also
    --------
    sample : Samples and attaches in one call.
    declare_tail : Says which variables of your own model describe a tail.

    Examples
    --------
    >>> import pymc as pm
    >>> model = ev.gev_model(ev.datasets.portpirie()["sea_level"])
    >>> idata = pm.sample(500, tune=500, chains=2, cores=1, model=model, random_seed=1, progressbar=False)
    >>> ev.describe(ev.attach(idata, model))["model"]
    'gev'
    """
    blueprint = Blueprint.required(model)
    if not _compat.is_result(idata) or "posterior" not in _compat.group_names(idata):
        raise InputError("idata has no posterior. Pass the result of pm.sample(model=model).")
    groups = _compat.groups(idata)
    posterior = groups["posterior"]
    if missing := [rv.name for rv in model.free_RVs if rv.name not in posterior]:
        raise InputError(f"The posterior lacks {missing}. Pass the model that this result was sampled from.")
    for name, stored in (item for key in ("observed_data", "constant_data") for item in groups.get(key, {}).items()):
        own = blueprint.data.get(str(name), blueprint.data.get(f"{name}_data"))
        if own is not None and not np.array_equal(np.ravel(own), np.ravel(stored)):
            raise InputError(f"This result was sampled with another {name!r}. Pass the model that it came from.")
    posterior = posterior.drop_vars([name for name in posterior if str(name).endswith("__")])
    posterior = _with_pinned(posterior, model, blueprint)
    _compat.set_groups(idata, {"posterior": posterior, **_blueprint_groups(blueprint, posterior, True, None)})
    diagnose(idata).warn()
    if checks:
        warn_of_assumptions(idata)
    return idata


def run_groups(model: pm.Model, run: Run) -> dict[str, xr.Dataset]:
    """The posterior and the sampler's statistics, labelled."""
    attrs = {"inference_library": "nutpie", "evmodels_version": __version__, **run.settings}
    attrs["random_seed"] = str(attrs["random_seed"])  # netCDF has no integer wide enough for every seed
    return {
        "posterior": _dataset(model, run.posterior, ("chain", "draw")).assign_attrs(attrs),
        "sample_stats": _dataset(model, run.statistics, ("chain", "draw")),
    }


def _dataset(model: pm.Model, arrays: dict[str, np.ndarray], leading: tuple[str, ...] = ()) -> xr.Dataset:
    variables: dict[str, Any] = {}
    sizes: dict[str, int] = {}
    for name, array in arrays.items():
        named = model.named_vars_to_dims.get(name) or [None] * (array.ndim - len(leading))
        dims = (*leading, *(dim or f"{name}_dim_{axis}" for axis, dim in enumerate(named)))
        variables[name] = (dims, array)
        sizes.update(zip(dims, array.shape, strict=True))
    labels = {dim: model.coords.get(dim) for dim in sizes if dim in leading or dim in model.coords}
    coords = {dim: np.arange(sizes[dim]) if values is None else list(values) for dim, values in labels.items()}
    return xr.Dataset(variables, coords)


def _with_pinned(posterior: xr.Dataset, model: pm.Model, blueprint: Blueprint) -> xr.Dataset:
    """A parameter that ``pm.do`` or ``pm.observe`` has fixed takes that value in every draw."""
    pinned = blueprint.pinned(model)
    if not pinned:
        return posterior
    leading = posterior.sizes["chain"], posterior.sizes["draw"]
    arrays = {name: np.broadcast_to(value, leading + value.shape).astype(float) for name, value in pinned.items()}
    draws = _dataset(model, arrays, ("chain", "draw")).drop_vars(["chain", "draw"])
    return posterior.assign(draws.data_vars)


def _data_groups(model: pm.Model) -> dict[str, xr.Dataset]:
    # Without constant_data, posterior predictive sampling would take the data to have
    # changed, and draw the parameters afresh from their priors.
    def value(variable: Any) -> np.ndarray:
        if hasattr(variable, "get_value"):
            return np.asarray(variable.get_value())
        return np.asarray(pm.pytensorf.extract_obs_data(variable))

    observed = {rv.name: value(model.rvs_to_values[rv]) for rv in model.observed_RVs}
    constant = {variable.name: value(variable) for variable in model.data_vars}
    return {"observed_data": _dataset(model, observed), "constant_data": _dataset(model, constant)}


def _blueprint_groups(
    blueprint: Blueprint, posterior: xr.Dataset, log_likelihood: bool, cores: int | None
) -> dict[str, xr.Dataset]:
    draws = flat_draws(posterior)
    groups = record_group(replace(blueprint.record, cautions=tuple(blueprint.check_draws(draws))))
    if not log_likelihood or blueprint.pointwise is None:
        return groups
    if (terms := pointwise_terms(blueprint.pointwise, draws, cores)) is not None:
        terms = terms.reshape(posterior.sizes["chain"], posterior.sizes["draw"], -1)
        coords = {"chain": posterior["chain"], "draw": posterior["draw"], "observation": np.arange(terms.shape[-1])}
        groups["log_likelihood"] = xr.Dataset({"y": (tuple(coords), terms)}, coords)
    return groups
