"""Whether annual maxima are stationary, follow a line, or follow a curve."""

from typing import Any

import numpy as np
import pandas as pd

from evmodels import arguments
from evmodels.analysis.settings import Settings
from evmodels.errors import warn
from evmodels.families import GEV
from evmodels.families.lookup import code_of
from evmodels.inference.diagnostics import diagnose, has_converged
from evmodels.models.maxima import maxima_model
from evmodels.prediction.averaging import average_models
from evmodels.prediction.fits import fits_of
from evmodels.records.extremes import Extremes
from evmodels.records.record import Record
from evmodels.report.findings import Trend

FORMULAS = {"stationary": "1", "linear": "year", "smooth": "s(year)"}

_DECADE = 10
# A curve must beat both other models by this many standard errors of the elpd, and by no less than this much elpd.
_STANDARD_ERRORS, _LEAST_ELPD_GAIN = 2, 2
_MOST_OF_THE_WEIGHT = 0.5
_SEED_BRANCH = 1  # keeps these fits' seeds apart from those of the report's cross-checks


def compare_trends(maxima: Extremes | Record, years: np.ndarray, units: str | None, settings: Settings) -> Trend:
    """Fit the three models of the location, and say which the data support."""
    family, moved = settings.family, settings.family.level_parameter
    options: dict[str, Any] = {"prior": settings.prior, "minima": settings.minima, "positive": settings.positive}
    options |= {"family": family, "data": {"year": years}}
    models = {name: maxima_model(maxima, **dict(options, **{moved.name: x})) for name, x in FORMULAS.items()}
    fits = {
        name: settings.sample(model, arguments.child_seed(settings.seed, _SEED_BRANCH, place))
        for place, (name, model) in enumerate(models.items())
    }
    average = average_models(fits)
    table = pd.DataFrame(average.comparison).loc[list(FORMULAS), ["elpd", "elpd_diff", "dse", "weight"]].astype(float)
    last_year = float(np.nanmax(years))
    (linear,) = fits_of(fits["linear"])
    per_decade = _DECADE * pd.Series(linear.draws[f"{moved.stem}_coef"][:, 1]).quantile([0.5, 0.025, 0.975])
    if (tail := linear.record.required_tail()).log_scale or moved.link == "log":  # the slope is that of logarithms
        per_decade, units = 100 * np.expm1(tail.log_unit * per_decade), "percent"
    call = "ev.gev_model(y, " if family == GEV else f"ev.maxima_model(y, family={code_of(family)}, "
    supported, verdict = _verdict(table, per_decade, units, f"{call}{moved.name}='year')")
    if supported != "stationary" and not has_converged(diagnose(fits[supported])):
        verdict = f"The {supported} model did not converge, so the levels are those of the stationary one."
        supported = "stationary"
    return Trend(supported, verdict, table, average, last_year)


def _verdict(table: pd.DataFrame, per_decade: pd.Series, units: str | None, call: str) -> tuple[str, str]:
    """The supported model, and why. A curve must predict best; a line needs a 95% interval that excludes zero.

    An interval that holds zero is no evidence that there is no trend, and the words claim none.
    """
    weights = ", ".join(f"{name} {weight:.2f}" for name, weight in table["weight"].items())
    weighing = f"By how well they predict, the models have the weights: {weights}."
    others = table.drop("smooth")
    if (others["elpd_diff"] > np.maximum(_STANDARD_ERRORS * others["dse"], _LEAST_ELPD_GAIN)).all():
        verdict = "The data support a smooth trend, which predicts clearly better than a line or none."
        return "smooth", f"{verdict} {weighing}"
    median, lower, upper = per_decade
    in_units = f" {units}" if units else ""
    change = f"{median:+.3g}{in_units} a decade (95% interval {lower:.3g} to {upper:.3g})"
    if lower * upper > 0:
        return "linear", f"The data support a linear trend of {change}. {weighing}"
    verdict = f"The data neither show a trend nor rule one out: a line would change by {change}. {weighing}"
    weight_of_trends = table["weight"].drop("stationary").sum()
    if weight_of_trends > _MOST_OF_THE_WEIGHT:
        warn(
            f"The levels are stationary, though the models with a trend have {weight_of_trends:.2f} of the weight. A "
            f"line would change by {change}. If you expect a trend, as of the sea level, fit it: {call}."
        )
    return "stationary", f"{verdict} The levels are those of the stationary model."
