"""Binomial-GP fits over several thresholds, weighed by how well each predicts the tail."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from evmodels import arguments
from evmodels._compat import Result
from evmodels.arguments import Seed
from evmodels.errors import InputError, TooFewValuesError
from evmodels.inference.compiling import graph_work
from evmodels.inference.nuts import Run, run_nuts
from evmodels.likelihoods.exceedances import Exceedances
from evmodels.likelihoods.fit_data import flipped_bounds, forms_of
from evmodels.likelihoods.thresholding import check_floor, observed
from evmodels.likelihoods.ties import edge_of, rounding_of, unrounded
from evmodels.models.gp import exceedance_model
from evmodels.records.extremes import Extremes
from evmodels.results import thresholds as recorded
from evmodels.results.blueprint import Blueprint
from evmodels.results.parameters import ParameterValue
from evmodels.terms.design import covariates_of
from evmodels.terms.quantiles import quantile_rule
from evmodels.thresholds.candidates import Candidates, candidates_of
from evmodels.thresholds.left_out import Terms, terms_of
from evmodels.thresholds.scores import (
    Scored,
    each_candidate,
    importance_weights,
    normalised,
    refit_worst,
    weighted_result,
)
from evmodels.thresholds.straddling import clear_level, settled, stand_ins

_FEWEST = 6
_BATCH = 256


def _without(exceedances: Exceedances, row: int) -> Exceedances:
    if row < 0:  # one of the quiet observations around cluster peaks
        return replace(exceedances, record=replace(exceedances.record, unlisted=exceedances.record.unlisted - 1))
    keep = np.arange(len(exceedances.record)) != row
    threshold = exceedances.threshold[keep] if exceedances.varies else exceedances.threshold
    frame = exceedances.frame[keep].reset_index(drop=True)
    return replace(exceedances, record=exceedances.record.select(keep), frame=frame, threshold=threshold, recorded=None)


def _scores(
    terms: Terms, entries: Mapping[str, ParameterValue], run: Run, refit: Callable[[int], Run]
) -> tuple[np.ndarray, float, int]:
    """The score at each validation threshold, the largest Pareto k relied on, and the number of refits."""
    predictive = np.empty((len(terms.gaps), len(terms)))
    pareto_k = np.empty(len(terms))
    for batch in (slice(first, first + _BATCH) for first in range(0, len(pareto_k), _BATCH)):
        log_own, censored = terms.part(batch).densities(entries, run.flat)
        weights, pareto_k[batch] = importance_weights(log_own)
        predictive[:, batch] = [np.einsum("ij,ij->i", weights, density) for density in censored]

    def exactly(term: int) -> None:
        censored = terms.part(slice(term, term + 1)).densities(entries, refit(int(terms.row[term])).flat)[1]
        predictive[:, term] = [density.mean() for density in censored]

    # Without the largest value the support is wider, and no reweighting of these draws can show that.
    largest = int(terms.lower.argmax())
    k, refits = refit_worst(pareto_k, exactly, [largest] if terms.count[largest] == 1 else [])
    with np.errstate(divide="ignore"):
        return np.log(predictive) @ terms.count, k, refits


def _varying(
    base: Exceedances, formula: str, quantiles: Any, prior_weights: Any, resolution: Any
) -> tuple[Candidates, list[Exceedances]]:
    """Thresholds by quantile regression. Their labels are their quantiles."""
    values = base.record.values
    if base.record.unlisted or not np.isfinite(values).all():
        raise InputError(
            "A threshold's formula needs the whole series, not its cluster peaks. Drop formula, or pass the series."
        )
    # Ranks are the quantiles' own scale, and have no ties to merge.
    ranks = np.linspace(0, 1, len(values))
    chosen = candidates_of(ranks, 1, quantiles, None, prior_weights, years=base.years)
    shares = np.round(chosen.levels, 6)
    rules = [
        quantile_rule(values, formula, base.frame, q if base.sign > 0 else 1 - q)
        for q in arguments.numbers("quantiles", shares, 0, 1)
    ]
    by_rule = [replace(base, threshold=rule.fitted_levels(base.frame, values), rule=rule) for rule in rules]
    record = unrounded(by_rule[0], rounding_of(by_rule[0], resolution)).record
    candidates = replace(chosen, levels=base.sign * shares, quantiles=shares)
    return candidates, [replace(exceedances, record=record) for exceedances in by_rule]


def _constant(
    y: Any, base: Exceedances, quantiles: Any, thresholds: Any, prior_weights: Any, resolution: Any
) -> tuple[Candidates, list[Exceedances]]:
    """Thresholds that are levels. For rounded values, each is the edge of a cell."""
    sign = base.sign
    floor = sign * y.threshold if isinstance(y, Extremes) and arguments.is_number(y.threshold) else None
    values = sign * base.record.values
    # Capped values say little of the scale, so the default candidates each leave enough of the others.
    measured = values[flipped_bounds(base.record, sign)[1] < np.inf]
    defaults: dict[str, Any] = {"measured": measured, "years": base.years, "floor": floor}
    choose = partial(candidates_of, values, sign, quantiles, thresholds, prior_weights, **defaults)
    chosen = choose()
    lowest, highest = (replace(base, threshold=sign * level) for level in chosen.levels[[0, -1]])
    check_floor(y, base.record, lowest.threshold, sign)
    # A step that is negligible at one end of the range may matter at the other.
    rounding = rounding_of(lowest, resolution) or rounding_of(highest, resolution)
    if rounding is not None:
        chosen = choose(edge=partial(edge_of, base, rounding))
        moved = max(chosen.levels[-1] - sign * highest.threshold, 0.0)
        lowest = replace(unrounded(lowest, rounding, keep_cells=True), moved=moved)
    elif base.record.bounds is not None:
        chosen = choose(edge=partial(clear_level, base.record, sign, floor=floor))
    return chosen, [replace(lowest, threshold=sign * level) for level in chosen.levels]


def weigh_thresholds(
    y: Any,
    *,
    quantiles: Any = None,
    thresholds: Any = None,
    obs_per_year: float | None = None,
    years: float | None = None,
    prior: Any = "mdi",
    prior_weights: Any = None,
    n_validation: int = 1,
    minima: bool = False,
    data: Any = None,
    formula: str | None = None,
    resolution: float | str | None = "auto",
    draws: int = 1000,
    chains: int = 4,
    random_seed: Seed = None,
    progressbar: bool = True,
    **sampler: Any,
) -> Result:
    """Fit the binomial-GP model at several thresholds, and weigh them by cross-validation.

    A threshold's score is the sum of every observation's leave-one-out log predictive
    density, censored at the most extreme threshold, so that all are judged on the same data
    (Northrop, Attalides and Jonathan, 2017). The weights are the softmax of the scores.
    Every prediction function averages over them.

    Parameters
    ----------
    y, obs_per_year, years, prior, minima, data, resolution
        As in `gp_model`. Exceedances are taken as independent, so pass `cluster_peaks` for storms.
        A censored value is scored by the probability of its interval.
    quantiles, thresholds : sequence, optional
        The candidates, as the shares of values that are less extreme, or as levels. The most
        extreme should leave about 50 exceedances. By default about ten are chosen.
    prior_weights : sequence, optional
        One for each candidate.
    n_validation : int
        Also score at this many of the most extreme thresholds, to show how the weights move.
    formula : str, optional
        Let each threshold follow covariates, by `quantile_threshold`, and the log scale with
        it. The thresholds are then labelled by their quantiles.
    draws, chains, random_seed, progressbar, **sampler
        As in `sample`.

    Returns
    -------
    result
        Its posterior has a ``threshold`` dimension. The group ``threshold_weights`` holds
        ``weight``, ``score``, ``n_exceedances``, ``pareto_k`` and ``n_refits``.

    Examples
    --------
    >>> rain = ev.datasets.rain()["rain"]
    >>> idata = ev.weigh_thresholds(rain, thresholds=[25, 30, 35], obs_per_year=365.25, random_seed=1)
    >>> round(float(idata["threshold_weights"]["weight"].sum()), 6)
    1.0
    """
    seed = arguments.seed(random_seed)
    names = covariates_of(formula)
    base = observed(y, data, names, minima, obs_per_year, years)
    sign = base.sign
    if names and formula is not None:
        if thresholds is not None:
            raise InputError("With a formula the thresholds vary, so they cannot be given as levels. Pass quantiles.")
        chosen, trained = _varying(base, formula, quantiles, prior_weights, resolution)
    else:
        chosen, trained = _constant(y, base, quantiles, thresholds, prior_weights, resolution)
    stand_in = stand_ins(trained[0].record, sign)
    records, n_straddling = zip(
        *(settled(exceedances.record, sign, exceedances.threshold) for exceedances in trained), strict=True
    )
    trained = [replace(exceedances, record=record) for exceedances, record in zip(trained, records, strict=True)]
    if len(trained[-1].checked()) < _FEWEST:
        raise TooFewValuesError(
            f"Each threshold needs at least {_FEWEST} exceedances, and about 50 is sound. {trained[-1].shortage()}"
        )
    if arguments.count("n_validation", n_validation) > len(trained):
        raise InputError(f"n_validation={n_validation}, but there are {len(trained)} thresholds. Lower it.")
    # Regression lines can cross, and no training threshold may lie beyond the validation one.
    envelope = sign * np.maximum.accumulate([sign * exceedances.threshold for exceedances in trained])
    forms = forms_of({"sigma": formula or "1"}, base.frame)
    formulas = {"sigma": forms["sigma"] or "1", "xi": "1", "p_exceed": "1"}
    settings: dict[str, Any] = {"draws": draws, "chains": chains, **sampler}

    def fit(place: int, settings: dict[str, Any]) -> Scored:
        exceedances = trained[place]

        def refit(row: int) -> Run:
            with graph_work():
                model = exceedance_model(_without(exceedances, row), formulas, prior)
            fewer_chains: dict[str, Any] = settings | {"chains": min(chains, 2)}
            return run_nuts(model, random_seed=arguments.child_seed(seed, place, row + 1), **fewer_chains)

        with graph_work():
            model = exceedance_model(exceedances, formulas, prior)
        run = run_nuts(model, random_seed=arguments.child_seed(seed, place), **settings)
        validation = list(envelope[max(place, len(trained) - n_validation) :])
        terms = terms_of(exceedances, stand_in, validation, forms)
        return Scored(model, run, *_scores(terms, Blueprint.required(model).record.parameters, run, refit))

    fits = each_candidate(fit, len(trained), settings, progressbar)
    scores = np.full((n_validation, len(trained)), np.nan)
    for place, scored in enumerate(fits):
        scores[-len(scored.score) :, place] = scored.score

    labels = sign * chosen.levels
    columns = {
        "weight": normalised(scores[-1], chosen.log_prior),
        "score": scores[-1],
        "n_exceedances": [len(exceedances.at) for exceedances in trained],
        "pareto_k": [scored.pareto_k for scored in fits],
        "n_refits": [scored.n_refits for scored in fits],
    }
    table = xr.Dataset(
        {name: ("threshold", x) for name, x in columns.items()},
        {"threshold": labels, "quantile": ("threshold", chosen.quantiles)},
    )
    if n_validation > 1:
        table = table.assign_coords(validation=labels[-n_validation:])
        table["validation_score"] = (("validation", "threshold"), scores)
        table["validation_weight"] = (
            ("validation", "threshold"),
            [normalised(row, chosen.log_prior) for row in scores],
        )
    record = Blueprint.required(fits[0].model).record.with_notes(*chosen.notes)
    if any(n_straddling):
        record = record.with_notes(
            f"Up to {max(n_straddling)} censored values could lie on either side of a threshold. They were shared "
            "between the sides: capped ones by the Kaplan-Meier estimate, and intervals by their length."
        )
    rules = tuple(exceedances.rule for exceedances in trained if exceedances.rule is not None)
    record = replace(record, candidates=recorded.Candidates(tuple(labels.tolist()), rules or None))
    return weighted_result(fits, table, record, seed)
