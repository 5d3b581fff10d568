"""The fits of `analyze`, from a record that has been checked."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import pandas as pd
from numpy.typing import ArrayLike

from evmodels._compat import Result
from evmodels.analysis import automatic_prior, plan
from evmodels.analysis.fitted import Fitted
from evmodels.analysis.log_thresholds import weigh_logarithms
from evmodels.analysis.preparation import Prepared
from evmodels.analysis.settings import Settings
from evmodels.analysis.trend import FORMULAS, compare_trends
from evmodels.errors import warn
from evmodels.families.lookup import title_of
from evmodels.models.gp import gp_model
from evmodels.models.maxima import maxima_model
from evmodels.prediction.levels import level_table
from evmodels.prediction.periods import checked_periods
from evmodels.prediction.predictor import Predictor
from evmodels.prediction.rows import Offered
from evmodels.records.record import Record
from evmodels.report.choices import Choice
from evmodels.results.description import fit_record_of
from evmodels.thresholds.gp import weigh_thresholds


def fit_extremes(prepared: Prepared, settings: Settings, trend: bool) -> Fitted:
    """Fit the chosen model; with `trend`, see whether a model with a trend should take its place."""
    if settings.chooses_prior:
        fitted = automatic_prior.fit_under_chosen_prior(_fit, prepared, settings)
    else:
        fitted = _fit(prepared, settings)
        fitted = fitted.noting(Choice("prior", f"The prior is {fit_record_of(fitted.idata).prior}."))
    for_maxima = automatic_prior.USUAL if fitted.prior is automatic_prior.OVER_THRESHOLDS else fitted.prior
    settings = replace(settings, prior=for_maxima, positive=prepared.positive)
    if trend:
        return _with_supported_trend(fitted, prepared.record, settings)
    return fitted.noting(Choice("trend", "The extremes were taken as stationary."))


def return_levels_of(
    fitted: Fitted, periods: ArrayLike | None, prob: float, kind: str
) -> tuple[pd.DataFrame, list[Choice]]:
    """The table by period; and if some of the usual periods are left out, why."""
    predictor = Predictor(fitted.idata, fitted.newdata)
    omitted = None
    if periods is None:
        periods, omitted = plan.default_periods(predictor, fitted.shortest_period)
    elif checked_periods(periods, kind).min() <= fitted.shortest_period:
        warn(
            f"The levels of periods up to {fitted.shortest_period:.2g} years may lie among the years that were "
            "censored, of which the fit says nothing. Read those from the record itself, which holds many of them."
        )
    predictor.check_horizon(checked_periods(periods, kind).max())
    table = level_table(predictor, periods, prob, kind)
    if table.index.nlevels > 1:  # under a trend, the one year of the levels
        table = table.droplevel(1)
    return table, [] if omitted is None else [omitted]


def _fit(prepared: Prepared, settings: Settings) -> Fitted:
    return _fit_maxima(prepared, settings) if prepared.model == "gev" else _fit_gp(prepared, settings)


def _fit_maxima(prepared: Prepared, settings: Settings) -> Fitted:
    options: dict[str, Any] = {"prior": settings.prior, "minima": settings.minima, "positive": prepared.positive}
    model = maxima_model(prepared.extremes, family=settings.family, **options)
    return Fitted("gev", settings.sample(model, settings.seed), prepared.extremes, prepared.choices, settings.prior)


def _fit_gp(prepared: Prepared, settings: Settings) -> Fitted:
    options = {"prior": settings.prior, "minima": settings.minima, "exposure": settings.exposure, **prepared.rate}
    extremes, choices = prepared.extremes, list(prepared.choices)
    if settings.threshold is None:
        weigh: Callable[..., Result] = partial(
            weigh_thresholds,
            method=settings.threshold_method,
            checks=False,
            random_seed=settings.seed,
            progressbar=settings.progressbar,
            **options,
            **settings.sampling,
        )
        if prepared.positive:
            idata = weigh_logarithms(weigh, extremes, settings.resolution, prepared.rate)
        else:
            idata = weigh(extremes, resolution=settings.resolution)
        choices.append(_averaged_thresholds(idata))
    else:
        model = gp_model(
            extremes, settings.threshold, resolution=settings.resolution, positive=prepared.positive, **options
        )
        idata = settings.sample(model, settings.seed)
        choices.append(_single_threshold(idata, settings.threshold))
    return Fitted("gp", idata, extremes, choices, settings.prior)


def _single_threshold(idata: Result, asked: float) -> Choice:
    used = fit_record_of(idata).level
    why = "as asked" if used == asked else f"the edge of the rounding cell that holds {asked:g}"
    return Choice("threshold", f"The threshold is {used:g}, {why}.")


def _averaged_thresholds(idata: Result) -> Choice:
    levels = idata["threshold_weights"]["threshold"].values
    text = (
        f"The levels are averaged over {len(levels)} thresholds, from {levels[0]:.4g} to {levels[-1]:.4g}, by how "
        "well each predicts."
    )
    return Choice("threshold", text)


def _with_supported_trend(stationary: Fitted, record: Record, settings: Settings) -> Fitted:
    """The fit with the trend that the annual maxima support, or else the stationary fit."""
    if stationary.model == "gev":
        maxima, choices = stationary.extremes, stationary.choices
    else:
        maxima = plan.annual_extremes(record, record, settings.blocks)
        choices = [choice for choice in stationary.choices if choice.option in ("prior", "positive")]
    years = plan.years_of(maxima)
    trend = compare_trends(maxima, years, record.units, settings)
    if trend.supported == "stationary":
        return replace(stationary, trend=trend).noting(Choice("trend", trend.verdict))
    source = f"a {title_of(settings.family)} fit of the annual maxima"
    verdict = f"{trend.verdict} The levels are those of the year {trend.last_year:g}, from {source}."
    return Fitted(
        model="gev",
        idata=trend.idata,
        extremes=maxima,
        choices=[*choices, Choice("trend", verdict)],
        prior=settings.prior,
        trend=trend,
        formula=FORMULAS[trend.supported],
        covariates={"year": years},
        newdata=Offered(year=[trend.last_year]),
        shortest_period=stationary.shortest_period,
    )
