"""Block maxima, in any family."""

from typing import Any

import numpy as np
import pymc as pm

from evmodels.docstrings import documented
from evmodels.families import Family
from evmodels.families.checking import formulas_for, maxima_family
from evmodels.families.parameter import P_ZERO
from evmodels.likelihoods.low_flows import maxima_data
from evmodels.likelihoods.maxima import block_rows
from evmodels.likelihoods.scaling import with_scaling
from evmodels.likelihoods.trials import Trials
from evmodels.models.parts.composition import as_part
from evmodels.models.parts.observing import observe_censored, observe_values
from evmodels.models.parts.parameters import Parameters
from evmodels.models.parts.rate import observe_share
from evmodels.records.historic import Historic
from evmodels.results.parameters import Draws


@documented
def maxima_model(
    y: Any,
    *,
    family: str | Family = "gev",
    data: Any = None,
    mu: Any = "1",
    sigma: Any = "1",
    xi: Any = "1",
    prior: Any = "weakly_informative",
    minima: bool = False,
    blocks_per_year: float | None = None,
    historic: Historic | None = None,
    positive: bool = False,
    scale_by: str | None = None,
    leave_out: Any = None,
    name: str | None = None,
    **shapes: Any,
) -> pm.Model:
    """Independent block maxima, in a family of your choice.

    | `family` | Parameters |
    |---|---|
    | ``"gev"``, ``"glo"`` (generalised logistic) | ``mu``, ``sigma``, and ``xi``, which is positive for a heavy tail |
    | ``"gumbel"``, ``"normal"`` | ``mu``, ``sigma`` |
    | ``"lognormal"`` | ``mu`` and ``sigma`` of the natural logarithm |
    | ``"weibull"``, ``"gamma"`` | ``sigma``, the scale, and ``shape`` |

    Parameters
    ----------
    y : array-like, Extremes or str
        Annual maxima, the result of `block_maxima` or of `censor`, or a column of `data`.
        A dated series with many values a year is reduced to its calendar years' maxima.
    mu, sigma, xi, **shapes
        The family's parameters. Each is a formula, for the log of one that must be positive; a number that fixes it;
        or, with `name`, a variable of the enclosing model.
    prior : str, Prior or dict
        By default flat in ``mu`` and ``log sigma``, and weakly informative in the shapes. ``"flat"`` is flat in the
        shapes too, or in the logs of positive ones. A dict leaves any ``xi`` that it omits under ``"mdi"``.
    minima : bool
        The values are minima. They follow the mirror image of the GEV, the Gumbel and the generalised logistic, and
        the other families as they are. Under a family of positive values, zeros get a share ``p_zero``.
    blocks_per_year, historic, positive, scale_by, leave_out
        As in `gev_model`.

    Returns
    -------
    pm.Model
        For `sample`. Its posterior holds the family's parameters, or the coefficients of their formulas.

    See Also
    --------
    gev_model : The GEV, under the reference prior.
    Family : A family of your own.
    average_models : Averages over families.

    Examples
    --------
    >>> model = ev.maxima_model(ev.datasets.portpirie()["sea_level"], family="gamma")
    >>> [rv.name for rv in model.free_RVs]
    ['shape', 'sigma']
    """
    family = maxima_family(family)
    formulas = with_scaling(formulas_for(family, {"mu": mu, "sigma": sigma, "xi": xi, **shapes}), scale_by)
    blocks = block_rows(y, data, formulas, minima, blocks_per_year, historic, leave_out)
    fit_data = maxima_data(blocks, family, formulas, positive)

    with pm.Model(model=None) as model:
        parameters = Parameters(fit_data, prior)
        observe_values(parameters)
        observe_censored(parameters)
        if n_zeros := fit_data.fit_record.required_tail().n_zeros:
            observe_share(parameters, Trials.of(len(blocks.record), n_zeros), P_ZERO, "n_zeros")

    jacobian = fit_data.log_jacobian

    def pointwise(draws: Draws) -> np.ndarray:
        terms = parameters.terms(draws)
        return fit_data.observations.split(terms + jacobian if jacobian.any() else terms)

    return as_part(parameters.blueprint(pointwise).attach_to(model), name)
