"""A parameter as a function of its covariates."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from evmodels._compat import Result
from evmodels.docstrings import documented
from evmodels.errors import InputError
from evmodels.prediction.fits import Fit, every_fit, fits_for, fits_of, labelled_draws, mixed_draws
from evmodels.prediction.intervals import credible_interval
from evmodels.prediction.rows import check_used, designs_of, rows_of
from evmodels.results.record import FitRecord
from evmodels.terms.factors import Categorical, Harmonic
from evmodels.terms.splines import Spline

_SWEEP_POINTS = 121


@documented
def parameter_curve(idata: Result, name: str, newdata: Any = None, *, derivative: str | None = None) -> xr.DataArray:
    """Posterior draws of a parameter at the rows of `newdata`, in its own units.

    Parameters
    ----------
    name : str
        The parameter, such as ``"mu"``, ``"sigma"`` or ``"alpha"``.
    newdata : DataFrame or dict, optional
        The covariates of its formula. A constant parameter needs none.
    derivative : str, optional
        Give the slope along this covariate instead.

    Returns
    -------
    DataArray
        With the dimensions ``(chain, draw)``; then the sites or the other variables, if the fit has them; and one
        more along `newdata`.

    See Also
    --------
    curve_table : The median and the credible bands.

    Examples
    --------
    >>> model = ev.gev_model("r1", data=ev.datasets.venice(), mu="year")
    >>> idata = ev.sample(model, random_seed=1, progressbar=False)
    >>> ev.parameter_curve(idata, "mu", {"year": [1940, 1980]}).dims
    ('chain', 'draw', 'year')
    """
    fits = fits_for(idata, newdata)
    record = fits[0].record
    parameters = [fit.record.parameter(name) for fit in fits]
    if name in ("sigma", "p_exceed", "rate") and record.candidates is not None and len(fits) > 1:
        raise InputError(f"{name} belongs to one threshold, so it has no average over several. Fit one with gp_model.")
    designs = [design for fit in fits for design in designs_of(fit, [name])]
    rows = rows_of(newdata, designs)
    if derivative is not None and not any(derivative in design.covariates for design in designs):
        raise InputError(f"{name} does not depend on {derivative!r}. Name a covariate of its formula as derivative.")

    def values(place: int, index: np.ndarray) -> np.ndarray:
        fit = fits[place]
        frame = rows.covariates(designs_of(fit, [name]))
        parameter, draws = parameters[place], {key: x[index] for key, x in fit.draws.items()}
        if derivative is None:
            at_rows = parameter.at(draws, frame)
        elif derivative not in frame:
            at_rows = 0 * parameter.at(draws, frame)
        else:
            step = _step(fit, derivative, frame)
            ahead, behind = (
                parameter.at(draws, frame.assign(**{derivative: frame[derivative] + h})) for h in (step, -step)
            )
            at_rows = (ahead - behind) / (2 * step)
        return np.broadcast_to(at_rows, (*at_rows.shape[:-1], len(rows)))

    curves = mixed_draws(fits, values)
    check_used(newdata, every_fit(idata, newdata))
    rows.check_range(designs)
    rows.check_reach(fits[0])
    coords = _batch_labels(record) if curves.ndim == 4 else {}
    dims = tuple(coords)
    return labelled_draws(curves if rows.dims else curves[..., 0], dims + rows.dims, coords | rows.coords, name)


def _batch_labels(record: FitRecord) -> dict[str, list[Any]]:
    """The labels of a parameter that differs by site, or by variable."""
    if record.conditional is not None:
        return {"variable": list(record.conditional.others)}
    return {} if record.sites is None else {record.sites.dim: list(record.sites.labels)}


def _step(fit: Fit, covariate: str, frame: pd.DataFrame) -> float:
    if any(covariate in field.gauges.projection.names for field in fit.record.fields.values()):
        raise InputError(f"A field with a nugget has no derivative along {covariate!r}. Compare two places instead.")
    if frame[covariate].dtype.kind not in "iuf":
        raise InputError(f"{covariate!r} is a factor, which has no derivative. Compare its levels instead.")
    return 1e-4 * float(fit.record.covariates.sample[covariate].std())


@documented
def curve_table(
    idata: Result, name: str, newdata: Any, *, prob: float = 0.95, derivative: str | None = None
) -> pd.DataFrame:
    """A `parameter_curve` summarised, with a pointwise and a simultaneous band.

    The simultaneous band is the pointwise one, widened about the median until it holds the whole curve with
    probability `prob`. A trend is established where the derivative's simultaneous band excludes zero.

    Parameters
    ----------
    name : str
        The parameter, such as ``"mu"``, ``"sigma"`` or ``"alpha"``.
    newdata : DataFrame or dict
        The covariates of its formula, with a row for each point of the curve.
    prob : float
        The probability of each band.
    derivative : str, optional
        Give the slope along this covariate instead.

    Returns
    -------
    DataFrame
        A row for each point, with the ``median``, the pointwise band from ``lower`` to ``upper``, and the
        simultaneous band from ``simultaneous_lower`` to ``simultaneous_upper``.

    See Also
    --------
    parameter_curve : The draws.

    Examples
    --------
    >>> model = ev.gev_model("r1", data=ev.datasets.venice(), mu="year")
    >>> idata = ev.sample(model, random_seed=1, progressbar=False)
    >>> slope = ev.curve_table(idata, "mu", {"year": [1940, 1960, 1980]}, derivative="year")
    >>> bool((slope["simultaneous_lower"] > 0).all())
    True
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
    if not designs or len(designs[0].covariates) != 1:
        raise InputError(f"{name!r} does not follow exactly one covariate. Pass newdata in which one varies.")
    design, covariate = designs[0], designs[0].covariates[0]
    values = fit.record.covariates.sample[covariate]
    factors = [factor for term in design.terms for factor in term]
    if any(isinstance(factor, Categorical) for factor in factors):
        return pd.DataFrame({covariate: np.unique(values)})
    if not pd.api.types.is_numeric_dtype(values):  # durations, which are kept from the shortest
        return pd.DataFrame({covariate: values.unique()})
    if covariate in design.ranges:
        low, high = design.ranges[covariate]
    else:
        periods = [factor.period for factor in factors if isinstance(factor, Harmonic)]
        periods += [each.basis.period for each in design.smooths if isinstance(each, Spline) and each.basis.period]
        low, high = values.min(), values.min() + max(periods)
    return pd.DataFrame({covariate: np.linspace(low, high, _SWEEP_POINTS)})
