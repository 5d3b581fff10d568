"""Whether a fit is held to the Keef constraints, and what they cut from its posterior."""

import numpy as np

from evmodels import arguments
from evmodels.conditional import keef
from evmodels.conditional.data import BETAS, DependenceGrid
from evmodels.errors import InputError, warn
from evmodels.likelihoods.fit_data import ParameterForm
from evmodels.results.covariates import spread_rows
from evmodels.results.parameters import ConstrainedAlpha, Draws, ParameterValue
from evmodels.terms.design import Design

# Shares of the unconstrained posterior that the Keef constraints cut off.
_EXCLUDED_TO_NOTE = 0.05
_EXCLUDED_TO_WARN = 0.5
# Under a formula, they bind at a row if half of the draws put alpha this far from its interval's middle to an end.
_POSITION_TO_BIND = 0.85
_ROWS_TO_WARN = 0.05
_DRAWS_TO_JUDGE = 400
_NOTICE_WITH_FORMULAS = (
    "The Keef constraints hold at every value of the covariates. A fit with constrained=False shows what they change."
)


def _has_formulas(forms: dict[str, ParameterForm]) -> bool:
    return any(isinstance(form, Design) for form in forms.values())


def _check_forms(alpha: ParameterForm, beta: ParameterForm) -> None:
    """The bounds of alpha move with beta, so alpha must be free to move wherever beta does."""
    if isinstance(alpha, float) or isinstance(beta, float):
        raise InputError("The Keef constraints cannot hold with alpha or beta fixed. Pass constrained=False.")
    followed = alpha.covariates if isinstance(alpha, Design) else []
    if isinstance(beta, Design) and (missing := [name for name in beta.covariates if name not in followed]):
        raise InputError(
            f"Under the Keef constraints the bounds of alpha move with beta, which follows {missing[0]!r}. "
            f"Give alpha a formula with {missing[0]!r} too, or pass constrained=False."
        )


def keef_horizon(
    x: np.ndarray, forms: dict[str, ParameterForm], constrained: bool | None, horizon: float | None
) -> float | None:
    """The Laplace value from which the Keef constraints hold, or None if they are not imposed."""
    if constrained is None:
        constrained = forms["alpha"] is None and forms["beta"] is None and not _has_formulas(forms)
    if not constrained:
        if horizon is not None:
            warn(f"horizon={horizon!r} has no effect without the constraints. Drop it, or pass constrained=True.")
        return None
    _check_forms(forms["alpha"], forms["beta"])
    return float(x.max() + 1) if horizon is None else arguments.number("horizon", horizon, x.max())


def keef_regions(
    x: np.ndarray,
    y: np.ndarray,
    names: list[str],
    horizon: float | None,
    surfaces: list[DependenceGrid],
    forms: dict[str, ParameterForm],
) -> tuple[list[keef.Region] | None, list[str]]:
    """Each variable's feasible region, if there is a `horizon`, and a notice for each that cuts into the posterior."""
    if horizon is None:
        return None, []
    regions = []
    notices = []
    for name, column, surface in zip(names, y.T, surfaces, strict=True):
        region = keef.region(x, column, horizon, BETAS, surface.log_density.max(axis=1))
        if region is None:
            raise InputError(
                f"No alpha and beta meet the Keef constraints for {name!r}. Raise horizon, or pass constrained=False."
            )
        regions.append(region)
        if _has_formulas(forms):  # the surface is the posterior of another model, that without covariates
            continue
        excluded = 1 - surface.mass[region.holds(surface.alpha, BETAS[:, None])].sum()
        notice = f"The Keef constraints bind for {name!r}: they exclude {excluded:.0%} of the unconstrained posterior."
        if excluded > _EXCLUDED_TO_NOTE:
            notices.append(notice)
        if excluded > _EXCLUDED_TO_WARN:
            warn(f"{notice} Compare the predictions with those of constrained=False.")
    if _has_formulas(forms):
        notices.append(_NOTICE_WITH_FORMULAS)
    return regions, notices


def keef_cautions(alpha: ParameterValue, matrix: np.ndarray | None, names: list[str], draws: Draws) -> list[str]:
    """A caution for each variable whose curve of alpha presses on the constraints, at the rows of `matrix`."""
    if not isinstance(alpha, ConstrainedAlpha):
        return []
    chosen = spread_rows(len(next(iter(draws.values()))))[:_DRAWS_TO_JUDGE]
    predictor, interval = alpha.predictor_and_interval({name: x[chosen] for name, x in draws.items()}, matrix)
    positions = np.median(np.abs(interval.position(predictor)), axis=0)
    shares = (positions > _POSITION_TO_BIND).mean(axis=-1)
    return [
        f"The Keef constraints bind for {name!r}: alpha presses on its bound at {share:.0%} of the large rows. "
        "Compare the predictions with those of constrained=False."
        for name, share in zip(names, shares, strict=True)
        if share > _ROWS_TO_WARN
    ]
