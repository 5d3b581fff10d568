"""A record of zeros and positive values, such as rain, with its rounding and its censored small values."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from evmodels import arguments
from evmodels.errors import InputError, warn
from evmodels.families import GP, Family
from evmodels.families.parameter import P_EXCEED, SIGMA
from evmodels.likelihoods.exceedances import Exceedances
from evmodels.likelihoods.fit_data import FitData, InitialEstimate, forms_of, matrices_of
from evmodels.likelihoods.observations import Observations
from evmodels.likelihoods.thresholding import observed
from evmodels.likelihoods.ties import stated_step
from evmodels.likelihoods.trials import Trials
from evmodels.records.accumulations import check_depths
from evmodels.records.amounts import on_clock
from evmodels.records.options_note import options_note
from evmodels.records.record import Record, record_of
from evmodels.records.residues import Cleaned, typical_amount, without_residues
from evmodels.records.rounding import SLACK, Rounding, inferred_rounding, stated_rounding
from evmodels.results.record import TailRecord
from evmodels.results.thresholds import Constant
from evmodels.terms.design import Design

_VARIANCE = 4.0  # of a parameter on its link scale, times the number of values, roughly
_CENSORED_STEPS = 2  # gauges and observers are least reliable in the first steps
_FINEST_STEP = 1e-3  # as a share of the median: a finer rounding changes nothing
_DECIMAL_STEPS = (1.0, 0.1, 0.01, 0.001, 0.0001)
_FEWEST_DISTINCT = 5  # with fewer, the prior and not the data would decide the shapes
_WITNESSES = 10  # this many of the least values do not line up on a coarser step by chance
_MOST_CROWDED = 40  # ten times this many of the least values still follow a power law
_FALSE_ALARM = 1e-6  # far below the rate wanted, since that power is only estimated
_MOST_TIED = 0.02  # the share of exact values at the least one, above which they are not exact
# As shares of the typical amount. No gauge measures less than the first, and few measure less than the second.
_MAX_PLAIN_RESIDUE, _TINY = 1e-5, 1e-3
_MAX_SHARE_TINY = 0.25  # of the positive values


@dataclass(frozen=True)
class PositiveValues:
    """The positive values of a record. Each is exact, or known to lie between its bounds.

    Attributes
    ----------
    series : Exceedances
        The whole record, with its rate.
    lower, upper : ndarray
        The bounds of each positive value, which are equal for an exact one.
    detection_limit : float
        Amounts below this were recorded as zero.
    exact_from : float
        No exact value lies below this.
    """

    series: Exceedances
    lower: np.ndarray
    upper: np.ndarray
    detection_limit: float
    exact_from: float
    censored: np.ndarray
    notes: tuple[str, ...]

    @property
    def values(self) -> np.ndarray:
        """The positive values, as recorded."""
        return self.series.record.values[self.series.at]

    def fit_data(self, family: Family, formulas: dict[str, Any]) -> FitData:
        """For a family that starts at zero. The fit answers from the detection limit."""
        series = self.series
        forms = series.forms_at_extremes(family, formulas)
        observations = Observations.of(self.lower, self.upper, matrices_of(forms, series.frame.iloc[series.at]))
        observations = replace(observations, truncation=self.detection_limit)
        level = family.initial_values(self.values)
        level |= {name: form for name, form in forms.items() if isinstance(form, float)}
        guess = InitialEstimate(level, np.zeros(0), level[SIGMA.name], len(observations) / _VARIANCE, for_prior=level)
        is_truncated = bool(self.detection_limit and len(series.frame.columns))
        tail = TailRecord(family, 1.0, floor_offset=self.detection_limit, truncated=is_truncated)
        record = series.fit_record(family.name, tail)
        extremes = replace(record.required_extremes(), thresholds=np.full(len(self.lower), self.detection_limit))
        extremes = extremes.within(*np.where(self.censored, [self.lower, self.upper], self.values))
        record = replace(record.with_notes(*self.notes), extremes=extremes, threshold=Constant(0.0))
        shortage = f"There are {len(observations)} positive values. Pass a longer record."
        return FitData(family, 1.0, observations, forms, guess, record, shortage)

    def trials(self, formula: Any) -> Trials:
        """Of whether a value is recorded as positive."""
        frame, is_wet = self.series.frame, self.series.excess > 0
        trials = Trials.of(self.series.record.n_observations, len(self.lower))
        form = forms_of({P_EXCEED.name: formula}, frame, GP)[P_EXCEED.name]
        trials = replace(trials, error=np.sqrt(trials.share * (1 - trials.share) / trials.n), form=form)
        if not isinstance(form, Design):
            return trials
        if is_wet.all():
            raise InputError("A formula for p_exceed needs the dry values too. Pass the whole series.")
        return trials.by_row(form.matrix(frame[~is_wet]), form.matrix(frame[is_wet]))


def positive_values(
    y: Any,
    data: Any = None,
    obs_per_year: float | None = None,
    years: float | None = None,
    resolution: float | str | None = "auto",
    censor_below: float | str | None = "auto",
    covariates: Sequence[str] = (),
) -> PositiveValues:
    """Check a series of zeros and positive values, and find the bounds of each positive one."""
    record, cleaned = _checked_record(y, data)
    series = replace(observed(record, data, list(covariates), False, obs_per_year, years), threshold=0.0)
    values = series.record.values[series.at]
    _check_distinct(values, "y has", "Check the column, or pass a longer record.")
    rounding = _rounding_of(series.record, values, resolution)
    options = {"resolution": resolution, "censor_below": censor_below}
    stated = {name: value or 0 for name, value in options.items() if arguments.is_number(value) or value is None}
    notes = [*cleaned.notes, *options_note("extended_gp_model", **stated)]
    if rounding is None:  # any real amounts among the residues were lost with them
        lower, upper, detection_limit = values, values, cleaned.limit if cleaned.limit < values.min() else 0.0
    else:
        centres = np.where(rounding.holds(values), rounding.centre(values), values)
        detection_limit = _foot_of_cell(rounding, values.min())
        lower, upper = np.maximum(centres - rounding.step / 2, detection_limit), centres + rounding.step / 2
        notes.append(
            f"The values were taken as rounded to steps of {rounding.step:.4g}, and each stands for its step. "
            "Pass resolution= to give another step, or resolution=None for exact values."
        )

    censored, limit = _censoring(values, rounding, detection_limit, censor_below)
    if censored.any():
        _check_distinct(values[~censored], f"Censoring below {limit:.4g} leaves", "Pass a lower censor_below.")
        lower, upper = np.where(censored, detection_limit, lower), np.where(censored, limit, upper)
        notes.append(
            f"{censored.sum()} positive values below {limit:.4g} were censored: only their number counts. "
            "Pass censor_below= to move that limit."
        )
    elif rounding is None:  # a gauge that shows nothing below the limit has recorded such amounts as zero
        detection_limit = max(limit, detection_limit)
    if detection_limit:
        notes.append(f"Amounts below {detection_limit:.4g} were taken to be recorded as zero, or left out.")

    is_floor_known = limit or detection_limit > values.min() / 2
    if rounding is None and resolution == "auto" and not is_floor_known:
        _warn_of_a_floor(values)
    _warn_of_tiny_values(values, cleaned)
    for caution in series.record.cautions:
        warn(caution)
    exact_from = limit if rounding is not None else max(limit, detection_limit)
    return PositiveValues(series, lower, upper, detection_limit, exact_from, censored, tuple(notes))


def _checked_record(y: Any, data: Any) -> tuple[Record, Cleaned]:
    """The record, with zero in place of any numerical residues."""
    record = record_of(y, data)
    if record.bounds is not None or record.historic is not None:
        raise InputError(
            "This model does not take the result of ev.censor. Pass the plain series, with resolution= and "
            "censor_below=; for capped or historic values, use gp_model."
        )
    if record.peak_list is not None:
        raise InputError("y lists peaks over a threshold, and this model needs the small values too. Use gp_model.")
    cleaned = without_residues(record.values)
    record = replace(record, values=cleaned.values)
    if n_negative := int((record.values < 0).sum()):
        raise InputError(
            f"y has {n_negative} negative values, down to {record.values.min():g}, and this model starts at zero. "
            "Replace codes for missing values with NaN, and traces with 0. For data of either sign, use gp_model."
        )
    if (regular := on_clock(record.values, record.rows, record.timeline, record.stamps)) is not None:
        check_depths(*regular)
    return record, cleaned


def _check_distinct(values: np.ndarray, subject: str, remedy: str) -> None:
    n_distinct = len(np.unique(values))
    if n_distinct < _FEWEST_DISTINCT:
        raise InputError(
            f"{subject} {n_distinct} distinct positive values, and the fit needs at least {_FEWEST_DISTINCT}. {remedy}"
        )


def _rounding_of(record: Record, values: np.ndarray, resolution: float | str | None) -> Rounding | None:
    step = stated_step(record, resolution)
    if step is not None:
        return stated_rounding(values, step) if step else None
    finest = _FINEST_STEP * float(np.median(values))
    rounding = inferred_rounding(values, finest) or _last_decimal(values, finest)
    return rounding and _before_conversion(rounding, values)


def _last_decimal(values: np.ndarray, finest: float) -> Rounding | None:
    """The rounding of the stored digits, which shows even in values that are few or unevenly spaced."""
    for step in _DECIMAL_STEPS:
        if step >= finest and Rounding(step, 0.0, SLACK).holds(values).all() and values.min() > step / 2:
            return Rounding(step, 0.0)
    return None


def _before_conversion(rounding: Rounding, values: np.ndarray) -> Rounding:
    """The gauge's own step, if it is coarser: hundredths of an inch are stored as 0.3, 0.5, 0.8, 1.0 mm."""
    least = np.unique(rounding.centre(values))[:_WITNESSES]
    multiples = np.arange(1, len(least) + 1)
    step = float(least @ multiples / (multiples @ multiples))
    allowance = 0.6 * rounding.step  # half a stored step, and a little for the error of the fitted one
    lines_up = len(least) == _WITNESSES and np.abs(least - step * multiples).max() <= allowance
    if lines_up and step > 2 * allowance:
        return Rounding(step, 0.0, allowance / step)
    return rounding


