"""Annual maxima at several sites, read from an array of years by sites."""

from dataclasses import dataclass
from functools import cached_property, reduce
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from evmodels.errors import InputError
from evmodels.families import GEV, Family
from evmodels.likelihoods.fit_data import FitData, is_vague
from evmodels.likelihoods.low_flows import maxima_data
from evmodels.likelihoods.maxima import block_rows, constant
from evmodels.likelihoods.observations import Observations
from evmodels.records.censoring import censor, parts_of
from evmodels.results.record import FittedExtremes, Sites, TailRecord

_FEWEST_VALUES = 3


@dataclass(frozen=True)
class SiteMaxima:
    """The sites that can be fitted.

    Attributes
    ----------
    da : DataArray
        The user's array, without any censoring.
    places : ndarray
        The sites' positions in it.
    fits : list of FitData
        Each site's rows and first estimate, as if it stood alone.
    years : list of ndarray
        A number for the year of each gauged value.
    notes : tuple of str
        The sites that were left out.
    """

    da: xr.DataArray
    sites: Sites
    places: np.ndarray
    fits: list[FitData]
    years: list[np.ndarray]
    notes: tuple[str, ...]

    @property
    def tail(self) -> TailRecord:
        """The family, the sign and the scale, which all the sites share."""
        return self.fits[0].fit_record.required_tail()

    @property
    def family(self) -> Family:
        """That of the flipped values."""
        return self.tail.family

    @property
    def sign(self) -> float:
        """-1 for minima."""
        return self.tail.sign

    @cached_property
    def guesses(self) -> dict[str, np.ndarray]:
        """Each parameter's first estimate at each site, for the flipped values."""
        return {name: np.array([fit.guess.level[name] for fit in self.fits]) for name in constant(self.family)}

    @cached_property
    def observations(self) -> tuple[Observations, np.ndarray]:
        """The sites' rows, laid end to end, and the site of each."""
        rows = [fit.observations for fit in self.fits]
        return reduce(Observations.joined, rows), np.repeat(np.arange(len(rows)), [len(own) for own in rows])

    @cached_property
    def extremes(self) -> FittedExtremes:
        """The gauged values as a result keeps them."""
        own = [fit.fit_record.required_extremes() for fit in self.fits]
        site = np.repeat(np.arange(len(own)), [len(each.values) for each in own])
        extremes = FittedExtremes(np.concatenate([each.values for each in own]), np.concatenate(self.years), site=site)
        return extremes.within(*np.hstack([each.flipped_bounds(1.0) for each in own]))

    @cached_property
    def by_year(self) -> np.ndarray:
        """See `table_by_year`."""
        return table_by_year(self.extremes, self.sign)

    @cached_property
    def columns(self) -> list[np.ndarray]:
        """Each site's flipped values in the data's units, but for the vague ones."""
        return [column[~np.isnan(column)] for column in self.by_year.T]

    @cached_property
    def counts(self) -> np.ndarray:
        """About how many values inform each site."""
        return np.array([fit.guess.n for fit in self.fits])


def padded(columns: list[np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
    """The columns side by side, and which cells are not padding. A short one repeats itself."""
    lengths = np.array([len(column) for column in columns])
    table = np.column_stack([np.resize(column, lengths.max()) for column in columns])
    return table, np.asarray(np.arange(lengths.max())[:, None] < lengths)


def table_by_year(extremes: FittedExtremes, sign: float) -> np.ndarray:
    """The flipped values, of shape (years, sites), with NaN in the gaps and where a value is too vague to rank."""
    site, bounds = np.asarray(extremes.site), extremes.flipped_bounds(sign)
    distinct, row = np.unique(np.asarray(extremes.times), return_inverse=True)
    table = np.full((len(distinct), site.max() + 1), np.nan)
    for place in range(table.shape[1]):
        own = np.flatnonzero(site == place)
        own = own[~is_vague(*bounds[:, own])]
        table[row[own], place] = sign * extremes.values[own]
    return table


def site_maxima(maxima: Any, dim: str, minima: bool, family: Family = GEV, historic: Any = None) -> SiteMaxima:
    """Read the maxima along `dim`. A site with too few values, or a constant one, is left out with a note."""
    da, lower, upper = parts_of(maxima)
    if not isinstance(da, xr.DataArray) or da.ndim != 2 or dim not in da.dims:
        raise InputError(
            f"da must be a DataArray with the dimension {dim!r} and one dimension of sites. Stack any others."
        )
    site_dim = str(next(other for other in da.dims if other != dim))
    labels = pd.Index(da[site_dim].values).tolist()
    if historic is not None and (not isinstance(historic, dict) or not set(historic) <= set(labels)):
        raise InputError(
            f"historic must be a dict of ev.Historic, by the labels of {site_dim!r}, such as {labels[0]!r}."
        )
    fits, notes = {}, []
    for place, label in enumerate(labels):
        series, least, most = (table.isel({site_dim: place}) for table in (da, lower, upper))
        usable = series.values[np.isfinite(most.values - least.values) | np.isinf(series.values)]
        if len(usable) < _FEWEST_VALUES or len(np.unique(usable)) == 1:
            notes.append(
                f"Site {label!r} was left out: it has {len(usable)} values, {len(np.unique(usable))} of them distinct."
            )
            continue
        y = series if lower is da else censor(series, lower=least.values, upper=most.values)
        blocks = block_rows(y, None, {}, minima, historic=(historic or {}).get(label))
        fits[place] = maxima_data(blocks, family, constant(family))
        if n_zeros := fits[place].fit_record.required_tail().n_zeros:
            raise InputError(
                f"Site {label!r} has {n_zeros} minima of zero, and a region has no share for them. Censor them below "
                "a limit with ev.censor, or fit that site alone."
            )
        if blocks.record.historic is not None:
            notes.append(f"At site {label!r}, {blocks.record.notes[-1]}")
    kept = tuple(Sites.plain_label(labels[place]) for place in fits)
    if len(kept) < 2 or len(set(kept)) < len(kept):
        raise InputError(
            f"Pooling needs at least 2 sites, with distinct labels and {_FEWEST_VALUES} or more values each. For one, "
            "use gev_model."
        )
    places = np.array(list(fits))
    years = _years(da.transpose(site_dim, dim).values[places].astype(float), list(fits.values()))
    return SiteMaxima(da, Sites(site_dim, kept), places, list(fits.values()), years, tuple(notes))


def _years(given: np.ndarray, fits: list[FitData]) -> list[np.ndarray]:
    """Each value's row in the array; or its calendar year, if dates sorted the values or reduced them to maxima."""
    rows = [np.flatnonzero(~np.isnan(series)) for series in given]
    fitted = [fit.fit_record.required_extremes() for fit in fits]
    pairs = zip(given, rows, fitted, strict=True)
    if all(
        len(own) == len(each.values) and np.allclose(series[own], each.values, atol=0) for series, own, each in pairs
    ):
        return [own.astype(float) for own in rows]
    return [np.floor(np.asarray(each.times, dtype=float)) for each in fitted]
