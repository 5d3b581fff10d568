"""Quick likelihood fits, by which a failed check says how much it matters."""

from dataclasses import dataclass

import numpy as np

from evmodels.checks.evidence import Evidence, Sample
from evmodels.families import GP, Distribution
from evmodels.likelihoods.fit_data import FitData, InitialEstimate
from evmodels.likelihoods.likelihood import estimate
from evmodels.likelihoods.observations import Observations

_LEVEL_WITHOUT_RATE = 100  # exceedances


@dataclass(frozen=True)
class Refit:
    """A return level in the user's units, and the last shape behind it, if the family has one."""

    name: str
    level: float
    shape: float | None


def refit(evidence: Evidence, sample: Sample, residuals: np.ndarray) -> Refit | None:
    """The fit to some residuals of a sample, at the covariates of its last value; None if it has none."""
    record, period = evidence.record, evidence.period
    family = record.required_tail().family if evidence.of_maxima else GP
    guess = InitialEstimate(family.initial_values(residuals), np.zeros(0), 1.0, len(residuals))
    forms = dict.fromkeys(each.name for each in family.parameters)
    if (best := estimate(FitData(family, 1.0, Observations.of(residuals, residuals), forms, guess, record))) is None:
        return None
    hazard, name = -np.log1p(-1 / period), evidence.level_name(period)
    if evidence.of_maxima:
        mass = hazard / (record.per_year or 1.0)
    elif (years := record.years_at_last_exposure) and hazard * years < len(residuals) and record.sites is None:
        mass = hazard * years / len(residuals)
    else:
        mass, name = 1 / _LEVEL_WITHOUT_RATE, f"level that one exceedance in {_LEVEL_WITHOUT_RATE} passes"
    fitted = Distribution.of(family, best)
    level = evidence.sign * (sample.location + sample.scale * fitted.at_log_mass(np, np.log(mass)))
    return Refit(name, float(np.exp(level) if evidence.log_scale else level), next(reversed(fitted.shapes), None))
