"""Quick likelihood fits, by which a failed check says how much it matters."""

from dataclasses import dataclass

import numpy as np

from evmodels.checks.evidence import Evidence, Sample
from evmodels.errors import FitError
from evmodels.tails import initial_values
from evmodels.tails.optimum import minimise
from evmodels.tails.points import Points
from evmodels.tails.reduced import standardised

_MIN_SHAPE = -1.0  # beyond this the likelihood grows without bound
_LEVEL_WITHOUT_RATE = 100  # exceedances


@dataclass(frozen=True)
class Refit:
    """A return level in the user's units, and the shape behind it."""

    name: str
    level: float
    xi: float


def refit(evidence: Evidence, sample: Sample, residuals: np.ndarray) -> Refit | None:
    """The GEV or GP fit to some residuals of a sample, at the covariates of its last value; None if it has none."""
    if (estimate := _maximum_likelihood(residuals, evidence.of_maxima)) is None:
        return None
    mu, sigma, xi = estimate
    record, period = evidence.record, evidence.period
    hazard, name = -np.log1p(-1 / period), evidence.level_name(period)
    if evidence.of_maxima:
        mass = hazard / (record.per_year or 1.0)
    elif record.years and hazard * record.years < len(residuals) and record.sites is None:
        mass = hazard * record.years / len(residuals)
    else:
        mass, name = 1 / _LEVEL_WITHOUT_RATE, f"level that one exceedance in {_LEVEL_WITHOUT_RATE} passes"
    residual = mu + sigma * standardised(np, np.asarray(-np.log(mass)), np.asarray(xi))
    level = evidence.sign * (sample.location + sample.scale * residual)
    return Refit(name, float(np.exp(level) if evidence.log_scale else level), xi)


def _maximum_likelihood(values: np.ndarray, of_maxima: bool) -> tuple[float, float, float] | None:
    """A verified maximum, and never the place where a search gave up."""
    guess = initial_values.of_maxima(values) if of_maxima else initial_values.of_excesses(values)
    points = Points((values - guess.mu) / guess.sigma, np.full(len(values), float(of_maxima)), len(values))
    free = slice(0 if of_maxima else 1, None)

    def parameters(x: np.ndarray) -> tuple[np.ndarray, ...]:
        return np.asarray(x[0] if of_maxima else 0.0), np.asarray(np.exp(x[-2])), np.asarray(x[-1])

    def objective(x: np.ndarray) -> tuple[float, np.ndarray]:
        value = -float(points.loglik(*parameters(x)).sum())
        if x[-1] <= _MIN_SHAPE or not np.isfinite(value):
            return np.inf, np.zeros(len(x))
        return value, -points.scores(*parameters(x)).sum(axis=1)[free]

    # The robust guess may leave an outlier outside the support. A Gumbel or exponential tail holds every value.
    wide = np.log(max(points.values.std(), 1.0))
    for start in ([0.0, 0.0, guess.xi], [0.0, wide, 0.0]):
        try:
            mu, sigma, xi = parameters(minimise(objective, np.array(start)[free]).x)
        except FitError:
            continue
        return float(guess.mu + guess.sigma * mu), float(guess.sigma * sigma), float(xi)
    return None
