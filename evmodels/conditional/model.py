"""Conditional extremes."""

from functools import partial
from typing import Any

import numpy as np
import pymc as pm

from evmodels import arguments
from evmodels.conditional import equation
from evmodels.conditional.constraints import keef_cautions, keef_horizon, keef_regions
from evmodels.conditional.data import (
    DependenceGrid,
    conditioning_rows,
    dependence_forms,
)
from evmodels.conditional.distribution import Conditional, SkewedConditional, add_residual_shape
from evmodels.conditional.lesser import asymptotic_weights, largest_lesser_values
from evmodels.conditional.margins import FittedMargin, on_laplace_scale
from evmodels.conditional.parameters import Dependence
from evmodels.conditional.rows import joint_rows
from evmodels.distributions.symbolic import add_rows, model_data
from evmodels.docstrings import documented
from evmodels.likelihoods.fit_data import ParameterForm
from evmodels.models.gp import observe_exceedances
from evmodels.models.parts.composition import as_part
from evmodels.records.clusters import Run
from evmodels.results.blueprint import Blueprint
from evmodels.results.covariates import Covariates, spread_rows
from evmodels.results.margins import ConditionalRecord
from evmodels.results.parameters import Draws, ParameterValue, Sampled
from evmodels.results.record import FitRecord
from evmodels.tails.reduced import Array
from evmodels.terms.design import Design, covariates_of

_TUNE = 500
_TUNE_WITH_COVARIATES = 800
_TARGET_ACCEPT = 0.95
_TARGET_ACCEPT_WITH_COVARIATES = 0.9  # its longer steps carry a spline further along the ridges of the posterior


