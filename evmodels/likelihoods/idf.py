"""The likelihood of maxima of several durations, as if they were independent."""

from typing import Any, NamedTuple

import numpy as np

from evmodels import arguments
from evmodels.errors import InputError
from evmodels.families import GEV, Distribution
from evmodels.families.parameter import XI
from evmodels.likelihoods.duration_table import DurationTable
from evmodels.likelihoods.fit_data import SCALING, FitData, InitialEstimate, ParameterForm
from evmodels.likelihoods.likelihood import cost_of
from evmodels.likelihoods.observations import Observations
from evmodels.tails import initial_values
from evmodels.tails.durations import log_multiplier
from evmodels.tails.optimum import Optimum, minimise
from evmodels.tails.reduced import Array, Namespace

_FIRST_EXPONENTS = (0.05, 0.95)


class IDFParameters(NamedTuple):
    """The GEV at some duration, and how it scales to others. The offset is in hours."""

    mu: Array
    sigma: Array
    xi: Array
    exponent: Array
    offset: Array

    def moved(self, xp: Namespace, reference: Array, hours: Array) -> "IDFParameters":
        """The parameters at `hours`, if these are at `reference`."""
        multiplier = xp.exp(log_multiplier(xp, hours, reference, self.exponent, self.offset))
        return self._replace(mu=self.mu * multiplier, sigma=self.sigma * multiplier)


def fixed_parameters(table: DurationTable, xi: Any, exponent: Any, offset: Any) -> dict[str, float]:
    """Those that the user gave as numbers. ``"1"`` and None leave one free."""
    fixed = {}
    for name, value in {XI.name: xi, "exponent": exponent, "offset": offset}.items():
        if arguments.is_number(value):
            fixed[name] = arguments.number(name, value, *{XI.name: XI.regular, "exponent": (0, 1)}.get(name, ()))
        elif value is not None and not (isinstance(value, str) and value == "1"):
            raise InputError(
                f"{name} must be a number that fixes it, not {value!r}; leave it out to estimate it. The offset is in "
                "hours. A distribution goes in prior=."
            )
    if fixed.get("offset", 0) < 0:
        raise InputError(f"offset is in hours, and cannot be negative. Pass offset=0 or more, not {offset:g}.")
    if len(table.durations) == 2 and not {"exponent", "offset"} & set(fixed):
        raise InputError("Two durations cannot tell the exponent from the offset. Add a duration, or pass offset=0.")
    return fixed


