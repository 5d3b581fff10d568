"""The extremal index, from the gaps between exceedances."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import pymc as pm
import pytensor.tensor as pt

from evmodels.distributions.counts import IntervalCount
from evmodels.distributions.observed import KGap
from evmodels.distributions.parameter import Centring, ParameterPrior, parameter
from evmodels.distributions.symbolic import add_rows, model_data
from evmodels.docstrings import documented
from evmodels.errors import InputError, warn
from evmodels.likelihoods.fit_data import FEW, fit_record_for
from evmodels.likelihoods.maxima import sign_of
from evmodels.models.parts.composition import as_part
from evmodels.priors import densities
from evmodels.priors.own import own_marginal
from evmodels.records.gaps import gaps_of, segmented_record
from evmodels.records.record import Record, threshold_of
from evmodels.results.blueprint import Blueprint
from evmodels.results.parameters import Sampled
from evmodels.results.record import FitRecord
from evmodels.results.thresholds import Constant, PerRow
from evmodels.tails import kgaps
from evmodels.tails.kgaps import Gaps
from evmodels.tails.reduced import Array

UNIFORM_THETA = densities.uniform(0.0, 1.0)


def theta_prior(prior: Any) -> ParameterPrior:
    """The prior of the extremal index: ``"uniform"``, or a distribution, alone or in a dict."""
    if isinstance(prior, dict) and set(prior) == {"theta"}:
        prior = prior["theta"]
    if isinstance(prior, str) and prior in ("uniform", "flat"):
        return UNIFORM_THETA
    if not hasattr(prior, "owner"):
        raise InputError(
            f"The prior of theta is 'uniform' or a distribution such as pm.Beta.dist(2, 2), not {prior!r}."
        )
    return own_marginal("theta", prior)


def extremal_index(gaps: Gaps, prior: ParameterPrior) -> Array:
    """Add ``theta`` and its observed gaps to the model in context."""
    guess = np.clip(kgaps.estimate(gaps), 0.01, 0.99)
    theta = parameter(
        "theta", prior, Centring(guess, guess * np.sqrt((1 - guess + 2 / len(gaps)) / (gaps.power.sum() + 1)))
    )
    censored = (gaps.power < 2) & (gaps.zero == 0)
    if not censored.all():
        rows = add_rows("gap", int((~censored).sum()))
        KGap("gaps", theta, observed=model_data("gaps_data", gaps.scaled[~censored], rows), dims=rows)
    # All the censored gaps are one event, so that a record without any has the same structure.
    ends = model_data("end_gap_sums", gaps.columns[:, censored].sum(axis=1))
    IntervalCount(
        "end_gaps", pt.constant(1.0, dtype="float64"), kgaps.loglik(pt, theta, 0.0, ends[1], ends[2]), observed=1.0
    )
    return theta


def gaps_model(gaps: Gaps, prior: Any) -> pm.Model:
    """The bare model of some gaps."""
    with pm.Model(model=None) as model:
        extremal_index(gaps, theta_prior(prior))
    return model


def kgaps_fit_record(record: Record, levels: Any, sign: float, run: Any, prior: Any) -> FitRecord:
    """The record of a K-gaps fit."""
    at = np.flatnonzero(sign * record.values > sign * levels)
    if len(at) < FEW:
        warn(f"The threshold leaves only {len(at)} exceedances: {record.extent()}. Choose a less extreme one.")
    return replace(
        fit_record_for("kgaps", record, pd.DataFrame(), at, tail=None),
        n_exceedances=len(at),
        run=str(run),
        threshold=PerRow() if np.ndim(levels) else Constant(float(levels)),
        prior="uniform" if theta_prior(prior) is UNIFORM_THETA else "own",
        priors={"theta": densities.formula_of(theta_prior(prior))},
        parameters={"theta": Sampled("theta")},
    )


@documented
def kgaps_model(
    y: Any,
    threshold: Any,
    *,
    run: Any = 1,
    censored_ends: bool = True,
    prior: Any = "uniform",
    data: Any = None,
    minima: bool = False,
    name: str | None = None,
) -> pm.Model:
    """The K-gaps model of the extremal index (Suveges and Davison, 2010).

    With times ``T`` between exceedances, ``S = max(T - K, 0)`` and exceedance rate
    ``q``, a zero gap contributes ``1 - theta`` and a positive one
    ``theta^2 exp(-theta q S)``. A positive gap that the end of a segment cuts short
    contributes ``theta exp(-theta q S)`` (Attalides, 2015, 4.2).

    Parameters
    ----------
    y : array-like
        A series, a list of segments, or a table with one in each column. A gap of more than
        `run` + 1 steps ends a segment, and a shorter one is filled from like stretches of the series.
    threshold : float or array-like
        One level, or one for each value. An exceedance is strictly beyond it.
    run : int or str
        The run length ``K``, in steps, or as a duration for a dated series.
    censored_ends : bool
        Use the gaps at the ends of the segments.
    prior : "uniform" or distribution
        The prior of ``theta``: uniform, or a PyMC distribution on (0, 1).
    data : DataFrame, optional
        Where to find `y`, if it is a column name.
    minima : bool
        Count values below the threshold.

    Returns
    -------
    pm.Model
        For `sample`. Its posterior holds the extremal index ``theta``, one over the mean size of a cluster.

    See Also
    --------
    weigh_kgaps_thresholds : Averages over several thresholds and runs.
    gp_model : With ``run=``, carries the extremal index into return levels.

    Examples
    --------
    >>> surge = ev.datasets.wavesurge()["surge"]
    >>> idata = ev.sample(ev.kgaps_model(surge, surge.quantile(0.9), run=6), random_seed=1, progressbar=False)
    >>> round(float(idata.posterior["theta"].mean()), 1)
    0.2
    """
    record = segmented_record(y, data)
    sign = sign_of(y, minima)
    levels = threshold_of(record, threshold, data)
    gaps = gaps_of(record, levels, run, censored_ends, sign)
    fit_record = kgaps_fit_record(record, levels, sign, run, prior)
    blueprint = Blueprint(fit_record, lambda draws: kgaps.loglik(np, draws["theta"][:, None], *gaps.columns))
    return as_part(blueprint.attach_to(gaps_model(gaps, prior)), name)
