"""Maximum and penalised likelihood fits. They take the arguments of the model factories."""

from typing import Any

import numpy as np

from evmodels import arguments
from evmodels.classical.result import ClassicalFit
from evmodels.docstrings import documented
from evmodels.errors import InputError, warn
from evmodels.families import Family
from evmodels.families.checking import formulas_for, maxima_family
from evmodels.likelihoods.binomial_gp import gp_data
from evmodels.likelihoods.fit_data import FitData
from evmodels.likelihoods.likelihood import Likelihood, Penalty
from evmodels.likelihoods.low_flows import maxima_data
from evmodels.likelihoods.maxima import block_rows
from evmodels.likelihoods.processes import point_process_data
from evmodels.likelihoods.r_largest import r_largest_data
from evmodels.likelihoods.sandwich import MIN_TAIL_INDEX
from evmodels.likelihoods.scaling import with_scaling
from evmodels.likelihoods.thresholding import exceedances_of
from evmodels.records.historic import Historic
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


def _check_has_maximum(fit_data: FitData, penalty: str | None) -> None:
    """Refuse what only a posterior can do."""
    if not fit_data.family.of_maxima and (fit_data.observations.lower < 0).any():
        raise InputError(
            "fit_gp is of the excesses alone, so it takes no historic years, nor values that may lie on either side "
            "of the threshold. Use gp_model; or for historic years, fit_point_process."
        )
    if fit_data.fit_record.required_tail().n_zeros:
        raise InputError("The likelihood fits have no share for values of zero. Use gev_model or maxima_model.")
    designs = [form for form in fit_data.forms.values() if isinstance(form, Design)]
    if not fit_data.free or any(design.smooths or design.network for design in designs):
        raise InputError(
            "A classical fit needs a free parameter, and takes no s(...), nn(...) or (1 | group). Use poly(...), "
            "harmonic(...) or C(group)."
        )
    if fit_data.has_given:
        raise InputError("A classical fit takes no PyMC variable. Pass a number or a formula.")
    if penalty is not None and fit_data.family.tail_index is None:
        raise InputError(f"A penalty is on the tail index, and the {fit_data.family.name} family has none. Drop it.")


def _fit(fit_data: FitData, penalty: str | None) -> ClassicalFit:
    _check_has_maximum(fit_data, penalty)
    fit_data.check_size()
    likelihood = Likelihood(
        fit_data, None if penalty is None else _PENALTIES[arguments.choice("penalty", penalty, _PENALTIES)]
    )
    fit = ClassicalFit(likelihood, likelihood.maximise())
    index = fit_data.family.tail_index
    if index is not None and np.min(likelihood.values(fit.optimum.x)[index.name]) < MIN_TAIL_INDEX:
        warn(
            "The shape is below -1/2, where standard errors and likelihood intervals do not hold (Smith, 1985). Use "
            "the Bayesian model."
        )
    return fit


@documented
def fit_maxima(
    y: Any,
    *,
    family: str | Family = "gev",
    data: Any = None,
    mu: str | float = "1",
    sigma: str | float = "1",
    xi: str | float = "1",
    minima: bool = False,
    blocks_per_year: float | None = None,
    historic: Historic | None = None,
    positive: bool = False,
    penalty: str | None = None,
    scale_by: str | None = None,
    leave_out: Any = None,
    **shapes: str | float,
) -> ClassicalFit:
    """Fit any family to block maxima, by maximum likelihood.

    Parameters
    ----------
    y : array-like, Extremes or str
        As in `maxima_model`, whose likelihood this maximises.
    mu, sigma, xi, **shapes : str or float
        The family's parameters. Each is a formula, for the log of one that must be positive; or a number that fixes it.
    blocks_per_year, penalty, scale_by, leave_out
        As in `fit_gev`.
    positive : bool
        Fit the logarithms of minima, as in `gev_model`. None may be zero.

    Returns
    -------
    ClassicalFit
        Its ``table`` has each parameter's ``estimate`` and standard error ``se``. Its ``aic`` compares across families.

    See Also
    --------
    maxima_model : The Bayesian model, and the parameters of each family.
    fit_l_moments : The fit by L-moments.

    Examples
    --------
    >>> fit = ev.classical.fit_maxima(ev.datasets.portpirie()["sea_level"], family="gumbel")
    >>> fit.table["estimate"].round(3).to_dict()
    {'mu': 3.869, 'sigma': 0.195}
    """
    family = maxima_family(family)
    formulas = with_scaling(formulas_for(family, {"mu": mu, "sigma": sigma, "xi": xi, **shapes}), scale_by)
    blocks = block_rows(y, data, formulas, minima, blocks_per_year, historic, leave_out)
    return _fit(maxima_data(blocks, family, formulas, positive), penalty)


