"""Each year's heaviest rain over each of several durations."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from evmodels import arguments
from evmodels.durations import DURATION, label_of, named_durations
from evmodels.errors import InputError, warn
from evmodels.records.rain_steps import RainSteps, rain_steps

USUAL_DURATIONS = ("5min", "10min", "15min", "30min", "1h", "2h", "3h", "6h", "12h", "24h")
_LONG_DURATIONS = ("2d", "3d", "5d")  # added where the step leaves few of the usual ones
_FEWEST_USUAL = 4
_FEW_STEPS = 4  # windows of more steps understate the true maximum by under 3%
_LONGEST_HOURS = 90 * 24
_LONG_DRY_DAYS = 90
_USUAL_DRY_RANK, _TIMES_USUAL_DRY = 5, 2.5  # beside the fifth longest, which allows for a dry season


class _Year(NamedTuple):
    """Of one year and duration: the heaviest complete window, the heaviest of all, and the share that is complete."""

    depth: float
    depth_at_least: float
    coverage: float


def duration_maxima(
    series: Any,
    durations: Any = None,
    *,
    holds: str | None = None,
    absent: str | None = None,
    start_month: int = 1,
    min_coverage: float = 0.8,
) -> pd.DataFrame:
    """Each year's largest mean intensity of rain over a window that slides, for each duration.

    A window belongs to the year of its last step. One that holds a gap is not used.

    Parameters
    ----------
    series : Series or DataArray
        Rain at a regular step, with its times. NaN is a gap.
    durations : sequence of str, optional
        Multiples of the step, such as ``["10min", "1h", "2d"]``. By default, the usual ones that the step allows.
    holds : {"depth", "intensity", "accumulation"}, optional
        Whether a value is the rain that fell in its step, or a rate: per hour, unless ``attrs["units"]``
        names another time. By default the units decide. Without them, depths are assumed, with a warning.
        A running total, such as a gauge's counter or ERA5-Land's ``tp``, is refused unless it is named
        as an ``"accumulation"``.
    absent : {"missing", "dry"}, optional
        What a step without a row means. By default it is a gap, with a warning. A record that
        seems to list its wet steps alone is refused until this is given.
    start_month : int
        Where years start. A year is named after the calendar year in which it ends.
    min_coverage : float
        The share of a year's windows that must be complete. With fewer, that duration's maximum is NaN.

    Returns
    -------
    DataFrame
        Intensities per hour, with a row for each year and a column for each duration.
        ``attrs["notes"]`` says how the record was read, and what was left out.

    See Also
    --------
    idf_model : Fits this table.

    Examples
    --------
    >>> import pandas as pd
    >>> rain = pd.Series(0.0, pd.date_range("2001-01-01", "2001-12-31 23:00", freq="h"))
    >>> rain["2001-07-01 15:00":"2001-07-01 16:00"] = [12.0, 6.0]
    >>> ev.duration_maxima(rain, ["1h", "2h", "6h"]).loc[2001].tolist()
    [12.0, 9.0, 3.0]
    """
    if not 0 <= arguments.number("min_coverage", min_coverage) <= 1:
        raise InputError(f"min_coverage is a share of a year, from 0 to 1, not {min_coverage:g}.")
    if arguments.count("start_month", start_month) > 12:
        raise InputError(f"start_month must be a month from 1 to 12, not {start_month}.")
    rain = rain_steps(series, holds, absent)
    _warn_of_dry_spell(rain)
    hours = named_durations(_usual_durations(rain) if durations is None else durations)
    widths = {name: _steps_in(name, length, rain) for name, length in hours.items()}
    spans = _year_spans(rain, start_month)
    found = np.stack([_heaviest_by_year(rain, spans, width) for width in widths.values()], axis=1)
    labels = pd.Index(list(spans), name="year"), pd.Index(list(hours), name=DURATION)
    depth, at_least, coverage = (pd.DataFrame(part, *labels) for part in np.moveaxis(found, -1, 0))

    is_covered = coverage >= min_coverage - 1e-9
    kept = depth.where(is_covered & (depth > 0))
    if kept.isna().all(axis=None):
        if unresolved := [each for each in rain.coarse if all(width % each.factor for width in widths.values())]:
            reading = label_of(unresolved[0].factor * rain.step_hours)
            raise InputError(f"The gauge was read only every {reading}. Choose durations that are multiples of that.")
        raise InputError(
            f"No year has {min_coverage:.0%} of its windows complete; the best has {coverage.max(axis=None):.0%}. "
            "Lower min_coverage, or if the steps without a row were dry, pass absent='dry'."
        )
    _warn_of_lost_storms(kept, at_least)
    maxima = (kept / list(hours.values())).dropna(how="all")
    notes = [
        *rain.notes,
        *_left_out(~is_covered, f"under {min_coverage:.0%} of their windows are complete"),
        *_left_out(is_covered & kept.isna(), "no rain was recorded in a complete window"),
        *_fixed_interval_bias(widths),
    ]
    maxima.attrs = {"units": rain.depth_units and f"{rain.depth_units}/h", "notes": notes}
    return maxima


def _is_whole(steps: float) -> bool:
    return bool(np.isclose(steps, max(round(steps), 1)))


def _usual_durations(rain: RainSteps) -> list[str]:
    def allowed(names: tuple[str, ...]) -> list[str]:
        return [name for name, hours in named_durations(names).items() if _is_whole(hours / rain.step_hours)]

    usual = allowed(USUAL_DURATIONS)
    if len(usual) < _FEWEST_USUAL:
        usual += allowed(_LONG_DURATIONS)
    if not usual:
        raise InputError(f"No usual duration is a multiple of the step, {label_of(rain.step_hours)}. Pass durations=.")
    return usual


def _steps_in(name: str, hours: float, rain: RainSteps) -> int:
    if not _is_whole(hours / rain.step_hours):
        raise InputError(
            f"The duration {name} is not a multiple of the record's step, {label_of(rain.step_hours)}. Choose "
            "multiples; the fit then gives any duration between them."
        )
    if hours > _LONGEST_HOURS:
        raise InputError(f"The duration {name} is too long for a year to have a maximum. Choose up to 90d.")
    return round(hours / rain.step_hours)


def _year_spans(rain: RainSteps, start_month: int) -> dict[int, range]:
    """The steps of each whole year, which may reach beyond the record's ends."""

    def first_step(year: int) -> int:
        start = rain.first.replace(year=year, month=start_month, day=1, hour=0, minute=0, second=0, microsecond=0)
        return int(np.ceil((start - rain.first).total_seconds() / rain.step))

    first, last = (time.year - (time.month < start_month) for time in (rain.first, rain.last))
    return {year + (start_month > 1): range(first_step(year), first_step(year + 1)) for year in range(first, last + 1)}


