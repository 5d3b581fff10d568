"""A model of all the values, whose threshold is a parameter."""

from dataclasses import replace
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from evmodels import arguments
from evmodels.distributions.observed import SPLICED
from evmodels.distributions.parameter import Centring, ParameterPrior, parameter
from evmodels.distributions.symbolic import add_rows, model_data
from evmodels.docstrings import documented
from evmodels.errors import InputError, TooFewValuesError
from evmodels.families import GP
from evmodels.likelihoods.binomial_gp import gp_data
from evmodels.likelihoods.likelihood import estimate
from evmodels.likelihoods.thresholding import observed
from evmodels.models.parts.composition import as_part
from evmodels.priors import densities
from evmodels.priors.own import as_prior
from evmodels.priors.prior import Setting, guess_of
from evmodels.records.extremes import Extremes
from evmodels.records.record import exact_record
from evmodels.results.blueprint import Blueprint
from evmodels.results.parameters import Bound, Draws, Sampled
from evmodels.results.record import TailRecord
from evmodels.results.thresholds import Estimated
from evmodels.tails import mixture
from evmodels.tails.reduced import Array

_FEWEST = 100
_LARGEST_GAMMA_SHAPE = 50.0


@documented
def mixture_model(
    y: Any,
    *,
    bulk: str = "gamma",
    prior: Any = "mdi",
    quantiles: Any = (0.5, 0.97),
    obs_per_year: float | None = None,
    years: float | None = None,
    data: Any = None,
    name: str | None = None,
) -> pm.Model:
    """A gamma, lognormal or normal bulk with a GP tail above an unknown threshold (Behrens et al., 2004).

    The two are blended over a narrow window about the threshold, so that NUTS can move it. Above
    the window the tail is exactly a GP, with the probability ``p_exceed`` that the bulk leaves
    it. A bulk that fits badly pulls on the threshold and so on the tail: check it against
    `weigh_thresholds`, which assumes nothing of the bulk.

    Parameters
    ----------
    y : array-like or str
        At least 100 independent values; positive ones for a gamma or lognormal bulk.
    bulk : {"gamma", "lognormal", "normal"}
        The distribution of the values below the threshold.
    prior : str, Prior or dict
        For the tail's ``sigma`` and ``xi``. The bulk's parameters have wide normal priors.
    quantiles : two floats
        The threshold is uniform between these sample quantiles.
    data : DataFrame, optional
        The table that holds `y`.

    Returns
    -------
    pm.Model
        For `sample`. Its posterior holds the bulk's two parameters, ``threshold``, ``p_exceed``, and the
        generalised Pareto tail's ``sigma`` and ``xi``.

    See Also
    --------
    weigh_thresholds : Allows for an unknown threshold with no model of the bulk.
    extended_gp_model : Fits all of a record of rain with no threshold.

    Examples
    --------
    >>> model = ev.mixture_model(ev.datasets.wavesurge()["wave"], bulk="lognormal", obs_per_year=584.4)
    """
    family = mixture.BULKS[arguments.choice("bulk", bulk, mixture.BULKS)]
    if isinstance(y, Extremes) and (y.kind == "peaks" or y.minima):
        raise InputError(
            "A mixture models all the values and their upper tail, and y holds extremes alone. Use gp_model."
        )
    base = observed(y, data, [], False, obs_per_year, years)
    values = exact_record(base.record).values
    shares = arguments.numbers("quantiles", quantiles, 0, 1)
    low, high = _threshold_range(values, bulk, shares)
    join = min((high - low) / 8, np.inf if bulk == "normal" else low / 2)
    exceedances = replace(base, threshold=float(np.quantile(values, shares.mean())))
    fit_data = gp_data(exceedances, {})[0]
    chosen = as_prior(prior, ("sigma", "xi"))
    guess = guess_of(fit_data.guess.level)
    error = fit_data.guess.n**-0.5
    marginals = chosen.marginals(
        Setting(GP.name, guess, lambda: guess_of(estimate(fit_data) or fit_data.guess.level), False)
    )

    with pm.Model(model=None) as model:
        body = _bulk_parameters(bulk, values[values <= high], len(values))
        threshold = parameter(
            "threshold", densities.uniform(low, high), Centring(exceedances.threshold, (high - low) / 8)
        )
        sigma = parameter("sigma", marginals["sigma"], Centring(np.log(guess.sigma), error), log=True)
        least_shape = -sigma / (model_data("largest", values.max()) - threshold)
        xi = parameter("xi", marginals["xi"], Centring(guess.xi, error, lower=least_shape))
        width = model_data("join", join)
        p = pm.Deterministic("p_exceed", mixture.tail_share(pt, family, *body, threshold, width))
        rows = add_rows("observation", len(values))
        SPLICED[bulk](
            "y", *body, threshold, width, p, sigma, xi, observed=model_data("y_data", values, rows), dims=rows
        )

    def pointwise(draws: Draws) -> np.ndarray:
        first, second, u, *tail = (
            draws[name][:, None] for name in (*family.names, "threshold", "p_exceed", "sigma", "xi")
        )
        return mixture.logpdf(np, family, values, first, second, u, join, *tail)

    # The plots show the values that lie in the exact tail wherever the threshold is.
    shown = replace(base, threshold=float(min(high + join, np.sort(values)[-6])))
    record = replace(
        shown.fit_record("mixture", TailRecord(GP, 1.0, floor_offset=join)),
        threshold=Estimated(),
        n_exceedances=None,
        prior=chosen.label(GP.name),
        priors={name: densities.formula_of(marginals[name]) for name in ("sigma", "xi")},
        parameters={name: Sampled(name) for name in (*family.names, "threshold", "sigma", "xi", "p_exceed")},
        bounds={"xi": Bound("xi", marginals["xi"].lower, marginals["xi"].upper)},
    )
    return as_part(Blueprint(record, pointwise, tune=800, target_accept=0.95).attach_to(model), name)


