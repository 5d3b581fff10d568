"""A record with its threshold."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from evmodels.errors import InputError, TooFewValuesError
from evmodels.families import Family
from evmodels.likelihoods.fit_data import ParameterForm, fit_record_for, forms_of
from evmodels.likelihoods.history import with_historic, with_historic_years
from evmodels.likelihoods.series_summary import summary_of_exceedances
from evmodels.records.historic import Historic
from evmodels.records.record import Record
from evmodels.results.covariates import Columns, plain_columns
from evmodels.results.record import FitRecord, TailRecord
from evmodels.results.thresholds import ByRule, Constant, PerRow, Threshold
from evmodels.terms.design import Design
from evmodels.terms.quantiles import ThresholdRule


@dataclass(frozen=True)
class Exceedances:
    """A record with its covariates, its threshold and the years that it observed.

    Attributes
    ----------
    moved : float
        How far rounding moved the threshold beyond the user's. Levels in between are still answered.
    recorded : ndarray or None
        The values before their ties were spread.
    marks : DataFrame or None
        The other columns of the user's table, by `Record.rows`.
    """

    record: Record
    frame: pd.DataFrame
    sign: float
    years: float | None
    threshold: Any = None
    rule: ThresholdRule | None = None
    moved: float = 0.0
    recorded: np.ndarray | None = None
    marks: pd.DataFrame | None = None

    @property
    def are_events(self) -> bool:
        """Whether a year has a Poisson number of exceedances, as it has of a list's or of clusters."""
        return self.years is not None and (self.record.is_list or self.record.origin is not None)

    @property
    def varies(self) -> bool:
        """Whether each row has its own threshold."""
        return np.ndim(self.threshold) > 0

    @property
    def excess(self) -> np.ndarray:
        """How far each value lies beyond its threshold."""
        return self.sign * (self.record.values - self.threshold)

    @property
    def at(self) -> np.ndarray:
        """The positions of the exceedances."""
        return np.flatnonzero(self.excess > 0)

    @property
    def per_year(self) -> float | None:
        """The observations in a year."""
        return None if self.years is None else self.record.n_observations / self.years

    @property
    def as_recorded(self) -> Record:
        """The record with the values that the user gave."""
        return self.record if self.recorded is None else replace(self.record, values=self.recorded)

    def levels(self, rows: np.ndarray) -> np.ndarray:
        """The threshold at some rows."""
        return np.broadcast_to(self.threshold, len(self.record))[rows]

    def with_historic(self, historic: Historic | None, data: Any) -> "Exceedances":
        """With a historic span, whose covariates are in `data`."""
        return replace(self, record=with_historic(self.record, historic, data, self.frame.columns))

    def forms_at_extremes(self, family: Family, formulas: dict[str, Any]) -> dict[str, ParameterForm]:
        """The family's parameters. A formula is learnt at the exceedances, and answers over the whole record."""
        given = {each.name: formulas.get(each.name, "1") for each in family.parameters}
        forms = forms_of(given, with_historic_years(self.frame.iloc[self.at], self.record), family)
        whole = with_historic_years(self.frame, self.record)
        return {name: form.spanning(whole) if isinstance(form, Design) else form for name, form in forms.items()}

    def shortage(self) -> str:
        """What the threshold leaves, for a message."""
        which = "The threshold" if self.varies else f"The threshold {self.threshold:g}"
        extent = self.as_recorded.extent()
        return f"{which} leaves {len(self.at)} exceedances: {extent}. Choose a less extreme threshold."

    def checked(self) -> np.ndarray:
        """The positions of the exceedances, if they can be fitted."""
        at = self.at
        if len(self.record) > 1 and not self.record.unlisted and np.ptp(self.record.values) == 0:
            raise InputError(
                f"The values are constant, so they have no tail to fit: {self.record.extent()}. Check the column."
            )
        if not len(at):
            raise TooFewValuesError(self.shortage())
        if len(at) > 3 and np.ptp(self.record.values[at]) == 0:
            raise TooFewValuesError(f"The exceedances are all equal, so they have no tail to fit. {self.shortage()}")
        return at

    def fit_record(self, model: str, tail: TailRecord) -> FitRecord:
        """The record of a fit to these exceedances."""
        at = self.at
        if self.moved:
            tail = replace(tail, floor_offset=-self.moved)
        record = fit_record_for(model, self.as_recorded, self.frame, at, tail)
        return replace(
            record,
            extremes=replace(record.required_extremes(), thresholds=np.array(self.levels(at))),
            covariates=replace(record.covariates, at_peaks_only=bool(self.record.unlisted), marks=self._marks_at(at)),
            threshold=self._kind_of_threshold(),
            n_exceedances=len(at),
            years=self.years,
            per_year=self.per_year,
            series=summary_of_exceedances(self.as_recorded, at, self.sign, self.years),
        )

    def _marks_at(self, at: np.ndarray) -> Columns:
        marks, timeline = {}, self.record.timeline
        if timeline is not None:
            dates = timeline.dates[at]
            marks = {"year": 1.0 * dates.year}
            if dates.calendar != "years":
                marks |= {"month": 1.0 * dates.month, "day_of_year": dates.day + 1}
        return marks if self.marks is None else marks | plain_columns(self.marks.loc[self.record.rows[at]])

    def _kind_of_threshold(self) -> Threshold:
        if not self.varies:
            return Constant(float(self.threshold))
        return PerRow() if self.rule is None else ByRule(self.rule)
