"""Whether a fit is held to the Keef constraints, and what they cut from its posterior."""

import numpy as np

from evmodels import arguments
from evmodels.conditional import keef
from evmodels.conditional.data import BETAS, DependenceGrid
from evmodels.errors import InputError, warn
from evmodels.likelihoods.fit_data import ParameterForm

# Shares of the unconstrained posterior that the Keef constraints cut off.
_EXCLUDED_TO_NOTE = 0.05
_EXCLUDED_TO_WARN = 0.5


def keef_horizon(
    x: np.ndarray, forms: dict[str, ParameterForm], constrained: bool | None, horizon: float | None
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


def keef_regions(
    x: np.ndarray, y: np.ndarray, names: list[str], horizon: float | None, surfaces: list[DependenceGrid]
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
        excluded = 1 - surface.mass[region.holds(surface.alpha, BETAS[:, None])].sum()
        notice = f"The Keef constraints bind for {name!r}: they exclude {excluded:.0%} of the unconstrained posterior."
        if excluded > _EXCLUDED_TO_NOTE:
            notices.append(notice)
        if excluded > _EXCLUDED_TO_WARN:
            warn(f"{notice} Compare the predictions with those of constrained=False.")
        regions.append(region)
    return regions, notices
