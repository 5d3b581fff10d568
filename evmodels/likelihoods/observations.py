"""What was seen, and its one log likelihood.

A row is an exact value, or an interval that holds `count` observations. Some models watch the Poisson process behind
the maxima. There the `exposure` is the share of a block in which no further point was seen above the row:

=================  =======================  ==========================================================
Model              Exposure of a value      Further rows, which are open below
=================  =======================  ==========================================================
maxima, excesses   None                     Historic years
r largest          1 for a block's last
point process      0                        The time at risk at each threshold, with its years as count
censored POT       k / n                    The values under the threshold
=================  =======================  ==========================================================
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from evmodels.families import Distribution
from evmodels.tails.reduced import FAR, Array, Namespace
from evmodels.terms.links import LINKS

Matrices = dict[str, np.ndarray]
"""The matrix of each parameter that follows a formula, with a row for each row of the observations."""

Holder = Callable[[str, np.ndarray], Array]
"""Takes a named column into the namespace of a formula, as ``pm.Data`` does."""

_STEP = 1e-5  # of a central difference, on the scale of a parameter's link


@dataclass(frozen=True)
class Observations:
    """Rows on the scale where large is extreme. An exact value has equal bounds, and an open end is `FAR`.

    Attributes
    ----------
    n_terms : ndarray
        The equal pointwise terms that a row is split into, as a historic span is into its years.
    truncation : float, ndarray or None
        Only values above this level, or above each row's own, were recorded.
    at_least : ndarray or None
        For the last of a block's r largest: how many of them share its interval.
    """

    lower: np.ndarray
    upper: np.ndarray
    count: np.ndarray
    n_terms: np.ndarray
    exposure: np.ndarray | None
    matrices: Matrices
    truncation: float | np.ndarray | None = None
    at_least: np.ndarray | None = None

    @classmethod
    def of(
        cls, lower: Any, upper: Any, matrices: Matrices | None = None, count: Any = 1.0, n_terms: Any = 1
    ) -> "Observations":
        """From columns, or numbers that stand for them."""
        columns = np.broadcast_arrays(*(np.atleast_1d(np.asarray(x, float)) for x in (lower, upper, count, n_terms)))
        lower, upper, count, n_terms = np.clip(columns, -FAR, FAR)
        return cls(lower, upper, count, n_terms.astype(int), None, matrices or {})

    def __len__(self) -> int:
        return len(self.lower)

    def exposed(self, exposure: Any) -> "Observations":
        """These rows, as a view of the Poisson process."""
        return replace(self, exposure=np.full(len(self), exposure, dtype=float))

    def take(self, rows: np.ndarray) -> "Observations":
        """Some of the rows."""
        columns = {name: column[rows] for name, column in self._columns.items()}
        return replace(self, matrices={name: matrix[rows] for name, matrix in self.matrices.items()}, **columns)

    def joined(self, other: "Observations") -> "Observations":
        """These rows and then the others, which have the same columns."""
        if not len(other):
            return self
        columns = {name: np.r_[column, getattr(other, name)] for name, column in self._columns.items()}
        matrices = {name: np.vstack([matrix, other.matrices[name]]) for name, matrix in self.matrices.items()}
        return replace(self, matrices=matrices, **columns)

    @property
    def _columns(self) -> dict[str, Any]:
        names = ("lower", "upper", "count", "n_terms", "exposure", "at_least", "truncation")
        return {name: getattr(self, name) for name in names if np.ndim(getattr(self, name))}

    def merged(self) -> tuple["Observations", np.ndarray]:
        """Each distinct row once, with the sum of its counts; and the place among those of each of these rows."""
        keys = np.column_stack([self.lower, self.upper, *self.matrices.values()])
        _, first, place = np.unique(keys, axis=0, return_index=True, return_inverse=True)
        return replace(self.take(first), count=np.bincount(place.ravel(), self.count)), place.ravel()

    def exact_first(self) -> "Observations":
        """In the order of the pointwise terms."""
        return self.take(np.argsort(~self.is_exact, kind="stable"))

    @cached_property
    def is_exact(self) -> np.ndarray:
        """Which rows are values."""
        return np.asarray(self.lower == self.upper)

    @property
    def is_bounded(self) -> np.ndarray:
        """Which rows are open on neither side."""
        return np.asarray((self.lower > -FAR) & (self.upper < FAR))

    @property
    def is_quiet(self) -> np.ndarray:
        """Which rows say only that a level was not passed."""
        return np.asarray(self.lower <= -FAR)

    @cached_property
    def exact(self) -> "Observations":
        """The values."""
        return self.take(self.is_exact)

    @cached_property
    def censored(self) -> "Observations":
        """The intervals."""
        return self.take(~self.is_exact)

    def log_chance(self, xp: Namespace, distribution: Distribution, hold: Holder, weight: Array = None) -> Array:
        """The log probability of one observation in each interval. `weight` is any chance of passing the threshold."""
        is_open = distribution.family.of_maxima and self.is_quiet.all()
        lower, upper = None if is_open else hold("lower", self.lower), hold("upper", self.upper)
        weight = weight if self.exposure is None else hold("exposure", self.exposure)
        if is_open or self.exposure is None or (self.exposure.all() and self.at_least is None):
            log_chance = distribution.log_interval(xp, lower, upper, weight)
        else:
            at_least = None if self.at_least is None else hold("at_least", self.at_least)
            log_chance = distribution.log_points(xp, lower, upper, weight, at_least)
        if self.truncation is None:
            return log_chance
        return log_chance - distribution.log_mass(xp, hold("truncation", np.asarray(self.truncation)))

    def log_likelihood(self, distribution: Distribution, weight: Array = None) -> np.ndarray:
        """Each row's term, along the last axis. `weight` is that of `log_chance`, for the intervals alone."""
        if self.is_exact.any() and not self.is_exact.all():
            of_values = self.exact.log_likelihood(distribution.take(self.is_exact))
            of_intervals = self.censored.log_likelihood(distribution.take(~self.is_exact), weight)
            terms = np.empty((*of_values.shape[:-1], len(self)))
            terms[..., self.is_exact], terms[..., ~self.is_exact] = of_values, of_intervals
            return terms
        with np.errstate(all="ignore"):
            if not self.is_exact.any():
                return np.asarray(self.count * self.log_chance(np, distribution, lambda _, x: x, weight))
            if self.exposure is None:
                terms = distribution.log_density(np, self.lower)
            else:
                terms = distribution.log_point(np, self.lower, self.exposure if self.exposure.any() else None)
            if self.truncation is not None:
                terms -= distribution.log_mass(np, self.truncation)
            return terms if (self.count == 1).all() else self.count * terms

    def split(self, terms: np.ndarray) -> np.ndarray:
        """The pointwise terms, from those of the rows."""
        return terms if (self.n_terms == 1).all() else np.repeat(terms / self.n_terms, self.n_terms, axis=-1)

    def scores(self, distribution: Distribution) -> np.ndarray:
        """The slopes of each row's term, in the order of `Family.scores`, but with the location in its own units."""
        family, location, scale, shapes = distribution
        exposure = float(family.of_maxima) if self.exposure is None else self.exposure
        scores = family.scores((self.upper - location) / scale, self.is_exact, exposure, *shapes)
        has_formula = self.is_exact | (family.of_maxima & self.is_quiet)
        if scores is None or self.truncation is not None:
            scores = self._differences(distribution)
        else:
            scores *= self.count
            if not has_formula.all():
                scores[:, ~has_formula] = self.take(~has_formula)._differences(distribution.take(~has_formula))
        scores[0] /= scale
        return scores

    def _differences(self, distribution: Distribution) -> np.ndarray:
        family, location, scale, shapes = distribution
        links = [LINKS[shape.link] for shape in family.shapes]

        def moved(step: np.ndarray) -> np.ndarray:
            others = (link.inverse(np, link.apply(x) + h) for link, x, h in zip(links, shapes, step[2:], strict=True))
            near = Distribution(family, location + scale * step[0], scale * np.exp(step[1]), tuple(others))
            return self.log_likelihood(near)

        return np.array([moved(step) - moved(-step) for step in _STEP * np.eye(2 + len(shapes))]) / (2 * _STEP)
