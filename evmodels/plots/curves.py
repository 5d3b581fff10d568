"""Plots of parameters."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from evmodels._compat import Result
from evmodels.docstrings import documented
from evmodels.errors import InputError
from evmodels.options import warn_of_idle
from evmodels.plots import style
from evmodels.prediction.curves import covariate_sweep, curve_table
from evmodels.prediction.fits import fits_of
from evmodels.prediction.prior_posterior import prior_posterior_table


@documented
def parameter_curve(
    idata: Result,
    name: str,
    newdata: Any = None,
    *,
    variable: str | None = None,
    derivative: str | None = None,
    polar: bool = False,
    prob: float = 0.95,
    ax: Axes | None = None,
) -> Axes:
    """A parameter along one covariate, with pointwise and simultaneous bands. Draws `curve_table`.

    Parameters
    ----------
    name : str
        The parameter, such as ``"mu"``, ``"sigma"`` or ``"alpha"``.
    newdata : DataFrame or dict, optional
        Rows in which one covariate varies, without repeats, and the others are constant. For a formula of one
        covariate, the default is its fitted range.
    variable : str, optional
        For a Heffernan-Tawn fit of several variables, the one whose parameter is drawn; by default the first.
    derivative : str, optional
        Draw the slope along this covariate, in place of the parameter.
    polar : bool
        Take the covariate as a compass direction in degrees, and draw on polar axes.
    prob : float
        The probability with which the pointwise band holds each value, and the simultaneous band the whole curve.

    Returns
    -------
    Axes
        The posterior median and both bands, against the covariate.

    See Also
    --------
    curve_table : The numbers behind the plot.
    evmodels.parameter_curve : The posterior draws.

    Examples
    --------
    >>> model = ev.gev_model("r1", data=ev.datasets.venice(), mu="year")
    >>> ax = ev.plots.parameter_curve(ev.sample(model, random_seed=1, progressbar=False), "mu")
    """
    newdata = covariate_sweep(idata, name) if newdata is None else newdata
    table = curve_table(idata, name, newdata, prob=prob, derivative=derivative)
    title = name
    if table.index.nlevels > 1:
        known = list(table.index.unique(0))
        if variable is not None and variable not in known:
            raise InputError(f"variable must be one of {known}, not {variable!r}.")
        table = table.loc[variable or known[0]]
        title = f"{name} of {variable or known[0]}"
    else:
        warn_of_idle(parameter_curve, "where the parameter has one curve", variable=variable)
    if table.index.name == "row":
        raise InputError("newdata must vary one covariate, without repeats, and hold the others still.")
    polar = polar or getattr(ax, "name", "") == "polar"
    ax = style.axes(ax, polar)
    x = np.radians(table.index) if polar else table.index
    style.band(
        ax, x, table["simultaneous_lower"], table["simultaneous_upper"], f"{prob:.0%} simultaneous band", alpha=0.13
    )
    style.band(ax, x, table["lower"], table["upper"], f"{prob:.0%} pointwise band", alpha=0.3)
    ax.plot(x, table["median"], color=style.BLUE, label="posterior median")
    if derivative is not None or table["simultaneous_lower"].min() < 0 < table["simultaneous_upper"].max():
        ax.plot(x, np.zeros(len(x)), ":", color=style.INK, linewidth=1, label="zero")
    units = fits_of(idata)[0].record.units_of(name)
    ylabel = style.label(title if derivative is None else f"Change in {title} per {derivative}", units)
    if not polar:
        return style.finish(ax, style.label(table.index.name), ylabel)
    ax.set(theta_zero_location="N", theta_direction=-1, title=ylabel, xlabel=style.label(table.index.name, "degrees"))
    low, high = table["simultaneous_lower"].min(), table["simultaneous_upper"].max()
    ax.set_ylim(low - (high - low) / 3, high)
    ax.legend(fontsize="small", loc="upper left", bbox_to_anchor=(1.05, 1.05), frameon=False)
    return ax


@documented
def prior_posterior(idata: Result, name: str = "xi", *, prior: Any = None, ax: Axes | None = None) -> Axes:
    """A parameter's prior beside its posterior. Draws `prior_posterior_table`.

    Parameters
    ----------
    name : str
        A parameter that is one free number, such as ``"xi"``. Over several thresholds or models, only ``"xi"`` and
        ``"theta"`` serve.
    prior : PyMC distribution, optional
        The ``.dist()`` that the model was given for this parameter, if it was your own. By default the prior is read
        from the result.

    Returns
    -------
    Axes
        Both densities against the parameter. The prior is scaled to integrate to one over the range shown.

    See Also
    --------
    prior_posterior_table : The numbers behind the plot.

    Examples
    --------
    >>> idata = ev.sample(ev.gev_model(ev.datasets.portpirie()["sea_level"]), random_seed=1, progressbar=False)
    >>> ev.plots.prior_posterior(idata, "xi").get_xlabel()
    'xi'
    """
    table = prior_posterior_table(idata, name, prior=prior)
    ax = style.axes(ax)
    style.band(ax, table.index, 0, table["posterior"], None)
    ax.plot(table.index, table["posterior"], color=style.BLUE, label="posterior")
    ax.plot(table.index, table["prior"], "--", color=style.ORANGE, label="prior, scaled to this range")
    ax.set_ylim(0, 1.25 * table["posterior"].max())
    return style.finish(ax, style.label(name, table.attrs["units"]), "Density")
