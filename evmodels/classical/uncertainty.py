"""Profile likelihood and bootstrap intervals for any function of a fit."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy import optimize, stats

from evmodels.errors import FitError, InputError, warn
from evmodels.likelihoods.likelihood import Likelihood
from evmodels.tails.optimum import Optimum, minimise

Quantity = Callable[[np.ndarray], np.ndarray]
"""Takes points of the likelihood's coordinates, one to a row, to one number each."""

_STEP = 1e-5
_ON_CONTOUR = 1e-3  # in log likelihood: an end further from the contour was stopped by the support
_CONVERGED_GRADIENT = 1e-2  # looser than the search's own tolerance, which finite differences may not reach
_LEAST_SHARE_ESTIMATED = 0.8  # resamples do not fail at random, so leaving many out biases the interval


def gradient(quantity: Quantity, x: np.ndarray) -> np.ndarray:
    """By central differences, along the first axis."""
    values = quantity(x + _STEP * np.vstack([np.eye(len(x)), -np.eye(len(x))]))
    return (values[: len(x)] - values[len(x) :]) / (2 * _STEP)


def profile_interval(likelihood: Likelihood, optimum: Optimum, quantity: Quantity, prob: float) -> list[float]:
    """The least and greatest values of a quantity on the contour of the likelihood ratio test.

    These are where its profile deviance meets the chi-squared bound, found without
    reparameterising. The search is over directions from the maximum, so it cannot leave the support.
    """
    target = optimum.value + stats.chi2.ppf(prob, 1) / 2
    root = np.linalg.cholesky(np.linalg.inv(optimum.hessian))

    def on_contour(direction: np.ndarray) -> np.ndarray:
        ray = root @ direction / np.linalg.norm(direction)
        reach = next((r for r in 2.0 ** np.arange(1, 9) if likelihood(optimum.x + r * ray)[0] > target), None)
        if reach is None:
            raise FitError("The likelihood is too flat to close a profile interval. Use the Bayesian model.")
        radius = optimize.brentq(lambda r: min(likelihood(optimum.x + r * ray)[0] - target, 1e6), 0, reach, xtol=1e-11)
        return optimum.x + (radius - 1e-10) * ray

    steepest = root.T @ gradient(quantity, optimum.x)
    centre = quantity(optimum.x[None])[0]
    error = np.linalg.norm(steepest)
    ends = []
    for side in (-1, 1):

        def cost(direction: np.ndarray, side: int = side) -> float:
            rise = (quantity(on_contour(direction)[None])[0] - centre) / error
            return -side * np.arcsinh(rise) + (direction @ direction - 1) ** 2

        with np.errstate(all="ignore"):
            search = optimize.minimize(
                cost, side * steepest / error, method="BFGS", options={"eps": 1e-6, "gtol": 1e-4}
            )
            end = on_contour(search.x)
        if abs(likelihood(end)[0] - target) > _ON_CONTOUR:
            warn(
                "The profile interval runs into the shape's bound before the likelihood has fallen far enough, and is "
                "cut there."
            )
        elif np.abs(search.jac).max() > _CONVERGED_GRADIENT:
            raise FitError(
                "The search for the profile interval did not converge. Use the bootstrap or the Bayesian model."
            )
        ends.append(float(quantity(end[None])[0]))
    return ends


def _resampled(likelihood: Likelihood, x: np.ndarray, rng: np.random.Generator) -> Likelihood:
    """New values from the fitted model; for a point process or censored values, a Poisson resample of the rows."""
    fit_data, rows = likelihood.fit_data, likelihood.fit_data.observations
    if fit_data.fit_record.r is not None and len(rows.censored):
        raise InputError("The bootstrap cannot resample censored values within a block. Use method='profile'.")
    if len(rows.censored):
        is_time_at_risk = rows.is_quiet & (fit_data.fit_record.threshold is not None)
        new = replace(rows, count=np.where(is_time_at_risk, rows.count, rng.poisson(rows.count)))
        return Likelihood(replace(fit_data, observations=new), likelihood.penalty)
    mass = rng.exponential(size=len(rows))
    if rows.exposure is not None:  # arrivals of a Poisson process, which starts again with each block
        mass = np.concatenate([part.cumsum() for part in np.split(mass, np.flatnonzero(rows.exposure)[:-1] + 1)])
    values = likelihood.distribution(x).at_log_mass(np, np.log(mass) if fit_data.family.of_maxima else -mass)
    return Likelihood(replace(fit_data, observations=replace(rows, lower=values, upper=values)), likelihood.penalty)


def bootstrap(likelihood: Likelihood, optimum: Optimum, size: int, rng: np.random.Generator) -> np.ndarray:
    """The estimates of `size` resamples, less those that have none, which are counted in a warning."""
    estimates = []
    for _ in range(size):
        try:
            estimates.append(minimise(_resampled(likelihood, optimum.x, rng), optimum.x).x)
        except FitError:
            continue
    n_failed = size - len(estimates)
    if len(estimates) < _LEAST_SHARE_ESTIMATED * size:
        raise FitError(
            f"{n_failed} of {size} resamples have no estimate, too many to leave out. Use the Bayesian model."
        )
    if n_failed:
        warn(f"{n_failed} of {size} resamples have no estimate and were left out, which narrows the interval.")
    return np.array(estimates)
