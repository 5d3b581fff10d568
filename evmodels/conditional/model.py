"""Conditional extremes."""

from typing import Any

import numpy as np
import pymc as pm

from evmodels import arguments
from evmodels.conditional import equation, keef
from evmodels.conditional.data import (
    BETAS,
    DependenceGrid,
    check_laplace,
    complete_rows,
    conditioning_rows,
    dependence_forms,
    fitted_margin,
)
from evmodels.conditional.distribution import Conditional
from evmodels.conditional.parameters import Dependence
from evmodels.distributions.symbolic import add_rows, model_data
from evmodels.errors import InputError, warn
from evmodels.likelihoods.fit_data import Form
from evmodels.models.gp import observe_exceedances
from evmodels.results.blueprint import Blueprint
from evmodels.results.covariates import Covariates, spread_rows
from evmodels.results.margins import ConditionalRecord
from evmodels.results.parameters import Draws
from evmodels.results.record import FitRecord
from evmodels.terms.design import covariates_of

# Shares of the unconstrained posterior that the Keef constraints cut off.
_EXCLUDED_TO_NOTE = 0.05
_EXCLUDED_TO_WARN = 0.5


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
) -> pm.Model:
    """The conditional extremes model of Heffernan and Tawn (2004), on Laplace margins.

    Given that ``X = x`` is large, each other variable is

        Y = alpha x + x^beta Z,  -1 <= alpha <= 1,  beta < 1

    The working likelihood takes ``Z`` as normal with mean ``mu`` and deviation
    ``psi``. Predictions use the observed residuals instead. Rows are taken as independent.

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
        An empirical body with a GP tail, sampled in this same model; or no transform.
    constrained : bool, optional
        Impose the constraints of Keef, Papastathopoulos and Tawn (2013). By default they are
        on, unless there are formulas or `alpha` or `beta` is fixed.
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
        For `conditional_return_level`.

    Examples
    --------
    >>> model = ev.heffernan_tawn_model(ev.datasets.winter(), given="NO", variables=["SO2"], quantile=0.7)
    """
    formulas = {"alpha": alpha, "beta": beta, "mu": mu, "psi": psi}
    values, frame, n_missing = complete_rows(data, given, variables, covariates_of(*formulas.values(), margin_formula))
    names, fitted = list(values.columns), []
    if arguments.choice("margins", margins, ("semiparametric", "laplace")) == "laplace":
        if covariates_of(margin_formula):
            raise InputError("margins='laplace' leaves no margin to model. Drop margin_formula.")
        check_laplace(values)
    else:
        if "nn(" in margin_formula:
            raise InputError("margin_formula cannot hold nn(...). Use s(...).")
        start = arguments.probability("margin_quantile" if margin_quantile else "quantile", margin_quantile or quantile)
        prefixes = [f"margin_{name if name.isidentifier() else place}_" for place, name in enumerate(names)]
        fitted = [
            fitted_margin(values[name], frame, start, margin_formula, prefix)
            for name, prefix in zip(names, prefixes, strict=True)
        ]
    laplace = np.column_stack([margin.laplace for margin in fitted]) if fitted else values.to_numpy()
    threshold, rows = conditioning_rows(laplace[:, 0], quantile)
    x, y, at_rows = laplace[rows, 0], laplace[rows, 1:], frame.iloc[rows].reset_index(drop=True)
    forms, surfaces = dependence_forms(formulas, at_rows), [DependenceGrid.of(x, column) for column in y.T]
    per_year = obs_per_year and arguments.number("obs_per_year", obs_per_year, 0)
    notes = [f"{n_missing} incomplete rows were left out."] if n_missing else []
    horizon = _keef_horizon(x, forms, constrained, horizon)
    regions = None
    if horizon is not None:
        regions, notices = _keef_regions(x, y, names[1:], horizon, surfaces)
        notes += notices

    with pm.Model(model=None, coords={"variable": names[1:]}) as model:
        dependence = Dependence(x, y, at_rows, forms, prior, surfaces, regions)
        observation = add_rows("observation", len(x))
        given_values, others = model_data("x", x, observation)[:, None], model_data("y_data", y, observation)
        parameters = (dependence.values[name] for name in equation.NAMES)
        Conditional("y", given_values, *parameters, observed=others, dims=(observation, "variable"))
        entries = dict(dependence.entries)
        for margin in fitted:
            prefix = margin.record.prefix
            tail = observe_exceedances(
                margin.found, {"sigma": margin_formula, "xi": "1", "p_exceed": "1"}, "mdi", prefix=prefix
            )
            entries |= {prefix + name: entry for name, entry in tail.record.parameters.items() if name != "mu"}

    def pointwise(draws: Draws) -> np.ndarray:
        found = (dependence.entries[name].at_matrix(draws, dependence.matrices.get(name)) for name in equation.NAMES)
        return equation.logpdf(np, y.T, x, *(value if value.ndim == 3 else value[:, None] for value in found)).sum(
            axis=1
        )

    record = FitRecord(
        model="heffernan_tawn",
        name=names[0],
        units=values.attrs["units"][names[0]],
        n_observations=len(values),
        n_missing=n_missing,
        n_exceedances=len(rows),
        years=None,
        per_year=per_year,
        notes=tuple(notes),
        tail=None,
        extremes=None,
        covariates=Covariates.of(at_rows, frame.iloc[spread_rows(len(frame))]),
        conditional=ConditionalRecord(
            others=tuple(names[1:]),
            units=values.attrs["units"],
            quantile=quantile,
            laplace_threshold=threshold,
            given_values=x,
            other_values=y,
            observations=values.to_numpy(),
            margins=tuple(margin.record for margin in fitted),
            horizon=horizon,
        ),
        parameters=entries,
        prior="flat" if isinstance(prior, str) else "own",
        priors=dependence.priors,
    )
    tune = 800 if len(frame.columns) else 500
    return Blueprint(record, pointwise, tune=tune, target_accept=0.95).attach_to(model)