@documented
def heffernan_tawn_model(
    data: Any,
    *,
    given: str,
    variables: Any = None,
    quantile: float = 0.9,
    margins: str = "semiparametric",
    constrained: bool | None = None,
    alpha: str | float = "1",
    beta: str | float = "1",
    mu: str | float = "1",
    psi: str | float = "1",
    prior: Any = "flat",
    margin_quantile: float | None = None,
    margin_formula: str = "1",
    horizon: float | None = None,
    obs_per_year: float | None = None,
    run: Run | None = None,
    window: Run | None = None,
    residuals: str = "normal",
    plain: bool = False,
    name: str | None = None,
) -> pm.Model:
    """The conditional extremes model of Heffernan and Tawn (2004), on Laplace margins.

    Given that ``X = x`` is large, each other variable is

        Y = alpha x + x^beta Z,  -1 <= alpha <= 1,  beta < 1

    The working likelihood takes ``Z`` as normal with mean ``mu`` and standard deviation
    ``psi``. Predictions use a smoothed Bayesian bootstrap of the observed residuals instead, and
    are averaged with those of asymptotic dependence, ``alpha = 1`` and ``beta = 0``.

    Parameters
    ----------
    data : DataFrame
        The variables and any covariates. Incomplete rows are dropped and counted.
    given : str
        The variable that is large.
    variables : list of str, optional
        The others. By default, every numeric column that is not a covariate or part of the time.
    quantile : float
        The model holds above this quantile of `given`.
    margins : {"semiparametric", "laplace"}
        An empirical body with a generalised Pareto tail, sampled in this same model; or no transform, for data that
        are on Laplace margins already.
    constrained : bool, optional
        Impose the constraints of Keef, Papastathopoulos and Tawn (2013). By default they are
        on, unless there are formulas or `alpha` or `beta` is fixed. With formulas they hold at
        every value of the covariates, and `alpha` must follow each covariate that `beta` follows.
    alpha, beta, mu, psi : str or float
        A formula, or a number that fixes the parameter. The links are
        ``alpha / (1 - alpha^8)^(1/8)``, ``-log(1 - beta)`` and ``log(psi)``.
    prior : "flat" or dict
        Flat in ``alpha``, ``beta`` above -5, ``mu`` and ``log psi``; or distributions for constant parameters.
    margin_quantile : float, optional
        Where the margins' tails start; by default at `quantile`.
    margin_formula : str
        Let each margin's threshold, body and log scale follow covariates.
    horizon : float, optional
        The Laplace value from which the constraints hold; by default one above the largest.
    obs_per_year : float, optional
        The rows in a year, for return periods. Dates give it otherwise.
    run : int, str or timedelta, optional
        Reduce the rows to storms: the peaks of `given` that are more than so many steps, or such a
        duration as ``"48h"``, apart. ``"auto"`` chooses it. `quantile` and every probability are
        then among storms. By default each row is taken as independent.
    window : int, str or timedelta, optional
        Take each other variable's largest value within this time on either side of a storm's
        peak. By default it is taken at the peak.
    residuals : {"normal", "sinh_arcsinh"}
        The law of ``Z`` in the likelihood. The second adds ``skew`` and ``tail_weight``.
    plain : bool
        Predict from the posterior and the observed residuals alone, as texmex does. The
        intervals are then too narrow, and too low where large values come together.

    Returns
    -------
    pm.Model
        For `sample`. Its posterior holds ``alpha``, ``beta``, ``mu`` and ``psi`` along the dimension ``variable``,
        or their formulas' coefficients, and the parameters of the margins' tails.

    See Also
    --------
    joint_exceedance_probability : The chance that several variables are large together.
    conditional_return_level : What the others do when the given one is extreme.
    dependence_stability : Helps to choose `quantile`.

    Examples
    --------
    >>> model = ev.heffernan_tawn_model(ev.datasets.winter(), given="NO", variables=["SO2"], quantile=0.7)
    """
    formulas = {"alpha": alpha, "beta": beta, "mu": mu, "psi": psi}
    covariate_names = covariates_of(*formulas.values(), margin_formula)
    skewed = arguments.choice("residuals", residuals, ("normal", "sinh_arcsinh")) == "sinh_arcsinh"
    rows = joint_rows(data, given, variables, covariate_names, run=run, window=window, obs_per_year=obs_per_year)
    values, frame = rows.values, rows.covariates
    given_name, *other_names = values.columns

    # Put every variable on the Laplace scale, and keep the rows where the given one is large.
    laplace, fitted_margins = on_laplace_scale(values, frame, margins, margin_formula, margin_quantile, quantile)
    threshold, large = conditioning_rows(laplace[:, 0], quantile)
    x, y = laplace[large, 0], laplace[large, 1:]
    covariates = frame.iloc[large].reset_index(drop=True)

    # The values that alpha and beta may take.
    forms = dependence_forms(formulas, covariates)
    surfaces = [DependenceGrid.of(x, column) for column in y.T]
    horizon = keef_horizon(x, forms, constrained, horizon)
    regions, keef_notes = keef_regions(x, y, other_names, horizon, surfaces, forms)

    with pm.Model(model=None, coords={"variable": other_names}) as model:
        dependence = Dependence(x, y, covariates, forms, prior, surfaces, regions)
        shape = add_residual_shape(len(other_names)) if skewed else {}
        _observe_others(x, y, dependence, shape)  # Y = alpha x + x^beta Z, with Z about mu, of scale psi
        margin_parameters = _observe_tails(fitted_margins, margin_formula)  # each variable's excesses ~ GP

    # Asymptotic dependence lies on the edge of the posterior, so predictions give it a weight of its own.
    lesser_values = largest_lesser_values(laplace)
    weights = asymptotic_weights(lesser_values) if not plain and _is_free(forms, prior) else None

    record = FitRecord(
        model="heffernan_tawn",
        name=given_name,
        units=rows.units[given_name],
        n_observations=len(values),
        n_missing=rows.n_missing,
        n_exceedances=len(large),
        years=None,
        per_year=rows.per_year,
        run=None if run is None else str(run),
        series=rows.summary(large),
        notes=(*rows.notes, *keef_notes, *_weight_notes(other_names, weights)),
        tail=None,
        extremes=None,
        covariates=Covariates.of(covariates, frame.iloc[spread_rows(len(frame))]),
        conditional=ConditionalRecord(
            others=tuple(other_names),
            units=rows.units,
            quantile=quantile,
            laplace_threshold=threshold,
            given_values=x,
            other_values=y,
            observations=values.to_numpy(),
            margins=tuple(margin.record for margin in fitted_margins),
            horizon=horizon,
            plain=plain,
            asymptotic_weights=weights,
            lesser_values=lesser_values,
        ),
        parameters=dependence.entries | {name: Sampled(name) for name in shape} | margin_parameters,
        prior="flat" if isinstance(prior, str) else "own",
        priors=dependence.priors,
    )
    tune = _TUNE_WITH_COVARIATES if len(frame.columns) else _TUNE
    pointwise = partial(_pointwise, x, y, dependence, skewed)
    target_accept = _TARGET_ACCEPT_WITH_COVARIATES if len(frame.columns) else _TARGET_ACCEPT
    cautions = partial(keef_cautions, dependence.entries["alpha"], dependence.matrices.get("alpha"), other_names)
    return as_part(
        Blueprint(record, pointwise, cautions, tune=tune, target_accept=target_accept).attach_to(model), name
    )


