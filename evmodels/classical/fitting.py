"""Maximum and penalised likelihood fits. They take the arguments of the model factories."""

from typing import Any

import numpy as np

from evmodels import arguments
from evmodels.classical.result import ClassicalFit
from evmodels.errors import InputError, warn
from evmodels.likelihoods.binomial_gp import gp_data
from evmodels.likelihoods.fit_data import FitData
from evmodels.likelihoods.likelihood import Likelihood, Penalty
from evmodels.likelihoods.maxima import gev_data
from evmodels.likelihoods.processes import point_process_data
from evmodels.likelihoods.r_largest import r_largest_data
from evmodels.likelihoods.scaling import with_scaling
from evmodels.likelihoods.thresholding import exceedances_of
from evmodels.terms.design import Design


def _martins_stedinger(xi: float) -> tuple[float, float]:
    if abs(xi) >= 0.5:
        return np.inf, 0.0
    return -8 * np.log(0.5 + xi) - 5 * np.log(0.5 - xi), 5 / (0.5 - xi) - 8 / (0.5 + xi)


def _coles_dixon(xi: float) -> tuple[float, float]:
    """``xi / (1 - xi)`` for a positive shape, with its corner at zero rounded over 0.002."""
    positive = 0.002 * np.logaddexp(0, xi / 0.002)
    slope = (1 + np.tanh(xi / 0.004)) / 2
    return (np.inf, 0.0) if positive >= 1 else (positive / (1 - positive), slope / (1 - positive) ** 2)


_PENALTIES: dict[str, Penalty] = {"martins_stedinger": _martins_stedinger, "coles_dixon": _coles_dixon}


def _fit(fit_data: FitData, penalty: str | None) -> ClassicalFit:
    if fit_data.intervals is not None:
        raise InputError(
            "The classical fits take exact values. For censored or historic ones, use gev_model or gp_model."
        )
    if not fit_data.free or any(
        isinstance(form, Design) and (form.smooths or form.network) for form in fit_data.forms.values()
    ):
        raise InputError(
            "A classical fit needs a free parameter, and takes no s(...) or nn(...). Use poly(...) or harmonic(...)."
        )
    fit_data.check_size()
    likelihood = Likelihood(
        fit_data, None if penalty is None else _PENALTIES[arguments.choice("penalty", penalty, _PENALTIES)]
    )
    fit = ClassicalFit(likelihood, likelihood.maximise())
    if np.min(likelihood.parameters(fit.optimum.x)[2]) < -0.5:
        warn(
            "The shape is below -1/2, where standard errors and likelihood intervals do not hold (Smith, 1985). Use "
            "the Bayesian model."
        )
    return fit


def fit_gev(
    y: Any,
    *,
    data: Any = None,
    mu: str | float = "1",
    sigma: str | float = "1",
    xi: str | float = "1",
    minima: bool = False,
    blocks_per_year: float | None = None,
    penalty: str | None = None,
    scale_by: str | None = None,
    leave_out: Any = None,
) -> ClassicalFit:
    """The GEV by maximum likelihood. See `gev_model` for the arguments.

    Parameters
    ----------
    penalty : {"martins_stedinger", "coles_dixon"}, optional
        Weigh the likelihood against unlikely shapes, which steadies short records.

    Raises
    ------
    FitError
        If the likelihood has no interior maximum. A failure is never returned as a result.

    Examples
    --------
    >>> ev.classical.fit_gev(ev.datasets.portpirie()["sea_level"]).table.round(3)
           estimate     se
    mu        3.875  0.028
    sigma     0.198  0.020
    xi       -0.050  0.098
    """
    formulas = with_scaling({"mu": mu, "sigma": sigma, "xi": xi}, scale_by)
    return _fit(gev_data(y, data, formulas, minima, blocks_per_year, leave_out=leave_out), penalty)


def fit_r_largest(
    y: Any,
    *,
    r: int | None = None,
    data: Any = None,
    mu: str | float = "1",
    sigma: str | float = "1",
    xi: str | float = "1",
    minima: bool = False,
    penalty: str | None = None,
) -> ClassicalFit:
    """The r largest values by maximum likelihood. See `r_largest_model` and `fit_gev`."""
    return _fit(r_largest_data(y, data, {"mu": mu, "sigma": sigma, "xi": xi}, r, minima)[0], penalty)


def fit_gp(
    y: Any,
    threshold: Any = None,
    *,
    obs_per_year: float | None = None,
    years: float | None = None,
    data: Any = None,
    sigma: str | float = "1",
    xi: str | float = "1",
    minima: bool = False,
    penalty: str | None = None,
    resolution: float | str | None = "auto",
) -> ClassicalFit:
    """The GP by maximum likelihood. See `gp_model` and `fit_gev`."""
    formulas = {"sigma": sigma, "xi": xi}
    exceedances = exceedances_of(y, threshold, data, formulas, minima, obs_per_year, years, resolution)
    return _fit(gp_data(exceedances, formulas)[0], penalty)


def fit_point_process(
    y: Any,
    threshold: Any = None,
    *,
    obs_per_year: float | None = None,
    years: float | None = None,
    data: Any = None,
    mu: str | float = "1",
    sigma: str | float = "1",
    xi: str | float = "1",
    minima: bool = False,
    penalty: str | None = None,
    resolution: float | str | None = "auto",
) -> ClassicalFit:
    """The point process by maximum likelihood. See `point_process_model` and `fit_gev`."""
    formulas = {"mu": mu, "sigma": sigma, "xi": xi}
    exceedances = exceedances_of(y, threshold, data, formulas, minima, obs_per_year, years, resolution)
    return _fit(point_process_data(exceedances, formulas, cells=8192)[0], penalty)
