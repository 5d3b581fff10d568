"""K-gaps fits over several thresholds and runs, weighed by how well each predicts the gaps."""

from collections.abc import Callable
from dataclasses import replace
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from evmodels import arguments
from evmodels._compat import Result
from evmodels.arguments import Seed
from evmodels.docstrings import documented
from evmodels.inference.compiling import graph_work
from evmodels.inference.nuts import Run, run_nuts
from evmodels.likelihoods.maxima import sign_of
from evmodels.models.kgaps import gaps_model, kgaps_fit_record
from evmodels.records.clusters import run_steps
from evmodels.records.gaps import Waits, segmented_record, waits_of
from evmodels.results import thresholds as recorded
from evmodels.tails import kgaps
from evmodels.tails.kgaps import Gaps
from evmodels.thresholds.candidates import candidates_of
from evmodels.thresholds.scores import (
    Scored,
    each_candidate,
    importance_weights,
    normalised,
    refit_worst,
    weighted_result,
)
from evmodels.thresholds.training import checked_sampler


def _score(
    waits: Waits, gaps: Gaps, held: Waits, held_gaps: Gaps, run: Run, refit: Callable[[Gaps, int], Run]
) -> tuple[float, float, int]:
    """Leave out each validation gap, and with it every training gap that it overlaps."""
    used = held_gaps.columns.any(axis=0)
    first = np.searchsorted(waits.end, held.start[used], "right")
    last = np.searchsorted(waits.start, held.end[used])
    totals = np.hstack([np.zeros((3, 1)), gaps.columns.cumsum(axis=1)])
    # Gaps that agree in what is predicted and in what is left out share a term.
    pairs = np.vstack([held_gaps.columns[:, used], (totals[:, last] - totals[:, first]).round(9)])
    pairs, example, count = np.unique(pairs, axis=1, return_index=True, return_counts=True)
    theta = run.flat["theta"]
    weights, pareto_k = importance_weights(kgaps.loglik(np, theta, *pairs[3:, :, None]))
    predictive = (weights * np.exp(kgaps.loglik(np, theta, *pairs[:3, :, None]))).sum(axis=1)

    def exactly(term: int) -> None:
        rest = Gaps(*np.delete(gaps.columns, slice(first[example[term]], last[example[term]]), axis=1))
        predictive[term] = np.exp(
            kgaps.loglik(np, refit(rest.informative(), term).flat["theta"], *pairs[:3, term])
        ).mean()

    summary = refit_worst(pareto_k, exactly)
    return float(np.log(predictive) @ count), *summary


@documented
def weigh_kgaps_thresholds(
    y: Any,
    *,
    run: Any = 1,
    quantiles: Any = None,
    thresholds: Any = None,
    censored_ends: bool = True,
    prior: Any = "uniform",
    prior_weights: Any = None,
    minima: bool = False,
    data: Any = None,
    draws: int = 1000,
    chains: int = 4,
    random_seed: Seed = None,
    progressbar: bool = True,
    **sampler: Any,
) -> Result:
    """Fit the K-gaps model at several thresholds, and weigh them by cross-validation.

    Each fit predicts, one at a time, the gaps of the most extreme threshold and the longest
    run (Attalides, 2015, 4.5 and chapter 6). That threshold should leave about 80 exceedances.

    Parameters
    ----------
    y : array-like or str
        A series, a list of segments, or a table with one in each column; or a column of `data`.
    run : int, str or sequence
        One run, or several for a grid, which adds the dimension ``run``, in steps.
    quantiles, thresholds : sequence, optional
        The candidates, as the shares of values that are less extreme, or as levels. By default they are chosen from
        the data.
    censored_ends : bool
        Use the gaps at the ends of the segments.
    prior : "uniform" or distribution
        The prior of the extremal index ``theta``: uniform, or a PyMC distribution on (0, 1).
    prior_weights : sequence, optional
        The prior weight of each candidate threshold. By default they are equal.
    minima : bool
        Count values below the thresholds.
    data : DataFrame, optional
        Where to find `y`, if it is a column name.
    **sampler
        The sampler's ``tune``, ``target_accept``, ``cores`` and ``kernel``, which `sample` describes.

    Returns
    -------
    result
        Its posterior holds ``theta`` with a ``threshold`` dimension. The group ``threshold_weights`` holds
        ``weight``, ``score``, ``n_exceedances``, ``pareto_k`` and ``n_refits``.

    See Also
    --------
    kgaps_model : The fit at one threshold.
    parameter_curve : Draws of ``theta``, averaged over the thresholds.

    Examples
    --------
    >>> surge = ev.datasets.wavesurge()["surge"]
    >>> idata = ev.weigh_kgaps_thresholds(surge, run=6, quantiles=[0.85, 0.9, 0.95], random_seed=1)
    >>> ev.parameter_curve(idata, "theta").dims
    ('chain', 'draw')
    """
    sampler = checked_sampler(sampler, weigh_kgaps_thresholds)
    seed = arguments.seed(random_seed)
    record = segmented_record(y, data)
    sign = sign_of(y, minima)
    lengths = sorted({run_steps(record, each) for each in (run if np.ndim(run) else [run])})
    chosen = candidates_of(sign * record.values, sign, quantiles, thresholds, prior_weights, years=None, top=80)
    waits = [waits_of(record, sign * level, sign, lengths[-1]) for level in chosen.levels]
    held = waits[-1]
    held_gaps = waits[-1].gaps(lengths[-1], censored_ends)
    settings = {"draws": draws, "chains": chains, **sampler}

    pairs = list(product(waits, lengths))

    def fit(place: int, settings: dict[str, Any]) -> Scored:
        own, length = pairs[place]

        def refit(gaps: Gaps, term: int) -> Run:
            with graph_work():
                model = gaps_model(gaps, prior)
            return run_nuts(model, random_seed=arguments.child_seed(seed, place, term), **settings)

        gaps = own.gaps(length, censored_ends)
        with graph_work():
            model = gaps_model(gaps.informative(), prior)
        run = run_nuts(model, random_seed=arguments.child_seed(seed, place), **settings)
        return Scored(model, run, *_score(own, gaps, held, held_gaps, run, refit))

    fits = each_candidate(fit, len(pairs), settings, progressbar)
    rows = [(scored.score, scored.pareto_k, scored.n_refits) for scored in fits]
    score, pareto_k, refits = np.reshape(rows, (len(waits), len(lengths), 3)).transpose(2, 0, 1)
    columns = {
        "weight": normalised(score, chosen.log_prior[:, None]),
        "score": score,
        "pareto_k": pareto_k,
        "n_refits": refits.astype(int),
    }
    table = xr.Dataset(
        {name: (("threshold", "run"), x) for name, x in columns.items()},
        {"threshold": sign * chosen.levels, "run": pd.Index(lengths), "quantile": ("threshold", chosen.quantiles)},
    ).assign(n_exceedances=("threshold", [(sign * record.values > level).sum() for level in chosen.levels]))
    labels = sign * chosen.levels
    fit_record = kgaps_fit_record(record, labels[0], sign, run, prior).with_notes(*chosen.notes)
    fit_record = replace(fit_record, candidates=recorded.Candidates(tuple(labels.tolist())))
    return weighted_result(fits, table if np.ndim(run) else table.squeeze("run", drop=True), fit_record, seed)