def _is_free(forms: dict[str, ParameterForm], prior: Any) -> bool:
    """Whether there are no formulas, and the user has said nothing of ``alpha`` or ``beta``."""
    own_priors = prior if isinstance(prior, dict) else {}
    has_formulas = any(isinstance(form, Design) for form in forms.values())
    return not has_formulas and all(forms[name] is None and name not in own_priors for name in ("alpha", "beta"))


def _weight_notes(names: list[str], weights: np.ndarray | None) -> list[str]:
    if weights is None:
        return []
    shares = ", ".join(f"{weight:.0%} for {name!r}" for name, weight in zip(names, weights, strict=True))
    return [f"In predictions, asymptotic dependence has the weight {shares}."]


def _observe_others(x: np.ndarray, y: np.ndarray, dependence: Dependence, shape: dict[str, Array]) -> None:
    """Add the working likelihood of the other variables to the model in context."""
    observation = add_rows("observation", len(x))
    given = model_data("x", x, observation)[:, None]
    others = model_data("y_data", y, observation)
    alpha, beta, mu, psi = (dependence.values[name] for name in equation.NAMES)
    law = SkewedConditional if shape else Conditional
    law("y", given, alpha, beta, mu, psi, *shape.values(), observed=others, dims=(observation, "variable"))


def _observe_tails(margins: list[FittedMargin], scale_formula: str) -> dict[str, ParameterValue]:
    """Add each margin's GP tail to the model in context, and return its parameters for the fit's record."""
    formulas = {"sigma": scale_formula}
    parameters: dict[str, ParameterValue] = {}
    for margin in margins:
        prefix = margin.record.prefix
        tail = observe_exceedances(margin.exceedances, formulas, "mdi", prefix=prefix)
        parameters |= {prefix + name: value for name, value in tail.record.parameters.items() if name != "mu"}
    return parameters


def _pointwise(x: np.ndarray, y: np.ndarray, dependence: Dependence, skewed: bool, draws: Draws) -> np.ndarray:
    """The log likelihood of each large row, summed over the other variables."""
    parameters = (dependence.entries[name].at_matrix(draws, dependence.matrices.get(name)) for name in equation.NAMES)
    by_variable = (value if value.ndim == 3 else value[:, None] for value in parameters)
    if skewed:
        shape = (draws[name][..., None] for name in equation.SHAPE_NAMES)
        return equation.sinh_arcsinh_logpdf(np, y.T, x, *by_variable, *shape).sum(axis=1)
    return equation.logpdf(np, y.T, x, *by_variable).sum(axis=1)
