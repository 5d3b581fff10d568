"""Runs nutpie's NUTS and hands back bare arrays."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import nutpie
import pyarrow
import pymc as pm

from evmodels import _compat, arguments
from evmodels.errors import FitError, InputError
from evmodels.inference.compiling import compiled_density
from evmodels.results.blueprint import Blueprint

# nutpie's name for each statistic, and ArviZ's.
_STATISTICS = {
    "diverging": "diverging",
    "energy": "energy",
    "logp": "lp",
    "depth": "tree_depth",
    "maxdepth_reached": "reached_max_treedepth",
    "n_steps": "n_steps",
    "step_size": "step_size",
    "mean_tree_accept": "acceptance_rate",
}


@dataclass(frozen=True)
class Run:
    """Draws and sampler statistics, each of shape (chain, draw, ...)."""

    posterior: dict[str, np.ndarray]
    statistics: dict[str, np.ndarray]
    settings: dict[str, Any]

    @property
    def flat(self) -> dict[str, np.ndarray]:
        """The draws with their chains laid end to end."""
        return {name: x.reshape(-1, *x.shape[2:]) for name, x in self.posterior.items()}


def run_nuts(
    model: pm.Model,
    *,
    random_seed: int,
    draws: int = 1000,
    chains: int = 4,
    tune: int | None = None,
    target_accept: float | None = None,
    cores: int | None = None,
    progressbar: bool = False,
) -> Run:
    """Sample a model. Warm-up length and target acceptance default to its factory's advice."""
    _check(model)
    blueprint = Blueprint.of(model)
    if tune is None:
        tune = blueprint.tune if blueprint else 1000
    if target_accept is None:
        target_accept = blueprint.target_accept if blueprint else 0.9
    settings: dict[str, Any] = {
        "draws": arguments.count("draws", draws, 10),
        "chains": arguments.count("chains", chains),
        "tune": arguments.count("tune", tune, 10),
        "target_accept": arguments.probability("target_accept", target_accept),
    }
    density, start = compiled_density(model)
    sampler = nutpie.sample(
        density.bind(model, start),
        **settings,
        **_compat.low_rank_option(),
        mass_matrix_eigval_cutoff=2.0,
        cores=cores and arguments.count("cores", cores),
        seed=arguments.child_seed(random_seed),
        progress_bar=bool(progressbar),
        return_raw_trace=True,
        blocking=False,  # when it blocks, an interrupt returns a partial trace as if it were whole
    )
    try:
        draw_batches, statistic_batches = sampler.wait().get_arrow_trace()
    except RuntimeError as error:
        raise FitError(
            "NUTS found no point at which the density is finite. Check that the priors and any fixed "
            f"parameters leave room for all the data. The sampler said: {str(error).splitlines()[0]}"
        ) from None
    except BaseException:
        sampler.cancel()
        raise
    statistic = _reader(statistic_batches, settings["draws"])
    return Run(
        density.variables(_reader(draw_batches, settings["draws"])),
        {name: statistic(column)[..., 0] for column, name in _STATISTICS.items()},
        {**settings, "random_seed": random_seed},
    )


def _check(model: pm.Model) -> None:
    if not isinstance(model, pm.Model):
        raise InputError(f"model must be a pm.Model, such as ev.gev_model(y) returns, not a {type(model).__name__}.")
    if not model.free_RVs:
        raise InputError("Every parameter of this model is fixed, so there is nothing to sample. Free one of them.")
    if discrete := [rv.name for rv in model.free_RVs if not rv.dtype.startswith("float")]:
        raise InputError(f"NUTS cannot sample the discrete {discrete}. Use pm.sample, then ev.attach.")


def _reader(batches: list[Any], draws: int) -> Callable[[str], np.ndarray]:
    def column(name: str) -> np.ndarray:
        chains = [pyarrow.array(batch.column(name))[-draws:] for batch in batches]
        chains = [chain.flatten() if hasattr(chain, "flatten") else chain for chain in chains]
        stacked = np.stack([chain.to_numpy(zero_copy_only=False).reshape(draws, -1) for chain in chains])
        return stacked.astype(np.int64) if stacked.dtype.kind == "u" else stacked

    return column
