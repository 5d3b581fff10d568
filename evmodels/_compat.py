"""Every difference between the two stacks: PyMC 5 with ArviZ 0.23, and PyMC 6 with ArviZ 1."""

import dataclasses
import inspect
import warnings
from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np
import xarray as xr

from evmodels.errors import InputError
from evmodels.netcdf import with_original_names, without_slashes

with warnings.catch_warnings():
    # ArviZ 0.23 announces its successor at import, which Python 3.11 cannot install.
    warnings.filterwarnings("ignore", r"\s*ArviZ is undergoing", FutureWarning)
    import arviz as az

Result = Any
"""An ArviZ result: ``InferenceData`` on the older stack, ``DataTree`` on the newer."""

_TREES = int(az.__version__.split(".")[0]) >= 1
# Pareto smoothing fits the largest fifth of the ratios, and needs five of them.
_MIN_SMOOTHED_DRAWS = 25


def make_result(groups: dict[str, xr.Dataset]) -> Result:
    """An ArviZ result with these groups."""
    if not _TREES:
        return az.InferenceData(**groups)
    tree = xr.DataTree()
    set_groups(tree, groups)
    return tree


def _summarisable(posterior: xr.Dataset) -> xr.Dataset:
    """ArviZ 1 cannot summarise a dimension named ``variable``. It becomes ``response``, and selects by either name."""
    if "variable" not in posterior.dims or "response" in posterior.dims:
        return posterior
    renamed = posterior.rename(variable="response")
    return renamed.assign_coords(variable=("response", renamed["response"].values)).set_xindex("variable")


def _restored(posterior: xr.Dataset) -> xr.Dataset:
    if "variable" not in posterior.coords or posterior["variable"].dims != ("response",):
        return posterior
    return posterior.drop_vars("variable").rename(response="variable")


def is_result(value: Any) -> bool:
    """Whether `value` is an ArviZ result of either kind."""
    return isinstance(value, xr.DataTree) or type(value).__name__ == "InferenceData"


def group_names(result: Result) -> list[str]:
    """The names of a result's groups."""
    return list(result.children if isinstance(result, xr.DataTree) else result.groups())


def group(result: Result, name: str) -> xr.Dataset:
    """One group, as a Dataset."""
    if not isinstance(result, xr.DataTree):
        return result[name]
    return with_original_names(_restored(result[name].to_dataset()))


def groups(result: Result) -> dict[str, xr.Dataset]:
    """All the groups, as Datasets."""
    return {name: group(result, name) for name in group_names(result)}


def set_groups(result: Result, new: dict[str, xr.Dataset]) -> None:
    """Add or replace groups in place."""
    for name, dataset in new.items():
        if isinstance(result, xr.DataTree):
            result[name] = xr.DataTree(without_slashes(_summarisable(dataset) if name == "posterior" else dataset))
        elif name in result.groups():
            setattr(result, name, dataset)
        else:
            result.extend(az.InferenceData(**{name: dataset}))


def _array_statistics() -> Any:
    if not _TREES:
        return az
    from arviz_stats.base import array_stats

    return array_stats


def plain_r_hat(chains: np.ndarray) -> float:
    """The R-hat of draws of shape (chain, draw), as they are: neither split nor ranked."""
    return float(_array_statistics().rhat(chains, method="identity"))


def plain_ess(chains: np.ndarray) -> float:
    """Their effective sample size, likewise."""
    return float(_array_statistics().ess(chains, method="identity"))


def smooth_ratios(log_ratios: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Normalised PSIS log weights and Pareto k, for log importance ratios along the last axis.

    Too few draws are left unsmoothed, and their k is infinite.
    """
    if log_ratios.shape[-1] < _MIN_SMOOTHED_DRAWS:
        log_total = np.logaddexp.reduce(log_ratios, axis=-1, keepdims=True)
        return log_ratios - log_total, np.full(log_ratios.shape[:-1], np.inf)
    with np.errstate(all="ignore"):
        if not _TREES:
            return az.psislw(log_ratios)
        from arviz_stats.base import array_stats

        return array_stats.psislw(-log_ratios)  # this one takes log likelihoods, and negates them


def compare(results: dict[str, Result]) -> Any:
    """``az.compare`` with stacking weights, under one set of column names."""
    for name, result in results.items():
        sizes = group(result, "log_likelihood").sizes
        if (draws := sizes["chain"] * sizes["draw"]) < _MIN_SMOOTHED_DRAWS:
            raise InputError(
                f"{name!r} has {draws} draws, and leave-one-out scores need at least {_MIN_SMOOTHED_DRAWS}. "
                "Sample again with more draws, or pass weights= to average_models."
            )
    with warnings.catch_warnings():  # ArviZ 0.23 sorts in place, which pandas 3.1 deprecates
        warnings.filterwarnings("ignore", "The inplace keyword")
        table = az.compare(results, **({"round_to": "none"} if _TREES else {"ic": "loo"}))
    return table.rename(columns={"elpd_loo": "elpd", "p_loo": "p"}).assign(
        elpd_diff=lambda frame: frame["elpd_diff"].abs()
    )


def hdi(draws: np.ndarray, prob: float) -> np.ndarray:
    """The shortest interval that holds `prob` of a vector of draws."""
    return np.asarray(az.hdi(draws, **{"prob" if _TREES else "hdi_prob": prob}))


def uniform(rng: Any, size: Any) -> tuple[Any, Any]:
    """The next generator and uniform draws, as PyTensor variables."""
    from pytensor.tensor.random.basic import uniform as op

    next_rng, draws = op.make_node(rng, size, 0.0, 1.0).outputs
    return next_rng, draws


def restore_observed(model: Any) -> None:
    """Undo PyMC 5's posterior predictive sampling, which appends what it draws to the model's ``observed_RVs``."""
    n_observed = len({rv for rv in model.observed_RVs if rv in model.rvs_to_values})
    del model.observed_RVs[n_observed:]


def low_rank_option() -> dict[str, Any]:
    """nutpie's keyword for low-rank mass matrix adaptation."""
    return {"adaptation": "low_rank"} if _takes_adaptation() else {"low_rank_modified_mass_matrix": True}


@cache
def _takes_adaptation() -> bool:
    import nutpie

    return "adaptation" in inspect.signature(nutpie.sample).parameters


def nutpie_model(
    logp: Any, expand: Any, table: np.ndarray, data: Any, start: Callable[..., Any] | None, n_dim: int, n_kept: int
) -> Any:
    """A compiled model for nutpie, from two C functions. Its one variable is ``kept``."""
    from nutpie.compile_pymc import CompiledPyMCModel

    fields: dict[str, Any] = {field.name: None for field in dataclasses.fields(CompiledPyMCModel)}
    fields.update(
        compiled_logp_func=logp,
        compiled_expand_func=expand,
        initial_point_func=start,
        user_data=table,
        shared_data=data,
        n_expanded=n_kept,
        shape_info=(["kept"], [slice(0, n_kept)], [(n_kept,)]),
        _n_dim=n_dim,
    )
    return CompiledPyMCModel(**fields)


def with_functions(
    compiled: Any, logp: Any, expand: Any, table: np.ndarray, data: Any, start: Callable[..., Any]
) -> Any:
    """A compiled model with the same variables, from other C functions. `data` is kept alive for them."""
    return dataclasses.replace(
        compiled,
        compiled_logp_func=logp,
        compiled_expand_func=expand,
        initial_point_func=start,
        user_data=table,
        shared_data=data,
    )
