"""A likelihood's rows, the form of each parameter, and what the result will say of them."""

from dataclasses import dataclass, field
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from evmodels import arguments
from evmodels.errors import InputError, TooFewValuesError, warn
from evmodels.families import Family
from evmodels.families.parameter import P_EXCEED, RATE, SIGMA
from evmodels.likelihoods.observations import Matrices, Observations
from evmodels.records.record import Record
from evmodels.results.covariates import Covariates, spread_rows
from evmodels.results.record import FitRecord, FittedExtremes, TailRecord
from evmodels.tails import initial_values
from evmodels.terms.design import Design, covariates_of, design_of


@dataclass(frozen=True)
class Given:
    """A scalar variable of the user's own PyMC model, in the place of a parameter."""

    variable: Any


ParameterForm = Design | float | Given | None
"""A parameter follows a formula, is fixed at a number, is the user's variable, or is one free constant."""

SCALING = "scaling"
"""The key of a scale fit's multiplier, among the formulas and the matrices."""
FEW = 10
_MOST_SCALES = 1e12  # double precision then keeps four digits of the other values
_SAME_WIDTH = 1.001
_EVEN = 1.05  # calendar weights within this ratio change no level that matters


def forms_of(formulas: dict[str, Any], frame: pd.DataFrame, family: Family | None = None) -> dict[str, ParameterForm]:
    """Read each parameter's argument. Only a `family`'s may be a variable, or have groups and offsets."""
    parameters = (SIGMA, P_EXCEED, RATE, *(family.shapes if family else ()))
    positive = [parameter.name for parameter in parameters if parameter.link != "identity"]
    forms: dict[str, ParameterForm] = {}
    for name, formula in formulas.items():
        if isinstance(formula, Design):  # learnt already, to be shared between fits
            forms[name] = formula
        elif arguments.is_number(formula):
            forms[name] = arguments.number(name, formula, 0 if name in positive else -np.inf)
        elif isinstance(formula, str):
            # Dependence can change sign within a few degrees of direction, and a coarse alpha then distorts the rest.
            learn = partial(design_of, fine=name == "alpha", plain=family is None)
            forms[name] = learn(formula, frame) if covariates_of(formula) else None
        elif family is not None and type(formula).__module__.startswith("pytensor."):
            forms[name] = _given(name, formula)
        else:
            raise InputError(
                f"{name} must be a formula such as '1' or 'year', or a number that fixes it, not {formula!r}. "
                "A distribution goes in prior=."
            )
    for shape in family.shapes if family else ():
        if isinstance(form := forms.get(shape.name), Design) and form.offsets:
            raise InputError(f"An offset would move {shape.name} away from its prior. Use the covariate itself.")
    return forms


def _given(name: str, variable: Any) -> Given:
    if variable.ndim:
        raise InputError(
            f"{name} must be one number in each draw, and this variable has {variable.ndim} dimensions. Pass one "
            "element, such as variable[0]. For a parameter that varies by row, use a formula."
        )
    return Given(variable)


def matrices_of(forms: dict[str, ParameterForm], frame: pd.DataFrame) -> Matrices:
    """The matrix of each parameter that has a formula."""
    return {name: form.matrix(frame) for name, form in forms.items() if isinstance(form, Design)}


class InitialEstimate(NamedTuple):
    """Where the posterior roughly lies, on the scale where large is extreme.

    Attributes
    ----------
    level : dict
        The parameters at the covariates' mean.
    trend : ndarray
        The location's other coefficients, on its standard columns.
    spread : float
        How far the location could plausibly move with the covariates.
    n : float
        About how many values inform the fit.
    scaling : ndarray
        The slopes of a scale fit's multiplier, on its standard columns.
    for_prior : dict or None
        Where a prior that looks at the data is centred, if not at the maximum of the likelihood.
    """

    level: dict[str, float]
    trend: np.ndarray
    spread: float
    n: float
    scaling: np.ndarray = np.zeros(0)
    for_prior: dict[str, float] | None = None


