"""The record of a fit: all that is needed, beside the draws, to predict from it."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np

from evmodels.errors import InputError
from evmodels.families import Family
from evmodels.families.parameter import PriorFormula
from evmodels.records.historic import Historic
from evmodels.results.counts import Counts
from evmodels.results.covariates import Covariates
from evmodels.results.fields import Field
from evmodels.results.margins import ConditionalRecord
from evmodels.results.parameters import Bound, ParameterValue
from evmodels.results.series import SeriesSummary
from evmodels.results.thresholds import ByRule, Candidates, Constant, PerRow, Threshold

DECLARED = "declared"
"""The `FitRecord.model` of a user's own model."""


@dataclass(frozen=True)
class TailRecord:
    """How a family's parameters turn into the chance that one observation passes a level.

    Attributes
    ----------
    sign : float
        -1 for minima, and otherwise 1.
    weight : float
        For a family of maxima, the share of one of its blocks that an observation stands for.
    floor_offset : float
        How far beyond the threshold the answers begin. It is negative where rounding moved the
        threshold beyond the user's, and positive past a mixture's blend.
    unit : {"year", "block"}
        What a return period counts.
    block_length : str or None
        What a block is, in words, where the user gave no rate and may expect years.
    first_order : bool
        Whether a quantile takes ``-log(1 - p)`` as ``p``, as the censored model's published one does.
    poisson_count : bool
        Whether the observations are events, whose number in a year is Poisson.
    exposure : float or None
        The one at which the rate is given.
    log_scale : bool
        Whether the parameters describe the logarithms of the values. Thresholds and extremes stay in the data's units.
    n_zeros : int
        The minima of a positive quantity that were zero. They are not among its extremes; their chance is ``p_zero``.
    truncated : bool
        Whether ``p_exceed`` is the chance of passing the floor, and not the threshold.
    """

    family: Family
    sign: float
    weight: float = 1.0
    floor_offset: float = 0.0
    unit: Literal["year", "block"] = "year"
    block_length: str | None = None
    first_order: bool = False
    poisson_count: bool = False
    log_scale: bool = False
    n_zeros: int = 0
    truncated: bool = False
    exposure: float | None = None

    @property
    def log_unit(self) -> float:
        """The natural logarithm of the base of any logarithms."""
        return float(np.log(self.family.log_base or np.e))


@dataclass(frozen=True)
class FittedExtremes:
    """The values that were fitted, in the user's units, and what else is known of each.

    Attributes
    ----------
    thresholds : ndarray or None
        Each value's threshold. Maxima have none.
    site : ndarray or None
        Each value's position among the sites.
    lower, upper : ndarray or None
        Each value's bounds, if any is censored. A result from before these were kept has `censored` alone.
    """

    values: np.ndarray
    times: np.ndarray | None = None
    censored: np.ndarray | None = None
    thresholds: np.ndarray | None = None
    site: np.ndarray | None = None
    lower: np.ndarray | None = None
    upper: np.ndarray | None = None

    def within(self, lower: np.ndarray, upper: np.ndarray) -> "FittedExtremes":
        """With these bounds, which are equal where a value is exact."""
        if not (censored := lower != upper).any():
            return self
        lower, upper = (np.where(censored, bound, self.values) for bound in (lower, upper))
        return replace(self, censored=censored, lower=lower, upper=upper)

    @property
    def exact_first(self) -> np.ndarray:
        """The order of their pointwise terms."""
        return np.argsort(np.zeros(len(self.values)) if self.censored is None else self.censored, kind="stable")

    def take(self, rows: np.ndarray) -> "FittedExtremes":
        """Some of the values."""
        return replace(self, **{name: column[rows] for name, column in vars(self).items() if column is not None})

    def flipped_bounds(self, sign: float) -> np.ndarray:
        """Of shape (2, values), on the scale where large is extreme."""
        bounds = np.array([self.values] * 2 if self.lower is None else [self.lower, self.upper])
        return bounds if sign > 0 else -bounds[::-1]


@dataclass(frozen=True)
class Sites:
    """A dimension of the parameters, along which each label gets its own answer."""

    dim: str
    labels: tuple[str | int | float, ...]

    @staticmethod
    def plain_label(label: object) -> str | int | float:
        """A label as a result can store it: a number, or else text."""
        return label if isinstance(label, int | float | str) else str(label)


