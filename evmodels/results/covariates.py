"""The covariates that a result keeps."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

_KEPT_ROWS = 2000
GOLDEN_STEP = (np.sqrt(5) - 1) / 2
"""Its multiples, modulo one, are spread as evenly as a sequence can be."""

Columns = dict[str, np.ndarray]


def spread_rows(n: int) -> np.ndarray:
    """Rows in an order of which every beginning is spread evenly, and falls in step with no season."""
    return np.argsort(np.arange(n) * GOLDEN_STEP % 1, kind="stable")[:_KEPT_ROWS]


@dataclass(frozen=True)
class Covariates:
    """The covariates at the fitted extremes, and at a sample of rows that stands for the whole record.

    Attributes
    ----------
    at_peaks_only : bool
        Whether the record listed its peaks alone, so that the sample says nothing of quiet times.
    marks : dict or None
        For a threshold model, what else is known of each extreme, such as its month. Older results have None.
    """

    extreme_columns: Columns = field(default_factory=dict)
    sample_columns: Columns = field(default_factory=dict)
    at_peaks_only: bool = False
    marks: Columns | None = None

    @classmethod
    def of(cls, at_extremes: pd.DataFrame, sample: pd.DataFrame) -> "Covariates":
        """From tables, of which each column becomes numbers or text."""
        return cls(plain_columns(at_extremes), plain_columns(sample))

    @property
    def names(self) -> list[str]:
        """The covariates' names."""
        return list(self.sample_columns)

    @property
    def at_extremes(self) -> pd.DataFrame:
        """One row for each fitted extreme."""
        return pd.DataFrame(self.extreme_columns)

    @property
    def sample(self) -> pd.DataFrame:
        """Rows from all over the record."""
        return pd.DataFrame(self.sample_columns)


def plain_columns(table: pd.DataFrame) -> Columns:
    """Each as numbers or as text."""
    return {
        str(name): column.to_numpy(dtype=float, na_value=np.nan)
        if column.dtype.kind in "biuf"
        else column.to_numpy(dtype=object).astype(str)
        for name, column in table.items()
    }
