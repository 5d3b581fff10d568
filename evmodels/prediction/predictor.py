"""The tails of a result at the covariates asked for, mixed over its fits."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from evmodels._compat import Result
from evmodels.durations import DURATION
from evmodels.errors import InputError, warn
from evmodels.families.parameter import RATE
from evmodels.likelihoods.counting import SEASONAL
from evmodels.prediction.evaluation import EXPOSURE, tail_at
from evmodels.prediction.fits import Fit, every_fit, fits_for, labelled_draws, mixed_draws
from evmodels.prediction.intervals import quantiles
from evmodels.prediction.pooled import is_yearly, pooled_rows, yearly_rate
from evmodels.prediction.rows import Rows, check_used, covariates_of_fits, designs_of, rows_of, unmasked
from evmodels.prediction.subsets import Within
from evmodels.prediction.tail import Tail, root
from evmodels.results.thresholds import ByRule
from evmodels.terms.factors import Categorical

NEGLIGIBLE_SHARE = 0.025  # of the draws: no more than a 95% interval leaves out on one side
_MAX_CHANGE_IN_HALF_A_YEAR = 0.08


class Predictor:
    """What every univariate prediction starts from."""

    def __init__(
        self,
        idata: Result,
        newdata: Any = None,
        over: str | Sequence[str] = (),
        labels: Sequence[str] = (),
        within: Within = None,
    ) -> None:
        self.within = within
        self.fits = fits_for(idata, newdata)
        self.record = self.fits[0].record
        self.sign = self.record.required_tail().sign
        self.unit = self.record.required_tail().unit
        designs = [design for fit in self.fits for design in designs_of(fit)]
        members = every_fit(idata, newdata) if hasattr(idata, "members") else self.fits
        self.over = checked_over(over, members)
        if self.record.sites is not None and newdata is not None:
            raise InputError(
                f"This fit has no covariates, and answers for each {self.record.sites.dim!r}. Drop newdata."
            )
        newdata = unmasked(newdata, designs) if self.record.fields else newdata
        self.rows = rows_of(newdata, designs)
        if both := [name for name in within or () if self.rows.table is not None and name in self.rows.table]:
            raise InputError(f"{both[0]!r} is both set by newdata and used to choose events by within. Drop one.")
        self.tails = [self.tail_of(fit) for fit in self.fits]
        check_used(newdata, members, self.over, labels)
        self.rows.check_range(designs)
        self.rows.check_reach(self.fits[0])
        if sites := self.record.sites:
            self.rows = Rows(None, (sites.dim,), {sites.dim: list(sites.labels)})

    def tail_of(self, fit: Fit) -> Tail:
        """A fit's tail at these rows."""
        pooled = pooled_rows(fit, self.rows, self.over, self.within)
        frame = self.rows.covariates(designs_of(fit), list(pooled.table.columns))
        if fit.record.required_tail().exposure is not None and (exposures := self.rows.exposures()) is not None:
            frame = frame.assign(**{EXPOSURE: exposures})
        frame = frame.merge(pooled.table, how="cross")
        has_rule = isinstance(fit.record.threshold, ByRule)
        given = None if self.rows.table is None or has_rule else self.rows.table.get("threshold")
        thresholds = None if given is None else np.repeat(given.to_numpy(dtype=float), len(pooled.shares))
        tail = tail_at(fit, frame, pooled.shares, thresholds, pooled.n_years)
        if pooled.factor is None:
            return tail
        rate = yearly_rate(fit, self.rows, list(pooled.table.columns)) if pooled.of_events else None
        weight = tail.weight if rate is None else rate[..., None]
        return replace(tail, weight=np.broadcast_to(weight * pooled.factor[:, None], tail.weight.shape))

    def draws(self, function: Callable[[Tail], np.ndarray]) -> np.ndarray:
        """Draws of a function of the tail, of shape (chain, draw, rows)."""
        return mixed_draws(self.fits, lambda place, index: function(self.tails[place].take(index)))

    def mean(self, function: Callable[[Tail], np.ndarray]) -> np.ndarray:
        """The posterior mean of a function of the tail, for each row."""
        return np.dot([fit.weight for fit in self.fits], [function(tail).mean(axis=0) for tail in self.tails])

    def levels(self, function: Callable[[Tail], np.ndarray], what: str) -> np.ndarray:
        """Draws of a level, in the user's sign, if it lies within the model."""
        levels = self.draws(function)
        self.check_within((levels < self.draws(lambda tail: tail.floor)).mean(axis=(0, 1)), what)
        return self.sign * levels

    def predictive_level(
        self,
        falling: Callable[[Tail, np.ndarray], np.ndarray],
        target: float,
        each: Callable[[Tail], np.ndarray],
        what: str,
    ) -> np.ndarray:
        """The level at which the posterior mean of `falling` meets the target. It lies among `each` draw's own."""
        own = np.concatenate([each(tail) for tail in self.tails])

        def mean(z: np.ndarray, row: np.ndarray) -> np.ndarray:
            wanted = slice(None) if len(row) == own.shape[1] else row  # a slice copies nothing
            return self.mean(lambda tail: falling(tail.take(slice(None), wanted), z))

        # Starting the scale from the bulk of the draws keeps it sensible when a few lie far below.
        low, rows = np.quantile(own, 0.01, axis=0, method="lower"), np.arange(own.shape[1])
        level = root(mean, target, np.where(mean(low, rows) >= target, low, own.min(axis=0)), own.max(axis=0), rows)
        self.check_level(level, what)
        return self.sign * level

    def shortest_period(self) -> float:
        """The period below which the level would fall short of the threshold."""
        periods = self.draws(lambda tail: -1 / np.expm1(-tail.hazard(tail.floor)))
        return float(quantiles(periods.reshape(-1, periods.shape[-1]), 0.99).max())

    def check_level(self, z: np.ndarray, what: str) -> None:
        """`check_within` for one level, on the scale where large is extreme."""
        self.check_within(self.mean(lambda tail: z < tail.floor), what)

    def check_within(self, share_short: np.ndarray, what: str) -> None:
        """Refuse a level that mostly falls short of the threshold, and warn if it partly does."""
        if (share := share_short.max()) <= NEGLIGIBLE_SHARE:
            return
        floor = self.sign * self.mean(lambda tail: tail.floor)[share_short.argmax()]
        message = f"{what} lies {'below' if self.sign > 0 else 'above'} the threshold ({floor:.4g})"
        remedy = "Ask for a rarer level, or fit with a less extreme threshold."
        if share > 0.5:
            raise InputError(f"{message}, which is outside the model. {remedy}")
        warn(f"{message} in {share:.0%} of the draws, where the model is stretched beyond its range. {remedy}")

    def check_marks(self) -> None:
        """Warn where `newdata` gives every event of a year a value, such as a direction, that only some have."""
        record, table = self.record, self.rows.table
        if table is None or record.threshold is None or record.extremes is None:
            return
        self._check_start_of_year(table)
        are_events = record.required_tail().poisson_count
        counted = {name for design in designs_of(self.fits[0], [RATE.name]) for name in design.covariates}
        for design in designs_of(self.fits[0]):
            kinds = [x.expression for term in design.terms for x in term if isinstance(x, Categorical)]
            for name in (*design.cyclic, *kinds, *(group.name for group in design.groups if are_events)):
                is_mark = name in table and name in record.covariates.names and (are_events or name not in SEASONAL)
                if is_mark and name not in counted and not is_yearly(record, name):
                    warn(
                        f"newdata answers as if every event of the year had that {name}, so they come at the rate of "
                        f"all. For those events alone, at their own rate, pass within={{{name!r}: ...}} instead."
                    )
                    return

    def _check_start_of_year(self, table: pd.DataFrame) -> None:
        """With full dates, the year 2020 is its first instant. That matters where the rate changes fast."""
        fit, counts = self.fits[0], self.record.counts
        if counts is None or "year" not in table or not (counts.columns.get("year", np.zeros(1)) % 1).any():
            return
        designs = designs_of(fit, [RATE.name])
        if [design.covariates for design in designs] != [["year"]]:
            return
        frame, rate = self.rows.covariates(designs), fit.record.parameter(RATE.name)
        ratios = np.median(rate.at(fit.draws, frame + 0.5) / rate.at(fit.draws, frame), axis=0)
        if (is_off := (frame["year"] % 1 == 0) & (np.abs(ratios - 1) > _MAX_CHANGE_IN_HALF_A_YEAR)).any():
            year = frame["year"][is_off].iloc[0]
            warn(
                f"The year {year:g} means its first day, and the rate changes fast. For that year, give {year + 0.5:g}."
            )

    def check_horizon(self, longest: float) -> None:
        """Warn of periods far beyond the record, and of ones that count no years."""
        years = self.record.years
        self.check_marks()
        if note := self.record.required_tail().block_length:
            warn(
                f"The fit has no rate, so periods count {note}, not years. For years, fit with obs_per_year= or years=."
            )
        if years and longest > years * (10 if years < 20 else 250):
            warn(
                f"A period of {longest:g} {self.unit}s extrapolates far beyond the {years:.3g} {self.unit}s observed. "
                "The interval takes the model's form for granted: check it against other records."
            )

    def labelled(self, values: np.ndarray, name: str, dim: str, labels: Any, units: bool = True) -> xr.DataArray:
        """Label values of shape ([chain, draw,] labels, rows).

        A single number as `labels` leaves no dimension in a summary.
        """
        dims, coords = (dim, *self.rows.dims), {dim: np.atleast_1d(labels), **self.rows.coords}
        is_draws = values.ndim == 4
        values = values if self.rows.dims else values[..., 0]
        array = labelled_draws(values, dims, coords, name) if is_draws else xr.DataArray(values, coords, dims, name)
        if units and self.record.units:
            array.attrs["units"] = self.record.units
        if dim == "return_period":
            array[dim].attrs["units"] = f"{self.unit}s"
        return array if is_draws or np.ndim(labels) else array.squeeze(dim)


def checked_over(over: str | Sequence[str], fits: Sequence[Fit]) -> list[str]:
    """The names, if each is a covariate that can vary."""
    if not isinstance(over, Iterable):
        raise InputError(f"over must be the name of a covariate, or a list of names, not {over!r}.")
    names, covariates = [over] if isinstance(over, str) else list(over), covariates_of_fits(fits)
    if names and fits[0].record.fields:
        raise InputError("The covariates of a place do not vary within a year. Drop over.")
    if unknown := [name for name in names if name not in covariates]:
        raise InputError(f"over names {unknown}, on which the model does not depend. Its covariates are {covariates}.")
    if names and fits[0].record.model == "idf":
        raise InputError(f"Each {DURATION} has a level of its own. Drop over, and give the {DURATION} in newdata.")
    return names
