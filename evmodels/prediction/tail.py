"""A fitted model as prediction knows it: a survival function and a rate, for each draw."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np
from scipy.optimize import elementwise

from evmodels.errors import InputError
from evmodels.families import Family


@dataclass(frozen=True)
class Tail:
    """On the scale where large is extreme, one observation passes z with `weight` times the family's mass.

    For a `binomial` tail that is the probability itself. Otherwise it is the Poisson
    mean, ``-log F(z)``. The arrays have the shape (draws, rows, seasons): each row gets its
    own answer, and within a row the seasons share the time in the proportions `shares`.

    Attributes
    ----------
    floor : ndarray
        The threshold, of shape (draws, rows), under which the model says nothing.
    independent_per_year : ndarray or None
        The observations in a year, times any extremal index.
    n_years : int
        Where covariates differ between years, the seasons are those of so many kinds of year, one kind after
        another. A year is of one kind, at random.
    poisson_count : bool
        Whether that number is the mean of a Poisson count.
    rate_cv : ndarray or None
        If that mean varies from year to year, as a gamma variable: its coefficient of variation.
    """

    family: Family
    location: np.ndarray
    scale: np.ndarray
    shapes: tuple[np.ndarray, ...]
    weight: np.ndarray
    independent_per_year: np.ndarray | None
    floor: np.ndarray
    shares: np.ndarray
    n_years: int
    binomial: bool
    poisson_count: bool
    rate_cv: np.ndarray | None = field(default=None, kw_only=True)

    def __len__(self) -> int:
        return len(self.location)

    def take(self, *index: np.ndarray | slice) -> "Tail":
        """Some draws, or some draws and rows."""
        return replace(
            self,
            location=self.location[index],
            scale=self.scale[index],
            shapes=tuple(shape[index] for shape in self.shapes),
            weight=self.weight[index],
            independent_per_year=None if self.independent_per_year is None else self.independent_per_year[index],
            floor=self.floor[index],
            rate_cv=None if self.rate_cv is None else self.rate_cv[index],
        )

    @property
    def rate(self) -> np.ndarray:
        """The effectively independent observations in a year."""
        if self.independent_per_year is None:
            raise InputError(
                "This fit does not know how many observations make a year. Fit it again with obs_per_year= or "
                "years=, or with a dated series; extreme_quantile needs neither."
            )
        return self.independent_per_year[..., 0]

    @property
    def _fixed_trials(self) -> bool:
        """Whether a year is a fixed number of trials. Otherwise its count above any level is Poisson."""
        return self.binomial and not self.poisson_count

    @property
    def excess_variance(self) -> np.ndarray:
        """``c`` where a year's count has the variance ``mean + c mean^2``. It is negative for fixed trials."""
        if self.rate_cv is not None:
            return self.rate_cv[..., 0] ** 2
        return -1 / self.rate if self._fixed_trials else np.zeros(self.floor.shape)

    def mass(self, z: np.ndarray) -> np.ndarray:
        """One observation's mass above `z` in each season. `z` has the shape (draws, rows), or broadcasts to it."""
        with np.errstate(over="ignore", invalid="ignore"):
            standardised = (np.asarray(z)[..., None] - self.location) / self.scale
            mass = self.weight * np.exp(self.family.log_mass(np, standardised, *self.shapes))
        return np.minimum(mass, 1 - 1e-16 if self._fixed_trials else 1e200)

    def _over_seasons(self, values: np.ndarray) -> np.ndarray:
        """The mean over the year. A product of matrices is slow for a single season."""
        return values[..., 0] * self.shares[0] if len(self.shares) == 1 else values @ self.shares

    def hazard(self, z: np.ndarray) -> np.ndarray:
        """``-log P(the year's maximum <= z)``."""
        mass = self.mass(z)
        each = -np.log1p(-mass) if self._fixed_trials else mass
        if self.n_years == 1:
            return self._with_spread_of_years(self.rate * self._over_seasons(each))
        # The distribution functions multiply over the seasons of a year, and are averaged over the kinds of year.
        shares = self.shares.reshape(self.n_years, -1)
        chances = shares.sum(axis=1)
        by_year = self.rate[..., None] * (each.reshape(*each.shape[:-1], *shares.shape) * shares).sum(axis=-1) / chances
        least = by_year.min(axis=-1)  # taken out, so that both tiny and huge hazards keep their digits
        return self._with_spread_of_years(least - np.log1p(np.expm1(least[..., None] - by_year) @ chances))

    def _with_spread_of_years(self, hazard: np.ndarray) -> np.ndarray:
        """That of a negative binomial count, from that of a Poisson one."""
        return hazard if self.rate_cv is None else np.log1p(self.excess_variance * hazard) / self.excess_variance

    def expected(self, z: np.ndarray) -> np.ndarray:
        """The expected number of separate events above `z` in a year."""
        return self.rate * self._over_seasons(self.mass(z))

    def at_hazard(self, hazard: float | np.ndarray) -> np.ndarray:
        """The inverse of `hazard`. An array gives each draw, or each draw and row, its own."""
        spread = self.excess_variance
        each = (hazard if self.rate_cv is None else np.expm1(spread * hazard) / spread) / self.rate
        return self._invert(Tail.hazard, hazard, -np.expm1(-each) if self._fixed_trials else each)

    def at_expected(self, expected: float) -> np.ndarray:
        """The inverse of `expected`."""
        return self._invert(Tail.expected, expected, expected / self.rate)

    def at_probability(self, p: float) -> np.ndarray:
        """The level that one observation passes with probability `p`."""

        def probability(tail: Tail, z: np.ndarray) -> np.ndarray:
            return (tail.mass(z) if tail.binomial else -np.expm1(-tail.mass(z))) @ tail.shares

        return self._invert(probability, p, np.asarray(p if self.binomial else -np.log1p(-p)))

    def at_mass(self, mass: np.ndarray) -> np.ndarray:
        """The inverse of `mass`, in each season."""
        with np.errstate(over="ignore", divide="ignore"):
            log_mass = np.log(mass[..., None] / self.weight)
            return self.location + self.scale * self.family.at_log_mass(np, log_mass, *self.shapes)

    def _invert(
        self, function: Callable[["Tail", np.ndarray], np.ndarray], target: float | np.ndarray, mass: np.ndarray
    ) -> np.ndarray:
        """Each season alone has a closed form, and the year's level lies among the seasons' own."""
        alone = self.at_mass(mass)
        if alone.shape[-1] == 1:
            return alone[..., 0]
        index: np.ndarray = np.indices(alone.shape[:2])
        targets = np.broadcast_to(target, alone.shape[:2])

        def ratio(z: np.ndarray, draw: np.ndarray, row: np.ndarray) -> np.ndarray:
            return function(self.take(draw, row), z) / targets[draw, row]

        return root(ratio, 1.0, alone.min(-1), alone.max(-1), *index)


