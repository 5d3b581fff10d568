"""The classical tables for choosing a threshold, each by ``threshold``. Thresholds default to 30 in the upper tail."""

from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from evmodels import arguments
from evmodels.classical.fitting import fit_gp
from evmodels.classical.l_moments import l_moments
from evmodels.docstrings import documented
from evmodels.errors import FitError, InputError, collected, warn
from evmodels.likelihoods.thresholding import observed
from evmodels.records.record import Record, exact_record

_FEWEST = 5


def _excesses(y: Any, thresholds: Any, minima: bool, **rate: Any) -> tuple[Record, float, dict[float, np.ndarray]]:
    exceedances = observed(y, None, [], minima, **rate)
    values = exceedances.sign * exact_record(exceedances.record).values
    if thresholds is None:
        above = np.sort(values[values > values.min()]) if np.ptp(values) else values
        fewest = min(len(above), max(_FEWEST + 1, min(len(above) // 8, 15)))
        # Halfway between distinct values, or rounding would draw a sawtooth.
        distinct = np.unique(values)
        wanted = np.linspace(np.median(above), above[-fewest], 30)
        higher = np.unique(np.searchsorted(distinct, wanted))
        levels = (distinct[higher] + distinct[np.maximum(higher - 1, 0)]) / 2
    else:
        levels = exceedances.sign * arguments.numbers("thresholds", thresholds)
    excesses = {exceedances.sign * level: values[values > level] - level for level in levels}
    kept = {level: x for level, x in excesses.items() if len(x) >= _FEWEST and np.ptp(x) > 0}
    if not kept:
        raise InputError(
            f"No threshold leaves {_FEWEST} exceedances that differ: {exceedances.record.extent()}. Choose lower ones."
        )
    if thresholds is not None and len(kept) < len(excesses):
        warn(
            f"{len(excesses) - len(kept)} thresholds leave fewer than {_FEWEST} exceedances that differ, and were "
            "left out."
        )
    return exceedances.record, exceedances.sign, kept


def _table(rows: dict[float, dict[str, float]], record: Record) -> pd.DataFrame:
    table = pd.DataFrame.from_dict(rows, orient="index").rename_axis("threshold")
    table.attrs = {"name": record.name, "units": record.units}
    return table


def _z(prob: float) -> float:
    return float(stats.norm.ppf((1 + arguments.probability("prob", prob)) / 2))


@documented
def mean_residual_life(y: Any, thresholds: Any = None, *, prob: float = 0.95, minima: bool = False) -> pd.DataFrame:
    """The mean excess over each threshold.

    It is linear in the threshold where the generalised Pareto distribution holds with ``xi < 1``.

    Parameters
    ----------
    y : array-like or Extremes
        The whole series, or the result of `cluster_peaks`.
    thresholds : sequence, optional
        The levels to try, in the units of the data. By default up to 30, from about the median into the tail. Those
        that leave fewer than 5 exceedances are left out.
    prob : float
        The confidence level: 0.95 gives a 95% confidence interval.

    Returns
    -------
    DataFrame
        A row for each ``threshold``, with ``n_exceedances``, the ``mean_excess``, and its normal interval from
        ``lower`` to ``upper``.

    See Also
    --------
    plots.mean_residual_life : The same as a plot.
    parameter_stability : The fitted parameters, by threshold.
    weigh_thresholds : An average over thresholds.

    Examples
    --------
    >>> ev.classical.mean_residual_life(ev.datasets.rain()["rain"], [30])["n_exceedances"].item()
    152
    """
    record, _, excesses = _excesses(y, thresholds, minima)
    rows = {}
    for level, x in excesses.items():
        half = _z(prob) * stats.sem(x)
        rows[level] = {
            "n_exceedances": len(x),
            "mean_excess": x.mean(),
            "lower": x.mean() - half,
            "upper": x.mean() + half,
        }
    return _table(rows, record)


@documented
def parameter_stability(y: Any, thresholds: Any = None, *, prob: float = 0.95, minima: bool = False) -> pd.DataFrame:
    """The generalised Pareto shape and modified scale at each threshold, by maximum likelihood.

    Both are constant where that distribution holds. The modified scale is the scale carried back to the least
    extreme threshold. Where there is no estimate, the row is NaN and ``converged`` is false.

    Parameters
    ----------
    y : array-like or Extremes
        The whole series, or the result of `cluster_peaks`.
    thresholds : sequence, optional
        The levels to try, in the units of the data. By default up to 30, from about the median into the tail. Those
        that leave fewer than 5 exceedances are left out.
    prob : float
        The confidence level: 0.95 gives a 95% confidence interval.

    Returns
    -------
    DataFrame
        A row for each ``threshold``, with ``n_exceedances``, ``converged``, ``xi`` and ``modified_scale``. The normal
        intervals are ``xi_lower`` to ``xi_upper``, and ``modified_scale_lower`` to ``modified_scale_upper``.

    See Also
    --------
    plots.parameter_stability : The same as a plot.
    mean_residual_life : The mean excess, by threshold.
    fit_gp : The fit at one threshold.

    Examples
    --------
    >>> rain = ev.datasets.rain()["rain"]
    >>> ev.classical.parameter_stability(rain, [20, 30])["converged"].tolist()
    [True, True]
    """
    record, sign, excesses = _excesses(y, thresholds, minima)
    rows = {}
    base = min(sign * level for level in excesses)
    for level, x in excesses.items():
        row: dict[str, float] = {"n_exceedances": len(x), "converged": True}
        try:
            with collected():  # the intervals show what few values do
                fit = fit_gp(x, 0.0)
            estimate = fit.table["estimate"].to_numpy()
            covariance = fit.covariance.to_numpy()
        except FitError:
            estimate = np.full(2, np.nan)
            covariance = np.eye(2)
            row["converged"] = False
        for name, mix in (("xi", np.array([0, 1])), ("modified_scale", np.array([1, base - sign * level]))):
            value = mix @ estimate
            half = _z(prob) * np.sqrt(mix @ covariance @ mix)
            row |= {name: value, f"{name}_lower": value - half, f"{name}_upper": value + half}
        rows[level] = row
    return _table(rows, record)


@documented
def dispersion_index(
    y: Any, thresholds: Any = None, *, obs_per_year: float | None = None, prob: float = 0.95, minima: bool = False
) -> pd.DataFrame:
    """The variance over the mean of the exceedances in each year of observed time (Cunnane, 1979).

    Poisson counts keep the ``dispersion`` between ``lower`` and ``upper``. Above that, they cluster.

    Parameters
    ----------
    y : array-like or Extremes
        The whole series, or the result of `cluster_peaks`.
    thresholds : sequence, optional
        The levels to try, in the units of the data. By default up to 30, from about the median into the tail. Those
        that leave fewer than 5 exceedances are left out.
    prob : float
        The probability with which Poisson counts keep the index within the range.

    Returns
    -------
    DataFrame
        A row for each ``threshold``, with ``n_exceedances``, the ``dispersion``, and the range of Poisson counts from
        ``lower`` to ``upper``.

    See Also
    --------
    plots.dispersion_index : The same as a plot.
    cluster_peaks : One peak for each cluster.

    Examples
    --------
    >>> rain = ev.datasets.rain()["rain"]
    >>> list(ev.classical.dispersion_index(rain, [20, 30], obs_per_year=365.25).columns)
    ['n_exceedances', 'dispersion', 'lower', 'upper']
    """
    record, sign, excesses = _excesses(y, thresholds, minima, obs_per_year=obs_per_year)
    whole = y.peaks_record(whole=True) if hasattr(y, "peaks_record") else record
    years = record.years()
    if years is None or years < 3:
        raise InputError("The dispersion index needs at least 3 years. Pass obs_per_year, or date the series.")
    year = (np.arange(len(whole)) * years / len(whole)).astype(int)
    if whole.timeline is not None and whole.timeline.sampling == "events":
        year = (whole.times - whole.times[0]).astype(int)
    n = int(years + 1e-6)
    rows = {}
    lower, upper = stats.chi2.ppf(stats.norm.cdf([-_z(prob), _z(prob)]), n - 1) / (n - 1)
    for level, x in excesses.items():
        counts = np.bincount(year, sign * whole.values > sign * level, n)[:n]
        dispersion = counts.var(ddof=1) / counts.mean() if counts.any() else np.nan
        rows[level] = {"n_exceedances": len(x), "dispersion": dispersion, "lower": lower, "upper": upper}
    return _table(rows, record)


@documented
def l_moment_ratios(y: Any, thresholds: Any = None, *, minima: bool = False) -> pd.DataFrame:
    """The L-moment ratios of the excesses of each threshold, beside those of the generalised Pareto distribution.

    Parameters
    ----------
    y : array-like or Extremes
        The whole series, or the result of `cluster_peaks`.
    thresholds : sequence, optional
        The levels to try, in the units of the data. By default up to 30, from about the median into the tail. Those
        that leave fewer than 5 exceedances are left out.

    Returns
    -------
    DataFrame
        A row for each ``threshold``, with ``n_exceedances``, the L-skewness ``t3``, the L-kurtosis ``t4``, and
        ``gp_t4``, the L-kurtosis of a generalised Pareto distribution with that L-skewness.

    See Also
    --------
    plots.l_moments : The same as a plot.
    l_moments : The L-moments of one sample.

    Examples
    --------
    >>> rain = ev.datasets.rain()["rain"]
    >>> list(ev.classical.l_moment_ratios(rain, [20, 30]).columns)
    ['n_exceedances', 't3', 't4', 'gp_t4']
    """
    record, _, excesses = _excesses(y, thresholds, minima)
    table = _table(
        {level: {"n_exceedances": len(x), **l_moments(x)[["t3", "t4"]]} for level, x in excesses.items()}, record
    )
    return table.assign(gp_t4=gp_kurtosis(table["t3"]))


def gp_kurtosis(t3: Any) -> Any:
    """The GP's L-kurtosis at an L-skewness."""
    return t3 * (1 + 5 * t3) / (5 + t3)