def _threshold_range(values: np.ndarray, bulk: str, shares: np.ndarray) -> tuple[float, float]:
    if len(shares) != 2 or shares[0] >= shares[1]:
        raise InputError(f"quantiles must be two rising shares, not {shares.tolist()}.")
    if len(values) < _FEWEST:
        raise TooFewValuesError(
            f"A mixture needs at least {_FEWEST} values, not {len(values)}. Use gp_model or gev_model."
        )
    if bulk != "normal" and values.min() <= 0:
        raise InputError(
            f"A {bulk} bulk needs positive values, and {(values <= 0).sum()} are not. Leave out the zeros and pass "
            "years=, or use bulk='normal'."
        )
    low, high = np.quantile(values, shares)
    high = min(high, np.sort(values)[-11])
    if low >= high or np.ptp(values[values <= low]) == 0:
        raise InputError("Too many values tie to place a threshold between those quantiles. Use weigh_thresholds.")
    if (
        bulk == "gamma"
        and values[values <= high].mean() ** 2 > 0.8 * _LARGEST_GAMMA_SHAPE * values[values <= high].var()
    ):
        raise InputError(
            "The values vary little about their mean, where a gamma is as good as a normal. Use bulk='normal'."
        )
    return float(low), float(high)


def _bulk_parameters(bulk: str, body: np.ndarray, n: int) -> tuple[Array, Array]:
    first, second = mixture.BULKS[bulk].names
    error = n**-0.5
    if bulk == "gamma":
        log_mean = np.log(body.mean())
        log_shape = np.log(body.mean() ** 2 / body.var())
        shape_prior = ParameterPrior(densities.LOG_NORMAL, (0.0, 3.0), 0.0, _LARGEST_GAMMA_SHAPE)
        return (
            parameter(
                first, ParameterPrior(densities.LOG_NORMAL, (log_mean, 3.0), 0.0), Centring(log_mean, error), log=True
            ),
            parameter(second, shape_prior, Centring(log_shape, error), log=True),
        )
    body = np.log(body) if bulk == "lognormal" else body
    centre = body.mean()
    log_spread = np.log(body.std())
    return (
        parameter(
            first, ParameterPrior(densities.NORMAL, (centre, 10 * body.std())), Centring(centre, body.std() * error)
        ),
        parameter(
            second, ParameterPrior(densities.LOG_NORMAL, (log_spread, 3.0), 0.0), Centring(log_spread, error), log=True
        ),
    )
