"""The bounds that the data put on the last parameter, so that the support holds them all."""

from typing import NamedTuple

import numpy as np
import pytensor.tensor as pt

from evmodels.distributions.symbolic import model_data
from evmodels.families import Distribution
from evmodels.families.parameter import MU, SIGMA, Parameter
from evmodels.likelihoods.fit_data import FitData
from evmodels.likelihoods.observations import Observations
from evmodels.tails.reduced import Array

_TIE_JITTER = 1e-10  # in scales: above rounding error, and far below what data can resolve


class Walls(NamedTuple):
    """The upper end point must pass each row's lower bound, and the lower end point stay under its upper bound."""

    rows: Observations
    jitter: float

    @classmethod
    def of(cls, fit_data: FitData, anchors: tuple[float, ...]) -> "Walls":
        """For the observations, and any levels that the prior speaks of."""
        rows = fit_data.observations
        rows = Observations.of(np.r_[rows.lower, anchors], np.r_[rows.upper, anchors], rows.matrices)
        return cls(rows, _TIE_JITTER * fit_data.guess.level[SIGMA.name])

    def bounds(self, last: Parameter, others: Distribution, sign: float, dim: str) -> dict[str, Array]:
        """The ``lower`` and ``upper`` bounds, on the scale of its link, given the `others` at these rows."""
        high, low = self.rows.lower, self.rows.upper
        if self.rows.matrices:
            # PyTensor gives a maximum's whole gradient to each tied row, so jitter the ties apart.
            jitter = self.jitter * np.linspace(0, 1, len(high))
            high, low = model_data(f"{dim}_high", high + jitter, dim), model_data(f"{dim}_low", low - jitter, dim)
        else:
            high, low = model_data(f"{dim}_high", high.max()), model_data(f"{dim}_low", low.min())
        family, location, scale, _ = others
        if last == SIGMA:
            return {"lower": others.least_log_scale(pt, high, low)}
        if last == MU:
            lower, upper = others.location_bounds(pt, high, low, sign)
        else:
            lower, upper = family.shape_bounds(pt, (high - location) / scale, (low - location) / scale)
        return {"lower": lower, "upper": upper}
