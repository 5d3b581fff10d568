"""Notices extremes that come once a year, as snowmelt floods do.

Peaks over a threshold give annual levels through a Poisson count of events. If each year has its
one great event, far fewer years go without one than that count allows, and short-period levels are too low.
"""

import numpy as np
from scipy import stats

from evmodels.analysis import plan
from evmodels.errors import InputError, collected
from evmodels.records.extremes import Extremes
from evmodels.records.record import Record
from evmodels.report.choices import Choice

_FEWEST_YEARS = 10
_SIGNIFICANCE = 0.01


def one_event_a_year(record: Record, peaks: Extremes | None, blocks: plan.Blocks) -> Choice | None:
    """The reason to fit annual extremes, if the ``n`` greatest events of ``n`` years fall in too many different years.

    Without `peaks`, each value is an event.
    """
    try:
        with collected():  # if these are fitted, their warnings will be given then
            maxima = plan.annual_extremes(record, record, blocks)
    except InputError:
        return None
    if not isinstance(maxima, Extremes) or maxima.in_blocks is None or len(maxima) < _FEWEST_YEARS:
        return None
    sign, n_years = -1 if blocks.minima else 1, len(maxima)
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
