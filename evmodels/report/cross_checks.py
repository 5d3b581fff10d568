"""What the answer of an analysis would be under other priors, and by maximum likelihood."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pandas as pd
import pymc as pm

from evmodels import arguments, classical
from evmodels._compat import Result
from evmodels.errors import FitError, InputError, collected
from evmodels.inference.diagnostics import diagnose, has_converged
from evmodels.inference.sampling import sample
from evmodels.likelihoods.low_flows import log_exceedances
from evmodels.likelihoods.thresholding import exceedances_of
from evmodels.models.gp import gp_model
from evmodels.models.maxima import maxima_model
from evmodels.prediction.fits import fits_of
from evmodels.prediction.levels import level_table
from evmodels.prediction.predictor import Predictor
from evmodels.priors.interchangeable import Interchangeable
from evmodels.priors.own import NAMED
from evmodels.records.record import Record
from evmodels.report.findings import Findings
from evmodels.thresholds.straddling import settled

_PRIORS = ("weakly_informative", "mdi", "flat", "jeffreys", "empirical_bayes", "martins_stedinger")
_PRIORS_WITHOUT_TAIL_INDEX = ("weakly_informative", "flat")
OWN_PRIOR = "own"
_NOT_CONVERGED = "The sampler did not converge."
_SEED_BRANCH = 2  # keeps these fits' seeds apart from those of the trend models


def leading_threshold(analysis: Findings) -> float | None:
    """The one threshold, or the one of most weight."""
    weights = analysis.threshold_weights
    return analysis.fit_record.level if weights is None else float(weights["weight"].idxmax())


def _arguments(analysis: Findings) -> dict[str, Any]:
    common: dict[str, Any] = {"y": analysis.extremes, "minima": analysis.tail.sign < 0}
    if (family := analysis.tail.family).of_maxima:
        common |= {"family": family, "positive": analysis.tail.log_scale, "data": analysis.covariates}
        return common | {family.level_parameter.name: analysis.formula}
    threshold = leading_threshold(analysis)
    if isinstance(analysis.extremes, Record) and threshold is not None:
        common["y"] = settled(analysis.extremes, analysis.tail.sign, threshold)[0]
    return common | {
        "threshold": threshold,
        "years": analysis.fit_record.years_at_last_exposure,
        "resolution": analysis.resolution,
    }


def _log_arguments(analysis: Findings) -> dict[str, Any]:
    """`_arguments`, for a likelihood fit of the logarithms beyond a threshold."""
    given = _arguments(analysis)
    logs = log_exceedances(exceedances_of(data=None, formulas={}, **given))
    return given | {"y": logs.record, "threshold": logs.threshold, "resolution": None}


def _first_sentence(text: str) -> str:
    return text.split(". ")[0] + "."


def _fit_under(analysis: Findings, name: str, seed: int) -> Result:
    """The analysis's own fit if it had this prior, or else a new one. Either warns of its doubts."""
    if name == OWN_PRIOR:
        return max(fits_of(analysis.idata), key=lambda fit: fit.weight)
    factory: Callable[..., pm.Model] = maxima_model if analysis.tail.family.of_maxima else gp_model
    prior, options = NAMED[name](), _arguments(analysis) | {"positive": analysis.tail.log_scale}
    factory(**options, prior=prior)  # for the refusals and warnings that depend on the prior
    if prior == (NAMED[analysis.prior.lower()]() if isinstance(analysis.prior, str) else analysis.prior):
        if not has_converged(analysis.diagnosis):
            raise FitError(_NOT_CONVERGED)
        analysis.diagnosis.warn()
        return _fit_under(analysis, OWN_PRIOR, seed)
    model = factory(**options, prior=Interchangeable(prior))
    idata = sample(model, random_seed=seed, progressbar=False, log_likelihood=False, checks=False)
    if not has_converged(diagnose(idata)):
        raise FitError(_NOT_CONVERGED)
    return idata


