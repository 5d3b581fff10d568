"""The fit in one direction: the storms of a projection, their tail, and its return levels."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from evmodels.checks.assumptions import verdicts_of
from evmodels.errors import InputError, TooFewValuesError, warn
from evmodels.inference.compiling import graph_work
from evmodels.inference.diagnostics import diagnose_draws
from evmodels.inference.nuts import run_nuts
from evmodels.likelihoods.thresholding import exceedances_of
from evmodels.models.gp import exceedance_model
from evmodels.prediction.fits import Fit
from evmodels.prediction.intervals import quantiles
from evmodels.prediction.levels import level_draws
from evmodels.prediction.predictor import Predictor
from evmodels.records.clusters import Run, cluster_peaks
from evmodels.records.extremes import Extremes
from evmodels.records.record import Record
from evmodels.records.storms import level_leaving, storms_of
from evmodels.results.blueprint import Blueprint

_FORMULAS = {"sigma": "1", "xi": "1", "p_exceed": "1"}
_USUAL_PEAKS, _PEAKS_A_YEAR, _MOST_PEAKS = 100, 3, 1000
_FEWEST_PEAKS = 20
_SHARE_OF_STORMS = 0.5  # the lesser storms are thinned by merging with their neighbours
_SHARE_OF_ROWS = 0.2  # of independent rows, no more than this is a tail
_PASSES = 3  # of declustering at a new threshold, after which few storms are left to split
_ATOM = 10  # so many ties at the most extreme value are no chance


@dataclass(frozen=True)
class Settings:
    """What all the directions share. `sampler` goes to `run_nuts`; see `environmental_contour` for the others."""

    periods: np.ndarray
    kind: str
    prob: float
    run: Run | None
    n_peaks: int | None
    prior: Any
    sampler: dict[str, Any]


@dataclass(frozen=True)
class Direction:
    """One direction's answer. If its projection is held at a limit, nothing was fitted, and `n_peaks` is zero.

    Attributes
    ----------
    distance : ndarray
        The median, lower and upper level for each period, of shape (period, 3).
    run : int, str or timedelta
        What separated its storms; zero if the rows were independent.
    findings : list of str
        The assumptions that the data do not meet, if they were checked.
    """

    distance: np.ndarray
    run: Run = 0
    n_peaks: int = 0
    threshold: float = np.nan
    xi: float = np.nan
    r_hat: float = np.nan
    ess: float = np.nan
    divergences: int = 0
    findings: list[str] = field(default_factory=list)


def fit_direction(projection: Record, limit: float, settings: Settings, seed: int, checks: bool) -> Direction:
    """The levels of a projection that cannot pass `limit`."""
    if (projection.values == limit).sum() >= _ATOM:
        return _held_at(limit, settings)
    storms = storms_of(projection, 1, projection.years() or 0, None, settings.run).peaks
    events = projection if storms is None else storms
    if (events.values == events.values.max()).sum() >= _ATOM:
        return _held_by_ties(events.values.max(), settings)
    n_peaks = _number_to_fit(events, projection, settings.n_peaks)
    if storms is not None:
        events = _split_storms(storms, n_peaks)
    threshold = _threshold(events, n_peaks)
    if (events.values > threshold).sum() < min(_ATOM, n_peaks / 2):  # a great many tie just below these few
        return _held_by_ties(events.values.max(), settings)

    exceedances = exceedances_of(events, threshold, None, _FORMULAS)
    with graph_work():
        model = exceedance_model(exceedances, _FORMULAS, settings.prior)
    run = run_nuts(model, random_seed=seed, **settings.sampler)
    blueprint = Blueprint.required(model)
    record = replace(blueprint.record, cautions=tuple(blueprint.check_draws(run.flat)))
    fit = Fit(record, run.flat, 1.0, run.settings["chains"])
    divergences = int(run.statistics["diverging"].sum())
    diagnosis = diagnose_draws(record, [fit.draws], np.ones(1), fit.chains, divergences, run.settings["target_accept"])
    diagnosis.warn()
    verdicts = verdicts_of(fit, settings.periods) if checks else {}
    return Direction(
        distance=np.minimum(_levels(fit, settings), limit),
        run=0 if storms is None else storms.run,
        n_peaks=len(exceedances.at),
        threshold=float(exceedances.threshold),
        xi=float(np.median(fit.draws["xi"])),
        r_hat=diagnosis.r_hat,
        ess=diagnosis.ess,
        divergences=divergences,
        findings=[verdict.finding for verdict in verdicts.values() if verdict.passed is False],
    )


def _held_at(level: float, settings: Settings) -> Direction:
    return Direction(np.full((len(settings.periods), 3), level))


def _held_by_ties(largest: float, settings: Settings) -> Direction:
    warn(
        "Many events tie at or next to the most extreme value, so the contour was held there, with no band. If the "
        "values are capped or coarsely rounded, the true contour lies farther out."
    )
    return _held_at(largest, settings)


def _number_to_fit(events: Extremes | Record, projection: Record, n_peaks: int | None) -> int:
    """The user's `n_peaks`, or else the usual number, if there are more events than that."""
    if n_peaks is None:
        usual = np.clip(_PEAKS_A_YEAR * (projection.years() or 0), _USUAL_PEAKS, _MOST_PEAKS)
        share = _SHARE_OF_STORMS if isinstance(events, Extremes) else _SHARE_OF_ROWS
        n_peaks = max(int(min(usual, share * len(events))), _FEWEST_PEAKS)
    if n_peaks >= len(events):
        raise TooFewValuesError(
            f"There are {len(events)} separate events, too few to fit the largest {n_peaks}. Use a longer record, a "
            "shorter run=, or a smaller n_peaks=."
        )
    return n_peaks


def _split_storms(storms: Extremes, n_peaks: int) -> Extremes:
    """The storms over about the level that leaves `n_peaks` of them.

    Over a lower level a stormy month is one cluster. That hides its lesser peaks, and makes the tail look too short.
    """
    for _ in range(_PASSES):
        storms = cluster_peaks(storms.source, _threshold(storms, n_peaks), run=storms.run)
    return storms


def _threshold(events: Extremes | Record, n_peaks: int) -> float:
    """The level that leaves `n_peaks`. With ties, the storms' own threshold may leave no more."""
    if isinstance(events, Extremes) and len(events) <= n_peaks:
        return float(events.threshold)
    return level_leaving(events.values, n_peaks)


def _levels(fit: Fit, settings: Settings) -> np.ndarray:
    """The median and the interval of each period's level."""
    predictor = Predictor(fit)
    predictor.check_horizon(settings.periods.max())
    try:
        draws = level_draws(predictor, settings.periods, settings.kind).values.reshape(len(fit), -1)
    except InputError as error:
        raise InputError(f"{error} A larger n_peaks= than {fit.record.n_exceedances} lowers the threshold.") from None
    return quantiles(draws, [0.5, (1 - settings.prob) / 2, (1 + settings.prob) / 2]).T
