"""Whether annual maxima are stationary, follow a line, or follow a curve."""

from typing import Any

import numpy as np
import pandas as pd

from evmodels import arguments
from evmodels.analysis.settings import Settings
from evmodels.models.gev import gev_model
from evmodels.prediction.averaging import average_models
from evmodels.prediction.curves import curve_table
from evmodels.records.extremes import Extremes
from evmodels.records.record import Record
from evmodels.report.findings import Trend

FORMULAS = {"stationary": "1", "linear": "year", "smooth": "s(year)"}

_DECADE = 10
# A curve must beat both other models by this many standard errors of the elpd, and by no less than this much elpd.
_STANDARD_ERRORS, _LEAST_ELPD_GAIN = 2, 2
_SEED_BRANCH = 1  # keeps these fits' seeds apart from those of the report's cross-checks


def compare_trends(maxima: Extremes | Record, years: np.ndarray, units: str | None, settings: Settings) -> Trend:
    """Fit the three models of the location, and say which the data support."""
    options: dict[str, Any] = {"prior": settings.prior, "minima": settings.minima, "positive": settings.positive}
    models = {
        name: gev_model(maxima, data={"year": years}, mu=formula, **options) for name, formula in FORMULAS.items()
    }
    fits = {
        name: settings.sample(model, arguments.child_seed(settings.seed, _SEED_BRANCH, place))
        for place, (name, model) in enumerate(models.items())
    }
    average = average_models(fits)
    table = pd.DataFrame(average.comparison).loc[list(FORMULAS), ["elpd", "elpd_diff", "dse", "weight"]].astype(float)
    last_year = float(np.nanmax(years))
    slope = curve_table(fits["linear"], "mu", {"year": [last_year]}, derivative="year").iloc[0]
    per_decade = _DECADE * slope
    if settings.positive:  # the slope is that of the logarithms
        per_decade, units = 100 * np.expm1(per_decade), "percent"
    supported, verdict = _verdict(table, per_decade, units)
    return Trend(supported, verdict, table, average, last_year)


def _verdict(table: pd.DataFrame, per_decade: pd.Series, units: str | None) -> tuple[str, str]:
    """The supported model, and why. A curve must predict best; a line needs a 95% interval that excludes zero."""
    others = table.drop("smooth")
    if (others["elpd_diff"] > np.maximum(_STANDARD_ERRORS * others["dse"], _LEAST_ELPD_GAIN)).all():
        return "smooth", "The data support a smooth trend, which predicts clearly better than a line or none."
    median, lower, upper = per_decade[["median", "lower", "upper"]]
    in_units = f" {units}" if units else ""
    change = f"{median:+.3g}{in_units} a decade (95% interval {lower:.3g} to {upper:.3g})"
    if lower * upper > 0:
        return "linear", f"The data support a linear trend of {change}."
    return "stationary", f"The data support the stationary model: a line would change by {change}."