def prior_sensitivity(analysis: Findings, priors: Sequence[str] | None = None) -> pd.DataFrame:
    """The headline level under each named prior, with a remark where that fit is doubtful or refused."""
    rows: dict[str, dict[str, Any]] = {}
    for prior in priors or (_PRIORS if analysis.tail.family.tail_index else _PRIORS_WITHOUT_TAIL_INDEX):
        place = (*_PRIORS, OWN_PRIOR).index(prior)
        with collected() as doubts:
            try:
                fit = _fit_under(analysis, prior, arguments.child_seed(analysis.random_seed, _SEED_BRANCH, place))
                predictor, prob = Predictor(fit, analysis.newdata), analysis.return_levels.attrs["prob"]
                table = level_table(predictor, [analysis.headline_period], prob, analysis.kind)
                rows[prior] = {**table.iloc[0], "remark": " ".join(map(_first_sentence, doubts))}
            except (InputError, FitError) as error:
                rows[prior] = {"remark": str(error)}
    remarks = ["remark"] if any(row["remark"] for row in rows.values()) else []
    columns = ["median", "lower", "upper", "predictive", *remarks]
    return pd.DataFrame.from_dict(rows, orient="index").reindex(columns=columns).rename_axis("prior")


def _at_the_eqd_threshold(analysis: Findings) -> dict[str, np.ndarray]:
    """The headline level by maximum likelihood, at the candidate of least expected quantile discrepancy."""
    weights, given = analysis.threshold_weights, _arguments(analysis)
    assert weights is not None
    quantiles = np.maximum(1 - weights["n_exceedances"].to_numpy() / len(analysis.extremes), 0)
    seed = arguments.child_seed(analysis.random_seed, _SEED_BRANCH)
    chosen = classical.eqd_threshold(analysis.extremes, quantiles=quantiles, minima=given["minima"], random_seed=seed)
    threshold = float(weights.index[np.abs(quantiles - chosen.quantile).argmin()])  # the edge of its rounding cell
    given["threshold"] = threshold
    levels = classical.fit_gp(**given).return_levels(
        [analysis.headline_period], "profile", kind=analysis.kind, prob=analysis.return_levels.attrs["prob"]
    )
    return {f"maximum likelihood at the EQD threshold {threshold:.4g}, profile interval": levels.iloc[0].to_numpy()}


def likelihood_check(analysis: Findings, by_threshold: pd.DataFrame | None) -> tuple[pd.DataFrame | None, list[str]]:
    """The headline level by maximum likelihood beside the posterior's at that threshold, or None; and any remarks."""
    fit: Any = classical.fit_maxima if analysis.tail.family.of_maxima else classical.fit_gp
    period, prob = analysis.headline_period, analysis.return_levels.attrs["prob"]
    own = analysis.return_levels.loc[period] if by_threshold is None else by_threshold.loc[leading_threshold(analysis)]
    rows = {"posterior median and credible interval": own[["median", "lower", "upper"]].to_numpy()}
    of_logarithms = analysis.tail.log_scale and not analysis.tail.family.of_maxima
    with collected() as remarks:
        try:
            estimate = fit(**_log_arguments(analysis) if of_logarithms else _arguments(analysis))
            for method, name in (("delta", "normal approximation"), ("profile", "profile interval")):
                levels = estimate.return_levels(
                    [period], method, kind=analysis.kind, newdata=analysis.newdata, prob=prob
                )
                found = levels.iloc[0].to_numpy()
                rows[f"maximum likelihood, {name}"] = np.exp(found) if of_logarithms else found
            if by_threshold is not None and not analysis.tail.log_scale:
                rows |= _at_the_eqd_threshold(analysis)
        except (InputError, FitError) as error:
            remarks.append(f"The likelihood check could not be completed. {error}")
    table = pd.DataFrame.from_dict(rows, orient="index", columns=["estimate", "lower", "upper"]).rename_axis("method")
    return table if len(table) > 1 else None, [remark for remark in remarks if remark not in analysis.warnings]