def _keef_horizon(
    x: np.ndarray, forms: dict[str, Form], constrained: bool | None, horizon: float | None
) -> float | None:
    """The Laplace value from which the Keef constraints hold, or None if they are not imposed."""
    possible = (
        forms["alpha"] is None
        and forms["beta"] is None
        and all(form is None or isinstance(form, float) for form in forms.values())
    )
    if constrained and not possible:
        raise InputError(
            "The Keef constraints compare all rows under one free alpha and beta, so they cannot hold with formulas, "
            "or with either of those fixed. Pass constrained=False."
        )
    if not (possible if constrained is None else constrained):
        return None
    return float(x.max() + 1) if horizon is None else arguments.number("horizon", horizon, x.max())


def _keef_regions(
    x: np.ndarray, y: np.ndarray, names: list[str], horizon: float, surfaces: list[DependenceGrid]
) -> tuple[list[keef.Region], list[str]]:
    """Each variable's feasible region, and a notice for each that cuts into the posterior."""
    regions, notices = [], []
    for name, column, surface in zip(names, y.T, surfaces, strict=True):
        region = keef.region(x, column, horizon, BETAS, surface.log_density.max(axis=1))
        if region is None:
            raise InputError(
                f"No alpha and beta meet the Keef constraints for {name!r}. Raise horizon, or pass constrained=False."
            )
        excluded = 1 - surface.mass[region.holds(surface.alpha, BETAS[:, None])].sum()
        notice = f"The Keef constraints bind for {name!r}: they exclude {excluded:.0%} of the unconstrained posterior."
        if excluded > _EXCLUDED_TO_NOTE:
            notices.append(notice)
        if excluded > _EXCLUDED_TO_WARN:
            warn(f"{notice} Compare the predictions with those of constrained=False.")
        regions.append(region)
    return regions, notices