class IDFLikelihood:
    """The negative log likelihood, in coordinates of unit scale.

    They are the location and log scale at the `middle` duration, the shape, the exponent, and the log of the offset
    plus the `shortest` duration, less any that are fixed. So the offset may be a little negative, and the maximum
    is interior even where the best offset is zero.
    """

    def __init__(self, table: DurationTable, fixed: dict[str, float]) -> None:
        self.table = table
        self.fixed = fixed
        self.free = [place for place, name in enumerate(IDFParameters._fields) if name not in fixed]
        self.middle = float(np.exp(np.log(table.hours).mean()))
        self.shortest = float(table.column_hours[0])
        self.observations = Observations.of(table.bounds[0], table.bounds[1], {SCALING: table.hours[:, None]})
        self.first = self._first_estimate()

    def _first_estimate(self) -> IDFParameters:
        """A Gumbel fit, whose support holds all the data; or with a fixed shape, a scale wide enough for that."""
        exponent = self.fixed.get("exponent", float(np.clip(-self.table.slope, *_FIRST_EXPONENTS)))
        offset, xi = self.fixed.get("offset", 0.0), self.fixed.get(XI.name, 0.0)
        rescaled = self.table.values / np.exp(log_multiplier(np, self.table.hours, self.middle, exponent, offset))
        telling = rescaled[self.table.is_telling]
        level = initial_values.of_maxima(telling)
        sigma = max(level.sigma, telling.std() / 2, 2 * (xi * (level.mu - rescaled)).max())
        return IDFParameters(level.mu, sigma, xi, exponent, offset)

    @property
    def reach(self) -> Observations:
        """The greatest and the least maximum of each duration, which the support must hold."""
        highest = self.table.of_each_duration(np.max, self.observations.lower)
        lowest = self.table.of_each_duration(np.min, self.observations.upper)
        return Observations.of(highest, lowest, {SCALING: self.table.column_hours[:, None]})

    def fit_data(self, x: np.ndarray, reference: float) -> FitData:
        """With the guess `x`. The family's parameters are those at `reference` hours."""
        best = self.parameters(x)
        at_reference = best._replace(offset=max(best.offset, 0)).moved(np, self.middle, reference)._asdict()
        guess = InitialEstimate(best._asdict(), np.zeros(0), best.sigma, self.table.n_years, for_prior=at_reference)
        forms: dict[str, ParameterForm] = {each.name: self.fixed.get(each.name) for each in GEV.parameters}
        return FitData(GEV, 1.0, self.observations, forms, guess, self.table.record, "Use a longer record.")

    def coordinates(self, at_middle: IDFParameters) -> np.ndarray:
        """The free coordinates of some parameters."""
        return np.array(all_coordinates(np, at_middle, self.first.sigma, self.shortest))[self.free]

    def parameters(self, x: np.ndarray) -> IDFParameters:
        """The parameters at the middle duration, for one point or for points along the first axis."""
        whole = np.tile(all_coordinates(np, self.first, self.first.sigma, self.shortest), (*x.shape[:-1], 1))
        whole[..., self.free] = x
        location, log_scale, xi, exponent, log_span = whole.T
        offset = np.exp(log_span) - self.shortest
        found = IDFParameters(location * self.first.sigma, np.exp(log_scale), xi, exponent, offset)
        return found._replace(**self.fixed)

    def distribution(self, x: np.ndarray) -> Distribution:
        """That of each maximum."""
        return Distribution.of(GEV, self.parameters(x).moved(np, self.middle, self.table.hours)._asdict())

    def scores(self, x: np.ndarray, values: np.ndarray | None = None) -> np.ndarray:
        """The gradient of each maximum's log likelihood, of shape (coordinates, maxima).

        `values` may hold replicates of the maxima, of shape (replicates, maxima), which adds that middle axis.
        """
        hours, at_middle = self.table.hours, self.parameters(x)
        mu, sigma, xi, exponent, offset = at_middle.moved(np, self.middle, hours)
        observations = self.observations if values is None else Observations.of(values, values)
        in_mu, in_log_sigma, in_xi = observations.scores(Distribution(GEV, mu, sigma, (xi,)))
        in_log_multiplier = in_mu * mu + in_log_sigma
        in_offset = in_log_multiplier * exponent * (1 / (self.middle + offset) - 1 / (hours + offset))
        scores = [
            in_mu * sigma / at_middle.sigma * self.first.sigma,
            in_log_sigma,
            in_xi,
            in_log_multiplier * log_multiplier(np, hours, self.middle, 1.0, offset),
            in_offset * (offset + self.shortest),
        ]
        return np.array(scores)[self.free]

    def __call__(self, x: np.ndarray) -> tuple[float, np.ndarray]:
        """The value and the gradient."""
        gradient = -self.scores(x).sum(axis=1)
        value = cost_of(self.observations, self.distribution(x), gradient)
        return value, gradient if np.isfinite(value) else np.zeros(len(x))

    def maximise(self) -> Optimum:
        """The maximum likelihood estimate, or a `FitError`."""
        return minimise(self, self.coordinates(self.first))

    def scores_by_year(self, x: np.ndarray) -> np.ndarray:
        """Of shape (years, coordinates)."""
        return self.table.sum_by_year(self.scores(x)).T


def all_coordinates(xp: Namespace, at_middle: IDFParameters, unit: Array, shortest: Array) -> list[Array]:
    """The coordinates of `IDFLikelihood`, free or not. The location is counted in the `unit`."""
    mu, sigma, xi, exponent, offset = at_middle
    return [mu / unit, xp.log(sigma), xi, exponent, xp.log(offset + shortest)]
