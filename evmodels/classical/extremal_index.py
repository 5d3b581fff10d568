"""Estimators of the extremal index. Each takes the series that `kgaps_model` takes."""

from typing import Any

import numpy as np
import pandas as pd
from scipy import optimize, stats

from evmodels import arguments
from evmodels.docstrings import documented
from evmodels.likelihoods.maxima import sign_of
from evmodels.records.clusters import run_steps
from evmodels.records.gaps import gaps_of, segmented_record, waits_of
from evmodels.records.record import threshold_of
from evmodels.tails import kgaps as likelihood


@documented
def kgaps(
    y: Any, threshold: Any, *, run: Any = 1, censored_ends: bool = True, prob: float = 0.95, minima: bool = False
) -> dict[str, float]:
    """The K-gaps estimate of the extremal index, in closed form (Suveges and Davison, 2010).

    Parameters
    ----------
    y : array-like, list or DataFrame
        The whole series in the order of time, a list of its separate segments, or a table with a segment in each
        column.
    threshold : float or array-like
        The level that an exceedance is strictly beyond: one number, or one for each value.
    run : int or str
        Exceedances at most this far apart belong to one cluster. It is in steps of the series, or for a dated series
        a duration such as ``"48h"``. This is ``K``.
    censored_ends : bool
        Also use the waits that the start or the end of a segment cuts short, as lower bounds.
    prob : float
        The confidence level: 0.95 gives a 95% confidence interval.

    Returns
    -------
    dict
        The extremal index ``theta``, its standard error ``se``, and its likelihood interval from ``lower`` to
        ``upper``; the log likelihood ``loglik``; the information matrix ``statistic`` with its ``p_value``; the
        counts ``n_gaps``, ``n_zero`` and ``n_positive`` (where a censored gap counts a half); and ``scaled_sum``, the
        sum of the K-gaps times the probability of an exceedance.

    See Also
    --------
    kgaps_test : The same over a grid of thresholds and runs.
    intervals_estimator : An estimate that needs no run.
    kgaps_model : The Bayesian model.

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


@documented
def kgaps_test(
    y: Any,
    *,
    quantiles: Any = (0.8, 0.85, 0.9, 0.95),
    runs: Any = (1, 2, 3, 4, 6),
    censored_ends: bool = True,
    minima: bool = False,
) -> pd.DataFrame:
    """The information matrix test of the K-gaps model, over thresholds and runs (Suveges and Davison, 2010).

    A small ``p_value`` rejects that pair. The test has little power with fewer than about 80 exceedances, or where
    nearly all gaps are zero.

    Parameters
    ----------
    y : array-like, list or DataFrame
        The whole series in the order of time, a list of its separate segments, or a table with a segment in each
        column.
    quantiles : sequence
        The thresholds, as the shares of values that are less extreme.
    runs : sequence
        The runs ``K`` to try, in steps of the series, or for a dated series as durations such as ``"48h"``.
    censored_ends : bool
        Also use the waits that the start or the end of a segment cuts short, as lower bounds.

    Returns
    -------
    DataFrame
        A row for each ``quantile`` and ``run``. The columns are the ``threshold`` and all that `kgaps` returns, with
        95% intervals.

    See Also
    --------
    kgaps : One threshold and one run.
    plots.kgaps_test : The test statistic as a plot.
    weigh_kgaps_thresholds : An average over thresholds.

    Examples
    --------
    >>> surge = ev.datasets.wavesurge()["surge"]
    >>> list(ev.classical.kgaps_test(surge, quantiles=[0.9, 0.95], runs=[1, 6]).index.names)
    ['quantile', 'run']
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


@documented
def runs_estimator(y: Any, threshold: Any, *, run: Any = 1, minima: bool = False) -> float:
    """The extremal index as the number of clusters over that of exceedances (Smith and Weissman, 1994).

    The end of a segment ends a cluster.

    Parameters
    ----------
    y : array-like, list or DataFrame
        The whole series in the order of time, a list of its separate segments, or a table with a segment in each
        column.
    threshold : float or array-like
        The level that an exceedance is strictly beyond: one number, or one for each value.
    run : int or str
        Exceedances at most this far apart belong to one cluster. It is in steps of the series, or for a dated series
        a duration such as ``"48h"``.

    Returns
    -------
    float
        The extremal index, from 0 to 1. Its reciprocal is the mean size of a cluster.

    See Also
    --------
    intervals_estimator : An estimate that needs no run.
    kgaps : An estimate with an interval.
    cluster_peaks : The peak of each cluster.

    Examples
    --------
    >>> ev.classical.runs_estimator([0, 5, 6, 0, 0, 0, 7, 8, 0], 4)
    0.5
    """
    record = segmented_record(y)
    steps = run_steps(record, run)
    waits = waits_of(record, threshold_of(record, threshold), sign_of(y, minima), steps)
    return float(1 - np.sum(waits.length[~waits.censored] <= steps) / waits.n_exceedances)


@documented
def intervals_estimator(y: Any, threshold: Any, *, minima: bool = False) -> float:
    """The extremal index from the moments of the times between exceedances (Ferro and Segers, 2003).

    It needs no run. Gaps up to the mean wait for an exceedance are filled, and the time of longer ones is left out.

    Parameters
    ----------
    y : array-like, list or DataFrame
        The whole series in the order of time, a list of its separate segments, or a table with a segment in each
        column.
    threshold : float or array-like
        The level that an exceedance is strictly beyond: one number, or one for each value.

    Returns
    -------
    float
        The extremal index, from 0 to 1. Its reciprocal is the mean size of a cluster.

    See Also
    --------
    kgaps : An estimate with an interval.
    runs_estimator : An estimate that counts clusters.

    Examples
    --------
    >>> surge = ev.datasets.wavesurge()["surge"]
    >>> ev.classical.intervals_estimator(surge, surge.quantile(0.9)) < 0.5
    True
    """
    record = segmented_record(y)
    sign = sign_of(y, minima)
    levels = threshold_of(record, threshold)
    mean_wait = len(record) // max(int(np.sum(sign * record.values > sign * levels)), 1)
    waits = waits_of(record, levels, sign, mean_wait)
    return likelihood.from_moments(np.diff(waits.exceedances).astype(float))
