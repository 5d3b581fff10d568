"""Block maxima or cluster peaks, with the record that they came from."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from evmodels.display import Summary
from evmodels.options import checks_flags
from evmodels.records.record import Origin, Record


@dataclass(frozen=True, eq=False)
class Extremes:
    """What `block_maxima` and `cluster_peaks` return. Pass it to a model as ``y``.

    Attributes
    ----------
    kind : {"maxima", "peaks"}
        Whether the values are the extremes of blocks or of clusters.
    values : ndarray
        One value for each block or cluster; for ``r > 1`` a row, padded with NaN.
    positions : ndarray
        Where the most extreme value of each block or cluster lies among the series' valid values.
    years : float or None
        The years observed, or for maxima the years of the blocks kept. None without dates or a rate.
    minima : bool
        Whether the extremes are the low values.
    blocks : Index or None
        The label of each block. A year is named after the one in which it ends.
    blocks_per_year : float or None
        The number of blocks in a year, where it is known.
    left_out : DataFrame
        The blocks that gave no maximum, with the columns ``coverage`` and ``reason``.
    threshold : float, array-like or None
        The threshold that the peaks passed.
    run : int, str, timedelta or None
        The run length that separated the peaks' clusters.
    notes : tuple of str
        How the extremes were taken, and what was left out.
    in_blocks : ndarray or None
        The positions of all the series' values in the blocks that were kept.
    n_missing : int
        The number of missing values in the series.

    Examples
    --------
    >>> maxima = ev.block_maxima([1, 4, 2, 3, 9, 5], block=3)
    >>> maxima.to_frame()["r1"].tolist()
    [4.0, 9.0]
    """

    kind: str
    values: np.ndarray
    source: Record
    positions: np.ndarray
    years: float | None
    minima: bool = False
    blocks: pd.Index | None = None
    blocks_per_year: float | None = None
    left_out: pd.DataFrame = field(default_factory=lambda: pd.DataFrame(columns=["coverage", "reason"]))
    threshold: Any = None
    run: Any = None
    notes: tuple[str, ...] = ()
    in_blocks: np.ndarray | None = None

    def __len__(self) -> int:
        return len(self.values)

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> np.ndarray:
        return np.array(self.values, dtype=dtype)

    @property
    def n_missing(self) -> int:
        """The missing values in the series."""
        return self.source.n_missing

    def to_series(self) -> pd.Series:
        """The most extreme value of each block or cluster, by the time at which it occurred."""
        source = self.source
        series = pd.Series(source.values[self.positions], index=source.index[self.positions], name=source.name)
        series.attrs["units"] = source.units
        return series

    def to_frame(self) -> pd.DataFrame:
        """The values by block, with a column for each rank; or by time, for peaks."""
        values = self.values.reshape(len(self), -1)
        index = self.to_series().index if self.blocks is None else self.blocks
        return pd.DataFrame(values, index, [f"r{rank + 1}" for rank in range(values.shape[1])])

    @checks_flags
    def peaks_record(self, whole: bool = False) -> Record:
        """The extremes as a record; with `whole`, among all the source's rows, which then cannot exceed."""
        source = replace(self.source, notes=self.source.notes + self.notes, known_years=self.years)
        source = replace(source, origin=Origin(self.source, np.arange(len(source)), self.in_blocks))
        if whole and self.kind == "peaks":
            values = np.full(len(source), np.inf if self.minima else -np.inf)
            values[self.positions] = self.values
            return replace(source, values=values)
        unlisted = len(source) - len(self) if self.kind == "peaks" else 0
        record = replace(source.select(self.positions), unlisted=unlisted)
        return record if whole else record.alone()

    def _heading(self) -> str:
        what = {"maxima": "block minima" if self.minima else "block maxima", "peaks": "cluster peaks"}[self.kind]
        span = "undated" if self.years is None else f"{self.years:.4g} years"
        return f"Extremes: {len(self)} {what} of {self.source.name} ({span})"

    def __repr__(self) -> str:
        return "\n".join([self._heading(), *self.source.notes, *self.notes])

    def _repr_html_(self) -> str:
        table = self.to_frame() if len(self) else pd.DataFrame()
        if table.shape[1] == 1:
            table = table.set_axis([self.source.name], axis=1)
        return Summary(self._heading(), table, self.source.notes + self.notes).as_html(abridged=True)
