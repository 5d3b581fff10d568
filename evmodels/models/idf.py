"""Annual maxima of rain over several durations."""

from typing import Any

import pymc as pm
import pytensor.tensor as pt

from evmodels.distributions.symbolic import model_data
from evmodels.docstrings import documented
from evmodels.durations import hours_of
from evmodels.likelihoods.duration_table import duration_table
from evmodels.likelihoods.idf import IDFLikelihood, IDFParameters, all_coordinates, fixed_parameters
from evmodels.likelihoods.storm_adjustment import storm_adjustment
from evmodels.models.parts.composition import as_part
from evmodels.models.parts.durations import DurationMultiplier
from evmodels.models.parts.observing import adjust, observe_censored, observe_values
from evmodels.models.parts.parameters import Parameters


@documented
def idf_model(
    maxima: Any,
    *,
    reference: str = "1h",
    xi: float | None = None,
    exponent: float | None = None,
    offset: float | None = None,
    prior: Any = "mdi",
    name: str | None = None,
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
        such as ``"10min"`` and ``"24h"``. NaN marks a missing maximum. Depths are refused. `censor` marks those
        that are known only within bounds, and historic years that stayed under a level.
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
    adjustment = storm_adjustment(likelihood)
    scaling = DurationMultiplier(likelihood, adjustment, hours_of(reference))
    fit_data = likelihood.fit_data(adjustment.centre, scaling.reference)

    with pm.Model(model=None) as model:
        parameters = Parameters(
            fit_data, prior, multiplier=scaling, recentring=scaling.recentred, reach=likelihood.reach
        )
        y = observe_values(parameters, rows="maximum")
        at_reference = IDFParameters(*(parameters.variables[name] for name in IDFParameters._fields))
        at_middle = at_reference.moved(pt, scaling.reference_hours, scaling.middle_hours)
        unit, shortest = (
            model_data("sandwich_unit", likelihood.first.sigma),
            model_data("shortest_hours", likelihood.shortest),
        )
        coordinates = all_coordinates(pt, at_middle, unit, shortest)
        adjust(
            parameters, adjustment, [coordinates[place] for place in likelihood.free], y, observe_censored(parameters)
        )

    return as_part(
        parameters.blueprint(lambda draws: table.sum_by_year(parameters.terms(draws))).attach_to(model), name
    )