@documented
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
    historic: Historic | None = None,
) -> ClassicalFit:
    """Fit the generalised extreme value (GEV) distribution to block maxima, by maximum likelihood.

    Parameters
    ----------
    y : array-like, Extremes or str
        Annual maxima, the result of `block_maxima` or of `censor`, or a column of `data`. A dated series with many
        values a year is reduced to its calendar years' maxima.
    mu, sigma, xi : str or float
        The location, scale and shape. Each is a formula, for the logarithm in the case of `sigma`; or a number that
        fixes it. Formulas take no ``s(...)`` or ``nn(...)``.
    blocks_per_year : float, optional
        The number of blocks in a year, for maxima of blocks that are not years.
    penalty : {"martins_stedinger", "coles_dixon"}, optional
        Weigh the likelihood against unlikely shapes, which steadies short records. The first keeps the shape between
        -1/2 and 1/2. The second weighs against positive shapes, and keeps them below 1.
    scale_by : str, optional
        A formula ``x`` for a scale fit: ``mu`` and ``sigma`` are both multiplied by ``exp(scaling_coef . x)``, and
        are reported at ``x = 0``.
    leave_out : int or list, optional
        Years whose maxima are not fitted. For undated values, labels of their index.

    Returns
    -------
    ClassicalFit
        Its ``table`` has each parameter's ``estimate`` and standard error ``se``. Its methods give confidence
        intervals and return levels.

    Raises
    ------
    FitError
        If the likelihood has no interior maximum. A failure is never returned as a result.

    See Also
    --------
    gev_model : The Bayesian model.
    fit_maxima : Other families.
    fit_l_moments : The fit by L-moments.
    deviance_test : A test of two nested fits.

    Examples
    --------
    >>> ev.classical.fit_gev(ev.datasets.portpirie()["sea_level"]).table.round(3)
           estimate     se
    mu        3.875  0.028
    sigma     0.198  0.020
    xi       -0.050  0.098
    """
    return fit_maxima(
        y,
        data=data,
        mu=mu,
        sigma=sigma,
        xi=xi,
        minima=minima,
        blocks_per_year=blocks_per_year,
        historic=historic,
        penalty=penalty,
        scale_by=scale_by,
        leave_out=leave_out,
    )


@documented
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
    historic: Historic | None = None,
) -> ClassicalFit:
    """Fit the r largest values of each year, by maximum likelihood.

    Parameters
    ----------
    y : 2-D array-like, Extremes or list of str
        A row for each year and a column for each rank, or the names of such columns of `data`. Rows may be ragged, or
        end in NaN. The values of a year must come from separate events.
    r : int, optional
        Use this many values from each row; by default all. With it, `y` can also be a dated series or its cluster
        peaks.
    mu, sigma, xi : str or float
        The location, scale and shape of the annual maximum. Each is a formula, for the logarithm in the case of
        `sigma`; or a number that fixes it. Formulas take no ``s(...)`` or ``nn(...)``.
    penalty : {"martins_stedinger", "coles_dixon"}, optional
        Weigh the likelihood against unlikely shapes, which steadies short records. The first keeps the shape between
        -1/2 and 1/2. The second weighs against positive shapes, and keeps them below 1.

    Returns
    -------
    ClassicalFit
        Its ``table`` has each parameter's ``estimate`` and standard error ``se``. Its methods give confidence
        intervals and return levels.

    See Also
    --------
    r_largest_model : The Bayesian model.
    fit_gev : The fit to the largest value alone.

    Examples
    --------
    >>> fit = ev.classical.fit_r_largest(["r1", "r2", "r3"], data=ev.datasets.venice())
    >>> list(fit.table.index)
    ['mu', 'sigma', 'xi']
    """
    return _fit(r_largest_data(y, data, {"mu": mu, "sigma": sigma, "xi": xi}, r, minima, historic=historic)[0], penalty)