def _foot_of_cell(rounding: Rounding, value: float) -> float:
    foot = float(rounding.centre(np.asarray(value))) - rounding.step / 2
    return foot if foot > SLACK * rounding.step else 0.0


def _censoring(
    values: np.ndarray, rounding: Rounding | None, detection_limit: float, censor_below: float | str | None
) -> tuple[np.ndarray, float]:
    """Which values are censored, and the limit that their true amounts lie below."""
    if isinstance(censor_below, str) and censor_below == "auto":
        limit = 0.0 if rounding is None else detection_limit + _CENSORED_STEPS * rounding.step
    elif censor_below is None or (arguments.is_number(censor_below) and 0 <= float(censor_below) < np.inf):
        limit = float(censor_below or 0)
    else:
        raise InputError(f"censor_below must be 'auto', a positive amount or None, not {censor_below!r}.")
    if rounding is not None and limit:
        limit = rounding.edge(limit - 2 * SLACK * rounding.step, values)  # a value at the limit is not below it
    return values < limit, limit


def _warn_of_tiny_values(values: np.ndarray, cleaned: Cleaned) -> None:
    """Of residues that might have been rain, and of rain that might be residues."""
    typical = typical_amount(values)
    tiny = _TINY * typical
    if (share := np.mean(values < tiny)) > _MAX_SHARE_TINY:
        warn(
            f"{share:.0%} of the positive values are below {tiny:.2g}, and were fitted as wet. If they are numerical "
            "residues, they distort the tail, even when censored. Set them to zero, as in "
            f"`y.mask(y < {tiny:.2g}, 0)`, and pass censor_below={tiny:.2g}."
        )
    elif cleaned.limit > _MAX_PLAIN_RESIDUE * typical:
        warn(f"{cleaned.notes[0]} To confirm that, set them to zero. If they are real amounts, use gp_model.")


def _warn_of_a_floor(values: np.ndarray) -> None:
    """Exact values thin out towards zero. They neither tie at their least nor stop short there."""
    n_tied = int((values == values.min()).sum())
    if n_tied > max(2, _MOST_TIED * len(values)):
        warn(
            f"{n_tied} positive values tie at {values.min():g}, but no one step of rounding fits the record. Taking "
            "them as exact can bias the tail. Pass resolution=, or censor_below= at a few of the gauge's steps."
        )
    elif _stops_short(values):
        warn(
            f"The positive values stop abruptly at {values.min():.4g}, as if smaller ones were set to zero or left "
            "out. That can bias the tail. Pass censor_below=, at the amount where the record was cut."
        )


def _stops_short(values: np.ndarray) -> bool:
    """Whether the least values lie too close together for the power law that the next ones follow."""
    rank = min(len(values) // 50, _MOST_CROWDED)
    if rank < _WITNESSES:
        return False
    least, near, far = np.sort(values)[[0, rank, 10 * rank]]
    if near == far:
        return False
    power = np.log(10) / np.log(far / near)
    return bool((1 - (least / near) ** power) ** rank < _FALSE_ALARM)
