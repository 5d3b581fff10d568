"""A parameter as a function of its covariates."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from evmodels._compat import Result
from evmodels.errors import InputError
from evmodels.prediction.fits import Fit, fits_of, labelled_draws, mixed_draws
from evmodels.prediction.intervals import credible_interval
from evmodels.prediction.rows import designs_of, rows_of
from evmodels.results.curves import curve, stored_frame


def parameter_curve(idata: Result, name: str, newdata: Any = None, *, derivative: str | None = None) -> xr.DataArray:
    """Posterior draws of a parameter at the rows of `newdata`, in its own units.

    Parameters
    ----------
    idata : result
    name : str
        Such as ``"mu"``, ``"sigma"`` or ``"alpha"``.
    newdata : DataFrame or dict
        The covariates of its formula.
    derivative : str, optional
        Give the slope along this covariate instead.

    Examples
    --------
    >>> model = ev.gev_model("r1", data=ev.datasets.venice(), mu="year")
    >>> idata = ev.sample(model, random_seed=1, progressbar=False)
    >>> ev.parameter_curve(idata, "mu", {"year": [1940, 1980]}).dims
    ('chain', 'draw', 'year')
    """
    fits = fits_of(idata)
    facts = fits[0].facts
    if any(name not in fit.facts["parameters"] for fit in fits):
        raise InputError(f"The model has no parameter {name!r}. Choose from {list(facts['parameters'])}.")
    if name in ("sigma", "p_exceed") and "candidates" in facts and len(fits) > 1:
        raise InputError(f"{name} belongs to one threshold, so it has no average over several. Fit one with gp_model.")
    designs = [design for fit in fits for design in designs_of(fit, [name])]
    rows = rows_of(newdata, designs)
    if derivative is not None and not any(derivative in design["covariates"] for design in designs):
        raise InputError(f"{name} does not depend on {derivative!r}. Name a covariate of its formula as derivative.")

    def values(place: int, index: np.ndarray) -> np.ndarray:
        fit = fits[place]
        frame = rows.covariates(designs_of(fit, [name]))
        entry, draws = fit.facts["parameters"][name], {key: x[index] for key, x in fit.draws.items()}
        if derivative is None:
            found = curve(entry, draws, frame)
        elif derivative not in frame:
            found = 0 * curve(entry, draws, frame)
        else:
            step = _step(fit, derivative, frame)
            ahead, behind = (
                curve(entry, draws, frame.assign(**{derivative: frame[derivative] + h})) for h in (step, -step)
            )
            found = (ahead - behind) / (2 * step)
        return np.broadcast_to(found, (*found.shape[:-1], len(rows)))

    found = mixed_draws(fits, values)
    rows.check_range(designs)
    batch = (facts.get("sites") or facts.get("variables")) if found.ndim == 4 else None
    dims, coords = ((batch["dim"],), {batch["dim"]: batch["labels"]}) if batch else ((), {})
    return labelled_draws(found if rows.dims else found[..., 0], dims + rows.dims, coords | rows.coords, name)


def _step(fit: Fit, covariate: str, frame: pd.DataFrame) -> float:
    if frame[covariate].dtype.kind not in "iuf":
        raise InputError(f"{covariate!r} is a factor, which has no derivative. Compare its levels instead.")
    return 1e-4 * float(stored_frame(fit.description, "record")[covariate].std())


def curve_table(
    idata: Result, name: str, newdata: Any, *, prob: float = 0.95, derivative: str | None = None
) -> pd.DataFrame:
    """A `parameter_curve` summarised, with a pointwise and a simultaneous band.

    ``lower`` to ``upper`` holds the parameter at each row with probability `prob`.
    ``simultaneous_lower`` to ``simultaneous_upper`` holds the whole curve with that
    probability: it is the pointwise band, widened about the median until it does. A trend is
    established where the derivative's simultaneous band excludes zero.
    """
    if newdata is None:
        raise InputError("newdata is needed, with one row for each point of the curve.")
    draws = parameter_curve(idata, name, newdata, derivative=derivative)
    summary = credible_interval(draws, prob=prob)
    below, above = summary["median"] - summary["lower"], summary["upper"] - summary["median"]
    away = draws - summary["median"]
    reach = xr.where(away > 0, away / (above + 1e-300), -away / (below + 1e-300)).max(draws.dims[-1])
    factor = reach.quantile(prob, ("chain", "draw")).drop_vars("quantile").clip(min=1)
    summary["simultaneous_lower"] = summary["median"] - factor * below
    summary["simultaneous_upper"] = summary["median"] + factor * above
    return summary.to_dataframe(draws.dims[2:])


def covariate_sweep(idata: Result, name: str) -> pd.DataFrame:
    """The fitted range, or one whole period, of the one covariate that a parameter follows."""
    fit = max(fits_of(idata), key=lambda fit: len(designs_of(fit, [name])))
    designs = designs_of(fit, [name])
    if not designs or len(designs[0]["covariates"]) != 1:
        raise InputError(f"{name!r} does not follow exactly one covariate. Pass newdata in which one varies.")
    design, covariate = designs[0], designs[0]["covariates"][0]
    values = stored_frame(fit.description, "record")[covariate]
    factors = [*design["smooths"], *(factor for term in design["terms"] for factor in term)]
    if any("levels" in factor for factor in factors):
        return pd.DataFrame({covariate: np.unique(values)})
    low, high = design["ranges"].get(covariate) or (
        values.min(),
        values.min() + max(factor["period"] for factor in factors),
    )
    return pd.DataFrame({covariate: np.linspace(low, high, 121)})
