"""Whether a conditional extremes fit holds still as its threshold rises."""

from typing import Any

import pandas as pd

from evmodels import arguments
from evmodels.arguments import Seed
from evmodels.conditional.model import heffernan_tawn_model
from evmodels.inference.sampling import sample
from evmodels.prediction.curves import parameter_curve
from evmodels.prediction.intervals import credible_interval
from evmodels.progress import tracked


def dependence_stability(
    data: Any,
    *,
    given: str,
    quantiles: Any = (0.7, 0.75, 0.8, 0.85, 0.9),
    prob: float = 0.95,
    random_seed: Seed = None,
    progressbar: bool = True,
    **options: Any,
) -> pd.DataFrame:
    """``alpha`` and ``beta`` of the constant Heffernan-Tawn model, fitted above each quantile.

    Above an adequate threshold they stay within their intervals. The margins stay at the lowest
    quantile, and `options` go to `heffernan_tawn_model`. The constraints are off unless asked
    for, since they move with the threshold themselves.

    Returns
    -------
    DataFrame
        ``median``, ``lower`` and ``upper`` by ``parameter``, ``quantile`` and ``variable``.
    """
    shares = arguments.numbers("quantiles", quantiles, 0.5, 1)
    seed = arguments.seed(random_seed)
    options = {"constrained": False, "margin_quantile": shares.min(), **options}
    tables = {}
    for place, share in tracked(enumerate(shares), "Fitting each threshold", len(shares), progressbar):
        model = heffernan_tawn_model(data, given=given, quantile=share, **options)
        idata = sample(model, random_seed=arguments.child_seed(seed, place), progressbar=False, log_likelihood=False)
        for name in ("alpha", "beta"):
            tables[name, share] = credible_interval(parameter_curve(idata, name), prob=prob).to_dataframe()
    return pd.concat(tables, names=["parameter", "quantile"]).sort_index()
