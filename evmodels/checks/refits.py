"""Quick likelihood fits, by which a failed check says how much it matters."""

from dataclasses import dataclass

import numpy as np
from scipy import optimize

from evmodels.checks.evidence import Evidence, Sample
from evmodels.tails import initial_values
from evmodels.tails.points import Points
from evmodels.tails.reduced import standardised

_SHAPES = (-0.99, 3.0)  # the likelihood has no maximum under -1
_FIRST_STEP = 0.3
_LEVEL_WITHOUT_RATE = 100  # exceedances


@dataclass(frozen=True)
class Refit:
    """A return level in the user's units, and the shape behind it."""

    name: str
    level: float
    xi: float


def refit(evidence: Evidence, sample: Sample, residuals: np.ndarray) -> Refit:
    """The GEV or GP fit to some residuals of a sample, at the covariates of its last value."""
    mu, sigma, xi = _maximum_likelihood(residuals, evidence.of_maxima)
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


def _maximum_likelihood(values: np.ndarray, of_maxima: bool) -> tuple[float, float, float]:
    guess = initial_values.of_maxima(values) if of_maxima else initial_values.of_excesses(values)
    points = Points(values, np.full(len(values), float(of_maxima)), len(values))

    def parameters(x: np.ndarray) -> tuple[float, float, float]:
        mu = guess.mu + guess.sigma * x[2] if of_maxima else 0.0
        return float(mu), float(guess.sigma * np.exp(x[1])), float(np.clip(x[0], *_SHAPES))

    def cost(x: np.ndarray) -> float:
        value = -points.loglik(*map(np.asarray, parameters(x))).sum()
        return float(value) if np.isfinite(value) else np.inf

    # A Gumbel or exponential tail as wide as the data holds every value.
    start = np.array([0.0, np.log(max(values.std() / guess.sigma, 1.0)), 0.0])[: 3 if of_maxima else 2]
    simplex = np.vstack([start, start + _FIRST_STEP * np.eye(len(start))])
    options = {"initial_simplex": simplex, "xatol": 1e-3, "fatol": 1e-3}
    return parameters(optimize.minimize(cost, start, method="Nelder-Mead", options=options).x)
