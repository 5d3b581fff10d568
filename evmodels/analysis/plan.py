"""The choices of `analyze` that come before any fit: the model, the maxima, and the periods to report."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from evmodels.errors import InputError, warn
from evmodels.likelihoods.maxima import MAX_UNDATED_MAXIMA
from evmodels.likelihoods.ties import stated_step
from evmodels.records.blocks import block_maxima
from evmodels.records.extremes import Extremes
from evmodels.records.record import Record
from evmodels.report.choices import Choice

if TYPE_CHECKING:
    from evmodels.prediction.predictor import Predictor

PERIODS = (2, 5, 10, 20, 50, 100, 200, 500, 1000)
ONE_A_YEAR = 0.02  # a rate this near to one a year is that of annual maxima
_SHORT_RECORD, _LONGEST_FROM_SHORT = 20, 100  # years


@dataclass(frozen=True)
class Blocks:
    """How annual extremes are drawn from a series. See `analyze` for the fields."""

    start_month: int
    min_coverage: float
    minima: bool
    resolution: float | str | None = "auto"


def model_for(
    given: Extremes | Record, record: Record, model: str, threshold: float | None, title: str
) -> tuple[str, Choice]:
    """``"gev"`` for maxima or ``"gp"`` for a threshold, and why. `title` is that of the family of maxima."""
    wants_gp = model == "gp" or threshold is not None
    if isinstance(given, Extremes):
        model, title = ("gp", "GP") if wants_gp or (given.kind, model) == ("peaks", "auto") else ("gev", title)
        return model, Choice("model", f"The {title} was fitted to the {given.kind} that were passed.")
    if model == "gev" and threshold is not None:
        raise InputError("model='gev' takes no threshold. Drop one of them.")
    years = record.years()
    if years is None:
        _check_undated(record, wants_gp, model)
        text = f"The {len(record)} values were taken as the extremes of as many years, and fitted with the {title}."
        return "gev", Choice("model", text)
    if abs(len(record) / years - 1) < ONE_A_YEAR and not _are_dated_events(record) and not wants_gp:
        text = f"The values are one a year, so they were taken as annual extremes and fitted with the {title}."
        return "gev", Choice("model", text)
    if model == "gev":
        return "gev", Choice("model", f"As asked, each year's extreme was taken and fitted with the {title}.")
    text = (
        f"There are {len(record) / years:.4g} values a year over {years:.4g} observed years, and the GP was fitted "
        "to those beyond a threshold."
    )
    return "gp", Choice("model", text)


def _are_dated_events(record: Record) -> bool:
    """Whether the values are events, which may come to one a year by chance and yet not be annual maxima."""
    if record.peak_list is not None:
        return True
    return record.known_years is None and record.timeline is not None and record.timeline.sampling == "events"


def _check_undated(record: Record, wants_gp: bool, model: str) -> None:
    if wants_gp or (model == "auto" and len(record) > MAX_UNDATED_MAXIMA):
        raise InputError(
            f"The {len(record)} values have no dates, so their rate is unknown. Pass obs_per_year= or years=; for "
            "annual maxima, obs_per_year=1."
        )
    if model == "auto":
        warn(
            f"The {len(record)} values have no dates or rate, and were taken as annual maxima. Pass obs_per_year= to "
            "confirm or correct that."
        )


def annual_extremes(given: Extremes | Record, record: Record, blocks: Blocks) -> Extremes | Record:
    """The maxima that were given, or else those of the record's years; within their cells if they were rounded."""
    maxima = given if isinstance(given, Extremes) and given.kind == "maxima" else _maxima_of(record, blocks)
    step = stated_step(record, blocks.resolution)
    if not step or record.resolution:
        return maxima
    if isinstance(maxima, Extremes):
        return replace(maxima, source=_within_cells(maxima.source, step))
    return _within_cells(maxima, step)


def _maxima_of(record: Record, blocks: Blocks) -> Extremes | Record:
    options: dict[str, Any] = {"min_coverage": blocks.min_coverage, "minima": blocks.minima}
    is_filtered = record.timeline is not None and record.timeline.cut
    if is_filtered or record.peak_list is not None:  # however few the values, a year can hold several
        return block_maxima(record, start_month=blocks.start_month, **options)
    years = record.years()
    if years is None or len(record) <= (1 + ONE_A_YEAR) * years:
        return record
    if record.timeline is None:
        return block_maxima(record, block=round(len(record) / years), obs_per_year=len(record) / years, **options)
    return block_maxima(record, start_month=blocks.start_month, **options)


def _within_cells(record: Record, step: float) -> Record:
    bounds = record.values + np.array([[-step / 2], [step / 2]])
    if record.bounds is not None:
        bounds = np.where(record.bounds[0] == record.bounds[1], bounds, record.bounds)
    note = f"The values are rounded to steps of {step:g}, and each was fitted as an interval of that width."
    return replace(record, bounds=bounds, resolution=step, notes=(*record.notes, note))


def years_of(maxima: Extremes | Record) -> np.ndarray:
    """The year of each maximum, or its number if there are no dates, along the rows of the input."""
    record = maxima.source if isinstance(maxima, Extremes) else maxima
    if record.timeline is None and record.axis is not None:
        raise InputError("A trend needs one series, and these values pool several. Select one, or drop the trend.")
    if isinstance(maxima, Extremes):
        labelled = maxima.blocks is not None and maxima.blocks.dtype.kind == "i"
        return np.asarray(maxima.blocks, dtype=float) if labelled else record.times[maxima.positions]
    years = np.full(len(record.labels), np.nan)
    years[record.rows] = np.floor(record.times)
    return years


def default_periods(predictor: "Predictor", censored_up_to: float) -> tuple[list[int], Choice | None]:
    """The usual periods that the fit can speak to; and if some are left out, why."""
    shortest, years = max(predictor.shortest_period(), censored_up_to), predictor.record.years or 0.0
    longest = _LONGEST_FROM_SHORT if years < _SHORT_RECORD else PERIODS[-1]
    periods = [period for period in PERIODS if shortest < period <= longest] or [PERIODS[-1]]
    reasons = []
    too_short = [period for period in PERIODS if period < periods[0]]
    if too_short and censored_up_to:
        reasons.append(f"The table omits the {_listed(too_short)}, which could lie among the years that were censored.")
    elif too_short:
        reasons.append(
            f"The table omits the {_listed(too_short)}, which could fall short of the threshold, where the model "
            "says nothing. A less extreme threshold reaches shorter periods."
        )
    if too_long := [period for period in PERIODS if period > periods[-1]]:
        reasons.append(f"The table omits the {_listed(too_long)}, too far beyond the {years:.3g} years observed.")
    return periods, Choice("periods", " ".join(reasons)) if reasons else None


def _listed(periods: list[int]) -> str:
    return f"{', '.join(f'{period}-year' for period in periods)} level{'s' if len(periods) > 1 else ''}"
