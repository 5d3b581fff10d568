"""Whether annual maxima are stationary, follow a line, or follow a curve."""

from typing import Any

import numpy as np
import pandas as pd

from evmodels import arguments
from evmodels.inference.sampling import sample
from evmodels.models.gev import gev_model
from evmodels.prediction.averaging import average_models
from evmodels.prediction.curves import curve_table
from evmodels.report.findings import Trend

FORMULAS = {"stationary": "1", "linear": "year", "smooth": "s(year)"}


def compare_trends(
    maxima: Any, years: np.ndarray, units: str | None, seed: int, options: dict[str, Any], sampler: dict[str, Any]
) -> Trend:
    """A line needs a slope whose 95% interval excludes zero.

    A curve needs to predict better than both others by two standard errors.
    """
    models = {name: gev_model(maxima, data={"year": years}, mu=mu, **options) for name, mu in FORMULAS.items()}
    fits = {
        name: sample(model, random_seed=arguments.child_seed(seed, 1, place), **sampler)
        for place, (name, model) in enumerate(models.items())
    }
    average, last = average_models(fits), float(np.nanmax(years))
    table = pd.DataFrame(average.comparison).loc[list(FORMULAS), ["elpd", "elpd_diff", "dse", "weight"]].astype(float)
    slope = 10 * curve_table(fits["linear"], "mu", {"year": [last]}, derivative="year").iloc[0]
    change = (
        f"{slope['median']:+.3g}{f' {units}' if units else ''} a decade (95% interval {slope['lower']:.3g} to "
        f"{slope['upper']:.3g})"
    )
    others = table.drop("smooth")
    if (others["elpd_diff"] > np.maximum(2 * others["dse"], 2)).all():
        supported, verdict = (
            "smooth",
            "The data support a smooth trend, which predicts clearly better than a line or none.",
        )
    elif slope["lower"] * slope["upper"] > 0:
        supported, verdict = "linear", f"The data support a linear trend of {change}."
    else:
        supported, verdict = "stationary", f"The data support the stationary model: a line would change by {change}."
    return Trend(supported, verdict, table, average, last)
