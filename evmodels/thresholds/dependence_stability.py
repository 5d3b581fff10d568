"""Whether a conditional extremes fit holds still as its threshold rises."""

from typing import Any

import pandas as pd

from evmodels import arguments
from evmodels.arguments import Seed
from evmodels.conditional.model import heffernan_tawn_model
from evmodels.docstrings import documented
from evmodels.inference.sampling import sample
from evmodels.options import check_options, keywords_of
from evmodels.prediction.curves import parameter_curve
from evmodels.prediction.intervals import credible_interval
from evmodels.progress import tracked


@documented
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
    quantile. The constraints are off unless asked for, since they move with the threshold themselves.

    Parameters
    ----------
    data : DataFrame
        The variables, one to a column.
    given : str
        The variable that is large.
    quantiles : sequence
        The quantiles of `given` to fit above, each between 0.5 and 1. Each costs one fit.
    **options
        Further arguments of `heffernan_tawn_model`.

    Returns
    -------
    DataFrame
        ``median``, ``lower`` and ``upper`` by ``parameter``, ``quantile`` and ``variable``.

    See Also
    --------
    heffernan_tawn_model : The model, at the quantile that you choose.

    Examples
    --------
    >>> gases = ev.datasets.winter()[["NO", "SO2"]]
    >>> table = ev.dependence_stability(gases, given="NO", quantiles=[0.7, 0.8], random_seed=1, progressbar=False)
    >>> list(table.index.names)
    ['parameter', 'quantile', 'variable']
    """
    check_options(options, dependence_stability, keywords_of(heffernan_tawn_model, but=["quantile"]))
    shares = arguments.numbers("quantiles", quantiles, 0.5, 1)
    seed = arguments.seed(random_seed)
    margin_quantile = None if options.get("margins") == "laplace" else shares.min()
    options = {"constrained": False, "margin_quantile": margin_quantile, **options}
    tables = {}
    for place, share in tracked(enumerate(shares), "Fitting each threshold", len(shares), progressbar):
        model = heffernan_tawn_model(data, given=given, quantile=share, **options)
        idata = sample(model, random_seed=arguments.child_seed(seed, place), progressbar=False, log_likelihood=False)
        for name in ("alpha", "beta"):
            tables[name, share] = credible_interval(parameter_curve(idata, name), prob=prob).to_dataframe()
    return pd.concat(tables, names=["parameter", "quantile"]).sort_index()
