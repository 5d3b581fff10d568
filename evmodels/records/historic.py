"""Floods from before the gauge."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from evmodels import arguments
from evmodels.errors import InputError
from evmodels.records.by_year import table_by_year


@dataclass(frozen=True)
class Historic:
    """A span of years in which every value above a perception level was noticed.

    The likelihood is that of Stedinger and Cohn (1986): the density of each known peak, the
    probability of passing the level for each peak of unknown size, and that of staying below
    it for all the rest of the span.

    Parameters
    ----------
    level : float
        The perception level. For minima, values below it were noticed.
    years : float
        The length of the span, which must not overlap the gauged record.
    peaks : sequence of float
        The peaks whose size is known.
    unmeasured : int
        The further peaks, known only to have passed the level.
    span : sequence of int, optional
        The years themselves, such as ``range(1890, 1930)``. A model with formulas needs them.
    peak_years : sequence of int, optional
        With `span`: the year of each of the `peaks`, and then of each unmeasured one.

    See Also
    --------
    gev_model : Takes it as ``historic=``, as does `gp_model`.
    usgs_censoring : Builds it from the codes of a peak file.

    Examples
    --------
    >>> sea_level = ev.datasets.portpirie()["sea_level"]
    >>> model = ev.gev_model(sea_level, historic=ev.Historic(level=4.6, years=80, peaks=[4.9], unmeasured=1))
    """

    level: float
    years: float
    peaks: Any = ()
    unmeasured: int = 0
    span: Any = field(default=None, compare=False)
    peak_years: Any = field(default=(), compare=False)

    def __post_init__(self) -> None:
        arguments.number("level", self.level)
        arguments.number("years", self.years, 0)
        arguments.count("unmeasured", self.unmeasured, 0)
        object.__setattr__(self, "peaks", tuple(arguments.numbers("peaks", self.peaks)) if np.size(self.peaks) else ())
        if self.span is not None or np.size(self.peak_years):
            self._check_dates()

    def _check_dates(self) -> None:
        for name in ("span", "peak_years"):
            given = getattr(self, name)
            years = arguments.numbers(name, list(given) if np.iterable(given) else given) if np.size(given) else ()
            object.__setattr__(self, name, tuple(int(year) for year in years))
        if len(set(self.span)) != self.years or len(self.span) != self.years:
            raise InputError(f"span must name each of the {self.years:g} years once, as range(1890, 1930) names 40.")
        n_floods = len(self.peaks) + self.unmeasured
        if len(self.peak_years) != n_floods or not set(self.peak_years) <= set(self.span):
            raise InputError(
                f"peak_years must give a year of the span for each of the {n_floods} peaks, the unmeasured ones last."
            )

    def transformed(self, function: Callable[[Any], Any]) -> "Historic":
        """With a function applied to its level and its peaks."""
        return replace(self, level=float(function(self.level)), peaks=function(np.array(self.peaks)))


def historic_covariates(historic: Historic, data: Any, names: Sequence[str]) -> pd.DataFrame | None:
    """A row for each year of the span, by year; None if the years are not known."""
    if historic.span is None:
        return None
    frame = pd.DataFrame({"year": np.array(historic.span, dtype=float)}, pd.Index(historic.span))
    if others := [name for name in names if name != "year"]:
        table = table_by_year(data)
        if not set(others) <= set(table.columns) or (known := table[others].reindex(frame.index)).isna().any(axis=None):
            raise InputError(
                f"The formula needs {others} in the historic years {frame.index.min()} to {frame.index.max()} too. "
                "Pass data with one row for each year, the historic ones among them, and the year as its index."
            )
        frame[others] = known
    return frame[list(names)]
