"""Rain by duration: annual maxima whose curves are known, and a gauge's record."""

from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from evmodels import arguments
from evmodels.arguments import Seed
from evmodels.docstrings import documented
from evmodels.durations import DURATION, named_durations
from evmodels.errors import InputError
from evmodels.tails import gev
from evmodels.tails.durations import log_multiplier

_LAST_YEAR = 2020
_STORMS_A_YEAR = 120
_STEPS_IN_A_STORM = 2**8  # of five minutes, so about 21 hours
_MEAN_STORM_DEPTH = 8.0  # mm
_STORM_SHAPE = 0.05
_EVENNESS = 1.0  # of each split of a storm's rain between two halves: Beta(1, 1)
_BUCKET = 0.1  # mm


@documented
def duration_maxima(
    years: int,
    durations: Any,
    *,
    mu: float = 20.0,
    sigma: float = 5.5,
    xi: float = 0.1,
    exponent: float = 0.75,
    offset: float = 0.07,
    correlation: float = 0.8,
    random_seed: Seed = None,
) -> pd.DataFrame:
    """Annual maximum intensities in mm/h that follow `idf_model`, with ``mu`` and ``sigma`` at one hour.

    A Gaussian copula joins the durations of a year, with the same `correlation` between any two.

    Parameters
    ----------
    years : int
        The number of years to simulate.
    durations : sequence of str
        Such as ``["10min", "1h", "24h"]``.
    mu, sigma, xi : float
        The location and scale of the one-hour maximum, in mm/h, and the shape that all durations share.
    exponent, offset : float
        Intensity falls as ``(duration + offset)^-exponent``, with the duration and the offset in hours.
    correlation : float
        The correlation of the copula, from 0 to 1.

    Returns
    -------
    DataFrame
        Intensities in mm/h, with a row for each ``year`` and a column for each ``duration``.

    See Also
    --------
    idf_model : The model that these maxima follow.
    rain_gauge : A whole record of rain.

    Examples
    --------
    >>> ev.simulate.duration_maxima(30, ["10min", "1h", "24h"], random_seed=1).shape
    (30, 3)
    """
    years, hours = arguments.count("years", years), named_durations(durations)
    if not 0 <= arguments.number("correlation", correlation) <= 1:
        raise InputError(f"correlation must lie from 0 to 1, not {correlation:g}.")
    rng = np.random.default_rng(arguments.seed(random_seed))
    shared, own = rng.normal(size=(years, 1)), rng.normal(size=(years, len(hours)))
    chances = special.ndtr(np.sqrt(correlation) * shared + np.sqrt(1 - correlation) * own)
    multiplier = np.exp(log_multiplier(np, np.array(list(hours.values())), 1.0, exponent, offset))
    values = (mu + arguments.number("sigma", sigma, 0) * gev.quantile(np, chances, xi)) * multiplier
    first = max(_LAST_YEAR - years, 0) + 1
    index = pd.RangeIndex(first, first + years, name="year")
    maxima = pd.DataFrame(values, index, pd.Index(list(hours), name=DURATION))
    maxima.attrs["units"] = "mm/h"
    return maxima


@documented
def rain_gauge(years: int, *, random_seed: Seed = None) -> pd.Series:
    """The depth of rain in every five minutes, in steps of 0.1 mm.

    Storms come at random, with generalised Pareto depths. Each storm's rain is split at random between the halves of
    its span, again and again. Such a cascade has maxima that scale roughly as those of real rain do.

    Parameters
    ----------
    years : int
        The number of calendar years to simulate. The last is 2020.

    Returns
    -------
    Series
        The ``rain`` in mm, indexed by ``time``.

    See Also
    --------
    evmodels.duration_maxima : The annual maxima of such a record, by duration.
    idf_model : The model of those maxima.

    Examples
    --------
    >>> len(ev.simulate.rain_gauge(1, random_seed=1))
    105408
    """
    years = arguments.count("years", years)
    rng = np.random.default_rng(arguments.seed(random_seed))
    times = pd.date_range(str(_LAST_YEAR - years + 1), str(_LAST_YEAR + 1), freq="5min", inclusive="left", name="time")
    chances = rng.uniform(size=(rng.poisson(_STORMS_A_YEAR * years), 1))
    storms = _MEAN_STORM_DEPTH * (chances**-_STORM_SHAPE - 1) / _STORM_SHAPE
    while storms.shape[1] < _STEPS_IN_A_STORM:
        shares = rng.beta(_EVENNESS, _EVENNESS, storms.shape)
        storms = np.stack([storms * shares, storms * (1 - shares)], axis=-1).reshape(len(storms), -1)
    steps = rng.integers(len(times) - _STEPS_IN_A_STORM, size=(len(storms), 1)) + np.arange(_STEPS_IN_A_STORM)
    totals = np.bincount(steps.ravel(), storms.ravel(), len(times)).cumsum()
    tips = np.diff(np.floor(totals / _BUCKET), prepend=0)
    rain = pd.Series(np.round(tips * _BUCKET, 1), times, name="rain")
    rain.attrs["units"] = "mm"
    return rain
