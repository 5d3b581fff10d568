"""A scale fit: one multiplier of the covariates acts on the location and the scale together."""

from typing import Any

import numpy as np
import pandas as pd

from evmodels.errors import InputError
from evmodels.likelihoods.fit_data import SCALING
from evmodels.records.record import Record
from evmodels.results.parameters import Sampled, Scaled
from evmodels.tails import initial_values
from evmodels.terms.design import Design, covariates_of, design_of

AT_MEAN = {"mu": "mu_at_mean", "sigma": "sigma_at_mean"}
"""The scaled parameters, and the variables that hold them at the covariates' mean."""


def with_scaling(formulas: dict[str, Any], scale_by: Any) -> dict[str, Any]:
    """The parameters' formulas, and the multiplier's if there is one."""
    if scale_by is None:
        return formulas
    if not covariates_of(scale_by):
        raise InputError(
            f"scale_by must be a formula of covariates, such as 'gmst', not {scale_by!r}. Pass their values in data=."
        )
    for name in (name for name in AT_MEAN if name in formulas):
        if not isinstance(formulas[name], str) or covariates_of(formulas[name]):
            raise InputError(
                f"scale_by moves mu and sigma together, so it cannot be combined with {name}={formulas[name]!r}. "
                f"Leave {name} out, and put every covariate in scale_by; or leave scale_by out."
            )
    return formulas | {SCALING: scale_by}


def scaling_design(formula: str, frame: pd.DataFrame, record: Record) -> Design:
    """The multiplier's design, if these values can be multiplied."""
    if n_negative := int((record.values < 0).sum()):
        raise InputError(
            f"scale_by multiplies amounts that start at zero, such as rain, but {n_negative} of the values are "
            f"negative. Fit a shift instead, as in gev_model(y, data=data, mu={formula!r})."
        )
    design = design_of(formula, frame)
    if design.smooths or design.network:
        raise InputError("scale_by takes no s(...) or nn(...). Use poly(...) or harmonic(...).")
    return design


def descaled(design: Design, matrix: np.ndarray, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The values brought to the covariates' mean by a robust fit of their logarithms, and its standard slopes."""
    columns, nonzero = design.standard(matrix), values != 0
    slopes = np.zeros(design.n_linear - 1)
    if nonzero.sum() > design.n_linear:
        logs = np.log(np.abs(values[nonzero]))
        slopes = initial_values.robust_regression(columns[nonzero], logs, np.zeros(design.n_linear))[1:]
    return values * np.exp(-columns[:, 1:] @ slopes), slopes


def scaled_parameter(name: str, design: Design) -> Scaled:
    """How a fit's record finds ``mu`` or ``sigma``."""
    return Scaled(design, "log", SCALING, Sampled(AT_MEAN[name]))
