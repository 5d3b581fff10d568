"""Values that are known only within bounds, and floods from before the gauge."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from evmodels import arguments
from evmodels.display import Summary
from evmodels.errors import InputError
from evmodels.records.alignment import Labels, matching_rows
from evmodels.records.dating import DatedSeries, dated_series, with_times_of
from evmodels.records.values import as_frame, column_of, is_labelled


@dataclass(frozen=True)
class Historic:
    """A span of years in which every value above a perception level was noticed.

    The likelihood is that of Stedinger and Cohn (1986): the density of each known peak, the
    probability of passing the level for each peak of unknown size, and that of staying below
    it for all the rest of the span.

    Parameters
    ----------
    level : float
        The perception level. For minima, values below it were noticed.
    years : float
        The length of the span, which must not overlap the gauged record.
    peaks : sequence of float
        The peaks whose size is known.
    unmeasured : int
        The further peaks, known only to have passed the level.

    See Also
    --------
    gev_model : Takes it as ``historic=``, as does `gp_model`.
    usgs_censoring : Builds it from the codes of a peak file.

    Examples
    --------
    >>> sea_level = ev.datasets.portpirie()["sea_level"]
    >>> model = ev.gev_model(sea_level, historic=ev.Historic(level=4.6, years=80, peaks=[4.9], unmeasured=1))
    """

    level: float
    years: float
    peaks: Any = ()
    unmeasured: int = 0

    def __post_init__(self) -> None:
        arguments.number("level", self.level)
        arguments.number("years", self.years, 0)
        arguments.count("unmeasured", self.unmeasured, 0)
        object.__setattr__(self, "peaks", tuple(arguments.numbers("peaks", self.peaks)) if np.size(self.peaks) else ())


@dataclass(frozen=True)
class CensoredSeries:
    """What `censor` returns. Each value lies in ``[lower, upper]``; they are equal where it is exact."""

    series: pd.Series
    lower: np.ndarray
    upper: np.ndarray
    resolution: float | None = None
    historic: Historic | None = None
    notes: tuple[str, ...] = ()
    source: DatedSeries | None = None

    def __len__(self) -> int:
        return len(self.series)

    def dated(self, data: Any, guess_years: bool) -> DatedSeries:
        """The values at the times that `censor` found for them, or else at those of `data`."""
        dated = dated_series(self.series) if self.source is None else replace(self.source, series=self.series)
        return dated if dated.axis is not None else with_times_of(dated, data, guess_years)

    def to_frame(self) -> pd.DataFrame:
        """The values with their bounds."""
        return pd.DataFrame({"value": self.series, "lower": self.lower, "upper": self.upper})

    def _heading(self) -> str:
        bounded = np.isfinite(self.lower) & np.isfinite(self.upper)
        kinds = {
            "exact": bounded & (self.lower == self.upper),
            "within an interval": bounded & (self.lower < self.upper),
            "below a limit": np.isneginf(self.lower) & np.isfinite(self.upper),
            "above a limit": np.isfinite(self.lower) & np.isposinf(self.upper),
        }
        missing = self.series.isna().to_numpy()
        counts = {kind: (chosen & ~missing).sum() for kind, chosen in kinds.items()} | {"missing": missing.sum()}
        listed = ", ".join(f"{count} {kind}" for kind, count in counts.items() if count)
        name = "" if self.series.name is None else f" of {self.series.name}"
        return f"CensoredSeries: {len(self)} values{name} ({listed})"

    def _remarks(self) -> list[str]:
        remarks = list(self.notes)
        if self.resolution is not None:
            remarks.append(f"The values were rounded to steps of {self.resolution:g}.")
        if (historic := self.historic) is not None:
            remarks.append(
                f"Historic period: {historic.years:g} years, with {len(historic.peaks)} measured and "
                f"{historic.unmeasured} unmeasured peaks beyond {historic.level:g}."
            )
        return remarks

    def __repr__(self) -> str:
        return "\n".join([self._heading(), *self._remarks()])

    def _repr_html_(self) -> str:
        return Summary(self._heading(), self.to_frame(), self._remarks()).as_html(abridged=True)


def censor(
    y: Any,
    *,
    data: Any = None,
    below: Any = None,
    above: Any = None,
    lower: Any = None,
    upper: Any = None,
    resolution: float | None = None,
) -> CensoredSeries:
    """Mark values that are known only within bounds, for `analyze`, `gev_model`, `gp_model` and `weigh_thresholds`.

    Parameters
    ----------
    y : array-like or str
        The recorded values.
    data : DataFrame, optional
        Where to find any argument that is given as a column name.
    below, above : booleans
        True where the real value lies below, or above, the recorded one: under a gauge's
        limit, say, or a loss capped by its policy.
    lower, upper : array-like
        Bounds for values that lie in an interval; NaN elsewhere. One may be infinite.
    resolution : float
        The step to which all other values were rounded.

    Returns
    -------
    CensoredSeries
        Pass it in place of `y`. Its ``to_frame()`` has the columns ``value``, ``lower`` and ``upper``. The bounds
        are equal where a value is exact.

    See Also
    --------
    usgs_censoring : Takes the bounds from the codes of a peak file.
    Historic : For the years before the record.

    Examples
    --------
    >>> ev.censor([3.0, 5.0, 9.0], above=[False, False, True], resolution=1).to_frame()
       value  lower  upper
    0    3.0    2.5    3.5
    1    5.0    4.5    5.5
    2    9.0    9.0    inf
    """
    source = dated_series(y, data)
    series = source.series.copy()
    values = series.to_numpy()
    half = 0.0 if resolution is None else arguments.number("resolution", resolution, 0) / 2
    is_below, is_above = (_flags(name, flags, data, source) for name, flags in (("below", below), ("above", above)))
    if (is_below & is_above).any():
        raise InputError(f"Value {np.argmax(is_below & is_above)} is marked both below and above. Mark it one way.")
    low = np.select([is_below, is_above], [-np.inf, values], values - half)
    high = np.select([is_below, is_above], [values, np.inf], values + half)
    if (lower is None) != (upper is None):
        raise InputError("lower and upper go together. Pass both, with an infinity for an open end.")
    if lower is not None:
        least, most = (
            _aligned(name, bound, data, source).astype(float) for name, bound in (("lower", lower), ("upper", upper))
        )
        given = ~(np.isnan(least) & np.isnan(most))
        wrong = given & (~(least <= most) | (np.isinf(least) & np.isinf(most)))
        if wrong.any():
            row = int(wrong.argmax())
            raise InputError(
                f"The bounds of value {row} are ({least[row]:g}, {most[row]:g}). Give lower <= upper with at least "
                "one finite, or NaN for both."
            )
        low, high = np.where(given, least, low), np.where(given, most, high)
        ends = np.where(np.isinf(least), most, least), np.where(np.isinf(most), least, most)
        series[:] = np.where(given, (ends[0] + ends[1]) / 2, values)
    return CensoredSeries(series, low, high, resolution, source=source)


def _aligned(name: str, column: Any, data: Any, y: DatedSeries) -> np.ndarray:
    """One number or flag for each value, by label if both have labels."""
    table = as_frame(data) if isinstance(column, str) and data is not None else None
    labelled = is_labelled(data if isinstance(column, str) else column)
    column = column_of(data, column, name) if isinstance(column, str) else column
    if labelled and np.ndim(column) == 1:
        column = column if isinstance(column, pd.Series) else column.to_series()
        labels = Labels(y.series, y.labelled, y.axis and y.axis.index)
        rows = matching_rows(labels, column.to_frame() if table is None else table, True, name)
        if (rows < 0).any():
            raise InputError(f"{name} lacks {(rows < 0).sum()} of the labels of y. Give it one row for each value.")
        column = column.iloc[rows]
    array = np.asarray(column)
    if array.shape != (len(y.series),) or array.dtype.kind not in "biuf":
        raise InputError(
            f"{name} must hold one number or flag for each of the {len(y.series)} values, not {array.dtype} of shape "
            f"{array.shape}."
        )
    return array


def _flags(name: str, column: Any, data: Any, y: DatedSeries) -> np.ndarray:
    flags = np.zeros(len(y.series)) if column is None else _aligned(name, column, data, y)
    if not np.isin(flags, (0, 1)).all():
        raise InputError(f"{name} must hold True or False for each value. For a limit, pass a test such as y >= limit.")
    return flags.astype(bool)