def _heaviest_by_year(rain: RainSteps, spans: dict[int, range], width: int) -> np.ndarray:
    depths = rain.depths_for(width)
    return np.array([_heaviest(depths, span, width) for span in spans.values()])


def _heaviest(depths: np.ndarray, span: range, width: int) -> _Year:
    """Over the windows of `width` steps that end within the span."""
    part = depths[max(span.start - width + 1, 0) : span.stop]
    if len(part) < width:
        return _Year(np.nan, np.nansum(part), 0.0)
    totals, gaps = (np.r_[0, np.cumsum(values)] for values in (np.nan_to_num(part), np.isnan(part)))
    sums, is_complete = totals[width:] - totals[:-width], gaps[width:] == gaps[:-width]
    best = np.where(is_complete, sums, -1).argmax()
    # The first windows of a record would begin before it, which is no gap.
    n_windows = len(span) - np.clip(width - 1 - span.start, 0, width - 1)
    # Summed afresh, since a difference of running totals has lost digits.
    return _Year(part[best : best + width].sum(), sums.max(), is_complete.sum() / n_windows)


def _warn_of_dry_spell(rain: RainSteps) -> None:
    """An outage that was recorded as dry lowers that year's maxima."""
    not_dry = np.r_[-1, np.flatnonzero(rain.depths != 0), len(rain.depths)]
    days = (np.diff(not_dry) - 1) * rain.step_hours / 24
    usual = np.sort(days)[-_USUAL_DRY_RANK:][0]
    if days.max() > max(_LONG_DRY_DAYS, _TIMES_USUAL_DRY * usual):
        start = rain.first + pd.Timedelta(seconds=rain.step * (not_dry[days.argmax()] + 1))
        warn(
            f"No rain fell for {days.max():.0f} days from {start}, far longer than in other dry spells. If the gauge "
            "was out of order, the maxima of those years are too low: give that time as NaN."
        )


def _warn_of_lost_storms(kept: pd.DataFrame, at_least: pd.DataFrame) -> None:
    beyond_rounding = 1 + 1e-6
    if (is_cut := (at_least > kept * beyond_rounding).any(axis=1)).any():
        warn(
            f"In {kept.index[is_cut].tolist()}, a window with a gap holds more rain than any complete one, so some "
            "maxima are too low. Fill those gaps from another gauge, or with 0 if they are known to be dry."
        )
    if (is_lost := (kept.isna() & (at_least > kept.max() * beyond_rounding)).any(axis=1)).any():
        warn(
            f"The heaviest rain of some durations fell in {kept.index[is_lost].tolist()}, and was left out for lack "
            "of coverage. To keep it, lower min_coverage."
        )


def _left_out(is_out: pd.DataFrame, reason: str) -> list[str]:
    if not (n_out := int(is_out.to_numpy().sum())):
        return []
    years = is_out.index[is_out.any(axis=1)].tolist()
    return [f"{n_out} of {is_out.size} maxima, in {years}, were left out because {reason}."]


def _fixed_interval_bias(widths: dict[str, int]) -> list[str]:
    """A window of n steps catches about ``1 - 1 / (8 n)`` of the true maximum (Weiss, 1964)."""
    shortfalls = [f"{1 / (8 * width):.0%} at {name}" for name, width in widths.items() if width <= _FEW_STEPS]
    if not shortfalls:
        return []
    return [
        "The record's fixed steps split some storms, so maxima over few steps are too low, by about "
        f"{', '.join(shortfalls)}. They were not corrected."
    ]
