"""Notices extremes that come once a year, as snowmelt floods do.

Peaks over a threshold give annual levels through a Poisson count of events. If each year has its
one great event, far fewer years go without one than that count allows, and short-period levels are too low.
"""

import calendar
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import stats

from evmodels.analysis import plan
from evmodels.errors import InputError, collected
from evmodels.records.extremes import Extremes
from evmodels.records.record import Record
from evmodels.records.split_season import split_season
from evmodels.report.choices import Choice

_FEWEST_YEARS = 10
_SIGNIFICANCE = 0.01


class OneAYear(NamedTuple):
    """How to draw the annual extremes, and why they are fitted."""

    blocks: plan.Blocks
    choices: list[Choice]


def one_event_a_year(record: Record, peaks: Extremes | None, blocks: plan.Blocks) -> OneAYear | None:
    """Annual extremes are called for if the ``n`` greatest events of ``n`` years fall in too many different years.

    Without `peaks`, each value is an event. A year that splits their season would hide the pattern, so the test
    takes years from the quiet season. So does the fit, in place of calendar years.
    """
    maxima = _annual_maxima(record, blocks)
    if maxima is None or maxima.in_blocks is None:
        return None
    sign = -1 if blocks.minima else 1
    split = split_season(record, maxima.in_blocks, maxima.positions, sign, blocks.start_month)
    if split is None or not split.biases:
        reason = _reason(record, peaks, maxima)
        return reason and OneAYear(blocks, [reason])
    quiet = replace(blocks, start_month=split.quiet_month)
    if (reason := _reason(record, peaks, _annual_maxima(record, quiet))) is None:
        return None
    if blocks.start_month != 1:  # the user's own choice stands, with a warning
        return OneAYear(blocks, [reason])
    text = (
        f"Calendar years would split the season of the extremes, so each year starts in "
        f"{calendar.month_name[split.quiet_month]}. With model='gev', start_month is kept as it is."
    )
    return OneAYear(quiet, [reason, Choice("start_month", text)])


def _annual_maxima(record: Record, blocks: plan.Blocks) -> Extremes | None:
    try:
        with collected():  # if these are fitted, their warnings will be given then
            maxima = plan.annual_extremes(record, record, blocks)
    except InputError:
        return None
    return maxima if isinstance(maxima, Extremes) else None


def _reason(record: Record, peaks: Extremes | None, maxima: Extremes | None) -> Choice | None:
    if maxima is None or maxima.in_blocks is None or len(maxima) < _FEWEST_YEARS:
        return None
    sign, n_years = -1 if maxima.minima else 1, len(maxima)
    positions = maxima.in_blocks if peaks is None else np.intersect1d(peaks.positions, maxima.in_blocks)
    events = np.sort(sign * record.values[positions])
    if len(events) < n_years:
        return None
    level = events[-n_years]
    n_events, n_hit = int((events >= level).sum()), int((sign * maxima.values >= level).sum())
    mean, sd = _years_hit_by_chance(n_events, n_years)
    if n_hit - 0.5 <= mean + stats.norm.isf(_SIGNIFICANCE) * sd:
        return None
    return Choice(
        "model",
        f"The {n_events} greatest events fall in {n_hit} of {n_years} years, where independent events would fall in "
        f"about {mean:.0f}. Extremes that come once a year do not suit the GP's annual levels, so each year's extreme "
        "was fitted with the GEV.",
    )


def _years_hit_by_chance(n_events: int, n_years: int) -> tuple[float, float]:
    """The mean and the standard deviation of the number of years with an event, if events fall at random."""
    empty = n_years * (1 - 1 / n_years) ** n_events
    empty_pairs = n_years * (n_years - 1) * (1 - 2 / n_years) ** n_events
    return n_years - empty, float(np.sqrt(max(empty_pairs + empty - empty**2, 0.0)))
