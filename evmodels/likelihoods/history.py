"""The historic years as rows of a likelihood (Stedinger and Cohn, 1986)."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from evmodels.errors import InputError
from evmodels.likelihoods.fit_data import ParameterForm, matrices_of
from evmodels.likelihoods.observations import Observations
from evmodels.records.historic import Historic, historic_covariates
from evmodels.records.record import Record
from evmodels.terms.design import Design

_MAX_TERMS = 1000


def with_historic(record: Record, historic: Historic | None, data: Any = None, names: Any = ()) -> Record:
    """The record with a historic span, a note of it, and the covariates of these `names` in its years."""
    if historic is not None:
        if not isinstance(historic, Historic):
            raise InputError(f"historic must be an ev.Historic(level, years, peaks), not {historic!r}.")
        passed = len(historic.peaks) + historic.unmeasured
        note = f"{passed} values passed {historic.level:g} in {historic.years:g} further, historic years."
        record = replace(record, historic=historic, notes=(*record.notes, note))
        if record.timeline is not None and (twice := set(historic.span or ()) & set(record.timeline.dates.year)):
            raise InputError(f"The year {min(twice)} is both gauged and historic. Leave it out of the span.")
    if record.historic is None or not len(names):
        return record
    return replace(record, historic_covariates=historic_covariates(record.historic, data, list(names)))


def with_historic_years(frame: pd.DataFrame, record: Record) -> pd.DataFrame:
    """The covariates from which a formula learns its range: those of the values, and of any historic years."""
    return frame if record.historic_covariates is None else pd.concat([frame, record.historic_covariates])


def historic_rows(
    record: Record, sign: float, forms: dict[str, ParameterForm], per_year: float | None, origin: float = 0.0
) -> Observations:
    """The known peaks, the quiet time and the unmeasured peaks, flipped and measured from the `origin`.

    A year holds `per_year` observations. None stands for a Poisson process, whose peaks take no time.
    """
    historic, frame = record.historic, record.historic_covariates
    if historic is None:
        return Observations.of([], [])
    peaks, level = sign * (np.array(historic.peaks) - origin), sign * (historic.level - origin)
    if (peaks < level).any():
        raise InputError(
            f"A historic peak falls short of the perception level {historic.level:g}. Move the level to it."
        )
    # A stationary model takes the whole span as one period, and any other takes each year.
    n_periods, n_floods = 1, len(peaks) + historic.unmeasured
    period_of_flood, matrices = np.zeros(n_floods, int), {}
    if any(isinstance(form, Design) for form in forms.values()):
        if frame is None:
            raise InputError(
                "The historic years have no covariates. Give their dates, as in ev.Historic(..., span=range(1890, "
                "1930), peak_years=[1897]). Or drop the trend or other formulas; or leave the historic floods out: "
                "historic=, or their rows in a USGS file."
            )
        n_periods, period_of_flood = len(frame), frame.index.get_indexer(pd.Index(historic.peak_years, dtype=int))
        matrices = matrices_of(forms, frame)
    years = historic.years / n_periods
    quiet = np.full(n_periods, years)
    if per_year is not None:
        quiet = quiet * per_year - np.bincount(period_of_flood, minlength=n_periods)
    if (quiet < 0).any():
        raise InputError(f"There are more historic peaks than {historic.years:g} years can hold. Check years.")
    of_peaks, of_unmeasured = np.split(period_of_flood, [len(peaks)])
    n_unmeasured, n_terms = np.bincount(of_unmeasured, minlength=n_periods), np.minimum(quiet, min(years, _MAX_TERMS))
    known = Observations.of(peaks, peaks, {name: matrix[of_peaks] for name, matrix in matrices.items()})
    below = Observations.of(-np.inf, level, matrices, quiet, np.ceil(n_terms))
    above = Observations.of(level, np.inf, matrices, n_unmeasured, n_unmeasured)
    return known.joined(below.take(quiet > 0)).joined(above.take(n_unmeasured > 0))
