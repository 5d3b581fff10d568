"""Runs nutpie's NUTS and hands back bare arrays."""

from asyncio import CancelledError
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
import nutpie
import pyarrow
import pymc as pm

from evmodels import _compat, arguments
from evmodels.errors import FitError, InputError
from evmodels.inference.binding import Binding
from evmodels.inference.compiling import compiled_density
from evmodels.inference.settings import QUICK, Settings, is_enough, settings_to_try
from evmodels.inference.whitening import approximation, whitened
from evmodels.results.blueprint import Blueprint

_EIGENVALUE_CUTOFF = 2.0  # the low-rank mass matrix corrects each direction whose variance is out by this factor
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
    kernel: bool = True,
) -> Run:
    """Sample a model. Unless `tune` or `target_accept` is given, a doubtful run is repeated with more care."""
    _check(model)
    if not isinstance(kernel, bool | np.bool_):
        raise InputError(f"kernel must be True, or False for nutpie's own compiler, not {kernel!r}.")
    hardest_part = max(Blueprint.of_parts(model).values(), key=lambda part: part.target_accept, default=None)
    blueprint = Blueprint.of(model) or hardest_part
    options = {
        "draws": arguments.count("draws", draws, 10),
        "chains": arguments.count("chains", chains),
        "cores": None if cores is None else arguments.count("cores", cores),
        "progress_bar": bool(progressbar),
    }
    density, start = compiled_density(model, kernel)
    binding = density.bind(model, start)
    with _panics_as_errors():
        for settings in settings_to_try(blueprint, binding.compiled.n_dim, tune, target_accept):
            run = _run(binding, settings, random_seed, options)
            if is_enough(settings, [run.flat[rv.name] for rv in model.free_RVs], run.statistics):
                break
    return run


def _run(binding: Binding, settings: Settings, random_seed: int, options: dict[str, Any]) -> Run:
    adaptation = {}
    if settings != QUICK:
        adaptation = {**_compat.low_rank_option(), "mass_matrix_eigval_cutoff": _EIGENVALUE_CUTOFF}
    elif (normal := approximation(binding)) is not None:
        binding = whitened(binding, normal)
    tuning = {"tune": settings.tune, "target_accept": settings.target_accept}
    seed = {"seed": arguments.child_seed(random_seed)}
    draw_batches, statistic_batches = _trace(binding.compiled, options | tuning | adaptation | seed)
    statistic = _reader(statistic_batches, options["draws"])
    return Run(
        binding.variables(_reader(draw_batches, options["draws"])),
        {name: statistic(column)[..., 0] for column, name in _STATISTICS.items()},
        {
            "draws": options["draws"],
            "chains": options["chains"],
            **tuning,
            "sampler_settings": settings.name,
            "random_seed": random_seed,
            "compiler": binding.compiler,
        },
    )


def _trace(compiled: Any, options: dict[str, Any]) -> tuple[list[Any], list[Any]]:
    """Each chain's draws, and each chain's statistics, as Arrow batches."""
    sampler = None
    try:
        sampler = nutpie.sample(
            compiled,
            **options,
            return_raw_trace=True,
            blocking=False,  # when it blocks, an interrupt returns a partial trace as if it were whole
        )
        return sampler.wait().get_arrow_trace()
    except RuntimeError as error:
        if "panic" in str(error).lower():
            raise _breakdown(error) from None
        raise FitError(
            "NUTS found no point at which the density is finite. Check that the priors and any fixed "
            f"parameters leave room for all the data. The sampler said: {_first_line(error)}"
        ) from None
    except BaseException:
        if sampler is not None:
            with suppress(Exception), _panics_as_errors():  # a failure to stop must not hide the reason for stopping
                sampler.cancel()
        raise


@contextmanager
def _panics_as_errors() -> Iterator[None]:
    """A panic in Rust is a ``BaseException``, of a class that cannot be imported."""
    try:
        yield
    except (Exception, KeyboardInterrupt, SystemExit, GeneratorExit, CancelledError):
        raise
    except BaseException as panic:
        raise _breakdown(panic) from None


def _breakdown(error: BaseException) -> FitError:
    return FitError(
        "NUTS broke down on this posterior. Look for a wild value in the data, such as a code like -9999 for a "
        f"missing one, and make it NaN; or use a more informative prior. The sampler said: {_first_line(error)}"
    )


def _first_line(error: BaseException) -> str:
    return str(error).partition("\n")[0]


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
