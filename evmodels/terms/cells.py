"""Gathers the many rows of a long record into a few cells of like covariates."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Cells:
    """The cell of each row, and the number of rows in each cell."""

    of_row: np.ndarray
    counts: np.ndarray

    def means(self, matrix: np.ndarray) -> np.ndarray:
        """Each cell's mean row."""
        return np.column_stack([np.bincount(self.of_row, column) / self.counts for column in matrix.T])

    def central_rows(self, features: np.ndarray) -> np.ndarray:
        """The row nearest to each cell's mean."""
        distance = ((features - self.means(features)[self.of_row]) ** 2).sum(axis=1)
        return np.lexsort((distance, self.of_row))[self.counts.cumsum() - self.counts]


def cells_of(features: np.ndarray, most: int) -> Cells:
    """Halve every cell along its widest column until there would be more than `most`.

    Equal rows stay together, so rows of few distinct values end in exact cells. A sum over
    the cells' mean rows differs from the sum over all rows in the second order only.
    """
    of_row = np.zeros(len(features), dtype=np.int64)
    while True:
        cells = Cells(of_row, np.bincount(of_row))
        deviations = features - cells.means(features)[of_row]
        spread = cells.means(deviations**2)
        widest = spread.argmax(axis=1)
        # The cells that add most to the error go first.
        need = spread.max(axis=1) * cells.counts * (spread.max(axis=1) > 1e-20)
        chosen = np.argsort(-need)[: min(most - len(need), int((need >= need.max() / 4).sum()))]
        if not len(chosen) or need.max() == 0:
            return cells
        upper = np.isin(of_row, chosen) & (deviations[np.arange(len(features)), widest[of_row]] > 0)
        of_row = np.unique(2 * of_row + upper, return_inverse=True)[1]
        if of_row.max() + 1 == len(need):
            return cells
