"""The tails of a result at the covariates asked for, mixed over its fits."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from evmodels._compat import Result
from evmodels.errors import InputError, warn
from evmodels.prediction.fits import Fit, fits_of, labelled_draws, mixed_draws
from evmodels.prediction.intervals import quantiles
from evmodels.prediction.rows import Rows, designs_of, rows_of, seasons_of
from evmodels.prediction.tail import Tail, root
from evmodels.results.curves import curve
from evmodels.results.saved_designs import rule_from_saved

_ELSEWHERE = {
    "kgaps": "A K-gaps fit gives the extremal index alone, and no levels. Use gp_model(y, threshold, run=K).",
    "heffernan_tawn": "A Heffernan-Tawn fit is of several variables. Use simulate_conditional, "
    "conditional_return_level or joint_exceedance_probability, or fit one variable with gp_model.",
}


def require_tail(facts: dict[str, Any]) -> None:
    """Refuse a fit that is not of one variable's tail."""
    if "tail" not in facts:
        raise InputError(_ELSEWHERE[facts["model"]])


def tail_at(fit: Fit, frame: pd.DataFrame, shares: np.ndarray | None = None, threshold: Any = None) -> Tail:
    """A fit's tail at some covariates, in which the seasons of each row lie together."""
    facts, shares = fit.facts, np.ones(1) if shares is None else shares
    sign, entries = facts["tail"]["sign"], facts["parameters"]

    def value(name: str, default: float = 1.0) -> np.ndarray:
        found = curve(entries[name], fit.draws, frame) if name in entries else np.full((1, 1), default)
        return found if found.ndim == 3 else found.reshape(len(found), -1, min(found.shape[1], len(shares)))

    binomial, level = facts["tail"]["form"] == "binomial", facts.get("threshold", -sign * np.inf)
    if "threshold" in entries:
        level = value("threshold")
    elif level == "varying":
        if threshold is None and facts["threshold_rule"]:
            threshold = rule_from_saved(facts["threshold_rule"]).levels(frame)
        if threshold is None and binomial:
            raise InputError(
                "The threshold varied, so the prediction needs it too. Add a column 'threshold' to newdata, or set "
                "the threshold with ev.quantile_threshold."
            )
        lowest = sign * (sign * fit.description.arrays["thresholds"]).min()
        level = lowest if threshold is None else np.reshape(threshold, (1, -1, len(shares)))
    arrays = [
        sign * (level if binomial else value("mu")),
        value("sigma"),
        value("xi"),
        value("p_exceed", facts["tail"].get("weight", 1.0)),
        value("theta"),
        sign * np.asarray(level) + facts["tail"].get("join", 0.0),
    ]
    shape = np.broadcast_shapes((len(fit), len(frame) // len(shares), 1), *map(np.shape, arrays))
    location, scale, xi, weight, theta, floor = (np.broadcast_to(x, shape) for x in arrays)
    return Tail(
        location,
        scale,
        xi,
        weight,
        theta,
        floor.max(axis=-1),
        shares if shape[-1] > 1 else np.ones(1),
        binomial,
        facts["per_year"],
    )


class Forecast:
    """What every univariate prediction starts from."""

    def __init__(self, idata: Result, newdata: Any = None, over: str | Sequence[str] = ()) -> None:
        self.fits = fits_of(idata)
        self.facts = self.fits[0].facts
        require_tail(self.facts)
        self.sign: float = self.facts["tail"]["sign"]
        self.unit: str = self.facts["tail"]["unit"]
        designs = [design for fit in self.fits for design in designs_of(fit)]
        self.over = [over] if isinstance(over, str) else list(over)
        if unknown := [name for name in self.over if not any(name in design["covariates"] for design in designs)]:
            raise InputError(f"over names {unknown}, on which the model does not depend. Name its covariates.")
        if "sites" in self.facts and newdata is not None:
            raise InputError("A regional fit has no covariates, and answers for each site. Drop newdata.")
        self.rows = rows_of(newdata, designs)
        self.tails = [self.tail_of(fit) for fit in self.fits]
        self.rows.check_range(designs)
        if sites := self.facts.get("sites"):
            self.rows = Rows(None, (sites["dim"],), {sites["dim"]: sites["labels"]})

    def tail_of(self, fit: Fit) -> Tail:
        """A fit's tail at these rows."""
        seasons, shares = seasons_of(fit, self.rows, self.over)
        frame = self.rows.covariates(designs_of(fit), list(seasons.columns)).merge(seasons, how="cross")
        given = None if self.rows.table is None or fit.facts.get("threshold_rule") else self.rows.table.get("threshold")
        return tail_at(
            fit, frame, shares, None if given is None else np.repeat(given.to_numpy(dtype=float), len(shares))
        )

    def draws(self, function: Callable[[Tail], np.ndarray]) -> np.ndarray:
        """Draws of a function of the tail, of shape (chain, draw, rows)."""
        return mixed_draws(self.fits, lambda place, index: function(self.tails[place].take(index)))

    def mean(self, function: Callable[[Tail], np.ndarray]) -> np.ndarray:
        """The posterior mean of a function of the tail, for each row."""
        return np.dot([fit.weight for fit in self.fits], [function(tail).mean(axis=0) for tail in self.tails])

    def levels(self, function: Callable[[Tail], np.ndarray], what: str) -> np.ndarray:
        """Draws of a level, in the user's sign, if it lies within the model."""
        found = self.draws(function)
        self.check_within((found < self.draws(lambda tail: tail.floor)).mean(axis=(0, 1)), what)
        return self.sign * found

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
            return self.mean(lambda tail: falling(tail.take(slice(None), row), z))

        # Starting the scale from the bulk of the draws keeps it sensible when a few lie far below.
        low, rows = np.quantile(own, 0.01, axis=0, method="lower"), np.arange(own.shape[1])
        found = root(mean, target, np.where(mean(low, rows) >= target, low, own.min(axis=0)), own.max(axis=0), rows)
        self.check_level(found, what)
        return self.sign * found

    def shortest_period(self) -> float:
        """The period below which the level would fall short of the threshold."""
        periods = self.draws(lambda tail: -1 / np.expm1(-tail.hazard(tail.floor)))
        return float(quantiles(periods.reshape(-1, periods.shape[-1]), 0.99).max())

    def check_level(self, z: np.ndarray, what: str) -> None:
        """`check_within` for one level, on the scale where large is extreme."""
        self.check_within(self.mean(lambda tail: z < tail.floor), what)

    def check_within(self, share_short: np.ndarray, what: str) -> None:
        """Refuse a level that mostly falls short of the threshold, and warn if it partly does."""
        if (share := share_short.max()) <= 0.025:
            return
        floor = self.sign * self.mean(lambda tail: tail.floor)[share_short.argmax()]
        message = f"{what} lies {'below' if self.sign > 0 else 'above'} the threshold ({floor:.4g})"
        remedy = "Ask for a rarer level, or fit with a less extreme threshold."
        if share > 0.5:
            raise InputError(f"{message}, which is outside the model. {remedy}")
        warn(f"{message} in {share:.0%} of the draws, where the model is stretched beyond its range. {remedy}")

    def check_horizon(self, longest: float) -> None:
        """Warn of periods far beyond the record, and of ones that count no years."""
        years = self.facts["years"]
        if note := self.facts["tail"].get("unit_note"):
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
        if units and self.facts["units"]:
            array.attrs["units"] = self.facts["units"]
        if dim == "return_period":
            array[dim].attrs["units"] = f"{self.unit}s"
        return array if is_draws or np.ndim(labels) else array.squeeze(dim)
