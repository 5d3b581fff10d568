"""What the checks look at: a fit's extremes, freed of their covariates, and a few of its draws."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, wraps

import numpy as np
import pandas as pd
import xarray as xr

from evmodels.checks.advice import Advice
from evmodels.checks.verdict import FEWEST_VALUES, Verdict
from evmodels.durations import DURATION
from evmodels.prediction.evaluation import tail_at
from evmodels.prediction.fits import Fit
from evmodels.prediction.imputation import completed
from evmodels.prediction.positive_tail import PositiveTail
from evmodels.prediction.rates import expected_counts
from evmodels.prediction.tail import Tail
from evmodels.results.covariates import spread_rows
from evmodels.results.parameters import Regression, ScaledByDuration
from evmodels.results.record import FitRecord
from evmodels.results.thresholds import ByRule
from evmodels.tails import kgaps

USUAL_PERIOD = 100.0
_DRAWS_FOR_LEVELS = 4000
_DRAWS_FOR_RESIDUALS = 32
_CLUSTERED = 0.85  # under this extremal index, exceedances are thinned to peaks before a test that needs independence


@dataclass(frozen=True)
class Sample:
    """The extremes of one site, in time order.

    Attributes
    ----------
    values : ndarray
        As the user gave them.
    residuals : ndarray
        ``(value - location) / scale``, where large is extreme. The location of an excess is its threshold.
        A censored value's is drawn from the fit, within its bounds.
    location, scale : float
        Those of the last value, which turn a residual back into a level.
    where : str
        The site, as words that follow a noun; empty if there is only one.
    """

    values: np.ndarray
    residuals: np.ndarray
    times: np.ndarray
    censored: np.ndarray
    location: float
    scale: float
    where: str = ""
    is_group: bool = False

    def __len__(self) -> int:
        return len(self.values)

    @property
    def meaning_of_y(self) -> str:
        """Words to follow a call that fits one site or duration alone."""
        return f", where y holds the values{self.where}" if self.where and not self.is_group else ""

    def take(self, rows: np.ndarray) -> "Sample":
        """Some of the extremes."""
        return replace(
            self,
            values=self.values[rows],
            residuals=self.residuals[rows],
            times=self.times[rows],
            censored=self.censored[rows],
        )


def thinned(fit: Fit, n_draws: int) -> Fit:
    """The fit with fewer draws, spread over its chains."""
    rows = spread_rows(len(fit))[:n_draws]
    return replace(fit, draws={name: draws[rows] for name, draws in fit.draws.items()}, chains=1)


def run_between(waits: np.ndarray) -> int:
    """The run that leaves as many clusters as the extremal index implies (Ferro and Segers, 2003); 0 if none."""
    if len(waits) < 2 or waits.max() <= 2:
        return 0
    theta = kgaps.from_moments(waits)
    if theta > _CLUSTERED:
        return 0
    return int(np.sort(waits)[-max(int(theta * len(waits)), 1) - 1])


@dataclass(frozen=True)
class Evidence:
    """The weighted fits of one result, and the return periods that the user asked for, if any."""

    fits: list[Fit]
    periods: np.ndarray | None = None
    threshold_weights: xr.Dataset | None = None

    @cached_property
    def fit(self) -> Fit:
        """The fit of most weight."""
        return max(self.fits, key=lambda fit: fit.weight)

    @property
    def record(self) -> FitRecord:
        """Over several thresholds, its extremes are those of the least extreme one."""
        return self.fit.record

    @property
    def sign(self) -> float:
        """-1 for minima."""
        return self.record.required_tail().sign

    @property
    def of_maxima(self) -> bool:
        """Whether the values are extremes of blocks, and not exceedances."""
        return self.record.threshold is None

    @property
    def shifts(self) -> bool:
        """Whether a change moves the values by an amount. Without a location it multiplies them."""
        return self.of_maxima and self.record.required_tail().family.has_location

    @property
    def is_stationary(self) -> bool:
        """Whether one distribution holds for all the values."""
        has_formula = any(isinstance(value, Regression) for value in self.record.parameters.values())
        return not (has_formula or self.record.threshold_varies or self.record.sites)

    @property
    def is_by_duration(self) -> bool:
        """Whether each year has a maximum for each of several durations, which share their storms."""
        return isinstance(self.record.parameters.get("mu"), ScaledByDuration)

    @cached_property
    def is_sorted(self) -> bool:
        """Whether undated values come by size, so that their order is not that of time."""
        extremes = self.record.extremes
        if self.record.dated or extremes is None or len(extremes.values) < FEWEST_VALUES:
            return False
        steps = np.diff(extremes.values)
        if extremes.site is not None:
            steps = steps[np.diff(extremes.site) == 0]
        return bool((steps >= 0).all() or (steps <= 0).all())

    @property
    def has_rate(self) -> bool:
        """Whether the fit can give return levels."""
        return self.record.per_year is not None or "per_year" in self.record.parameters

    @property
    def period(self) -> float:
        """The period by which a finding says how much it matters: the one asked for that is nearest 100."""
        if self.periods is None or self.periods.max() <= 1:
            return USUAL_PERIOD
        periods = self.periods[self.periods > 1]
        return float(periods[np.abs(np.log(periods / USUAL_PERIOD)).argmin()])

    def level_name(self, period: float) -> str:
        """Such as "100-year level"."""
        return f"{period:g}-{self.record.required_tail().unit} level"

    def amount(self, value: float, digits: int = 4) -> str:
        """A number with the data's units."""
        return f"{value:.{digits}g} {self.record.units or ''}".rstrip()

    @property
    def log_scale(self) -> bool:
        """Whether locations and scales are those of logarithms."""
        return self.record.required_tail().log_scale

    def on_fitted_scale(self, values: np.ndarray) -> np.ndarray:
        """Values as the parameters describe them, with large as extreme."""
        return self.sign * (np.log(values) if self.log_scale else values)

    def shift(self, size: float) -> str:
        """A change of location, in words."""
        return f"a factor of {np.exp(size):.2g}" if self.log_scale else self.amount(size, 2)

    def when(self, time: float) -> str:
        """A time of the record, as a noun."""
        return f"{int(time)}" if self.record.dated else f"position {int(time)}"

    @cached_property
    def advice(self) -> Advice:
        """The calls that repeat this fit."""
        return Advice(self.record, self.threshold_weights)

    @cached_property
    def tails(self) -> list[Tail]:
        """Each fit's tail, at the covariates of the last extreme."""
        last = slice(-1, None)
        if self.is_by_duration:  # the longest duration, which the last year may lack
            longest = self.record.covariates.sample.iloc[last]
            return [tail_at(thinned(fit, _DRAWS_FOR_LEVELS), longest) for fit in self.fits]
        return [self._tail_at(thinned(fit, _DRAWS_FOR_LEVELS), last) for fit in self.fits]

    @cached_property
    def tail_at_extremes(self) -> Tail:
        """A few draws of the leading fit's tail, with a row for each extreme, or one for them all."""
        tail = self._tail_at(thinned(self.fit, _DRAWS_FOR_RESIDUALS), slice(None))
        site = self.record.required_extremes().site
        return tail if site is None else tail.take(slice(None), site)

    def _tail_at(self, fit: Fit, rows: slice) -> Tail:
        extremes = fit.record.extremes
        if self.is_stationary or fit.record.sites or extremes is None:
            return tail_at(fit, pd.DataFrame(index=[0]))
        frame = fit.record.covariates.at_extremes.reindex(range(len(extremes.values))).iloc[rows]
        is_given = extremes.thresholds is not None and not isinstance(fit.record.threshold, ByRule)
        return tail_at(fit, frame, thresholds=extremes.thresholds[rows] if is_given else None)  # type: ignore[index]

    @cached_property
    def values(self) -> np.ndarray:
        """The extremes, with a draw in place of each one that is censored."""
        tail = self.tail_at_extremes
        tail = tail.given_positive() if isinstance(tail, PositiveTail) else tail
        return completed(self.record.required_extremes(), tail, self.sign)

    @cached_property
    def samples(self) -> list[Sample]:
        """The extremes of each site, or of each duration. Exceedances that cluster are thinned to their peaks."""
        extremes, tail = self.record.required_extremes(), self.tail_at_extremes
        values = extremes.values
        scale = np.broadcast_to(np.median(tail.scale[..., 0], axis=0), len(values))
        if extremes.thresholds is None:
            location = np.broadcast_to(np.median(tail.location[..., 0], axis=0), len(values))
        else:
            location = self.on_fitted_scale(extremes.thresholds)
            if self.record.required_tail().family.of_maxima or self.record.has_reporting_levels:
                # The scale at each value's own threshold.
                own = tail.scale + tail.shapes[0] * (location[:, None] - tail.location)
                scale = np.abs(np.median(own[..., 0], axis=0))
        whole = Sample(
            values,
            (self.on_fitted_scale(self.values) - location) / scale,
            np.arange(len(values)) if extremes.times is None else extremes.times,
            np.zeros(len(values), bool) if extremes.censored is None else extremes.censored,
            float(location[-1]),
            float(scale[-1]),
        )
        usable = np.isfinite(whole.residuals)
        sites = self.record.sites
        if self.is_by_duration:
            covariates, samples = self.record.covariates, []
            for name in covariates.sample_columns[DURATION]:
                rows = np.flatnonzero(covariates.extreme_columns[DURATION] == name)
                column = replace(whole.take(rows), where=f" of duration {name}")
                samples.append(replace(column, location=float(location[rows[0]]), scale=float(scale[rows[0]])))
            return samples
        if extremes.site is None or sites is None:
            return self._by_group(whole, usable & self._is_peak(whole.residuals))
        samples = []
        for place, label in enumerate(sites.labels):
            if len(rows := np.flatnonzero(usable & (extremes.site == place))):
                own_site = replace(whole.take(rows), times=np.arange(len(rows)), where=f" at {sites.dim} {label!r}")
                samples.append(replace(own_site, location=float(location[rows[0]]), scale=float(scale[rows[0]])))
        return samples

    def _by_group(self, whole: Sample, kept: np.ndarray) -> list[Sample]:
        """Groups that share their storms are no one independent series, so each is tested alone."""
        formulas = [value for value in self.record.parameters.values() if isinstance(value, Regression)]
        names = [group.name for formula in formulas for group in formula.design.groups]
        if not names:
            return [whole.take(np.flatnonzero(kept))]
        labels = self.record.covariates.extreme_columns[names[0]]
        return [
            replace(whole.take(np.flatnonzero(kept & (labels == x))), where=f" at {names[0]} {x!r}", is_group=True)
            for x in np.unique(labels[kept]).tolist()
        ]

    @cached_property
    def yearly_counts(self) -> pd.DataFrame | None:
        """By year, the ``count`` of a dated list's events, and the number ``expected`` if their total is as it was."""
        counts = self.record.counts
        if counts is None or not self.record.dated:
            return None
        expected = expected_counts(thinned(self.fit, _DRAWS_FOR_RESIDUALS), counts).mean(axis=0)
        return pd.DataFrame({"count": counts.count, "expected": expected}).groupby(counts.year).sum()

    @cached_property
    def waits(self) -> np.ndarray | None:
        """The observed steps between exceedances that were not declustered."""
        series = self.record.series
        if series is None or series.steps is None or series.declustered:
            return None
        return np.maximum(np.diff(series.steps[:-1]), 1)

    @cached_property
    def run(self) -> int:
        """The run that separates clusters of exceedances; 0 if they form none."""
        return 0 if self.waits is None or self.is_sorted else run_between(self.waits)

    def _is_peak(self, residuals: np.ndarray) -> np.ndarray:
        if self.waits is None or not self.run:
            return np.ones(len(residuals), bool)
        cluster = np.r_[0, np.cumsum(self.waits > self.run)]
        order = np.lexsort((-residuals, cluster))
        is_peak = np.zeros(len(residuals), bool)
        is_peak[order[np.flatnonzero(np.diff(cluster, prepend=-1))]] = True
        return is_peak

    def level_quantiles(self, period: float, probabilities: list[float]) -> np.ndarray:
        """Posterior quantiles of a level where large is extreme, of shape (probabilities, sites)."""
        levels = [tail.at_hazard(-np.log1p(-1 / period)) for tail in self.tails]
        weights = [np.full(len(own), fit.weight / len(own)) for fit, own in zip(self.fits, levels, strict=True)]
        return np.quantile(
            np.concatenate(levels), probabilities, axis=0, weights=np.concatenate(weights), method="inverted_cdf"
        )


Check = Callable[[Evidence], Verdict | None]
"""It gives None for a fit that it does not apply to."""


def of_one_tail(check: Check) -> Check:
    """Mark a check that applies to the fit of one variable's tail."""
    return wraps(check)(lambda evidence: None if evidence.record.tail is None else check(evidence))
