"""Annual maxima of rain over several durations."""

from typing import Any

import numpy as np
import pymc as pm

from evmodels.distributions.extremes import GenExtreme
from evmodels.distributions.symbolic import add_rows, model_data
from evmodels.durations import hours_of
from evmodels.likelihoods.duration_table import duration_table
from evmodels.likelihoods.idf import IDFLikelihood, fixed_parameters
from evmodels.models.parts.idf_parameters import ScalingParameters
from evmodels.results.blueprint import Blueprint
from evmodels.results.parameters import Draws


def idf_model(
    maxima: Any,
    *,
    reference: str = "1h",
    xi: float | None = None,
    exponent: float | None = None,
    offset: float | None = None,
    prior: Any = "mdi",
) -> pm.Model:
    """Intensity, duration and frequency: one GEV for all durations (Koutsoyiannis, Kozonis and Manetas, 1998).

        Y_d ~ GEV(mu s, sigma s, xi),   s = ((d + offset) / (reference + offset))^-exponent

    So the curves of different periods never cross, the intensity falls with the duration, and the depth rises.
    One storm sets the maxima of several durations. The likelihood is adjusted for that with years as the
    units (Chandler and Bate, 2007), and ``az.loo`` leaves out whole years.

    Parameters
    ----------
    maxima : DataFrame
        Annual maximum intensities per hour, as from `duration_maxima`. It has a row for each year, and columns
        such as ``"10min"`` and ``"24h"``. NaN marks a missing maximum. Depths are refused.
    reference : str
        The duration that ``mu`` and ``sigma`` describe.
    xi, exponent, offset : float, optional
        A number fixes the parameter. The offset is in hours; 0 gives a straight line on log scales.
    prior : str, Prior or dict
        See `evmodels.priors`. Unless a dict names them, the exponent is uniform on (0, 1), and the offset is
        exponential. Its mean is an hour, or the shortest duration if that is longer.

    Returns
    -------
    pm.Model
        For `sample`. Its posterior holds ``mu`` and ``sigma`` at the `reference` duration, ``xi``, ``exponent`` and
        ``offset``.

    See Also
    --------
    duration_maxima : Takes the maxima from a record of rain.
    idf_table : The intensities or depths, by duration and period.

    Examples
    --------
    >>> maxima = ev.simulate.duration_maxima(40, ["10min", "1h", "6h", "24h"], random_seed=1)
    >>> idata = ev.sample(ev.idf_model(maxima), random_seed=1, progressbar=False)
    >>> ev.return_level(idata, [20], newdata={"duration": ["1h"]}).dims
    ('chain', 'draw', 'return_period', 'duration')
    """
    table = duration_table(maxima)
    likelihood = IDFLikelihood(table, fixed_parameters(table, xi, exponent, offset))

    with pm.Model(model=None) as model:
        parameters = ScalingParameters(likelihood, hours_of(reference), prior)
        rows = add_rows("maximum", len(table.values))
        values = model_data("y_data", table.values, rows)
        tail = parameters.at(model_data("hours", table.hours, rows))
        GenExtreme("y", tail.mu, tail.sigma, tail.xi, observed=values, dims=rows)
        parameters.allow_for_storms(pm.logp(GenExtreme.dist(tail.mu, tail.sigma, tail.xi), values).sum())

    record = parameters.fit_record()
    covariates = record.covariates.sample

    def pointwise(draws: Draws) -> np.ndarray:
        mu, sigma = (record.parameter(name).at(draws, covariates)[:, table.column] for name in ("mu", "sigma"))
        return table.sum_by_year(likelihood.points.loglik(mu, sigma, record.parameter("xi").at(draws, covariates)))

    return Blueprint(record, pointwise, tune=500, target_accept=0.95).attach_to(model)