def detrended(form: ParameterForm, matrix: np.ndarray | None, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The values less a robust fit of the location's formula, and that fit's coefficients."""
    if not isinstance(form, Design) or matrix is None:
        return values, np.zeros(0)
    columns = form.standard(matrix)[:, : form.n_additive]
    ridge = (np.arange(form.n_additive) >= form.n_linear).astype(float)
    trend = initial_values.robust_regression(columns, values - np.median(values), ridge)[1:]
    return values - columns[:, 1:] @ trend, trend


@dataclass
class FitData:
    """Everything about a fit but its prior.

    The `observations` are on the scale where large is extreme: the user's times `sign`. For the GP they are
    excesses. `scaling` is the design of a scale fit's multiplier.
    """

    family: Family
    sign: float
    observations: Observations
    forms: dict[str, ParameterForm]
    guess: InitialEstimate
    fit_record: FitRecord
    shortage: str = ""
    cautions: list[str] = field(default_factory=list)
    scaling: Design | None = None

    @property
    def free(self) -> list[str]:
        """The parameters that are neither fixed nor given."""
        return [name for name, form in self.forms.items() if not isinstance(form, float | Given)]

    @property
    def has_given(self) -> bool:
        """Whether any parameter is a variable of the user's."""
        return any(isinstance(form, Given) for form in self.forms.values())

    @property
    def n_values(self) -> int:
        """The values, exact or censored, that speak of the parameters."""
        if self.fit_record.threshold is None:
            return len(self.observations)
        return int((~self.observations.is_quiet).sum())

    @property
    def log_jacobian(self) -> np.ndarray:
        """What each row's term gains as that of a value and not of its logarithm, so that models compare."""
        tail, rows = self.fit_record.required_tail(), self.observations
        if not tail.log_scale or not self.family.of_maxima:
            return np.zeros(len(rows))
        return np.where(rows.is_exact, -self.sign * tail.log_unit * rows.lower - np.log(tail.log_unit), 0.0)

    def check_size(self, proper_from: int = 0, prior: str = "") -> None:
        """Refuse too few values, and warn of few."""
        slopes = sum(form.n_linear - 1 for form in (*self.forms.values(), self.scaling) if isinstance(form, Design))
        if proper_from and self.n_values < proper_from + slopes:
            raise TooFewValuesError(
                f"The {prior} prior needs at least {proper_from + slopes} values, or the posterior is improper. "
                f"{self.shortage}"
            )
        # Three exceedances or two maxima can give a proper posterior, but never a useful one.
        parameters = {parameter.name for parameter in self.family.parameters}
        free = parameters.intersection(self.free)
        with_all_free = max(len(parameters), 3) if self.fit_record.threshold is None else 5
        fewest = (with_all_free - len(parameters - free) if free else 1) + slopes
        if self.n_values < fewest:
            raise TooFewValuesError(f"The fit needs at least {fewest} values. {self.shortage}")
        if free and self.n_values < FEW:
            doubt = "the prior decides much of the answer" if prior else "a likelihood fit is unreliable"
            warn(f"With fewer than {FEW} values {doubt}. {self.shortage}")
        self._check_precision()
        for caution in self.cautions:
            warn(caution)

    def _check_precision(self) -> None:
        """Beside a value that far out, the differences between the others are lost to rounding."""
        values = self.observations.exact.lower
        distances = np.abs(values - np.median(values)) if len(values) else values
        if distances.max(initial=0) > _MOST_SCALES * self.guess.level[SIGMA.name]:
            wild = self.fit_record.required_extremes().values
            raise InputError(
                f"The value {wild[np.abs(wild - np.median(wild)).argmax()]:g} lies over {_MOST_SCALES:g} scales from "
                "the others, too far to compute with. If it is a code for a missing value, replace it with NaN."
            )


def fit_record_for(
    model: str, record: Record, frame: pd.DataFrame, extreme: np.ndarray, tail: TailRecord | None
) -> FitRecord:
    """The record of a fit to the `extreme` rows of a record, as yet without a rate or a threshold."""
    extremes = FittedExtremes(record.values[extreme], record.times[extreme], np.zeros(len(extreme), bool))
    if record.bounds is not None:
        extremes = extremes.within(*record.bounds[:, extreme])
    covariates = Covariates()
    if len(frame.columns):
        covariates = Covariates.of(frame.iloc[extreme], frame.iloc[_calendar_rows(record)])
    return FitRecord(
        model=model,
        name=record.name,
        units=record.units,
        dated=record.timeline is not None,
        n_observations=record.n_observations,
        n_missing=record.n_missing,
        years=None,
        per_year=None,
        notes=tuple(record.notes),
        tail=tail,
        extremes=extremes,
        historic=record.historic,
        covariates=covariates,
    )


def _calendar_rows(record: Record) -> np.ndarray:
    """A sample of the rows that stands for a whole year: a month that was often missed is drawn more often."""
    rows = spread_rows(len(record))
    if record.timeline is None:
        return rows
    weights = record.timeline.calendar_weights()
    month = record.timeline.dates.month
    if weights.max() < _EVEN * weights.min() or not weights.any():
        return rows
    order = np.lexsort((record.timeline.dates.day, month))
    share = weights[order].cumsum() / weights.sum()
    size = len(spread_rows(10 * len(record)))
    return order[np.searchsorted(share, (spread_rows(size) + 0.5) / size)]


def flipped_bounds(record: Record, sign: float) -> np.ndarray:
    """Each value's bounds, of shape (2, n), on the scale where large is extreme."""
    bounds = np.array([record.values, record.values]) if record.bounds is None else record.bounds
    return bounds if sign > 0 else -bounds[::-1]


def is_vague(lower: np.ndarray, upper: np.ndarray) -> np.ndarray:
    """Which rows are intervals that span the typical value, so that no one number can stand for them."""
    widths = upper - lower
    is_sharp = widths <= _SAME_WIDTH * widths.min(initial=np.inf)
    if not np.isfinite(widths).any():
        return np.zeros(len(widths), bool)
    typical = np.median(lower[is_sharp])
    return np.asarray(~is_sharp & (lower < typical) & (typical < upper))