def root(
    falling: Callable[..., np.ndarray], target: float, low: np.ndarray, high: np.ndarray, *index: np.ndarray
) -> np.ndarray:
    """Where a positive, falling function meets its target, between known bounds, for each element.

    The search runs on a scale that is linear near `low` and logarithmic far above it, since a
    heavy tail can put `high` many orders of magnitude away.
    """
    span = np.minimum(high - low, 1e300)
    unit = np.minimum(span, np.median(span)) + 1e-12 * np.abs(low) + 1e-300

    def gap(t: np.ndarray, low: np.ndarray, unit: np.ndarray, *index: np.ndarray) -> np.ndarray:
        return np.log(np.maximum(falling(low + unit * np.sinh(t), *index) / target, 1e-300))

    with np.errstate(all="ignore"):
        top = np.arcsinh(span / unit)
        search = elementwise.find_root(gap, (0 * top, top), args=(low, unit, *index), tolerances={"fatol": 1e-11})
    # A bracket fails only where rounding puts the root on one of its ends.
    ends = np.where(np.abs(search.f_bracket[0]) < np.abs(search.f_bracket[1]), *search.bracket)
    level = np.minimum(low + unit * np.sinh(np.where(search.success, search.x, ends)), high)
    if np.any(high == 0):  # a share of zeros makes the function jump there, perhaps over the target
        return np.where((high == 0) & (falling(high, *index) >= target), high, level)
    return level
