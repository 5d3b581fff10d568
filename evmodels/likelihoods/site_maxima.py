"""Annual maxima at several sites, read from an array of years by sites."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from evmodels.errors import InputError
from evmodels.families import GEV, Family
from evmodels.likelihoods.fit_data import FitData
from evmodels.likelihoods.maxima import block_data, block_rows, constant
from evmodels.results.record import FittedExtremes, Sites

_FEWEST_VALUES = 3


@dataclass(frozen=True)
class SiteMaxima:
    """The sites that can be fitted.

    Attributes
    ----------
    places : ndarray
        Their positions in the user's array.
    columns, years : list of ndarray
        Each site's values, flipped so that large is extreme, and a number for the year of each.
    guesses : dict
        Each parameter's first estimate at each site, for the flipped values.
    notes : tuple of str
        The sites that were left out.
    """

    family: Family
    sites: Sites
    sign: float
    places: np.ndarray
    columns: list[np.ndarray]
    years: list[np.ndarray]
    guesses: dict[str, np.ndarray]
    notes: tuple[str, ...]

    @property
    def counts(self) -> np.ndarray:
        """The number of values at each site."""
        return np.array([len(column) for column in self.columns])

    @property
    def site_of(self) -> np.ndarray:
        """The site of each value, with the columns laid end to end."""
        return np.repeat(np.arange(len(self.columns)), self.counts)

    @property
    def padded(self) -> np.ndarray:
        """The columns side by side. A short one repeats itself, so that its padding is in the support."""
        longest = self.counts.max()
        return np.column_stack([np.resize(column, longest) for column in self.columns])

    @property
    def present(self) -> np.ndarray:
        """Which cells of `padded` are not padding."""
        return np.asarray(np.arange(self.counts.max())[:, None] < self.counts)

    @property
    def extremes(self) -> FittedExtremes:
        """The values as a result keeps them."""
        return FittedExtremes(self.sign * np.concatenate(self.columns), np.concatenate(self.years), site=self.site_of)

    @property
    def by_year(self) -> np.ndarray:
        """The flipped values, of shape (years, sites), with NaN in the gaps."""
        return table_by_year(np.concatenate(self.columns), np.concatenate(self.years), self.site_of)


def table_by_year(values: np.ndarray, years: np.ndarray, site: np.ndarray) -> np.ndarray:
    """Values as a table of shape (years, sites), with NaN in the gaps."""
    distinct, row = np.unique(years, return_inverse=True)
    table = np.full((len(distinct), site.max() + 1), np.nan)
    table[row, site] = values
    return table


def site_maxima(da: Any, dim: str, minima: bool, family: Family = GEV) -> SiteMaxima:
    """Read the maxima along `dim`. A site with too few values, or a constant one, is left out with a note."""
    if not isinstance(da, xr.DataArray) or da.ndim != 2 or dim not in da.dims:
        raise InputError(
            f"da must be a DataArray with the dimension {dim!r} and one dimension of sites. Stack any others."
        )
    site_dim = str(next(other for other in da.dims if other != dim))
    places = []
    labels = []
    fits = []
    notes = []
    for place, label in enumerate(pd.Index(da[site_dim].values).tolist()):
        series = da.isel({site_dim: place})
        usable = series.values[series.notnull().values]
        if len(usable) < _FEWEST_VALUES or len(np.unique(usable)) == 1:
            notes.append(
                f"Site {label!r} was left out: it has {len(usable)} values, {len(np.unique(usable))} of them distinct."
            )
            continue
        places.append(place)
        labels.append(Sites.plain_label(label))
        fits.append(block_data(block_rows(series, None, {}, minima), family, constant(family)))
    if len(labels) < 2 or len(set(labels)) < len(labels):
        raise InputError(
            f"Pooling needs at least 2 sites, with distinct labels and {_FEWEST_VALUES} or more values each. For one, "
            "use gev_model."
        )
    sign = -1.0 if minima else 1.0
    return SiteMaxima(
        family=family,
        sites=Sites(site_dim, tuple(labels)),
        sign=sign,
        places=np.array(places),
        columns=[fit.observations.lower for fit in fits],
        years=_years(sign * da.transpose(site_dim, dim).values[places].astype(float), fits),
        guesses={name: np.array([fit.guess.level[name] for fit in fits]) for name in constant(family)},
        notes=tuple(notes),
    )


def _years(given: np.ndarray, fits: list[FitData]) -> list[np.ndarray]:
    """Each value's row in the array; or its calendar year, if dates sorted the values or reduced them to maxima."""
    rows = [np.flatnonzero(~np.isnan(series)) for series in given]
    if all(
        np.array_equal(series[own], fit.observations.lower) for series, own, fit in zip(given, rows, fits, strict=True)
    ):
        return [own.astype(float) for own in rows]
    return [np.floor(np.asarray(fit.fit_record.required_extremes().times, dtype=float)) for fit in fits]
