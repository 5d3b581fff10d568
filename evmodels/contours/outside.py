"""The events that lie outside a contour, beside the number to expect."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from evmodels.contours.pairs import Pair, pair_of
from evmodels.contours.stored import checked_contour, names_of, units_of
from evmodels.errors import InputError, warn
from evmodels.records.clusters import Run, cluster_labels
from evmodels.records.record import Record

COUNTS = (
    "events_outside",
    "expected_outside",
    "outside_upper",
    "mean_per_side",
    "expected_per_side",
    "most_on_one_side",
    "rows_outside",
)
_EVENTS_PER_SIDE = 10  # for the overlap: few enough to be extreme, and enough to count
_LIKE_SPREADS = 1.7  # under the ratio of knots to metres a second
_LIKE_RATES = 0.25  # the logarithms of two records' rates may differ by this before their steps count as different


def events_outside(
    contour: xr.Dataset,
    data: Any = None,
    *,
    obs_per_year: float | None = None,
    years: float | None = None,
    **reading: Any,
) -> pd.DataFrame:
    """Count the events outside a contour, in the record that it was fitted to or in another.

    Each side of the contour is passed once in N years. An event is outside if it passes any side, so
    the outside is reached more often: for two normal variables, about ten times as often.

    Parameters
    ----------
    contour : Dataset
        From `environmental_contour`.
    data : DataFrame, dict, Dataset or path, optional
        Other rows with the same two columns, such as later years. By default the fitted rows, which
        the contour has seen and so is too kind to.
    obs_per_year, years : float, optional
        The number of rows of `data` in a year, or the years that they observed. Dates give it otherwise.
    **reading
        If `data` is a file, the options of `read_series`.

    Returns
    -------
    DataFrame
        By return period. A storm counts once, and ``attrs["years"]`` is the time observed.

        - ``events_outside``, ``outside_upper``: the events outside the median contour, and outside the band.
        - ``expected_outside``: a rough figure for the first. It is ``expected_per_side``, times the ratio of
          the two counts for a contour through each direction's ten largest events in the fitted record.
        - ``mean_per_side``, ``most_on_one_side``: the events past one side, on average and at most.
        - ``expected_per_side``: the number that the period implies for each side.
        - ``rows_outside``: the rows that make up ``events_outside``.

    See Also
    --------
    environmental_contour : Makes the contour.
    design_points : Its points to design for.

    Examples
    --------
    >>> pairs = ev.simulate.gaussian_pairs(8000, 0.5, random_seed=1)
    >>> contour = ev.environmental_contour(pairs[:4000], [10], angles=8, obs_per_year=100, random_seed=1)
    >>> counts = ev.events_outside(contour, pairs[4000:], obs_per_year=100)
    >>> round(float(counts.loc[10, "expected_per_side"]), 1)
    4.2
    """
    checked_contour(contour)
    if data is None:
        if obs_per_year is not None or years is not None or reading:
            raise InputError("These options describe other rows. Pass those rows as data, or drop the options.")
        table = contour[list(COUNTS)].to_dataframe()
        table.attrs["years"] = float(contour.attrs["years"])
        return table
    return counts_in(contour, matching_pair(contour, data, obs_per_year, years, reading))


def matching_pair(
    contour: xr.Dataset, data: Any, obs_per_year: float | None, years: float | None, reading: dict[str, Any]
) -> Pair:
    """Other rows of the contour's two variables, in the same units."""
    pair = pair_of(data, names_of(contour), obs_per_year, years, reading)
    for name, fitted, given in zip(pair.names, units_of(contour), pair.units, strict=True):
        if fitted and given and fitted != given:
            raise InputError(f"{name!r} is in {given} here, and in {fitted} in the contour. Convert it to {fitted}.")
    for name, spread in zip(pair.names, pair.values.std(axis=0) / contour["scale"].values, strict=True):
        if not 1 / _LIKE_SPREADS < spread < _LIKE_SPREADS:
            warn(f"{name!r} varies {spread:.2g} times as much here as in the contour's rows. Check its units.")
    ratio, timeline = _rate_ratio(contour, pair), pair.record.timeline
    are_events = timeline is not None and timeline.sampling == "events"
    if abs(np.log(ratio)) > _LIKE_RATES and not are_events:
        warn(
            f"These rows come {ratio:.3g} times as often as those of the contour, which changes how often it is "
            "passed. Compare records of the same step."
        )
    return pair


def _rate_ratio(contour: xr.Dataset, pair: Pair) -> float:
    return len(pair.values) / pair.years / contour.attrs["obs_per_year"]


def counts_in(contour: xr.Dataset, pair: Pair) -> pd.DataFrame:
    """`events_outside`, for checked rows."""
    run = _run_for(contour, pair)
    projections = np.array([pair.along(normal) for normal in contour["normal"].values])
    negative = (pair.values[:, contour["positive"].values.astype(bool)] < 0).any(axis=1)
    fitted = contour["n_peaks"].values > 0  # a side that is held at a limit has no period
    rows = []
    for period in contour["return_period"].values:
        distance = contour["distance"].sel(return_period=period)
        beyond = projections > distance.sel(statistic="median").values[:, None]
        beyond_band = projections > distance.sel(statistic="upper").values[:, None]
        outside = beyond.any(axis=0) | negative
        per_side = np.array([_n_events(pair.record, side, run) for side in beyond])
        rate = 1 / period if contour.attrs["kind"] == "recurrence" else -np.log1p(-1 / period)
        rows.append(
            {
                "events_outside": _n_events(pair.record, outside, run),
                "expected_outside": rate * pair.years * contour.attrs["outside_ratio"],
                "outside_upper": _n_events(pair.record, beyond_band.any(axis=0) | negative, run),
                "mean_per_side": per_side[fitted].mean(),
                "expected_per_side": rate * pair.years,
                "most_on_one_side": per_side.max(),
                "rows_outside": outside.sum(),
            }
        )
    table = pd.DataFrame(rows, contour.indexes["return_period"])
    table.attrs["years"] = pair.years
    return table


def outside_ratio(pair: Pair, normals: np.ndarray, run: Run) -> float:
    """The events past any side for each one past a given side, where the sides are drawn within the data."""
    beyond = np.array([_in_largest_events(pair.record, pair.along(normal), run) for normal in normals])
    per_side = np.mean([_n_events(pair.record, side, run) for side in beyond])
    return max(_n_events(pair.record, beyond.any(axis=0), run) / float(per_side), 1.0)


def _in_largest_events(record: Record, projection: np.ndarray, run: Run) -> np.ndarray:
    """Which rows reach the highest level that leaves enough events."""
    n_rows = _EVENTS_PER_SIDE
    while True:
        beyond = projection >= np.partition(projection, -n_rows)[-n_rows]
        lacking = _EVENTS_PER_SIDE - _n_events(record, beyond, run)
        if lacking <= 0 or n_rows > len(projection) // 2:
            return beyond
        n_rows += max(lacking, n_rows * lacking // (2 * _EVENTS_PER_SIDE))


def _n_events(record: Record, chosen: Any, run: Run) -> int:
    if run == 0 or not chosen.any():
        return int(chosen.sum())
    return int(cluster_labels(record, np.flatnonzero(chosen), run)[-1] + 1)


def _run_for(contour: xr.Dataset, pair: Pair) -> Run:
    """The contour's run, in these rows' steps if it is not a duration."""
    run = contour.attrs["run"]
    return run if isinstance(run, str) else int(np.ceil(round(run * _rate_ratio(contour, pair), 1)))
