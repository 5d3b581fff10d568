"""The multiplier by which the intensity of rain falls with its duration."""

from collections.abc import Mapping

import numpy as np
import pytensor.tensor as pt

from evmodels.distributions.parameter import Centring, ParameterPrior
from evmodels.distributions.symbolic import model_data, shared_data
from evmodels.families.parameter import MU, SIGMA
from evmodels.likelihoods.idf import IDFLikelihood, IDFParameters
from evmodels.likelihoods.sandwich import Adjustment
from evmodels.models.parts.parameters import Parameters
from evmodels.models.parts.scaling import Multiplier
from evmodels.priors import densities
from evmodels.results.parameters import Bound, Fixed, Sampled, ScaledByDuration
from evmodels.tails.durations import log_multiplier
from evmodels.tails.reduced import Array

_USUAL_OFFSET = 1.0  # hours; published curves mostly have less
_WIDEST_EXPONENT = 0.1  # of the sampler's steps, where the data say little


class DurationMultiplier(Multiplier):
    """It is one at `reference` hours. Its matrix has one column, of hours."""

    def __init__(self, likelihood: IDFLikelihood, adjustment: Adjustment, reference: float) -> None:
        self.likelihood = likelihood
        self.reference = reference
        self.best = likelihood.parameters(adjustment.centre)
        names = [IDFParameters._fields[place] for place in likelihood.free]
        self.errors = dict(zip(names, np.sqrt(np.diag(adjustment.sandwich.covariance)), strict=True))
        self.free = tuple(name for name in ("exponent", "offset") if name in names)

    def add(self, parameters: Parameters) -> None:
        """The exponent is uniform, and the offset exponential."""
        likelihood, best, errors = self.likelihood, self.best, self.errors
        mean_offset = max(_USUAL_OFFSET, likelihood.shortest)
        first_offset = np.clip(best.offset, 0, mean_offset)
        priors = {
            "exponent": densities.uniform(0.0, 1.0),
            "offset": ParameterPrior(densities.EXPONENTIAL, (1 / mean_offset, 0.0), lower=0.0),
        }
        centrings = {
            "exponent": Centring(np.clip(best.exponent, 0, 1), min(errors.get("exponent", 0), _WIDEST_EXPONENT)),
            "offset": Centring(first_offset, min(errors.get("offset", 0), 1) * (first_offset + likelihood.shortest)),
        }
        self.exponent, self.offset = (
            parameters.add(name, priors[name], centrings[name])
            if name in self.free
            else parameters.fix(name, likelihood.fixed[name])
            for name in priors
        )
        self.reference_hours = model_data("reference_hours", self.reference)
        self.middle_hours = model_data("middle_hours", likelihood.middle)
        if "exponent" in self.free:  # an offset near zero is common, and is no sign of a poor prior
            parameters.note_bound("exponent", Bound.of("exponent", parameters.marginals["exponent"]))

    def log_at(self, rows: str, matrix: np.ndarray) -> Array:
        """Its logarithm at some rows."""
        return self._log_at(shared_data(f"{rows}_hours", matrix[:, 0], rows))

    def _log_at(self, hours: Array) -> Array:
        return log_multiplier(pt, hours, self.reference_hours, self.exponent, self.offset)

    def recentred(self, name: str, centring: Centring, variables: Mapping[str, Array]) -> Centring:
        """The data fix the GEV best at their middle duration, so the sampler steps about that one."""
        growth = -self._log_at(self.middle_hours)
        if name == MU.name:
            location = model_data("middle_location", self.best.mu) * pt.exp(growth)
            return Centring(0.0, self.errors[name] * self.likelihood.first.sigma, location, pt.exp(growth))
        return Centring(centring.centre, self.errors[name], growth if name == SIGMA.name else 0.0)

    def finish(self, parameters: Parameters) -> None:
        """Say in the fit's record how ``mu`` and ``sigma`` are scaled."""
        plain = {name: entry for name, entry in parameters.entries.items() if isinstance(entry, Fixed | Sampled)}
        shortest, longest = self.likelihood.table.column_hours[[0, -1]].tolist()
        for name in (MU.name, SIGMA.name):
            parameters.entries[name] = ScaledByDuration.of(
                plain[name], plain["exponent"], plain["offset"], self.reference, (shortest, longest)
            )
