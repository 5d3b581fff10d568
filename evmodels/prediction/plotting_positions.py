"""The empirical return periods of a fit's extremes."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from evmodels._compat import Result
from evmodels.docstrings import documented
from evmodels.likelihoods.fit_data import is_vague
from evmodels.prediction.fits import fits_of
from evmodels.results.record import FitRecord


class _Seen(NamedTuple):
    """Where large is extreme: the floods from the largest, and the blocks that stayed below each of some levels."""

    floods: np.ndarray
    censored: np.ndarray
    quiet_below: np.ndarray
    n_quiet: np.ndarray


@documented
def observed_levels(idata: Result) -> pd.DataFrame:
    """Each extreme's ``level`` at its empirical ``return_period``, from Weibull's plotting position.

    Historic floods, and years known only to have stayed below a level, count by the method of Hirsch and Stedinger
    (1987). Such a year has no row of its own, unless it is below all the floods. An interval stands at its middle.
    The table is empty if the extremes differ in law, as with covariates, and so have no one period.

    Returns
    -------
    DataFrame
        A row for each extreme, from the most extreme, with its ``return_period`` in years, its ``level``, and whether
        it is ``censored``.

    See Also
    --------
    plots.return_levels : These points beside the fitted curve.
    return_level_table : The fitted levels.

    Examples
    --------
    >>> idata = ev.sample(ev.gev_model(ev.datasets.portpirie()["sea_level"]), random_seed=1, progressbar=False)
    >>> round(float(ev.plots.observed_levels(idata)["return_period"].max()))
    66
    """
    fit = fits_of(idata)[0]
    record, sign = fit.record, fit.record.required_tail().sign
    extremes = record.extremes
    differ_in_law = record.covariates.names or record.sites or record.threshold_varies or record.has_reporting_levels
    if extremes is None or differ_in_law or not record.years or not record.per_year:
        return pd.DataFrame({"return_period": [], "level": [], "censored": []})
    seen = _seen(record)
    if extremes.thresholds is not None:
        hazard = _rates(seen, record) * np.median(fit.draws.get("theta", 1.0))
    else:
        hazard = -np.log1p(-_shares(seen)) * record.per_year
    return pd.DataFrame(
        {"return_period": -1 / np.expm1(-hazard), "level": sign * seen.floods + 0.0, "censored": seen.censored}
    )


def _seen(record: FitRecord) -> _Seen:
    extremes, tail = record.required_extremes(), record.required_tail()
    values, (lower, upper) = tail.sign * extremes.values, extremes.flipped_bounds(tail.sign)
    censored = np.zeros(len(values), bool) if extremes.censored is None else extremes.censored
    is_quiet = np.isneginf(lower) | (is_vague(lower, upper) & np.isfinite(upper))
    is_quiet &= (upper > values[~is_quiet].min(initial=np.inf)) & (extremes.thresholds is None)
    floods = np.r_[values[~is_quiet], np.zeros(tail.n_zeros)]
    censored = np.r_[censored[~is_quiet], np.zeros(tail.n_zeros, bool)]
    quiet_below, n_quiet = upper[is_quiet], np.ones(is_quiet.sum())
    if (historic := record.historic) is not None:
        n_known, level = len(historic.peaks), tail.sign * historic.level
        floods = np.r_[floods, tail.sign * np.array(historic.peaks), np.full(historic.unmeasured, level)]
        censored = np.r_[censored, np.arange(n_known + historic.unmeasured) >= n_known]
        n_blocks = historic.years * (record.per_year or 1.0)
        quiet_below, n_quiet = np.r_[quiet_below, level], np.r_[n_quiet, n_blocks - n_known - historic.unmeasured]
    order = np.argsort(-floods)
    return _Seen(floods[order], censored[order], quiet_below, n_quiet)


def _shares(seen: _Seen) -> np.ndarray:
    """The chance that a block passes each flood. The floods between two levels share that band's chance evenly."""
    shares, passed = np.zeros(0), 0.0
    for level in (*np.unique(seen.quiet_below)[::-1], -np.inf):
        n_above = int((seen.floods >= level).sum()) - len(shares)
        n_below = (seen.floods < level).sum() + seen.n_quiet[seen.quiet_below <= level].sum()
        band = (1 - passed) * n_above / max(n_above + n_below, 1)
        shares, passed = np.r_[shares, passed + band * _weibull(n_above)], passed + band
    return shares


def _rates(seen: _Seen, record: FitRecord) -> np.ndarray:
    """The yearly number of events beyond each. Those beyond a perception level had the historic years too."""
    years, n_great, great_rate = record.years_at_last_exposure or 1.0, 0, 0.0
    if record.historic is not None:
        n_great = int((seen.floods >= seen.quiet_below[-1]).sum())
        great_rate = n_great / (years + record.historic.years)
    n_others = len(seen.floods) - n_great
    return np.r_[great_rate * _weibull(n_great), great_rate + n_others / years * _weibull(n_others)]


def _weibull(n: int) -> np.ndarray:
    return np.arange(1, n + 1) / (n + 1)