@dataclass(frozen=True, kw_only=True)
class FitRecord:
    """What a fit knows of itself. A part that does not apply to its model is None.

    Attributes
    ----------
    model : str
        The factory's name, without ``_model``.
    name, units
        Of the data.
    years, per_year : float or None
        The years observed, and the observations in one; None where the user gave no rate.
    notes : tuple of str
        What was left out or changed before the fit.
    tail : TailRecord or None
        Only a fit of one variable's tail has one.
    fields : mapping
        In a spatial fit, each parameter at any place. `parameters` gives it at the sites.
    prior : str or None
        The prior's name and constants. A likelihood fit has none.
    priors : mapping
        Each parameter's prior, or None where it was the user's own distribution.
    r, run
        The values taken from each block, and the K of K-gaps.
    shared_storms : bool
        Whether a fit of several sites was to allow for any dependence between them.
    cautions : tuple of str
        Doubts that the draws raised.
    """

    model: str
    name: str
    units: str | None
    n_observations: int
    n_missing: int
    years: float | None
    per_year: float | None
    notes: tuple[str, ...]
    tail: TailRecord | None
    extremes: FittedExtremes | None
    dated: bool = False
    covariates: Covariates = field(default_factory=Covariates)
    threshold: Threshold | None = None
    n_exceedances: int | None = None
    candidates: Candidates | None = None
    sites: Sites | None = None
    conditional: ConditionalRecord | None = None
    r: int | None = None
    run: str | None = None
    parameters: Mapping[str, ParameterValue] = field(default_factory=dict)
    fields: Mapping[str, Field] = field(default_factory=dict)
    prior: str | None = None
    priors: Mapping[str, PriorFormula | None] = field(default_factory=dict)
    bounds: Mapping[str, Bound] = field(default_factory=dict)
    cautions: tuple[str, ...] = ()
    series: SeriesSummary | None = None
    shared_storms: bool = False
    historic: Historic | None = None
    counts: Counts | None = None

    @property
    def level(self) -> float | None:
        """The threshold, if it is one number."""
        return self.threshold.level if isinstance(self.threshold, Constant) else None

    @property
    def has_reporting_levels(self) -> bool:
        """Whether some gauged years listed only a part of their exceedances."""
        return self.counts is not None and self.historic is None and bool(self.counts.floor.any())

    @property
    def years_at_last_exposure(self) -> float | None:
        """What the years observed are worth, at the exposure for which predictions are made."""
        has_exposure = self.tail is not None and self.tail.exposure is not None
        return float(self.counts.time.sum()) if has_exposure and self.counts is not None else self.years

    @property
    def is_of_maxima(self) -> bool:
        """Whether the fit is of one series of block extremes, in any family."""
        return self.model in ("gev", "maxima")

    @property
    def threshold_varies(self) -> bool:
        """Whether each row had its own threshold."""
        return isinstance(self.threshold, PerRow | ByRule)

    def with_notes(self, *notes: str) -> "FitRecord":
        """This record with further notes."""
        return replace(self, notes=(*self.notes, *notes))

    def at_any_place(self) -> "FitRecord":
        """A spatial fit as one whose parameters follow covariates, with the coordinates among them."""
        table = next(iter(self.fields.values())).gauges.table
        return replace(self, parameters=self.fields, sites=None, covariates=Covariates.of(table.iloc[:0], table))

    def units_of(self, parameter: str) -> str | None:
        """The data's units, if this parameter of the tail has them."""
        own = () if self.tail is None or self.tail.log_scale else self.tail.family.parameters
        return self.units if any(each.name == parameter and each.in_data_units for each in own) else None

    def required_tail(self) -> TailRecord:
        """The tail, or a refusal of a fit that is not of one variable's tail."""
        if self.tail is not None:
            return self.tail
        if self.conditional is not None:
            raise InputError(
                "A Heffernan-Tawn fit is of several variables. Use simulate_conditional, "
                "conditional_return_level or joint_exceedance_probability, or fit one variable with gp_model."
            )
        raise InputError(
            "A K-gaps fit gives the extremal index alone, and no levels. Use gp_model(y, threshold, run=K)."
        )

    def required_extremes(self) -> FittedExtremes:
        """The fitted values, or a refusal of a fit that keeps none."""
        if self.extremes is None:
            raise InputError(
                "The declared tail is not the distribution of a directly observed GenExtreme or GenPareto, so there "
                "are no values to compare with it. Check the fit with pm.sample_posterior_predictive."
            )
        return self.extremes

    def parameter(self, name: str) -> ParameterValue:
        """How a parameter that the model must have is found."""
        if name not in self.parameters:
            raise InputError(f"The model has no parameter {name!r}. Choose from {list(self.parameters)}.")
        return self.parameters[name]


def check_range(family: Family, parameter: str, values: np.ndarray, source: str) -> None:
    """Refuse values that a parameter cannot have, which shows that `source` is some other quantity."""
    is_probability = parameter in ("p_exceed", "theta")
    is_positive = parameter == "per_year" or any(p.name == parameter and p.link == "log" for p in family.parameters)
    least, most = np.min(values), np.max(values)
    if is_probability and (least < 0 or most > 1):
        allowed, wrong = "lie between 0 and 1", least if least < 0 else most
    elif is_positive and least <= 0:
        allowed, wrong = "be positive", least
    else:
        return
    raise InputError(
        f"{parameter} must {allowed}, but {source} takes the value {wrong:.3g}. If that is on a log or logit scale, "
        "declare a pm.Deterministic of the parameter itself."
    )
