"""Estimators of the extremal index. Each takes the series that `kgaps_model` takes."""

from typing import Any

import numpy as np
import pandas as pd
from scipy import optimize, stats

from evmodels import arguments
from evmodels.likelihoods.maxima import sign_of
from evmodels.records.clusters import run_steps
from evmodels.records.gaps import gaps_of, segmented_record, waits_of
from evmodels.records.record import threshold_of
from evmodels.tails import kgaps as likelihood


def kgaps(
    y: Any, threshold: Any, *, run: Any = 1, censored_ends: bool = True, prob: float = 0.95, minima: bool = False
) -> dict[str, float]:
    """The K-gaps estimate of the extremal index, in closed form (Suveges and Davison, 2010).

    Returns
    -------
    dict
        ``theta`` with its ``se`` and likelihood interval from ``lower`` to ``upper``; the
        ``loglik``; the information matrix ``statistic`` with its ``p_value``; and the counts
        ``n_gaps``, ``n_zero`` and ``n_positive`` (where a censored gap counts a half), with ``scaled_sum``.

    Examples
    --------
    >>> surge = ev.datasets.wavesurge()["surge"]
    >>> round(ev.classical.kgaps(surge, surge.quantile(0.6))["theta"], 4)
    0.2192
    """
    record = segmented_record(y)
    gaps = gaps_of(record, threshold_of(record, threshold), run, censored_ends, sign_of(y, minima))
    theta = likelihood.estimate(gaps)
    sums = gaps.columns.sum(axis=1)
    peak = float(likelihood.loglik(np, theta, *sums))

    def margin(value: float) -> float:
        return float(
            likelihood.loglik(np, value, *sums) - peak + stats.chi2.ppf(arguments.probability("prob", prob), 1) / 2
        )

    lower, upper = (
        optimize.brentq(margin, edge, theta) if margin(edge) < 0 else round(edge) for edge in (1e-12, 1 - 1e-12)
    )
    statistic = likelihood.misspecification(gaps)
    summary = {"theta": theta, "se": likelihood.standard_error(gaps), "lower": lower, "upper": upper, "loglik": peak}
    summary |= {"statistic": statistic, "p_value": stats.chi2.sf(statistic, 1)}
    summary |= {"n_gaps": len(gaps), "n_zero": sums[0], "n_positive": sums[1] / 2, "scaled_sum": sums[2]}
    return {name: float(value) for name, value in summary.items()}


def kgaps_test(
    y: Any,
    *,
    quantiles: Any = (0.8, 0.85, 0.9, 0.95),
    runs: Any = (1, 2, 3, 4, 6),
    censored_ends: bool = True,
    minima: bool = False,
) -> pd.DataFrame:
    """`kgaps` over a grid, by ``quantile`` and ``run``.

    A small ``p_value`` rejects that pair. The test has little power with fewer than about 80
    exceedances, or where nearly all gaps are zero.
    """
    record = segmented_record(y)
    sign = sign_of(y, minima)
    rows = {}
    for quantile in arguments.numbers("quantiles", quantiles, 0, 1):
        threshold = sign * np.quantile(sign * record.values, quantile)
        for run in runs if np.ndim(runs) else [runs]:
            rows[quantile, run] = {
                "threshold": threshold,
                **kgaps(record, threshold, run=run, censored_ends=censored_ends, minima=sign < 0),
            }
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis(["quantile", "run"])


def runs_estimator(y: Any, threshold: Any, *, run: Any = 1, minima: bool = False) -> float:
    """The clusters for each exceedance (Smith and Weissman, 1994). The end of a segment ends a cluster."""
    record = segmented_record(y)
    steps = run_steps(record, run)
    waits = waits_of(record, threshold_of(record, threshold), sign_of(y, minima), steps)
    return float(1 - np.sum(waits.length[~waits.censored] <= steps) / waits.n_exceedances)


def intervals_estimator(y: Any, threshold: Any, *, minima: bool = False) -> float:
    """The moment estimator of Ferro and Segers (2003), which needs no run.

    Gaps up to the mean wait for an exceedance are filled, and the time of longer ones is left out.
    """
    record = segmented_record(y)
    sign = sign_of(y, minima)
    levels = threshold_of(record, threshold)
    mean_wait = len(record) // max(int(np.sum(sign * record.values > sign * levels)), 1)
    waits = waits_of(record, levels, sign, mean_wait)
    return likelihood.from_moments(np.diff(waits.exceedances).astype(float))
