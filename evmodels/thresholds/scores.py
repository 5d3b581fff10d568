"""Leave-one-out importance weights, and the result that holds the thresholds' scores."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pymc as pm
import xarray as xr
from scipy.special import softmax

from evmodels import _compat
from evmodels._compat import Result
from evmodels.inference.diagnostics import diagnose
from evmodels.inference.nuts import Run
from evmodels.inference.sampling import run_groups
from evmodels.inference.threads import in_threads, threads_for_fits, usable_cores
from evmodels.progress import tracked
from evmodels.results import weights
from evmodels.results.description import record_group
from evmodels.results.record import FitRecord

MOST_PARETO_K = 0.7
MOST_REFITS = 20
_EVEN = 0.8  # above this share of effective draws, smoothing changes nothing that matters


class Scored(NamedTuple):
    """One candidate's fit, with its score at each validation threshold and the largest Pareto k relied on."""

    model: pm.Model
    run: Run
    score: Any
    pareto_k: float
    n_refits: int


def each_candidate(
    fit: Callable[[int, dict[str, Any]], Scored], n_candidates: int, settings: dict[str, Any], progressbar: bool
) -> list[Scored]:
    """``fit(place, settings)`` for each candidate, side by side: one can be sampled while another is scored."""
    cores = usable_cores(settings.get("cores"))
    n_threads = min(threads_for_fits(cores), n_candidates)
    shared = settings | {"cores": max(cores // n_threads, 1)}
    fits = in_threads(lambda place: fit(place, shared), range(n_candidates), n_threads)
    return list(tracked(fits, "Weighing thresholds", n_candidates, progressbar))


def importance_weights(log_density: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Weights that leave out each row, from its log density at each draw; and Pareto k where it was needed.

    Most rows barely move the posterior, and their raw ratios serve. The uneven ones, and always
    the most uneven, go through ArviZ's PSIS (Vehtari, Gelman and Gabry, 2017).
    """
    ratios = log_density.min(axis=1, keepdims=True) - log_density
    np.exp(ratios, out=ratios)
    ratios /= ratios.sum(axis=1, keepdims=True)
    evenness = 1 / np.einsum("ij,ij->i", ratios, ratios) / ratios.shape[1]
    uneven = (evenness <= max(_EVEN, evenness.min())) & (evenness < 1 - 1e-9)
    pareto_k = np.full(len(ratios), -np.inf)
    if uneven.any():
        smoothed, k = _compat.smooth_ratios(-log_density[uneven])
        ratios[uneven] = np.exp(smoothed)
        pareto_k[uneven] = np.nan_to_num(k, nan=np.inf, posinf=np.inf)
    return ratios, pareto_k


def refit_worst(pareto_k: np.ndarray, refit: Callable[[int], None], always: Sequence[int] = ()) -> tuple[float, int]:
    """Refit the rows whose weights cannot be trusted. Gives the largest k among the others, and the count."""
    worst = [int(row) for row in np.argsort(-pareto_k)[:MOST_REFITS] if pareto_k[row] > MOST_PARETO_K]
    rows = sorted({*always, *worst})
    for row in rows:
        refit(row)
    return float(np.delete(pareto_k, rows).max(initial=0.0)), len(rows)


def normalised(score: np.ndarray, log_prior: np.ndarray) -> np.ndarray:
    """The softmax of the scores, times the prior weights; NaN where there is no score."""
    return np.where(np.isnan(score), np.nan, softmax(np.where(np.isnan(score), -np.inf, score + log_prior)))


def weighted_result(fits: list[Scored], table: xr.Dataset, record: FitRecord, seed: int) -> Result:
    """The fits laid along the dimensions of the table's weights, with the table as a group."""
    grid = table["weight"]
    runs = [scored.run for scored in fits]
    most_careful = max(runs, key=lambda run: run.settings["target_accept"])
    groups: dict[str, Any] = {}
    for name, template in run_groups(fits[0].model, most_careful).items():
        variables = {}
        for key, variable in template.data_vars.items():
            stacked = np.stack(
                [(run.posterior if name == "posterior" else run.statistics)[str(key)] for run in runs], 2
            )
            dims = (*variable.dims[:2], *grid.dims, *variable.dims[2:])
            variables[key] = (dims, stacked.reshape(*variable.shape[:2], *grid.shape, *variable.shape[2:]))
        groups[name] = xr.Dataset(
            variables, {**template.coords, **{dim: grid[dim].values for dim in grid.dims}}, template.attrs
        )
    groups["posterior"].attrs["random_seed"] = str(seed)
    groups["posterior"].attrs["sampler_settings"] = ", ".join(run.settings["sampler_settings"] for run in runs)
    if (k := float(table["pareto_k"].where(grid > 0.001).max())) > MOST_PARETO_K:
        caution = (
            f"Pareto k is {k:.2f} for a value that was not refitted, so the weights are imprecise. Use more draws, "
            "or a less extreme top threshold."
        )
        record = replace(record, cautions=(caution,))
    idata = _compat.make_result(groups | {weights.GROUP: table} | record_group(record))
    diagnose(idata).warn()
    return idata
