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
from evmodels.results.blueprint import SEPARATOR, Blueprint
from evmodels.results.description import GROUP, flat_draws, part_names, record_group
from evmodels.results.parts import component, own_variables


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
        From a factory, perhaps extended; one with factories as its named parts; or any with continuous parameters.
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
    model = model.root if isinstance(model, pm.Model) and Blueprint.of_parts(model) else model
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
    groups, blueprints = run_groups(model, run) | _data_groups(model), _blueprints(model)
    idata = _compat.make_result(groups | _described(groups["posterior"], model, blueprints, log_likelihood, cores))
    for blueprint in blueprints if progressbar else ():
        for note in blueprint.record.notes:
            logging.getLogger("evmodels").warning(blueprint.prefix.replace(SEPARATOR, ": ") + note)
    _warn_of_doubts(idata, checks)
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
    blueprints = _blueprints(model) or [Blueprint.required(model)]
    if not _compat.is_result(idata) or "posterior" not in _compat.group_names(idata):
        raise InputError("idata has no posterior. Pass the result of pm.sample(model=model).")
    groups = _compat.groups(idata)
    posterior = groups["posterior"]
    if missing := [rv.name for rv in model.free_RVs if rv.name not in posterior]:
        raise InputError(f"The posterior lacks {missing}. Pass the model that this result was sampled from.")
    data = {name: array for blueprint in blueprints for name, array in blueprint.prefixed(blueprint.data).items()}
    for name, stored in (item for key in ("observed_data", "constant_data") for item in groups.get(key, {}).items()):
        own = data.get(str(name), data.get(f"{name}_data"))
        if own is not None and not np.array_equal(np.ravel(own), np.ravel(stored)):
            raise InputError(f"This result was sampled with another {name!r}. Pass the model that it came from.")
    posterior = posterior.drop_vars([name for name in posterior if str(name).endswith("__")])
    _compat.set_groups(idata, _described(posterior, model, blueprints, True, None))
    _warn_of_doubts(idata, checks)
    return idata


def _blueprints(model: pm.Model) -> list[Blueprint]:
    """The model's own, if it has one, and those of its parts."""
    parts = Blueprint.of_parts(model) if isinstance(model, pm.Model) else {}
    return [*filter(None, [Blueprint.of(model)]), *parts.values()]


def _warn_of_doubts(idata: Result, checks: bool) -> None:
    diagnose(idata).warn()
    if checks and GROUP in _compat.group_names(idata):
        warn_of_assumptions(idata)
    for name in part_names(idata) if checks else ():
        warn_of_assumptions(component(idata, name), subject=f"The data of the part {name!r}")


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


def _described(
    posterior: xr.Dataset, model: pm.Model, blueprints: list[Blueprint], log_likelihood: bool, cores: int | None
) -> dict[str, xr.Dataset]:
    """The posterior, with each blueprint's record and its pointwise terms."""
    groups: dict[str, xr.Dataset] = {}
    pointwise = {}
    for blueprint in blueprints:
        prefix, posterior = blueprint.prefix, _with_pinned(posterior, model, blueprint)
        draws = flat_draws(own_variables(posterior, prefix) if prefix else posterior)
        groups |= record_group(replace(blueprint.record, cautions=tuple(blueprint.check_draws(draws))), prefix)
        if not log_likelihood or blueprint.pointwise is None:
            continue
        if (terms := pointwise_terms(blueprint.pointwise, draws, cores)) is not None:
            terms = terms.reshape(posterior.sizes["chain"], posterior.sizes["draw"], -1)
            labels = posterior["chain"].values, posterior["draw"].values, np.arange(terms.shape[-1])
            pointwise[f"{prefix}y"] = xr.DataArray(terms, labels, ("chain", "draw", f"{prefix}observation"))
    return {"posterior": posterior, **groups} | ({"log_likelihood": xr.Dataset(pointwise)} if pointwise else {})
