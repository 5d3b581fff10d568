"""The model of zeros and positive values, for any family that starts at zero.

Whether a value is recorded as positive is binomial, with the chance ``p_exceed``. Given that it is,
it follows the family above the detection limit. So amounts that were rounded down to zero, or left
out, do not distort the family's parameters.
"""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from evmodels.distributions.symbolic import model_data
from evmodels.families import Family
from evmodels.families.parameter import P_EXCEED
from evmodels.likelihoods.positive import PositiveValues
from evmodels.models.parts.observing import observe_intervals, observe_values
from evmodels.models.parts.parameters import Parameters
from evmodels.models.parts.rate import observe_share
from evmodels.results.parameters import Draws, Sampled
from evmodels.tails.reduced import FAR

_LEAST_SCALE = 0.01  # as a share of the detection limit: the likelihood is flat in a smaller scale


def positive_model(family: Family, rows: PositiveValues, formulas: dict[str, Any], prior: Any) -> pm.Model:
    """A factory's whole model. `formulas` holds its argument for each parameter."""
    fit_data, trials = rows.fit_data(family, formulas), rows.trials(formulas.get(P_EXCEED.name, "1"))
    observations = fit_data.observations
    with pm.Model(model=None) as model:
        parameters = Parameters(fit_data, prior, (P_EXCEED.name,) * (trials.form is None))
        observe_share(parameters, trials)
        observe_values(parameters, "beyond", model_data("exact_from", rows.exact_from))
        if len(observations.censored):
            # The number in each interval is multinomial. The exact values share one that is open above.
            lower = np.where(observations.is_exact, rows.exact_from, observations.lower)
            counted, _ = replace(
                observations, lower=lower, upper=np.where(observations.is_exact, FAR, rows.upper)
            ).merged()
            totals = None if counted.matrices else np.full(len(counted), len(observations))
            observe_intervals(counted, parameters.at("interval", counted.matrices), name="counts", trials=totals)
        if rows.detection_limit and not fit_data.fit_record.required_tail().truncated:
            log_detected = parameters.at("", {}).log_mass(pt, model_data("detection_limit", rows.detection_limit))
            pm.Deterministic("tail_weight", parameters.variables[P_EXCEED.name] * pt.exp(-log_detected))
            parameters.entries[P_EXCEED.name] = Sampled("tail_weight")

    distinct, place = observations.merged()
    distinct = replace(distinct, count=np.ones(len(distinct)))

    def pointwise(draws: Draws) -> np.ndarray:
        """Given that each value was recorded as positive."""
        return distinct.log_likelihood(parameters.drawn(draws, distinct.matrices))[:, place]

    return replace(parameters.blueprint(pointwise), check_draws=partial(_cautions, rows.detection_limit)).attach_to(
        model
    )


def _cautions(detection_limit: float, draws: Draws) -> list[str]:
    if "sigma" not in draws or draws["sigma"].min() >= _LEAST_SCALE * detection_limit:
        return []
    return [
        f"sigma fell far below the detection limit {detection_limit:.4g}, where the data cannot bound it. "
        "Give sigma a proper prior, or use gp_model."
    ]
