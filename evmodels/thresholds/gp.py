"""Binomial-GP fits over several thresholds, weighed by how well each predicts the tail."""

from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from evmodels import arguments
from evmodels._compat import Result
from evmodels.arguments import Seed
from evmodels.checks.assumptions import warn_of_assumptions
from evmodels.docstrings import documented
from evmodels.errors import InputError, TooFewValuesError
from evmodels.inference.compiling import graph_work
from evmodels.inference.nuts import Run, run_nuts
from evmodels.likelihoods.counting import Counting
from evmodels.likelihoods.fit_data import forms_of
from evmodels.likelihoods.thresholding import observed
from evmodels.models.gp import exceedance_model
from evmodels.results import thresholds as recorded
from evmodels.results.blueprint import Blueprint
from evmodels.terms.design import covariates_of
from evmodels.thresholds import binned
from evmodels.thresholds.candidates import default_levels
from evmodels.thresholds.left_out import terms_of
from evmodels.thresholds.northrop import censored_scores, without
from evmodels.thresholds.scores import (
    Scored,
    each_candidate,
    normalised,
    weighted_result,
)
from evmodels.thresholds.straddling import settled, stand_ins
from evmodels.thresholds.training import checked_sampler, constant_thresholds, varying_thresholds

_FEWEST = 6


@documented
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
    method: str = "northrop",
    exposure: Any = None,
    draws: int = 1000,
    chains: int = 4,
    random_seed: Seed = None,
    progressbar: bool = True,
    checks: bool = True,
    **sampler: Any,
) -> Result:
    """Fit the binomial-GP model at several thresholds, and weigh them by cross-validation.

    A threshold's score is the sum of every observation's leave-one-out log predictive
    density, censored at the most extreme threshold, so that all are judged on the same data
    (Northrop, Attalides and Jonathan, 2017). The weights are the softmax of the scores.
    Every prediction function averages over them.

    Parameters
    ----------
    y : array-like, Extremes or str
        The whole series; or the result of `cluster_peaks` or of `censor`; or a column of `data`. Exceedances are
        taken as independent, so pass cluster peaks for storms. A censored value is scored by the probability of its
        interval.
    quantiles, thresholds : sequence, optional
        The candidates, as the shares of values that are less extreme, or as levels. The most
        extreme should leave about 50 exceedances. By default about ten are chosen.
    prior_weights : sequence, optional
        The prior weight of each candidate. By default they are equal.
    n_validation : int
        Also score at this many of the most extreme thresholds, to show how the weights move.
    formula : str, optional
        Let each threshold follow covariates, by `quantile_threshold`, and the log scale with
        it. The thresholds are then labelled by their quantiles.
    method : {"northrop", "binned"}
        ``"binned"`` is the method of `analyze`. It scores how well a fit predicts the number of values
        between each pair of candidates, divides the scores by 5, and by default tries a wider range
        of thresholds. Its levels have a smaller error. It takes no `formula` or `n_validation`.
    **sampler
        The sampler's ``tune``, ``target_accept``, ``cores`` and ``kernel``, which `sample` describes.

    Returns
    -------
    result
        Its posterior has a ``threshold`` dimension. The group ``threshold_weights`` holds
        ``weight``, ``score``, ``n_exceedances``, ``pareto_k`` and ``n_refits``.

    See Also
    --------
    gp_model : The fit at one threshold.
    analyze : Also chooses the clusters and the prior.

    Examples
    --------
    >>> rain = ev.datasets.rain()["rain"]
    >>> idata = ev.weigh_thresholds(rain, thresholds=[25, 30, 35], obs_per_year=365.25, random_seed=1)
    >>> round(float(idata["threshold_weights"]["weight"].sum()), 6)
    1.0
    """
    sampler = checked_sampler(sampler, weigh_thresholds)
    seed = arguments.seed(random_seed)
    names = covariates_of(formula)
    is_binned = _is_binned(method, bool(names), n_validation)
    base = observed(y, data, names, minima, obs_per_year, years)
    sign = base.sign
    if names and formula is not None:
        if thresholds is not None:
            raise InputError("With a formula the thresholds vary, so they cannot be given as levels. Pass quantiles.")
        chosen, trained = varying_thresholds(base, formula, quantiles, prior_weights, resolution)
    else:
        rule = binned.wide_levels if is_binned else default_levels
        chosen, trained = constant_thresholds(y, base, quantiles, thresholds, prior_weights, resolution, rule)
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
    formulas = {"sigma": forms["sigma"] or "1"}
    counting = Counting(exposure=exposure)
    settings: dict[str, Any] = {"draws": draws, "chains": chains, **sampler}

    bins = binned.Bins.of(chosen.levels, stand_in, base.record.n_observations)

    def fit(place: int, settings: dict[str, Any]) -> Scored:
        exceedances = trained[place]

        def refit(row: int) -> Run:
            with graph_work():
                model = exceedance_model(without(exceedances, row), formulas, prior, counting=counting)
            fewer_chains: dict[str, Any] = settings | {"chains": min(chains, 2)}
            return run_nuts(model, random_seed=arguments.child_seed(seed, place, row + 1), **fewer_chains)

        with graph_work():
            model = exceedance_model(exceedances, formulas, prior, counting=counting)
        run = run_nuts(model, random_seed=arguments.child_seed(seed, place), **settings)
        if is_binned:
            return Scored(model, run, *binned.score(bins, place, run.flat), n_refits=0)
        validation = list(envelope[max(place, len(trained) - n_validation) :])
        terms = terms_of(exceedances, stand_in, validation, forms)
        return Scored(model, run, *censored_scores(terms, Blueprint.required(model).record.parameters, run, refit))

    fits = each_candidate(fit, len(trained), settings, progressbar)
    scores = np.full((n_validation, len(trained)), np.nan)
    for place, scored in enumerate(fits):
        scores[-len(scored.score) :, place] = scored.score

    labels = sign * chosen.levels
    columns = {
        "weight": normalised(scores[-1] / (binned.TEMPERING if is_binned else 1), chosen.log_prior),
        "score": scores[-1],
        "n_exceedances": [len(exceedances.at) for exceedances in trained],
        "pareto_k": [scored.pareto_k for scored in fits],
        "n_refits": [scored.n_refits for scored in fits],
    }
    table = xr.Dataset(
        {name: ("threshold", x) for name, x in columns.items()},
        {"threshold": labels, "quantile": ("threshold", chosen.quantiles)},
        {"method": method},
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
    idata = weighted_result(fits, table, record, seed)
    if checks:
        warn_of_assumptions(idata)
    return idata


def _is_binned(method: str, has_formula: bool, n_validation: int) -> bool:
    is_binned = arguments.choice("method", method, ("northrop", "binned")) == "binned"
    if is_binned and (has_formula or n_validation != 1):
        raise InputError(
            "The binned score takes neither formula nor n_validation. Drop them, or use the method 'northrop'."
        )
    return is_binned