@documented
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
    """Fit the generalised Pareto (GP) distribution to the excesses of a threshold, by maximum likelihood.

    Parameters
    ----------
    y : array-like, Extremes or str
        The whole series, not its exceedances alone; or the result of `cluster_peaks` or of `censor`; or a column of
        `data`. Exceedances are taken as independent.
    threshold : float, array-like or str, optional
        The level that an exceedance is strictly beyond: one number, one for each value, or a column of `data`.
        Cluster peaks bring their own.
    sigma, xi : str or float
        The scale and shape of the excesses. Each is a formula, for the logarithm in the case of `sigma`; or a number
        that fixes it. Formulas take no ``s(...)`` or ``nn(...)``.
    penalty : {"martins_stedinger", "coles_dixon"}, optional
        Weigh the likelihood against unlikely shapes, which steadies short records. The first keeps the shape between
        -1/2 and 1/2. The second weighs against positive shapes, and keeps them below 1.
    resolution : "auto", float or None
        The step to which the values were rounded; None or 0 for exact values. By default it is inferred. Unless it is
        negligible beside the excesses, the threshold moves to the edge of a rounding cell.

    Returns
    -------
    ClassicalFit
        Its ``table`` has each parameter's ``estimate`` and standard error ``se``. Its methods give confidence
        intervals and return levels.

    See Also
    --------
    gp_model : The Bayesian model.
    fit_point_process : The same tail, in the parameters of the annual maximum.
    parameter_stability : The fit over a range of thresholds.

    Examples
    --------
    >>> rain = ev.datasets.rain()["rain"]
    >>> fit = ev.classical.fit_gp(rain, 30, obs_per_year=365.25)
    >>> round(float(fit.table.loc["xi", "estimate"]), 1)
    0.2
    """
    formulas = {"sigma": sigma, "xi": xi}
    exceedances = exceedances_of(y, threshold, data, formulas, minima, obs_per_year, years, resolution)
    return _fit(gp_data(exceedances, formulas)[0], penalty)


@documented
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
    historic: Historic | None = None,
) -> ClassicalFit:
    """Fit the Poisson point process to the exceedances of a threshold, by maximum likelihood.

    Parameters
    ----------
    y : array-like, Extremes or str
        The whole series, not its exceedances alone; or the result of `cluster_peaks` or of `censor`; or a column of
        `data`. Exceedances are taken as independent.
    threshold : float, array-like or str, optional
        The level that an exceedance is strictly beyond: one number, one for each value, or a column of `data`.
        Cluster peaks bring their own.
    mu, sigma, xi : str or float
        The location, scale and shape of the annual maximum. Each is a formula, for the logarithm in the case of
        `sigma`; or a number that fixes it. Formulas take no ``s(...)`` or ``nn(...)``.
    penalty : {"martins_stedinger", "coles_dixon"}, optional
        Weigh the likelihood against unlikely shapes, which steadies short records. The first keeps the shape between
        -1/2 and 1/2. The second weighs against positive shapes, and keeps them below 1.
    resolution : "auto", float or None
        The step to which the values were rounded; None or 0 for exact values. By default it is inferred. Unless it is
        negligible beside the excesses, the threshold moves to the edge of a rounding cell.

    Returns
    -------
    ClassicalFit
        Its ``table`` has each parameter's ``estimate`` and standard error ``se``. Its methods give confidence
        intervals and return levels.

    See Also
    --------
    point_process_model : The Bayesian model.
    fit_gp : The same tail, in the parameters of the excesses.

    Examples
    --------
    >>> rain = ev.datasets.rain()["rain"]
    >>> fit = ev.classical.fit_point_process(rain, 30, obs_per_year=365.25)
    >>> round(float(fit.table.loc["mu", "estimate"]))
    40
    """
    formulas = {"mu": mu, "sigma": sigma, "xi": xi}
    exceedances = exceedances_of(y, threshold, data, formulas, minima, obs_per_year, years, resolution)
    return _fit(point_process_data(exceedances.with_historic(historic, data), formulas, cells=8192)[0], penalty)
